"""The source and meter of a simulated SCPI SourceMeter, which the 2400 and 2450 series share."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instruments.catalogue.sourcemeters import RANGES, range_holding, reach
from instruments.simulators import smu
from instruments.simulators.base import OVER_RANGE, Rejected
from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.device import Array
from instruments.simulators.scpi import ScpiSimulator, boolean, choice, command, quoted, real
from instruments.spec import LINE_PERIOD, ROUNDING

CHANNEL = "a"
FUNCTIONS = ("VOLTage", "CURRent")
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
OVERFLOW = 9.9e37


class Taken(NamedTuple):
    """The sensed quantity at one level, and what held the source back there."""

    level: float
    value: float
    limited: bool
    protected: bool


class SourceMeter(ScpiSimulator):
    def preset(self) -> None:
        self.module = self.spec.channels[CHANNEL]
        self.ranges = RANGES[self.spec.model]
        self.function, self.sensed = "VOLT", "CURR"
        self.levels = {"VOLT": 0.0, "CURR": 0.0}
        self.limits = {"CURR": 1.05e-4, "VOLT": 21.0}
        self.source_ranges = {"VOLT": 0.0, "CURR": 0.0}  # 0 is automatic
        self.meter_ranges = {"VOLT": 0.0, "CURR": 0.0}  # likewise
        self.floors = {function: ranges[0] for function, ranges in self.ranges.items()}  # of auto-ranging
        self.delays: dict[str, float | None] = {"VOLT": None, "CURR": None}  # None is automatic
        self.four_wire = {"VOLT": False, "CURR": False}
        self.lists: dict[str, list[float]] = {"VOLT": [], "CURR": []}
        self.nplc, self.terminals, self.protection = 1.0, "FRON", math.inf

    def execute(self, message: str) -> None:
        super().execute(message.removesuffix(";"))

    def senses_remotely(self, channel: str) -> bool:
        return self.four_wire[self.sensed]

    def drive(self, level: float | Array, limit: float = 0.0) -> Drive:
        """What the source gives for this level. Over-voltage protection clamps it with no error."""
        limit = limit or self.limits[OTHER[self.function]]
        if self.function == "CURR":
            return Drive("current", level, min(limit, self.protection))
        clamped = np.clip(level, -self.protection, self.protection)
        return Drive("voltage", clamped if np.ndim(level) else float(clamped), limit)

    def level(self, function: str, text: str) -> float:
        most = reach(self.source_ranges[function] or self.ranges[function][-1])
        return real(text, -most, most)

    def full_scale(self, function: str, text: str) -> float:
        most = reach(self.ranges[function][-1])
        return float(range_holding(self.spec.model, function, real(text, -most, most)))

    def switch(self, on: bool) -> None:
        self.set_drive(CHANNEL, self.checked(self.drive(self.levels[self.function])) if on else None)

    def checked(self, drive: Drive, width: float = 0.0, duty: float = 0.0) -> Drive:
        if not smu.within(drive, self.module.pulsed if width else self.module.dc, width, duty):
            raise Rejected(826, "Attempt to exceed power limit")
        if smu.locked_out(self, self.module, drive):
            raise Rejected(5074, "Output voltage limited by interlock")
        return drive

    def set_limit(self, function: str, text: str) -> None:
        least = self.module.min_current_limit if function == "CURR" else self.module.min_voltage_limit
        most = max(corner.amps if function == "CURR" else corner.volts for corner in self.module.dc)
        self.limits[function] = real(text, least, most)
        if CHANNEL in self.drives:
            self.set_drive(CHANNEL, replace(self.drives[CHANNEL], limit=self.drive(0.0).limit))

    def sense(self, state: str, *functions: str) -> None:
        """A change between two and four wires switches the output off."""
        for function in functions:
            if self.four_wire[function] != boolean(state):
                self.four_wire[function] = boolean(state)
                self.switch(False)

    def take(self, levels: Array, delay: float | None, extra: float = 0.0) -> tuple[list[Taken], float]:
        """A DC reading at each level, and their time (s). Each waits the source `delay`, and then `extra`."""
        solved = self.solve({CHANNEL: self.checked(self.drive(levels))})[CHANNEL]
        floor = self.meter_ranges["CURR"] or self.floors["CURR"] if self.function == "VOLT" else 0.0
        if delay is None:
            waits = sum(self.module.settling_seconds(max(abs(amps), floor)) for amps in solved.amps)
        else:
            waits = delay * len(levels)
        enough = delay is None or (delay + extra) * ROUNDING >= self.module.settling_seconds(floor)
        solved, _ = smu.settled(self, CHANNEL, solved, None if enough else (delay or 0.0) + extra)
        seconds = waits + len(levels) * (extra + self.nplc * LINE_PERIOD + self.spec.point_seconds)
        return self.taken(levels, solved, self.meter_ranges[self.sensed]), seconds

    def taken(self, levels: Array, solved: Solved, fixed: float) -> list[Taken]:
        """Read on the `fixed` range; or with 0, on the best that auto-ranging may use."""
        ranges, floor = self.ranges[self.sensed], self.floors[self.sensed]
        if fixed or floor > ranges[0]:
            allowed = [fixed] if fixed else [full for full in ranges if full >= floor]
            scales = [reach(full) * ROUNDING / OVER_RANGE for full in allowed]
            values = self.meter(solved.volts if self.sensed == "VOLT" else solved.amps, scales, self.nplc)
        else:
            values = smu.read(self, solved, "V" if self.sensed == "VOLT" else "I", self.nplc)
        if self.function == "VOLT":
            limited, protected = solved.limited, np.abs(levels) > self.protection
        else:
            protected = solved.limited & (self.protection < self.limits["VOLT"])
            limited = solved.limited & ~protected
        columns = (levels, np.nan_to_num(values, nan=OVERFLOW), limited, protected)
        return [Taken(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]

    def extend(self, listed: list[float], function: str, texts: tuple[str, ...]) -> None:
        if not 1 <= len(texts) <= min(100, 2500 - len(listed)):
            raise Rejected(-223, "Too much data")
        listed += [self.level(function, text) for text in texts]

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
        self.source_ranges[function] = self.full_scale(function, text)

    @command(":SOURce[1]:<VOLTage|CURRent>:RANGe?")
    def get_source_range(self, function: str) -> float:
        best = range_holding(self.spec.model, function, self.levels[function])
        return float(self.source_ranges[function] or best)

    @command(":SOURce[1]:<VOLTage|CURRent>:RANGe:AUTO")
    def set_source_autorange(self, function: str, state: str) -> None:
        self.source_ranges[function] = 0.0 if boolean(state) else self.get_source_range(function)

    @command(":SOURce[1]:LIST:<VOLTage|CURRent>")
    def set_list(self, function: str, *texts: str) -> None:
        self.lists[function] = []
        self.extend_list(function, *texts)

    @command(":SOURce[1]:LIST:<VOLTage|CURRent>:APPend")
    def extend_list(self, function: str, *texts: str) -> None:
        self.extend(self.lists[function], function, texts)

    @command("[:SENSe[1]]:FUNCtion[:ON]")
    def set_sensed(self, function: str) -> None:
        self.sensed = choice(quoted(function).upper().removesuffix(":DC"), *FUNCTIONS)

    @command("[:SENSe[1]]:FUNCtion[:ON]?")
    def get_sensed(self) -> str:
        return f'"{self.sensed}:DC"'

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:NPLCycles")
    def set_nplc(self, function: str, text: str) -> None:
        self.nplc = real(text, *self.spec.nplc)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:NPLCycles?")
    def get_nplc(self, function: str) -> float:
        return self.nplc

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:RANGe[:UPPer]")
    def set_meter_range(self, function: str, text: str) -> None:
        self.meter_ranges[function] = self.allowed_range(function, self.full_scale(function, text))

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:RANGe[:UPPer]?")
    def get_meter_range(self, function: str) -> float:
        return self.meter_ranges[function] or self.limit_range(function)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:RANGe:AUTO")
    def set_autorange(self, function: str, state: str) -> None:
        wanted = 0.0 if boolean(state) else self.get_meter_range(function)
        self.meter_ranges[function] = self.allowed_range(function, wanted)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:RANGe:AUTO:LLIMit")
    def set_floor(self, function: str, text: str) -> None:
        if (floor := self.full_scale(function, text)) > self.limit_range(function):
            raise Rejected(-221, "Settings conflict")
        self.floors[function] = floor

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:RANGe:AUTO:LLIMit?")
    def get_floor(self, function: str) -> float:
        return float(self.floors[function])

    def limit_range(self, function: str) -> float:
        return float(range_holding(self.spec.model, function, self.limits[function]))

    def allowed_range(self, function: str, full_scale: float) -> float:
        """A measuring range (0 for automatic), unless the series rejects it."""
        return full_scale
