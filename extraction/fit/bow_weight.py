"""How firmly a step holds the current straight between sizes: as firmly as best foresees those left out."""

from itertools import product

import numpy as np

from extraction.data.groups import Mask
from extraction.fit.bows import Bows, sized_rows
from extraction.fit.heldout import Linearised
from extraction.fit.objective import Objective
from extraction.fit.problem import Problem
from extraction.fit.selection import choose, thin
from extraction.fit.solver import bow_stake
from extraction.fit.variables import Variables
from extraction.flow.steps import Step
from models.base.protocol import Array, Values

POINTS = 5000  # at most, for the choice
CLEARLY = 0.95  # another weight replaces the first if its held-out error is below this share of the first's
SAME_PLACE = 0.02  # of the measured range


def choose_bows(
    problem: Problem, step: Step, variables: Variables, values: Values
) -> tuple[Bows | None, float, dict[str, float]]:
    """The step's bows, their weight, and the held-out `on` error (%) with each weight that was tried."""
    rows = sized_rows(problem.targets, problem.objective(step).rows) if any(step.bow_weight) else ()
    if not len(rows):
        return None, 0.0, {}
    bows, first = Bows(problem.model, problem.targets, np.asarray(rows), values), step.bow_weight[0]
    errors = _held_out(problem, step, bows, variables, values) if len(step.bow_weight) > 1 else {}
    best = min(errors, key=lambda weight: errors[weight] * (CLEARLY if weight == first else 1), default=first)
    return bows, best, {f"{weight:g}": errors[weight] for weight in sorted(errors)}


def _held_out(
    problem: Problem, step: Step, bows: Bows, variables: Variables, values: Values
) -> dict[float, float]:
    inner = np.flatnonzero(_surrounded(bows.sizes))
    if not len(inner) or "on" not in step.targets:
        return {}
    effort, targets = problem.flow.effort(step), problem.targets
    selection = thin(problem.data, choose(targets, step, problem.figures), min(effort.points, POINTS))
    objective = Objective(problem.model, targets, selection, problem.flow.scales(step))
    near = Linearised.of(objective, variables, values, effort)
    bowed, stake = bows.residuals(values), bow_stake(objective, near.weighted)
    slopes = bows.slopes(values, variables.names) * variables.rates(near.x)
    errors = {}
    for weight in step.bow_weight:
        residuals = np.full(len(objective.row), np.nan)
        for size in inner.tolist():
            rows = bows.size_of[objective.row] == size
            weights = np.sqrt(weight * stake) * bows.weights(bowed, size)
            residuals[rows] = near.foreseen(rows, np.nan_to_num(weights * bowed), weights[:, None] * slopes)
        if error := objective.errors(residuals).get("on"):
            errors[weight] = error
    return errors


def _surrounded(places: Array) -> Mask:
    """Those with others on every side. To leave out a corner would test extrapolation."""
    offsets, others = places[None] - places[:, None], ~np.eye(len(places), dtype=bool)
    sides = (others & (offsets * signs > -SAME_PLACE).all(axis=2) for signs in product((-1, 1), repeat=2))
    return np.asarray(np.all([side.any(axis=1) for side in sides], axis=0))
