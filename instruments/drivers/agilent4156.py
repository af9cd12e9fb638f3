"""Agilent 4155B/C and 4156B/C with the 41501B, in FLEX mode: only there does a bias outlast a sweep."""

from collections.abc import Sequence

from instruments.drivers.base import number
from instruments.drivers.flex import FlexDriver
from instruments.spec import LINE_PERIOD, Timing

FORMAT = "FMT 1,0"


class Agilent4156(FlexDriver):
    KIN = r"\b415[56][ABC]\b"
    SPOT = "T{letter}? {channel},{code}"

    def _inspect(self) -> None:
        # US clears the sources, so it is not sent to an instrument that may be holding a bias in FLEX mode.
        if self._match("CMD?", r"\d")[0] != "1":
            self._command("US")
        self._command(FORMAT)

    def _reset(self) -> None:
        self._command("*RST", "US", FORMAT)

    def _blind_off_commands(self) -> Sequence[str]:
        """Outside FLEX mode, which the A models lack, only a reset also ends a standby bias."""
        return (*self._off_commands(), ":PAGE:SCON:STOP", "*RST")

    def _holds_bias(self, channel: str) -> bool:
        return channel in self.spec.slots

    def _time(self, timing: Timing) -> None:
        """Its own wait is left as it is, so a stated delay is the least that it waits."""
        nplc, seconds = timing.nplc, number(timing.nplc * LINE_PERIOD)
        if nplc <= 0.5:
            self._command(f"SIT 1,{seconds}", "SLI 1")
        elif nplc <= 1:
            self._command("SLI 2")
        else:
            self._command(f"SIT 3,{seconds}", "SLI 3")

    def _fetch(self) -> str:
        return self._ask("RMD?")


DRIVER = Agilent4156
