"""What a trial's readings must show whatever is at the probes: nothing, resistors or a short.

The margins are wide. They are to catch a reply that means something else than the driver takes it for, and
to pass the hum and the offsets of a real bench.
"""

import math
from collections.abc import Iterator

from instruments.protocols import Status
from station.measure.live.trials import LEVEL, LIMIT, Trial
from station.measure.methods.bias import TERMINAL_NAMES
from station.measure.methods.gate_charge import GateChargeMethod
from station.measure.methods.sweep import Readings
from station.measure.schema.bench import Bench
from station.text import quantity

AGREEMENT = 0.1  # the share by which two readings of one thing may differ
HUM = 1e-7  # A, on an open probe
OF_LIMIT = 0.002  # the share of a current limit that may be its range's offset
IN_PULSES = 3e-4  # A; a pulse unit's offset, or a cable's charge
VOLTS = 0.02  # beyond a source's offset; the tied search resolves half of it
STRAY_FARADS, STRAY_SIEMENS = 2e-13, 1e-6
MOST_FARADS = 1e-6  # more than any cable or tee
MOST_GAIN = 1.5  # of a passive two-port, with the error of a calibration that was made for other cables
NO_LOAD = "is no open and no resistor: is a device under the probes?"


def faults(bench: Bench, trial: Trial, readings: Readings, spot: Readings | None) -> Iterator[str]:
    """What cannot be so, worst first. `spot` are the readings of the trial's `reference`."""
    yield from _lost(trial, readings)
    if "c" in readings.columns:
        yield from _admittance_faults(readings, spot)
    elif isinstance(trial.method, GateChargeMethod):
        yield from _beyond_limits(bench, trial, readings)
    elif trial.bias.forced or trial.bias.currents:
        yield from _beyond_limits(bench, trial, readings)
        yield from _forced_faults(bench, trial, readings, spot)
    else:
        for terminal in (t for t in "gdsb" if f"i{t}" in readings.columns):
            yield from _current_faults(trial, terminal, readings, spot)
    if spot:
        yield from (f"in a spot reading beside it, {fault}" for fault in _lost(trial, spot))
    if spot and spot.status[0] == Status.COMPLIANCE and _largest_share(trial, spot) < 0.5:
        yield "a spot reading reports compliance, with no current near its limit"


def gain_fault(readings: Readings) -> str:
    """Only a calibrated analyser's S-parameters have a scale."""
    largest = max(abs(s) for point in readings.raw for s in point[1:])
    return f"an S-parameter of {largest:.3g} {NO_LOAD}" if largest > MOST_GAIN else ""


def seen(trial: Trial, readings: Readings) -> str:
    """The last reading, in a few words."""
    last = {name: values[-1] for name, values in readings.columns.items()}
    if readings.raw:
        text = f"|S11| = {abs(readings.raw[-1].s11):.2f} at {quantity(last['freq'], 'Hz')}"
    elif "c" in last:
        text = f"{quantity(last['c'], 'F')} and {quantity(last['g'], 'S')} at {quantity(last['freq'], 'Hz')}"
    elif "qg" in last:
        return f"{quantity(last['vg'], 'V')} on the gate after {quantity(last['time'], 's')}"
    elif trial.bias.forced or trial.bias.currents:
        text = f"{quantity(last['vd'], 'V')} at {quantity(last['id'], 'A')}"
    else:
        terminal = next(t for t in "dgsb" if f"i{t}" in last)
        text = f"i{terminal} = {quantity(last[f'i{terminal}'], 'A')} at {quantity(last[f'v{terminal}'], 'V')}"
    return ", ".join(filter(None, [text, readings.status[-1]]))


def _lost(trial: Trial, readings: Readings) -> Iterator[str]:
    """A source with no compliance overflows on a short, and stops there."""
    for row, status in enumerate(readings.status):
        finite = all(math.isfinite(values[row]) for values in readings.columns.values())
        if status == Status.OSCILLATION or (not trial.scouts and (status == Status.OVERFLOW or not finite)):
            yield f"reading {row + 1} has {f'the status {status}' if status else 'no value'}"


def _slack(bench: Bench, trial: Trial, terminal: str) -> float:
    channel = bench.channel(trial.hookup.port(terminal))
    return VOLTS + (2 * channel.offset_volts(LEVEL) if channel else 0.0)


def _floor(trial: Trial, terminal: str) -> float:
    return IN_PULSES if trial.method.pulse else HUM + OF_LIMIT * trial.bias.amps(terminal)


def _differ(one: complex, other: complex, floor: float) -> bool:
    return abs(one - other) > AGREEMENT * max(abs(one), abs(other)) + floor


def _current_faults(trial: Trial, terminal: str, readings: Readings, spot: Readings | None) -> Iterator[str]:
    columns, name, floor = readings.columns, TERMINAL_NAMES[terminal], _floor(trial, terminal)
    amps, limit = columns[f"i{terminal}"], trial.bias.limits[terminal]
    good = [row for row, status in enumerate(readings.status) if not status]
    for row in good:
        volts, text = columns[f"v{terminal}"][row], f"a {name} current of {quantity(amps[row], 'A')}"
        others = [0.0, *(columns[f"v{t}"][row] for t in "gdsb" if t != terminal)]
        if abs(amps[row]) > (1 + AGREEMENT) * limit + floor:
            yield f"{text} is beyond its limit of {quantity(limit, 'A')}, and not flagged"
        elif (volts > max(others) and amps[row] < -floor) or (volts < min(others) and amps[row] > floor):
            yield f"{text} at {quantity(volts, 'V')} has the wrong sign"
    if len(good) > 2:
        along = next((v for t in "gdsb" if len(set(v := columns[f"v{t}"])) > 1), None)
        first, *between, last = good
        for row in between:
            share = (along[row] - along[first]) / (along[last] - along[first]) if along else 0.0
            line = amps[first] + share * (amps[last] - amps[first])
            if abs(amps[row] - line) > AGREEMENT / 2 * max(abs(amps[first]), abs(amps[last])) + floor:
                yield f"the {name} current, {', '.join(quantity(amps[k], 'A') for k in good[:5])}, {NO_LOAD}"
    if not spot or spot.status[0]:
        return
    again = spot.columns[f"i{terminal}"][0]
    if readings.status[-1] == Status.COMPLIANCE:
        if _largest_share(trial, spot) < 0.5:
            yield "it reports compliance, where a spot reading finds none"
    elif _differ(amps[-1], again, floor):
        yield f"the {name} current is {quantity(amps[-1], 'A')}, and {quantity(again, 'A')} in a spot reading"


def _largest_share(trial: Trial, spot: Readings) -> float:
    """How near to its limit any source may come, with hum. A C-V reading does not tell."""
    limits = {t: LIMIT if trial.bias.is_forced(t) else limit for t, limit in trial.bias.limits.items()}
    read = [terminal for terminal in limits if f"i{terminal}" in spot.columns]
    return max(((abs(spot.columns[f"i{t}"][0]) + 5 * HUM) / limits[t] for t in read), default=1.0)


def _beyond_limits(bench: Bench, trial: Trial, readings: Readings) -> Iterator[str]:
    for terminal in "gd":
        volts, limit = max(readings.columns[f"v{terminal}"], key=abs), trial.bias.volts(terminal)
        if abs(volts) > (1 + AGREEMENT) * limit + _slack(bench, trial, terminal):
            name = TERMINAL_NAMES[terminal]
            yield f"the {name} read {quantity(volts, 'V')}, beyond its limit of {quantity(limit, 'V')}"


def _forced_faults(bench: Bench, trial: Trial, readings: Readings, spot: Readings | None) -> Iterator[str]:
    """The spot reading has the current that the load takes at the voltage limit."""
    if not spot or spot.status[0]:
        return
    amps, volts, limited = readings.columns["id"][-1], readings.columns["vd"][-1], bool(readings.status[-1])
    limit, taken = spot.columns["vd"][0], spot.columns["id"][0]
    text = f"a current of {quantity(amps, 'A')}"
    if abs(taken) < abs(amps) / 2:
        expected = limit
        if not limited:
            yield f"{text} into an open reports no compliance"
    elif abs(taken) > abs(amps) * 2:
        expected = limit * amps / taken
        if limited:
            yield f"{text} into {quantity(limit / taken, 'Ω')} reports compliance"
    else:
        return
    if _differ(volts, expected, _slack(bench, trial, "d")):
        yield f"{text} gives {quantity(volts, 'V')}, where a spot reading implies {quantity(expected, 'V')}"


def _admittance_faults(readings: Readings, spot: Readings | None) -> Iterator[str]:
    points = _admittances(readings)
    for c, g, omega in points:
        if c > MOST_FARADS or g < -(AGREEMENT * 2 * abs(omega * c) + omega * STRAY_FARADS + STRAY_SIEMENS):
            yield f"{quantity(c, 'F')} with {quantity(g, 'S')} {NO_LOAD}"
    for c_spot, g_spot, at in _admittances(spot) if spot else ():
        for c, g, omega in (point for point in points if point[2] == at):  # whatever their bias
            if _differ(
                complex(g, omega * c), complex(g_spot, at * c_spot), at * STRAY_FARADS + STRAY_SIEMENS
            ):
                one, other = (
                    f"{quantity(x, 'F')} with {quantity(y, 'S')}" for x, y in ((c, g), (c_spot, g_spot))
                )
                yield f"the sweep read {one}, and a spot reading {other}"


def _admittances(readings: Readings) -> list[tuple[float, float, float]]:
    columns = readings.columns
    return [
        (c, g, 2 * math.pi * f) for c, g, f in zip(columns["c"], columns["g"], columns["freq"], strict=True)
    ]
