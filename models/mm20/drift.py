"""The drift region: (6) to (15) under the thin oxide, in series with the resistor (1) under the thick oxide.

The paper's L_dr is the size `lgdov`, and its L_LOCOS is `ldrift`. The node D' between the two parts is no
unknown of the circuit: a few Newton steps find it here.
"""

from dataclasses import dataclass

from models.base.physics import CHARGE, EPS_OXIDE
from models.base.protocol import Parameter
from models.compiler.circuit import Bias, Names
from models.compiler.derivatives import root
from models.compiler.graph import ZERO, Expr, maximum, sqrt, where
from models.compiler.smooth import grow, positive
from models.ldsp.mobility import offset_size
from models.ldsp.scaling import MICRON, Geometry
from models.ldsp.surface import body_factor
from models.ldsp.thermal import Temperature
from models.mm20.sheet import Flow, saturating

BUILT_IN = 0.8  # V, of the junction between body and drift region

PAPER = [
    Parameter("rsh0", 1000, "Ω", "sheet resistance under the thick oxide", 0.1, 1e7, 0.7, True),
    Parameter("nd", 5e22, "1/m³", "doping of the drift region", 1e20, 1e25, 0.5, True),
    Parameter("tsi", 3e-7, "m", "thickness of the drift region", 1e-9, 1e-4, 0.5, True),
    Parameter("vfbdr", 0, "V", "flat-band voltage of the drift region", -10, 10, 0.5),
    Parameter("udr", 0.05, "m²/V/s", "zero-field mobility of the drift region", 1e-4, 5, 0.5, True),
    Parameter("theta1acc", 0.03, "1/V", "mobility reduction in accumulation", 0, 2, 0.1),
    Parameter("theta3dr", 0.5, "1/V", "velocity saturation for lgdov = 1 µm", 1e-4, 50, 0.5, True),
    Parameter("ardr", 0.05, "", "softness of the drift region's saturation knee", 3e-3, 30, 0.7, True),
]
ADDED = [
    Parameter("xlgdov", 0, "m", "offset of the length under the thin oxide", -1e-5, 1e-5, 3e-7),
    Parameter("xl", 0, "m", "offset of the length under the thick oxide", -2e-5, 5e-5, 1e-6),
    Parameter("xw", 0, "m", "width offset of the drift region, per finger", -2e-5, 2e-5, 5e-7),
    Parameter("dfbo", 0, "1/√V", "thinning of tsi by the body junction", 0, 3, 0.2),
    Parameter("alpdr", 0, "1/V", "output conductance in quasi-saturation", 0, 0.3, 0.01),
    Parameter("strsh", 1.8, "", "temperature exponent of rsh0, as (T / Tr)", -1, 4, 0.5),
    Parameter("stbetdr", 1.8, "", "temperature exponent of udr", -1, 4, 0.5),
    Parameter("sttheta3dr", 1, "", "temperature exponent of theta3dr", -3, 5, 0.7),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    cox, width = EPS_OXIDE / p.toxo, offset_size(p.w, p.nf * p.xw)
    length = sqrt(positive(p.lgdov + p.xlgdov, 1e-9) ** 2 + 1e-8**2)
    return {
        "rdrift": p.rsh0 * positive(p.ldrift + p.xl, 2e-9) / width,  # (1)
        "gaindr": p.udr * cox * width / length,
        "theta3dr": p.theta3dr * MICRON / length,
        "vdoping": CHARGE * p.nd * p.tsi / cox,
        "gammadr": body_factor(p.nd, cox),
        "cdrift": cox * p.w * length,
    }


@dataclass(frozen=True)
class Drift:
    current: Expr  # A, from the drain to the inner drain
    voltage: Expr  # V, from D' to the inner drain
    flow: Flow


def surface_charge(p: Names, vgc: Expr) -> Expr:
    """The electrons (over Cox) that the gate adds by accumulation (8) or removes by depletion (9)."""
    accumulated = positive(vgc - p.vfbdr, 0.1)
    depleting = accumulated - (vgc - p.vfbdr)
    return accumulated - p.gammadr * (sqrt(0.25 * p.gammadr**2 + depleting) - 0.5 * p.gammadr)


def _thin_oxide(
    voltage: Expr, vn: Expr, drive: Expr, gain: Expr, theta1: Expr, theta3: Expr, softness: Expr, alp: Expr
) -> Drift:
    """`vn` is the charge (12), and `drive` the bracket in (13), both with D' at the inner drain."""
    at_low_end = vn + where(voltage < 0, -voltage, 0)  # added: in reverse, the low end is D'
    flow = saturating(at_low_end, 1, theta3, abs(voltage), softness)
    reduction = 1 + theta1 * positive(drive - 0.5 * voltage, 0.5)  # (13)
    early = 1 + alp * positive(abs(voltage) - flow.used, 0.01)  # added
    current = gain / reduction * flow.current * early
    return Drift(where(voltage < 0, -current, current), voltage, flow)


def _voltage_left(voltage: Expr, whole: Expr, resistance: Expr, *thin_oxide: Expr) -> Expr:
    return voltage + resistance * _thin_oxide(voltage, *thin_oxide).current - whole


def drift(p: Names, t: Temperature, v: Bias) -> Drift:
    thinning = grow(-p.dfbo * (sqrt(positive(BUILT_IN + v.s - v.b, 0.3)) - BUILT_IN**0.5))  # added
    vn = positive(p.vdoping * thinning + surface_charge(p, v.g - v.di), 0.2)  # (7), (12)
    drive = v.g - 0.5 * (v.s + v.di) - p.vfbdr
    gain, theta3 = p.gaindr * t.falling(p.stbetdr), p.theta3dr * t.falling(p.sttheta3dr)
    thin_oxide = vn, drive, gain, p.theta1acc, theta3, p.ardr, p.alpdr

    # The guess: the thin-oxide part takes its share as a resistor, or all that its peak current leaves.
    whole, resistance = v.d - v.di, p.rdrift / t.falling(p.strsh)
    load = resistance * gain / (1 + p.theta1acc * positive(drive, 0.5))
    peak = 0.5 * saturating(vn, 1, theta3, ZERO, p.ardr).saturation ** 2
    shared = whole / (1 + load * (vn + 0.5 * where(whole < 0, -whole, 0)))
    guess = maximum(shared, (whole - load * peak) / (1 + load * peak * p.alpdr))
    voltage = root(_voltage_left, guess, whole, resistance, *thin_oxide, steps=6)
    return _thin_oxide(voltage, *thin_oxide)
