"""Works out what a card knows, from its fit: the range, the misfit and the covariance of all parameters."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.special import stdtrit

from extraction.assess.priors import priors
from extraction.data.groups import Codes, Mask, running_median
from extraction.data.vocabulary import NUISANCES
from extraction.fit.heldout import Linearised
from extraction.fit.problem import Problem
from extraction.fit.variables import Variables
from extraction.intervals.extent import CURRENT, Extent, coordinates, pairs
from extraction.intervals.misfit import COVERED, bands_of
from extraction.intervals.predict import Z95, places, scale_and_level
from extraction.intervals.uncertainty import FORMAT_VERSION, Misfit, Spacing, Uncertainty, fingerprint
from extraction.result import HeldOut
from models.base.protocol import Array, Values

READINGS_PER_CURVE = 2.0  # what a curve counts as, as far as its error is no noise
MOST_READINGS = 100.0  # for one target: the curves of a data set share much of their misfit
ONE_DEVICE = 16.0  # such readings count as one, for what the data say of another device
TAKEN_UP, WIDEST_SCATTER = 3, 3.2  # devices that the laws of size use up; standard deviations
SPIKE = 8.0  # a reading counts as no further off than this many times its neighbours
FINEST = 1e-3  # of a target's scale; no fit is taken to be closer
USUAL_GROWTH = 2.0  # of the misfit between sizes or temperatures, where none could be left out to tell
# A layout tells an unmeasured capacitance to within a factor of e^GUESS. A packaged part hides its area.
GUESS, GUESS_FOR_PART = 0.5, 1.5
TARGETS = {CURRENT: ("on", "low", "rev", "junction"), "c": ("cap", "rf")}


def uncertainty_of(
    problem: Problem,
    values: Values,
    answers: Mapping[str, Array],
    near: Linearised,
    variables: Variables,
    fitted: Sequence[str],
    held: Sequence[HeldOut],
) -> Uncertainty:
    data, card = problem.data, problem.card(values)
    read = {name: np.isfinite(data.measured[name]) for name in (CURRENT, "c", "g")}
    on = problem.targets.masks["on"] & (data.vds > 0)
    vgs = data.vgs[on if on.any() else data.valid].max()
    vds = min(np.median(data.vds[on]), 0.1) if on.any() else 0.1
    fully_on = (data.polarity * float(vgs), data.polarity * float(vds), data.temp_ref)
    noise = data.noise[CURRENT][read[CURRENT]]
    of_card = np.array([name not in NUISANCES for name in variables.names], dtype=bool)
    factor, at_new_sizes = _covariance_factor(near, priors(problem, variables, values, fitted))
    factor = factor[of_card] * variables.rates(near.x)[of_card, None]
    return Uncertainty(
        version=FORMAT_VERSION,
        card=fingerprint(card),
        extent=Extent.of(data.points, card.values, read),
        fully_on=fully_on,
        noise=Z95 * float(np.nan_to_num(np.quantile(noise, 0.1))) if len(noise) else 0.0,
        guess=GUESS_FOR_PART if problem.figures["nominal_sizes"] else GUESS,
        misfits=dict(_misfits(problem, card.values, answers, fully_on, held)),
        names=tuple(name for name in variables.names if name not in NUISANCES),
        factor=tuple(map(_rounded, factor)),
        at_new_sizes=_rounded(at_new_sizes),
    )


def _rounded(numbers: Array) -> tuple[float, ...]:
    """For a smaller file. Large slopes cancel in J F, so that a few digits would not do."""
    return tuple(float(f"{number:.7g}") for number in numbers.tolist())


def _covariance_factor(near: Linearised, prior: Array) -> tuple[Array, Array]:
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
            smooth = objective.smooth_share(np.where(rows, weighted, 0.0))
            readings = min(READINGS_PER_CURVE * len(np.unique(curve[rows])), MOST_READINGS, rows.sum())
            misfit = weighted[rows] @ weighted[rows] + FINEST**2
            part = near.matrix[rows] * prior
            information += part.T @ part / (misfit * (smooth / readings + (1 - smooth) / rows.sum()))
    curvatures, axes = np.linalg.eigh(information)
    together = 1 + (ONE_DEVICE - 1) * objective.smooth_share(weighted)
    usual, at_new_size = (np.maximum(curvatures, 0.0) / less + 1 for less in (1.0, together))
    return prior[:, None] * axes / np.sqrt(usual), np.sqrt(usual / at_new_size)


def _misfits(
    problem: Problem,
    values: Values,
    answers: Mapping[str, Array],
    fully_on: tuple[float, float, float],
    held: Sequence[HeldOut],
) -> Iterator[tuple[str, Misfit]]:
    data, masks = problem.data, problem.targets.masks
    for column, targets in TARGETS.items():
        counted = np.any([masks[target] for target in targets], axis=0)
        counted &= np.isfinite(answers[column] + data.measured[column]) & (
            (data.points.high > 0) == (column == "c")
        )
        if not len(rows := data.rows(counted)):
            continue
        points, answer, reading = data.points.take(rows), answers[column][rows], data.measured[column][rows]
        scale, level = scale_and_level(problem.model, values, fully_on, points, answer)
        if column == CURRENT:
            errors = np.log(np.clip(answer / reading, 1e-6, 1e6))
        else:
            errors = (answer - reading) / scale
        wildest = SPIKE * running_median(np.abs(errors), data.curve[rows])
        errors, main = np.clip(errors, -wildest, wildest), masks[targets[0]][rows]
        main = main if main.any() else ~main
        smooth = _smooth_part(errors[main])
        offsets, scatter = _scatter(errors, data.device[rows], main)
        bands = {
            pair: bands_of(data.vds[rows[at]], level[at], (errors - offsets)[at])
            for pair, at in pairs(points)
        }
        sizes, temperatures = places(coordinates(points, values))
        ways = {way.by: way for way in held}
        yield (
            column,
            Misfit(
                bands,
                scatter,
                smooth,
                _spacing(sizes, ways.get("device"), targets[0]),
                _spacing(temperatures, ways.get("temperature"), targets[0]),
            ),
        )


def _scatter(errors: Array, device: Codes, main: Mask) -> tuple[Array, float]:
    """The mean error of each row's device, and the half-width for that of another device.

    The fit has taken up some of the scatter, and a few devices understate it: hence Student's t.
    """
    counts = np.bincount(device, main)
    if (devices := np.count_nonzero(counts)) < 2:
        return np.zeros(len(errors)), 0.0
    means = np.bincount(device, errors * main) / np.maximum(counts, 1)
    freedom = max(devices - TAKEN_UP, 1)
    factor = min(stdtrit(freedom, (1 + COVERED) / 2) * np.sqrt(devices / freedom), WIDEST_SCATTER)
    return means[device], float(factor * np.sqrt(counts @ means**2 / counts.sum()))


def _smooth_part(errors: Array) -> float:
    """The root mean square of what neighbouring errors have in common."""
    return float(np.sqrt(max(float(errors[1:] @ errors[:-1]), 0.0) / len(errors)))


def _spacing(where: Array, held: HeldOut | None, target: str) -> Spacing:
    distinct = np.unique(np.round(where, 3), axis=0)
    apart = np.linalg.norm(distinct[:, None] - distinct, axis=2)
    apart[apart < 0.03] = np.inf
    step, growth = min(float(np.median(apart.min(axis=1))), 1.0), USUAL_GROWTH
    if held and held.between_fitted.get(target):
        growth = max(held.between[target] / held.between_fitted[target], 1.0)
    return Spacing(tuple(map(tuple, distinct.tolist())), step, growth)
