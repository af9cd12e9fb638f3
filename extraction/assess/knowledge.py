"""Works out what a card knows, from its fit: the range, the misfit and the covariance of all parameters."""

from collections.abc import Mapping, Sequence

import numpy as np

from extraction.assess.priors import priors
from extraction.assess.residuals import misfits
from extraction.data.vocabulary import NUISANCES
from extraction.fit.heldout import Linearised
from extraction.fit.problem import Problem
from extraction.fit.variables import Variables
from extraction.intervals.extent import CURRENT, Extent
from extraction.intervals.predict import Z95
from extraction.intervals.uncertainty import FORMAT_VERSION, Uncertainty, fingerprint
from extraction.result import HeldOut
from models.base.protocol import Array, Values

READINGS_PER_CURVE = 2.0  # what a curve counts as, as far as its error is no noise
MOST_READINGS = 100.0  # for one target: the curves of a data set share much of their misfit
ONE_DEVICE = 16.0  # such readings count as one, for what the data say of another device
BEST_KNOWN = 1e12  # per prior²
FINEST = 1e-3  # of a target's scale; no fit is taken to be closer
# A layout tells an unmeasured capacitance to within a factor of e^GUESS. A packaged part hides its area.
GUESS, GUESS_FOR_PART = 0.5, 1.5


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
    of_card = np.array([name not in NUISANCES for name in variables.names], dtype=bool)
    factor, at_new_sizes = _covariance_factor(near, priors(problem, variables, values, fitted))
    factor = factor[of_card] * variables.rates(near.x)[of_card, None]
    return Uncertainty(
        version=FORMAT_VERSION,
        card=fingerprint(card),
        extent=Extent.of(data.points, card.values, read),
        fully_on=fully_on,
        noise=Z95 * _finest_noise(problem),
        guess=GUESS_FOR_PART if problem.figures["nominal_sizes"] else GUESS,
        misfits=misfits(problem, card.values, answers, fully_on, held),
        names=tuple(name for name in variables.names if name not in NUISANCES),
        factor=tuple(map(_rounded, factor)),
        at_new_sizes=_rounded(at_new_sizes),
    )


def _finest_noise(problem: Problem) -> float:
    """Of the curve with the smallest current that counts (A)."""
    data = problem.data
    sizes = np.where(problem.targets.scored, np.abs(data.measured[CURRENT]), np.nan)
    return float(np.nan_to_num(data.noise[CURRENT][np.nanargmin(sizes)])) if np.isfinite(sizes).any() else 0.0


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
    # What is known to a millionth of its prior loses nothing by a narrower one, and would swamp the others.
    narrower = np.sqrt(BEST_KNOWN / np.maximum(np.diag(information), BEST_KNOWN))
    curvatures, axes = np.linalg.eigh(information * np.outer(narrower, narrower))
    together = 1 + (ONE_DEVICE - 1) * objective.smooth_share(weighted)
    usual, at_new_size = (np.maximum(curvatures, 0.0) / less + 1 for less in (1.0, together))
    return (prior * narrower)[:, None] * axes / np.sqrt(usual), np.sqrt(usual / at_new_size)
