"""Whether a table is of an n-type or a p-type device."""

import numpy as np
import pandas as pd

from extraction.data.groups import Codes, Mask, largest
from extraction.data.kinds import LEAKAGE, LEAKAGE_PER_VOLT
from extraction.data.stress import stressed
from models.base.protocol import Array

GATE_SPAN = 0.1  # V; a smaller change of Vgs shows nothing
CLEAR_CORRELATION = 0.3
KNEE = 5.0  # V; a body diode starts to conduct below this, even in SiC
FULL_DRIVE = 5.0  # V; few depletion devices conduct with this much on the gate to turn them off


def polarity(table: pd.DataFrame) -> int:
    """+1 if a complete table is of an n-type device (or gives no hint), -1 if of a p-type one."""
    if (aged := stressed(table)).any() and not aged.all():
        table = table[~aged]
    vgs, vds = table["vg"] - table["vs"], table["vd"] - table["vs"]
    dc = table["id"].notna() & (vds.abs() > 0.005)
    known = dc.to_numpy() & np.isfinite((vgs + vds).to_numpy())
    diode = _has_knee(table, known)
    if total := _gate_votes(table, known & ~diode) - np.sign(vds[diode]).sum():
        return 1 if total > 0 else -1
    biased = dc & (vds.abs() > 0.04)  # by more than a read-back's offset
    driven = biased & (vgs.abs() > FULL_DRIVE) & (table["id"].abs() > 1e-3 * vds.abs())
    driven &= vds[driven].abs().max() < 2 * KNEE  # the third quadrant ends within a few volts
    # A transistor is measured mostly with gate and drain on its "on" side, a junction mostly in reverse.
    for votes in (
        np.sign(vgs[driven]),
        np.sign(vds[biased & (vgs * vds > 0)]),
        vds,
        table["vs"] - table["vb"],
    ):
        if total := votes.sum():
            return 1 if total > 0 else -1
    # Gate sweeps alone: the channel adds to the capacitance, and the depletion dip lies, on the "on" side.
    gate = table.assign(vgs=vgs)[table["c"].notna() & (table["high"] + table["low"]).str.contains("g")]
    total = 0.0
    for _, curve in gate.groupby("curve"):
        bulk = "b" in curve["high"].iloc[0] + curve["low"].iloc[0]
        total += np.sign(curve["vgs"][curve["c"].idxmin() if bulk else curve["c"].idxmax()])
    return -1 if total < 0 else 1


def _has_knee(table: pd.DataFrame, dc: Mask) -> Mask:
    """The rows of curves that conduct as a body diode: hardly at first, and well within a few volts."""
    vg, vd, vs, current = (table[name].to_numpy(float)[dc] for name in ("vg", "vd", "vs", "id"))
    curves, labels = pd.factorize(table["curve"][dc])
    volts, size = np.abs(vd - vs), np.abs(current)

    def most(values: Array) -> Array:
        return np.asarray(largest(curves, values, len(labels))[curves])

    peak, reach = most(size), most(volts)
    onset = -most(np.where(size > 0.1 * peak, -volts, np.nan))
    blocked = most(np.where(size < 0.1 * peak * volts / reach, volts, np.nan))
    is_held = most(vg - vs) + most(vs - vg) < GATE_SPAN
    # A small current on a coarse range reads as zero at first, too.
    is_large = peak > max(1e-3, 0.05 * size.max(initial=0.0))
    knee = np.zeros(len(table), dtype=bool)
    knee[dc] = (
        is_held & is_large & (blocked > np.maximum(0.25, 0.2 * reach)) & (blocked < np.minimum(onset, KNEE))
    )
    return knee


def _gate_votes(table: pd.DataFrame, dc: Mask) -> float:
    """A higher Vgs opens an n-channel and closes a p-channel, whatever its threshold and the sign of Vds.

    The rows of one device and quadrant vote together, if they conduct and clearly follow the gate.
    """
    vg, vd, vs, vb, temp, current = (
        table[name].to_numpy(float)[dc] for name in ("vg", "vd", "vs", "vb", "temp", "id")
    )
    vgs, vds, size = vg - vs, vd - vs, np.abs(current)
    groups = 2 * pd.factorize(table["device"])[0][dc] + (vds > 0)
    counts = np.bincount(groups)
    conducts = np.bincount(groups, size > LEAKAGE + LEAKAGE_PER_VOLT * np.abs(vds)) > 0.1 * counts
    # Rows are compared with those that differ in little but Vgs, and small currents count for little.
    cells = groups
    for level in (3 * np.log2(np.abs(vds)), 2 * (vb - vs), temp / 10):
        codes, distinct = pd.factorize(np.round(level), use_na_sentinel=False)
        cells = pd.factorize(cells * len(distinct) + codes)[0]

    def most(values: Array) -> Array:
        return np.asarray(largest(cells, values, len(values))[cells])

    weight = np.sqrt(most(size)) * (most(vgs) + most(-vgs) > GATE_SPAN)
    opening = np.sqrt(size / np.abs(vds) / most(size / np.abs(vds)).clip(1e-300))
    following = _correlation(groups, weight * _centred(cells, vgs), weight * _centred(cells, opening))
    clear = conducts & (np.abs(following) > CLEAR_CORRELATION)
    return float((counts * np.sign(following))[clear].sum())


def _centred(cells: Codes, values: Array) -> Array:
    return np.asarray(values - (np.bincount(cells, values) / np.bincount(cells))[cells])


def _correlation(groups: Codes, x: Array, y: Array) -> Array:
    spread = np.sqrt(np.bincount(groups, x * x) * np.bincount(groups, y * y))
    return np.asarray(np.bincount(groups, x * y) / np.maximum(spread, 1e-300))
