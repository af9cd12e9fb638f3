"""What the residuals say of the next reading: the misfit by region, and the scatter between devices."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import stdtrit

from extraction.data.groups import Codes, Mask, running_median
from extraction.fit.problem import Problem
from extraction.intervals.extent import CURRENT, coordinates, pairs
from extraction.intervals.misfit import COVERED, Misfit, Spacing, bands_of, places, scale_and_level
from extraction.result import HeldOut
from models.base.protocol import Array, Values

TAKEN_UP, WIDEST_SCATTER = 3, 3.2  # devices that the laws of size use up; standard deviations
SPIKE = 8.0  # a reading counts as no further off than this many times its neighbours
USUAL_GROWTH = 2.0  # of the misfit between sizes or temperatures, where none could be left out to tell
TARGETS = {CURRENT: ("on", "low", "rev", "junction"), "c": ("cap", "rf")}


def misfits(
    problem: Problem,
    values: Values,
    answers: Mapping[str, Array],
    fully_on: tuple[float, float, float],
    held: Sequence[HeldOut],
) -> dict[str, Misfit]:
    """Of `id` and of `c`, where they were measured."""
    data, masks, ways, found = problem.data, problem.targets.masks, {way.by: way for way in held}, {}
    for column, targets in TARGETS.items():
        counted = np.any([masks[target] for target in targets], axis=0)
        counted &= np.isfinite(answers[column] + data.measured[column])
        counted &= (data.points.high > 0) == (column == "c")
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
        share = smooth**2 / max(float(np.mean(errors[main] ** 2)), 1e-300)
        by_size = _spacing(sizes, ways.get("device"), targets[0], share)
        by_temperature = _spacing(temperatures, ways.get("temperature"), targets[0], share)
        found[column] = Misfit(bands, float(level.min()), scatter, smooth, by_size, by_temperature)
    return found


def _scatter(errors: Array, device: Codes, main: Mask) -> tuple[Array, float]:
    """The mean error of each row's device, and the half-width for that of another device.

    The fit has taken up some of the scatter, and a few devices understate it: hence Student's t.
    """
    counts = np.bincount(device, main)
    if (devices := len(np.flatnonzero(counts))) < 2:
        return np.zeros(len(errors)), 0.0
    means = np.bincount(device, errors * main) / np.maximum(counts, 1)
    freedom = max(devices - TAKEN_UP, 1)
    factor = min(stdtrit(freedom, (1 + COVERED) / 2) * np.sqrt(devices / freedom), WIDEST_SCATTER)
    return means[device], float(factor * np.sqrt(counts @ means**2 / counts.sum()))


def _smooth_part(errors: Array) -> float:
    """The root mean square of what neighbouring errors have in common."""
    return float(np.sqrt(max(float(errors[1:] @ errors[:-1]), 0.0) / len(errors)))


def _spacing(where: Array, held: HeldOut | None, target: str, smooth_share: float) -> Spacing:
    """Noise is the same everywhere, so only the smooth share of the misfit grows."""
    distinct = np.unique(np.round(where, 3), axis=0)
    apart = np.linalg.norm(distinct[:, None] - distinct, axis=2)
    apart[apart < 0.01] = np.inf
    step, growth = min(float(np.median(apart.min(axis=1))), 1.0), USUAL_GROWTH
    if held and held.between_fitted.get(target):
        growth = max(held.between[target] / held.between_fitted[target], 1.0)
    return Spacing(tuple(map(tuple, distinct.tolist())), step, 1 + (growth - 1) * smooth_share)
