"""The outputs and trigger systems of a simulated B2900. Its commands are in `b2900.py`."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from instruments.catalogue.b2900 import supply_refusal
from instruments.simulators import smu
from instruments.simulators.b2900_channel import OTHER, Settings, Taken, conflict
from instruments.simulators.base import Rejected, decades
from instruments.simulators.circuit import Solved
from instruments.simulators.device import Array
from instruments.simulators.scpi import ScpiSimulator
from instruments.spec import LINE_PERIOD

NOT_A_NUMBER, INFINITY = 9.91e37, 9.9e37
NOTHING = Taken(*[NOT_A_NUMBER] * len(Taken._fields))
CURRENT_SOURCE, IN_COMPLIANCE, HIGH_TEMPERATURE, OVERFLOW = 1, 2, 32, 8192  # bits of a reading's status
NOISIEST_NPLC = 0.01  # a shorter aperture is given no more noise than this


class Engine(ScpiSimulator):
    def power_on(self) -> None:
        self.overheated = False
        self.slew = math.inf  # V/s of a pulse's edge
        self.fastest_timer = 20e-6  # s; a trigger that comes sooner is lost
        self.preset()

    def preset(self) -> None:
        lowest = 1e-8 if self.spec.model.startswith("B291") else 1e-7
        ranges = {"VOLT": [0.2, 2.0, 20.0, 200.0], "CURR": [*decades(lowest, 1), 1.5, 3.0, 10.0]}
        self.channels = {name: Settings(module, ranges) for name, module in self.spec.channels.items()}
        self.grouped = False
        self.run = None
        self.busy: set[str] = set()  # the channels that have been initiated

    def senses_remotely(self, channel: str) -> bool:
        return "REM" in self.channels[channel].switches

    def advance(self) -> None:
        super().advance()
        self.keep_watch()

    def keep_watch(self) -> None:
        """What it does unasked: at the end of a run, and when the interlock opens."""
        if not self.run:
            for name in sorted(self.busy):
                self.come_to_rest(name)
        for name, drive in list(self.drives.items()):
            if smu.locked_out(self, self.spec.channels[name], drive):
                self.set_drive(name, None)

    def come_to_rest(self, name: str) -> None:
        self.busy.remove(name)
        channel = self.channels[name]
        if name in self.drives and "CONT" in channel.switches:
            channel.levels[channel.function] = float(self.drives[name].level)
        self.set_level(name, channel.levels[channel.function])
        if "OFF" in channel.switches:
            self.set_drive(name, None)

    def stop(self, names: Sequence[str]) -> None:
        for name in sorted(self.busy if self.grouped else self.busy.intersection(names)):
            if self.run:
                del self.channels[name].readings[max(self.run.reached - 1, 0) :]
                self.run.levels = {other: row for other, row in self.run.levels.items() if other != name}
            self.come_to_rest(name)
        if not self.busy:
            self.run = None

    def switch(self, name: str, on: bool) -> None:
        """Switch an output, or bring one that is on up to date with its settings."""
        channel = self.channels[name]
        if on:
            self._check(name, None)
        self.set_drive(name, channel.drive() if on else None)

    def _check(self, name: str, levels: Array | None) -> None:
        channel = self.channels[name]
        channel.check(levels)
        drive = channel.drive(levels)
        if smu.locked_out(self, channel.module, drive):
            raise conflict("the interlock is open")
        drives = {**self.drives, name: drive}
        if supply_refusal(smu.peak(d) for n, d in drives.items() if self.channels[n].shape == "DC"):
            raise conflict("beyond what the channels share")

    def spot(self, names: Sequence[str], *, stored: bool) -> None:
        """A reading with no trigger. It switches the output on, whatever else is set."""
        for name in names:
            if name not in self.drives:
                self.switch(name, True)
        solved = self.solve(stored=stored)
        for name in names:
            self.channels[name].readings = self._read(
                name, solved[name], self.drives[name].level, np.zeros(1)
            )
        self.spend(max(self.channels[name].aperture for name in names))

    def initiate(self, names: Sequence[str], *, steps: bool) -> None:
        """Start the meters, and the sources too if it `steps`."""
        if self.run:
            raise Rejected(-213, "Init ignored")
        names = list(self.channels) if self.grouped else names
        for name in names:
            self.channels[name].readings = []
            if name not in self.drives and "ON" in self.channels[name].switches:
                self.switch(name, True)
        channels = {name: self.channels[name] for name in names if name in self.drives}
        if not channels:
            return
        counts = {
            c.counts[side] * c.arm_count for c in channels.values() for side in ("ACQ", "TRAN")[: 1 + steps]
        }
        if len(counts) > 1:
            raise conflict("unequal trigger counts are not simulated")
        count = counts.pop()
        levels = {
            name: c.steps() if steps else np.full(count, self.drives[name].level)
            for name, c in channels.items()
        }
        pulsed = [name for name, channel in channels.items() if steps and channel.shape == "PULS"]
        for name in channels:
            self._check(name, levels[name])
        seen = levels | {name: self._pulse_as_read(name, levels[name]) for name in pulsed}
        width = max((channels[name].pulse["WIDT"] for name in pulsed), default=math.nan)
        solved = self._solve_at(seen, width)

        lengths = {}
        for name in channels:
            solved[name], lengths[name] = self._settle(name, solved[name], pulsed=name in pulsed)
        if self.grouped:
            lengths = dict.fromkeys(lengths, np.max(list(lengths.values()), axis=0))
        starts = {name: np.cumsum(length) - length for name, length in lengths.items()}
        for name, channel in channels.items():
            # By itself a channel keeps its own pace, and finds the other wherever that has got to.
            rows = {other: np.searchsorted(starts[other], starts[name] + 1e-9) - 1 for other in channels}
            if any((row != np.arange(count)).any() for row in rows.values()):
                solved[name] = self._solve_at({n: seen[n][row] for n, row in rows.items()}, width)[name]
            channel.readings = self._read(
                name, solved[name], seen[name], starts[name] + channel.delays["ACQ"]
            )
        stepping = {name: row for name, row in levels.items() if steps and name not in pulsed}
        self.busy = set(channels)
        self.start_run(stepping, max(float(length.sum()) for length in lengths.values()), deaf=False)
        for name, channel in channels.items():
            if "PROT" in channel.switches and solved[name].limited.any():
                del channel.readings[int(solved[name].limited.argmax()) + 1 :]
                self.set_drive(name, None)

    def _solve_at(self, levels: Mapping[str, Array], width: float) -> dict[str, Solved]:
        return self.solve(
            {name: self.channels[name].drive(row) for name, row in levels.items()}, pulse_width=width
        )

    def _pulse_as_read(self, name: str, peaks: Array) -> Array:
        """Where the source stands at each reading."""
        channel = self.channels[name]
        width, base = channel.pulse["WIDT"], channel.levels[channel.function]
        duty = width / channel.timers["TRAN"] if channel.triggers["TRAN"] == "TIM" else 0.0
        if not smu.within(channel.drive(peaks), channel.module.pulsed, width, duty):
            raise conflict("beyond the pulse envelope")
        if not channel.reads_the_peak():
            return np.full(len(peaks), base)
        most = self.slew * channel.delays["ACQ"] if channel.function == "VOLT" else math.inf
        return np.clip(peaks, base - most, base + most)

    def _settle(self, name: str, solved: Solved, *, pulsed: bool) -> tuple[Solved, Array]:
        """The currents as the meter finds them, and the seconds that each point takes."""
        channel = self.channels[name]
        delay, waits = channel.settling(), np.full(len(solved.amps), channel.delays["ACQ"])
        if not pulsed and channel.function == "VOLT":
            floor = channel.meter_ranges("CURR")[0]
            needs = np.array([channel.module.settling_seconds(max(abs(a), floor)) for a in solved.amps])
            waits = np.maximum(waits, needs if delay is None else delay)
            solved, _ = smu.settled(self, name, solved, None if (waits >= needs).all() else delay)
        seconds = waits + channel.aperture
        if channel.triggers["ACQ"] != "TIM":
            return solved, seconds + self.spec.point_seconds
        timer = channel.timers["ACQ"]
        return solved, timer * np.ceil(np.maximum(seconds, self.fastest_timer) / timer)

    def _read(self, name: str, solved: Solved, levels: float | Array, times: Array) -> list[Taken]:
        channel = self.channels[name]
        true = {"VOLT": solved.volts, "CURR": solved.amps}
        true[channel.function] = np.where(solved.limited, true[channel.function], levels)
        nplc = max(channel.aperture / LINE_PERIOD, NOISIEST_NPLC)
        read = {
            function: self.meter(true[function], channel.meter_ranges(function), nplc) for function in OTHER
        }
        flags = CURRENT_SOURCE * (channel.function == "CURR") + HIGH_TEMPERATURE * self.overheated
        flags += IN_COMPLIANCE * solved.limited + OVERFLOW * np.isnan(read[OTHER[channel.function]])
        missing = np.full(len(times), NOT_A_NUMBER)
        volts, amps = (
            np.nan_to_num(read[f], nan=INFINITY) if f in channel.sensed else missing for f in OTHER
        )
        columns = volts, amps, missing, times, flags, np.broadcast_to(levels, len(times))
        return [Taken(*map(float, row)) for row in zip(*columns, strict=True)]
