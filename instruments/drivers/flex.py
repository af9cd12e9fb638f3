"""The FLEX command set, which the 4155 series and the B1500 series share."""

import math
import re
from collections.abc import Iterator, Sequence

from instruments.drivers.base import NO_READING, number
from instruments.drivers.biasing import linear_runs, present_level
from instruments.drivers.smu import Point, Points, SmuDriver, status
from instruments.errors import InstrumentError, InterlockOpen, LinkError
from instruments.protocols import Output, Quantity, Source, Status, Sweep
from instruments.spec import ROUNDING, Pulse, Timing

FORCED = {"voltage": "V", "current": "I"}
MEASURED = {"voltage": "I", "current": "V"}
VOLT_RANGES: dict[float, int] = {
    2: 11,
    20: 12,
    40: 13,
    100: 14,
    200: 15,
    500: 5000,
    1500: 15000,
    3000: 30000,
}  # and their codes
AMP_RANGES = {**{10.0**power: 20 + power for power in range(-11, 1)}, 20: 22}
OVERFLOW, OSCILLATION, COMPLIANCE, INVALID = 1, 2, 8, 64  # of an item's status
# AB cannot overtake the *OPC? that waits behind a sweep, and a device clear drops every bias at once. So
# sweeps run in pieces of about this many seconds, and a stop waits for the piece to end.
PIECE_SECONDS = 2.0
NUMBER = r"([+-]?[\d.]+(?:E[+-]?\d+)?)"
ITEM = re.compile(rf"(\d{{3}})([A-J])([A-Za-z]){NUMBER}")
LOWEST_PULSE_RANGE = 1e-9  # A


class FlexDriver(SmuDriver):
    ABORT = ("AB", "BC")
    SPOT = ""  # with {letter}, {channel} and {code}

    def enable(self, channel: str, source: Source, pulse: Pulse | None = None) -> None:
        """Remote sensing is no setting: it follows the cables."""
        if source.four_wire and not (module := self._module(channel)).senses:
            self._refuse(f"the {module.module} has no sense terminal", "Use another channel, or two wires.")
        super().enable(channel, source, pulse)

    def _time(self, timing: Timing) -> None:
        """Set the integration time, and the instrument's own wait for a reading to settle."""
        raise NotImplementedError

    def _holds_bias(self, channel: str) -> bool:
        """Whether it is an SMU or a C-V unit. Any other source can be switched off, but not ramped."""
        raise NotImplementedError

    def _fetch(self) -> str:
        """The data of the measurement that has just ended."""
        raise NotImplementedError

    def _off_commands(self) -> Sequence[str]:
        return ("DZ", "CL")  # CL alone is refused at high voltage

    def _switched_on(self) -> list[str]:
        kind, channels = self._match("*LRN? 0", r"(CN|CL) ?([\d,]*)").groups()
        return [channel for channel in channels.split(",") if channel and kind == "CN"]

    def _live(self) -> dict[str, Output]:
        return dict(self._found(channel) for channel in self._switched_on() if self._holds_bias(channel))

    def _still_on(self) -> Sequence[str]:
        channels = self._switched_on()
        self._outputs = None if channels else {}
        return channels

    def _found(self, channel: str) -> tuple[str, Output]:
        quantity, programmed, _ = self._learn(channel)
        measured, flag = self._spot(channel, FORCED[quantity], 0, 0.0)
        return channel, Output(
            quantity, present_level(quantity, programmed, measured, flag == Status.COMPLIANCE)
        )

    def _learn(self, channel: str) -> tuple[Quantity, float, float]:
        """What the channel forces, its level and its limit."""
        pattern = rf"D([VI]) ?{channel}, ?-?\d+, ?{NUMBER}, ?{NUMBER}.*"
        letter, level, limit = self._match(f"*LRN? {channel}", pattern).groups()
        return "voltage" if letter == "V" else "current", float(level), abs(float(limit))

    def _range(self, channel: str, source: Source) -> int:
        """The lowest range that a source may use, so that it changes none on the way."""
        return self._code(channel, "V", source.span) if source.quantity == "voltage" else 0

    def _floor(self, channel: str) -> int:
        """The lowest range that a DC reading may use. None uses a range above that of the limit."""
        source = self._sources[channel]
        lowest = min(source.lowest_range, source.limit)
        return self._code(channel, MEASURED[source.quantity], lowest) if lowest > 0 else 0

    def _code(self, channel: str, letter: str, value: float) -> int:
        """The module's lowest range that holds a voltage (V) or a current (I)."""
        module = self.spec.channels[channel]
        if letter == "V":
            ranges, least = VOLT_RANGES, 200.0 if module.max_volts > 200 else 0.0
        else:
            ranges, least = AMP_RANGES, module.min_current_range
        return next(code for full, code in ranges.items() if max(value, least) <= full * ROUNDING)

    def _switch_on(self, channel: str) -> None:
        """At 0 V and at most 100 µA."""
        self._command(f"CL {channel}", f"CN {channel}")

    def _enable(self, channel: str, source: Source) -> None:
        self._switch_on(channel)  # a limit can only be set on a channel that is on
        try:
            code = self._range(channel, source)
            force = f"D{FORCED[source.quantity]} {channel},{code},0,{number(source.limit)}"
            self._command(force, f"CMM {channel},0")
            self._confirm(f"the limit of channel {channel}", self._learn(channel)[2], source.limit)
        except InstrumentError as error:
            if not isinstance(error, LinkError):
                self._disable(channel)
            if isinstance(error, InterlockOpen) and source.quantity == "current":
                error.why = f"channel {channel} may come to {source.limit:g} V, and {error.why}"
            raise

    def _disable(self, channel: str) -> None:
        self._command(f"DZ {channel}", f"CL {channel}")

    def _set_level(self, channel: str, output: Output) -> None:
        code = self._range(channel, self._sources[channel]) if channel in self._sources else 0
        self._command(
            f"D{FORCED[output.quantity]} {channel},{code},{number(output.level)}"
        )  # it keeps its limit

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        self._time(timing)
        self._pause(timing.wait)
        seconds = self._seconds(1, 1, timing)
        return {
            name: self._spot(name, MEASURED[self._sources[name].quantity], self._floor(name), seconds)
            for name in channels
        }

    def _spot(self, channel: str, letter: str, code: int, seconds: float) -> Point:
        query = self.SPOT.format(letter=letter, channel=channel, code=code)
        with self._explained(query):
            reply = self._ask(query, seconds)
        return _point(*self._items(reply, [(channel, letter)], 1)[0])

    def _runs(self, columns: Sequence[Sequence[float]], point_seconds: float) -> Iterator[slice]:
        return linear_runs(columns, min(max(int(PIECE_SECONDS / point_seconds), 2), self.spec.max_points))

    def _pieces(self, sweep: Sweep) -> Iterator[slice]:
        seconds = self.spec.sweep_seconds(len(sweep.measure), sweep.timing, sweep.pulse)
        return self._runs(list(sweep.levels.values()), seconds)

    def _engine_takes(self, sweep: Sweep) -> bool:
        """It steps one source, and one more of the same kind."""
        kinds = {self._sources[channel].quantity for channel in sweep.levels}
        return len(sweep) > 1 and len(sweep.levels) <= 2 and len(kinds) == 1

    def _sweep(self, sweep: Sweep) -> Points:
        setup = self._pulses(sweep, sweep.pulse) if sweep.pulse else self._staircase(sweep)
        columns = [(channel, MEASURED[self._sources[channel].quantity]) for channel in sweep.measure]
        self._command(*setup, f"MM {4 if sweep.pulse else 2},{','.join(sweep.measure)}")
        items = self._execute(
            columns, len(sweep), self._seconds(len(sweep), len(columns), sweep.timing, sweep.pulse)
        )
        if not sweep.pulse:
            for channel, levels in sweep.levels.items():
                self._step(channel, levels[-1])
        return {
            name: [_point(*item) for item in items[k :: len(columns)]] for k, name in enumerate(sweep.measure)
        }

    def _staircase(self, sweep: Sweep) -> list[str]:
        self._time(sweep.timing)
        # WM: go on at compliance, and stay at the last level.
        setup = [f"WT 0,{number(sweep.timing.wait)}", "WM 1,2"]
        for name in sweep.measure:
            setup.append(f"R{MEASURED[self._sources[name].quantity]} {name},{self._floor(name)}")
        for turn, (channel, levels) in enumerate(sweep.levels.items()):
            source = self._sources[channel]
            ends = f"{self._range(channel, source)},{number(levels[0])},{number(levels[-1])}"
            letter, limit = FORCED[source.quantity], number(source.limit)
            setup.append(
                f"WS{letter} {channel},{ends},{limit}"
                if turn
                else f"W{letter} {channel},1,{ends},{len(levels)},{limit}"
            )
        return setup

    def _pulses(self, sweep: Sweep, pulse: Pulse) -> list[str]:
        ((channel, levels),) = sweep.levels.items()
        source, base = self._sources[channel], self._known()[channel].level
        self._time(Timing(self.spec.nplc.low, 0.0))
        setup = [
            f"PT 0,{number(pulse.width)},{number(pulse.period)}",
            f"PW{FORCED[source.quantity]} {channel},1,{self._range(channel, source)},{number(base)},"
            f"{number(levels[0])},{number(levels[-1])},{len(levels)},{number(source.limit)}",
            "WM 1",
        ]
        if source.quantity == "voltage":  # a negative code fixes the range; a search would stretch the pulse
            setup.append(f"RI {channel},-{self._code(channel, 'I', max(source.limit, LOWEST_PULSE_RANGE))}")
        else:
            setup.append(f"RV {channel},0")  # for a pulse, that is the range of the limit
        return setup

    def _execute(
        self, columns: Sequence[tuple[str, str]], count: int, seconds: float
    ) -> list[tuple[int, float]]:
        self._tell("XE")
        self._match("*OPC?", "1", seconds)
        try:
            reply = self._fetch()
        except LinkError:
            self._check("XE")  # a refused measurement has no data, and this says why
            raise
        self._check("XE")
        return self._items(reply, columns, count)

    def _items(self, reply: str, columns: Sequence[tuple[str, str]], count: int) -> list[tuple[int, float]]:
        """The status and value of each item, which must come from the channel and be of the kind expected."""
        texts = reply.split(",")
        if len(texts) != count * len(columns):
            raise self.link.bad_reply(reply)
        items = []
        for text, (channel, kind) in zip(texts, [*columns] * count, strict=True):
            match = ITEM.fullmatch(text.strip())
            if not match or match[2] != chr(64 + int(channel)) or match[3] not in (kind, "Z", "z"):
                raise self.link.bad_reply(reply)
            flags, value = int(match[1]), float(match[4])
            items.append(
                (flags, math.nan if flags & (OVERFLOW | INVALID) or abs(value) >= NO_READING else value)
            )
        return items


def _point(flags: int, value: float) -> Point:
    return value, status(value, limited=bool(flags & COMPLIANCE), oscillating=bool(flags & OSCILLATION))
