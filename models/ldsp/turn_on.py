"""The subthreshold slope, and gradual turn-on: interface states that fill as the gate nears threshold."""

from models.base.protocol import Parameter
from models.compiler.circuit import Names
from models.compiler.graph import Expr
from models.compiler.smooth import grow, step
from models.ldsp.scaling import Geometry, exponent, family
from models.ldsp.thermal import Temperature

PARAMETERS = [
    *family(Parameter("ct", 0, "", "interface states: relative rise of the swing", -0.4, 5, 0.2), 0.1),
    exponent("ctlexp", "ctl"),
    Parameter("stcto", 0, "", "fall of the swing factor with ln T", -2, 2, 0.2),
    *family(Parameter("ctb", 0, "1/V", "body-bias dependence of the swing", -0.3, 0.3, 0.02), 0.01),
    *family(Parameter("ctg", 0, "", "gradual turn-on: rise of the swing", 0, 8, 0.5), 0.5, relative=True),
    Parameter("vctg", 0.25, "V", "gate-voltage width of the gradual turn-on", 0.12, 3, 0.3, True),
    Parameter("dvctg", 0, "V", "centre of the gradual turn-on, above threshold", -1, 1, 0.15),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    return {"ct": size.added("ct", size.per_l**p.ctlexp), "ctb": size.added("ctb"), "ctg": size.scaled("ctg")}


def swing_factor(p: Names, t: Temperature, overdrive: Expr, vsb: Expr) -> Expr:
    """The factor on the thermal voltage."""
    filling = step((overdrive - p.dvctg) / p.vctg)
    return grow(p.ct + p.ctg * filling + p.ctb * vsb - p.stcto * t.log_ratio)
