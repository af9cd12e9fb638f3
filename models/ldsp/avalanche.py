"""Impact ionisation in the channel, and in the drift region by the Kirk effect; drain expansion.

At low gate voltage the field peaks at the end of the channel. At high current the electrons outnumber the
drift region's doping, and the peak moves to the drain: the second hump of the bulk current.
"""

from models.base.protocol import Parameter
from models.compiler.circuit import Bias, Names
from models.compiler.graph import Expr, exp, log
from models.compiler.smooth import grow, positive, smooth_min
from models.ldsp.channel import Channel
from models.ldsp.scaling import Geometry, family, terms
from models.ldsp.thermal import Temperature

PARAMETERS = [
    Parameter("swimpact", 1, "", "1 for avalanche currents, 0 for none", 0, 1),
    *family(Parameter("a1", 0.3, "1/V", "channel avalanche, magnitude", 1e-7, 1e3, 1, True), 0.5, True),
    *family(Parameter("a2", 100, "V", "channel avalanche, voltage scale", 1, 1e5, 0.5, True), 0.1, True),
    Parameter("sta2o", 0, "", "temperature exponent of a2, as (Tr / T)", -3, 3, 0.3),
    Parameter("sta1o", 0, "", "temperature exponent of a1, as (Tr / T)", -8, 8, 1),
    *family(
        Parameter("a3", 1, "", "share of the saturation voltage that does not ionise", 0, 4, 0.3), 0.2, True
    ),
    Parameter("a3cvdo", 0, "1/V", "drain-voltage dependence of a3", -1, 1, 0.03),
    Parameter("a3cvdl", 0, "1/V", "length term of a3cvd", -1, 1, 0.03),
    Parameter("a4o", 0, "1/V", "body-bias dependence of the channel avalanche", -1, 1, 0.03),
    *terms("a4", "1/V", 0.02, ["l"]),
    Parameter("a5o", 1, "", "exponent of the voltage in the channel's peak field", 0.3, 2, 0.2),
    Parameter("fvdimp", 0.5, "", "share of the drift voltage that ionises in the channel", 0, 1, 0.5),
    Parameter("alphabo", 0, "1/V", "drift avalanche, magnitude", 0, 10, 0.03),
    *terms("alphab", "", 0.3, ["l", "w"]),
    Parameter("beta", 20, "V", "drift avalanche, voltage scale", 0.3, 1e4, 0.5, True),
    Parameter("xbeta", 0, "", "temperature exponent of beta", -4, 4, 0.5),
    Parameter("jhc", 100, "A/m", "current per width at which the Kirk effect begins", 0.1, 1e5, 0.4, True),
    Parameter("djhc", 0.1, "", "rounding of that onset, as a share of jhc", 1e-3, 3, 0.5, True),
    Parameter("xjhc", 0, "", "temperature exponent of jhc", -4, 4, 0.5),
    Parameter("mhc", 0.5, "", "exponent of the excess current in the drift field", 0.02, 3, 0.3),
    Parameter("mvd", 0.7, "", "exponent of the voltage in the drift field", 0.2, 2, 0.3),
    Parameter("mjo", 0, "", "exponent of the current in the drift avalanche's magnitude", -0.5, 2, 0.5),
    Parameter("vdep", 1e4, "V", "drain voltage beyond which the drift region depletes", 0.5, 1e5, 0.3, True),
    Parameter("vdepg", 0, "1/V", "gate-voltage dependence of vdep", -3, 3, 0.15),
    Parameter("mumii1o", 0, "", "drain expansion, first order", 0, 100, 1),
    Parameter("mumii2o", 0, "", "drain expansion, second order", 0, 300, 2),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    return {
        "a1": p.swimpact * size.scaled("a1"),
        "a2": size.scaled("a2"),
        "a3": size.scaled("a3"),
        "a3cvd": p.a3cvdo + p.a3cvdl * size.per_l,
        "a4": p.a4o + p.a4l * size.per_l,
        "alphab": p.swimpact * p.alphabo * grow(p.alphabl * size.per_l + p.alphabw * size.per_w),
    }


def _over_ten_volts(voltage: Expr, exponent: Expr) -> Expr:
    """A power law through 10 V, so that its exponent changes the shape and not the level."""
    return 10 * exp(exponent * log(0.1 * voltage))


def channel_multiplication(p: Names, t: Temperature, v: Bias, inner: Expr, flow: Channel) -> Expr:
    """Pairs made per electron at the end of the channel; `inner` is the clamped inner drain voltage."""
    vds = v.d - v.s
    excess = inner + p.fvdimp * (vds - inner) - p.a3 * grow(p.a3cvd * vds) * flow.used
    excess = positive(excess, 0.1)
    barrier = p.a2 * t.falling(p.sta2o) * grow(p.a4 * (v.s - v.b)) / _over_ten_volts(excess, p.a5o)
    return p.a1 * excess * exp(-barrier - p.sta1o * t.log_ratio)


def drift_multiplication(p: Names, t: Temperature, v: Bias, inner: Expr, current: Expr) -> Expr:
    """Pairs made per electron at the drain end of the drift region."""
    density = current / (p.wdrift * p.jhc * exp(p.xjhc * t.log_ratio))
    depleted = p.vdep * grow(p.vdepg * (v.g - v.s))
    voltage = positive(v.d - v.s - smooth_min(inner, depleted, 0.5), 0.1)
    field = _over_ten_volts(voltage, p.mvd) * positive(density - 1, p.djhc) ** p.mhc
    barrier = p.beta * exp(p.xbeta * t.log_ratio) / field
    return p.alphab * voltage * exp(p.mjo * log(positive(density, 0.01)) - barrier)


def expansion(p: Names, multiplication: Expr) -> Expr:
    """The factor by which avalanche holes raise the drift region's conductance."""
    return 1 + (p.mumii1o + p.mumii2o * multiplication) * multiplication
