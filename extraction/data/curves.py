"""Finding the curves in rows of bias points, and what kind of test each one is."""

from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.base.protocol import Array

Codes = NDArray[np.intp]

LINEAR_VDS = 0.5  # V; a gate sweep at no more than this is in the linear region
RF = 3e7  # Hz; above the range of impedance meters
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
    largest = reduce(np.maximum, (np.abs(np.diff(column)) for column in columns))
    for bit, (column, jitter) in enumerate(zip(columns, jitters, strict=True)):
        step = np.diff(column)
        padded = np.pad(step, 1)
        before, after, size = padded[:-2], padded[2:], np.abs(step)
        # Beside a much larger step, a coarse read-back may jitter ten times as much.
        large = (size > jitter) & ((size > 0.3 * largest) | (size > 10 * jitter))
        moved |= large.astype(np.int64) << bit
        # Steps finer than the jitter are still a sweep if they are even.
        even = np.minimum(np.abs(step - before), np.abs(step - after)) < 0.01 * size
        crept |= even.astype(np.int64) << bit
        back = (step * after < 0) & (
            (step * before < 0) | (np.abs(before) <= jitter) & (np.abs(after) > jitter)
        )
        swept_next = np.abs(after) >= np.append(largest[1:], 0.0)[:count]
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


def curve_kinds(table: pd.DataFrame, curves: Codes, sign: int) -> NDArray[np.object_]:
    """The kind of each curve; `curves` numbers them from 0 and `sign` is the polarity."""
    vg, vd, vs, vb = (table[name].to_numpy(float) for name in ("vg", "vd", "vs", "vb"))
    order = np.argsort(curves, kind="stable")
    starts = np.flatnonzero(np.diff(curves[order], prepend=-1))
    levels = {"vgs": sign * (vg - vs), "vds": sign * (vd - vs), "vgb": vg - vb, "vsb": vs - vb}
    levels["freq"] = table["freq"].to_numpy(float)
    flags = {name: ~np.isnan(table[name].to_numpy(float)) for name in ("id", "ib", "ig", "is", "c", "g")}
    flags["pulsed"] = table["pulse_width"].to_numpy(float) > 0
    least = {name: np.fmin.reduceat(values[order], starts) for name, values in levels.items()}
    most = {name: np.fmax.reduceat(values[order], starts) for name, values in (levels | flags).items()}
    high, low, device = (
        np.asarray(table[name].array[order[starts]], str) for name in ("high", "low", "device")
    )
    widest = np.fmax(most["vgs"] - least["vgs"], most["vds"] - least["vds"])

    def swept(name: str) -> NDArray[np.bool_]:
        # A source that sags under load moves too, but little beside the one that is swept.
        span = most[name] - least[name]
        return np.asarray((span > 2 * voltage_jitter(most[name])) & (span > 0.2 * widest))

    reach = np.maximum(most["vds"], -least["vds"])
    ac = high != ""
    gated = np.strings.find(high + low, "g") >= 0
    output = (high == "d") & (most["freq"] > least["freq"]) & (np.strings.find(low, "s") >= 0)
    drain_sweep = swept("vds") & ~swept("vgs")
    backwards = reach > 2 * most["vds"]
    off = drain_sweep & (np.where(backwards, -least["vgs"], most["vgs"]) < 0.05)
    owner, on_reach = np.unique(device, return_inverse=True)[1], np.zeros(len(reach))
    np.fmax.at(on_reach, owner, np.where(~ac & ~off & most["id"], reach, 0))
    junction_only = ~most["id"] & (most["ib"] | most["is"]) & (~swept("vgs") | ~swept("vgb"))
    junction_swept = swept("vsb") & ((reach < 0.005) | (swept("vds") & ~swept("vgb")))
    rules = [
        (ac & most["c"] & most["g"] & (most["freq"] > RF), "cxg_spar"),
        (ac & most["g"] & (~most["c"] | output), "y22"),
        (ac & ~gated, "cj"),
        (ac & swept("vds"), "cgd"),
        (ac, "cxg"),
        (junction_only & ~(drain_sweep & (most["vgs"] > 0.05)), "diode"),
        ((junction_swept & ~most["id"]) | (swept("vsb") & (reach < 0.005)), "diode"),
        (drain_sweep & backwards & (np.abs(most["vgs"]) < 0.05) & (reach > 0.3) & (reach <= 2), "diode"),
        (off & (reach > 1.1 * on_reach[owner]) & (reach > 3), "breakdown"),
        (drain_sweep & most["pulsed"], "idvd_pulse"),
        (drain_sweep, "idvd"),
        (reach <= LINEAR_VDS + 0.005, "idvg_lin"),
    ]
    choice = np.select([rule for rule, _ in rules], range(len(rules)), len(rules))
    return np.array([*(kind for _, kind in rules), "idvg_sat"], dtype=object)[choice.astype(np.intp)]
