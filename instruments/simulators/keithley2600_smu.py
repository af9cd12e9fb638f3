"""One channel of a simulated Keithley 2600: the attributes and functions of `smua`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from instruments.catalogue.tsp import DESIGNS, OVER_RANGE
from instruments.protocols import Quantity
from instruments.simulators.base import Rejected, Simulator, range_for
from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.device import Array
from instruments.simulators.smu import TIME_CONSTANTS, settled
from instruments.spec import LINE_PERIOD, Corner

EVENTS = ("ARMED", "SOURCE_COMPLETE", "MEASURE_COMPLETE")
CONSTANTS = {
    "OUTPUT_DCAMPS": 0,
    "OUTPUT_DCVOLTS": 1,
    "OUTPUT_OFF": 0,
    "OUTPUT_ON": 1,
    "SOURCE_IDLE": 0,
    "SOURCE_HOLD": 1,
    "SENSE_LOCAL": 0,
    "SENSE_REMOTE": 1,
    "DELAY_OFF": 0,
    "DELAY_AUTO": -1,
}
AUTO_RANGED, FOUR_WIRE, IN_COMPLIANCE = 0x04, 0x10, 0x40  # of a buffer's statuses
# After a reset, by how the model's name starts: the limits (V, A) and the delay before a reading.
DEFAULTS = {
    "260": (40, 1, 0),
    "261": (20, 0.1, 0),
    "263": (20, 0.1, CONSTANTS["DELAY_AUTO"]),
    "2651": (20, 0.1, 0),
    "2657": (20, 1e-3, CONSTANTS["DELAY_AUTO"]),
}


def runtime_error(text: str) -> Rejected:
    return Rejected(-286, f"TSP Runtime error at line 1: {text}")


class Smu:
    def __init__(self, simulator: Simulator, channel: str) -> None:
        self.simulator = simulator
        self.channel = channel
        self.module = module = simulator.spec.channels[channel]
        top = max(corner.amps for corner in module.dc)
        self.ranges = DESIGNS[module.module].ranges
        volts, amps, delay = next(row for start, row in DEFAULTS.items() if module.module.startswith(start))
        # Each attribute with its default, lowest and highest value.
        self._table: dict[str, tuple[float, float, float]] = {
            "sense": (0, 0, 1),
            "source.outputenableaction": (0, 0, 1),
            "source.func": (1, 0, 1),
            "source.output": (0, 0, 1),
            "source.limitv": (volts, module.min_voltage_limit, module.max_volts),
            "source.limiti": (amps, module.min_current_limit, top),
            "measure.nplc": (1, 0.001, 25),
            "measure.delay": (delay, -1, 1e4),
            "measure.autozero": (2, 0, 2),
            "trigger.count": (1, 1, 60000),
            "trigger.source.action": (0, 0, 1),
            "trigger.measure.action": (0, 0, 1),
            "trigger.endpulse.action": (1, 0, 1),
            "trigger.endsweep.action": (0, 0, 1),
            **{f"trigger.{step}.stimulus": (0, 0, 99) for step in ("source", "measure", "endpulse")},
        }
        if module.module == "2657A":
            self._table["source.protectv"] = (0, 0, 3030)
        functions: dict[str, Callable[..., Any]] = {
            "abort": self._abort,
            "nvbuffer1.clear": self._clear,
            "measure.r": self._resistance,
        }
        for x, ranges in self.ranges.items():
            most = ranges[-1] * OVER_RANGE
            self._table[f"source.level{x}"] = (0, -most, most)
            self._table[f"trigger.source.limit{x}"] = (0, 0, most)
            self._table[f"measure.lowrange{x}"] = (ranges[0], 0, most)
            for part in ("source", "measure"):
                self._table[f"{part}.range{x}"] = (ranges[0], -most, most)
                self._table[f"{part}.autorange{x}"] = (1, 0, 1)
            functions[f"measure.{x}"] = partial(self._spot, x)
            functions[f"trigger.measure.{x}"] = partial(self._record, x)
            functions[f"trigger.source.linear{x}"] = self._linear
            functions[f"trigger.source.list{x}"] = self._list
        self.functions = functions
        self.values = {name: default for name, (default, _, _) in self._table.items()}
        self.levels: list[float] = [0.0]
        self.changed_at = 0.0  # s; when the source was last set
        self._recorded = ""
        self._readings: list[float] = []
        self._statuses: list[int] = []

    @property
    def forced(self) -> str:
        return "v" if self.values["source.func"] else "i"

    @property
    def measured(self) -> str:
        return "i" if self.values["source.func"] else "v"

    @property
    def level(self) -> float:
        return self.values[f"source.level{self.forced}"]

    def event(self, name: str) -> int:
        return 45 + 6 * "ab".index(self.channel) + EVENTS.index(name)

    @property
    def limited(self) -> bool:
        on = self.channel in self.simulator.drives
        return on and bool(self.simulator.solve(stored=False)[self.channel].limited[0])

    @property
    def condition(self) -> int:
        """Its status register: bit 0 at the voltage limit, bit 1 at the current limit."""
        return self.limited << "vi".index(self.measured)

    def follow_output_enable(self) -> None:
        if self.values["source.outputenableaction"] and not self.simulator.bench.interlock_closed:
            self.values["source.output"] = 0
            self.simulator.set_drive(self.channel, None)

    def get(self, name: str) -> object:
        if name == "source.compliance":
            return self.limited
        if (event := name.removeprefix("trigger.").removesuffix("_EVENT_ID")) in EVENTS:
            return self.event(event)
        buffer = {
            "nvbuffer1": self,
            "nvbuffer1.n": len(self._readings),
            "nvbuffer1.readings": self._readings,
            "nvbuffer1.statuses": self._statuses,
        }
        return buffer.get(name, CONSTANTS.get(name, self.values.get(name)))

    def set(self, name: str, value: float) -> None:
        if name not in self._table:
            raise runtime_error(f"attempt to set the unknown attribute `{name}'")
        if self.simulator.run and name.startswith("source."):
            raise Rejected(
                5042, "Cannot perform requested action while an overlapped operation is in progress"
            )
        _, low, high = self._table[name]
        if not low * (1 - 1e-9 * np.sign(low)) <= value <= high * (1 + 1e-9):
            raise (
                Rejected(1101, "Parameter too big") if value > high else Rejected(1102, "Parameter too small")
            )
        before = dict(self.values)
        self.values[name] = value
        if name[:-1].endswith((".range", ".lowrange")):
            self.values[name] = range_for(value, self.ranges[name[-1]], OVER_RANGE) or 0.0
        if ".range" in name:
            self.values[name.replace(".range", ".autorange")] = 0
        if name.startswith("source."):
            try:
                self._apply()
            except Rejected:
                self.values = before
                raise

    def _apply(self) -> None:
        quantity: Quantity = "voltage" if self.forced == "v" else "current"
        drive = Drive(quantity, self.level, self.values[f"source.limit{self.measured}"])
        self._check(drive, self.module.dc if self.values["source.output"] else ())
        self.changed_at = self.simulator.bench.clock.now()
        self.simulator.set_drive(self.channel, drive if self.values["source.output"] else None)

    def _check(self, drive: Drive, area: tuple[Corner, ...]) -> None:
        peak = float(np.max(np.abs(drive.level)))
        fixed = not self.values[f"source.autorange{self.forced}"]
        if fixed and peak > self.values[f"source.range{self.forced}"] * OVER_RANGE * (1 + 1e-9):
            raise Rejected(5005, "Value too big for range")
        if not area:
            return
        if fixed and area is self.module.dc:  # the highest limit follows from the range, not the level
            highest = max(corner.volts if self.forced == "v" else corner.amps for corner in area)
            peak = max(peak, min(self.values[f"source.range{self.forced}"], highest))
        volts, amps = (peak, drive.limit) if self.forced == "v" else (drive.limit, peak)
        if not any(volts <= c.volts * OVER_RANGE and amps <= c.amps * OVER_RANGE for c in area):
            raise Rejected(5007, "Operation would exceed safe operating area of the instrument")
        if fixed and self.forced == "v":
            volts = self.values["source.rangev"]
        if volts > self.module.interlock_volts and not self.simulator.bench.interlock_closed:
            raise Rejected(802, "OUTPUT blocked by interlock")

    def check_sweep(self, drive: Drive, pulsed: bool) -> None:
        self._check(drive, self.module.pulsed if pulsed else self.module.dc)
        if pulsed and self.values[f"source.autorange{self.forced}"]:
            raise Rejected(5028, "Cannot perform requested action while source autorange is enabled")

    def delays(self, solved: Solved, x: str = "") -> Array:
        """The wait (s) before each reading of `x`, or of what a sweep records. Only currents settle."""
        if (delay := self.values["measure.delay"]) >= 0 or (x or self._recorded) != "i":
            return np.full(len(solved.amps), max(delay, 0.0))
        floor = self._floor("i")
        return np.array([self.module.settling_seconds(max(abs(amps), floor)) for amps in solved.amps])

    def store(self, solved: Solved, pulsed: bool) -> None:
        if self.values["trigger.measure.action"] and (x := self._recorded):
            self._readings = self._read(x, solved if pulsed else self._settled(x, solved)).tolist()
            flags = AUTO_RANGED * self.values[f"measure.autorange{x}"] + FOUR_WIRE * self.values["sense"]
            self._statuses = (int(flags) + IN_COMPLIANCE * solved.limited).tolist()

    def _floor(self, x: str) -> float:
        """The lowest range that a reading may be on."""
        if x == self.forced:  # then the meter shares the source's range
            return 0.0 if self.values[f"source.autorange{x}"] else self.values[f"source.range{x}"]
        return self.values[f"measure.{'lowrange' if self.values[f'measure.autorange{x}'] else 'range'}{x}"]

    def _settled(self, x: str, solved: Solved, waited: float = 0.0) -> Solved:
        """`waited` is the time (s) that the source has had already."""
        if not x == self.measured == "i":
            return solved
        delay = self.values["measure.delay"]
        enough = delay < 0 or delay + waited >= self.module.settling_seconds(self._floor(x))
        early, _ = settled(self.simulator, self.channel, solved, None if enough else delay + waited)
        # The lag dies away while the meter integrates, so a long reading sees less of it.
        lags = np.array([self.module.settling_seconds(amps) for amps in solved.amps]) / TIME_CONSTANTS
        share = lags / (lags + self.values["measure.nplc"] * LINE_PERIOD)
        return solved._replace(amps=solved.amps + share * (early.amps - solved.amps))

    def _read(self, x: str, solved: Solved) -> Array:
        automatic = self.values[f"measure.autorange{x}"] or x == self.forced
        ranges = [full for full in self.ranges[x] if full >= self._floor(x)]
        true = solved.volts if x == "v" else solved.amps
        return self.simulator.meter(
            true, ranges, self.values["measure.nplc"], 0.0 if automatic else ranges[0]
        )

    def _spot(self, x: str) -> list[float]:
        simulator, seconds = self.simulator, self.values["measure.nplc"] * LINE_PERIOD
        if self.channel not in simulator.drives:
            simulator.spend(seconds)
            return [0.0]
        solved = simulator.solve(stored=x == self.measured)[self.channel]
        waited = simulator.bench.clock.now() - self.changed_at
        simulator.spend(seconds + float(self.delays(solved, x)[0]))
        return [float(self._read(x, self._settled(x, solved, waited))[0])]

    def _resistance(self) -> list[float]:
        (volts,), (amps,) = self._spot("v"), self._spot("i")
        return [volts / amps if amps else math.nan]

    def _record(self, x: str, *buffers: object) -> None:
        if buffers != (self,):
            raise runtime_error("a reading buffer is expected")
        self._recorded = x

    def _linear(self, *arguments: object) -> None:
        numbers = [argument for argument in arguments if isinstance(argument, float)]
        if len(numbers) != 3 or not 2 <= numbers[2] <= 60000:
            raise runtime_error("start, stop and points are expected")
        self.levels = np.linspace(numbers[0], numbers[1], int(numbers[2])).tolist()

    def _list(self, levels: object = None, *_: object) -> None:
        if not (
            isinstance(levels, list)
            and levels
            and all(isinstance(v, float) and math.isfinite(v) for v in levels)
        ):
            raise runtime_error("a list of numbers is expected")
        self.levels = levels

    def _abort(self) -> None:
        self.simulator.run = None

    def _clear(self) -> None:
        self._readings, self._statuses = [], []
