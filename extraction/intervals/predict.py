"""Where 95 % of new readings should fall.

Three things add in squares: what the parameters leave open (J C Jᵀ), the misfit in that region, which grows
between the measured sizes and temperatures, and what the model may lack beyond the data.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from extraction.data.groups import Rows
from extraction.intervals.extent import CURRENT, coordinates, pairs, polarity_of
from extraction.intervals.misfit import misfit_at
from extraction.intervals.uncertainty import Spacing, Uncertainty
from models.base.protocol import Array, Model, Points, Values, terminal_mask

Z95 = 1.96
CHUNK = 3000  # rows whose slopes are held at a time; a power of two would be slow in the cache
WIDEST = 14.0  # in ln Id: a factor of a million says as much as any more would
SMALL_C = 0.02  # of Cgg; the error of a smaller capacitance does not shrink with it
USUAL_MISFIT = 0.05  # where there is no reading to judge it by
# What the model may lack at a distance of 1 beyond the data, as a half-width in the logarithm: a least part,
# and a multiple of its misfit within them. docs/trust.md says how they were chosen.
LEAST_DRIFT, DRIFT = 0.1, 8.0
DEPLETION = 1.0  # likewise, how far a drain capacitance may fall beyond the measured Vds, as at a field plate


@dataclass(frozen=True)
class Prediction:
    """Id (A) or C (F) at some points. The rest are 95 % half-widths, in that unit or as they say."""

    is_current: bool
    value: Array
    by_parameters: Array  # (points, independent combinations of the parameters)
    local: Array  # the misfit
    drift: tuple[Array, Array]  # of the logarithm beyond the data: downwards and upwards
    noise: float = 0.0

    @property
    def misfit(self) -> Array:
        """All that the parameters do not explain, to first order."""
        return np.asarray(np.hypot(self.local, self.value * np.maximum(*self.drift)))

    def bounds(self) -> tuple[Array, Array]:
        size = np.maximum(np.abs(self.value), 1e-100)
        share = np.sqrt(np.einsum("ij,ij->i", self.by_parameters, self.by_parameters) + self.local**2) / size
        down, up = (np.exp(np.minimum(np.hypot(share, drift), WIDEST)) for drift in self.drift)
        if self.is_current:  # in ln Id, so that only noise can change its sign
            inner, outer = np.minimum(size - self.noise, (size - self.noise) / down), size * up + self.noise
        else:  # capacitances add up, and only their misfit can change their sign
            inner = np.minimum(size / down, size - self.local)
            outer = size * (1 + np.hypot(share, np.expm1(np.minimum(self.drift[1], WIDEST))))
        return np.where(self.value < 0, -outer, inner), np.where(self.value < 0, -inner, outer)

    def of_sum(self, weights: Array) -> tuple[Array, float]:
        """`by_parameters` and `misfit` of the sum of weights × values. A misfit does not average out."""
        return weights @ self.by_parameters, float(np.abs(weights) @ self.misfit)


@dataclass(frozen=True)
class Predictor:
    model: Model
    values: Values
    known: Uncertainty

    def intervals(self, points: Points, answers: Mapping[str, Array] | None = None) -> dict[str, Array]:
        """`id_low` and `id_high` on DC rows, and `c_low` and `c_high` on the others; else NaN.

        `answers` are the card's at these points, if they are at hand.
        """
        found = {
            f"{name}_{end}": np.full(len(points), np.nan) for name in ("id", "c") for end in ("low", "high")
        }
        for name, rows in _chunks(points):
            predicted = self.predict(points.take(rows), answers[name][rows] if answers else None)
            found[f"{name}_low"][rows], found[f"{name}_high"][rows] = predicted.bounds()
        return found

    def predict(self, points: Points, value: Array | None = None) -> Prediction:
        """For a few thousand points at most, which are all DC or all small-signal."""
        column = "c" if points.high.any() else CURRENT
        evaluate, known = self.model.bind(points), self.known
        # An outside model may answer otherwise once a parameter is given, as it must be for its slope.
        if value is None:
            value = evaluate(self.values, (), (column,)).answers[column]
        slopes = evaluate(self.values, known.names, (column,)).slopes.get(column, np.zeros((len(points), 0)))
        slopes[~np.isfinite(slopes)] = 0.0
        by_parameters = slopes @ (Z95 * known.matrix)
        local = USUAL_MISFIT * np.abs(value)
        if misfit := known.misfits.get(column):
            at = coordinates(points, self.values)
            scale, level = scale_and_level(self.model, self.values, known.fully_on, points, value)
            vds = polarity_of(self.values) * at["vds"]
            for terminals, rows in pairs(points):
                if terminals in misfit.bands:
                    local[rows] = scale[rows] * misfit_at(misfit.bands[terminals], vds[rows], level[rows])
            local = np.hypot(local, misfit.scatter * value)
            sizes, temperatures = places(at)
            # Another size is another device, whose scatter shows at once. Between temperatures, the error of
            # a smooth law grows with the square of the distance.
            new_size, new_temperature = (
                _apart(misfit.sizes, sizes),
                _apart(misfit.temperatures, temperatures) ** 4,
            )
            added = new_size * (misfit.sizes.growth**2 - 1) + new_temperature * (
                misfit.temperatures.growth**2 - 1
            )
            local *= np.sqrt(1 + added)
            shares, share_of = np.unique(np.round(new_size, 3), return_inverse=True)
            by_parameters *= np.sqrt(1 + np.outer(shares, np.square(known.at_new_sizes) - 1))[share_of]
        noise = known.noise * (column == CURRENT)
        return Prediction(column == CURRENT, value, by_parameters, local, self._drift(column, points), noise)

    def _drift(self, column: str, points: Points) -> tuple[Array, Array]:
        beyond, none = self.known.extent.distances(points, self.values), np.zeros(len(points))
        unmeasured, found = self.known.guess * beyond.pop(column, none), self.known.misfits.get(column)
        rate = LEAST_DRIFT + DRIFT * (found.smooth if found else 0.0)
        up = np.hypot(rate * np.linalg.norm([none, *beyond.values()], axis=0), unmeasured)
        drain = terminal_mask("d")
        of_drain = (points.high == drain) | ((points.high > 0) & (points.low == drain))
        return np.hypot(up, DEPLETION * of_drain * beyond.get("vd", none)), up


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


def _apart(spacing: Spacing, asked: Array) -> Array:
    """From 0 at a measured place to 1 as far from one as they lie from each other."""
    nearest = np.full(len(asked), np.inf)
    for place in spacing.places:
        np.minimum(nearest, ((asked - place) ** 2).sum(axis=1), out=nearest)
    return np.asarray(np.minimum(np.sqrt(nearest) / spacing.step, 1.0))


def _chunks(points: Points) -> Iterator[tuple[str, Rows]]:
    for name, chosen in ((CURRENT, points.high == 0), ("c", points.high > 0)):
        rows = np.flatnonzero(chosen)
        for start in range(0, len(rows), CHUNK):
            yield name, rows[start : start + CHUNK]
