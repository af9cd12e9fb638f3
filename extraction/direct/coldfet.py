"""Figures from S-parameters, per width: the "cold" ones at Vgs = Vds = 0, and Cgg with the channel on."""

import numpy as np

from extraction.data.dataset import Dataset
from extraction.data.groups import Mask
from extraction.data.kinds import Kind
from extraction.direct.characteristics import NO_BIAS
from models.base.protocol import Array, terminal_mask


def cold_figures(data: Dataset) -> dict[str, float]:
    """At low frequencies a cold transistor is three capacitors; at high ones its resistances show."""
    points, width = data.points, data.size("w") * data.size("m")
    two_port = data.of_kind([Kind.RF]) & (width > 0)
    cold = two_port & (np.abs(data.vgs) < NO_BIAS) & (np.abs(data.vds) < NO_BIAS)

    def element(high: str, low: str) -> Mask:
        return np.asarray((points.high == terminal_mask(high)) & (points.low == terminal_mask(low)))

    def capacitances(rows: Mask) -> Array:
        slow = rows & (points.freq <= np.quantile(points.freq[rows], 1 / 3))
        return np.asarray((data.measured["c"] / width)[slow])

    y11, y12, y22 = element("g", "dsb"), element("d", "g"), element("d", "gsb")
    if not all((cold & rows).any() for rows in (y11, y12, y22)):
        return {}
    cgg, cgd, cdd = (float(np.median(capacitances(cold & rows))) for rows in (y11, y12, y22))
    fast = cold & y11 & (points.freq >= np.quantile(points.freq[cold & y11], 2 / 3))
    admittance = data.measured["g"][fast] + 2j * np.pi * points.freq[fast] * data.measured["c"][fast]
    return {
        "cold_cgs": cgg - cgd,
        "cold_cgd": cgd,
        "cold_cds": cdd - cgd,
        "cold_rin": float(np.median((width[fast] / admittance).real)),
        "rf_cgg": float(np.quantile(capacitances(two_port & y11), 0.75)),
    }
