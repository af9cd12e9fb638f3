"""How far the readings lay from the card, by region: the model's misfit and the noise.

A region is a band of Vds and a level. The level is the answer over that of the same device when fully on,
so it tells the turn-on from the on-state whatever the size, threshold and temperature.
"""

from dataclasses import dataclass

import numpy as np

from extraction.data.kinds import LINEAR_VDS
from extraction.intervals.extent import CURRENT
from models.base.protocol import Array, Model, Points, Values

COVERED = 0.95
FEWEST, MOST_LEVELS = 20, 16  # readings for one level, and levels in a band
SMALL_C = 0.02  # of Cgg; the error of a smaller capacitance does not shrink with it


@dataclass(frozen=True)
class Band:
    """Around `vds` (V, with the sign of n-type), 95 % of the errors at each level lay within `errors`."""

    vds: float
    levels: tuple[float, ...]
    errors: tuple[float, ...]


@dataclass(frozen=True)
class Spacing:
    """How much worse the card is away from the measured sizes or temperatures.

    `places` are those measured, in the units of a distance. `step` away from the nearest, the misfit is
    `growth` times as large, as it was on those that were left out in turn.
    """

    places: tuple[tuple[float, ...], ...]
    step: float
    growth: float

    def apart(self, asked: Array) -> Array:
        """From 0 at a measured place to 1 as far from one as they lie from each other."""
        nearest = np.full(len(asked), np.inf)
        for place in self.places:
            np.minimum(nearest, ((asked - place) ** 2).sum(axis=1), out=nearest)
        return np.asarray(np.minimum(np.sqrt(nearest) / self.step, 1.0))


@dataclass(frozen=True)
class Misfit:
    """Of the currents or of the capacitances."""

    bands: dict[str, tuple[Band, ...]]  # by pair of terminals; "" for Id
    lowest: float  # the least level that was read above the noise
    scatter: float  # the relative half-width of what a whole device is off by; the bands are without it
    smooth: float  # the relative error that is no noise, as a root mean square
    sizes: Spacing
    temperatures: Spacing

    def growth(self, new_size: Array, new_temperature: Array) -> Array:
        """The factor on the misfit at points that lie so far `apart` from the measured ones."""
        # Another size is another device, whose scatter shows at once. Between temperatures, the error of a
        # smooth law grows with the square of the distance.
        by_size = (self.sizes.growth**2 - 1) * new_size
        by_temperature = (self.temperatures.growth**2 - 1) * new_temperature**4
        return np.asarray(np.sqrt(1 + by_size + by_temperature))


def scale_and_level(
    model: Model, values: Values, fully_on: tuple[float, float, float], points: Points, answer: Array
) -> tuple[Array, Array]:
    """What the misfit of each answer is a share of, and its decades over Id or Cgg when fully on."""
    is_current, (vgs, vds, temp) = not points.high.any(), fully_on
    stated = np.column_stack([np.zeros(len(points)), *points.sizes.values()])
    distinct, device = np.unique(np.nan_to_num(stated, nan=-1.0), axis=0, return_inverse=True)
    sizes = dict(zip(points.sizes, np.where(distinct < 0, np.nan, distinct).T[1:], strict=True))
    gate = np.full(len(distinct), vgs)
    if is_current:
        column, on = CURRENT, Points.of(sizes, vg=gate, vd=vds, temp=temp)
    else:
        column, on = "c", Points.of(sizes, vg=gate, temp=temp, high="g", low="dsb")
    full = np.fmax(np.abs(model.bind(on)(values, (), (column,)).answers[column]), 1e-30)[device.ravel()]
    scale = np.abs(answer) + (0.0 if is_current else SMALL_C * full)
    if is_current:  # a small Vds is no weak channel
        full = full * np.clip(np.abs((points.vd - points.vs) / vds), 1e-9, 1.0)
    return scale, np.log10(np.fmax(scale / full, 1e-30))


def places(at: dict[str, Array]) -> tuple[Array, Array]:
    """Each point's sizes as the laws of scaling see them (1 µm / W, 1 µm / L, drift length), and °C / 100."""
    width, length, drift = (np.fmax(at[name], 1e-9) / 1e-6 for name in ("finger", "l", "ldrift"))
    return np.column_stack([1 / width, 1 / length, np.log(drift)]), at["temp"][:, None] / 100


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
