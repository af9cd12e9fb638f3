"""The kinds of curve: one row for each, and the rules that recognise them. To add a kind, add one of each.

Reading a flow needs the rows, and `ldmos check` must start quickly, so nothing here loads NumPy.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

LINEAR_VDS = 0.5  # V; a gate sweep at no more than this is in the linear region
DIODE_VDS = 0.3  # V; with less in reverse, no body diode conducts
UNDRIVEN_VGS = 0.05  # V; below this only a depletion device conducts
OFF_SHARE = 1e-3  # of a device's largest current; a curve that stays below it is off
LEAKAGE, LEAKAGE_PER_VOLT = 1e-6, 1e-7  # A and S; so is one below what a hot power part may leak
BLOCKING = 1e-4  # S; at the current of a breakdown test, a part conducts less than this
BLOCKED_VDS = 3.0  # V; a lower one says nothing of leakage or breakdown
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
    REVERSE = "reverse", "reverse", "third-quadrant Id-Vd", ""
    BREAKDOWN = "breakdown", "breakdown", "off-state Id-Vd up to breakdown", "junction_current"
    DIODE = "diode", "diode", "junction current", "junction_current channelless"
    CGG = "cgg", "cxg", "Cgg-Vg", "cv cap c_against_vg"
    CGC = "cgc", "cxg", "gate-channel C-V", "cv cap c_against_vg"
    CGS = "cgs", "cxg", "Cgs-Vg", "cv cap c_against_vg"
    CGD = "cgd", "cxg", "Cgd-Vg", "cv cap c_against_vg"
    CGB = "cgb", "cxg", "Cgb-Vg", "cv cap c_against_vg"
    CRSS = "crss", "cgd", "Cgd-Vd", "cap cg_vd"
    CISS = "ciss", "ciss", "Ciss-Vd", "cap cg_vd"
    COSS = "coss", "coss", "Coss-Vd", "cap cg_vd"
    CGS_VD = "cgs_vd", "cgs", "Cgs-Vd", "cap cg_vd"
    CG_HIGH_VDS = "cg_high_vds", "cxg", "Cgg-Vg at high Vds", "cap c_against_vg"
    CJ = "cj", "cj", "junction C-V", "cap channelless cj"
    CDS = "cds", "cds", "Cds-Vd", "cap channelless cj"
    Y22 = "y22", "y22", "Re(y22) against frequency", ""
    RF = "rf", "cxg_spar", "S-parameters", ""
    GATE_CHARGE = "gate_charge", "gate_charge", "gate charge", ""

    def __init__(self, in_flows: str, test: str, wording: str, groups: str) -> None:
        self.in_flows, self.test, self.wording, self.groups = in_flows, test, wording, groups.split()
        self.figure = f"has_{in_flows}"


def _group(name: str) -> tuple[Kind, ...]:
    return tuple(kind for kind in Kind if name in kind.groups)


TRANSFER = _group("idvg")
OUTPUT = _group("output")
TRANSISTOR = _group("dc")
JUNCTION_CURRENTS = _group("junction_current")
CV = _group("cv")
C_AGAINST_VG = _group("c_against_vg")
CAPACITANCES = _group("cap")
C_AGAINST_VD = (*_group("cg_vd"), Kind.CDS)
CHANNELLESS = _group("channelless")  # measured on junction structures


@dataclass(frozen=True)
class Choice:
    """What one word in a step's `data` stands for."""

    kinds: tuple[Kind, ...]
    wording: str
    instead: tuple[Kind, ...] = ()  # if the data hold none of `kinds`


FLOW_CHOICES = {
    **{kind.in_flows: Choice((kind,), kind.wording) for kind in Kind},
    "idvg": Choice(TRANSFER, "Id-Vg"),
    "linear": Choice((Kind.IDVG_LIN,), Kind.IDVG_LIN.wording, instead=TRANSISTOR),
    "dc": Choice(TRANSISTOR, "Id-Vg and Id-Vd"),
    "cv": Choice(CV, "gate C-V"),
    "cg_vd": Choice(_group("cg_vd"), "Cgd-Vd"),
    "cj": Choice(_group("cj"), "junction C-V"),
    "cap": Choice(CAPACITANCES, "C-V"),
    "all": Choice(tuple(Kind), "all tests"),
}
# The figures that tell a flow whether the data hold such a curve
PRESENCE = {f"has_{word}": FLOW_CHOICES[word] for word in (*(kind.in_flows for kind in Kind), "cg_vd", "cv")}


@dataclass(frozen=True)
class Outline:
    """What the rules see of one curve. Vgs and Vds have the signs of an n-type device."""

    device: str
    readings: set[str]  # of id, ib, ig, is, c, g and qg
    pulsed: bool
    high: str  # the terminals of a small-signal curve, in the order gdsb; empty for DC
    low: str
    least: dict[str, float]  # of vgs, vds, vgb, vsb (V) and freq (Hz)
    most: dict[str, float]
    moving: set[str]  # the voltages that change by more than a read-back jitters
    swept: set[str]  # those of them that do not merely sag under load
    current: float  # A, the median |Id|; 0 if it was not read
    peak: float  # A, the largest

    @property
    def reach(self) -> float:
        """The largest |Vds| (V)."""
        return max(self.most["vds"], -self.least["vds"])

    @property
    def is_drain_sweep(self) -> bool:
        return "vds" in self.swept and "vgs" not in self.swept

    @property
    def is_spot(self) -> bool:
        """A test at one bias, read once or several times."""
        return not self.swept and "id" in self.readings and not self.high

    @property
    def is_blocking_test(self) -> bool:
        """No gate drive and a high Vds throughout: a spot, or a sweep of a current forced into breakdown."""
        steady = self.is_spot or (self.is_drain_sweep and self.least["vds"] > 0.8 * self.most["vds"])
        return steady and self.most["vgs"] < UNDRIVEN_VGS and self.least["vds"] > BLOCKED_VDS

    @property
    def is_backwards(self) -> bool:
        return self.reach > 2 * self.most["vds"]

    def is_off_state(self, largest: float) -> bool:
        """A drain sweep with no gate drive and no channel current. `largest` is its device's `current`."""
        return self.is_drain_sweep and self.most["vgs"] < UNDRIVEN_VGS and self.only_leaks(largest)

    def only_leaks(self, largest: float) -> bool:
        return self.current < max(OFF_SHARE * largest, LEAKAGE + LEAKAGE_PER_VOLT * self.reach)

    @property
    def facing_gate(self) -> str:
        """The terminals across from the gate; empty unless the gate is alone on its side."""
        return self.low if self.high == "g" else self.high if self.low == "g" else ""


def kinds_as_measured(curves: Sequence[Outline]) -> list[Kind]:
    """What was done to the device. This fills the `test` column, and is what screening goes by."""
    forward = [curve for curve in curves if curve.current and not (curve.high or curve.is_backwards)]
    largest, on_reach = defaultdict[str, float](float), defaultdict[str, float](float)
    for curve in forward:
        largest[curve.device] = max(largest[curve.device], curve.current)
    for curve in forward:
        if not (curve.is_off_state(largest[curve.device]) or curve.is_blocking_test):
            on_reach[curve.device] = max(on_reach[curve.device], curve.reach)
    return [
        _small_signal_kind(curve)
        if curve.high
        else _dc_kind(curve, largest[curve.device], on_reach[curve.device])
        for curve in curves
    ]


def kinds_as_fitted(curves: Sequence[Outline]) -> list[Kind]:
    """What a flow takes each curve for. That is its measured kind, unless it serves better as another."""
    measured = kinds_as_measured(curves)
    pairs = list(zip(curves, measured, strict=True))
    largest = max((curve.current for curve, kind in pairs if kind in OUTPUT), default=0.0)
    has_dc_output = any(kind is Kind.IDVD and not curve.is_off_state(largest) for curve, kind in pairs)
    kinds = [_fitted_kind(curve, kind, has_dc_output) for curve, kind in pairs]
    if any(curve.swept and kind in TRANSISTOR for curve, kind in zip(curves, kinds, strict=True)):
        # Rds(on) is a point of an output curve. It must not pass for the Id-Vg that a flow builds on.
        return [
            Kind.IDVD if kind is Kind.IDVG_LIN and curve.is_spot and curve.least["vds"] > 0.004 else kind
            for curve, kind in zip(curves, kinds, strict=True)
        ]
    return kinds


def _dc_kind(curve: Outline, largest: float, on_reach: float) -> Kind:
    """Of the curve's device: `largest` is the `current`, and `on_reach` the |Vds| (V) measured while on."""
    if "qg" in curve.readings:
        return Kind.GATE_CHARGE
    if _is_diode(curve):
        return Kind.DIODE
    if curve.is_drain_sweep and curve.is_backwards and "id" in curve.readings:
        return Kind.REVERSE
    if curve.is_spot and curve.most["vds"] < -DIODE_VDS:
        return Kind.REVERSE
    # A depletion device conducts with no gate drive, but far better, and not beyond its other curves.
    is_broken_down = curve.reach > on_reach and curve.current < BLOCKING * curve.reach
    if curve.is_blocking_test and (curve.only_leaks(largest) or is_broken_down):
        return Kind.BREAKDOWN
    breaks_down = curve.peak > max(0.01 * largest, curve.current / OFF_SHARE)
    if curve.is_off_state(largest) and curve.reach > max(0 if breaks_down else 1.1 * on_reach, BLOCKED_VDS):
        return Kind.BREAKDOWN
    if curve.is_drain_sweep:
        return Kind.IDVD_PULSE if curve.pulsed else Kind.IDVD
    return Kind.IDVG_LIN if curve.reach <= LINEAR_VDS + 0.005 else Kind.IDVG_SAT


def _is_diode(curve: Outline) -> bool:
    swept, vgs = curve.swept, curve.most["vgs"]
    if "vsb" in swept and curve.reach < 0.005:  # drain and source together, against the bulk
        return True
    if (
        curve.is_drain_sweep
        and curve.is_backwards
        and abs(vgs) < UNDRIVEN_VGS
        and DIODE_VDS < curve.reach <= 2
    ):
        return True  # the body diode, forward
    if "id" in curve.readings:
        return False
    source_alone = {"vsb", "vds"} <= swept and "vgb" not in swept
    gate_sweep, on_state = {"vgs", "vgb"} <= swept, curve.is_drain_sweep and vgs > UNDRIVEN_VGS
    return source_alone or (bool(curve.readings & {"ib", "is"}) and not (gate_sweep or on_state))


def _small_signal_kind(curve: Outline) -> Kind:
    if {"c", "g"} <= curve.readings and curve.most["freq"] > RF_FREQUENCY:
        return Kind.RF
    output_spectrum = curve.high == "d" and "s" in curve.low and curve.most["freq"] > curve.least["freq"]
    if "g" in curve.readings and ("c" not in curve.readings or output_spectrum):
        return Kind.Y22
    if "g" not in curve.high + curve.low:
        drain_to_source = {curve.high, curve.low} in ({"d", "s"}, {"d", "sb"})
        return Kind.CDS if drain_to_source and curve.is_drain_sweep and "vsb" not in curve.swept else Kind.CJ
    return _drain_sweep_kind(curve) if "vds" in curve.swept else _gate_sweep_kind(curve)


def _drain_sweep_kind(curve: Outline) -> Kind:
    """A data sheet's capacitances. A packaged part has its body on its source, so `s` serves for `sb`."""
    if facing := curve.facing_gate:
        return Kind.CGS_VD if "d" not in facing else Kind.CISS if "s" in facing else Kind.CRSS
    return Kind.COSS if "d" in (curve.high, curve.low) else Kind.CISS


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
        return _drain_sweep_kind(curve)
    kind = _gate_sweep_kind(curve)
    # The steps for `cv` take the gate to be alone on its side.
    return Kind.CJ if kind in CV and not curve.facing_gate else kind
