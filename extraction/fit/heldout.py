"""What the residuals of some rows would be had the fit not seen them. A small solve, not a refit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from extraction.data.groups import Codes, Mask
from extraction.fit.objective import Objective
from extraction.fit.solver import stakes
from extraction.fit.variables import Variables
from extraction.flow.steps import Effort
from models.base.protocol import Array, Values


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
        for part in objective.slopes(values, variables.names, weights):
            matrix[part.places] = part.matrix
        matrix *= variables.rates(x)
        on_bound = (x <= variables.low + 1e-6) | (x >= variables.high - 1e-6)
        prior = stakes(objective, np.nan_to_num(weights * residuals), effort)[0]
        return cls(
            objective, residuals, weights, np.clip(matrix, -1e50, 1e50, out=matrix), x, on_bound, prior
        )

    @property
    def weighted(self) -> Array:
        return np.nan_to_num(self.weights * self.residuals)

    @cached_property
    def _normal_equations(self) -> tuple[Array, Array]:
        normal = self.matrix.T @ self.matrix
        prior = max(self.prior, 1e-12 * normal.max(initial=0.0))  # above the rounding of a difference
        return normal + prior * np.eye(len(normal)), self.weighted @ self.matrix + prior * self.x

    def foreseen(self, rows: Mask, more: Array, slopes: Array) -> Array:
        """The residuals in `rows` after a fit without them, and with `more` weighted ones in their place."""
        (normal, gradient), part, free = self._normal_equations, self.matrix[rows], ~self.on_bound
        normal = normal - part.T @ part + slopes.T @ slopes
        gradient = gradient - self.weighted[rows] @ part + more @ slopes
        change = part[:, free] @ np.linalg.solve(normal[np.ix_(free, free)], -gradient[free])
        weights = self.weights[rows]
        return self.residuals[rows] + np.divide(change, weights, out=change, where=weights > 0)

    def held_out(self, groups: Codes, free: Mask) -> Array:
        """Each residual as it would be had the `free` variables been fitted without its group.

        `groups` has a code for each row of the data.
        """
        free = free & ~self.on_bound
        matrix, weighted, of_residual = self.matrix[:, free], self.weighted, groups[self.objective.row]
        normal = matrix.T @ matrix
        prior = max(self.prior, 1e-12 * normal.max(initial=0.0))  # above the rounding of a difference
        normal += prior * np.eye(len(normal))
        gradient = weighted @ matrix + prior * self.x[free]
        # The values are not quite the best for just these rows. What all of them would change is taken off.
        with_all = np.linalg.solve(normal, gradient)
        change = np.zeros(len(weighted))
        for group in np.unique(of_residual):
            rows = of_residual == group
            part = matrix[rows]
            without = np.linalg.solve(normal - part.T @ part, gradient - weighted[rows] @ part)
            change[rows] = part @ (with_all - without)
        return self.residuals + np.divide(change, self.weights, out=change, where=self.weights > 0)
