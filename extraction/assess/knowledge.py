"""Works out what a card knows, from its fit: the range, the misfit and the covariance of all parameters."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from extraction.assess.doubts import poor
from extraction.assess.left_out import held_out
from extraction.assess.priors import open_parameters, priors
from extraction.assess.residuals import misfits
from extraction.data.groups import Mask
from extraction.data.vocabulary import NUISANCES
from extraction.fit.bow_weight import bows_of
from extraction.fit.heldout import Linearised, NearBows, Terms
from extraction.fit.problem import Problem, fit_step
from extraction.flow.steps import Step
from extraction.intervals.extent import CURRENT, Extent
from extraction.intervals.predict import Z95
from extraction.intervals.uncertainty import FORMAT_VERSION, Uncertainty, fingerprint
from extraction.result import HeldOut, StepReport, fitted_names
from models.base.numbers import significant
from models.base.protocol import Array, Values

POINTS = 8000  # at most
BOW_READINGS = 600.0  # what the whole misfit counts as, beside the prior against bows
READINGS_PER_CURVE = 2.0  # what a curve counts as, as far as its error is no noise
MOST_READINGS = 100.0  # for one target: the curves of a data set share much of their misfit
ONE_DEVICE = 16.0  # such readings count as one, for what the data say of another device
BEST_KNOWN = 1e12  # per prior²
FINEST = 0.05  # of a target's scale; a closer fit tells no more, since the model is not that linear
# A layout tells an unmeasured capacitance to within a factor of e^GUESS. A packaged part hides its area.
GUESS, GUESS_FOR_PART = 0.3, 2.0


def knowledge(
    problem: Problem, step: Step, reports: Sequence[StepReport], values: Values, answers: Mapping[str, Array]
) -> tuple[tuple[HeldOut, ...], Uncertainty]:
    """The held-out errors and what the intervals need, from one Jacobian of the `step` that fits all."""
    fitted = fitted_names(reports)
    effort, objective = problem.flow.effort(step), problem.thinned(step, POINTS)
    variables = problem.variables(open_parameters(problem, objective, values, fitted))
    near, free = Linearised.of(objective, variables, values, effort), np.isin(variables.names, fitted)
    weight = {report.id: report.bow_weight for report in reports}.get(step.id, 0.0)
    bows = bows_of(problem, step, values) if weight else None
    near_bows = NearBows(bows, near, variables, values) if bows else None

    def more(without: Mask | None = None) -> list[Terms]:
        return [near_bows.terms(weight, without)] if near_bows else []

    # The values are not quite the best for just these points. What all of them would change is taken off.
    with_all = near.after_fit(free, np.zeros(len(objective.row), dtype=bool), more())

    def foreseen(rows: Mask) -> Array:
        return near.moved(rows, near.after_fit(free, rows, more(rows)) - with_all)

    def refitted(rows: Mask) -> Array:
        without = copy(objective)
        without.weights = np.where(rows, 0.0, objective.weights)
        found = fit_step(
            step, without, problem.variables(fitted), values, effort, bows=bows, bow_weight=weight
        )
        return np.asarray(objective.residuals({**values, **found.values})[rows])

    held = held_out(near, values, foreseen, refitted, poor(problem, "on")) if fitted else ()
    factor, at_new_sizes = _covariance_factor(near, more(), priors(problem, variables, values, fitted))
    factor *= variables.rates(near.x)[:, None]
    rows = {
        name: _rounded(row)
        for name, row in zip(variables.names, factor, strict=True)
        if name not in NUISANCES
    }
    return held, _uncertainty(problem, values, answers, held, rows, _rounded(at_new_sizes))


def _uncertainty(
    problem: Problem,
    values: Values,
    answers: Mapping[str, Array],
    held: Sequence[HeldOut],
    factor: dict[str, tuple[float, ...]],
    at_new_sizes: tuple[float, ...],
) -> Uncertainty:
    data, card = problem.data, problem.card(values)
    read = {name: np.isfinite(data.measured[name]) for name in (CURRENT, "c", "g")}
    on = problem.targets.masks["on"] & (data.vds > 0)
    vgs = data.vgs[on if on.any() else data.valid].max()
    vds = min(np.median(data.vds[on]), 0.1) if on.any() else 0.1
    fully_on = (data.polarity * float(vgs), data.polarity * float(vds), data.temp_ref)
    return Uncertainty(
        version=FORMAT_VERSION,
        card=fingerprint(card),
        extent=Extent.of(data.points, card.values, read),
        fully_on=fully_on,
        noise=Z95 * _finest_noise(problem),
        guess=GUESS_FOR_PART if problem.figures["nominal_sizes"] else GUESS,
        misfits=misfits(problem, card.values, answers, fully_on, held),
        names=tuple(factor),
        factor=tuple(factor.values()),
        at_new_sizes=at_new_sizes,
    )


def _finest_noise(problem: Problem) -> float:
    """Of the quietest curve (A). DC curves that show none have less than they resolve, unlike a pulse's."""
    data = problem.data
    size, noise = np.abs(data.measured[CURRENT]), data.noise[CURRENT]
    shown, direct = np.isfinite(size) & (noise > 0), ~(data.points.pulse_width > 0)
    if not shown.any():
        return 0.0
    resolved = size[direct & (size > 0)] if not (shown & direct).any() else size[:0]
    return float(min(noise[shown].min(), resolved.min(initial=np.inf)))


def _rounded(numbers: Array) -> tuple[float, ...]:
    """For a smaller file. Large slopes cancel in J F, so that a few digits would not do."""
    return tuple(significant(number, 7) for number in numbers.tolist())


def _covariance_factor(near: Linearised, more: Sequence[Terms], prior: Array) -> tuple[Array, Array]:
    """F with F Fᵀ = (Jᵀ W J + 1 / prior²)⁻¹, in spreads: what the data leave of the priors.

    W takes each target's error from its own residuals. Noise averages out over the readings. The smooth part
    does not, and for that a whole curve counts as a few readings. It also gives the factor on each
    column of F at a new size, where the data count for less: the curves of one device err together.
    """
    objective, weighted = near.objective, near.weighted
    curve, information = objective.data.curve[objective.row], np.zeros((len(near.x), len(near.x)))
    for target in np.unique(objective.target):
        rows = (objective.target == target) & (near.weights > 0)
        if rows.any():
            misfit, share = (
                weighted[rows] @ weighted[rows],
                objective.smooth_share(np.where(rows, weighted, 0.0)),
            )
            readings = min(READINGS_PER_CURVE * len(np.unique(curve[rows])), MOST_READINGS, rows.sum())
            variance = max(share * misfit, FINEST**2) / readings + (1 - share) * misfit / rows.sum()
            part = near.matrix[rows] * prior
            information += part.T @ part / variance
    for _, slopes in more:  # weighed against the misfit, as in the fit
        part = slopes * prior
        information += part.T @ part * BOW_READINGS / (weighted @ weighted + FINEST**2)
    # What is known to a millionth of its prior loses nothing by a narrower one, and would swamp the others.
    narrower = np.sqrt(BEST_KNOWN / np.maximum(np.diag(information), BEST_KNOWN))
    curvatures, axes = np.linalg.eigh(information * np.outer(narrower, narrower))
    together = 1 + (ONE_DEVICE - 1) * objective.smooth_share(weighted)
    usual, at_new_size = (np.maximum(curvatures, 0.0) / less + 1 for less in (1.0, together))
    return (prior * narrower)[:, None] * axes / np.sqrt(usual), np.sqrt(usual / at_new_size)
