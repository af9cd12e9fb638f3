"""Flat tops that come from an instrument's current limit, and not from saturation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from extraction.data.kinds import OUTPUT, TRANSFER, Kind
from extraction.screening.findings import Rows, shown
from extraction.screening.sweeps import Device, Hit, Sweep
from models.base.numbers import significant
from models.base.protocol import Array

FLAT = 1e-3  # a source in compliance holds its current this closely
ROUGHEST = 1e-2  # or this closely, where its readings scatter
HOT_LEAKAGE = 2e-4  # A; below this, curves may share a flat top because all of them are off


@dataclass(frozen=True)
class _Top:
    """The points of a sweep that lie within `band` of its largest current."""

    sweep: Sweep
    flat: NDArray[np.bool_]
    level: float  # A
    band: float
    resolution: float  # A


def plateaus(device: Device) -> Iterator[Hit]:
    """A flat top is compliance if it starts with a corner, or abruptly and whatever the gate does."""
    tops = [top for sweep in device.sweeps if (top := _top(device, sweep))]
    tops = [top for top in tops if top.level > max(1e-7, 10 * device.noise_of(top.sweep))]
    for top in tops:
        is_on = top.level > max(HOT_LEAKAGE, 0.01 * device.peak) or _is_typed(top, 1)
        shared = is_on and any(_same_limit(top, other) for other in tops)
        if any(_is_limited(top, leg, shared) for leg in top.sweep.legs):
            message = (
                f"Id is stuck at {shown(top.level, 'A')} from {top.sweep.bias(int(top.flat.argmax()))} on, "
                "as at a compliance limit that was not flagged"
            )
            rows = top.sweep.rows[top.flat]
            yield Hit("compliance", top.sweep, rows, len(rows), message, {"limit": top.level})


def _top(device: Device, sweep: Sweep) -> _Top | None:
    size = np.abs(sweep["id"])
    if sweep.kind not in (*TRANSFER, *OUTPUT, Kind.BREAKDOWN, Kind.REVERSE) or len(size) < 6:
        return None
    near = size[size >= (1 - ROUGHEST) * size.max()]
    # A second difference of white noise has a median size of 1.65 sigma, and its readings span about six.
    span = 4 * np.median(np.abs(np.diff(near, 2))) / near.max() if len(near) > 5 and near.any() else 0.0
    band = float(np.clip(span, FLAT, ROUGHEST))
    flat = size >= (1 - band) * size.max()
    if flat.sum() < 3:
        return None
    return _Top(sweep, flat, float(np.median(size[flat])), band, device.resolution_of(sweep))


def _same_limit(top: _Top, other: _Top) -> bool:
    return bool(
        abs(other.level / top.level - 1) < top.band / 2
        and other.sweep.temp == top.sweep.temp
        and abs(other.sweep["vgs"].max() - top.sweep["vgs"].max()) > 0.2
    )


def _is_limited(top: _Top, leg: Rows, shared: bool) -> bool:
    size, flat = np.abs(top.sweep["id"][leg]) / top.level, top.flat[leg]
    start = int(flat.argmax())
    if not flat.any() or len(leg) - start < 3 or size[start:].min() < 1 - 1.5 * top.band:
        return False
    if start == 0:
        return bool(shared and top.flat.mean() > 0.5)
    if (np.maximum.accumulate(size) - size)[
        max(start - 3, 0) : start
    ].max() > 0.05:  # it comes back from a drop
        return False
    # Saturation bends over gradually, and then still rises. In quasi-saturation, too, curves share a level.
    rise, drift = size[start] - size[max(start - 2, 0)], _drift(size[start + 1 :])
    # A drift of less than one count of the meter does not show.
    count = top.resolution / top.level
    abrupt = rise > max(20 * drift, 3 * top.band, 8 * count)
    if start < 3 or (shared and abrupt):
        return bool(shared and abrupt)
    steps = np.diff(top.sweep.swept[leg][start - 3 : start]).clip(1e-9)
    before, last = (np.diff(size[start - 3 : start]) + np.array([count, -count])) / steps
    # A curve that rose little more over the stretch before its top has merely come into its noise.
    if last <= 0 or 1 - size[max(2 * start - len(leg), 0)] < 4 * top.band:
        return False
    if _is_typed(top, 2) and top.sweep.kind in TRANSFER:
        return bool(rise > 4 * max(drift, top.band / 4) and last > 0.5 * before)
    typed = _is_typed(top, 1)
    return bool(abrupt and last > (0.6 if typed else 0.8) * before and (typed or (start > 3 and rise > 0.02)))


def _drift(values: Array) -> float:
    """How far a stretch moves from end to end, with its noise averaged out."""
    count = max(1, len(values) // 4)
    return float(abs(values[-count:].mean() - values[:count].mean()) * 4 / 3)


def _is_typed(top: _Top, digits: int) -> bool:
    """Whether the level is round, as people set a limit, and not just for want of digits."""
    is_round = abs(significant(top.level, digits) / top.level - 1) < 2 * FLAT
    return is_round and top.level > 2 * 10**digits * top.resolution
