"""The electrical limits that every simulated source-measure unit enforces."""

import math
from collections.abc import Sequence

import numpy as np

from instruments.simulators.base import Simulator, decades
from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.device import Array
from instruments.spec import Channel, Corner

VOLT_RANGES = (2.0, 20.0, 200.0, 1000.0, 3000.0)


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


def or_else(value: float, sentinel: float) -> float:
    return sentinel if math.isnan(value) else value
