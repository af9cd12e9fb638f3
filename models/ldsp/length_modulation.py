"""Channel-length modulation, and the output conductance that a halo gives near threshold."""

from models.base.protocol import Parameter
from models.compiler.circuit import Names
from models.compiler.graph import Expr, log
from models.ldsp.scaling import Geometry, exponent, terms

PARAMETERS = [
    Parameter("alpo", 0, "", "channel-length modulation of a long device", 0, 1, 0.005),
    Parameter("alpl", 0.01, "", "channel-length modulation, length term", 0, 1, 0.02),
    exponent("alplexp", "alpl"),
    *terms("alp", "", 0.3, ["w", "lw"]),
    Parameter("vpo", 0.3, "V", "voltage scale of the channel-length modulation", 0.01, 100, 0.6, True),
    Parameter("alp1o", 0, "V", "added modulation at low overdrive", 0, 3, 0.02),
    Parameter("alp1l", 0, "V", "length term of alp1", 0, 3, 0.02),
    Parameter("alp2o", 0, "", "added modulation in weak inversion", 0, 3, 0.05),
    Parameter("alp2l", 0, "", "length term of alp2", 0, 3, 0.05),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    return {
        "alp": (p.alpo + p.alpl * size.per_l**p.alplexp) * size.narrowing("alp"),
        "alp1": p.alp1o + p.alp1l * size.per_l,
        "alp2": p.alp2o + p.alp2l * size.per_l,
    }


def shortening(p: Names, beyond: Expr, inversion: Expr, phit: Expr) -> Expr:
    """The factor by which the current rises, with the drain at `beyond` volts past saturation."""
    weak = 2 * phit / (inversion + 2 * phit)
    strength = p.alp + p.alp1 * (1 - weak) / (inversion + 0.3) + p.alp2 * weak**2
    return 1 + strength * log(1 + beyond / p.vpo)
