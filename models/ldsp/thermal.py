"""Temperature and self-heating: one thermal node, with a conductance and a capacitance to the ambient."""

from dataclasses import dataclass

from models.base.physics import BOLTZMANN, KELVIN
from models.base.protocol import Parameter
from models.compiler.circuit import Bias, Names
from models.compiler.graph import Expr, exp, log, maximum
from models.compiler.smooth import knee
from models.ldsp.scaling import Geometry

HIGHEST_RISE = 1000.0  # K; past any device's survival, and it keeps a simulator's trial steps finite

PARAMETERS = [
    Parameter("swet", 1, "", "1 for self-heating, 0 for none", 0, 1),
    Parameter("gtho", 1e-4, "W/K", "thermal conductance, fixed part", 1e-9, 1e3, 0.7, True),
    Parameter("gthw", 50, "W/K/m", "thermal conductance per width", 1e-3, 1e6, 0.7, True),
    Parameter("gthl", 20, "W/K/m", "thermal conductance per length", 1e-3, 1e6, 0.7, True),
    Parameter("gtha", 2e6, "W/K/m²", "thermal conductance per area", 1, 1e11, 0.7, True),
    Parameter("tegth", 0, "", "temperature exponent of the thermal conductance", -2, 1, 0.7),
    Parameter("tauth", 1e-6, "s", "thermal time constant, where the cth terms are 0", 1e-12, 1, 1, True),
    Parameter("ctho", 0, "J/K", "added thermal capacitance, fixed part", 0, 1, 1e-10),
    Parameter("cthw", 0, "J/K/m", "added thermal capacitance per width", 0, 10, 5e-5),
    Parameter("cthl", 0, "J/K/m", "added thermal capacitance per length", 0, 10, 2e-5),
    Parameter("ctha", 0, "J/K/m²", "added thermal capacitance per area", 0, 1e6, 2),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    gth = p.gtho + p.gthw * p.w + p.gthl * p.l + p.gtha * p.w * p.l
    cth = p.tauth * gth + p.ctho + p.cthw * p.w + p.cthl * p.l + p.ctha * p.w * p.l
    return {"gth": gth, "cth": cth, "tref": p.tr + KELVIN}


@dataclass(frozen=True)
class Temperature:
    kelvin: Expr
    above: Expr  # K above the reference
    log_ratio: Expr  # ln(T / reference)
    phit: Expr  # thermal voltage, V

    def falling(self, exponent: Expr) -> Expr:
        """(reference / T) to the power `exponent`."""
        return exp(-exponent * self.log_ratio)


def device_temperature(p: Names, v: Bias) -> Temperature:
    kelvin = maximum(v.ambient + v.rise * knee(v.rise / HIGHEST_RISE, 0.01), 20)
    return Temperature(kelvin, kelvin - p.tref, log(kelvin / p.tref), BOLTZMANN * kelvin)


def conductance(p: Names, t: Temperature) -> Expr:
    """W/K."""
    return p.gth * exp(p.tegth * t.log_ratio)
