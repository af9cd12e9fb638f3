"""The simulated 4200A's pulse unit, in its standard pulse mode, and the RPMs on its channels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from instruments.protocols import BIAS
from instruments.simulators import smu
from instruments.simulators.base import Rejected, Simulator
from instruments.simulators.circuit import Drive
from instruments.simulators.device import Array
from instruments.simulators.scpi import NUMBER

OHMS = 50.0
NO_LIMIT = 1e3  # A
AMP_RANGES = {10: (0.01, 0.2), 40: (1e-4, 0.01, 0.8)}
FASTEST = {10: (6e-8, 4e-8, 2e-8), 40: (5e-7, 2.5e-7, 1e-7)}  # period, width and edge, by voltage range
LIKE_NPLC = 0.01  # the noise of a pulsed reading
PATHS = ("pulse", "C-V", "SMU", "C-V")  # of an RPM, by mode; the C-V unit's has two wires or four
VOLTS, FLAG, SHARE, TIME = (-40, 40), (0, 1), (0, 1), (0, 1)
# Each channel's settings, with the span of each argument.
SETTINGS: dict[str, Sequence[tuple[float, float]]] = {
    "SOURCE:RANGE": [(10, 40)],
    "MEASURE:RANGE": [(0, 2), (0, 0.8)],
    "LLEC:CONFIGURE": [FLAG],
    "MEASURE:PIV": [FLAG, FLAG],
    "TIMES:PIV": [SHARE, SHARE],
    "PULSE:TRAIN": [VOLTS, VOLTS],
    "SWEEP:PULSE:AMPLITUDE": [VOLTS, VOLTS, (1e-9, 80), VOLTS, FLAG],
    "PULSE:TIMES": [TIME] * 5,
    "OUTPUT:STATE": [FLAG],
}


def bad_argument() -> Rejected:
    return Rejected(-993, "KXCI argument error.")


def bad_command() -> Rejected:
    return Rejected(-992, "KXCI command error.")


def numbers(arguments: Sequence[str], *spans: tuple[float, float]) -> list[float]:
    """One number within each span."""
    if len(arguments) != len(spans) or not all(map(NUMBER.fullmatch, arguments)):
        raise bad_argument()
    values = [float(argument) for argument in arguments]
    if not all(low <= value <= high for value, (low, high) in zip(values, spans, strict=True)):
        raise bad_argument()
    return values


@dataclass
class Pulser:
    settings: dict[str, list[float]] = field(
        default_factory=lambda: {
            "SOURCE:RANGE": [10],
            "MEASURE:RANGE": [2, 0.01],
            "LLEC:CONFIGURE": [0],
            "PULSE:TRAIN": [0, 0],
            "PULSE:TIMES": [1e-6, 5e-7, 1e-7, 1e-7, 0],
            "OUTPUT:STATE": [0],
        }
    )
    rows: list[str] = field(default_factory=list)

    @property
    def reach(self) -> int:
        return int(self.settings["SOURCE:RANGE"][0])

    def levels(self) -> Array:
        """The amplitudes, once the settings have proved to fit together."""
        levels = np.array(self.settings["PULSE:TRAIN"][1:])
        if sweep := self.settings.get("SWEEP:PULSE:AMPLITUDE"):
            levels = np.linspace(sweep[0], sweep[1], round(abs(sweep[1] - sweep[0]) / sweep[2]) + 1)
        period, width, rise, fall, _ = self.settings["PULSE:TIMES"]
        if (
            self.settings["MEASURE:RANGE"][1] not in AMP_RANGES.get(self.reach, ())
            or max(abs(levels)) > self.reach
        ):
            raise bad_argument()
        too_fast = np.any(
            np.array([period, width, min(rise, fall)]) < np.array(FASTEST[self.reach]) * (1 - 1e-9)
        )
        if too_fast or period - width - (rise + fall) / 2 <= 4e-8:
            raise bad_argument()
        return levels


class PulseUnit:
    """It has the RPMs that its spec names. Setting it up moves them to its own path: the worst case."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self.paths = dict.fromkeys(sorted(simulator.spec.rpm.values()), "pulse")
        self._initialise()

    def passes(self, lead: str) -> bool:
        """Whether a channel, or a lead of the C-V unit, gets through to its cable."""
        if lead in self.paths:
            return self.paths[lead] == "pulse"
        pulser = self._simulator.spec.rpm.get(lead)
        return pulser is None or self.paths[pulser] == ("SMU" if lead.isdigit() else "C-V")

    def execute(self, name: str, arguments: list[str]) -> str | None:
        simulator = self._simulator
        match name:
            case "RPM:CONFIGURE":
                path = PATHS[int(numbers(arguments[1:], (0, 3))[0])]
                rpm = re.fullmatch(r"PMU1-(\d)", arguments[0])
                if not rpm or f"pmu{rpm[1]}" not in self.paths:
                    raise bad_argument()
                self._switch_rpm(f"pmu{rpm[1]}", path)
            case "INIT":
                numbers(arguments, (0, 0))
                self._initialise()
            case "MEASURE:MODE":
                numbers(arguments, (1, 1))
            case "PULSE:BURST:COUNT":
                self._burst = int(numbers(arguments, (1, 10000))[0])
            case "EXECUTE":
                self._run()
            case "TEST:STATUS?":
                return str(int(simulator.running()))
            case "ABORT":
                if simulator.run and not simulator.run.levels:
                    simulator.abort()
                self._switch_off()
            case "DATA:GET":
                first, count = map(int, numbers(arguments[1:], (0, 65535), (1, 2048)))
                return ";".join(self._pulser(arguments).rows[first : first + count])
            case _ if name in SETTINGS:
                self._pulser(arguments).settings[name] = values = numbers(arguments[1:], *SETTINGS[name])
                if name == "OUTPUT:STATE" and not values[0]:
                    simulator.set_drive(f"pmu{arguments[0]}", None)
            case _:
                raise bad_command()
        return None

    def _initialise(self) -> None:
        self._pulsers = {"pmu1": Pulser(), "pmu2": Pulser()}
        self._burst = 1
        self._switch_off()
        for pulser in self.paths:
            self._switch_rpm(pulser, "pulse")

    def _switch_rpm(self, pulser: str, path: str) -> None:
        simulator = self._simulator
        if path == self.paths[pulser]:
            return
        leads = [pulser, *(lead for lead, passed in simulator.spec.rpm.items() if passed == pulser)]
        if any((BIAS if lead in ("high", "low") else lead) in simulator.drives for lead in leads):
            simulator.bench.moved(f"the RPM of {pulser} switched")
        self.paths[pulser] = path

    def _switch_off(self) -> None:
        for name in self._pulsers:
            self._simulator.set_drive(name, None)

    def _pulser(self, arguments: list[str]) -> Pulser:
        if not arguments or f"pmu{arguments[0]}" not in self._pulsers:
            raise bad_argument()
        return self._pulsers[f"pmu{arguments[0]}"]

    def _run(self) -> None:
        simulator = self._simulator
        pulsers = {
            name: pulser for name, pulser in self._pulsers.items() if pulser.settings["OUTPUT:STATE"][0]
        }
        wanted = {name: pulser.levels() for name, pulser in pulsers.items()}
        counts = {len(levels) for levels in wanted.values()} - {1}
        if not pulsers or len(counts) > 1:
            raise Rejected(-991, "Illegal setup error.")
        count = max(counts, default=1)
        wanted = {name: np.repeat(np.resize(levels, count), self._burst) for name, levels in wanted.items()}
        period, width = next(iter(pulsers.values())).settings["PULSE:TIMES"][:2]
        for name in pulsers:
            simulator.set_drive(name, Drive("voltage", 0.0, NO_LIMIT))
        solved = simulator.solve(
            {n: Drive("voltage", v, NO_LIMIT) for n, v in wanted.items()}, pulse_width=width
        )
        # Load-line compensation adds the drop across the 50 Ω, as far as the range allows.
        loaded, short = {}, False
        for name, pulser in pulsers.items():
            needed = wanted[name] + OHMS * np.nan_to_num(solved[name].amps)
            given = np.clip(
                needed if pulser.settings["LLEC:CONFIGURE"][0] else wanted[name], -pulser.reach, pulser.reach
            )
            loaded[name] = Drive("voltage", given, NO_LIMIT, OHMS)
            short |= bool(np.any(given != needed))
        if short and not simulator.bench.exact:
            solved = simulator.solve(loaded, pulse_width=width)
        for name, pulser in pulsers.items():
            volts = smu.read(simulator, solved[name], "V", LIKE_NPLC)
            amps = smu.read(simulator, solved[name], "I", LIKE_NPLC, pulser.settings["MEASURE:RANGE"][1])
            digits = simulator.digits(6)
            pulser.rows = [
                f"{v:.{digits}e},{smu.or_else(i, 9.9e37):.{digits}e},{k * period:.6e},0"
                for k, (v, i) in enumerate(zip(volts, amps, strict=True))
            ]
        seconds = count * self._burst * max(period, simulator.spec.point_seconds)
        simulator.start_run({}, seconds, deaf=False)
