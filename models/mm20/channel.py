"""The channel, from the source to the inner drain: equations (2) to (5)."""

from dataclasses import dataclass

from models.base.physics import EPS_OXIDE
from models.base.protocol import Parameter
from models.compiler.circuit import Bias, Names
from models.compiler.graph import Expr, log, sqrt, where
from models.compiler.smooth import grow, magnitude, positive
from models.ldsp.channel import Ends, fermi_level
from models.ldsp.mobility import offset_size
from models.ldsp.scaling import Geometry, family, terms
from models.ldsp.surface import body_factor, inversion, inversion_potential, pinch_off, relative_doping
from models.ldsp.thermal import Temperature
from models.mm20.sheet import Flow, saturating

V1 = 1.0  # V, in the factor xi

PAPER = [
    Parameter("toxo", 15e-9, "m", "gate oxide thickness", 5e-10, 1e-6, 0.15, True),
    Parameter("vfbo", -0.9, "V", "flat-band voltage of the channel", -12, 12, 0.3),
    Parameter("nsubo", 1e23, "1/m³", "body doping at the source", 1e20, 1e25, 0.5, True),
    Parameter("uo", 0.04, "m²/V/s", "zero-field mobility of the channel", 1e-4, 2, 0.3, True),
    Parameter("theta1o", 0.05, "1/V", "mobility reduction by the gate", 0, 5, 0.1),
    Parameter("theta2", 0, "1/√V", "mobility reduction by the body", 0, 5, 0.2),
    Parameter("theta3", 0.2, "1/V", "velocity saturation of a channel 1 µm long", 1e-4, 50, 0.5, True),
    Parameter("aro", 0.05, "", "softness of the channel's saturation knee", 1e-3, 30, 0.7, True),
]
ADDED = [
    *terms("vfb", "V", 0.1),
    *terms("nsub", "", 0.3),
    *terms("theta1", "", 0.3),
    *terms("ar", "", 0.5),
    Parameter("lvaro", 0, "m", "electrical minus drawn length", -5e-6, 5e-6, 1e-7),
    Parameter("wvaro", 0, "m", "electrical minus drawn width of a finger", -1e-5, 1e-5, 3e-7),
    Parameter("dphibo", 0, "V", "offset of the inversion potential", -0.45, 2, 0.15),
    *family(Parameter("ct", 0.05, "", "widening of the subthreshold swing", 1e-3, 10, 0.7, True), 0.5, True),
    Parameter("cfo", 0, "", "barrier lowering and static feedback by the drain", 0, 0.5, 0.003),
    Parameter("cfl", 0, "", "term of cf in 1/L²", 0, 0.5, 0.003),
    Parameter("cfbo", 0, "1/V", "body-bias dependence of cf", -1, 3, 0.2),
    Parameter("alpl", 0.01, "", "length modulation of a channel 1 µm long", 0, 1, 0.02),
    Parameter("vpo", 0.3, "V", "voltage scale of the length modulation", 0.01, 100, 0.6, True),
    Parameter("stvfbo", 0, "V/K", "temperature slope of the flat band", -0.01, 0.01, 1e-3),
    Parameter("stbeto", 1.5, "", "temperature exponent of uo", -1, 4, 0.5),
    Parameter("sttheta1", 0, "", "temperature exponent of theta1", -4, 4, 0.7),
    Parameter("sttheta3", 1, "", "temperature exponent of theta3", -3, 5, 0.7),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    cox, doping = EPS_OXIDE / p.toxo, size.scaled("nsub")
    length, width = offset_size(p.l, p.lvaro), offset_size(p.w, p.nf * p.wvaro)
    per_length = size.per_l * p.l / length
    return {
        "gain": p.uo * cox * width / length,
        "gamma": body_factor(doping, cox),
        "doping": relative_doping(doping),
        "vfb": size.added("vfb"),
        **{name: size.scaled(name) for name in ("theta1", "ar", "ct")},
        "theta3": p.theta3 * per_length,
        "alp": p.alpl * per_length,
        "cf": p.cfo + p.cfl * per_length**2,
    }


@dataclass(frozen=True)
class Channel:
    """Charges are over Cox, so in volts. The low end is the source, unless `reversed`."""

    current: Expr  # A, from the inner drain to the source
    flow: Flow
    reversed: Expr
    xi: Expr
    low_end: Expr  # inversion charge
    high_end: Expr
    bulk: Expr  # depletion or accumulation charge at the low end


def channel(p: Names, t: Temperature, v: Bias) -> Channel:
    ends = Ends.of(v.g - v.s, v.di - v.s, v.s - v.b)
    onset = fermi_level(inversion_potential(p.doping, t), p.dphibo)
    inverted = fermi_level(onset, ends.even_vsb)

    # The surface potential and the inversion charge at the source. Added: DIBL and the swing.
    lowering = p.cf * magnitude(v.d - v.s, 0.1) * grow(p.cfbo * (v.s - v.b))
    phit = t.phit * (1 + p.ct)
    gate, body = (ends.vgb - p.vfb - p.stvfbo * t.above + lowering) / phit, p.gamma / sqrt(phit)
    pinch = pinch_off(gate, body)
    source = inversion(pinch, body, (inverted + ends.vsb - ends.even_vsb) / phit)
    vinv, potential = phit * source.charge, phit * (pinch - source.drop)
    xi = 1 + 0.5 * p.gamma / sqrt(V1 + positive(potential, 0.1))

    # (3), with the surface potentials of its last term taken at the onset of inversion
    by_body = p.theta2 * (sqrt(inverted) - sqrt(onset))
    reduction = p.theta1 * t.falling(p.sttheta1) * vinv + 0.1 + positive(0.9 + by_body, 0.01)

    # Added: weak inversion. With this padding (2) is unchanged far above threshold and at low voltage, and
    # far below threshold it saturates at the diffusion current, gain * phit * vinv.
    padded = vinv + 2 * xi * phit
    flow = saturating(padded, xi, p.theta3 * t.falling(p.sttheta3), ends.vds, p.ar)
    shortening = 1 + p.alp * log(1 + positive(ends.vds - flow.used, 0.01) / p.vpo)  # added
    current = p.gain * t.falling(p.stbeto) / reduction * flow.current * vinv / padded * shortening
    return Channel(
        where(ends.reversed, -current, current),
        flow,
        ends.reversed,
        xi,
        vinv,
        vinv * (1 - xi * flow.used / padded),
        phit * gate - potential - vinv,
    )
