"""Vth, subthreshold slope, Ron, Idsat and peak gm, read from curves as an engineer would."""

import numpy as np

from extraction.data.dataset import Dataset
from extraction.data.groups import Mask, Rows, despiked, largest
from extraction.data.kinds import TRANSISTOR, Kind
from extraction.direct.tangent import steepest_tangent, threshold_at_peak_gm
from models.base.protocol import Array

UNITS = {"vth": "V", "slope": "V/decade", "ron": "Ω", "idsat": "A", "gm_peak": "S"}
NO_BIAS = 0.01  # V
FEWEST_ROWS = 5


def characteristics(data: Dataset, current: Array) -> dict[tuple[str, float], dict[str, float]]:
    """By device and temperature, from a drain `current` on each row, at the least body bias measured.

    Vth has the device's true sign; the others are magnitudes. What the curves cannot give is left out.
    """
    usable = data.of_kind(TRANSISTOR) & np.isfinite(data.measured["id"])
    rows = data.rows(usable)
    rows = rows[np.lexsort((data.temperature[rows], data.device[rows]))]
    changes = (np.diff(data.device[rows]) != 0) | (np.diff(data.temperature[rows]) != 0)
    found = {}
    for group in np.split(rows, np.flatnonzero(changes) + 1) if len(rows) else ():
        if figures := of_rows(data, current, group):
            if "vth" in figures:
                figures["vth"] *= data.polarity
            found[data.device_names[data.device[group[0]]], float(data.temperature[group[0]])] = figures
    return found


def of_rows(data: Dataset, current: Array, rows: Rows) -> dict[str, float]:
    """The figures of one device at one temperature, with the signs of an n-type device."""
    rows = rows[(data.vds[rows] > 0.004) & np.isfinite(current[rows])]
    if not len(rows):
        return {}
    bias = np.abs(data.vbs[rows])
    rows = rows[bias <= bias.min() + NO_BIAS]
    drain = data.polarity * current
    figures: dict[str, float] = {}
    transfer = lowest_transfer_curve(data, rows)
    if len(transfer) >= FEWEST_ROWS:
        figures |= _of_transfer_curve(data, drain, transfer)
    below = lowest_transfer_curve(data, rows, whole=False)
    if len(below) >= FEWEST_ROWS and data.vgs[below[-1]] < data.vgs[transfer[-1]] and not data.tied[below[0]]:
        figures |= {k: v for k, v in _of_transfer_curve(data, drain, below).items() if k == "slope"}
    driven = rows[data.vgs[rows] >= data.vgs[rows].max() - NO_BIAS]
    linear = driven[np.argmin(np.abs(data.vds[driven] - 0.1))]
    saturated = driven[np.argmax(data.vds[driven])]
    if data.vds[linear] <= 1 and drain[linear] > data.floor["id"][linear]:
        figures["ron"] = data.vds[linear] / drain[linear]
    if data.vds[saturated] > 1 and drain[saturated] > data.floor["id"][saturated]:
        figures["idsat"] = drain[saturated]
    return {name: float(value) for name, value in figures.items() if np.isfinite(value)}


def lowest_transfer_curve(data: Dataset, rows: Rows, whole: bool = True) -> Rows:
    """The gate sweep among `rows` with the least Vds, in order of rising Vgs.

    One with the gate on the drain serves only if there is no other. So does one that stops near threshold,
    if a `whole` curve is wanted; if not, that one comes first.
    """
    rows = rows[data.gate_swept[rows]]
    if len(rows):
        curve, size = data.curve[rows], np.abs(data.measured["id"][rows])
        top, peak = (largest(curve, values, data.curves)[curve] for values in (data.vgs[rows], size))
        stops = (top < top.max() - 0.2 * np.ptp(data.vgs[rows])) & (peak < 0.01 * peak.max())
        if (best := (stops != whole) & ~data.tied[rows]).any():
            rows = rows[best]
        rows = rows[data.curve[rows] == data.curve[rows[np.argmin(data.vds[rows])]]]
    return rows[np.unique(np.round(data.vgs[rows], 3), return_index=True)[1]]


def _of_transfer_curve(data: Dataset, drain: Array, rows: Rows) -> dict[str, float]:
    vgs, current, floor = data.vgs[rows], despiked(drain[rows]), float(data.floor["id"][rows].max())
    if current.max() < 10 * floor or current[0] > 0.5 * current.max():
        return {}  # the curve does not show the device turning on
    vds = float(np.median(data.vds[rows]))
    span = max(len(vgs) // 25, 1)  # a 25th of the sweep quietens noise
    gm, vth = threshold_at_peak_gm(vgs, current, vds, span)
    if gm <= 0:
        return {}
    if data.curve_kinds[data.curve[rows[0]]] is Kind.IDVG_LIN:
        figures = {"gm_peak": gm, "vth": vth}
    else:
        figures = {"vth": steepest_tangent(vgs, np.sqrt(np.maximum(current, 0)), span)[1]}
    # The steepest decade on the way down from the top, before the floor or any leakage plateau
    falling = np.minimum.accumulate(current[::-1])[::-1]
    seen: Mask = falling >= floor
    logs, volts = np.log10(falling[seen]), vgs[seen]
    if len(logs) > 2 and logs[-1] - logs[0] > 2:
        starts = np.arange(logs[0], logs[-1] - 1.5, 0.25)
        figures["slope"] = float((np.interp(starts + 1, logs, volts) - np.interp(starts, logs, volts)).min())
    return figures
