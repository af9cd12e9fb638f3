"""Keithley 2450 and 2470."""

import numpy as np

from instruments.simulators.base import Rejected
from instruments.simulators.scpi import boolean, choice, command, quoted, real, whole
from instruments.simulators.sourcemeter import CHANNEL, SourceMeter

LIMITED, OUTPUT_ON = 32, 128
BUFFER_SIZE = 100_000


class Keithley2450(SourceMeter):
    IDENTITY = "KEITHLEY INSTRUMENTS,MODEL {model},0,simulated"

    def power_on(self) -> None:
        self.language = "SCPI"
        self.preset()

    def preset(self) -> None:
        super().preset()
        self.four_wire = {"VOLT": False, "CURR": False}
        self.buffer: list[dict[str, float]] = []
        self.sweep: tuple[list[float], float, bool] | None = None  # levels, delay, whether the limit ends it
        self.figures = 7

    def execute(self, message: str) -> None:
        if self.language != "SCPI" and not message.startswith("*"):
            raise Rejected(-285, "TSP Syntax error")
        super().execute(message)

    def advance(self) -> None:
        running = self.run is not None
        self._follow_run(self.bench.clock.now() + 1e-9)
        if running:
            # Its sweeps step the programmed level itself, and switch off at their end.
            self.levels[self.function] = float(self.drives[CHANNEL].level)
            if not self.run:
                self.switch(False)
        super().advance()

    @command("*LANG?")
    def get_language(self) -> str:
        return self.language

    @command(":OUTPut[1]:INTerlock:TRIPped?")
    def get_interlock(self) -> int:
        return int(self.bench.interlock_closed)

    @command(":SOURce[1]:VOLTage:<ILIMit>[:LEVel]", ":SOURce[1]:CURRent:<VLIMit>[:LEVel]")
    def set_source_limit(self, name: str, text: str) -> None:
        self.set_limit("CURR" if name == "ILIM" else "VOLT", text)

    @command(":SOURce[1]:VOLTage:<ILIMit>[:LEVel]?", ":SOURce[1]:CURRent:<VLIMit>[:LEVel]?")
    def get_source_limit(self, name: str) -> float:
        return self.limits["CURR" if name == "ILIM" else "VOLT"]

    @command("[:SENSe[1]]:<VOLTage|CURRent>:RSENse")
    def set_four_wire(self, function: str, state: str) -> None:
        self.four_wire[function] = boolean(state)

    @command("[:SENSe[1]]:<VOLTage|CURRent>:RSENse?")
    def get_four_wire(self, function: str) -> int:
        return int(self.four_wire[function])

    @command("[:SENSe[1]]:COUNt")
    def set_count(self, count: str) -> None:
        whole(count, 1, 1)

    @command(":FORMat:ASCii:PRECision")
    def set_precision(self, figures: str) -> None:
        self.figures = whole(figures, 1, 16)

    @command(":SOURce[1]:SWEep:<VOLTage|CURRent>:LIST")
    def set_up_sweep(
        self,
        function: str,
        first: str,
        delay: str = "0",
        count: str = "1",
        stop: str = "ON",
        buffer: str = '"defbuffer1"',
    ) -> None:
        self._buffer(buffer)
        whole(count, 1, 1)
        levels = self.lists[function][whole(first, 1, len(self.lists[function])) - 1 :]
        self.sweep = levels, real(delay) and real(delay, 5e-5, 1e4), boolean(stop)
        for level in levels:  # an output that is on goes through them all
            self.set_level(CHANNEL, level)
        self.levels[function] = levels[-1]

    @command(":INITiate[:IMMediate]")
    def initiate(self) -> None:
        if not self.sweep:
            raise Rejected(2713, "No trigger model is loaded")
        levels, delay, stops = self.sweep
        self.levels[self.function] = levels[0]
        self.switch(True)
        readings, seconds = self._readings(levels, delay)
        limited = [k for k, reading in enumerate(readings) if int(reading["SOURSTAT"]) & LIMITED]
        count = limited[0] + 1 if stops and limited else len(levels)
        self.buffer = readings[:count]
        self.start_run({CHANNEL: np.array(levels[:count])}, seconds * count / len(levels))

    @command(":READ?")
    def read(self, buffer: str = '"defbuffer1"', *elements: str) -> str:
        self._buffer(buffer)
        if CHANNEL not in self.drives:
            raise Rejected(5061, "Operation not permitted while OUTPUT is off")
        readings, seconds = self._readings([self.levels[self.function]], 0.0)
        self.buffer += readings
        del self.buffer[:-BUFFER_SIZE]
        self.spend(seconds)
        return self._listed(readings, elements)

    @command(":TRACe:CLEar")
    def clear_buffer(self, buffer: str = '"defbuffer1"') -> None:
        self._buffer(buffer).clear()

    @command(":TRACe:ACTual?")
    def get_count(self, buffer: str = '"defbuffer1"') -> int:
        return len(self._buffer(buffer))

    @command(":TRACe:DATA?")
    def get_data(self, first: str, last: str, buffer: str = '"defbuffer1"', *elements: str) -> str:
        stored = self._buffer(buffer)
        return self._listed(stored[whole(first, 1, len(stored)) - 1 : whole(last, 1, len(stored))], elements)

    def _buffer(self, name: str) -> list[dict[str, float]]:
        if quoted(name) != "defbuffer1":
            raise Rejected(-224, "Illegal parameter value")
        return self.buffer

    def _readings(self, levels: list[float], delay: float) -> tuple[list[dict[str, float]], float]:
        values, limited, seconds = self.take(np.array(levels), delay)
        rows = zip(levels, values, limited, strict=True)
        return [
            {"SOUR": s, "READ": r, "SOURSTAT": OUTPUT_ON + LIMITED * flag} for s, r, flag in rows
        ], seconds

    def _listed(self, readings: list[dict[str, float]], elements: tuple[str, ...]) -> str:
        names = [choice(name, "READing", "SOURce", "SOURSTATus") for name in elements] or ["READ"]
        decimals = self.digits(self.figures - 1)
        return ",".join(
            f"{row[name]:.0f}" if name == "SOURSTAT" else f"{row[name]:.{decimals}E}"
            for row in readings
            for name in names
        )


SIMULATOR = Keithley2450
