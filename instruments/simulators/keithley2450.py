"""Keithley 2450, 2460, 2461 and 2470.

A sweep runs in the background. Behind `*WAI` or `*OPC?` everything waits for its end, even `:ABORt`: the
manual does not say so, but that is the worse case.
"""

import math
from typing import NamedTuple

import numpy as np

from instruments.catalogue.sourcemeters import range_holding
from instruments.simulators.base import Rejected
from instruments.simulators.circuit import Drive
from instruments.simulators.device import Array
from instruments.simulators.keithley2450_sets import Emulation, Tsp
from instruments.simulators.scpi import boolean, choice, command, quoted, real, whole
from instruments.simulators.sourcemeter import CHANNEL, OTHER, SourceMeter, Taken
from instruments.spec import LINE_PERIOD, Pulse

PROTECTED, LIMITED, FOUR_WIRE, OUTPUT_ON = 4, 32, 64, 128
BUFFER, BUFFER_SIZE = '"defbuffer1"', 100_000
LIMITS = {"ILIM": "CURR", "VLIM": "VOLT"}
PROTECTIONS = {  # V
    "2450": (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180),
    "2460": (2, 5, 10, 20, 40, 60, 80),
    "2461": (2, 5, 10, 20, 40, 60, 80),
    "2470": (20, 40, 100, 200, 300, 400, 500),
}


class TriggerModel(NamedTuple):
    levels: list[float]
    delay: float | None  # on top of the source delay; None is automatic
    stops: bool  # at the limit
    pulse: Pulse | None = None


class Keithley2450(SourceMeter):
    IDENTITY = "KEITHLEY INSTRUMENTS,MODEL {model},0,simulated"

    def power_on(self) -> None:
        self.language = "SCPI"  # or TSP, or that of an older model: SCPI2400
        self.tsp, self.emulation = Tsp(self), Emulation(self)
        self.emulation.preset()
        self.preset()

    def preset(self) -> None:
        super().preset()
        self.buffer: list[dict[str, float]] = []
        self.trigger_model: TriggerModel | None = None
        self.trigger_state = "EMPTY"
        self.figures = 7
        self.autozero = {"VOLT": True, "CURR": True}
        self.readback = {"VOLT": True, "CURR": True}
        self.pulse_limits = {"CURR": 1.05e-4, "VOLT": 7.35}
        self.pulse_lists: dict[str, list[float]] = {"VOLT": [], "CURR": []}
        self.level_read = math.nan  # of the last reading
        self.quiet_since = self.bench.clock.now()  # the last reading or change of the source

    def is_abort(self, message: str) -> bool:
        return self.language.startswith("SCPI2") and super().is_abort(message)

    def has_reply(self, message: str) -> bool:
        return super().has_reply(message) or "print(" in message

    def execute(self, message: str) -> None:
        if self.language.startswith("SCPI2"):
            self.emulation.execute(message)
        elif self.language == "TSP" and not message.startswith("*"):
            self.tsp.execute(message)
        elif self.run and not ("?" in message or message.startswith("*") or super().is_abort(message)):
            raise Rejected(-221, "Settings conflict: the trigger model is running")
        else:
            super().execute(message)

    def abort(self) -> None:
        super().abort()
        self.stop()

    def set_drive(self, channel: str, drive: Drive | None) -> None:
        super().set_drive(channel, drive)
        self.quiet_since = self.bench.clock.now()

    def _follow_run(self, now: float) -> None:
        super()._follow_run(now)
        if self.trigger_state == "RUNNING":
            # Its sweeps step the programmed level itself, and switch off at their end.
            if CHANNEL in self.drives:
                self.levels[self.function] = float(self.drives[CHANNEL].level)
            if not self.run:
                self.trigger_state = "IDLE"
                self.switch(False)

    @command("*RST")
    def restore(self) -> None:
        self.stop()
        super().restore()

    @command("*LANG?")
    def get_language(self) -> str:
        return self.language

    @command(":SYSTem:LFRequency?")
    def get_mains(self) -> int:
        return round(1 / LINE_PERIOD)

    @command(":OUTPut[1]:INTerlock:TRIPped?")
    def get_interlock(self) -> int:
        return int(self.bench.interlock_closed)

    # The source and the meter.

    @command(":SOURce[1]:VOLTage:<ILIMit>[:LEVel]", ":SOURce[1]:CURRent:<VLIMit>[:LEVel]")
    def set_source_limit(self, name: str, text: str) -> None:
        self.set_limit(LIMITS[name], text)

    @command(":SOURce[1]:VOLTage:<ILIMit>[:LEVel]?", ":SOURce[1]:CURRent:<VLIMit>[:LEVel]?")
    def get_source_limit(self, name: str) -> float:
        return self.limits[LIMITS[name]]

    @command(":SOURce[1]:VOLTage:PROTection[:LEVel]")
    def set_protection(self, text: str) -> None:
        steps = {f"PROT{volts}": float(volts) for volts in PROTECTIONS[self.spec.model]}
        self.protection = steps.get(choice(text, "NONE", *steps), math.inf)

    @command(":SOURce[1]:VOLTage:PROTection[:LEVel]?")
    def get_protection(self) -> str:
        return f"PROT{self.protection:g}" if math.isfinite(self.protection) else "NONE"

    @command(":SOURce[1]:<VOLTage|CURRent>:DELay")
    def set_delay(self, function: str, text: str) -> None:
        """This ends the automatic delay."""
        self.delays[function] = real(text, 0, 1e4)

    @command(":SOURce[1]:<VOLTage|CURRent>:DELay:AUTO")
    def set_auto_delay(self, function: str, state: str) -> None:
        self.delays[function] = None if boolean(state) else self.delays[function] or 0.0

    @command(":SOURce[1]:<VOLTage|CURRent>:DELay:AUTO?")
    def get_auto_delay(self, function: str) -> int:
        return int(self.delays[function] is None)

    @command(":SOURce[1]:<VOLTage|CURRent>:READ:BACK")
    def set_readback(self, function: str, state: str) -> None:
        self.readback[function] = boolean(state)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:AZERo[:STATe]")
    def set_autozero(self, function: str, state: str) -> None:
        self.autozero[function] = boolean(state)

    @command("[:SENSe[1]]:AZERo:ONCE")
    def zero_once(self) -> None:
        self.spend(2 * self.nplc * LINE_PERIOD)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:RSENse")
    def set_four_wire(self, function: str, state: str) -> None:
        self.sense(state, function)

    @command("[:SENSe[1]]:<VOLTage|CURRent>[:DC]:RSENse?")
    def get_four_wire(self, function: str) -> int:
        return int(self.four_wire[function])

    @command("[:SENSe[1]]:COUNt")
    def set_count(self, count: str) -> None:
        whole(count, 1, 1)

    @command(":READ?", ":MEASure?")
    def read(self, buffer: str = BUFFER, *elements: str) -> str:
        """The source delay only follows a change of level. Otherwise all the wait is the caller's."""
        self._buffer(buffer)
        if CHANNEL not in self.drives:
            raise Rejected(5061, "Operation not permitted while OUTPUT is off")
        level, idle = self.levels[self.function], max(self.bench.clock.now() - self.quiet_since, 0.0)
        delay = 0.0 if level == self.level_read else self.delays[self.function]
        taken, seconds = self.take(np.array([level]), delay, idle)
        self.spend(seconds - idle)
        self.level_read, self.quiet_since = level, self.busy_until
        self.buffer += self._rows(taken)
        del self.buffer[:-BUFFER_SIZE]
        return self._listed(self.buffer[-1:], elements)

    # Sweeps.

    @command(":SOURce[1]:SWEep:<VOLTage|CURRent>:LIST")
    def set_up_list(
        self,
        function: str,
        first: str,
        delay: str = "0",
        count: str = "1",
        stop: str = "ON",
        buffer: str = BUFFER,
    ) -> None:
        levels = self.lists[function][whole(first, 1, len(self.lists[function])) - 1 :]
        wait = real(delay) and real(delay, 5e-5, 1e4)
        self._load(function, TriggerModel(levels, wait, boolean(stop)), count, buffer)

    @command(":SOURce[1]:SWEep:<VOLTage|CURRent>:LINear")
    def set_up_staircase(
        self,
        function: str,
        start: str,
        end: str,
        points: str,
        delay: str = "-1",
        count: str = "1",
        ranging: str = "BEST",
        stop: str = "ON",
        dual: str = "OFF",
        buffer: str = BUFFER,
    ) -> None:
        if choice(ranging, "AUTO", "BEST", "FIXed") != "FIX":
            self.source_ranges[function] = 0.0
        ends = self.level(function, start), self.level(function, end)
        levels = np.linspace(*ends, whole(points, 2, BUFFER_SIZE)).tolist()
        levels += levels[::-1] * boolean(dual)
        wait = None if real(delay) == -1 else real(delay) and real(delay, 5e-5, 1e4)
        self._load(function, TriggerModel(levels, wait, boolean(stop)), count, buffer)

    def _load(self, function: str, model: TriggerModel, count: str, buffer: str) -> None:
        self._buffer(buffer)
        whole(count, 1, 1)
        self.trigger_model, self.trigger_state = model, "BUILDING"
        for level in model.levels:  # an output that is on goes through them all
            self.set_level(CHANNEL, level)
        if not model.pulse:
            self.levels[function] = model.levels[-1]

    @command(":INITiate[:IMMediate]")
    def initiate(self) -> None:
        if not (model := self.trigger_model):
            raise Rejected(2713, "No trigger model is loaded")
        levels = np.array(model.levels)
        if not model.pulse:
            self.levels[self.function] = model.levels[0]
        self.switch(True)
        if model.pulse:
            taken, seconds = self._pulsed(levels, model.pulse), len(levels) * model.pulse.period
        else:
            delay = None if model.delay is None else self.delays[self.function]
            taken, seconds = self.take(levels, delay, model.delay or 0.0)
        limited = [k for k, point in enumerate(taken) if point.limited]
        count = limited[0] + 1 if model.stops and limited else len(levels)
        self.buffer = self._rows(taken[:count])
        held = {} if model.pulse else {CHANNEL: np.asarray(self.drive(levels[:count]).level)}
        self.start_run(held, seconds * count / len(levels), deaf=False)
        self.trigger_state = "RUNNING"

    @command(":ABORt")
    def stop(self) -> None:
        if self.trigger_state == "RUNNING":
            self.run, self.trigger_state = None, "ABORTED"

    @command(":TRIGger:STATe?")
    def get_trigger_state(self) -> str:
        self.running()
        return f"{self.trigger_state};{self.trigger_state};{9 * bool(self.trigger_model)}"

    # The pulses of a 2461.

    @command(":SOURce[1]:PULSe:VOLTage:<ILIMit>[:LEVel]", ":SOURce[1]:PULSe:CURRent:<VLIMit>[:LEVel]")
    def set_pulse_limit(self, name: str, text: str) -> None:
        self._require_pulses()
        self.pulse_limits[LIMITS[name]] = real(text, 1e-8, 10.5) if name == "ILIM" else real(text, 2e-3, 105)

    @command(":SOURce[1]:PULSe:VOLTage:<ILIMit>[:LEVel]?", ":SOURce[1]:PULSe:CURRent:<VLIMit>[:LEVel]?")
    def get_pulse_limit(self, name: str) -> float:
        self._require_pulses()
        return self.pulse_limits[LIMITS[name]]

    @command(":SOURce[1]:PULSe:LIST:<VOLTage|CURRent>")
    def set_pulse_list(self, function: str, *texts: str) -> None:
        self.pulse_lists[function] = []
        self.extend_pulse_list(function, *texts)

    @command(":SOURce[1]:PULSe:LIST:<VOLTage|CURRent>:APPend")
    def extend_pulse_list(self, function: str, *texts: str) -> None:
        self._require_pulses()
        self.extend(self.pulse_lists[function], function, texts)

    @command(":SOURce[1]:PULSe:SWEep:<VOLTage|CURRent>:LIST")
    def set_up_pulses(
        self,
        function: str,
        width: str,
        reads: str,
        buffer: str,
        first: str,
        count: str,
        delay: str,
        rest: str,
        stop: str = "ON",
    ) -> None:
        self._require_pulses()
        choice(reads, "ON", "1")
        levels = self.pulse_lists[function][whole(first, 1, len(self.pulse_lists[function])) - 1 :]
        top = real(width, 150e-6, 1e4)
        if self._reading_seconds() > top:
            raise Rejected(-221, "Settings conflict: the reading does not fit in the pulse")
        pulse = Pulse(top, real(delay, 0, 1e4) + top + real(rest, 0, 1e4))
        self._load(function, TriggerModel(levels, 0.0, boolean(stop), pulse), count, buffer)

    def _require_pulses(self) -> None:
        if not self.module.pulsed:
            raise Rejected(-113, "Undefined header")

    def _reading_seconds(self) -> float:
        """What a reading takes of its pulse. The figures are from Tektronix's pulse example for the 2461."""
        zeroes, reads_back = self.autozero[self.sensed], self.readback[self.function]
        conversions = 1 + 2 * zeroes + reads_back
        return (
            conversions * (self.nplc * LINE_PERIOD + 200e-6) + 30e-6 + 410e-6 * reads_back + 1.28e-3 * zeroes
        )

    def _pulsed(self, levels: Array, pulse: Pulse) -> list[Taken]:
        """With auto-ranging on, pulses are read on the range of their limit."""
        limit = self.pulse_limits[OTHER[self.function]]
        drive = self.checked(self.drive(levels, limit), pulse.width, pulse.width / pulse.period)
        solved = self.solve({CHANNEL: drive}, pulse_width=pulse.width)[CHANNEL]
        fixed = self.meter_ranges[self.sensed] or range_holding(self.spec.model, self.sensed, limit)
        return self.taken(levels, solved, fixed)

    # The buffer.

    @command(":FORMat:ASCii:PRECision")
    def set_precision(self, figures: str) -> None:
        self.figures = whole(figures, 1, 16)

    @command(":TRACe:CLEar")
    def clear_buffer(self, buffer: str = BUFFER) -> None:
        self._buffer(buffer).clear()

    @command(":TRACe:ACTual?")
    def get_count(self, buffer: str = BUFFER) -> int:
        return len(self._buffer(buffer))

    @command(":TRACe:DATA?")
    def get_data(self, first: str, last: str, buffer: str = BUFFER, *elements: str) -> str:
        stored = self._buffer(buffer)
        return self._listed(stored[whole(first, 1, len(stored)) - 1 : whole(last, 1, len(stored))], elements)

    def _buffer(self, name: str) -> list[dict[str, float]]:
        if quoted(name) != "defbuffer1":
            raise Rejected(-224, "Illegal parameter value")
        return self.buffer

    def _rows(self, taken: list[Taken]) -> list[dict[str, float]]:
        always = OUTPUT_ON + FOUR_WIRE * self.senses_remotely(CHANNEL)
        return [
            {"SOUR": level, "READ": value, "SOURSTAT": always + LIMITED * limited + PROTECTED * protected}
            for level, value, limited, protected in taken
        ]

    def _listed(self, readings: list[dict[str, float]], elements: tuple[str, ...]) -> str:
        names = [choice(name, "READing", "SOURce", "SOURSTATus") for name in elements] or ["READ"]
        decimals = self.digits(self.figures - 1)
        return ",".join(
            f"{row[name]:.0f}" if name == "SOURSTAT" else f"{row[name]:.{decimals}E}"
            for row in readings
            for name in names
        )


SIMULATOR = Keithley2450
