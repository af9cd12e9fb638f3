"""The noise of a measured current, from the stretches of its curves where there is nothing else."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from extraction.data.groups import Codes, Mask, largest, median, positions
from models.base.protocol import Array

ROUGH = 0.05  # second difference over the sum of its terms; 1 % of gain noise stays far below it
FAINT = 1e-4  # of a curve's peak; a larger reading of the wrong sign is a fault and no noise
FEWEST_POINTS = 3
MEDIAN_TO_SIGMA = 1.48
OTHER_RANGE = 10  # times a curve's own scatter
DECADES_STEP = 1.1  # a sweep by decades has at most some twenty points in each
LOW_END = 9  # readings


def curve_noise(current: Array, curves: Codes, sources: Codes, otherwise: float = 0.0) -> Array:
    """One sigma (A) for each curve, offset included. Rows come curve by curve, without NaN.

    A curve that never sinks into noise takes the figure of the others from its source (`sources` has a
    code per curve, for its file or device), or else that of all curves, or else `otherwise`. If it is far
    too smooth for that figure, it was read on a finer range, and its own scatter counts.
    """
    count = len(sources)
    noise, step = _in_quiet_stretches(current, curves, count), _resolution(current, curves, count)
    known, borrowed = np.isfinite(noise), np.full(count, otherwise)
    if known.any():
        by_source = median(sources[known], noise[known], count)[sources]
        borrowed = np.nan_to_num(by_source, nan=float(np.median(noise[known])))
    # A curve that hardly moves shows neither its steps nor its scatter.
    shown = np.isfinite(step)
    step = np.where(shown, step, np.nan_to_num(median(sources[shown], step[shown], count)[sources]))
    scatter = np.maximum(_scatter(current, curves, count), step)
    borrowed = np.where(shown & (borrowed > OTHER_RANGE * scatter), scatter, borrowed)
    return np.asarray(np.maximum(np.where(known, noise, borrowed), 0.5 * step))


def _in_quiet_stretches(current: Array, curves: Codes, count: int) -> Array:
    """NaN for a curve that has none."""
    if len(current) < 7:
        return np.full(count, np.nan)
    size = np.abs(current)
    bend = np.diff(current, 2)
    rough = np.abs(bend) > ROUGH * (size[:-2] + 2 * size[1:-1] + size[2:])
    # A steep turn-on is rough but does not zigzag, and a lone spike is not rough two points away.
    zigzag = (bend[1:-3] * bend[2:-2] < 0) & (bend[2:-2] * bend[3:-1] < 0)
    noisy = zigzag & rough[:-4] & rough[2:-2] & rough[4:] & (curves[:-6] == curves[6:])
    owner = curves[3:-3][noisy]
    typical = np.median(sliding_window_view(size, 7)[noisy], axis=1)
    noise = MEDIAN_TO_SIGMA * median(owner, typical, count)
    return np.where(np.bincount(owner, minlength=count) >= FEWEST_POINTS, noise, np.nan)


def _scatter(current: Array, curves: Codes, count: int) -> Array:
    """At most this much noise (A) is on each curve's smallest readings, since its own bend adds to it."""
    inner = np.flatnonzero(curves[:-2] == curves[2:]) + 1
    inner = inner[np.lexsort((np.abs(current[inner]), curves[inner]))]
    inner = inner[positions(curves[inner]) < LOW_END]
    bend = np.abs(current[inner - 1] - 2 * current[inner] + current[inner + 1])
    # Aliased hum can be smooth from point to point, but it crosses zero.
    against = np.minimum(largest(curves, current, count), largest(curves, -current, count))
    return np.maximum(MEDIAN_TO_SIGMA / 6**0.5 * median(curves[inner], bend, count), against)


def _resolution(current: Array, curves: Codes, count: int) -> Array:
    """The step (A) of which all readings of a curve are multiples; else 0, or NaN for a flat curve."""
    rises = np.where(np.diff(curves) == 0, np.abs(np.diff(current)), 0.0)
    owner, rises = curves[1:][rises > 0], rises[rises > 0]
    least, most = -largest(owner, -rises, count), largest(owner, rises, count)
    moves = np.bincount(owner, minlength=count)
    span = largest(curves, current, count) + largest(curves, -current, count)
    forced = (most < 1.5 * least) & (span > 0.4 * least * np.bincount(curves, minlength=count))
    uneven = (moves >= FEWEST_POINTS) & ~forced
    step = np.zeros(count)
    decade = 10 ** np.floor(np.log10(np.where(uneven, least, 1.0)) + 1e-6)
    for share in (0.01, 0.1, 0.2, 0.5, 1, 2, 5):
        multiples = current / (share * decade)[curves]
        off = np.abs(multiples - np.rint(multiples)) > 0.01
        step = np.where(uneven & (np.bincount(curves, off, count) == 0), share * decade, step)
    return np.where(moves >= FEWEST_POINTS, step, np.nan)


def in_decades(current: Array, curves: Codes, count: int) -> Mask:
    """For each curve, whether its current grows by a clear factor at every step, as a forced one does."""
    along = np.diff(curves) == 0
    grows = along & (current[1:] * current[:-1] > DECADES_STEP * current[:-1] ** 2)
    steps = np.bincount(curves[1:], along, count)
    return np.asarray((steps >= FEWEST_POINTS) & (np.bincount(curves[1:], grows, count) == steps))


def backward_noise(current: Array, peak: Array) -> float:
    """One sigma (A) from the readings that flow against their bias, for sweeps that leave the noise too soon
    to show a stretch of it. `current` is positive along the bias, and `peak` is its curve's largest."""
    backward = -current[(current < 0) & (-current < FAINT * peak)]
    return MEDIAN_TO_SIGMA * float(np.median(backward)) if len(backward) else 0.0
