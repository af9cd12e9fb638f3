"""Keithley 2450 and 2470, in their SCPI command set.

Setting up a sweep plays its levels on an output that is on, and its end switches the output off. Hence the
detour through zero.
"""

from collections.abc import Sequence

from instruments.drivers.base import listed, number
from instruments.drivers.biasing import chunks
from instruments.drivers.detour import DetourDriver
from instruments.drivers.smu import Point, Points, status
from instruments.drivers.sourcemeter import CHANNEL, FORCED, MEASURED, SourceMeter
from instruments.errors import InstrumentError
from instruments.protocols import Output, Quantity, Sweep
from instruments.spec import Timing

OVER_TEMPERATURE, LIMITED = 16, 32  # of the source status
BUFFER = '"defbuffer1"'  # making buffers of our own would in time exhaust its memory
SHORTEST_DELAY = 5e-5  # s, other than none


class Keithley2450(SourceMeter, DetourDriver):
    CABLING = (":ROUT:TERM", ":SENS:CURR:RSEN", ":SENS:VOLT:RSEN")

    def _identify(self) -> None:
        super()._identify()
        # In another command set, even the error queue has another name.
        self.write("*LANG?")
        while (language := self.read()) == self.identity:
            pass
        if language in ("TSP", "SCPI2400"):
            raise InstrumentError(
                f"it is in the {language} command set",
                where=self.name,
                remedy="Choose SCPI under Menu > System > Settings > Command Set, and let it restart.",
            )

    def _interlock_closed(self) -> bool | None:
        return self._flag(":OUTP:INT:TRIP?")

    def _limit(self, quantity: Quantity) -> str:
        return ":SOUR:VOLT:ILIM" if quantity == "voltage" else ":SOUR:CURR:VLIM"

    def _configure(self, quantity: Quantity) -> Sequence[str]:
        return (f':SENS:FUNC "{MEASURED[quantity]}";:SENS:COUN 1;:FORM:DATA ASC;:FORM:ASC:PREC 10',)

    def _set_level(self, channel: str, output: Output) -> None:
        self._command(f":SOUR:{FORCED[output.quantity]} {number(output.level)}")

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        self._integrate(timing)
        self._pause(timing.wait)
        return {CHANNEL: self._points(f":READ? {BUFFER},READ,SOURSTAT", 1, self._seconds(1, 1, timing))[0]}

    def _run_list(self, sweep: Sweep) -> Points:
        levels, forced = sweep.levels[CHANNEL], FORCED[self._sources[CHANNEL].quantity]
        delay = sweep.timing.wait and max(sweep.timing.wait, SHORTEST_DELAY)
        self._command(":OUTP OFF")
        self._integrate(sweep.timing)
        self._command(
            *(
                f":SOUR:LIST:{forced}{':APP' * bool(rows.start)} {listed(levels[rows])}"
                for rows in chunks(len(levels), 100)
            ),
            f":TRAC:CLE {BUFFER};:SOUR:SWE:{forced}:LIST 1,{number(delay)},1,OFF,{BUFFER}",
        )
        self._complete(":INIT", self._seconds(len(levels), 1, sweep.timing))
        self._command(f":SOUR:{forced} 0;:OUTP ON")
        self._confirm("the number of readings", self._number(f":TRAC:ACT? {BUFFER}"), len(levels))
        return {CHANNEL: self._points(f":TRAC:DATA? 1,{len(levels)},{BUFFER},READ,SOURSTAT", len(levels))}

    def _integrate(self, timing: Timing) -> None:
        self._command(f":SENS:{MEASURED[self._sources[CHANNEL].quantity]}:NPLC {number(timing.nplc)}")

    def _points(self, query: str, count: int, seconds: float = 0.0) -> list[Point]:
        fields = self._numbers(query, 2 * count, seconds)
        flags = [int(flag) for flag in fields[1::2]]
        if any(flag & OVER_TEMPERATURE for flag in flags):
            raise InstrumentError("it overheated", where=self.name, remedy="Clear its air vents.")
        return [
            (value, status(value, limited=bool(flag & LIMITED)))
            for value, flag in zip(fields[::2], flags, strict=True)
        ]


DRIVER = Keithley2450
