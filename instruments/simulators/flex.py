"""The FLEX command set of the simulated 4155 and B1500 series."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from instruments.protocols import Quantity
from instruments.simulators import smu
from instruments.simulators.base import Rejected, Simulator, decades
from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.device import Array
from instruments.simulators.scpi import NUMBER
from instruments.spec import LINE_PERIOD

# A command's handler, and the least and most arguments that it takes.
Commands = dict[str, tuple[Callable[..., str | None], int, int]]

QUANTITY: dict[str, Quantity] = {"V": "voltage", "I": "current"}
VOLT_RANGES = {
    0: 0, 11: 2, 12: 20, 13: 40, 14: 100, 15: 200,
    **{10 * volts: volts for volts in (2, 20, 40, 100, 200, 500, 1500, 3000)},
}  # fmt: skip
AMP_RANGES = {0: 0.0, **{code: 10.0 ** (code - 20) for code in range(9, 21)}, 22: 20.0}
LONGEST_LINE = 256
SAFE_VOLTS = 42


def check(condition: bool) -> None:
    if not condition:
        raise Rejected(120, "Incorrect parameter value.")


class FlexSimulator(Simulator):
    STATUS_FORMAT = 0  # the code of FMT that gives a status of three digits
    SHORT_FORMATS: tuple[int, ...] = ()  # and those with one digit less in a value

    def power_on(self) -> None:
        self.commands: Commands = {
            "*IDN?": (lambda: f"Agilent Technologies,{self.model},0,simulated", 0, 0),
            "*RST": (self.preset, 0, 0),
            "*OPC?": (lambda: "1", 0, 0),
            "*LRN?": (self.learn, 1, 1),
            "AB": (lambda: None, 0, 0),
            "BC": (lambda: setattr(self, "data", ""), 0, 0),
            "FMT": (self._set_format, 1, 2),
            "CN": (self.connect, 1, 10),
            "DZ": (self._zero, 0, 10),
            "CL": (self.disconnect, 0, 10),
            "CMM": (lambda channel, mode: check(bool(self.channel(channel)) and mode == 0), 2, 2),
            "WT": (self.set_delay, 2, 5),
            "WM": (self.set_ending, 1, 2),
            "PT": (self._set_pulse, 3, 3),
            "MM": (self._set_mode, 2, 11),
            "XE": (self.trigger, 0, 0),
        }
        for letter in QUANTITY:
            self.commands[f"D{letter}"] = partial(self._force, letter), 3, 4
            self.commands[f"R{letter}"] = partial(self._set_range, letter), 2, 2
            self.commands[f"W{letter}"] = partial(self._staircase, letter), 7, 7
            self.commands[f"WS{letter}"] = partial(self._follower, letter), 5, 5
            self.commands[f"PW{letter}"] = partial(self._pulses, letter), 8, 8
        self.preset()

    @property
    def model(self) -> str:
        return self.spec.model

    def preset(self) -> None:
        self.switch_all_off()
        self.format, self.mode, self.data = 1, 0, ""
        self.measured: list[str] = []
        self.swept: dict[str, Drive] = {}
        self.fixed_ranges: dict[str, float] = {}  # A, by channel
        self.floors: dict[tuple[str, str], float] = {}  # of auto-ranging, by channel and letter
        self.echoes = False  # whether each step's data end with the swept source's level
        self.waits = 1.0  # times its own wait for a reading to settle
        self.step_delay = self.changed = 0.0  # s; the least time of a step, and when a source last changed
        self.nplc, self.delay, self.width, self.period = 0.01, 0.0, 1e-3, 1e-2
        self.base: float | None = None  # of pulses
        self.stays = False  # at the last level of a sweep

    def senses_remotely(self, channel: str) -> bool:
        return channel in self.spec.channels and self.spec.channels[channel].senses

    def set_drive(self, channel: str, drive: Drive | None) -> None:
        self.changed = self.bench.clock.now()
        super().set_drive(channel, drive)

    def is_abort(self, message: str) -> bool:
        return message == "AB" and not self.inbox  # it cannot overtake a command that is waiting

    def device_clear(self) -> None:
        super().device_clear()
        self.preset()

    def execute(self, message: str) -> None:
        if len(message) >= LONGEST_LINE:
            raise Rejected(150, "Command input buffer is full.")
        for part in message.split(";"):
            match = re.fullmatch(r"([*:A-Z]+\??) *(.*)", part.strip().upper())
            if not match or match[1] not in self.commands:
                raise Rejected(100, "Undefined GPIB command.")
            handler, least, most = self.commands[match[1]]
            texts = [text.strip() for text in match[2].split(",")] if match[2] else []
            if not (least <= len(texts) <= most and all(map(NUMBER.fullmatch, texts))):
                raise Rejected(102, "Incorrect numeric data syntax.")
            if (reply := handler(*map(float, texts))) is not None:
                self.answer(reply)

    def next_error(self) -> str:
        error = self.errors.pop(0) if self.errors else Rejected(0, "No Error.")
        return f'{error.code:+d},"{error.text}"'

    def channel(self, number: float, *, on: bool = False) -> str:
        channel = f"{number:g}"
        if channel not in self.spec.channels:
            raise Rejected(153, "No module for the specified channel.")
        if on and channel not in self.drives:
            raise Rejected(200, "Channel output switch must be ON.")
        return channel

    def slot(self, channel: str) -> int:
        return int(channel)

    def switched_on(self) -> list[int]:
        return sorted(map(self.slot, self.drives))

    def learn(self, kind: float) -> str:
        if kind == 0:
            return "CN" + ",".join(map(str, self.switched_on())) if self.switched_on() else "CL"
        channel = self.channel(kind)
        if not (drive := self.drives.get(channel)):
            return f"CL{channel}"
        letter = "V" if drive.quantity == "voltage" else "I"
        return f"D{letter}{channel},0,{drive.level:+.9E},{drive.limit:+.5E},0,0"

    def _set_format(self, code: float, mode: float = 0) -> None:
        check(code in (1, 2, 5, 11, 12, 13, 15, 21, 22, 25) and mode in (0, 1))
        self.format, self.echoes, self.data = int(code), mode == 1, ""

    def connect(self, *numbers: float) -> None:
        for channel in map(self.channel, numbers):
            self.set_drive(channel, self.drives.get(channel, Drive("voltage", 0.0, 1e-4)))

    def _zero(self, *numbers: float) -> None:
        for channel in [self.channel(number, on=True) for number in numbers] or list(self.drives):
            self.set_drive(channel, Drive("voltage", 0.0, min(self.drives[channel].limit, 1e-4)))

    def disconnect(self, *numbers: float) -> None:
        channels = [self.channel(number) for number in numbers] or list(self.drives)
        drives = [self.drives[channel] for channel in channels if channel in self.drives]
        if numbers and any(
            drive.quantity == "voltage" and smu.peak(drive)[0] > SAFE_VOLTS for drive in drives
        ):
            raise Rejected(204, "Cannot disable channel in high voltage state.")
        for channel in channels:
            self.set_drive(channel, None)

    def _checked(self, channel: str, code: float, drive: Drive, *, pulsed: bool = False) -> Drive:
        module = self.spec.channels[channel]
        voltage = drive.quantity == "voltage"
        check(VOLT_RANGES.get(int(code), math.inf) <= module.max_volts if voltage else code == 0)
        check(drive.limit >= (module.min_current_limit if voltage else module.min_voltage_limit))
        check(smu.within(drive, module.pulsed if pulsed else module.dc))
        if smu.locked_out(self, module, drive):
            raise Rejected(202, "Interlock circuit must be closed.")
        return drive

    def _force(
        self, letter: str, number: float, code: float, level: float, limit: float | None = None
    ) -> None:
        channel = self.channel(number, on=True)
        if limit is None and self.drives[channel].quantity != QUANTITY[letter]:
            raise Rejected(201, "Compliance must be set.")
        drive = Drive(QUANTITY[letter], level, self.drives[channel].limit if limit is None else abs(limit))
        self.set_drive(channel, self._checked(channel, code, drive))

    def _full_scale(self, channel: str, letter: str, code: float) -> float:
        """Of the range with this code, which the module must have; 0 for free auto-ranging."""
        module = self.spec.channels[channel]
        if letter == "V":
            full, least, most = VOLT_RANGES.get(int(abs(code)), math.inf), 0.0, module.max_volts
        else:
            amps = max(corner.amps for corner in module.dc + module.pulsed)
            full, least = AMP_RANGES.get(int(abs(code)), math.inf), module.min_current_range
            most = min(full for full in AMP_RANGES.values() if full >= amps)
        if code and not least * (1 - 1e-9) <= full <= most:
            raise Rejected(124, "Incorrect range value for this channel.")
        return full

    def _set_range(self, letter: str, number: float, code: float) -> None:
        """A negative code is that range alone, and a positive one the lowest of auto-ranging."""
        channel = self.channel(number)
        full = self.floors[channel, letter] = self._full_scale(channel, letter, code)
        if letter == "I":
            self.fixed_ranges[channel] = full * (code < 0)

    def set_delay(self, hold: float, delay: float, step: float = 0, *triggers: float) -> None:
        """The last two delays are those of the trigger outputs, to which nothing is connected."""
        check(0 <= hold <= 655.35 and 0 <= step <= 1 and all(0 <= t <= 65.535 for t in (delay, *triggers)))
        self.delay, self.step_delay = delay, step

    def set_ending(self, abort: float, post: float = 1) -> None:
        check(abort == 1 and post in (1, 2))
        self.stays = post == 2

    def _set_pulse(self, hold: float, width: float, period: float) -> None:
        check(hold >= 0 and 0 < width < period)
        self.width, self.period = width, period

    def _set_mode(self, mode: float, *numbers: float) -> None:
        self.mode, self.measured = int(mode), [self.channel(number) for number in numbers]

    def steps(self, mode: float, start: float, stop: float, count: float) -> Array:
        check(mode in (1, 3) and 1 <= count <= 1001)
        levels = np.linspace(start, stop, int(count))
        return np.concatenate([levels, levels[::-1]]) if mode == 3 else levels

    def _staircase(self, letter: str, number: float, mode: float, code: float, *rest: float) -> None:
        channel = self.channel(number)
        drive = Drive(QUANTITY[letter], self.steps(mode, *rest[:3]), abs(rest[3]))
        self.swept, self.base = {channel: self._checked(channel, code, drive)}, None

    def _follower(
        self, letter: str, number: float, code: float, start: float, stop: float, limit: float
    ) -> None:
        channel, first = self.channel(number), next(iter(self.swept.values()), None)
        if not first or first.quantity != QUANTITY[letter]:
            raise Rejected(220, "Send WV or WI to set primary sweep source.")
        drive = Drive(first.quantity, np.linspace(start, stop, np.size(first.level)), abs(limit))
        self.swept[channel] = self._checked(channel, code, drive)

    def _pulses(
        self, letter: str, number: float, mode: float, code: float, base: float, *rest: float
    ) -> None:
        channel = self.channel(number)
        drive = Drive(QUANTITY[letter], self.steps(mode, *rest[:3]), abs(rest[3]))
        self.swept, self.base = {channel: self._checked(channel, code, drive, pulsed=True)}, base

    def trigger(self) -> None:
        if self.mode not in (2, 4):
            raise Rejected(214, "Send MM before measurement trigger.")
        if not self.swept or (self.base is None) != (self.mode == 2):
            raise Rejected(220, "Send WV or WI to set primary sweep source.")
        if any(channel not in self.drives for channel in (*self.swept, *self.measured)):
            raise Rejected(200, "Channel output switch must be ON.")
        lead, drive = next(iter(self.swept.items()))
        count, pulsed = np.size(drive.level), self.base is not None
        if pulsed:
            module = self.spec.channels[lead]
            check(
                len(self.measured) == 1
                and smu.within(drive, module.pulsed, self.width, self.width / self.period)
            )
            shortest = max(module.min_period, self.width + module.min_rest)
            check(self.width >= module.min_width * (1 - 1e-9) and self.period >= shortest * (1 - 1e-9))
        solved = self.solve(self.swept, pulse_width=self.width if pulsed else math.nan)
        columns, waited = [], count * self.delay
        for channel in self.measured:
            letter = "I" if self.swept.get(channel, self.drives[channel]).quantity == "voltage" else "V"
            if letter == "I" and not pulsed:
                waited = max(waited, self._settle(channel, solved, self.delay))
            floor, fixed = self.floors.get((channel, letter), 0.0), self.fixed_ranges.get(channel, 0.0)
            columns.append(self._readings(channel, letter, solved, floor, fixed))
        columns += [self.echo(lead, drive)] * self.echoes
        self.data = ",".join(item for row in zip(*columns, strict=True) for item in row)
        if self.base is not None:
            self.set_level(lead, self.base)
            self.start_run({}, count * self.period)
            return
        for channel, swept in self.swept.items():
            self.set_drive(channel, replace(swept, level=float(np.asarray(swept.level)[0])))
        step = max(len(self.measured) * self.nplc * LINE_PERIOD + self.spec.point_seconds, self.step_delay)
        self.run_staircase(waited + count * step)

    def _settle(self, channel: str, solved: dict[str, Solved], delay: float) -> float:
        """Wait for the longer of `delay` and its own time. Returns the waits (s) of all the points."""
        module = self.spec.channels[channel]
        own = [self.waits * module.settling_seconds(amps) for amps in solved[channel].amps]
        early = max(delay, *own) if self.waits < 1 else None
        solved[channel], _ = smu.settled(self, channel, solved[channel], early)
        return sum(max(delay, seconds) for seconds in own)

    def run_staircase(self, seconds: float) -> None:
        levels = {channel: np.asarray(drive.level) for channel, drive in self.swept.items()}
        first = {channel: float(values[0]) for channel, values in levels.items()}
        self.start_run(levels, seconds, afterwards={} if self.stays else first, aborted=first)

    def spot(self, letter: str, number: float, code: float = 0) -> str:
        channel = self.channel(number, on=True)
        full = self._full_scale(channel, letter, code)
        stored = self.drives[channel].quantity != QUANTITY[letter]
        solved, since = self.solve(stored=stored), self.bench.clock.now() - self.changed
        wait = self._settle(channel, solved, since) - since if stored and letter == "I" else 0.0
        self.spend(wait + self.nplc * LINE_PERIOD)
        return self._readings(channel, letter, solved, full, full * (code < 0))[0]

    def _readings(
        self, channel: str, letter: str, solved: dict[str, Solved], floor: float, fixed: float
    ) -> list[str]:
        if letter == "V":
            seen, ranges, fixed = solved[channel].volts, list(smu.VOLT_RANGES), 0.0
        else:
            seen, ranges = solved[channel].amps, decades(1e-9, 100)
        values = self.meter(seen, [max(full, floor) for full in ranges], self.nplc, fixed)
        others = (
            sum((other.limited for name, other in solved.items() if name != channel), np.zeros(len(values)))
            > 0
        )
        flags = 8 * solved[channel].limited + 4 * others + 2 * self.oscillating
        return self.items(channel, letter, values.tolist(), flags.tolist())

    def items(self, channel: str, kind: str, values: Sequence[float], flags: Sequence[int]) -> list[str]:
        items = []
        for value, flag in zip(values, flags, strict=True):
            flag |= math.isnan(value)
            letter = next((name for bit, name in ((1, "V"), (2, "X"), (8, "C"), (4, "T")) if flag & bit), "N")
            state = f"{flag:03d}" if self.format == self.STATUS_FORMAT else letter
            items.append(self._item(state, channel, kind, value))
        return items

    def echo(self, channel: str, drive: Drive) -> list[str]:
        """The swept source's levels as items, of which the last is marked."""
        levels, kind = np.asarray(drive.level).tolist(), "V" if drive.quantity == "voltage" else "I"
        marks = ["W"] * (len(levels) - 1) + ["E"]
        if self.format == self.STATUS_FORMAT:
            marks, kind = [mark.rjust(3) for mark in marks], kind.lower()
        return [self._item(mark, channel, kind, level) for mark, level in zip(marks, levels, strict=True)]

    def _item(self, state: str, channel: str, kind: str, value: float) -> str:
        decimals = 5 if self.format in self.SHORT_FORMATS else 6
        text = (
            f"{199.999:+.{decimals - 2}f}E+99" if math.isnan(value) else f"{value:+.{self.digits(decimals)}E}"
        )
        return f"{state}{chr(64 + self.slot(channel))}{kind}{text}"
