"""What the SCPI SourceMeters (2400 and 2450 series) have in common.

A query is always alone on its line, as the 2400's 488.1 protocol demands.
"""

import math
import re
from collections.abc import Sequence

from instruments.catalogue.sourcemeters import RANGES, range_holding
from instruments.drivers.base import number
from instruments.drivers.smu import SmuDriver
from instruments.drivers.sourcemeter_sets import SCPI, SCPI2400, TSP
from instruments.protocols import Output, Quantity, Source

CHANNEL = "a"
FORCED = {"voltage": "VOLT", "current": "CURR"}
MEASURED = {"voltage": "CURR", "current": "VOLT"}
PROTECTION = ":SOUR:VOLT:PROT"
PROTECTION_FORM = r"NONE|(?:PROT)?\+?(\d+\.?\d*(?:E[+-]?\d+)?)"  # a 2400 says 4.0E+01, and a 2450 PROT40


class SourceMeter(SmuDriver):
    ABORT = ("abort",)  # in lower case it is TSP too, where it ends a script that would keep it deaf
    KIN = r"KEITHLEY.*MODEL 24\d\d"

    def _limit(self, quantity: Quantity) -> str:
        """The header of the compliance."""
        raise NotImplementedError

    def _cabling(self) -> Sequence[str]:
        """The headers that a reset must keep, besides the protection, the terminals and the sensing."""
        return ()

    def _configure(self, quantity: Quantity) -> Sequence[str]:
        """Commands for everything that another program may have left otherwise."""
        raise NotImplementedError

    def _start(self) -> None:
        super()._start()
        self._language = ""  # its reply to *LANG?, if it is of the 2450 series
        self._set = SCPI2400
        self._floored = {"VOLT", "CURR"}  # where auto-ranging may have been given a lower limit

    # Any model in any command set, as far as switching off needs.

    def _identify(self) -> None:
        super()._identify()
        if not re.search(r"MODEL 24[5-9]\d", self.identity, re.IGNORECASE):
            return
        # In another command set, even the error queue has another name.
        self.write("*LANG?")
        language = self._skip_to(r"TSP|SCPI\d*")
        self._language, self._set = language, {"SCPI": SCPI, "TSP": TSP}.get(language, SCPI2400)
        for command in self._set.greeting:
            self.write(command)

    def _next_error(self) -> str:
        code, text = self._match(*self._set.error).groups()
        return f"{int(code)} {text}" if int(code) else ""

    def _off_commands(self) -> Sequence[str]:
        return (self._set.off,)

    def _blind_off_commands(self) -> Sequence[str]:
        return (SCPI.off, *TSP.greeting, TSP.off)

    def _disable(self, channel: str) -> None:
        self._command(self._set.off)

    def _live(self) -> dict[str, Output]:
        if not self._match(*self._set.output)[1]:
            return {}
        function = self._match(*self._set.function)[1]
        level = self._number(self._set.get_level.format(function=function))
        return {CHANNEL: Output("voltage" if function == "VOLT" else "current", level)}

    def _set_level(self, channel: str, output: Output) -> None:
        self._command(
            self._set.set_level.format(function=FORCED[output.quantity], level=number(output.level))
        )

    # The model that the bench file names, in its own command set.

    def _reset(self) -> None:
        kept = [f"{PROTECTION} {self._match(f'{PROTECTION}?', PROTECTION_FORM)[0]}"]
        cabling = (*self._cabling(), ":ROUT:TERM", *self.sense_switches(CHANNEL))
        kept += [f"{header} {self._match(f'{header}?', 'FRON|REAR|0|1')[0]}" for header in cabling]
        # On one line, so that no interrupt comes between losing them and putting them back.
        self._command(";".join(["*RST", *kept]))
        self._floored.clear()

    def _enable(self, channel: str, source: Source) -> None:
        protection = self._match(f"{PROTECTION}?", PROTECTION_FORM)[1]
        self._require_headroom(source, float(protection or math.inf))
        quantity = source.quantity
        forced, measured, limit = FORCED[quantity], MEASURED[quantity], self._limit(quantity)
        full_scale = range_holding(self.spec.model, forced, source.span)
        self._command(
            f":OUTP OFF;:SOUR:FUNC {forced};:SOUR:{forced} 0",
            *self._configure(quantity),
            # A fixed measuring range could move the limit. The limit stays low until the new range is set.
            *self._free_ranging(measured),
            f"{limit} {number(min(source.limit, 1e-3 if forced == 'VOLT' else 1))}",
            f":SOUR:{forced}:RANG {number(full_scale)};{limit} {number(source.limit)}",
        )
        self._restrict_ranging(source)
        self._sense_as_asked(channel, source)
        self._confirm("the limit", self._number(f"{limit}?"), source.limit)
        held = self._number(f":SOUR:{forced}:RANG?")
        self._confirm("the range", min(1.1 * held, source.span), source.span)
        self._command(":OUTP ON")

    def _free_ranging(self, measured: str) -> list[str]:
        commands = [f":SENS:{measured}:RANG:AUTO ON"]
        if measured in self._floored:  # only then, in case early firmware lacks the command
            commands.append(f":SENS:{measured}:RANG:AUTO:LLIM {number(RANGES[self.spec.model][measured][0])}")
        return commands

    def _restrict_ranging(self, source: Source) -> None:
        if not source.lowest_range:
            return
        measured = MEASURED[source.quantity]
        top = range_holding(self.spec.model, measured, source.limit)
        lowest = min(range_holding(self.spec.model, measured, source.lowest_range), top)
        header = f":SENS:{measured}:RANG"
        if lowest < top:
            header += ":AUTO:LLIM"
            self._floored.add(measured)
        self._command(f"{header} {number(lowest)}")
        # A 2400 answers with the range's reach, which is up to a tenth more.
        self._confirm("the lowest range", self._number(f"{header}?"), lowest, resolution=0.11 * lowest)
