"""Where 95 % of new readings should fall.

Three things add in squares: what the parameters leave open (J C Jᵀ), the misfit in that region, which grows
between the measured sizes and temperatures, and what the model may lack beyond the data.
"""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from extraction.data.groups import Rows
from extraction.intervals.extent import CURRENT, coordinates, pairs, polarity_of
from extraction.intervals.misfit import misfit_at, places, scale_and_level
from extraction.intervals.uncertainty import Uncertainty
from models.base.blas import one_blas_thread
from models.base.parallel import thread_count
from models.base.protocol import Array, Model, Points, Values, terminal_mask
from models.compiler.model import CompiledModel

Z95 = 1.96
CHUNK = 3000  # rows whose slopes are held at a time; a power of two would be slow in the cache
WIDEST = 14.0  # in ln Id: a factor of a million says as much as any more would
TURN_ON = (-1.5, 0.0)  # levels between which a current turns from exponential to a power
USUAL_MISFIT = 0.05  # where there is no reading to judge it by
# What the model may lack at a distance of 1 beyond the data, as a half-width in the logarithm: a least part,
# and a multiple of its misfit within them. docs/trust.md says how they were chosen.
LEAST_DRIFT, DRIFT = 0.1, 8.0
DEPLETION = 1.0  # likewise, how far a drain capacitance may fall beyond the measured Vds, as at a field plate
PER_DECADE = 0.7  # and what Id may be off by for each decade below the least that was read


@dataclass(frozen=True)
class Prediction:
    """Id (A) or C (F) at some points. The rest are 95 % half-widths, in that unit or as they say."""

    is_current: bool
    value: Array
    by_parameters: Array  # (points, independent combinations of the parameters)
    local: Array  # the misfit
    drift: tuple[Array, Array]  # of the logarithm beyond the data: downwards and upwards
    noise: float = 0.0
    exponential: Array | float = 0.0  # 1 for a current below threshold, and 0 above it

    @property
    def misfit(self) -> Array:
        """All that the parameters do not explain, to first order."""
        return np.asarray(np.hypot(self.local, self.value * np.maximum(*self.drift)))

    def bounds(self) -> tuple[Array, Array]:
        size = np.maximum(np.abs(self.value), 1e-100)
        share = np.sqrt(np.einsum("ij,ij->i", self.by_parameters, self.by_parameters) + self.local**2) / size
        # Above threshold a current is about the square of what is uncertain, and not its exponential.
        logarithm = self.exponential * share + (1 - self.exponential) * 2 * np.log1p(share / 2)
        down, up = (np.exp(np.minimum(np.hypot(logarithm, drift), WIDEST)) for drift in self.drift)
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

        def fill(chunk: tuple[str, Rows]) -> None:
            name, rows = chunk
            predicted = self.predict(points.take(rows), answers[name][rows] if answers else None)
            found[f"{name}_low"][rows], found[f"{name}_high"][rows] = predicted.bounds()

        # A second thread works while the first is in Python. Only our own models are known to allow that.
        in_pairs = isinstance(self.model, CompiledModel) and thread_count() > 1
        with one_blas_thread(), ThreadPoolExecutor(2) as pool:
            list((pool.map if in_pairs else map)(fill, _chunks(points)))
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
        local, level = USUAL_MISFIT * np.abs(value), np.zeros(len(points))
        if misfit := known.misfits.get(column):
            at = coordinates(points, self.values)
            scale, level = scale_and_level(self.model, self.values, known.fully_on, points, value)
            vds, (sizes, temperatures) = polarity_of(self.values) * at["vds"], places(at)
            for terminals, rows in pairs(points):
                if terminals in misfit.bands:
                    local[rows] = scale[rows] * misfit_at(misfit.bands[terminals], vds[rows], level[rows])
            new_size, new_temperature = misfit.sizes.apart(sizes), misfit.temperatures.apart(temperatures)
            local = np.hypot(local, misfit.scatter * value) * misfit.growth(new_size, new_temperature)
            shares, share_of = np.unique(np.round(new_size, 3), return_inverse=True)
            by_parameters *= np.sqrt(1 + np.outer(shares, np.square(known.at_new_sizes) - 1))[share_of]
        down, up = self._drift(column, points)
        if column == CURRENT:
            up = np.hypot(up, PER_DECADE * np.maximum((misfit.lowest if misfit else 0.0) - level, 0.0))
            exponential = np.interp(level, TURN_ON, (1.0, 0.0)) if misfit else 1.0
            return Prediction(True, value, by_parameters, local, (up, up), known.noise, exponential)
        return Prediction(False, value, by_parameters, local, (down, up))

    def _drift(self, column: str, points: Points) -> tuple[Array, Array]:
        """Downwards and upwards."""
        beyond, none = self.known.extent.distances(points, self.values), np.zeros(len(points))
        unmeasured, found = self.known.guess * beyond.pop(column, none), self.known.misfits.get(column)
        rate = LEAST_DRIFT + DRIFT * (found.smooth if found else 0.0)
        up = np.hypot(rate * np.linalg.norm([none, *beyond.values()], axis=0), unmeasured)
        drain = terminal_mask("d")
        of_drain = (points.high == drain) | (points.low == drain)
        return np.hypot(up, DEPLETION * of_drain * beyond.get("vd", none)), up


def _chunks(points: Points) -> Iterator[tuple[str, Rows]]:
    for name, chosen in ((CURRENT, points.high == 0), ("c", points.high > 0)):
        rows = np.flatnonzero(chosen)
        for start in range(0, len(rows), CHUNK):
            yield name, rows[start : start + CHUNK]
