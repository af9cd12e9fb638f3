"""The drift region: a resistor that the gate opens, depletion pinches and velocity saturation limits."""

from models.base.protocol import Parameter
from models.compiler.circuit import Bias, Names
from models.compiler.graph import ONE, Expr, exp, sqrt
from models.compiler.smooth import grow, magnitude, positive
from models.ldsp.mobility import offset_size
from models.ldsp.scaling import MICRON, Geometry, family, terms
from models.ldsp.thermal import Temperature

PARAMETERS = [
    Parameter("rsh0", 1000, "Ω", "sheet resistance of the drift region", 0.1, 1e7, 0.7, True),
    *terms("rsh", "", 0.1, ["l", "lw"]),
    Parameter("xw", 0, "m", "width offset of the drift region, per finger", -2e-5, 2e-5, 5e-7),
    Parameter("xl", 0, "m", "length offset of the drift region", -2e-5, 5e-5, 1e-6),
    Parameter("tc1o", 5e-3, "1/K", "linear temperature coefficient of rsh0", -0.02, 0.03, 3e-3),
    Parameter("tc1w", 0, "1/K", "width term of tc1", -0.02, 0.02, 1e-3),
    Parameter("tc2o", 0, "1/K²", "quadratic temperature coefficient of rsh0", -1e-4, 1e-4, 1e-5),
    Parameter("tc2w", 0, "1/K²", "width term of tc2", -1e-4, 1e-4, 3e-6),
    *family(
        Parameter("mumt", 0.02, "1/V", "rise of the conductance with gate voltage", 0, 3, 0.1), 0.3, True
    ),
    Parameter("racco", 0, "V", "resistance of the accumulation layer at 1 V, over that of 1 µm", 0, 300, 2),
    Parameter("vacco", 0, "V", "gate voltage at which the accumulation layer forms", -20, 3, 1),
    Parameter("dfbo", 0, "1/√V", "pinching by the bulk", 0, 3, 0.1),
    Parameter("dfbw", 0, "", "width term of dfb", -20, 20, 0.5),
    Parameter("psirbo", 1.5, "V", "built-in potential of the bulk pinching", 0.3, 100, 0.4, True),
    Parameter("dfto", 0, "1/√V", "pinching by the gate", 0, 3, 0.05),
    Parameter("psirto", 5, "V", "built-in potential of the gate pinching", 0.5, 300, 0.4, True),
    *family(Parameter("ecrit", 3e6, "V/m", "critical field of the drift", 1e4, 1e9, 0.5, True), 0.2, True),
    Parameter("ecritgo", 0, "1/V", "gate-voltage dependence of ecrit", -1, 1, 0.05),
    Parameter("ecorno", 5e5, "V/m", "field at which velocity saturation sets in", 1e2, 1e9, 0.7, True),
    Parameter("dsato", 0.5, "", "rounding of that corner", 0.02, 1, 0.3),
    Parameter("xvsato", -0.5, "", "temperature exponent of the saturation velocity", -4, 3, 0.5),
    Parameter("clm1o", 0, "1/V", "Early effect of the drift region", 0, 1, 0.01),
    Parameter("clm1l", 0, "1/V", "term of clm1 in 1/ldrift", 0, 1, 0.01),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    width = offset_size(p.w, p.nf * p.xw)
    length = positive(p.ldrift + p.xl, 2e-9)
    sheet = p.rsh0 * grow((p.rshl + p.rshlw * size.per_w) * size.per_l)
    return {
        "wdrift": width,
        "gdrift": width / (sheet * length),
        "tc1": p.tc1o + p.tc1w * size.per_w,
        "tc2": p.tc2o + p.tc2w * size.per_w,
        "mumt": size.scaled("mumt"),
        "racc": p.racco * MICRON / length,
        "dfb": p.dfbo * grow(p.dfbw * size.per_w),
        "vcrit": size.scaled("ecrit") * length,
        "vcorn": p.ecorno * length,
        "clm1": p.clm1o + p.clm1l * MICRON / length,
    }


def _pinching(strength: Expr, built_in: Expr, reverse: Expr, along: Expr) -> Expr:
    """The open share of the cross-section, for a depletion layer that widens as the root of its bias.

    `reverse` is that bias at the inner end, and it rises by `along` toward the drain. The second factor is
    the mean over that rise, in a form that lets the current level off but never fall.
    """
    depth = sqrt(positive(built_in + reverse, 0.3))
    inner = positive(1 - strength * (depth - sqrt(built_in)), 0.1) / positive(ONE, 0.1)
    return inner * grow(-strength * along / (4 * depth * inner))


def _velocity_factor(p: Names, voltage: Expr, vcrit: Expr) -> Expr:
    """Low-field velocity over actual velocity: 1 below the corner field, and field / critical far above."""
    field = voltage / vcrit
    corner = p.vcorn / sqrt(p.vcorn**2 + vcrit**2)
    rounding = p.dsato**2 * (1 - corner**2)  # small enough for the velocity never to overshoot
    rounded = sqrt((field - corner) ** 2 + rounding) + sqrt((field + corner) ** 2 + rounding)
    return 1 + 0.5 * rounded - sqrt(corner**2 + rounding)


def current(p: Names, t: Temperature, v: Bias) -> Expr:
    """A, from the drain to the inner drain."""
    voltage, gate = v.d - v.di, v.g - v.di
    heating = 0.1 + positive(0.9 + (p.tc1 + p.tc2 * t.above) * t.above, 0.02)
    # The critical field is the saturation velocity over the mobility, so it follows the resistance.
    vcrit = p.vcrit * heating * exp(p.xvsato * t.log_ratio) * grow(p.ecritgo * (v.g - v.s))
    useful = voltage / _velocity_factor(p, voltage, vcrit)

    # A gate above the drift region depletes nothing; it accumulates, which the other terms describe.
    by_gate = _pinching(p.dfto, p.psirto, positive(-gate, 1), useful)
    opening = _pinching(p.dfb, p.psirbo, v.di - v.b, useful) * by_gate
    accumulation = p.racc / (1 + positive(gate - p.vacco, 1))
    resistance = heating * (1 / (opening * grow(p.mumt * gate)) + accumulation)
    early = 1 + p.clm1 * magnitude(voltage, 1)
    return p.gdrift * useful * early / resistance
