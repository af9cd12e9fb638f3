"""The kinds of curve: one row for each, and the rules that recognise them. To add a kind, add one of each.

Reading a flow needs the rows, and `ldmos check` must start quickly, so nothing here loads NumPy.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

LINEAR_VDS = 0.5  # V; a gate sweep at no more than this is in the linear region
OFF_VGS = 0.05  # V; a device is taken to be off below this
RF_FREQUENCY = 3e7  # Hz; above the range of impedance meters


class Kind(Enum):
    """A row has the name in flows, the name in the `test` column, the wording of a message, and the groups.

    Users' files hold both names, and they do not agree: `cgd` is a gate sweep in a flow and a drain sweep in
    the `test` column. A group lists its kinds in the order of the rows.
    """

    IDVG_LIN = "idvg_lin", "idvg_lin", "Id-Vg at low Vds", "idvg dc"
    IDVG_SAT = "idvg_sat", "idvg_sat", "Id-Vg at high Vds", "idvg dc"
    IDVD = "idvd", "idvd", "Id-Vd", "dc output"
    IDVD_PULSE = "idvd_pulse", "idvd_pulse", "pulsed Id-Vd", "output"
    BREAKDOWN = "breakdown", "breakdown", "off-state Id-Vd up to breakdown", "junction_current"
    DIODE = "diode", "diode", "junction current", "junction_current channelless"
    CGG = "cgg", "cxg", "Cgg-Vg", "cv cap c_against_vg"
    CGC = "cgc", "cxg", "gate-channel C-V", "cv cap c_against_vg"
    CGS = "cgs", "cxg", "Cgs-Vg", "cv cap c_against_vg"
    CGD = "cgd", "cxg", "Cgd-Vg", "cv cap c_against_vg"
    CGB = "cgb", "cxg", "Cgb-Vg", "cv cap c_against_vg"
    CG_VD = "cg_vd", "cgd", "Cgd-Vd", "cap"
    CG_HIGH_VDS = "cg_high_vds", "cxg", "Cgg-Vg at high Vds", "cap c_against_vg"
    CJ = "cj", "cj", "junction C-V", "cap channelless"
    Y22 = "y22", "y22", "Re(y22) against frequency", ""
    RF = "rf", "cxg_spar", "S-parameters", ""

    def __init__(self, in_flows: str, test: str, wording: str, groups: str) -> None:
        self.in_flows, self.test, self.wording, self.groups = in_flows, test, wording, groups.split()
        self.figure = f"has_{in_flows}"  # tells a flow whether the data hold such a curve


def _group(name: str) -> tuple[Kind, ...]:
    return tuple(kind for kind in Kind if name in kind.groups)


TRANSFER = _group("idvg")
OUTPUT = _group("output")
TRANSISTOR = _group("dc")
JUNCTION_CURRENTS = _group("junction_current")
CV = _group("cv")
C_AGAINST_VG = _group("c_against_vg")
CAPACITANCES = _group("cap")
CHANNELLESS = _group("channelless")  # measured on junction structures


@dataclass(frozen=True)
class Choice:
    """What one word in a step's `data` stands for."""

    kinds: tuple[Kind, ...]
    wording: str


FLOW_CHOICES = {
    **{kind.in_flows: Choice((kind,), kind.wording) for kind in Kind},
    "idvg": Choice(TRANSFER, "Id-Vg"),
    "dc": Choice(TRANSISTOR, "Id-Vg and Id-Vd"),
    "cv": Choice(CV, "gate C-V"),
    "cap": Choice(CAPACITANCES, "C-V"),
    "all": Choice(tuple(Kind), "all tests"),
}


@dataclass(frozen=True)
class Outline:
    """What the rules see of one curve. Vgs and Vds have the signs of an n-type device."""

    device: str
    readings: set[str]  # of id, ib, ig, is, c and g
    pulsed: bool
    high: str  # the terminals of a small-signal curve, in the order gdsb; empty for DC
    low: str
    least: dict[str, float]  # of vgs, vds, vgb, vsb (V) and freq (Hz)
    most: dict[str, float]
    moving: set[str]  # the voltages that change by more than a read-back jitters
    swept: set[str]  # those of them that do not merely sag under load

    @property
    def reach(self) -> float:
        """The largest |Vds| (V)."""
        return max(self.most["vds"], -self.least["vds"])

    @property
    def is_drain_sweep(self) -> bool:
        return "vds" in self.swept and "vgs" not in self.swept

    @property
    def is_backwards(self) -> bool:
        return self.reach > 2 * self.most["vds"]

    @property
    def is_off_state(self) -> bool:
        vgs = -self.least["vgs"] if self.is_backwards else self.most["vgs"]
        return self.is_drain_sweep and vgs < OFF_VGS

    @property
    def facing_gate(self) -> str:
        """The terminals across from the gate; empty unless the gate is alone on its side."""
        return self.low if self.high == "g" else self.high if self.low == "g" else ""


def kinds_as_measured(curves: Sequence[Outline]) -> list[Kind]:
    """What was done to the device. This fills the `test` column, and is what screening goes by."""
    on_reach: defaultdict[str, float] = defaultdict(float)
    for curve in curves:
        if "id" in curve.readings and not (curve.high or curve.is_off_state):
            on_reach[curve.device] = max(on_reach[curve.device], curve.reach)
    return [
        _small_signal_kind(curve) if curve.high else _dc_kind(curve, on_reach[curve.device])
        for curve in curves
    ]


def kinds_as_fitted(curves: Sequence[Outline]) -> list[Kind]:
    """What a flow takes each curve for. That is its measured kind, unless it serves better as another."""
    measured = kinds_as_measured(curves)
    has_dc_output = Kind.IDVD in measured
    return [_fitted_kind(curve, kind, has_dc_output) for curve, kind in zip(curves, measured, strict=True)]


def _dc_kind(curve: Outline, on_reach: float) -> Kind:
    """`on_reach` is the largest |Vds| (V) at which the device was measured while on."""
    if _is_diode(curve):
        return Kind.DIODE
    if curve.is_off_state and curve.reach > max(1.1 * on_reach, 3):
        return Kind.BREAKDOWN
    if curve.is_drain_sweep:
        return Kind.IDVD_PULSE if curve.pulsed else Kind.IDVD
    return Kind.IDVG_LIN if curve.reach <= LINEAR_VDS + 0.005 else Kind.IDVG_SAT


def _is_diode(curve: Outline) -> bool:
    swept, vgs = curve.swept, curve.most["vgs"]
    if "vsb" in swept and curve.reach < 0.005:  # drain and source together, against the bulk
        return True
    if curve.is_drain_sweep and curve.is_backwards and abs(vgs) < OFF_VGS and 0.3 < curve.reach <= 2:
        return True  # the body diode, forward
    if "id" in curve.readings:
        return False
    source_alone = {"vsb", "vds"} <= swept and "vgb" not in swept
    gate_sweep, on_state = {"vgs", "vgb"} <= swept, curve.is_drain_sweep and vgs > OFF_VGS
    return source_alone or (bool(curve.readings & {"ib", "is"}) and not (gate_sweep or on_state))


def _small_signal_kind(curve: Outline) -> Kind:
    if {"c", "g"} <= curve.readings and curve.most["freq"] > RF_FREQUENCY:
        return Kind.RF
    output_spectrum = curve.high == "d" and "s" in curve.low and curve.most["freq"] > curve.least["freq"]
    if "g" in curve.readings and ("c" not in curve.readings or output_spectrum):
        return Kind.Y22
    if "g" not in curve.high + curve.low:
        return Kind.CJ
    return Kind.CG_VD if "vds" in curve.swept else _gate_sweep_kind(curve)


_BY_TERMINALS_FACING_GATE = {"ds": Kind.CGC, "s": Kind.CGS, "sb": Kind.CGS, "d": Kind.CGD, "b": Kind.CGB}


def _gate_sweep_kind(curve: Outline) -> Kind:
    if curve.reach > LINEAR_VDS:
        return Kind.CG_HIGH_VDS
    return _BY_TERMINALS_FACING_GATE.get(curve.facing_gate, Kind.CGG)


def _fitted_kind(curve: Outline, measured: Kind, has_dc_output: bool) -> Kind:
    if measured is Kind.IDVD_PULSE and not has_dc_output:
        return Kind.IDVD
    # S-parameters of the gate against a bias are a C-V curve, as an impedance meter would give it.
    is_rf_cv = measured is Kind.RF and curve.facing_gate and curve.moving & {"vgs", "vds"}
    if not (is_rf_cv or measured in C_AGAINST_VG):
        return measured
    if "vds" in curve.moving:
        return Kind.CG_VD
    kind = _gate_sweep_kind(curve)
    # The steps for `cv` take the gate to be alone on its side.
    return Kind.CJ if kind in CV and not curve.facing_gate else kind
