"""The simulated 4200A's C-V unit (4210-CVU), in its user mode."""

from collections.abc import Sequence

import numpy as np

from instruments.protocols import BIAS
from instruments.simulators import smu
from instruments.simulators.base import OVER_RANGE, Rejected, Simulator
from instruments.simulators.bridge import Bridge
from instruments.simulators.circuit import Drive
from instruments.simulators.keithley4200_pmu import FLAG, bad_argument, bad_command, numbers

BIAS_AMPS = 0.01
COMPENSATION_SECONDS = 20.0
LENGTHS = (0.0, 1.5, 3.0)  # m
AMP_RANGES = (0, 1e-6, 30e-6, 1e-3)  # 0 is automatic
RESISTANCE_AND_REACTANCE, PARALLEL = 1, 2
# Each setting, with its value after a reset and what it can be.
CHOICES: dict[str, tuple[float, Sequence[float]]] = {
    "MODE": (0, (0, 1)),
    "MODEL": (RESISTANCE_AND_REACTANCE, (RESISTANCE_AND_REACTANCE, PARALLEL)),
    "SPEED": (1, (0, 1, 2)),
    "ACZ:RANGE": (1e-3, AMP_RANGES),
    "LENGTH": (0, LENGTHS),
    "STANDBY": (1, (0, 1)),
    "CONFIG:ACVHI": (1, (1,)),
    "CONFIG:DCVHI": (1, (1,)),
    "DCV:OFFSET": (0, (0,)),
}


class CvUnit:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self.bridges = {length: Bridge(simulator) for length in LENGTHS}  # each has its own compensation
        for length, bridge in self.bridges.items():
            bridge.cable = length
        self.compensating_until = 0.0

    def reset(self) -> None:
        self.settings = {name: usual for name, (usual, _) in CHOICES.items()}
        self.frequency, self.amplitude, self.bias = 1e5, 0.03, 0.0
        self.corrections: set[str] = set()
        self._simulator.set_level(BIAS, 0.0)

    def execute(self, name: str, arguments: list[str]) -> str | None:
        simulator, limits = self._simulator, self._simulator.spec.meter
        assert limits
        match name:
            case "RESET":
                self.reset()
            case "FREQ":
                self.frequency = limits.nearest(numbers(arguments, limits.frequency)[0])
            case "ACV":
                self.amplitude = numbers(arguments, limits.amplitude)[0]
            case "DCV":
                self.bias = numbers(arguments, limits.bias)[0]
                if not self.settings["MODE"]:
                    self._switch_on()
            case "OUTPUT" if numbers(arguments, FLAG)[0]:
                self._switch_on()
            case "OUTPUT":
                simulator.set_drive(BIAS, None)
            case "CORRECT":  # only a reset takes a correction away
                wanted = zip(("open", "short", "load"), numbers(arguments, FLAG, FLAG, (0, 0)), strict=True)
                self.corrections |= {standard for standard, on in wanted if on}
            case "CABLE:COMP:OPEN" | "CABLE:COMP:SHORT":
                standard = name.rpartition(":")[2].lower()
                self.bridges[_choice(arguments, LENGTHS)].store(standard, self.frequency)
                simulator.spend(COMPENSATION_SECONDS)
                self.compensating_until = simulator.busy_until
            case "MEASZ?" if not self.settings["MODE"]:
                return self._measure([*limits.seconds.values()][int(self.settings["SPEED"])])
            case "MEASZ?" | "TEST:ABORT":
                raise Rejected(-989, "Command not valid in this mode.")
            case _ if name in CHOICES:
                self.settings[name] = _choice(arguments, CHOICES[name][1])
            case _:
                raise bad_command()
        return None

    def _switch_on(self) -> None:
        self._simulator.set_drive(BIAS, Drive("voltage", self.bias, BIAS_AMPS))

    def _measure(self, seconds: float) -> str:
        simulator, omega = self._simulator, 2 * np.pi * self.frequency
        self._switch_on()
        simulator.spend(seconds + 4 / self.frequency)
        (c,), (g,) = self.bridges[self.settings["LENGTH"]].read(
            np.array([self.frequency]), np.array([self.bias]), self.corrections, self.amplitude, seconds
        )
        admittance, pair = complex(g, omega * c), (c, g)
        if self.settings["MODEL"] == RESISTANCE_AND_REACTANCE:
            pair = (1 / admittance).real, (1 / admittance).imag
        if 0 < OVER_RANGE * self.settings["ACZ:RANGE"] < abs(admittance) * self.amplitude:
            pair = np.nan, np.nan
        if self.settings["STANDBY"]:
            simulator.set_drive(BIAS, None)
        return ",".join(f"{smu.or_else(value, 1e22):.{simulator.digits(6)}E}" for value in pair)


def _choice(arguments: list[str], choices: Sequence[float]) -> float:
    if (value := numbers(arguments, (min(choices), max(choices)))[0]) not in choices:
        raise bad_argument()
    return value
