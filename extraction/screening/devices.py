"""Firm evidence that a device is no transistor of this type: open, shorted, dead, or of the wrong signs.

Nothing here takes Vgs = 0 for off, since a depletion device conducts there.
"""

from typing import NamedTuple

import numpy as np

from extraction.data.kinds import OUTPUT, TRANSFER, Kind
from extraction.data.polarity import polarity
from extraction.screening.findings import Finding, shown
from extraction.screening.sweeps import MIN_VDS, Device, leakage
from models.base.numbers import significant
from models.base.protocol import Array

GATE_SWING = 1.5  # V; over this much, a gate must make a difference
SHORT = 1e-5  # S; more than this with the gate off is no leakage
DIODE_ON = 8.0  # V; with this much in reverse, any body diode conducts
WEAK, NO_CONTROL = 0.7, 0.99  # Id at the lowest Vgs over Id at the highest

Points = dict[str, Array]


def not_a_transistor(device: Device, sign: int) -> list[Finding]:
    """The one reason, if any, why a device's currents are not those of a transistor of this polarity."""
    biased = device.dc_rows[np.abs(device.columns["vds"][device.dc_rows]) >= MIN_VDS]
    if not len(biased):
        return _unbiased_current(device)
    points = {name: device.columns[name][biased] for name in ("vgs", "vds", "vbs", "id", "temp")}
    finding = (
        _raised_source(device, sign)
        or _backward_current(device, points, sign)
        or _other_type(device, points, sign)
        or _no_body_diode(device, points, sign)
        or _open(device, points, sign)
        or _no_control(device, points, sign)
        or _shunt(device)
    )
    return [finding] if finding else []


def _clear_current(device: Device) -> float:
    """Above this (A), a reading is neither noise nor an offset."""
    return max(1e-6, 30 * device.noise["id"])


def _unbiased_current(device: Device) -> list[Finding]:
    """Id-Vg with no voltage across the channel or a junction, and more current than the gate could leak."""
    vds, vbs, gate = (np.nan_to_num(device.columns[name][device.dc_rows]) for name in ("vds", "vbs", "ig"))
    least = max(1e-5, _clear_current(device), 10 * np.abs(gate).max(initial=0.0))
    if vds.any() or vbs.any() or not device.currents or len(vds) < 5 or device.peak < least:
        return []
    message = (
        f"Id reaches {shown(device.peak, 'A')}, but Vds is 0 V throughout; state the true vd, or if the "
        "source was not at 0 V, --set vs=V --set vb=V"
    )
    return [device.finding("missing-bias", message, largest_id=device.peak)]


def _raised_source(device: Device, sign: int) -> Finding | None:
    """Id-Vd curves that fall all the way to nothing as the drain moves away from the stated source."""
    sweeps = [s for s in device.sweeps if s.kind in (*OUTPUT, Kind.REVERSE) and len(s.rows) > 2]
    sweeps = [s for s in sweeps if np.abs(s["id"]).max() > max(_clear_current(device), 0.1 * device.peak)]
    ends = []
    for sweep in sweeps:
        order = np.argsort(np.abs(sweep["vds"]))
        size = np.abs(sweep["id"][order]) / np.abs(sweep["id"]).max()
        if size[0] > 0.7 and size[-1] < 0.02 and np.diff(size).max() < 0.05:
            ends.append(sign * sweep["vds"][order[-1]] + device.table["vs"].iloc[sweep.rows[0]])
    if len(ends) <= 0.8 * len(sweeps):
        return None
    source = significant(float(np.median(ends)), 3)
    message = (
        f"Id is largest at Vds 0 V and falls to zero at Vd {source:g} V, so the source was at {source:g} V; "
        f"state that with --set vs={source:g} --set vb={source:g}"
    )
    return device.finding("polarity", message, vs=source)


def _backward_current(device: Device, points: Points, sign: int) -> Finding | None:
    size = np.abs(points["id"])
    if size.max() < _clear_current(device):
        return None
    against = np.mean((points["id"] * points["vds"])[size > 0.1 * size.max()] < 0)
    # An offset may have either sign, but it is the same at every bias.
    if against <= 0.9 or (np.ptp(points["id"]) < 0.5 * size.max() and np.ptp(size) < 30 * device.noise["id"]):
        return None
    current, vds = (sign * points[name][size.argmax()] for name in ("id", "vds"))
    message = (
        f"Id flows against Vds at {against:.0%} of the conducting points ({shown(current, 'A')} at "
        f"Vds {vds:.4g} V); if the source was not at 0 V, state it with --set vs=V --set vb=V, or else give "
        "voltages and currents their true signs, with Id counted into the drain"
    )
    return device.finding("polarity", message, share=against)


def _other_type(device: Device, points: Points, sign: int) -> Finding | None:
    """It works in what is the others' third quadrant, and neither as their channel nor as their diode."""
    backward, size = points["vds"] < 0, np.abs(points["id"])
    if backward.mean() <= 0.75 or size.max() < _clear_current(device):
        return None
    volts, conductance = -points["vds"][backward], (size / np.abs(points["vds"]))[backward]
    has_knee = conductance[volts <= max(0.3, volts.min())].max() < 0.3 * conductance.max()
    rows = np.unique(np.concatenate([device.dc_rows, *(sweep.rows for sweep in device.sweeps)]))
    if has_knee or polarity(device.table.iloc[rows]) == sign:
        return None
    ours, other = ("n-type", "p-type")[::sign]
    current, vgs, vds = (sign * points[name][size.argmax()] + 0.0 for name in ("id", "vgs", "vds"))
    message = (
        f"biased and conducting as {other} (Id {shown(current, 'A')} at Vgs {vgs:.4g} V, Vds {vds:.4g} V), "
        f"but the data are {ours}"
    )
    return device.finding("polarity", message, id=current, vgs=vgs, vds=vds)


def _no_body_diode(device: Device, points: Points, sign: int) -> Finding | None:
    """All its current is in the third quadrant, yet there it blocks or saturates as in the first."""
    if (points["vds"] > 0).any() or points["vbs"].any() or device.peak < _clear_current(device):
        return None
    blocks = np.sum((points["vds"] < -DIODE_ON) & (np.abs(points["id"]) < 0.01 * device.peak)) > 2
    tops = []
    for sweep in device.sweeps:
        if sweep.kind is Kind.REVERSE and len(sweep.rows) > 4 and sweep.swept.max() > 1.5:
            upper = np.abs(sweep["id"][sweep.swept >= 0.5 * sweep.swept.max()])
            tops += [upper.max()] * int(
                len(upper) > 2 and upper.min() > max(0.85 * upper.max(), 0.01 * device.peak)
            )
    # Curves that share one flat top are in compliance.
    if not (blocks or (tops and min(tops) < 0.8 * max(tops))):
        return None
    kind, usual = ("an n", "positive") if sign > 0 else ("a p", "negative")
    message = (
        f"the gate opens it as {kind}-type device, whose Vds and Id are {usual}, but they have the other "
        "sign and no body diode conducts; give Vgs, Vds and Id their true signs"
    )
    return device.finding("polarity", message, largest_id=device.peak)


def _open(device: Device, points: Points, sign: int) -> Finding | None:
    current, gate = points["id"], points["vgs"][points["vds"] > 0].max(initial=0.0)
    peak, noise = np.abs(current).max(), device.noise["id"]
    # The curvature of a coarse sweep passes for noise too, but never takes the current against Vds.
    scatters = peak < 1e-6 or np.mean(current * points["vds"] < 0) > 0.25
    if gate < GATE_SWING or not (peak < 2e-10 or (peak < 10 * noise and scatters and len(current) > 20)):
        return None
    message = (
        f"no current flows: Id stays under {shown(peak, 'A')} up to Vgs {sign * gate:.4g} V; "
        "a probe is up, the device is open, or its threshold lies beyond that"
    )
    return device.finding("open", message, largest_id=peak, noise=noise)


class _Swings(NamedTuple):
    """The points of the lowest, a middle and the highest Vgs, at each forward Vds that has a wide range."""

    low: Points
    middle: Points
    high: Points


def _swings(points: Points) -> _Swings:
    size = np.abs(points["id"])
    best = np.median((size / np.abs(points["vds"]))[size >= 0.5 * size.max()])
    points = {name: values[points["vds"] > 0] for name, values in points.items()}
    vgs = points["vgs"]
    setup = np.array([points["temp"].round(), points["vbs"].round(1), points["vds"].round(2)])
    rising = np.lexsort((vgs, *setup))
    firsts = np.flatnonzero((np.diff(setup[:, rising], prepend=np.nan) != 0).any(axis=0))
    lasts = np.append(firsts, len(rising))[1:] - 1
    lows, middles, highs = rising[firsts], rising[(2 * firsts + lasts + 1) // 3], rising[lasts]
    wide = (vgs[lows] < 0.3) & (vgs[highs] - vgs[lows] >= GATE_SWING)
    # Readings of the off state say nothing of a device that conducts far better elsewhere.
    wide &= (
        np.maximum(np.abs(points["id"][lows]), np.abs(points["id"][highs]))
        >= 0.3 * best * points["vds"][lows]
    )
    return _Swings(
        *({name: values[rows[wide]] for name, values in points.items()} for rows in (lows, middles, highs))
    )


def _no_control(device: Device, points: Points, sign: int) -> Finding | None:
    swings = low, _, high = _swings(points)
    off, on = np.abs(low["id"]), np.abs(high["id"])
    if not len(off):
        return None
    if np.mean(off > 3 * on + 30 * device.noise["id"]) > 0.8:
        kind, cause = "polarity", f"the gate turns it off, as in {'a p' if sign > 0 else 'an n'}-type device"
    elif np.mean(np.minimum(off, on) > WEAK * np.maximum(off, on)) <= 0.8 or _is_already_on(swings):
        return None
    elif np.median(off / low["vds"]) > SHORT and np.any(off > leakage(low["temp"]) + _clear_current(device)):
        kind, cause = "short", "drain and source are shorted"
    elif high["vgs"].max() >= max(GATE_SWING, points["vgs"].max() - 0.3):
        kind, cause = "dead", "the gate does nothing, or stays below the threshold"
    else:
        return None
    shown_at = int(np.maximum(off, on).argmax())
    first, last = (
        {name: sign * values[shown_at] + 0.0 for name, values in end.items()} for end in (low, high)
    )
    message = (
        f"{cause}: Id is {shown(first['id'], 'A')} at Vgs {first['vgs']:.4g} V and "
        f"{shown(last['id'], 'A')} at {last['vgs']:.4g} V (Vds {last['vds']:.4g} V)"
    )
    return device.finding(kind, message, id_off=first["id"], id_on=last["id"])


def _is_already_on(swings: _Swings) -> bool:
    """A depletion device gains most from the first volts on its gate. Beside a short, they do nothing."""
    low, middle, high = swings
    gains = low["id"] < NO_CONTROL * high["id"]
    if gains.mean() < 0.1 or low["id"].sum() > (1 + NO_CONTROL) / 2 * high["id"].sum():
        return False
    share = (middle["vgs"] - low["vgs"]) / (high["vgs"] - low["vgs"])
    is_early = middle["id"] - low["id"] >= 0.7 * share * (high["id"] - low["id"])
    return bool(is_early[gains].mean() >= 0.5)


def _shunt(device: Device) -> Finding | None:
    """A path beside the channel: each Id-Vg curve starts from a high floor that the gate does not move."""
    sweeps = [
        s for s in device.currents if s.kind in TRANSFER and len(s.rows) > 20 and s["vds"].min() >= MIN_VDS
    ]
    shunts = []
    for sweep in sweeps:
        floor, peak = sweep["id"][sweep["vgs"] <= sweep["vgs"].min() + 0.3], sweep["id"].max()
        level, ohms = np.median(floor), np.median(sweep["vds"]) / max(np.median(floor), 1e-30)
        rise = (peak - level) * 0.3 / max(np.ptp(sweep["vgs"]), 0.3)  # what those 0.3 V give on average
        flat = len(floor) > 2 and np.ptp(floor) < min(0.02 * level, 0.3 * rise) and sweep["vgs"].min() < 0.3
        if flat and max(0.05 * peak, leakage(sweep.temp)) < level < WEAK * peak and ohms < 1 / SHORT:
            shunts.append((ohms, level, sweep.bias(int(sweep["vgs"].argmin()))))
    if len(shunts) <= 0.8 * len(sweeps):
        return None
    ohms, level, bias = min(shunts)
    current = sweeps[0].sign * level
    message = f"about {shown(ohms, 'Ω')} bridges drain and source: Id is {shown(current, 'A')} at {bias}"
    return device.finding("short", message, id_off=current, resistance=ohms)
