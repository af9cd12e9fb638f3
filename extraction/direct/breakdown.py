"""The breakdown voltage, from a test at a forced current or from an off-state sweep."""

import numpy as np

from extraction.data.dataset import Dataset
from extraction.data.groups import Mask
from extraction.data.kinds import LEAKAGE, LEAKAGE_PER_VOLT, Kind

BROKEN = 30  # times the usual leakage
HOT, HOT_LEAKAGE = 70.0, 2e-4  # °C, and what a sound part may leak above that (A)


def breakdown(data: Dataset) -> dict[str, float]:
    """`breakdown` (V), and its relative rise `breakdown_tc` (1/K) from spots at several temperatures."""
    current, off = np.abs(data.measured["id"]), data.of_kind([Kind.BREAKDOWN])
    if (forced := _forced(data, off)).any():
        temps = np.unique(data.temperature[forced])
        volts = np.array([data.vds[forced & (data.temperature == temp)].min() for temp in temps])
        if len(temps) == 1:
            return {"breakdown": volts[0]}
        slope, level = np.polyfit(temps - data.temp_ref, volts, 1)
        return {"breakdown": level, "breakdown_tc": slope / level}
    usual = np.fmax(data.curve_median(np.where(off, current, np.inf))[data.curve], data.floor["id"])
    broken = off & (current > BROKEN * usual)
    if not broken.any():  # a sweep may step from its leakage straight into the current limit
        limited = np.asarray(data.table["status"] == "compliance") & np.isin(data.curve, data.curve[off])
        limited &= data.vds >= data.curve_max(np.where(off, data.vds, np.nan))[data.curve]
        broken = limited & (np.abs(data.table["id"].to_numpy(float)) > BROKEN * usual)
    return {"breakdown": data.vds[broken].min()} if broken.any() else {}


def _forced(data: Dataset, off: Mask) -> Mask:
    """The rows of blocking tests that carry more than a part may leak, and than this one does below them."""
    current, found = np.abs(data.measured["id"]), np.zeros(len(data), dtype=bool)
    for row in np.flatnonzero(off & data.blocking & (current > LEAKAGE)):
        below = off & (data.device == data.device[row]) & (data.temperature == data.temperature[row])
        below &= data.vds < 0.97 * data.vds[row]
        allowed = HOT_LEAKAGE if data.temperature[row] > HOT else LEAKAGE + LEAKAGE_PER_VOLT * data.vds[row]
        leaked = current[below] if below.any() else np.zeros(1)
        # A hot part may leak a fair share of the test current, but leakage rises slowly with Vds.
        found[row] = current[row] > max(allowed, 3 * leaked.max())
    return found
