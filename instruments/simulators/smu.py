"""The electrical limits that every simulated source-measure unit enforces."""

import math
from collections.abc import Sequence

import numpy as np

from instruments.simulators.base import Simulator, decades
from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.device import Array
from instruments.spec import Channel, Corner

VOLT_RANGES = (2.0, 20.0, 200.0, 1000.0, 3000.0)
TIME_CONSTANTS = 10  # in a range's own settling time
LAG = 0.5  # the share of a change that a reading with no delay misses


def peak(drive: Drive) -> tuple[float, float]:
    """The most volts and amps that a drive may come to."""
    level = float(np.max(np.abs(drive.level)))
    return (level, drive.limit) if drive.quantity == "voltage" else (drive.limit, level)


def within(drive: Drive, area: Sequence[Corner], width: float = 0.0, duty: float = 0.0) -> bool:
    volts, amps = peak(drive)
    needs = (volts, amps, width, duty)
    return any(
        all(need <= most * (1 + 1e-6) for need, most in zip(needs, corner, strict=True)) for corner in area
    )


def locked_out(simulator: Simulator, module: Channel, drive: Drive) -> bool:
    return peak(drive)[0] > module.interlock_volts and not simulator.bench.interlock_closed


def read(simulator: Simulator, solved: Solved, letter: str, nplc: float, fixed: float = 0.0) -> Array:
    """The voltage (V) or current (I) as the meter sees it."""
    if letter == "V":
        return simulator.meter(solved.volts, VOLT_RANGES, nplc)
    return simulator.meter(solved.amps, decades(1e-9, 100), nplc, fixed)


def settled(simulator: Simulator, channel: str, solved: Solved, delay: float | None) -> tuple[Solved, float]:
    """The currents as far as the meter has followed them, and the waits (s) of all the points together.

    With no `delay` it waits its range's own time, which is enough. A shorter one leaves part of the last
    reading in the next.
    """
    module = simulator.spec.channels[channel]
    needed = [module.settling_seconds(amps) for amps in solved.amps]
    amps, last = solved.amps.copy(), simulator.last_amps.get(channel, 0.0)
    for row, seconds in enumerate(needed):
        if delay is not None and delay < seconds and not simulator.bench.exact and math.isfinite(last):
            # A meter that comes from a higher range starts at this one's full scale.
            full = next(full for full, wait in module.settling if wait == seconds)
            amps[row] += (
                (np.clip(last, -full, full) - amps[row]) * math.exp(-TIME_CONSTANTS * delay / seconds) * LAG
            )
        last = float(amps[row])
    simulator.last_amps[channel] = last
    return solved._replace(amps=amps), sum(needed) if delay is None else delay * len(needed)


def or_else(value: float, sentinel: float) -> float:
    return sentinel if math.isnan(value) else value
