"""The settings of one channel of a simulated B2900, as after *RST, and what follows from them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from instruments.simulators import smu
from instruments.simulators.base import Rejected, range_for
from instruments.simulators.circuit import Drive
from instruments.simulators.device import Array
from instruments.spec import LINE_PERIOD, Channel

OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
PULSED_RANGE = 10.0  # A; there is none such for DC
MOST = {"VOLT": 210.0, "CURR": 10.5}


def conflict(what: str) -> Rejected:
    return Rejected(-221, f"Settings conflict; {what}")


class Taken(NamedTuple):
    """A reading, by the names of its elements."""

    VOLT: float
    CURR: float
    RES: float
    TIME: float
    STAT: float
    SOUR: float


def _each(volts: float, amps: float) -> dict[str, float]:
    return {"VOLT": volts, "CURR": amps}


@dataclass
class Settings:
    module: Channel
    ranges: dict[str, list[float]]
    function: str = "VOLT"
    shape: str = "DC"
    low: str = "GRO"
    levels: dict[str, float] = field(default_factory=lambda: _each(0, 0))
    triggered: dict[str, float] = field(default_factory=lambda: _each(0, 0))
    limits: dict[str, float] = field(default_factory=lambda: _each(2, 1e-4))
    source_ranges: dict[str, float] = field(default_factory=lambda: _each(0, 0))  # 0 is automatic
    sense_ranges: dict[str, float] = field(default_factory=lambda: _each(0, 0))
    lowest_ranges: dict[str, float] = field(default_factory=lambda: _each(0.2, 1e-6))
    modes: dict[str, str] = field(default_factory=lambda: dict.fromkeys(OTHER, "FIX"))
    lists: dict[str, list[float]] = field(default_factory=lambda: {"VOLT": [0.0], "CURR": [0.0]})
    sensed: set[str] = field(default_factory=lambda: set(OTHER))
    # The switches that are on, by the last words of their headers.
    switches: set[str] = field(default_factory=lambda: {"ON", "SOUR WAIT", "SENS WAIT", "WAIT AUTO"})
    wait: dict[str, float] = field(default_factory=lambda: {"GAIN": 1.0, "OFFS": 0.0})
    pulse: dict[str, float] = field(default_factory=lambda: {"DEL": 0.0, "WIDT": 50e-6})
    aperture: float = 0.1 * LINE_PERIOD
    arm_count: int = 1
    # Of the source (TRAN) and of the meter (ACQ).
    counts: dict[str, int] = field(default_factory=lambda: {"TRAN": 1, "ACQ": 1})
    delays: dict[str, float] = field(default_factory=lambda: {"TRAN": 0.0, "ACQ": 0.0})
    timers: dict[str, float] = field(default_factory=lambda: {"TRAN": 1e-4, "ACQ": 1e-4})
    triggers: dict[str, str] = field(default_factory=lambda: {"TRAN": "AINT", "ACQ": "AINT"})
    readings: list[Taken] = field(default_factory=list)

    def drive(self, level: float | Array | None = None) -> Drive:
        return Drive(
            "voltage" if self.function == "VOLT" else "current",
            self.levels[self.function] if level is None else level,
            self.limits[OTHER[self.function]],
        )

    def range_of(self, function: str, value: float) -> float:
        ranges = self.ranges[function]
        holding = (full for full in ranges if range_for(value, [full], 1.01 if full in (1.5, 3) else 1.05))
        if not (full := next(holding, None)):
            raise Rejected(-222, "Data out of range")
        return full

    def check(self, level: float | Array | None = None) -> None:
        """Whether these settings can go together, at its level or at those of a sweep."""
        drive = self.drive(level)
        fixed = self.source_ranges[self.function]
        if fixed and self.range_of(self.function, float(np.max(np.abs(drive.level)))) > fixed:
            raise Rejected(-222, "Data out of range")
        if not smu.within(drive, self.module.dc if self.shape == "DC" else self.module.pulsed):
            raise conflict("beyond the output envelope")
        if self.shape == "DC" and PULSED_RANGE in (self.source_ranges["CURR"], self.sense_ranges["CURR"]):
            raise conflict("the 10 A range is for pulses")

    def steps(self) -> Array:
        """The level at each trigger of the source. A short list starts again."""
        listed = self.modes[self.function] == "LIST"
        levels = self.lists[self.function] if listed else [self.triggered[self.function]]
        return np.resize(np.array(levels, dtype=float), self.counts["TRAN"] * self.arm_count)

    def meter_ranges(self, function: str) -> list[float]:
        """Those that a reading may use. The forced quantity is read on the source's range."""
        if function == self.function:
            return [self.source_ranges[function]] if self.source_ranges[function] else self.ranges[function]
        if fixed := self.sense_ranges[function]:
            return [fixed]
        top = self.range_of(function, self.limits[function])
        lowest = top if self.shape == "PULS" else min(self.lowest_ranges[function], top)
        return [full for full in self.ranges[function] if lowest <= full <= top]

    def settling(self) -> float | None:
        """The seconds from a step to its reading; None if it waits as long as each range needs."""
        waits = "SENS WAIT" in self.switches
        if waits and "WAIT AUTO" in self.switches and self.wait["GAIN"] >= 1:
            return None
        return max(self.delays["ACQ"] - self.delays["TRAN"], self.wait["OFFS"] * waits)

    def reads_the_peak(self) -> bool:
        start, reading = self.delays["TRAN"] + self.pulse["DEL"], self.delays["ACQ"]
        return start < reading and reading + self.aperture <= start + self.pulse["WIDT"]
