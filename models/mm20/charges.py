"""Added: terminal charges. The paper has only the currents, and these follow from its charge densities."""

from models.base.physics import EPS_OXIDE
from models.base.protocol import Parameter
from models.compiler.circuit import Bias, Branch, Names
from models.compiler.graph import Expr, where
from models.ldsp.mobility import offset_size
from models.ldsp.scaling import Geometry
from models.mm20.channel import Channel
from models.mm20.drift import surface_charge

PARAMETERS = [
    Parameter("dlq", 0, "m", "length offset for charge", -5e-6, 5e-6, 1.5e-7),
    Parameter("facov", 1, "", "share of lgdov that holds charge", 0.01, 10, 0.3, True),
    Parameter("cfrw", 0, "F/m", "gate-source overlap and fringe capacitance per width", 0, 1e-7, 1e-10),
    Parameter("cfrdw", 0, "F/m", "gate-drain fringe capacitance per width", 0, 1e-7, 1e-10),
]


def scale(p: Names, size: Geometry) -> dict[str, Expr]:
    gate = EPS_OXIDE / p.toxo * p.w * offset_size(p.l, p.dlq)
    return {"cgate": gate, "cfr": p.cfrw * p.w, "cfrd": p.cfrdw * p.w}


def charges(p: Names, v: Bias, channel: Channel) -> list[Branch]:
    """The inversion charge falls linearly with the potential, and is split as Ward and Dutton do."""
    middle, fall = 0.5 * (channel.low_end + channel.high_end), channel.low_end - channel.high_end
    tilt = fall / (middle + 0.03)  # about a thermal voltage: diffusion
    electrons = middle + fall * tilt / 12
    at_high_end = 0.5 * middle - fall / 12 * (1 - tilt / 2 - tilt**2 / 20)
    at_drain = where(channel.reversed, electrons - at_high_end, at_high_end)
    bulk = channel.bulk + (channel.low_end - electrons) * (1 - 1 / channel.xi)
    return [
        Branch("gate_source", "g", "s", p.cgate * (electrons - at_drain) + p.cfr * (v.g - v.s)),
        Branch(
            "gate_drift", "g", "di", p.cgate * at_drain + p.facov * p.cdrift * surface_charge(p, v.g - v.di)
        ),
        Branch("gate_drain", "g", "d", p.cfrd * (v.g - v.d)),
        Branch("gate_bulk", "g", "b", p.cgate * bulk),
    ]
