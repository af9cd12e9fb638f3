"""How far the readings lay from the card, by region: the model's misfit and the noise.

A region is a band of Vds and a level. The level is the answer over that of the same device when fully on,
so it tells the turn-on from the on-state whatever the size, threshold and temperature.
"""

from dataclasses import dataclass

import numpy as np

from extraction.data.kinds import LINEAR_VDS
from models.base.protocol import Array

COVERED = 0.95
FEWEST, MOST_LEVELS = 20, 16  # readings for one level, and levels in a band


@dataclass(frozen=True)
class Band:
    """Around `vds` (V, with the sign of n-type), 95 % of the errors at each level lay within `errors`."""

    vds: float
    levels: tuple[float, ...]
    errors: tuple[float, ...]


def bands_of(vds: Array, levels: Array, errors: Array) -> tuple[Band, ...]:
    """For the third quadrant, the linear region, and the lower and upper Vds beyond it."""
    edges = np.array([-0.01, LINEAR_VDS, max(np.sqrt(2 * max(vds.max(), 0.0)), LINEAR_VDS)])
    band = np.searchsorted(edges, vds)
    counts = np.bincount(band)
    bands = []
    for code in np.flatnonzero(counts >= min(FEWEST // 2, counts.max())):
        rows = np.flatnonzero(band == code)
        parts = np.array_split(rows[np.argsort(levels[rows])], np.clip(len(rows) // FEWEST, 1, MOST_LEVELS))
        middles = tuple(float(np.median(levels[part])) for part in parts)
        # By this method a new reading falls within the quantile with just that chance, however few there are.
        sizes = tuple(float(np.quantile(np.abs(errors[part]), COVERED, method="weibull")) for part in parts)
        bands.append(Band(float(np.median(vds[rows])), middles, sizes))
    return tuple(bands)


def misfit_at(bands: tuple[Band, ...], vds: Array, levels: Array) -> Array:
    """Interpolated between the levels and the bands, and constant beyond them."""
    centres, total = np.arcsinh([band.vds for band in bands]), np.zeros(len(vds))
    for band, is_it in zip(bands, np.eye(len(bands)), strict=True):
        share = np.interp(np.arcsinh(vds), centres, is_it)
        total += share * np.interp(levels, band.levels, band.errors)
    return total
