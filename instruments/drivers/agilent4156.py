"""Agilent 4155B/C and 4156B/C with the 41501B, in FLEX mode: only there does a bias outlast a sweep."""

from instruments.drivers.base import number
from instruments.drivers.flex import FlexDriver
from instruments.spec import LINE_PERIOD

FORMAT = "FMT 1,0"


class Agilent4156(FlexDriver):
    SPOT = "T{letter}? {channel},0"

    def _inspect(self) -> None:
        # US clears the sources, so it is not sent to an instrument that may be holding a bias in FLEX mode.
        if self._match("CMD?", r"\d")[0] != "1":
            self._command("US")
        self._command(FORMAT)

    def _reset(self) -> None:
        self._command("*RST", "US", FORMAT)

    def _integrate(self, nplc: float) -> None:
        seconds = number(nplc * LINE_PERIOD)
        if nplc <= 0.5:
            self._command(f"SIT 1,{seconds}", "SLI 1")
        elif nplc <= 1:
            self._command("SLI 2")
        else:
            self._command(f"SIT 3,{seconds}", "SLI 3")

    def _fetch(self) -> str:
        return self._ask("RMD?")


DRIVER = Agilent4156
