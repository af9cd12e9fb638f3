"""Picks the few parameters worth fitting, among the hundreds of a model that no flow knows by name."""

from collections.abc import Callable, Sequence

import numpy as np

from extraction.fit.objective import Objective
from extraction.fit.variables import Variables
from models.base.protocol import Array, Values

Weighted = Callable[[Values], Array]  # the weighted residuals with some values changed

NUDGE = 1e-3  # spreads
PRIOR = 0.003  # the share of the misfit that a move of one spread costs
LEAST_GAIN = 0.002  # of the misfit
FAINTEST = 1e-4  # what one spread must do to the residuals, over their length
STRIDE, MOST_BEND = 0.2, 3.0  # over this many spreads, a slope may change by this factor
FARTHEST_BACK = 2.0  # spreads


def pick(
    objective: Objective,
    variables: Callable[[Sequence[str]], Variables],
    names: Sequence[str],
    values: Values,
    count: int,
) -> list[str]:
    """Those of `names` that are in `values`, and up to `count` more.

    Each in turn is the one that promises most beyond what those before it can do, so of two that stand in
    for each other only one is picked.
    """
    residuals = objective.residuals(values)
    weights = objective.robust_weights(residuals, 0)
    kept = [name for name in names if name in values]

    def weighted(changed: Values) -> Array:
        return np.where(weights > 0, weights * objective.residuals({**values, **changed}), 0.0)

    base = weighted({})
    found = {name: _slope(weighted, base, variables([name]), values) for name in names}
    slopes = {name: slope for name, slope in found.items() if slope is not None}
    if not slopes:
        return kept
    candidates = variables(list(slopes))
    x, matrix, misfit = candidates.of(values), np.column_stack(list(slopes.values())), base @ base
    normal, gradient = matrix.T @ matrix + PRIOR * misfit * np.eye(len(slopes)), base @ matrix
    waiting = np.ones(len(slopes), bool)

    def take(k: int) -> None:
        """Leaves what the others can add once this one has done its best."""
        nonlocal normal, gradient
        shares = normal[k] / normal[k, k]
        normal, gradient, waiting[k] = (
            normal - np.outer(shares, normal[k]),
            gradient - shares * gradient[k],
            False,
        )

    for k, name in enumerate(slopes):
        if name in values:
            take(k)
    picked: list[str] = []
    while len(picked) < count:
        curvature = np.where(waiting, np.diag(normal), 1.0)
        move = np.clip(-gradient / curvature, candidates.low - x, candidates.high - x)
        gains = -move * (2 * gradient + curvature * move) * waiting
        if not gains[best := int(np.argmax(gains))] > LEAST_GAIN * misfit:
            break
        name = candidates.names[best]
        if _holds(weighted, slopes[name], variables([name]), values, np.sign(move[best])):
            picked.append(name)
            take(best)
        waiting[best] = False
    return kept + picked


def _holds(weighted: Weighted, slope: Array, variable: Variables, values: Values, side: float) -> bool:
    """Whether the slope is good for a stride. It is not if the spread was guessed far too wide."""
    x = variable.of(values)
    stride = np.clip(x + side * STRIDE, variable.low, variable.high) - x
    change, foreseen = weighted(variable.values(x + stride)) - weighted(variable.values(x)), stride * slope
    return bool(change @ foreseen > max(foreseen @ foreseen, change @ change) / MOST_BEND)


def _slope(weighted: Weighted, base: Array, variable: Variables, values: Values) -> Array | None:
    """Of the weighted residuals by one variable; None if it does nothing or cannot be fitted."""
    x = variable.of(values)
    nudge = NUDGE if (x + NUDGE <= variable.high).all() else -NUDGE
    nudged, length = weighted(variable.values(x + nudge)), np.linalg.norm(base)
    if not np.linalg.norm(nudged - base) > FAINTEST * NUDGE * length:
        return None
    given = base if variable.names[0] in values else weighted(variable.values(x))
    slope, jump = (nudged - given) / nudge, given - base
    if not np.linalg.norm(slope) > FAINTEST * length:
        return None
    # A model may work a parameter out from others unless it is given. If no move of it can undo what giving
    # it does, it is left to the model.
    back = np.clip(jump @ slope / (slope @ slope), -FARTHEST_BACK, FARTHEST_BACK)
    return slope if np.linalg.norm(jump - back * slope) < 0.3 * np.linalg.norm(jump) + 1e-3 * length else None
