"""Keithley 2400, 2410 and 2420. `:MEAS?` and `:CONF` are never sent: they switch on and reset the limit."""

from collections.abc import Sequence

from instruments.drivers.base import listed, number
from instruments.drivers.biasing import is_linear
from instruments.drivers.smu import Point, Points, status
from instruments.drivers.sourcemeter import CHANNEL, FORCED, MEASURED, SourceMeter
from instruments.errors import BadReply, TimedOut
from instruments.protocols import Quantity, Sweep
from instruments.spec import Timing

LIMITED = 1 << 3 | 1 << 4 | 1 << 16  # of the status word: by compliance, over-voltage protection or the range
UNDEFINED_HEADER = "-113 "


class Keithley2400(SourceMeter):
    LIST_POINTS = 100

    def _start(self) -> None:
        super()._start()
        self._line_header = ""

    def _line(self) -> str:
        """The header of its output-enable line, which some firmware calls the interlock."""
        if not self._line_header:
            try:
                self._flag(":OUTP:ENAB:STAT?")
                self._line_header = ":OUTP:ENAB"
            except (TimedOut, BadReply):  # under the 488.1 protocol a reading may come instead of nothing
                if not any(error.startswith(UNDEFINED_HEADER) for error in self._errors()):
                    raise
                self._line_header = ":OUTP:INT"
        return self._line_header

    def _interlock_closed(self) -> bool | None:
        """Its output-enable line, if the operator has armed that."""
        return self._flag(f"{self._line()}:TRIP?") if self._flag(f"{self._line()}:STAT?") else None

    def _cabling(self) -> Sequence[str]:
        return (f"{self._line()}:STAT",)

    def _limit(self, quantity: Quantity) -> str:
        return f":SENS:{MEASURED[quantity]}:PROT"

    def _sense_switch(self, channel: str, quantity: Quantity) -> str:
        return ":SYST:RSEN"

    def _configure(self, quantity: Quantity) -> Sequence[str]:
        return (
            f":SOUR:{FORCED[quantity]}:MODE FIX;:SOUR:CLE:AUTO OFF;:SOUR:SWE:RANG FIX;:SOUR:SWE:SPAC LIN",
            f":SENS:FUNC:CONC OFF;:SENS:FUNC '{MEASURED[quantity]}'",
            f":FORM:DATA ASC;:FORM:ELEM {MEASURED[quantity]},STAT;:ARM:COUN 1",
        )

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        self._time("FIX", 1, timing)
        return {CHANNEL: self._points(":READ?", 1, self._seconds(1, 1, timing))[0]}

    def _sweep(self, sweep: Sweep) -> Points:
        levels, forced = sweep.levels[CHANNEL], FORCED[self._sources[CHANNEL].quantity]
        if linear := is_linear(levels):
            ends = f":SOUR:{forced}:STAR {number(levels[0])};:SOUR:{forced}:STOP {number(levels[-1])}"
            self._command(f"{ends};:SOUR:SWE:POIN {len(levels)}")
        else:
            self._command(f":SOUR:LIST:{forced} {listed(levels)}")
        self._time("SWE" if linear else "LIST", len(levels), sweep.timing)
        # Unlike :READ?, this can be aborted; and unlike the status byte, *OPC? gets through every adapter.
        self._complete(":INIT", self._seconds(len(levels), 1, sweep.timing))
        self._step(CHANNEL, levels[-1])
        return {CHANNEL: self._points(":FETC?", len(levels))}

    def _time(self, mode: str, count: int, timing: Timing) -> None:
        quantity = self._sources[CHANNEL].quantity
        delay = ":SOUR:DEL:AUTO ON" if timing.delay is None else f":SOUR:DEL {number(timing.delay)}"
        self._command(
            f":SOUR:{FORCED[quantity]}:MODE {mode};:TRIG:COUN {count};{delay}"
            f";:SENS:{MEASURED[quantity]}:NPLC {number(timing.nplc)}"
        )

    def _points(self, query: str, count: int, seconds: float = 0.0) -> list[Point]:
        with self._explained(query):
            fields = self._numbers(query, 2 * count, seconds)
        return [
            (value, status(value, limited=bool(int(word) & LIMITED)))
            for value, word in zip(fields[::2], fields[1::2], strict=True)
        ]


DRIVER = Keithley2400
