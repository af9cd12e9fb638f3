"""What the SCPI SourceMeters (2400 and 2450 series) have in common."""

from collections.abc import Sequence

from instruments.drivers.base import number
from instruments.drivers.smu import SmuDriver
from instruments.protocols import Output, Quantity, Source

CHANNEL = "a"
FORCED = {"voltage": "VOLT", "current": "CURR"}
MEASURED = {"voltage": "CURR", "current": "VOLT"}


class SourceMeter(SmuDriver):
    ABORT = (":ABOR",)
    CABLING: tuple[str, ...] = ()  # settings that say how it is wired, which a reset must keep

    def _limit(self, quantity: Quantity) -> str:
        """The header of the compliance."""
        raise NotImplementedError

    def _configure(self, quantity: Quantity) -> Sequence[str]:
        """Commands for everything that another program may have left otherwise."""
        raise NotImplementedError

    def _reset(self) -> None:
        kept = [f"{header} {self._match(f'{header}?', 'FRON|REAR|0|1')[0]}" for header in self.CABLING]
        self._command("*RST", *kept)

    def _off_commands(self) -> Sequence[str]:
        return (":OUTP OFF",)

    def _disable(self, channel: str) -> None:
        self._command(":OUTP OFF")

    def _live(self) -> dict[str, Output]:
        if not self._flag(":OUTP?"):
            return {}
        function = self._match(":SOUR:FUNC?", "VOLT|CURR")[0]
        return {
            CHANNEL: Output(
                "voltage" if function == "VOLT" else "current", self._number(f":SOUR:{function}?")
            )
        }

    def _enable(self, channel: str, source: Source) -> None:
        forced, measured, limit = (
            FORCED[source.quantity],
            MEASURED[source.quantity],
            self._limit(source.quantity),
        )
        self._command(
            f":OUTP OFF;:SOUR:FUNC {forced};:SOUR:{forced} 0",
            *self._configure(source.quantity),
            # A fixed measuring range could move the limit. The limit stays low until the new range is set.
            f":SENS:{measured}:RANG:AUTO ON",
            f"{limit} {number(min(source.limit, 1e-3 if forced == 'VOLT' else 1))}",
            f":SOUR:{forced}:RANG {number(source.span)};{limit} {number(source.limit)}",
        )
        held, full_scale = self._numbers(f"{limit}?;:SOUR:{forced}:RANG?", 2)
        self._confirm("the limit", held, source.limit)
        self._confirm("the range", min(1.1 * full_scale, source.span), source.span)
        self._command(":OUTP ON")
