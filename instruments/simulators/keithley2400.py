"""Keithley 2400 and 2410."""

import numpy as np

from instruments.simulators.base import Rejected
from instruments.simulators.scpi import boolean, choice, command, real, whole
from instruments.simulators.sourcemeter import CHANNEL, OTHER, SourceMeter

ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
NOT_MEASURED = 9.91e37
# Bits of the status word.
COMPLIANCE, MEASURED, SOURCED = 1 << 3, {"VOLT": 1 << 11, "CURR": 1 << 12}, {"VOLT": 1 << 14, "CURR": 1 << 15}


class Keithley2400(SourceMeter):
    IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL {model},0,simulated"

    def preset(self) -> None:
        super().preset()
        self.modes = {"VOLT": "FIX", "CURR": "FIX"}
        self.ends = {(function, end): 0.0 for function in OTHER for end in ("STAR", "STOP")}
        self.points, self.delay, self.four_wire = 2500, 0.0, False
        self.counts = {"ARM": 1, "TRIG": 1}
        self.elements = set(ELEMENTS)
        self.result = ""
        self.line_armed = False

    def switch(self, on: bool) -> None:
        if on and self.line_armed and not self.bench.interlock_closed:
            raise Rejected(802, "OUTPUT blocked by output enable")
        super().switch(on)

    @command(":OUTPut[1]:ENABle[:STATe]")
    def arm_line(self, state: str) -> None:
        self.line_armed = boolean(state)

    @command(":OUTPut[1]:ENABle[:STATe]?")
    def get_line_armed(self) -> int:
        return int(self.line_armed)

    @command(":OUTPut[1]:ENABle:TRIPped?")
    def get_line(self) -> int:
        return int(self.bench.interlock_closed)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:PROTection[:LEVel]")
    def set_protection(self, function: str, text: str) -> None:
        self.set_limit(function, text)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:PROTection[:LEVel]?")
    def get_protection(self, function: str) -> float:
        return self.limits[function]

    @command("[:SENSe[1]]:FUNCtion:CONCurrent", ":SOURce[1]:CLEar:AUTO")
    def set_switch(self, state: str) -> None:
        choice(state, "OFF", "0")

    @command(":SOURce[1]:SWEep:RANGing", ":SOURce[1]:SWEep:SPACing")
    def set_sweep_style(self, style: str) -> None:
        choice(style, "FIXed", "LINear")

    @command(":SYSTem:RSENse")
    def set_four_wire(self, state: str) -> None:
        self.four_wire = boolean(state)

    @command(":SYSTem:RSENse?")
    def get_four_wire(self) -> int:
        return int(self.four_wire)

    @command(":FORMat:ELEMents[:SENSe[1]]")
    def set_elements(self, *names: str) -> None:
        self.elements = {choice(name, "VOLTage", "CURRent", "RESistance", "TIME", "STATus") for name in names}

    @command(":<ARM|TRIGger>[:SEQuence]:COUNt")
    def set_count(self, layer: str, count: str) -> None:
        self.counts[layer] = whole(count, 1, 2500)

    @command(":SOURce[1]:DELay")
    def set_delay(self, text: str) -> None:
        self.delay = real(text, 0, 999.9999)

    @command(":SOURce[1]:<VOLTage|CURRent>:MODE")
    def set_mode(self, function: str, mode: str) -> None:
        self.modes[function] = choice(mode, "FIXed", "SWEep", "LIST")
        if self.modes[function] == "FIX" and function == self.function:
            self.set_level(CHANNEL, self.levels[function])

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
        values, limited, seconds = self.take(levels, self.delay)
        fields = []
        for level, value, at_limit in zip(levels, values, limited, strict=True):
            word = COMPLIANCE * at_limit | MEASURED[self.sensed] | SOURCED[function]
            point = {function: level, self.sensed: value, "TIME": self.bench.clock.now(), "STAT": float(word)}
            fields += [self.text(point.get(name, NOT_MEASURED)) for name in ELEMENTS if name in self.elements]
        self.result = ",".join(fields)
        self.start_run({CHANNEL: levels}, seconds, aborted={CHANNEL: bias})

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
