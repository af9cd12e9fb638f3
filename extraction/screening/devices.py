"""Faults of a whole device: wrong polarity, open, dead, shorted, and tests that contradict each other."""

import itertools

import numpy as np

from extraction.data.curves import voltage_jitter
from extraction.data.kinds import OUTPUT, TRANSFER
from extraction.screening.findings import Finding, shown
from extraction.screening.sweeps import MIN_VDS, Device, Sweep, curves_named
from models.base.protocol import Array

GATE_SWING = 1.5  # V; over this much, a gate must make a difference
SHORT = 1e-5  # S; more than this with the gate off is no leakage
SUSPECT_MISMATCH, BAD_MISMATCH = 0.06, 0.15  # self-heating and drift account for a few percent


def not_a_transistor(device: Device, sign: int) -> list[Finding]:
    """The one reason, if any, why a device's currents are not those of a transistor of this polarity."""
    points = {name: device.columns[name][device.dc_rows] for name in ("vgs", "vds", "vbs", "id", "temp")}
    driven = {name: column[points["vds"] >= MIN_VDS] for name, column in points.items()}
    finding = _other_type(device, points, sign)
    if not finding and (driven["vgs"] >= GATE_SWING).any():
        finding = _no_current(device, driven, sign) or _no_control(device, driven, sign) or _shunt(device)
    return [finding] if finding else []


def _other_type(device: Device, points: dict[str, Array], sign: int) -> Finding | None:
    forward, backward = (np.sum((s * points["vgs"] > 0.3) & (s * points["vds"] > MIN_VDS)) for s in (1, -1))
    if backward <= 3 * forward:
        return None
    ours, other = ("n-type", "p-type")[::sign]
    current, vgs, vds = (sign * points[name][np.abs(points["id"]).argmax()] for name in ("id", "vgs", "vds"))
    message = (
        f"biased and conducting as {other} (Id {shown(current, 'A')} at Vgs {vgs:g} V, Vds {vds:g} V), "
        f"but the data are {ours}"
    )
    return device.finding("polarity", message, id=current, vgs=vgs, vds=vds)


def _no_current(device: Device, driven: dict[str, Array], sign: int) -> Finding | None:
    """Nothing flows, or it flows against the voltage."""
    current = driven["id"]
    peak, noise = np.abs(current).max(), device.noise["id"]
    if peak < 2e-10 or (peak < min(10 * noise, 1e-6) and len(current) > 20):
        message = (
            f"no current flows: Id stays under {shown(peak, 'A')} up to Vgs "
            f"{sign * driven['vgs'].max():g} V; a probe is up, or the device is open"
        )
        return device.finding("open", message, largest_id=peak, noise=noise)
    against = np.mean(current[np.abs(current) > 0.1 * peak] < 0)
    message = (
        f"Id has the opposite sign to Vds at {against:.0%} of the conducting points; "
        "currents count into the terminal, with their true signs"
    )
    return device.finding("polarity", message, share=against) if against > 0.9 else None


def _no_control(device: Device, driven: dict[str, Array], sign: int) -> Finding | None:
    """Compare the lowest with the highest gate voltage, at each drain voltage that has both."""
    vgs = driven["vgs"]
    setup = np.array([driven["temp"].round(), driven["vbs"].round(1), driven["vds"].round(2)])
    rising, falling = (np.lexsort((gate, *setup)) for gate in (vgs, -vgs))
    firsts = (np.diff(setup[:, rising], prepend=np.nan) != 0).any(axis=0)
    lows, highs = rising[firsts], falling[firsts]
    swung = (vgs[lows] < 0.3) & (vgs[highs] - vgs[lows] >= GATE_SWING)
    if not swung.any():
        return None
    lows, highs = lows[swung], highs[swung]
    off, on = np.abs(driven["id"][lows]), np.abs(driven["id"][highs])
    low, high = ({name: sign * driven[name][rows[-1]] + 0.0 for name in driven} for rows in (lows, highs))
    if np.mean(off > 3 * on + 30 * device.noise["id"]) > 0.8:
        kind, cause = "polarity", f"the gate turns it off, as in {'a p' if sign > 0 else 'an n'}-type device"
    elif np.mean(off > 0.7 * on) <= 0.8:
        return None
    elif np.median(off / driven["vds"][lows]) > SHORT:
        kind, cause = "short", "drain and source are shorted"
    else:
        kind, cause = "dead", "the gate does nothing"
    message = (
        f"{cause}: Id is {shown(low['id'], 'A')} at Vgs {low['vgs']:g} V and "
        f"{shown(high['id'], 'A')} at {high['vgs']:g} V (Vds {high['vds']:g} V)"
    )
    return device.finding(kind, message, id_off=low["id"], id_on=high["id"])


def _shunt(device: Device) -> Finding | None:
    """A path beside the channel: each Id-Vg curve starts from a high floor that the gate does not move."""
    sweeps = [
        s for s in device.currents if s.kind in TRANSFER and len(s.rows) > 20 and s["vds"].min() >= MIN_VDS
    ]
    shunts = []
    for sweep in sweeps:
        floor = sweep["id"][sweep["vgs"] <= sweep["vgs"].min() + 0.3]
        level, ohms = np.median(floor), np.median(sweep["vds"]) / max(np.median(floor), 1e-30)
        flat = len(floor) > 2 and np.ptp(floor) < 0.02 * level and sweep["vgs"].min() < 0.3
        if flat and level > 0.05 * sweep["id"].max() and ohms < 1 / SHORT:
            shunts.append((ohms, level, sweep.bias(int(sweep["vgs"].argmin()))))
    if len(shunts) <= 0.8 * len(sweeps):
        return None
    ohms, level, bias = min(shunts)
    current = sweeps[0].sign * level
    message = f"about {shown(ohms, 'Ω')} bridges drain and source: Id is {shown(current, 'A')} at {bias}"
    return device.finding("short", message, id_off=current, resistance=ohms)


def disagreement(device: Device) -> list[Finding]:
    """Id-Vg and Id-Vd curves that give different currents where they cross."""
    setups: dict[tuple[float, float], tuple[list[Sweep], list[Sweep]]] = {}
    for sweep in device.currents:
        if not sweep.pulsed and len(sweep.rows) > 2:
            pair = setups.setdefault((round(sweep.temp), round(float(np.median(sweep["vbs"])), 2)), ([], []))
            pair[sweep.kind in OUTPUT].append(sweep)
    crossings = []
    for transfers, outputs in setups.values():
        for transfer, output in itertools.product(
            *([_Trace(sweep) for sweep in side] for side in (transfers, outputs))
        ):
            first, second = transfer.at(output.held), output.at(transfer.held)
            # Near threshold a few millivolts of drift change the current a lot, and that is no fault.
            if (
                first > max(0.2 * transfer.peak, 100 * device.noise["id"])
                and np.isfinite(second)
                and transfer.held >= MIN_VDS
            ):
                crossings.append((abs(first - second) / max(first, second), first, second, transfer, output))
    suspect = [crossing for crossing in crossings if crossing[0] > SUSPECT_MISMATCH]
    if not suspect or (len(suspect) < len(crossings) / 2 and max(c[0] for c in suspect) < BAD_MISMATCH):
        return []
    verdicts: dict[_Trace, list[bool]] = {}
    for mismatch, _, _, *traces in crossings:
        for trace in traces:
            verdicts.setdefault(trace, []).append(mismatch > BAD_MISMATCH)
    bad = [trace.sweep for trace, wrong in verdicts.items() if np.mean(wrong) > 0.5]
    mismatch, first, second, transfer, output = max(suspect, key=lambda crossing: crossing[0])
    sign = transfer.sweep.sign
    message = (
        f"Id-Vg and Id-Vd disagree at {len(suspect)} of {len(crossings)} shared biases: "
        f"{shown(sign * first, 'A')} against {shown(sign * second, 'A')} at Vgs {sign * output.held:.4g} V, "
        f"Vds {sign * transfer.held:.4g} V ({curves_named([transfer.sweep, output.sweep])})"
    )
    whole = np.mean([crossing[0] > BAD_MISMATCH for crossing in crossings]) > 0.5
    rows = None if whole else np.concatenate([sweep.rows for sweep in bad or [transfer.sweep, output.sweep]])
    return [
        device.finding(
            "disagreement", message, rows, not bad, idvg=sign * first, idvd=sign * second, mismatch=mismatch
        )
    ]


class _Trace:
    """A sweep made ready for reading off."""

    def __init__(self, sweep: Sweep) -> None:
        order = np.argsort(sweep.swept)
        self.sweep, self.volts, self.current = sweep, sweep.swept[order], sweep["id"][order]
        self.peak = float(self.current.max())
        held = sweep["vds" if sweep.kind in TRANSFER else "vgs"]
        self.held = float(np.median(held)) if np.ptp(held) < 0.02 + 0.02 * abs(held[0]) else np.nan

    def at(self, volts: float) -> float:
        """The current at a swept voltage; NaN unless a point is there, or the curve is nearly straight."""
        after = min(max(int(np.searchsorted(self.volts, volts)), 1), len(self.volts) - 1)
        near, currents = self.volts[after - 1 : after + 1], self.current[after - 1 : after + 1]
        hit = np.abs(near - volts).min() <= voltage_jitter(near).min() / 4
        between = near[0] <= volts <= near[1] and np.ptp(currents) < 0.2 * currents.max()
        return float(np.interp(volts, near, currents)) if hit or between else np.nan
