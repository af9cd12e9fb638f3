"""Keithley 2600B series and 2657A. Commands are lines of Lua (TSP), and only `print` answers.

pymeasure's channels round 100 nA to zero and clip 600 V to 200 V, so none of them is used.
"""

import math
from collections.abc import Sequence

from instruments.drivers.base import NO_READING, listed, number
from instruments.drivers.biasing import is_linear, present_level
from instruments.drivers.smu import Point, Points, SmuDriver, status
from instruments.errors import InstrumentError
from instruments.protocols import Output, Quantity, Source, Sweep
from instruments.spec import LINE_PERIOD, Pulse, Timing

FORCED = {"voltage": "v", "current": "i"}
MEASURED = {"voltage": "i", "current": "v"}
INTERLOCK_CLOSED = 1 << 11  # of status.measurement.condition
OVER_TEMPERATURE, IN_COMPLIANCE = 0x02, 0x40  # of a buffer's statuses
PULSE_MARGIN = 60e-6  # s between the end of a reading and the end of its pulse
NUMBER = r"([+-]?[\d.]+(?:[eE][+-]?\d+)?)"


class Keithley2600(SmuDriver):
    ABORT = ("abort",)
    MARKER = "print(true)", "true"
    LIST_POINTS = 40  # keeps a line under the 1024 characters of the input buffer

    def _start(self) -> None:
        super()._start()
        self._spot_settings: dict[str, str] = {}  # by channel, while nothing else has set its meter

    def _inspect(self) -> None:
        self._spot_settings.clear()
        self._command("format.data = format.ASCII format.asciiprecision = 16")

    def _next_error(self) -> str:
        code, text = self._match("print(errorqueue.next())", rf"{NUMBER}\t([^\t]*)\t.*").groups()
        return f"{float(code):.0f} {text}" if float(code) else ""

    def _reset(self) -> None:
        # Keep how it is cabled: two-wire or four-wire, and the output-enable line of a 40 V model.
        settings = ["sense"] if self._has_interlock() else ["sense", "source.outputenableaction"]
        names = [f"smu{channel}.{setting}" for channel in self.spec.channels for setting in settings]
        kept = [f"{name} = {self._number(f'print({name})'):.0f}" for name in names]
        self._command("reset()", *kept)
        self._inspect()

    def _off_commands(self) -> Sequence[str]:
        return [f"smu{channel}.abort() smu{channel}.source.output = 0" for channel in self.spec.channels]

    def _has_interlock(self) -> bool:
        return math.isfinite(self.spec.channels["a"].interlock_volts)

    def _interlock_closed(self) -> bool | None:
        if not self._has_interlock():
            return None
        return bool(int(self._number("print(status.measurement.condition)")) & INTERLOCK_CLOSED)

    def _live(self) -> dict[str, Output]:
        self._spot_settings.clear()
        outputs = {}
        for channel in self.spec.channels:
            smu = f"smu{channel}"
            on, forces_volts = self._numbers(f"print({smu}.source.output, {smu}.source.func)", 2)
            if on == 1:
                quantity: Quantity = "voltage" if forces_volts else "current"
                x = FORCED[quantity]
                self._command(f"{smu}.abort() {smu}.measure.delay = 0 {smu}.measure.nplc = 0.1")
                programmed = self._number(f"print({smu}.source.level{x})")
                measured, limited = self._spot(smu, x, 0.0)
                outputs[channel] = Output(quantity, present_level(quantity, programmed, measured, limited))
        return outputs

    def _enable(self, channel: str, source: Source) -> None:
        self._spot_settings.clear()
        smu, x, y = f"smu{channel}", FORCED[source.quantity], MEASURED[source.quantity]
        function = "OUTPUT_DCVOLTS" if x == "v" else "OUTPUT_DCAMPS"
        self._command(
            f"{smu}.source.output = 0 {smu}.source.func = {smu}.{function} {smu}.source.level{x} = 0",
            # A low limit first, so that the old one and the new range never exceed the envelope together.
            f"{smu}.source.limit{y} = {number(min(source.limit, 1e-3 if y == 'i' else 1))}"
            f" {smu}.source.range{x} = {number(source.span)} {smu}.source.limit{y} = {number(source.limit)}",
        )
        limit, full_scale = self._numbers(f"print({smu}.source.limit{y}, {smu}.source.range{x})", 2)
        self._confirm(f"the limit of channel {channel}", limit, source.limit)
        self._confirm(f"the range of channel {channel}", min(1.01 * full_scale, source.span), source.span)
        if source.four_wire is not None:
            self._command(f"{smu}.sense = {source.four_wire:d}")
            sensing = self._number(f"print({smu}.sense)")
            self._confirm(f"four-wire sensing on channel {channel}", sensing, source.four_wire)
        self._command(f"{smu}.source.output = 1")

    def _disable(self, channel: str) -> None:
        self._command(f"smu{channel}.source.output = 0")

    def _set_level(self, channel: str, output: Output) -> None:
        self._command(f"smu{channel}.source.level{FORCED[output.quantity]} = {number(output.level)}")

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        points = {}
        for turn, channel in enumerate(channels):
            settings = self._dc_meter(channel, Timing(timing.nplc) if turn else timing)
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
        return (
            f"{meter}.autorange{y} = 1 {meter}.autozero = 2"
            f" {meter}.nplc = {number(timing.nplc)} {meter}.delay = {number(timing.wait)}"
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
        if not sweep.pulse:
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
        lines.append(_stimuli(lead, "0", "0", "0"))
        for other in others:
            lines.append(_stimuli(other, f"{lead}.SOURCE_COMPLETE_EVENT_ID", "0", "0"))
            lines.append(
                _stimuli(lead, "0", f"{other}.SOURCE_COMPLETE_EVENT_ID", f"{other}.MEASURE_COMPLETE_EVENT_ID")
            )
        self._command(*lines)

    def _time_pulses(self, channels: list[str], count: int, pulse: Pulse) -> None:
        """Three timers start the pulse, the reading in its second half, and its end."""
        nplc = min((pulse.width / 2 - PULSE_MARGIN) / LINE_PERIOD, 1.0)
        period, reading, width = (f"trigger.timer[{n}]" for n in (1, 2, 3))
        start = f"{period}.EVENT_ID"
        lines = [
            _timer(
                period, f"smu{channels[0]}.trigger.ARMED_EVENT_ID", pulse.period, max(count - 1, 1), "true"
            ),
            _timer(reading, start, pulse.width - nplc * LINE_PERIOD - PULSE_MARGIN, 1, "false"),
            _timer(width, start, pulse.width, 1, "false"),
        ]
        for channel in channels:
            source, meter = self._sources[channel], f"smu{channel}.measure"
            # Changing range or zeroing would stretch the pulse.
            lines.append(
                f"{meter}.range{MEASURED[source.quantity]} = {number(source.limit)}"
                f" {meter}.nplc = {number(nplc)} {meter}.delay = 0 {meter}.autozero = 1"
            )
            lines.append(_stimuli(f"smu{channel}.trigger", start, f"{reading}.EVENT_ID", f"{width}.EVENT_ID"))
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
