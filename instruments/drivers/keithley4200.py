"""Keithley 4200A-SCS over KXCI, with Clarius 1.13 or later: its SMUs, and switching all its units off.

KXCI has no query for a setting. So a limit counts as set when no error follows it, and what is live or off is
found by measuring.
"""

import math
import re
from collections.abc import Iterator, Sequence

from instruments.drivers.base import NO_READING
from instruments.drivers.biasing import NEARLY_ZERO, linear_runs, present_level
from instruments.drivers.detour import DetourDriver
from instruments.drivers.keithley4200_cvu import CvUnit
from instruments.drivers.keithley4200_kxci import CVU_OFF, SMU_PATH, short
from instruments.drivers.keithley4200_pmu import PulseUnit, pulser_off
from instruments.drivers.smu import Point, Points, status
from instruments.errors import TimedOut
from instruments.protocols import BIAS, Output, Quantity, Source, Status, Sweep
from instruments.spec import ROUNDING, Pulse, Timing

FORCED = {"voltage": "V", "current": "I"}
MEASURED = {"voltage": "I", "current": "V"}
BUSY = 16  # of the status byte
VALUE = r"([NLVXCT])(?:[A-Z][VI])? ?([+-]?[\d.]+(?:E[+-]?\d+)?)"
# The number that TV has for each SMU: 5 and 6 are voltmeters. The manual gives none for a ninth.
TV_NUMBERS = dict(zip("12345678", (1, 2, 3, 4, 7, 8, 9, 10), strict=True))
LONGEST_DELAY = 6.553  # s; of the engine
WINDING_UP = 0.2  # s allowed from a test's last reading to its end


class Keithley4200(CvUnit, PulseUnit, DetourDriver):
    # Each is refused, harmlessly, unless its test is running. Going to ME4's page might disturb the outputs.
    ABORT = (":PMU:ABORT", "ME4", ":CVU:TEST:ABORT")

    def enable(self, channel: str, source: Source, pulse: Pulse | None = None) -> None:
        if self._module(channel).dc and channel not in TV_NUMBERS:
            self._refuse(f"KXCI takes no spot reading of SMU {channel}", "Use one of SMUs 1 to 8.")
        self._require_free_rpms(channel)
        super().enable(channel, source, pulse)

    def _start(self) -> None:
        super()._start()
        self._sent: dict[str, float] = {}
        self._found_limits: dict[str, float] = {}
        self._in_system_mode = False

    def _reset(self) -> None:
        self._tell("BC")
        self._complete("*RST", 1.0)
        self._sources.clear()
        self._bias = None

    def _off_commands(self) -> Sequence[str]:
        """For all that is fitted, whether the bench file lists it or not."""
        commands = ["US", *(f"DV{name}" for name in self._fitted.smus), *CVU_OFF * self._fitted.cvu]
        if self._outdated:  # it has no command for the pulse unit's outputs
            return [*commands, "*RST"]
        return [*map(pulser_off, self._fitted.pulsers), *commands]

    def _blind_off_commands(self) -> Sequence[str]:
        pulsers = (pulser_off(f"pmu{n}") for n in range(1, 9))
        return ["US", *(f"DV{n}" for n in range(1, 10)), *CVU_OFF, *pulsers, "*RST"]

    def _still_on(self) -> Sequence[str]:
        # A channel that is on at 0 V reads like one that is off, so the commands must also have been taken.
        self._errors()
        pulses = bool(self._fitted.pulsers) and not self._outdated
        self._command(*[":PMU:INIT 0"] * pulses, *self._off_commands())
        self._sources.clear()
        self._sent.clear()
        return super()._still_on()

    def _live(self) -> dict[str, Output]:
        self._command("US", "IT1")
        if self._in_system_mode:  # a sweep was cut short, and what user mode had set is gone
            self._sources.clear()
            self._in_system_mode = False
        outputs = {name: Output("voltage", 0.0) for name in self._sources if name not in self._fitted.smus}
        if self._bias is not None:
            outputs[BIAS] = Output("voltage", self._bias)
        for name in filter(TV_NUMBERS.__contains__, self._fitted.smus):
            quantity: Quantity = self._sources[name].quantity if name in self._sources else "voltage"
            measured, flag = self._spot(name, FORCED[quantity], Timing(0.1))
            if name in self._sources:
                level = present_level(quantity, self._sent[name], measured, flag == Status.COMPLIANCE)
                outputs[name] = Output(quantity, level)
            elif not abs(measured) <= NEARLY_ZERO["voltage"]:
                # Its limit cannot be asked for. The ramp down gets one that allows no more than flows now.
                self._found_limits[name] = max(1e-6, 1.01 * abs(self._spot(name, "I", Timing(0.1))[0]))
                outputs[name] = Output("voltage", measured)
        return outputs

    def _enable(self, channel: str, source: Source) -> None:
        self._sent[channel] = 0.0
        if channel in self._fitted.smus:
            self._route([channel], SMU_PATH)
            self._command(f"RG {channel}, {short(self._lowest_range(channel, source))}")
            self._force(channel, source, 0.0)

    def _lowest_range(self, channel: str, source: Source) -> float:
        """Of its current readings (A). KXCI has no such floor for a voltage."""
        amplified = channel in self._fitted.amplified
        if source.quantity == "current" or not source.lowest_range:
            return 1e-9 if amplified else 1e-7  # as after a reset
        amps = min(source.lowest_range, source.limit) / 1.05 / ROUNDING  # a range reads 5 % beyond its name
        return max(10.0 ** math.ceil(math.log10(amps)), 1e-12 if amplified else 1e-7)

    def _disable(self, channel: str) -> None:
        if channel in self._fitted.smus:
            self._command(f"DV{channel}")

    def _set_level(self, channel: str, output: Output) -> None:
        if channel == BIAS:
            self._set_bias(output.level)
        elif channel in self._fitted.smus:
            source = self._sources.get(channel) or Source(
                "voltage", abs(output.level), self._found_limits[channel]
            )
            self._force(channel, source, output.level)

    def _force(self, channel: str, source: Source, level: float) -> None:
        code = 0 if source.quantity == "current" else 1 if source.span <= 20 else 2  # auto, 20 V, 200 V
        self._command(f"D{FORCED[source.quantity]}{channel}, {code}, {short(level)}, {short(source.limit)}")
        self._sent[channel] = level

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        self._command(*_timing_commands(timing))
        self._pause(timing.wait)
        return {name: self._spot(name, MEASURED[self._sources[name].quantity], timing) for name in channels}

    def _spot(self, channel: str, letter: str, timing: Timing) -> Point:
        seconds = self._seconds(1, 1, timing) if timing.nplc > 1 else 0.0
        query = f"TV{TV_NUMBERS[channel]}" if letter == "V" else f"TI{channel}"
        return _point(self._match(query, VALUE, seconds))

    def _engine_takes(self, sweep: Sweep) -> bool:
        return sweep.timing.wait <= LONGEST_DELAY and super()._engine_takes(sweep)

    def _pieces(self, sweep: Sweep) -> Iterator[slice]:
        if sweep.pulse:
            return linear_runs(list(sweep.levels.values()), self.spec.max_points)
        return super()._pieces(sweep)

    def _sweep(self, sweep: Sweep) -> Points:
        return self._pulse(sweep, sweep.pulse) if sweep.pulse else super()._sweep(sweep)

    def _run_list(self, sweep: Sweep) -> Points:
        names = {
            channel: f"'{MEASURED[self._sources[channel].quantity]}{channel}'" for channel in sweep.measure
        }
        definitions, lists = [f"CH{name}" for name in self._fitted.smus if name not in sweep.levels], []
        for turn, (channel, levels) in enumerate(sweep.levels.items()):
            source = self._sources[channel]
            mode = 1 if source.quantity == "voltage" else 2
            definitions.append(f"CH{channel}, 'V{channel}', 'I{channel}', {mode}, 1")
            values = ",".join(map(short, levels))
            master = int(turn == 0)
            lists += [f"{FORCED[source.quantity]}L{channel}, {master}, {short(source.limit)}, {values}"]
        self._in_system_mode = True
        self._command("BC", "DE", *definitions, "SS", *lists, "HT 0", f"DT {short(sweep.timing.wait)}")
        self._command(*_timing_commands(sweep.timing), "SM", "DM2", f"LI {', '.join(names.values())}", "MD")
        self._tell("ME1")
        self._await_test(
            [*names.values()][-1], len(sweep), self._seconds(len(sweep), len(names), sweep.timing)
        )
        self._check("ME1")
        taken = {channel: self._stored(name, len(sweep)) for channel, name in names.items()}
        self._command("US")
        for channel in sweep.levels:
            self._force(channel, self._sources[channel], 0.0)
        self._in_system_mode = False
        return taken

    def _await_test(self, name: str, count: int, seconds: float) -> None:
        """Until the test has ended, whose last reading is number `count` of `name`."""
        if not self.spec.gpib:
            self._poll(lambda: not self._status_byte() & BUSY, "the sweep", seconds)
            return
        # SP is for Ethernet. A reading's time stamp, which is 0 until it is made, needs no serial poll.
        try:
            self._poll(lambda: self._number(f"RD {name[:-1]}T', {count}") > 0, "the sweep", seconds)
        except TimedOut:
            self._check("ME1")  # it may never have started
            raise
        self._pause(WINDING_UP)

    def _stored(self, name: str, count: int) -> list[Point]:
        reply = self._ask(f"DO {name}").removesuffix(",")
        points = [_point(match) for item in reply.split(",") if (match := re.fullmatch(VALUE, item.strip()))]
        if not len(points) == reply.count(",") + 1 == count:
            raise self.link.bad_reply(reply)
        return points


def _timing_commands(timing: Timing) -> tuple[str, str]:
    """The first factor multiplies the SMU's own settling time, which only a delay of 0 switches off."""
    return f"IT4, {int(timing.delay != 0)}, 1, {short(timing.nplc)}", "RS 7"


def _point(match: re.Match[str]) -> Point:
    flag, value = match[1], float(match[2])
    if flag == "V" or abs(value) >= NO_READING:
        value = math.nan
    return value, status(value, limited=flag == "C", oscillating=flag == "X")


DRIVER = Keithley4200
