"""Temptronic ThermoStream. The head, the sensor and the air limits stay as the operator set them."""

from collections.abc import Sequence

from pymeasure.instruments.temptronic.temptronic_base import ATSBase, ErrorCode, TemperatureStatusCode

from instruments.drivers.base import Driver
from instruments.errors import InstrumentError
from instruments.spec import Span

HOT, AMBIENT, COLD = 0, 1, 2
FLOW_ON = 1 << 5  # of AUXC?
COMMAND_ERRORS = 0b110000  # of *ESR?
RESOLUTION = 0.051  # K
POLL = 1.0  # s


class Temptronic(Driver):
    MARKER = "TEMP?", r"[+-]?\d+\.\d+"

    # These clip what is out of range, so `settle` refuses it first.
    set_point_number = ATSBase.set_point_number
    temperature_setpoint = ATSBase.temperature_setpoint
    temperature_setpoint_window = ATSBase.temperature_setpoint_window
    temperature_soak_time = ATSBase.temperature_soak_time
    enable_air_flow = ATSBase.enable_air_flow

    def temperature(self) -> float:
        with self._conversation():
            return self._number("TEMP?")

    def settle(
        self, celsius: float, tolerance: float = 0.5, soak: float = 30, deadline: float = 1800
    ) -> float:
        assert self.spec.temperature
        self._refuse(self.spec.temperature.refusal(celsius, "a temperature", "°C"))
        self._refuse(Span(0.1, 9.9).refusal(tolerance, "a tolerance", "K"))
        self._refuse(Span(0, 9999).refusal(soak, "a soak", "s"))
        with self._conversation():
            self.set_point_number = COLD if celsius <= 20 else AMBIENT if celsius < 30 else HOT
            self.temperature_setpoint_window = tolerance
            self.temperature_soak_time = round(soak)
            self.temperature_setpoint = celsius
            self._check(f"SETP {celsius:g}")
            self._confirm("the set point", self._number("SETP?"), celsius, RESOLUTION)
            self.enable_air_flow = True
            self._check("FLOW 1")
            end = self.clock.now() + deadline
            while True:
                if fault := self._register("EROR?"):
                    raise InstrumentError(f"it reports {ErrorCode(fault).name or fault}", where=self.name)
                settled = self._register("TECR?") & TemperatureStatusCode.AT_TEMPERATURE
                now = self._number("TEMP?")
                if settled and abs(now - celsius) <= tolerance + RESOLUTION:
                    return now
                if self.clock.now() >= end:
                    raise InstrumentError(
                        f"not settled at {celsius:g} °C after {deadline:g} s; it is at {now:g} °C",
                        where=self.name,
                        remedy="Check the air supply, the head and the sensor, or allow more time.",
                    )
                self._pause(POLL)

    def _register(self, query: str) -> int:
        return int(self._match(query, r"\+?\d+")[0])

    def _next_error(self) -> str:
        return "command refused" if self._register("*ESR?") & COMMAND_ERRORS else ""

    def _reset(self) -> None:
        self._command("CLER")

    def _off_commands(self) -> Sequence[str]:
        return ("FLOW 0",)

    def _still_on(self) -> Sequence[str]:
        return ["the air"] if self._register("AUXC?") & FLOW_ON else []


DRIVER = Temptronic
