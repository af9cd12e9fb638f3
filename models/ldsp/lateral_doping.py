"""Non-uniform lateral doping, as a scaling of the drain voltage.

A channel whose doping falls toward the drain pinches off later than a uniform one. With I(V) the uniform
channel's current, k I(V / k) has the same linear region and saturates at k times the voltage.
"""

from models.base.protocol import Parameter
from models.compiler.circuit import Names
from models.compiler.graph import Expr
from models.compiler.smooth import grow, magnitude
from models.ldsp.scaling import Geometry, exponent, family
from models.ldsp.thermal import Temperature

PARAMETERS = [
    *family(Parameter("vdscale", 0, "", "drain-voltage scaling", -1, 4, 0.3), 0.2),
    exponent("vdscalelexp", "vdscalel"),
    *family(Parameter("vdscaleb", 0, "1/V", "body-bias dependence of vdscale", -0.5, 0.5, 0.03), 0.02),
    Parameter("stvdscaleo", 0, "", "fall of vdscale with ln T", -2, 2, 0.2),
    Parameter("stvdscalew", 0, "", "width term of stvdscale", -2, 2, 0.1),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    return {
        "vdscale": size.added("vdscale", size.per_l**p.vdscalelexp),
        "vdscaleb": size.added("vdscaleb"),
        "stvdscale": p.stvdscaleo + p.stvdscalew * size.per_w,
    }


def drain_scale(p: Names, t: Temperature, vsb: Expr) -> Expr:
    return grow(p.vdscale + p.vdscaleb * vsb - p.stvdscale * t.log_ratio)


def recentring(stretch: Expr, vds: Expr) -> Expr:
    """The source's shift (V) that scales a small vds about the channel's middle, for symmetry at zero."""
    return 0.5 * (1 - 1 / stretch) * (vds - magnitude(vds, 0.05))
