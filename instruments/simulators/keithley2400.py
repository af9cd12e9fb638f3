"""Keithley 2400, 2410 and 2420."""

import math

import numpy as np

from instruments.simulators.base import Rejected
from instruments.simulators.scpi import boolean, choice, command, real, whole
from instruments.simulators.sourcemeter import CHANNEL, OTHER, SourceMeter

ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
NOT_MEASURED = 9.91e37
# Bits of the status word.
COMPLIANCE, PROTECTED = 1 << 3, 1 << 4
MEASURED, SOURCED = {"VOLT": 1 << 11, "CURR": 1 << 12}, {"VOLT": 1 << 14, "CURR": 1 << 15}
PROTECTIONS = {  # V
    "2400": (20, 40, 60, 80, 100, 120, 160),
    "2410": (20, 40, 100, 200, 300, 400, 500),
    "2420": (6, 12, 18, 24, 30, 36, 48),
}


class Keithley2400(SourceMeter):
    IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL {model},0,simulated"

    # What differs from unit to unit, and outlasts a reset.
    line_name = "ENAB"  # of its output-enable line; INT in some firmware
    protocol = "SCPI"  # on GPIB; or 488.1

    def preset(self) -> None:
        super().preset()
        self.modes = {"VOLT": "FIX", "CURR": "FIX"}
        self.ends = {(function, end): 0.0 for function in OTHER for end in ("STAR", "STOP")}
        self.points = 2500
        self.counts = {"ARM": 1, "TRIG": 1}
        self.elements = set(ELEMENTS)
        self.result = ""
        self.line_armed = False

    def execute(self, message: str) -> None:
        if self.protocol == "488.1" and "?" in message and ";" in message:
            raise Rejected(-400, "Query error")
        super().execute(message)

    def allowed_range(self, function: str, full_scale: float) -> float:
        if function == self.function:
            raise Rejected(823, "Invalid with source read-back on")
        if full_scale > self.limit_range(function):
            raise Rejected(824, "Cannot exceed compliance range")
        return full_scale

    def switch(self, on: bool) -> None:
        if on and self.line_armed and not self.bench.interlock_closed:
            raise Rejected(802, "OUTPUT blocked by output enable")
        super().switch(on)

    def _require_line(self, name: str) -> None:
        if name != self.line_name:
            raise Rejected(-113, "Undefined header")

    @command(":OUTPut[1]:<ENABle>[:STATe]", ":OUTPut[1]:<INTerlock>:STATe")
    def arm_line(self, name: str, state: str) -> None:
        self._require_line(name)
        self.line_armed = boolean(state)

    @command(":OUTPut[1]:<ENABle>[:STATe]?", ":OUTPut[1]:<INTerlock>:STATe?")
    def get_line_armed(self, name: str) -> int:
        self._require_line(name)
        return int(self.line_armed)

    @command(":OUTPut[1]:<ENABle|INTerlock>:TRIPped?")
    def get_line(self, name: str) -> int:
        self._require_line(name)
        return int(self.bench.interlock_closed)

    @command(":SYSTem:MEP[:STATe]?")
    def get_protocol(self) -> int:
        return int(self.protocol == "SCPI")

    @command(":SOURce[1]:VOLTage:PROTection[:LEVel]")
    def set_protection(self, text: str) -> None:
        """A value between two steps takes the lower, and one above them all means none."""
        steps, most = PROTECTIONS.get(self.spec.model, PROTECTIONS["2400"]), self.module.max_volts
        volts = most if text.upper() == "NONE" else abs(real(text, -most, most))
        below = max((step for step in steps if step <= volts), default=steps[0])
        self.protection = math.inf if volts > steps[-1] else below

    @command(":SOURce[1]:VOLTage:PROTection[:LEVel]?")
    def get_protection(self) -> float:
        return float(min(self.protection, self.module.max_volts))

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:PROTection[:LEVel]")
    def set_compliance(self, function: str, text: str) -> None:
        self.set_limit(function, text)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:PROTection[:LEVel]?")
    def get_compliance(self, function: str) -> float:
        return self.limits[function]

    @command("[:SENSe[1]]:FUNCtion:CONCurrent", ":SOURce[1]:CLEar:AUTO")
    def set_switch(self, state: str) -> None:
        choice(state, "OFF", "0")

    @command(":SOURce[1]:SWEep:RANGing", ":SOURce[1]:SWEep:SPACing")
    def set_sweep_style(self, style: str) -> None:
        choice(style, "FIXed", "LINear")

    @command(":SYSTem:RSENse")
    def set_four_wire(self, state: str) -> None:
        self.sense(state, "VOLT", "CURR")

    @command(":SYSTem:RSENse?")
    def get_four_wire(self) -> int:
        return int(self.senses_remotely(CHANNEL))

    @command(":FORMat:ELEMents[:SENSe[1]]")
    def set_elements(self, *names: str) -> None:
        self.elements = {choice(name, "VOLTage", "CURRent", "RESistance", "TIME", "STATus") for name in names}

    @command(":<ARM|TRIGger>[:SEQuence]:COUNt")
    def set_count(self, layer: str, count: str) -> None:
        self.counts[layer] = whole(count, 1, 2500)

    @command(":SOURce[1]:DELay")
    def set_delay(self, text: str) -> None:
        """This ends the automatic delay."""
        self.delays = dict.fromkeys(OTHER, real(text, 0, 999.9999))

    @command(":SOURce[1]:DELay:AUTO")
    def set_auto_delay(self, state: str) -> None:
        self.delays = dict.fromkeys(OTHER, None if boolean(state) else self.delays[self.function] or 0.0)

    @command(":SOURce[1]:DELay:AUTO?")
    def get_auto_delay(self) -> int:
        return int(self.delays[self.function] is None)

    @command(":SOURce[1]:<VOLTage|CURRent>:MODE")
    def set_mode(self, function: str, mode: str) -> None:
        self.modes[function] = choice(mode, "FIXed", "SWEep", "LIST")
        if self.modes[function] == "FIX" and function == self.function:
            self.set_level(CHANNEL, float(self.drive(self.levels[function]).level))

    @command(":SOURce[1]:<VOLTage|CURRent>:<STARt|STOP>")
    def set_end(self, function: str, end: str, text: str) -> None:
        self.ends[function, end] = self.level(function, text)

    @command(":SOURce[1]:SWEep:POINts")
    def set_points(self, count: str) -> None:
        self.points = whole(count, 2, 2500)

    @command(":INITiate[:IMMediate]")
    def initiate(self) -> None:
        if CHANNEL not in self.drives:
            raise Rejected(803, "Not permitted with OUTPUT off")
        function, bias = self.function, self.levels[self.function]
        staircase = np.linspace(
            self.ends[function, "STAR"], self.ends[function, "STOP"], self.points
        ).tolist()
        pattern = {"FIX": [bias], "LIST": self.lists[function], "SWE": staircase}[self.modes[function]]
        levels = np.resize(np.array(pattern, dtype=float), self.counts["ARM"] * self.counts["TRIG"])
        taken, seconds = self.take(levels, self.delays[function])
        fields = []
        for level, value, limited, protected in taken:
            word = COMPLIANCE * limited | PROTECTED * protected | MEASURED[self.sensed] | SOURCED[function]
            point = {function: level, self.sensed: value, "TIME": self.bench.clock.now(), "STAT": float(word)}
            fields += [self.text(point.get(name, NOT_MEASURED)) for name in ELEMENTS if name in self.elements]
        self.result = ",".join(fields)
        given, rest = np.asarray(self.drive(levels).level), float(self.drive(bias).level)
        self.start_run({CHANNEL: given}, seconds, aborted={CHANNEL: rest})

    @command(":FETCh?")
    def fetch(self) -> str:
        if not self.result:
            raise Rejected(-230, "Data corrupt or stale")
        return self.result

    @command(":READ?")
    def initiate_and_fetch(self) -> str:
        self.initiate()
        return self.result

    @command(":MEASure:<VOLTage|CURRent>[:DC]?")
    def measure(self, function: str) -> str:
        """As on the real one, this drops the limit to its default and switches the output on."""
        self.sensed, self.counts = function, {"ARM": 1, "TRIG": 1}
        self.limits[function] = 1.05e-4 if function == "CURR" else 21.0
        self.switch(True)
        return self.initiate_and_fetch()


SIMULATOR = Keithley2400
