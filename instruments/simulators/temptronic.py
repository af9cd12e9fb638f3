"""Temptronic ThermoStream: the temperature moves at a steady rate, and the air can fail."""

import math

from instruments.simulators.base import Rejected
from instruments.simulators.scpi import ScpiSimulator, command, real, whole

ROOM = 25.0  # °C


class Temptronic(ScpiSimulator):
    IDENTITY = "TEMPTRONIC,{model},0,simulated"

    def power_on(self) -> None:
        self.setpoints, self.chosen = [125.0, ROOM, -55.0], 1
        self.window, self.soak = 1.0, 30.0
        self.flow = False
        self.faults = 0  # the bits of EROR?
        self.rate = 1 / self.spec.move_seconds  # K/s
        self._since, self._from = 0.0, ROOM

    @property
    def _target(self) -> float:
        return self.setpoints[self.chosen] if self.flow else ROOM

    def update_world(self) -> None:
        travelled, gap = (self.bench.clock.now() - self._since) * self.rate, self._target - self._from
        self.bench.temperature = (
            self._target if travelled >= abs(gap) else self._from + math.copysign(travelled, gap)
        )

    def _restart(self) -> None:
        """Call before the target changes."""
        self.update_world()
        self._since, self._from = self.bench.clock.now(), self.bench.temperature

    @command(":SETN")
    def choose(self, index: str) -> None:
        self._restart()
        self.chosen = whole(index, 0, 2)

    @command(":SETP")
    def set_point(self, value: str) -> None:
        assert self.spec.temperature
        wanted = real(value, *self.spec.temperature)
        self._restart()
        self.setpoints[self.chosen] = wanted if self.bench.exact else round(wanted, 1)

    @command(":SETP?")
    def get_point(self) -> str:
        return f"{self.setpoints[self.chosen]:.{self.digits(1)}f}"

    @command(":WNDW")
    def set_window(self, value: str) -> None:
        self.window = real(value, 0.1, 9.9)

    @command(":SOAK")
    def set_soak(self, value: str) -> None:
        self.soak = whole(value, 0, 9999)

    @command(":FLOW")
    def set_flow(self, state: str) -> None:
        self._restart()
        self.flow = bool(whole(state, 0, 1))

    @command(":TEMP?")
    def get_temperature(self) -> str:
        self.update_world()
        return f"{self.bench.temperature:.{self.digits(1)}f}"

    @command(":TECR?")
    def get_condition(self) -> int:
        # The soak counts from the set point, not from the edge of the window, so it ends exactly there.
        gap = abs(self._target - self._from)
        if not self.flow or (gap and not self.rate):
            return 2
        return 1 if self.bench.clock.reached(self._since + (gap and gap / self.rate) + self.soak) else 2

    @command(":AUXC?")
    def get_auxiliary(self) -> int:
        return 64 + 32 * self.flow

    @command(":EROR?")
    def get_faults(self) -> int:
        return self.faults

    @command(":CLER")
    def clear_faults(self) -> None:
        """A fault that persists comes back at once."""

    @command("*ESR?")
    def get_events(self) -> int:
        events = {16 if error.code == -222 else 32 for error in self.errors}
        self.errors.clear()
        return sum(events)

    @command(":SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        raise Rejected(-113, "Undefined header")


SIMULATOR = Temptronic
