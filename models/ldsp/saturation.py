"""Velocity saturation in the channel, and the smooth knee at which its voltage stops rising."""

from models.base.protocol import Parameter
from models.compiler.circuit import Names
from models.compiler.graph import Expr, sqrt
from models.compiler.smooth import grow, knee
from models.ldsp.scaling import Geometry, exponent, family, terms
from models.ldsp.thermal import Temperature

DIFFUSION_MARGIN = 4  # thermal voltages, over which the diffusion current saturates

PARAMETERS = [
    Parameter("thesato", 0, "1/V", "velocity saturation of a long channel", 0, 20, 0.1),
    Parameter("thesatl", 0.25, "1/V", "velocity saturation, length term", 1e-4, 50, 0.5, True),
    exponent("thesatlexp", "thesatl"),
    *terms("thesat", "", 0.3, ["w", "lw"]),
    Parameter("thesatgo", 0, "", "gate-voltage dependence of thesat", -3, 10, 0.7),
    Parameter("thesatgl", 0, "", "length term of thesatg", -5, 5, 0.3),
    Parameter("thesatto", 2, "V", "overdrive at which thesatg has half its effect", 0.2, 30, 0.3, True),
    Parameter("thesatbo", 0, "1/V", "body-bias dependence of thesat", -1, 1, 0.05),
    *family(Parameter("stthesat", 1, "", "temperature exponent of thesat", -3, 5, 0.7), 0.3),
    *family(Parameter("ar", 0.15, "", "softness of the saturation knee", 1e-3, 30, 0.6, True), 0.7, True),
    exponent("arlexp", "arl"),
    Parameter("argo", 0, "1/V", "gate-voltage dependence of ar", -3, 3, 0.3),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    return {
        "thesat": (p.thesato + p.thesatl * size.per_l**p.thesatlexp) * size.narrowing("thesat"),
        "thesatg": p.thesatgo + p.thesatgl * size.per_l,
        "stthesat": size.added("stthesat"),
        "ar": size.scaled("ar", size.per_l**p.arlexp),
    }


def inverse_critical_voltage(p: Names, t: Temperature, inversion: Expr, vsb: Expr) -> Expr:
    """Mobility over saturation velocity times length (1/V), before mobility reduction."""
    bias = p.thesatg * inversion / (p.thesatto + inversion) + p.thesatbo * vsb
    return p.thesat * t.falling(p.stthesat) * grow(bias)


def saturation_voltage(to_pinch_off: Expr, theta: Expr, phit: Expr) -> Expr:
    """Just short of the voltage at which the velocity-limited current would peak."""
    return to_pinch_off * (1 + (theta * to_pinch_off) ** 2) ** (-1 / 3) + DIFFUSION_MARGIN * phit


def limited(p: Names, vds: Expr, vdsat: Expr, inversion: Expr) -> Expr:
    return vds * knee(vds / vdsat, p.ar * grow(p.argo * inversion))


def velocity_limit(theta: Expr, potential_drop: Expr) -> Expr:
    """The factor by which the current falls."""
    return sqrt(1 + (theta * potential_drop) ** 2)
