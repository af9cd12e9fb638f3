"""What sets the threshold: oxide, flat band and doping, with the halo, short- and narrow-channel terms."""

from models.base.physics import EPS_OXIDE
from models.base.protocol import Parameter
from models.compiler.circuit import Names
from models.compiler.graph import Expr, exp, sqrt
from models.compiler.smooth import grow, positive
from models.ldsp.scaling import Geometry, exponent, family, terms
from models.ldsp.surface import body_factor, inversion_potential, relative_doping
from models.ldsp.thermal import Temperature

PARAMETERS = [
    Parameter("toxo", 15e-9, "m", "gate oxide thickness", 5e-10, 1e-6, 0.04, True),
    *family(Parameter("vfb", -0.9, "V", "flat-band voltage", -12, 12, 0.3), 0.1),
    *family(Parameter("stvfb", 0, "V/K", "temperature slope of the flat band", -0.01, 0.01, 1e-3), 2e-4),
    Parameter("nsubo", 1e23, "1/m³", "body doping", 1e20, 1e25, 0.5, True),
    *terms("nsub", "", 0.3, ["w", "lw"]),
    Parameter("npck", 0, "1/m³", "doping added by the halo", 0, 1e25, 1e23),
    Parameter("lpck", 2e-7, "m", "length of the halo", 1e-8, 2e-5, 0.4, True),
    Parameter("fol1", 0, "", "loss of body factor with 1/L", -5, 5, 0.2),
    Parameter("fol2", 0, "", "loss of body factor with 1/L²", -2, 2, 0.05),
    *family(Parameter("dphib", 0, "V", "offset of the inversion potential", -0.45, 2, 0.15), 0.1),
    exponent("dphiblexp", "dphibl"),
    Parameter("stdphibo", 0, "V/K", "temperature slope of dphib", -0.01, 0.01, 5e-4),
    Parameter("dphibw2", 0, "V", "term of dphib in 1/W²", -1, 1, 0.03),
    *family(Parameter("gfacnud", 0, "", "change of the body factor at high body bias", -3, 3, 0.3), 0.1),
    Parameter("vsbnud", 3, "V", "body bias at which the body factor changes", 0.3, 50, 0.3, True),
    Parameter("npo", 1e27, "1/m³", "gate doping, for poly depletion", 1e24, 1e29, 1, True),
]


def halo_share(length: Expr, reach: Expr) -> Expr:
    """The mean over the channel of an implant that fades over `reach` from the source."""
    return reach / length * (1 - exp(-length / reach))


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    cox = EPS_OXIDE / p.toxo
    doping = (p.nsubo + p.npck * halo_share(p.l, p.lpck)) * size.narrowing("nsub")
    sharing = grow(-(p.fol1 + p.fol2 * size.per_l) * size.per_l)
    return {
        "vfb": size.added("vfb"),
        "stvfb": size.added("stvfb"),
        "doping": relative_doping(doping),
        "gamma": body_factor(doping, cox) * sharing,
        "dphib": size.added("dphib", size.per_l**p.dphiblexp) + p.dphibw2 * size.per_w**2,
        "gfacnud": size.added("gfacnud"),
        "poly": 4 / body_factor(p.npo, cox) ** 2,
    }


def flat_band(p: Names, t: Temperature) -> Expr:
    return p.vfb + p.stvfb * t.above


def onset(p: Names, t: Temperature) -> Expr:
    """The surface potential (V) at which strong inversion begins."""
    return 0.05 + positive(inversion_potential(p.doping, t) + p.dphib + p.stdphibo * t.above - 0.05, 0.02)


def biased_body_factor(p: Names, vsb: Expr) -> Expr:
    """Body bias pushes the depletion edge into deeper doping."""
    return p.gamma * grow(p.gfacnud * vsb / sqrt(vsb**2 + p.vsbnud**2))


def poly_drop(p: Names, oxide_voltage: Expr) -> Expr:
    """The voltage lost in the gate's own depletion layer."""
    across = positive(oxide_voltage, 0.3)
    return p.poly * (across / (1 + sqrt(1 + p.poly * across))) ** 2
