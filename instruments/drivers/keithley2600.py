"""Keithley 2600A and 2600B series, 2651A and 2657A. Commands are lines of Lua (TSP); only `print` answers.

pymeasure's channels round 100 nA to zero and clip 600 V to 200 V, so none of them is used.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from instruments.catalogue.tsp import DESIGNS, OVER_RANGE, Design
from instruments.drivers.base import NO_READING, listed, number
from instruments.drivers.biasing import is_linear, present_level
from instruments.drivers.smu import Point, Points, SmuDriver, status
from instruments.errors import InstrumentError, InterlockOpen
from instruments.protocols import Output, Quantity, Source, Sweep
from instruments.spec import LINE_PERIOD, ROUNDING, Pulse, Timing

FORCED = {"voltage": "v", "current": "i"}
MEASURED = {"voltage": "i", "current": "v"}
INTERLOCK_CLOSED = 1 << 11  # of status.measurement.condition
OVER_TEMPERATURE, IN_COMPLIANCE = 0x02, 0x40  # of a buffer's statuses
AUTOMATIC = -1  # for measure.delay
PULSE_MARGIN = 60e-6  # s between the end of a reading and the end of its pulse
PERIOD_TIMER, READING_TIMER, WIDTH_TIMER = (f"trigger.timer[{n}]" for n in (1, 2, 3))
NUMBER = r"([+-]?[\d.]+(?:[eE][+-]?\d+)?)"


class Keithley2600(SmuDriver):
    ABORT = ("abort",)
    MARKER = "print(true)", "true"
    KIN = r"Keithley.*Model 26\d\d"
    LIST_POINTS = 40  # keeps a line under the 1024 characters of the input buffer

    def _start(self) -> None:
        super()._start()
        self._spot_settings: dict[str, str] = {}  # by channel, while nothing else has set its meter
        self._guarded: set[str] = set()  # channels that the output-enable line can switch off

    def _identify(self) -> None:
        super()._identify()
        # Test Script Builder leaves these on, and they put lines of their own between the replies.
        self.write("localnode.prompts = 0 localnode.showerrors = 0")

    def _inspect(self) -> None:
        self._spot_settings.clear()
        if self.surprises:  # it may be a model that the catalogue lacks
            names = "a" if self._ask("print(smub)") == "nil" else "ab"
            self._adopt(replace(self.spec, channels=dict.fromkeys(names, self.spec.channels["a"])))
        self._command("format.data = format.ASCII format.asciiprecision = 16")

    @property
    def _design(self) -> Design:
        return DESIGNS[self.spec.channels["a"].module]

    def _next_error(self) -> str:
        code, text = self._match("print(errorqueue.next())", rf"{NUMBER}\t([^\t]*)\t.*").groups()
        return f"{float(code):.0f} {text}" if float(code) else ""

    def _reset(self) -> None:
        # Keep how it is cabled and guarded: sensing, the output-enable line, the over-voltage protection.
        settings = ["sense"] if self._has_interlock() else ["sense", "source.outputenableaction"]
        settings += ["source.protectv"] if self._has_protection() else []
        names = [f"smu{channel}.{setting}" for channel in self.spec.channels for setting in settings]
        kept = [f"{name} = {number(self._number(f'print({name})'))}" for name in names]
        self._command("reset()", *kept)
        self._inspect()

    def _off_commands(self) -> Sequence[str]:
        return _switching_off(self.spec.channels)

    def _blind_off_commands(self) -> Sequence[str]:
        return _switching_off("ab")

    def _has_protection(self) -> bool:
        return self.spec.model == "2657A"

    def _has_interlock(self) -> bool:
        return math.isfinite(self.spec.channels["a"].interlock_volts)

    def _interlock_closed(self) -> bool | None:
        if not self._has_interlock():
            return None
        return bool(int(self._number("print(status.measurement.condition)")) & INTERLOCK_CLOSED)

    def _recheck_interlock(self) -> None:
        super()._recheck_interlock()
        for channel in sorted(self._guarded & self._sources.keys() & self._known().keys()):
            with self._conversation():
                if not self._number(f"print(smu{channel}.source.output)"):
                    raise InterlockOpen(
                        f"channel {channel} was switched off during the readings",
                        where=self.name,
                        remedy="Close the lid of the shield, and check the cable to the output-enable line.",
                    )

    def _live(self) -> dict[str, Output]:
        self._spot_settings.clear()
        outputs = {}
        for channel in self.spec.channels:
            smu = f"smu{channel}"
            on, forces_volts = self._numbers(f"print({smu}.source.output, {smu}.source.func)", 2)
            if on == 1:
                quantity: Quantity = "voltage" if forces_volts else "current"
                self._read_quickly(smu)
                outputs[channel] = Output(quantity, self._level(channel, quantity))
        return outputs

    def _level(self, channel: str, quantity: Quantity) -> float:
        smu, x = f"smu{channel}", FORCED[quantity]
        programmed, full_scale = self._numbers(f"print({smu}.source.level{x}, {smu}.source.range{x})", 2)
        measured, limited = self._spot(smu, x, 0.0)
        if quantity == "voltage":
            # The meter shares the source's range, and each may be off by that range's offset.
            doubt = 2 * self.spec.channels[channel].offset_volts(full_scale)
            measured = programmed if abs(measured - programmed) <= doubt else round(measured, 2)
        return present_level(quantity, programmed, measured, limited)

    def _read_quickly(self, smu: str) -> None:
        commands = f"{smu}.abort()", f"{smu}.measure.nplc = 0.1 {smu}.measure.delay = 0"
        if not self.surprises:
            self._command(*commands)
            return
        for command in commands:  # an unknown model may lack one, and must still be ramped down
            self.write(command)
        self._errors()

    def _enable(self, channel: str, source: Source) -> None:
        self._spot_settings.clear()
        smu, x, y = f"smu{channel}", FORCED[source.quantity], MEASURED[source.quantity]
        if self._has_protection():
            self._require_headroom(source, self._number(f"print({smu}.source.protectv)") or math.inf)
        function = "OUTPUT_DCVOLTS" if x == "v" else "OUTPUT_DCAMPS"
        limit, strongest = source.limit, max(self.spec.channels[channel].dc, key=lambda corner: corner.amps)
        if x == "i" and source.span > strongest.amps:  # between the pulses of a range that only pulses
            limit = min(limit, strongest.volts)
        floor = min(source.lowest_range, limit)
        lowest = next(full for full in self._design.ranges[y] if floor <= full * OVER_RANGE * ROUNDING)
        # A 2657A's lowest range is 200 V, and it may take no limit far below that.
        harmless = 1e-3 if y == "i" else max(1, self._design.ranges["v"][0] / 10)
        self._command(
            f"{smu}.source.output = 0 {smu}.source.func = {smu}.{function} {smu}.source.level{x} = 0",
            # A low limit first, so that the old one and the new range never exceed the envelope together.
            f"{smu}.source.limit{y} = {number(min(limit, harmless))}"
            f" {smu}.source.range{x} = {number(source.span)} {smu}.source.limit{y} = {number(limit)}"
            f" {smu}.measure.lowrange{y} = {number(lowest)}",
        )
        held, full_scale = self._numbers(f"print({smu}.source.limit{y}, {smu}.source.range{x})", 2)
        self._confirm(f"the limit of channel {channel}", held, limit)
        self._confirm(
            f"the range of channel {channel}", min(OVER_RANGE * full_scale, source.span), source.span
        )
        self._sense_as_asked(channel, source)
        if not self._has_interlock() and self._number(f"print({smu}.source.outputenableaction)"):
            self._guarded.add(channel)
        self._command(f"{smu}.source.output = 1")

    def _sense_switch(self, channel: str, quantity: Quantity) -> str:
        return f"smu{channel}.sense"

    def _setting(self, switch: str, on: bool) -> str:
        return f"{switch} = {on:d}"

    def _is_set(self, switch: str) -> bool:
        return bool(self._number(f"print({switch})"))

    def _disable(self, channel: str) -> None:
        self._command(f"smu{channel}.source.output = 0")

    def _set_level(self, channel: str, output: Output) -> None:
        self._command(f"smu{channel}.source.level{FORCED[output.quantity]} = {number(output.level)}")

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        points = {}
        for turn, channel in enumerate(channels):
            # A stated delay is waited once. An automatic one belongs to each channel's own range.
            settings = self._dc_meter(channel, Timing(timing.nplc, 0) if turn and timing.delay else timing)
            if self._spot_settings.get(channel) != settings:
                self._command(settings)
                self._spot_settings[channel] = settings
            y = MEASURED[self._sources[channel].quantity]
            value, limited = self._spot(f"smu{channel}", y, self._seconds(1, 1, timing))
            points[channel] = value, status(value, limited=limited)
        return points

    def _spot(self, smu: str, letter: str, seconds: float) -> tuple[float, bool]:
        query = f"print({smu}.measure.{letter}(), {smu}.source.compliance)"
        text, limited = self._match(query, rf"{NUMBER}\t(true|false)", seconds).groups()
        return float(text) if abs(float(text)) < NO_READING else math.nan, limited == "true"

    def _dc_meter(self, channel: str, timing: Timing) -> str:
        meter, y = f"smu{channel}.measure", MEASURED[self._sources[channel].quantity]
        delay = AUTOMATIC if timing.delay is None else timing.delay
        return (
            f"{meter}.autorange{y} = 1 {meter}.autozero = 2"
            f" {meter}.nplc = {number(timing.nplc)} {meter}.delay = {number(delay)}"
        )

    def _sweep(self, sweep: Sweep) -> Points:
        self._spot_settings.clear()
        channels = list(dict.fromkeys([*sweep.levels, *sweep.measure]))
        for channel in channels:
            self._load(channel, self._column(sweep, channel), held=not sweep.pulse)
        if sweep.pulse:
            self._time_pulses(channels, len(sweep), sweep.pulse)
        else:
            self._link_steps(channels, sweep.timing)
        # The first channel leads, so the other has to be waiting before it starts.
        start = " ".join(f"smu{channel}.trigger.initiate()" for channel in reversed(channels))
        seconds = self._seconds(len(sweep), 1, sweep.timing, sweep.pulse)
        self._command(start)
        self._numbers("waitcomplete() print(1)", 1, seconds)
        self._check(start)
        if sweep.pulse:  # it is done as its last pulse ends, and the next sweep must not come early
            self._pause(sweep.pulse.period - sweep.pulse.width)
        else:
            for channel, levels in sweep.levels.items():
                self._step(channel, levels[-1])  # the level it holds becomes the programmed one
        return {channel: self._stored(channel, len(sweep)) for channel in sweep.measure}

    def _load(self, channel: str, levels: Sequence[float], *, held: bool) -> None:
        source, smu = self._sources[channel], f"smu{channel}"
        x, y = FORCED[source.quantity], MEASURED[source.quantity]
        if len(levels) > 1 and is_linear(levels):
            values = f"linear{x}({number(levels[0])}, {number(levels[-1])}, {len(levels)})"
        else:
            values = f"list{x}({{{listed(levels)}}})"
        end = f"{smu}.SOURCE_HOLD" if held else f"{smu}.SOURCE_IDLE"
        self._command(
            f"{smu}.trigger.source.{values}",
            f"{smu}.trigger.source.limit{y} = {number(source.limit)} {smu}.trigger.source.action = 1"
            f" {smu}.nvbuffer1.clear() {smu}.trigger.measure.{y}({smu}.nvbuffer1)"
            f" {smu}.trigger.measure.action = 1 {smu}.trigger.count = {len(levels)}"
            f" {smu}.trigger.endpulse.action = {end} {smu}.trigger.endsweep.action = {end}",
        )
        limit = self._number(f"print({smu}.trigger.source.limit{y})")
        self._confirm(f"the sweep limit of channel {channel}", limit, source.limit)

    def _link_steps(self, channels: list[str], timing: Timing) -> None:
        """Both channels force, then both read, and only then does the leader step on."""
        lead, *others = (f"smu{channel}.trigger" for channel in channels)
        lines = [self._dc_meter(channel, timing) for channel in channels]
        lines.append(f"{PERIOD_TIMER}.stimulus = 0 {_stimuli(lead, '0', '0', '0')}")
        for other in others:
            lines.append(_stimuli(other, f"{lead}.SOURCE_COMPLETE_EVENT_ID", "0", "0"))
            lines.append(
                _stimuli(lead, "0", f"{other}.SOURCE_COMPLETE_EVENT_ID", f"{other}.MEASURE_COMPLETE_EVENT_ID")
            )
        self._command(*lines)

    def _time_pulses(self, channels: list[str], count: int, pulse: Pulse) -> None:
        """Three timers start the pulse, the reading in its second half, and its end."""
        settled = max(pulse.width / 2, self._design.rise)
        nplc = min((pulse.width - settled - PULSE_MARGIN) / LINE_PERIOD, 1.0)
        armed = f"smu{channels[0]}.trigger.ARMED_EVENT_ID"
        if count > 1:
            start = f"{PERIOD_TIMER}.EVENT_ID"
            pace = _timer(PERIOD_TIMER, armed, pulse.period, count - 1, "true")
        else:  # a timer gives two events at least, and the second could fall into the next sweep
            start, pace = armed, f"{PERIOD_TIMER}.stimulus = 0"
        lines = [
            pace,
            _timer(READING_TIMER, start, pulse.width - nplc * LINE_PERIOD - PULSE_MARGIN, 1, "false"),
            _timer(WIDTH_TIMER, start, pulse.width, 1, "false"),
        ]
        events = start, f"{READING_TIMER}.EVENT_ID", f"{WIDTH_TIMER}.EVENT_ID"
        for channel in channels:
            source, meter = self._sources[channel], f"smu{channel}.measure"
            # Changing range or zeroing would stretch the pulse.
            lines.append(
                f"{meter}.range{MEASURED[source.quantity]} = {number(source.limit)}"
                f" {meter}.nplc = {number(nplc)} {meter}.delay = 0 {meter}.autozero = 1"
            )
            lines.append(_stimuli(f"smu{channel}.trigger", *events))
        self._command(*lines)

    def _stored(self, channel: str, count: int) -> list[Point]:
        buffer = f"smu{channel}.nvbuffer1"
        self._confirm("the number of readings", self._number(f"print({buffer}.n)"), count)
        fields = self._numbers(f"printbuffer(1, {count}, {buffer}.readings, {buffer}.statuses)", 2 * count)
        flags = [int(flag) for flag in fields[1::2]]
        if any(flag & OVER_TEMPERATURE for flag in flags):
            raise InstrumentError(
                f"channel {channel} overheated", where=self.name, remedy="Clear its air vents."
            )
        return [
            (value, status(value, limited=bool(flag & IN_COMPLIANCE)))
            for value, flag in zip(fields[::2], flags, strict=True)
        ]


def _switching_off(channels: Iterable[str]) -> list[str]:
    """One command to a line, because an error drops the rest of its line."""
    return [f"smu{channel}.{command}" for channel in channels for command in ("abort()", "source.output = 0")]


def _stimuli(trigger: str, source: str, measure: str, end: str) -> str:
    return (
        f"{trigger}.source.stimulus = {source} {trigger}.measure.stimulus = {measure}"
        f" {trigger}.endpulse.stimulus = {end}"
    )


def _timer(timer: str, stimulus: str, delay: float, count: int, passthrough: str) -> str:
    return (
        f"{timer}.delay = {number(delay)} {timer}.count = {count} {timer}.passthrough = {passthrough}"
        f" {timer}.stimulus = {stimulus}"
    )


DRIVER = Keithley2600
