"""Where 95 % of new readings should fall.

Three things add in squares: what the parameters leave open (J C Jᵀ), the misfit in that region, which grows
between the measured sizes and temperatures, and what the model may lack beyond the data.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from extraction.data.groups import Rows
from extraction.intervals.extent import CURRENT, coordinates, pairs, polarity_of
from extraction.intervals.misfit import misfit_at
from extraction.intervals.uncertainty import Spacing, Uncertainty
from models.base.protocol import Array, Model, Points, Values

Z95 = 1.96
CHUNK = 8192  # rows whose slopes are held at a time
WIDEST = 14.0  # in ln Id: a factor of a million says as much as any more would
SMALL_C = 0.02  # of Cgg; the error of a smaller capacitance does not shrink with it
UNMEASURED = 0.2  # the relative misfit of what has no reading to judge it by
# What the model may lack at a distance of 1 beyond the data, as a relative half-width: a least part, and a
# multiple of its misfit within them. docs/trust.md says how they were chosen.
LEAST_DRIFT, DRIFT = 0.02, 8.0


@dataclass(frozen=True)
class Prediction:
    """Id (A) or C (F) at some points, with 95 % half-widths in the same unit, to first order."""

    is_current: bool
    value: Array
    by_parameters: Array  # (points, independent combinations of the parameters)
    misfit: Array
    noise: float = 0.0

    def bounds(self) -> tuple[Array, Array]:
        size, spread = np.abs(self.value), np.hypot(np.linalg.norm(self.by_parameters, axis=1), self.misfit)
        if self.is_current:  # in ln Id, so that only noise can change its sign
            factor = np.exp(np.minimum(spread / np.maximum(size, 1e-300), WIDEST))
            inner = np.minimum(size - self.noise, (size - self.noise) / factor)
            outer = size * factor + self.noise
        else:  # capacitances add up, and no parameter makes one of them negative
            inner, outer = np.maximum(size - spread, np.minimum(size - self.misfit, 0.0)), size + spread
        return np.where(self.value < 0, -outer, inner), np.where(self.value < 0, -inner, outer)

    def of_sum(self, weights: Array) -> tuple[Array, float]:
        """`by_parameters` and `misfit` of the sum of weights × values. A misfit does not average out."""
        return weights @ self.by_parameters, float(np.abs(weights) @ self.misfit)


@dataclass(frozen=True)
class Predictor:
    model: Model
    values: Values
    known: Uncertainty

    def intervals(self, points: Points) -> dict[str, Array]:
        """`id_low` and `id_high` on DC rows, and `c_low` and `c_high` on the others; else NaN."""
        found = {
            f"{name}_{end}": np.full(len(points), np.nan) for name in ("id", "c") for end in ("low", "high")
        }
        for name, rows in _chunks(points):
            found[f"{name}_low"][rows], found[f"{name}_high"][rows] = self.predict(points.take(rows)).bounds()
        return found

    def predict(self, points: Points) -> Prediction:
        """For a few thousand points at most, which are all DC or all small-signal."""
        column = "c" if points.high.any() else CURRENT
        response = self.model.bind(points)(self.values, self.known.names, (column,))
        value, slopes = response.answers[column], response.slopes.get(column, np.zeros((len(points), 0)))
        by_parameters = np.nan_to_num(slopes, posinf=0.0, neginf=0.0) @ (Z95 * self.known.matrix)
        scale, level = scale_and_level(self.model, self.values, self.known.fully_on, points, value)
        misfit = scale * self._relative_misfit(column, points, level)
        return Prediction(
            column == CURRENT, value, by_parameters, misfit, self.known.noise * (column == CURRENT)
        )

    def _relative_misfit(self, column: str, points: Points, level: Array) -> Array:
        misfit, smooth = np.full(len(points), UNMEASURED), 0.0
        if found := self.known.misfits.get(column):
            at, smooth = coordinates(points, self.values), found.smooth
            vds = polarity_of(self.values) * at["vds"]
            for terminals, rows in pairs(points):
                # A pair of terminals that was not measured is taken to be as poor as the poorest that was.
                like = [found.bands[terminals]] if terminals in found.bands else found.bands.values()
                misfit[rows] = np.max([misfit_at(bands, vds[rows], level[rows]) for bands in like], axis=0)
            sizes, temperatures = places(at)
            misfit *= np.sqrt(1 + _added(found.sizes, sizes) + _added(found.temperatures, temperatures))
        beyond = np.linalg.norm(list(self.known.extent.distances(points, self.values).values()), axis=0)
        return np.asarray(np.hypot(misfit, beyond * (LEAST_DRIFT + DRIFT * smooth)))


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
    return scale, np.log10(np.fmax(scale / full, 1e-30))


def places(at: dict[str, Array]) -> tuple[Array, Array]:
    """Each point's sizes and its temperature, in the units of a distance."""
    sizes = np.column_stack([at[name] for name in ("finger", "l", "ldrift")])
    return np.log(np.fmax(sizes, 1e-9)), at["temp"][:, None] / 100


def _added(spacing: Spacing, asked: Array) -> Array:
    """The variance that the distance from the nearest measured place adds, over that of the misfit."""
    nearest = np.full(len(asked), np.inf)
    for place in spacing.places:
        np.minimum(nearest, ((asked - place) ** 2).sum(axis=1), out=nearest)
    return np.asarray((spacing.growth**2 - 1) * np.minimum(np.sqrt(nearest) / spacing.step, 1.0))


def _chunks(points: Points) -> Iterator[tuple[str, Rows]]:
    for name, chosen in ((CURRENT, points.high == 0), ("c", points.high > 0)):
        rows = np.flatnonzero(chosen)
        for start in range(0, len(rows), CHUNK):
            yield name, rows[start : start + CHUNK]
