"""Agilent 4155 and 4156 with the 41501B. Of their SCPI mode, only the way out is simulated."""

from functools import partial

from instruments.simulators.base import Rejected
from instruments.simulators.flex import FlexSimulator, check
from instruments.spec import LINE_PERIOD

IN_ANY_MODE = ("*IDN?", "*OPC?", "*RST", "CMD?", "US", ":SYST:ERR?")


class Agilent4156(FlexSimulator):
    STATUS_FORMAT = 1

    def power_on(self) -> None:
        super().power_on()
        self.commands |= {
            "US": (self._enter_flex, 0, 0),
            "CMD?": (lambda: str(int(self.flex)), 0, 0),
            ":SYST:ERR?": (self.next_error, 0, 0),
            "SIT": (self._set_time, 2, 2),
            "SLI": (self._choose_time, 1, 1),
            "RMD?": (self._send_data, 0, 0),
            "TV?": (partial(self.spot, "V"), 1, 2),
            "TI?": (partial(self.spot, "I"), 1, 2),
        }

    @property
    def model(self) -> str:
        return f"{self.spec.model}C"

    def preset(self) -> None:
        super().preset()
        self.flex = False
        self.times = {1: 6.4e-4, 2: LINE_PERIOD, 3: 16 * LINE_PERIOD}

    def execute(self, message: str) -> None:
        if not self.flex and message not in IN_ANY_MODE:
            raise Rejected(-113, "Undefined header")
        super().execute(message)

    def _enter_flex(self) -> None:
        self.preset()
        self.flex = True

    def _set_time(self, kind: float, seconds: float) -> None:
        check((kind == 1 and 8e-5 <= seconds <= 0.01016) or (kind == 3 and 0.0167 <= seconds <= 2))
        self.times[int(kind)] = seconds

    def _choose_time(self, kind: float) -> None:
        check(kind in self.times)
        self.nplc = self.times[int(kind)] / LINE_PERIOD

    def _send_data(self) -> str:
        data, self.data = self.data, ""
        if not data:
            raise Rejected(-420, "Query UNTERMINATED")
        return data


SIMULATOR = Agilent4156
