"""Finding the curves in rows of bias points, and the outline of each, from which its kind follows."""

from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extraction.data.groups import Codes, largest, median
from extraction.data.kinds import Outline
from models.base.protocol import CURRENTS, Array

TEMPERATURE_JITTER = 1.0  # K


def voltage_jitter(volts: Array) -> Array:
    """How far two read-backs of one set voltage may lie apart (V)."""
    return 2e-3 + 1e-3 * np.abs(volts)


def split_sweeps(setup: Codes, frame: pd.DataFrame) -> Codes:
    """A number per row that is the same along a sweep. Rows of different `setup` never share one.

    A sweep lasts while the same quantities move from row to row, so up and down is one curve. Rows of
    several setups may alternate.
    """
    order = np.argsort(setup, kind="stable")
    volts = [frame[name].to_numpy(float)[order] for name in ("vg", "vd", "vs", "vb")]
    freq = np.log(np.maximum(np.nan_to_num(frame["freq"].to_numpy(float)[order]), 1e-9))
    moved, flyback = _steps([*volts, freq], [*(voltage_jitter(v[1:]) for v in volts), 1e-6])
    warmed = np.abs(np.diff(frame["temp"].to_numpy(float)[order])) > TEMPERATURE_JITTER
    # In compliance a voltage read-back wanders, so there only a flyback ends the curve.
    flagged = (frame["status"] != "").to_numpy()[order]
    moved[flagged[1:] | flagged[:-1]] = 0
    if (
        "qg" in frame
    ):  # the gate moves, then the drain, then the gate: a curve lasts until its charge restarts
        charge = np.abs(frame["qg"].to_numpy(float)[order])
        charged = np.isfinite(charge)
        along = charged[1:] & charged[:-1]
        moved[along] = 0
        flyback = np.where(along, charge[1:] < 0.01 * charge[:-1], flyback | (charged[1:] != charged[:-1]))
    moved[flyback | warmed | (np.diff(setup[order]) != 0)] = -1
    starts = np.zeros(len(setup), dtype=np.intp)
    starts[_breaks(moved) + 1] = 1
    sweeps = np.empty_like(starts)
    sweeps[order] = np.cumsum(starts)
    return sweeps


def _steps(columns: list[Array], jitters: list[Array | float]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """For each step from row to row: a bit for each column that moves, and whether a sweep starts over."""
    count = len(columns[0]) - 1
    moved, crept = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64)
    flyback = np.zeros(count, dtype=bool)
    widest = reduce(np.maximum, (np.abs(np.diff(column)) for column in columns))
    for bit, (column, jitter) in enumerate(zip(columns, jitters, strict=True)):
        step = np.diff(column)
        padded = np.pad(step, 1)
        before, after, size = padded[:-2], padded[2:], np.abs(step)
        # Beside a much larger step, a coarse read-back may jitter ten times as much.
        large = (size > jitter) & ((size > 0.3 * widest) | (size > 10 * jitter))
        moved |= large.astype(np.int64) << bit
        # Steps finer than the jitter are still a sweep if they are even.
        even = np.minimum(np.abs(step - before), np.abs(step - after)) < 0.01 * size
        crept |= even.astype(np.int64) << bit
        back = (step * after < 0) & (
            (step * before < 0) | (np.abs(before) <= jitter) & (np.abs(after) > jitter)
        )
        swept_next = np.abs(after) >= np.append(widest[1:], 0.0)[:count]
        flyback |= large & back & swept_next & (size > 1.01 * np.maximum(np.abs(before), np.abs(after)))
    return np.where(moved > 0, moved, crept), flyback


def _breaks(moved: NDArray[np.int64]) -> Codes:
    """The steps that lead from one curve to the next. `moved` is 0 for a repeat and -1 for a sure break."""
    steps = np.flatnonzero(moved)
    firsts = np.flatnonzero((np.diff(moved[steps], prepend=0) != 0) | (moved[steps] < 0))
    lengths = [*np.diff(firsts, append=len(steps)).tolist(), 0]
    breaks, sweeping = [], False
    for run, (step, what) in enumerate(
        zip(steps[firsts].tolist(), moved[steps[firsts]].tolist(), strict=True)
    ):
        lone_point = lengths[run] == 1 and lengths[run + 1] > 1
        if what < 0 or sweeping or lone_point:
            breaks.append(step)
            sweeping = lengths[run] > 1
        else:
            sweeping = True
    return np.array(breaks, dtype=np.intp)


def outlines(table: pd.DataFrame, curves: Codes, sign: int) -> list[Outline]:
    """One for each curve; `curves` numbers them from 0 and `sign` is the polarity."""
    vg, vd, vs, vb = (table[name].to_numpy(float) for name in ("vg", "vd", "vs", "vb"))
    order = np.argsort(curves, kind="stable")
    starts = np.flatnonzero(np.diff(curves[order], prepend=-1))
    volts = {"vgs": sign * (vg - vs), "vds": sign * (vd - vs), "vgb": vg - vb, "vsb": vs - vb}
    levels = volts | {"freq": table["freq"].to_numpy(float)}
    least = {name: np.fmin.reduceat(values[order], starts) for name, values in levels.items()}
    most = {name: np.fmax.reduceat(values[order], starts) for name, values in levels.items()}
    spans = {name: most[name] - least[name] for name in volts}
    # A flagged point may have missed its voltage, so the others say what is swept, if they show anything.
    unflagged = (table["status"] == "").to_numpy()
    kept = {name: np.where(unflagged, values, np.nan)[order] for name, values in volts.items()}
    reached = {name: np.fmax.reduceat(v, starts) - np.fmin.reduceat(v, starts) for name, v in kept.items()}
    shown = np.any([reached[name] > 2 * voltage_jitter(most[name]) for name in volts], axis=0)
    spans = {name: np.where(shown, reached[name], spans[name]) for name in volts}
    moving = {name: spans[name] > 2 * voltage_jitter(most[name]) for name in volts}
    # A source that sags under load moves too, but little beside the one that is swept.
    widest = np.fmax(spans["vgs"], spans["vds"])
    swept = {name: moving[name] & (spans[name] > 0.2 * widest) for name in volts}

    def on_any_row(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.logical_or.reduceat(mask[order], starts)

    def true_for(curve: int, flags: dict[str, NDArray[np.bool_]]) -> set[str]:
        return {name for name, flag in flags.items() if flag[curve]}

    readings = [name for name in (*CURRENTS, "c", "g", "qg") if name in table]
    read = {name: on_any_row(~np.isnan(table[name].to_numpy(float))) for name in readings}
    size = np.abs(table["id"].to_numpy(float))
    sound = np.isfinite(size) & unflagged
    current = np.nan_to_num(median(curves[sound], size[sound], len(starts)))
    peak = np.nan_to_num(largest(curves[sound], size[sound], len(starts)))
    pulsed = on_any_row(table["pulse_width"].to_numpy(float) > 0)
    device, high, low = (table[name].array[order[starts]].tolist() for name in ("device", "high", "low"))
    return [
        Outline(
            device=device[curve],
            readings=true_for(curve, read),
            pulsed=pulsed.item(curve),
            high=high[curve],
            low=low[curve],
            least={name: values.item(curve) for name, values in least.items()},
            most={name: values.item(curve) for name, values in most.items()},
            moving=true_for(curve, moving),
            swept=true_for(curve, swept),
            current=current.item(curve),
            peak=peak.item(curve),
        )
        for curve in range(len(starts))
    ]
