"""Bounded trust-region least squares on the normal equations, which do not grow with the points.

It minimises misfit + prior × |x|², with x in spreads from the start values. The prior is in proportion to
what the model leaves unexplained: it pulls firmly while the fit is poor, and hardly at all when it is good.
So is the cost of bows between the measured sizes, if a step asks for it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from extraction.data.groups import Rows
from extraction.fit.bows import Bows
from extraction.fit.objective import Objective
from extraction.fit.variables import Variables
from extraction.flow.steps import Effort
from models.base.errors import LdmosError
from models.base.protocol import Array, Values

PERFECT = 1e-8  # a misfit that counts as none
FIRST_RADIUS, WIDEST_RADIUS, NARROWEST_RADIUS = 1.0, 8.0, 1e-7  # spreads
MOST_TRIALS = 8  # in one iteration
NEAR_BOUND = 1e-4  # spreads
CORRECTIONS = 2  # of one trial
MOST_KEPT = 25_000_000  # numbers of the Jacobian (200 MB); a larger one goes without corrections


class Unsolved(LdmosError):
    """The model fails on too many points for a fit to begin."""


@dataclass(frozen=True)
class Point:
    x: Array
    values: dict[str, float]
    residuals: Array
    bows: Array


def stakes(objective: Objective, weighted: Array, effort: Effort) -> tuple[float, float]:
    """What a move of one spread adds to the misfit, and the least gain that is worth an iteration.

    Both are the flow's shares of the smooth part of the misfit. Noise is no sign of a poor fit, and counts
    only as statistics has it: by one reading's part of it.
    """
    misfit = float(weighted @ weighted) + PERFECT
    smooth, one_reading = misfit * objective.smooth_share(weighted), misfit / len(objective.rows)
    prior = min(effort.prior_weight * smooth + one_reading, max(effort.prior_weight, 1e-9) * misfit)
    return prior, min(effort.tolerance * smooth + one_reading, effort.tolerance * misfit)


def bow_stake(objective: Objective, weighted: Array) -> float:
    """What usual bows at every unmeasured size add to the misfit, at a weight of 1: its smooth part."""
    return float(weighted @ weighted) * objective.smooth_share(weighted)


def descend(
    objective: Objective,
    variables: Variables,
    values: Values,
    effort: Effort,
    bows: Bows | None = None,
    bow_weight: float = 0.0,
) -> Iterator[Point]:
    """The starting point, and then each better one."""

    def at(x: Array) -> Point:
        moved = {**values, **variables.values(x)}
        return Point(x, moved, objective.residuals(moved), bows.residuals(moved) if bows else np.zeros(0))

    point = at(variables.of(values))
    if (unsolved := np.isnan(point.residuals).mean()) > 0.5:
        raise Unsolved(f"the model has no solution at {unsolved:.0%} of the points")
    yield point
    radius, slow, pinned = FIRST_RADIUS, 0, False
    for _ in range(effort.iterations):
        local = _Quadratic(objective, variables, point, effort, bows, bow_weight, pinned)
        enough = local.enough
        if local.promise(local.step(local.damping(WIDEST_RADIUS))) < 0.3 * enough:
            return
        for _ in range(MOST_TRIALS):
            trial, quality = local.attempt(radius, at)
            length = float(np.linalg.norm(trial.x - point.x))
            if quality < 0.25:
                radius = (0.5 if quality > 0 else 0.25) * min(radius, length)
            elif quality > 0.6:
                radius = min(max(radius, 2 * length), WIDEST_RADIUS)
            if quality > 0 or radius < NARROWEST_RADIUS:
                break
        if not quality > 0:
            if pinned:
                return
            # An effect that is off may meet a cliff that no slope shows. The others can go on without it.
            radius, pinned = FIRST_RADIUS, True
            continue
        gain, point = local.cost - local.cost_of(trial), trial
        del local  # its Jacobian goes before the next is made
        yield point
        # One small gain may come from a radius that has just shrunk; two in a row are the end.
        slow = slow + 1 if gain < enough else 0
        if slow == 2:
            return


class _Quadratic:
    """The Gauss-Newton model of the cost about one point, with that point's robust weights."""

    def __init__(
        self,
        objective: Objective,
        variables: Variables,
        point: Point,
        effort: Effort,
        bows: Bows | None,
        bow_weight: float,
        pinned: bool,
    ) -> None:
        self.point = point
        self.weights = objective.robust_weights(point.residuals, effort.outliers)
        of_data = np.where(self.weights > 0, self.weights * point.residuals, 0.0)
        self.prior, self.enough = stakes(objective, of_data, effort)
        if bows:
            of_bows = np.sqrt(bow_weight * bow_stake(objective, of_data)) * bows.weights(point.bows)
            self.weights = np.append(self.weights, of_bows)
        self.weighted = self._weigh(point)
        self.cost = self.cost_of(point)
        self.rates = variables.rates(point.x)
        self.low, self.high = variables.low - point.x, variables.high - point.x

        size = len(point.x)
        normal, gradient, numbers = np.zeros((size, size)), np.zeros(size), 0
        self.jacobian: list[tuple[Rows, Array]] = []
        for places, matrix in self._slopes(objective, bows, variables.names):
            normal += matrix.T @ matrix
            gradient += self.weighted[places] @ matrix
            numbers += matrix.size
            self.jacobian.append((places, matrix))
            if numbers > MOST_KEPT:
                self.jacobian.clear()
        self.normal = np.nan_to_num(normal * np.outer(self.rates, self.rates), posinf=1e150, neginf=-1e150)
        self.gradient = np.nan_to_num(gradient * self.rates) + self.prior * point.x

        at_low, at_high = self.low > -1e-12, self.high < 1e-12
        self.held = (at_low & (self.gradient > 0)) | (at_high & (self.gradient < 0))
        if pinned:
            self.held |= (self.low > -NEAR_BOUND) | (self.high < NEAR_BOUND)
        curvatures, axes = np.linalg.eigh(self.normal[np.ix_(~self.held, ~self.held)])
        self._least_damping = 1e-14 * curvatures.max(initial=0.0)  # rounding in the normal matrix
        self._curvatures = np.maximum(curvatures, 0.0) + self.prior
        self._pulls = self.gradient[~self.held] @ axes

    def cost_of(self, point: Point) -> float:
        """Infinite if the model has lost a row that it had solved."""
        weighted = self._weigh(point)
        cost = float(weighted @ weighted + self.prior * point.x @ point.x)
        return cost if np.isfinite(cost) else np.inf

    def promise(self, step: Array) -> float:
        return float(-step @ (2 * self.gradient + self.normal @ step + self.prior * step))

    def damping(self, radius: float) -> float:
        """The least that keeps the step within about `radius`: Newton's method on 1 / length."""
        damping = self._least_damping
        for _ in range(30):
            step = self._pulls / (self._curvatures + damping)
            length = float(np.linalg.norm(step))
            if length <= 1.05 * radius:
                break
            damping += (length / radius - 1) * length**2 / (step**2 / (self._curvatures + damping)).sum()
        return float(damping)

    def step(self, damping: float, gradient: Array | None = None) -> Array:
        """The damped step. Where it meets a bound, that variable stays there and the others go on."""
        gradient = self.gradient if gradient is None else gradient
        matrix = self.normal + (self.prior + damping) * np.eye(len(gradient))
        step, free = np.zeros(len(gradient)), np.flatnonzero(~self.held)
        while len(free):
            onward = -np.linalg.solve(matrix[np.ix_(free, free)], (gradient + matrix @ step)[free])
            room = np.where(onward > 0, self.high[free], self.low[free]) - step[free]
            reach = np.divide(room, onward, out=np.ones(len(free)), where=np.abs(onward) > np.abs(room))
            step[free] += reach.min() * onward
            if reach.min() >= 1:
                break
            free = free[reach > reach.min()]
        return np.clip(step, self.low, self.high)

    def attempt(self, radius: float, at: Callable[[Array], Point]) -> tuple[Point, float]:
        """A trial within `radius`, and the share of the promised gain that it brought.

        Parameters that nearly stand in for each other make long curved valleys, which a straight step
        leaves. The trial's residuals show by how much, and the same Jacobian leads back to the floor, for
        the price of values alone.
        """
        damping = self.damping(radius)
        first = self.step(damping)
        promised = max(self.promise(first), 1e-300)
        best = at(self.point.x + first)
        cost = self.cost_of(best)
        for _ in range(CORRECTIONS if self.jacobian else 0):
            if not np.isfinite(cost) or self.cost - cost > 0.8 * promised:
                break
            taken, change = best.x - self.point.x, self._weigh(best) - self.weighted
            pull = sum(change[places] @ matrix for places, matrix in self.jacobian) * self.rates
            step = self.step(damping, self.gradient + pull - self.normal @ taken)
            if not np.linalg.norm(step - taken) < np.linalg.norm(first):
                break
            trial = at(self.point.x + step)
            if self.cost_of(trial) >= cost:
                break
            best, cost = trial, self.cost_of(trial)
        return best, (self.cost - cost) / promised

    def _slopes(
        self, objective: Objective, bows: Bows | None, free: list[str]
    ) -> Iterator[tuple[Rows, Array]]:
        for part in objective.slopes(self.point.values, free, self.weights):
            yield part.places, part.matrix
        if bows:
            places = np.arange(len(self.point.residuals), len(self.weights))
            yield places, self.weights[places, None] * bows.slopes(self.point.values, free)

    def _weigh(self, point: Point) -> Array:
        return np.where(self.weights > 0, self.weights * np.append(point.residuals, point.bows), 0.0)
