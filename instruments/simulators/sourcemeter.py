"""The source of a simulated SCPI SourceMeter, which the 2400 and 2450 series share."""

from dataclasses import replace

import numpy as np

from instruments.simulators import smu
from instruments.simulators.base import Rejected, decades, range_for
from instruments.simulators.circuit import Drive
from instruments.simulators.device import Array
from instruments.simulators.scpi import ScpiSimulator, boolean, choice, command, quoted, real
from instruments.spec import LINE_PERIOD

CHANNEL = "a"
FUNCTIONS = ("VOLTage", "CURRent")
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
VOLT_RANGES = {"2410": (0.2, 2, 20, 1000), "2470": (0.2, 2, 20, 200, 1000)}


class SourceMeter(ScpiSimulator):
    def preset(self) -> None:
        self.module = self.spec.channels[CHANNEL]
        self.ranges = {"VOLT": VOLT_RANGES.get(self.spec.model, (0.2, 2, 20, 200)), "CURR": decades(1e-8, 1)}
        self.function, self.sensed = "VOLT", "CURR"
        self.levels = {"VOLT": 0.0, "CURR": 0.0}
        self.limits = {"CURR": 1.05e-4, "VOLT": 21.0}
        self.source_ranges = {"VOLT": 0.0, "CURR": 0.0}  # 0 is automatic
        self.lists: dict[str, list[float]] = {"VOLT": [], "CURR": []}
        self.nplc, self.terminals = 1.0, "FRON"

    def drive(self, level: float | Array) -> Drive:
        return Drive(
            "voltage" if self.function == "VOLT" else "current", level, self.limits[OTHER[self.function]]
        )

    def level(self, function: str, text: str) -> float:
        most = self.source_ranges[function] or self.ranges[function][-1]
        most *= 1.1 if most == 1000 else 1.05
        return real(text, -most, most)

    def switch(self, on: bool) -> None:
        self.set_drive(CHANNEL, self.checked(self.drive(self.levels[self.function])) if on else None)

    def checked(self, drive: Drive) -> Drive:
        if not smu.within(drive, self.module.dc):
            raise Rejected(826, "Attempt to exceed power limit")
        if smu.locked_out(self, self.module, drive):
            raise Rejected(5074, "Output voltage limited by interlock")
        return drive

    def set_limit(self, function: str, text: str) -> None:
        least = self.module.min_current_limit if function == "CURR" else self.module.min_voltage_limit
        self.limits[function] = real(text, least, self.module.max_volts if function == "VOLT" else 1.05)
        if CHANNEL in self.drives:
            self.set_drive(CHANNEL, replace(self.drives[CHANNEL], limit=self.limits[OTHER[self.function]]))

    def take(self, levels: Array, delay: float) -> tuple[Array, list[bool], float]:
        """The sensed quantity at each level, whether the source was limited there, and the time it takes."""
        solved = self.solve({CHANNEL: self.checked(self.drive(levels))})[CHANNEL]
        values = smu.read(self, solved, "V" if self.sensed == "VOLT" else "I", self.nplc)
        seconds = len(levels) * (delay + self.nplc * LINE_PERIOD + self.spec.point_seconds)
        return np.nan_to_num(values, nan=9.9e37), solved.limited.tolist(), seconds

    @command(":ABORt")
    def stop(self) -> None:
        """Taken on arrival."""

    @command(":OUTPut[1][:STATe]")
    def set_output(self, state: str) -> None:
        self.switch(boolean(state))

    @command(":OUTPut[1][:STATe]?")
    def get_output(self) -> int:
        return int(CHANNEL in self.drives)

    @command(":ROUTe:TERMinals")
    def set_terminals(self, side: str) -> None:
        self.terminals = choice(side, "FRONt", "REAR")
        self.switch(False)

    @command(":ROUTe:TERMinals?")
    def get_terminals(self) -> str:
        return self.terminals

    @command(":FORMat[:DATA]")
    def set_format(self, form: str) -> None:
        choice(form, "ASCii")

    @command(":SOURce[1]:FUNCtion[:MODE]")
    def set_function(self, function: str) -> None:
        self.function = choice(function, *FUNCTIONS)
        self.switch(CHANNEL in self.drives)

    @command(":SOURce[1]:FUNCtion[:MODE]?")
    def get_function(self) -> str:
        return self.function

    @command(":SOURce[1]:<VOLTage|CURRent>[:LEVel][:IMMediate][:AMPLitude]")
    def set_source_level(self, function: str, text: str) -> None:
        level = self.level(function, text)
        if function == self.function and CHANNEL in self.drives:
            self.set_drive(CHANNEL, self.checked(self.drive(level)))
        self.levels[function] = level

    @command(":SOURce[1]:<VOLTage|CURRent>[:LEVel][:IMMediate][:AMPLitude]?")
    def get_source_level(self, function: str) -> float:
        return self.levels[function]

    @command(":SOURce[1]:<VOLTage|CURRent>:RANGe")
    def set_source_range(self, function: str, text: str) -> None:
        ranges = self.ranges[function]
        value = real(text, -1.1 * ranges[-1], 1.1 * ranges[-1])
        self.source_ranges[function] = float(range_for(value, ranges) or ranges[-1])

    @command(":SOURce[1]:<VOLTage|CURRent>:RANGe?")
    def get_source_range(self, function: str) -> float:
        return self.source_ranges[function]

    @command(":SOURce[1]:LIST:<VOLTage|CURRent>")
    def set_list(self, function: str, *texts: str) -> None:
        self.lists[function] = []
        self.extend_list(function, *texts)

    @command(":SOURce[1]:LIST:<VOLTage|CURRent>:APPend")
    def extend_list(self, function: str, *texts: str) -> None:
        if not 1 <= len(texts) <= min(100, 2500 - len(self.lists[function])):
            raise Rejected(-223, "Too much data")
        self.lists[function] += [self.level(function, text) for text in texts]

    @command("[:SENSe[1]]:FUNCtion[:ON]")
    def set_sensed(self, function: str) -> None:
        self.sensed = choice(quoted(function), *FUNCTIONS)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:NPLCycles")
    def set_nplc(self, function: str, text: str) -> None:
        self.nplc = real(text, *self.spec.nplc)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:RANGe:AUTO")
    def set_autorange(self, function: str, state: str) -> None:
        boolean(state)
        if function == self.function:
            raise Rejected(823, "Invalid with source read-back on")
