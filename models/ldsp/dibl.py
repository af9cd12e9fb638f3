"""Drain-induced barrier lowering: the drain acts as a weak second gate."""

from models.base.protocol import Parameter
from models.compiler.circuit import Names
from models.compiler.graph import Expr, sqrt
from models.compiler.smooth import grow
from models.ldsp.scaling import Geometry, exponent, terms
from models.ldsp.thermal import Temperature

PARAMETERS = [
    Parameter("cfo", 0, "", "DIBL of a long device", 0, 0.5, 0.003),
    Parameter("cfl", 0, "", "DIBL, length term", 0, 0.5, 0.01),
    exponent("cflexp", "cfl", 2),
    *terms("cf", "", 0.3, ["w", "lw"]),
    Parameter("cfbo", 0, "1/V", "body-bias dependence of DIBL", -1, 3, 0.2),
    Parameter("cfdo", 0, "1/V", "saturation of DIBL with drain voltage", 0, 20, 0.5),
    Parameter("stcfo", 0, "", "fall of DIBL with ln T", -5, 5, 0.7),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    return {"cf": (p.cfo + p.cfl * size.per_l**p.cflexp) * size.narrowing("cf")}


def barrier_lowering(p: Names, t: Temperature, vds: Expr, vsb: Expr) -> Expr:
    """The fall of the threshold, V."""
    return p.cf * 2 * vds / (1 + sqrt(1 + p.cfdo * vds)) * grow(p.cfbo * vsb - p.stcfo * t.log_ratio)
