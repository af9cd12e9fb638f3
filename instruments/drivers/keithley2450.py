"""Keithley 2450, 2460, 2461 and 2470, in their SCPI command set.

Setting up a sweep plays its levels on an output that is on, and its end switches the output off. Hence the
detour through zero.
"""

from collections.abc import Sequence
from dataclasses import replace

from instruments.catalogue.sourcemeters import range_holding
from instruments.drivers.base import listed, number
from instruments.drivers.biasing import chunks
from instruments.drivers.detour import DetourDriver
from instruments.drivers.smu import Point, Points, status
from instruments.drivers.sourcemeter import CHANNEL, FORCED, MEASURED, SourceMeter
from instruments.errors import InstrumentError
from instruments.protocols import Quantity, Source, Sweep
from instruments.spec import LINE_PERIOD, Pulse, Timing

OVER_TEMPERATURE, LIMITED = 16, 4 | 32  # of the source status; over-voltage protection limits it too
BUFFER = '"defbuffer1"'  # making buffers of our own would in time exhaust its memory
SHORTEST_DELAY = 5e-5  # s, other than none
PULSE_OVERHEAD = 230e-6  # s of a pulse that its reading takes beyond the integration
TRIGGER_STATE = r"(?:(RUNNING|WAITING|ABORTING)|[A-Z]+);.*"  # its group matches while a sweep runs


class Keithley2450(SourceMeter, DetourDriver):
    def _inspect(self) -> None:
        if self._language not in ("", "SCPI"):
            self._surprised(
                f"it is in the {self._language} command set",
                "Choose SCPI under Menu > System > Settings > Command Set, and let it restart.",
            )

    def _interlock_closed(self) -> bool | None:
        return self._flag(":OUTP:INT:TRIP?")

    def _limit(self, quantity: Quantity) -> str:
        return ":SOUR:VOLT:ILIM" if quantity == "voltage" else ":SOUR:CURR:VLIM"

    def _sense_switch(self, channel: str, quantity: Quantity) -> str:
        return f":SENS:{MEASURED[quantity]}:RSEN"

    def _configure(self, quantity: Quantity) -> Sequence[str]:
        return (f':SENS:FUNC "{MEASURED[quantity]}";:SENS:COUN 1;:FORM:DATA ASC;:FORM:ASC:PREC 10',)

    def _enable(self, channel: str, source: Source) -> None:
        super()._enable(channel, source)
        self._between_pulses = source

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        # Its source delay only follows a change of its own level, not of another instrument's. So wait here.
        self._time(replace(timing, delay=0.0))
        self._pause(0.0 if timing.delay == 0 else max(self._longest_settling(), timing.wait))
        return {CHANNEL: self._points(f":READ? {BUFFER},READ,SOURSTAT", 1, self._seconds(1, 1, timing))[0]}

    def _longest_settling(self) -> float:
        """The automatic delay (s) of the lowest current range that it may be on."""
        source = self._sources[CHANNEL]
        amps = min(source.lowest_range, source.limit) if source.quantity == "voltage" else source.span
        return self.spec.channels[CHANNEL].settling_seconds(range_holding(self.spec.model, "CURR", amps))

    def _check_sweep(self, sweep: Sweep) -> None:
        super()._check_sweep(sweep)
        if sweep.pulse and self._known()[CHANNEL].level:
            self._refuse("it pulses only from zero, since its sweeps switch it off", "Ramp it to zero first.")

    def _sweep(self, sweep: Sweep) -> Points:
        return self._run_pulses(sweep, sweep.pulse) if sweep.pulse else super()._sweep(sweep)

    def _run_list(self, sweep: Sweep) -> Points:
        forced = FORCED[self._sources[CHANNEL].quantity]
        delay = sweep.timing.wait and max(sweep.timing.wait, SHORTEST_DELAY)
        self._command(":OUTP OFF")
        self._time(sweep.timing)
        self._command(
            *_list_commands(f":SOUR:LIST:{forced}", sweep.levels[CHANNEL]),
            f":TRAC:CLE {BUFFER};:SOUR:SWE:{forced}:LIST 1,{number(delay)},1,OFF,{BUFFER}",
        )
        return self._run(sweep)

    def _run_pulses(self, sweep: Sweep, pulse: Pulse) -> Points:
        """It reads at the end of each pulse; and with auto-ranging on, on the range of the pulse's limit."""
        source = self._sources[CHANNEL]
        forced, measured = FORCED[source.quantity], MEASURED[source.quantity]
        limit = self._limit(source.quantity).replace(":SOUR", ":SOUR:PULS")
        nplc = min(max((pulse.width - PULSE_OVERHEAD) / 2 / LINE_PERIOD, self.spec.nplc.low), 1.0)
        self._command(
            f":OUTP OFF;:SOUR:{forced}:DEL 0",
            f":SENS:{measured}:RANG:AUTO ON;:SENS:{measured}:NPLC {number(nplc)}",
            # Zeroing, and reading the source back, would not fit in a short pulse.
            f":SOUR:{forced}:READ:BACK OFF;:SENS:{measured}:AZER OFF;:SENS:AZER:ONCE",
            f"{limit} {number(source.limit)}",
        )
        self._confirm("the limit of the pulses", self._number(f"{limit}?"), source.limit)
        times = f"{number(pulse.width)},ON,{BUFFER},1,1,0,{number(pulse.period - pulse.width)}"
        self._command(
            *_list_commands(f":SOUR:PULS:LIST:{forced}", sweep.levels[CHANNEL]),
            f":TRAC:CLE {BUFFER};:SOUR:PULS:SWE:{forced}:LIST {times},OFF",
        )
        points = self._run(sweep)
        self._enable(CHANNEL, self._between_pulses)  # the sweep has left its own ranges behind
        return points

    def _run(self, sweep: Sweep) -> Points:
        """Run the sweep that is set up, and switch on again at zero."""
        seconds = self._seconds(len(sweep), 1, sweep.timing, sweep.pulse)
        self._tell(":INIT")
        # An abort might have to wait behind a pending *OPC?, so that is only asked once the sweep has ended.
        self._poll(lambda: not self._match(":TRIG:STAT?", TRIGGER_STATE)[1], "the sweep", seconds)
        self._match("*OPC?", r"\+?1", seconds)
        self._check(":INIT")
        self._command(f":SOUR:{FORCED[self._sources[CHANNEL].quantity]} 0;:OUTP ON")
        self._confirm("the number of readings", self._number(f":TRAC:ACT? {BUFFER}"), len(sweep))
        return {CHANNEL: self._points(f":TRAC:DATA? 1,{len(sweep)},{BUFFER},READ,SOURSTAT", len(sweep))}

    def _time(self, timing: Timing) -> None:
        """A stated delay is the caller's to wait, and comes on top of the automatic one."""
        quantity = self._sources[CHANNEL].quantity
        delay = f":SOUR:{FORCED[quantity]}:DEL{':AUTO ON' if timing.delay != 0 else ' 0'}"
        meter = f":SENS:{MEASURED[quantity]}"
        self._command(f"{delay};{meter}:AZER ON;{meter}:NPLC {number(timing.nplc)}")

    def _points(self, query: str, count: int, seconds: float = 0.0) -> list[Point]:
        with self._explained(query):
            fields = self._numbers(query, 2 * count, seconds)
        flags = [int(flag) for flag in fields[1::2]]
        if any(flag & OVER_TEMPERATURE for flag in flags):
            raise InstrumentError("it overheated", where=self.name, remedy="Clear its air vents.")
        return [
            (value, status(value, limited=bool(flag & LIMITED)))
            for value, flag in zip(fields[::2], flags, strict=True)
        ]


def _list_commands(header: str, levels: Sequence[float]) -> list[str]:
    return [
        f"{header}{':APP' * bool(rows.start)} {listed(levels[rows])}" for rows in chunks(len(levels), 100)
    ]


DRIVER = Keithley2450
