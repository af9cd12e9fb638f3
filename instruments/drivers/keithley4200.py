"""Keithley 4200A-SCS over KXCI on Ethernet, with Clarius 1.13 or later. Every command is answered.

KXCI has no query for a setting. So a limit counts as set when no error follows it, and what is live or off is
found by measuring.
"""

import math
import re
from collections.abc import Iterator, Sequence

from instruments.drivers.base import NO_READING
from instruments.drivers.biasing import NEARLY_ZERO, linear_runs, present_level
from instruments.drivers.detour import DetourDriver
from instruments.drivers.keithley4200_pmu import PulseUnit
from instruments.drivers.smu import Point, Points, status
from instruments.errors import InstrumentError
from instruments.protocols import Output, Quantity, Source, Status, Sweep
from instruments.spec import Timing

FORCED = {"voltage": "V", "current": "I"}
MEASURED = {"voltage": "I", "current": "V"}
BUSY = 16  # of the status byte
VALUE = r"([NLVXCT])(?:[A-Z][VI])? ?([+-]?[\d.]+(?:E[+-]?\d+)?)"


def short(value: float) -> str:
    """KXCI takes numbers of 12 characters at most."""
    return f"{value + 0.0:.6G}"


class Keithley4200(PulseUnit, DetourDriver):
    TERMINATOR = "\0"
    # ME4 is refused, harmlessly, unless a test is running. Going to its page might disturb the outputs.
    ABORT = (":PMU:ABORT", "ME4")
    MARKER = "SP", r"\d+"

    def _start(self) -> None:
        super()._start()
        self._smus = [name for name, module in self.spec.channels.items() if module.dc]
        self._sent: dict[str, float] = {}
        self._found_limits: dict[str, float] = {}
        self._in_system_mode = False

    def _inspect(self) -> None:
        self._options = self._match("*OPT?", r"[\w, -]+")[0]
        self._fitted = re.findall(r"SMU(?:PA)?(\d)", self._options)
        for name, module in self.spec.channels.items():
            pattern = rf"{'HP' * (module.module == '4210-SMU')}SMU(PA)?{name}" if module.dc else "PMU"
            if not re.search(pattern, self._options):
                raise InstrumentError(
                    f"channel {name} is not a {module.module}; the instrument has {self._options}",
                    where=self.name,
                    remedy="List its modules in the bench file.",
                )

    def _tell(self, command: str) -> None:
        self._match(command, "ACK")

    def _next_error(self) -> str:
        reply = self._ask(":ERROR:LAST:GET")
        if not reply or reply.startswith("No error"):
            return ""
        if not re.search(r"\(-?\d+\)", reply):
            raise self.link.bad_reply(reply)
        self._tell(":ERROR:LAST:CLEAR")
        return reply

    def _reset(self) -> None:
        self._command("BC", "*RST")
        self._sources.clear()

    def _off_commands(self) -> Sequence[str]:
        pulsers = [
            f":PMU:OUTPUT:STATE {name[-1]}, 0" for name in self.spec.channels if name not in self._smus
        ]
        return [*pulsers, "US", *(f"DV{name}" for name in self._smus)]

    def _still_on(self) -> Sequence[str]:
        # A channel that is on at 0 V reads like one that is off, so the commands must also have been taken.
        self._errors()
        self._command(*[":PMU:INIT 0"] * ("PMU" in self._options), *self._off_commands())
        self._sources.clear()
        self._sent.clear()
        return super()._still_on()

    def _live(self) -> dict[str, Output]:
        self._command("US", "IT1")
        if self._in_system_mode:  # a sweep was cut short, and what user mode had set is gone
            self._sources.clear()
            self._in_system_mode = False
        outputs = {name: Output("voltage", 0.0) for name in self._sources if name not in self._smus}
        for name in self._smus:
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
        if channel in self._smus:
            self._force(channel, source, 0.0)

    def _disable(self, channel: str) -> None:
        if channel in self._smus:
            self._command(f"DV{channel}")

    def _set_level(self, channel: str, output: Output) -> None:
        if channel in self._smus:
            source = self._sources.get(channel) or Source(
                "voltage", abs(output.level), self._found_limits[channel]
            )
            self._force(channel, source, output.level)

    def _force(self, channel: str, source: Source, level: float) -> None:
        code = 0 if source.quantity == "current" else 1 if source.span <= 20 else 2  # auto, 20 V, 200 V
        self._command(f"D{FORCED[source.quantity]}{channel}, {code}, {short(level)}, {short(source.limit)}")
        self._sent[channel] = level

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        self._command(f"IT4, 1, 1, {short(timing.nplc)}", "RS 7")
        self._pause(timing.wait)
        return {name: self._spot(name, MEASURED[self._sources[name].quantity], timing) for name in channels}

    def _spot(self, channel: str, letter: str, timing: Timing) -> Point:
        seconds = self._seconds(1, 1, timing) if timing.nplc > 1 else 0.0
        return _point(self._match(f"T{letter}{channel}", VALUE, seconds))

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
        definitions, lists = [f"CH{name}" for name in self._fitted if name not in sweep.levels], []
        for turn, (channel, levels) in enumerate(sweep.levels.items()):
            source = self._sources[channel]
            mode = 1 if source.quantity == "voltage" else 2
            definitions.append(f"CH{channel}, 'V{channel}', 'I{channel}', {mode}, 1")
            values = ",".join(map(short, levels))
            master = int(turn == 0)
            lists += [f"{FORCED[source.quantity]}L{channel}, {master}, {short(source.limit)}, {values}"]
        self._in_system_mode = True
        self._command("BC", "DE", *definitions, "SS", *lists, "HT 0", f"DT {short(sweep.timing.wait)}")
        self._command(
            f"IT4, 1, 1, {short(sweep.timing.nplc)}",
            "RS 7",
            "SM",
            "DM2",
            f"LI {', '.join(names.values())}",
            "MD",
        )
        self._tell("ME1")
        seconds = self._seconds(len(sweep), len(names), sweep.timing)
        self._poll(lambda: not int(self._match("SP", r"\d+")[0]) & BUSY, "the sweep", seconds)
        self._check("ME1")
        taken = {channel: self._stored(name, len(sweep)) for channel, name in names.items()}
        self._command("US")
        for channel in sweep.levels:
            self._force(channel, self._sources[channel], 0.0)
        self._in_system_mode = False
        return taken

    def _stored(self, name: str, count: int) -> list[Point]:
        reply = self._ask(f"DO {name}")
        points = [_point(match) for item in reply.split(",") if (match := re.fullmatch(VALUE, item.strip()))]
        if not len(points) == reply.count(",") + 1 == count:
            raise self.link.bad_reply(reply)
        return points


def _point(match: re.Match[str]) -> Point:
    flag, value = match[1], float(match[2])
    if flag == "V" or abs(value) >= NO_READING:
        value = math.nan
    return value, status(value, limited=flag == "C", oscillating=flag == "X")


DRIVER = Keithley4200
