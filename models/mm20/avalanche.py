"""Added: weak avalanche, by the voltage beyond the channel's saturation."""

from models.base.protocol import Parameter
from models.compiler.circuit import Bias, Names
from models.compiler.graph import Expr, exp
from models.compiler.smooth import positive
from models.ldsp.scaling import Geometry, family
from models.ldsp.thermal import Temperature
from models.mm20.channel import Channel

PARAMETERS = [
    Parameter("swimpact", 1, "", "1 for avalanche current, 0 for none", 0, 1),
    *family(Parameter("a1", 1, "", "avalanche, magnitude", 1e-7, 1e3, 1, True), 0.5, True),
    Parameter("a2o", 200, "V", "avalanche, voltage scale", 1, 1e5, 0.5, True),
    Parameter("a3o", 1, "", "share of the saturation voltage that does not ionise", 0, 8, 0.5),
    Parameter("sta1o", 0, "", "temperature exponent of a1", -8, 8, 1),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    return {"a1": p.swimpact * size.scaled("a1")}


def multiplication(p: Names, t: Temperature, v: Bias, channel: Channel) -> Expr:
    """Pairs made per electron."""
    excess = positive(v.d - v.s - p.a3o * channel.flow.saturation, 0.1)
    return p.a1 * t.falling(p.sta1o) * exp(-p.a2o / excess)
