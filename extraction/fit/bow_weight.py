"""How firmly a step holds the current straight between sizes: as firmly as best foresees those left out."""

import numpy as np

from extraction.data.groups import surrounded
from extraction.fit.bows import Bows, sized_rows
from extraction.fit.heldout import Linearised, NearBows
from extraction.fit.problem import Problem
from extraction.fit.variables import Variables
from extraction.flow.steps import Step
from models.base.protocol import Values

POINTS = 5000  # at most, for the choice
CLEARLY = 0.95  # another weight replaces the first if its held-out error is below this share of the first's
SAME_PLACE = 0.02  # of the measured range


def bows_of(problem: Problem, step: Step, values: Values) -> Bows | None:
    """None unless the step fits transistors of several sizes."""
    rows = sized_rows(problem.targets, problem.objective(step).rows)
    return Bows(problem.model, problem.targets, rows, values) if len(rows) else None


def choose_bows(
    problem: Problem, step: Step, variables: Variables, values: Values
) -> tuple[Bows | None, float, dict[str, float]]:
    """The step's bows, their weight, and the held-out `on` error (%) with each weight that was tried."""
    if not (any(step.bow_weight) and (bows := bows_of(problem, step, values))):
        return None, 0.0, {}
    first = step.bow_weight[0]
    errors = _held_out(problem, step, bows, variables, values) if len(step.bow_weight) > 1 else {}
    best = min(errors, key=lambda weight: errors[weight] * (CLEARLY if weight == first else 1), default=first)
    return bows, best, {f"{weight:g}": errors[weight] for weight in sorted(errors)}


def _held_out(
    problem: Problem, step: Step, bows: Bows, variables: Variables, values: Values
) -> dict[float, float]:
    inner = np.flatnonzero(surrounded(bows.sizes, SAME_PLACE))
    if not len(inner) or "on" not in step.targets:
        return {}
    objective = problem.thinned(step, POINTS)
    near = Linearised.of(objective, variables, values, problem.flow.effort(step))
    near_bows, free, errors = NearBows(bows, near, variables, values), np.ones(len(near.x), dtype=bool), {}
    for weight in step.bow_weight:
        residuals = np.full(len(objective.row), np.nan)
        for size in inner.tolist():
            rows = bows.size_of[objective.row] == size
            residuals[rows] = near.moved(rows, near.after_fit(free, rows, [near_bows.terms(weight, rows)]))
        if error := objective.errors(residuals).get("on"):
            errors[weight] = error
    return errors
