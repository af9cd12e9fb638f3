"""One channel of a simulated Keithley 2600: the attributes and functions of `smua`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from instruments.protocols import Quantity
from instruments.simulators.base import Rejected, Simulator, decades, range_for
from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.device import Array
from instruments.spec import LINE_PERIOD, Corner

EVENTS = ("ARMED", "SOURCE_COMPLETE", "MEASURE_COMPLETE")
CONSTANTS = {
    "OUTPUT_DCAMPS": 0,
    "OUTPUT_DCVOLTS": 1,
    "OUTPUT_OFF": 0,
    "OUTPUT_ON": 1,
    "SOURCE_IDLE": 0,
    "SOURCE_HOLD": 1,
}
VOLT_RANGES = {40: (0.1, 1, 6, 40), 200: (0.2, 2, 20, 200), 3000: (200, 500, 1500, 3000)}
OVER = 1.01


def runtime_error(text: str) -> Rejected:
    return Rejected(-286, f"TSP Runtime error at line 1: {text}")


class Smu:
    def __init__(self, simulator: Simulator, channel: str) -> None:
        self.simulator = simulator
        self.channel = channel
        self.module = module = simulator.spec.channels[channel]
        top = max(corner.amps for corner in module.dc)
        volts = next(ranges for most, ranges in VOLT_RANGES.items() if module.max_volts <= most * 1.02)
        amps = [*decades(10 * module.min_current_limit, min(top, 1)), top, *([10.0] if top > 1 else [])]
        if top > 10:
            volts, amps = (0.1, 1, 10, 20, 40), [*decades(1e-7, 1), 5, 10, 20, 50]
        self.ranges = {"v": list(volts), "i": amps}
        # Each attribute with its default, lowest and highest value.
        self._table: dict[str, tuple[float, float, float]] = {
            "sense": (0, 0, 1),
            "source.outputenableaction": (0, 0, 1),
            "source.func": (1, 0, 1),
            "source.output": (0, 0, 1),
            "source.limitv": (20, module.min_voltage_limit, module.max_volts),
            "source.limiti": (min(0.1, top / 10), module.min_current_limit, top),
            "measure.nplc": (1, 0.001, 25),
            "measure.delay": (0, 0, 1e4),
            "measure.autozero": (2, 0, 2),
            "trigger.count": (1, 1, 60000),
            "trigger.source.action": (0, 0, 1),
            "trigger.measure.action": (0, 0, 1),
            "trigger.endpulse.action": (1, 0, 1),
            "trigger.endsweep.action": (0, 0, 1),
            **{f"trigger.{step}.stimulus": (0, 0, 99) for step in ("source", "measure", "endpulse")},
        }
        functions: dict[str, Callable[..., Any]] = {"abort": self._abort, "nvbuffer1.clear": self._clear}
        for x, ranges in self.ranges.items():
            most = ranges[-1] * OVER
            self._table[f"source.level{x}"] = (0, -most, most)
            self._table[f"trigger.source.limit{x}"] = (0, 0, most)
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

    def get(self, name: str) -> object:
        if name == "source.compliance":
            on = self.channel in self.simulator.drives
            return on and bool(self.simulator.solve(stored=False)[self.channel].limited[0])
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
        if ".range" in name:
            self.values[name] = range_for(value, self.ranges[name[-1]], OVER) or 0.0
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
        self.simulator.set_drive(self.channel, drive if self.values["source.output"] else None)

    def _check(self, drive: Drive, area: tuple[Corner, ...]) -> None:
        peak = float(np.max(np.abs(drive.level)))
        fixed = not self.values[f"source.autorange{self.forced}"]
        if fixed and peak > self.values[f"source.range{self.forced}"] * OVER * (1 + 1e-9):
            raise Rejected(5005, "Value too big for range")
        if not area:
            return
        volts, amps = (peak, drive.limit) if self.forced == "v" else (drive.limit, peak)
        if not any(volts <= c.volts * OVER and amps <= c.amps * OVER for c in area):
            raise Rejected(5007, "Operation would exceed safe operating area of the instrument")
        if fixed and self.forced == "v":
            volts = self.values["source.rangev"]
        if volts > self.module.interlock_volts and not self.simulator.bench.interlock_closed:
            raise Rejected(802, "OUTPUT blocked by interlock")

    def check_sweep(self, drive: Drive, pulsed: bool) -> None:
        self._check(drive, self.module.pulsed if pulsed else self.module.dc)
        if pulsed and self.values[f"source.autorange{self.forced}"]:
            raise Rejected(5028, "Cannot perform requested action while source autorange is enabled")

    def store(self, solved: Solved) -> None:
        if self.values["trigger.measure.action"] and self._recorded:
            self._readings = self._read(self._recorded, solved).tolist()
            self._statuses = (0x40 * solved.limited).tolist()

    def _read(self, x: str, solved: Solved) -> Array:
        automatic = self.values[f"measure.autorange{x}"] or x == self.forced
        fixed = 0.0 if automatic else self.values[f"measure.range{x}"]
        true = solved.volts if x == "v" else solved.amps
        return self.simulator.meter(true, self.ranges[x], self.values["measure.nplc"], fixed)

    def _spot(self, x: str) -> list[float]:
        self.simulator.spend(self.values["measure.delay"] + self.values["measure.nplc"] * LINE_PERIOD)
        if self.channel not in self.simulator.drives:
            return [0.0]
        return [float(self._read(x, self.simulator.solve(stored=x == self.measured)[self.channel])[0])]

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
