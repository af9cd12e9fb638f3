"""What the residuals of some rows would be had the fit not seen them. A small solve, not a refit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from extraction.data.groups import Mask
from extraction.fit.bows import Bows
from extraction.fit.objective import Objective
from extraction.fit.solver import bow_stake, stakes
from extraction.fit.variables import Variables
from extraction.flow.steps import Effort
from models.base.protocol import Array, Values

Terms = tuple[Array, Array]  # weighted residuals, and their slopes


@dataclass(frozen=True)
class Linearised:
    """An objective near some values. Arrays have an entry for each residual, or for each variable."""

    objective: Objective
    residuals: Array  # in each target's unit; NaN where the model has no solution
    weights: Array  # the robust ones
    matrix: Array  # slopes of the weighted residuals, per spread
    x: Array  # spreads from the start values
    on_bound: Mask
    prior: float  # what a move of one spread adds to the misfit

    @classmethod
    def of(cls, objective: Objective, variables: Variables, values: Values, effort: Effort) -> "Linearised":
        x, residuals = variables.of(values), objective.residuals(values)
        weights = objective.robust_weights(residuals, effort.outliers)
        matrix = np.zeros((len(residuals), len(x)))
        for part in objective.slopes(values, variables.names, weights) if len(x) else ():
            matrix[part.places] = part.matrix
        matrix *= variables.rates(x)
        on_bound = variables.on_bound(x)
        prior = stakes(objective, np.nan_to_num(weights * residuals), effort)[0]
        return cls(
            objective, residuals, weights, np.clip(matrix, -1e50, 1e50, out=matrix), x, on_bound, prior
        )

    @cached_property
    def weighted(self) -> Array:
        return np.nan_to_num(self.weights * self.residuals)

    @cached_property
    def normal(self) -> Array:
        return np.asarray(self.matrix.T @ self.matrix)

    def after_fit(self, free: Mask, without: Mask, more: Sequence[Terms] = ()) -> Array:
        """The move of each variable (spreads) in a fit of the `free` ones that lacks some residuals."""
        part, free = self.matrix[without], free & ~self.on_bound
        # The prior must stay above the rounding of a difference.
        normal = self.normal - part.T @ part + np.diag(self.prior + 1e-12 * np.diag(self.normal))
        gradient = self._gradient - self.weighted[without] @ part
        for weighted, slopes in more:
            normal, gradient = normal + slopes.T @ slopes, gradient + weighted @ slopes
        move = np.zeros(len(free))
        move[free] = np.linalg.solve(normal[np.ix_(free, free)], -gradient[free])
        return move

    def moved(self, rows: Mask, move: Array) -> Array:
        """The residuals in `rows` after a move."""
        change, weights = self.matrix[rows] @ move, self.weights[rows]
        return self.residuals[rows] + np.divide(change, weights, out=change, where=weights > 0)

    @cached_property
    def _gradient(self) -> Array:
        return np.asarray(self.weighted @ self.matrix + self.prior * self.x)


class NearBows:
    """The prior against bows, at the same values and by the same variables as `near`."""

    def __init__(self, bows: Bows, near: Linearised, variables: Variables, values: Values) -> None:
        self.bows, self._rows = bows, near.objective.row
        self._bowed, self._stake = bows.residuals(values), bow_stake(near.objective, near.weighted)
        self._slopes = bows.slopes(values, variables.names) * variables.rates(near.x)

    def terms(self, weight: float, without: Mask | None = None) -> Terms:
        """At a step's `weight`. A size counts as unmeasured if all its residuals are in `without`."""
        sizes = self.bows.size_of[self._rows]
        gone = np.setdiff1d(sizes[without], sizes[~without]) if without is not None else ()
        weights = np.sqrt(weight * self._stake) * self.bows.weights(self._bowed, max(gone, default=-1))
        return np.nan_to_num(weights * self._bowed), weights[:, None] * self._slopes
