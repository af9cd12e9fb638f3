"""The gain factor, and its reduction by the vertical field, Coulomb scattering and source resistance."""

from models.base.physics import EPS_OXIDE, EPS_SILICON
from models.base.protocol import Parameter
from models.compiler.circuit import Names
from models.compiler.graph import Expr, exp, log
from models.compiler.smooth import grow, smooth_max
from models.ldsp.scaling import Geometry, family, terms
from models.ldsp.thermal import Temperature
from models.ldsp.threshold import halo_share

FIELD_UNIT = 1e8  # V/m, that is 1 MV/cm

PARAMETERS = [
    Parameter("uo", 0.04, "m²/V/s", "low-field mobility", 1e-4, 2, 0.3, True),
    Parameter("lvaro", 0, "m", "electrical minus drawn length", -5e-6, 5e-6, 1e-7),
    Parameter("lvarl", 0, "", "length term of lvar", -5, 5, 0.3),
    Parameter("lvarw", 0, "m", "width term of lvar", -2e-6, 2e-6, 5e-8),
    Parameter("wvaro", 0, "m", "electrical minus drawn width of a finger", -1e-5, 1e-5, 3e-7),
    Parameter("betw2", 0, "", "term of the gain factor in 1/W²", -2, 2, 0.05),
    Parameter("fbet1", 0, "", "loss of mobility in the halo", -5, 5, 0.3),
    Parameter("fbet1w", 0, "", "width term of fbet1", -5, 5, 0.2),
    Parameter("lp1", 1e-6, "m", "length of the halo's mobility loss", 2e-8, 3e-5, 0.4, True),
    *family(Parameter("stbet", 1.5, "", "temperature exponent of the mobility", -1, 4, 0.5), 0.2),
    *family(
        Parameter("mue", 0.7, "cm/MV", "mobility reduction by the field", 1e-3, 20, 0.3, True), 0.2, True
    ),
    Parameter("themuo", 1.5, "", "exponent of the mobility reduction", 0.3, 6, 0.5),
    *terms("themu", "", 0.2, ["l", "w"]),
    Parameter("stmueo", 0, "", "temperature exponent of mue", -4, 4, 0.7),
    Parameter("stthemuo", 0, "", "temperature exponent of themu", -3, 3, 0.5),
    Parameter("fetao", 0.5, "", "share of the inversion charge in the field", 0.05, 2, 0.15),
    Parameter("cso", 0, "", "Coulomb scattering", 0, 30, 0.5),
    *terms("cs", "", 0.3),
    Parameter("thecso", 2, "", "exponent of the Coulomb scattering", 0.5, 20, 1),
    Parameter("stcso", 0, "", "temperature exponent of cs", -5, 6, 1),
    *family(Parameter("xcor", 0, "1/V", "body-bias dependence of the mobility", -0.5, 0.5, 0.03), 0.02),
    Parameter("stxcoro", 0, "", "temperature exponent of xcor", -5, 5, 1),
    Parameter("rsw1", 0, "Ω·m", "source resistance times width", 0, 1, 5e-4),
    Parameter("rsgo", 0, "1/V", "gate-voltage dependence of rs", -1, 3, 0.2),
    Parameter("rsbo", 0, "1/V", "body-bias dependence of rs", -1, 1, 0.1),
    Parameter("strso", 0, "", "temperature exponent of rs", -5, 5, 1),
]


def offset_size(drawn: Expr, offset: Expr) -> Expr:
    """A size plus its offset, kept positive for sizes far below the fitted ones."""
    return drawn * smooth_max(1 + offset / drawn, 0.1, 0.01)


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    length = offset_size(p.l, p.lvaro * grow(p.lvarl * size.per_l) + p.lvarw * size.per_w)
    width = offset_size(p.w, p.nf * p.wvaro)
    halo = (p.fbet1 + p.fbet1w * size.per_w) * halo_share(p.l, p.lp1)
    cox = EPS_OXIDE / p.toxo
    return {
        "gain": p.uo * cox * width / length * grow(p.betw2 * size.per_w**2 - halo),
        "stbet": size.added("stbet"),
        "mue": size.scaled("mue") * cox / EPS_SILICON / FIELD_UNIT,
        "themu": p.themuo * grow(p.themul * size.per_l + p.themuw * size.per_w),
        "cs": size.scaled("cs"),
        "xcor": size.added("xcor"),
        "rs": p.rsw1 / width,
    }


def gain_factor(p: Names, t: Temperature) -> Expr:
    """Mobility times Cox W / L, in A/V²."""
    return p.gain * t.falling(p.stbet)


def reduction(p: Names, t: Temperature, inversion: Expr, depletion: Expr, vsb: Expr) -> Expr:
    """The factor by which the gain falls. The two charges are divided by Cox, so they are in volts."""
    log_field = log(p.mue * (depletion + p.fetao * inversion)) - p.stmueo * t.log_ratio
    roughness = exp(p.themu * t.falling(p.stthemuo) * log_field)
    coulomb = p.cs * exp(p.thecso * log(depletion / (depletion + inversion)) - p.stcso * t.log_ratio)
    resistance = p.rs * grow(p.rsbo * vsb - p.rsgo * inversion - p.strso * t.log_ratio)
    surface = (1 + roughness + coulomb) * grow(-p.xcor * t.falling(p.stxcoro) * vsb)
    return surface + gain_factor(p, t) * resistance * inversion
