"""The 4200A's C-V unit (4210-CVU or 4215-CVU).

It stays in its user mode, where a bias takes effect at once and stays: the computer steps, and the device
sees no other change. Nothing can be read back, so a bias that another program left on cannot be found.
"""

import math
from statistics import fmean

from instruments.catalogue.keithley4200 import CV_LEADS
from instruments.drivers.impedance import ImpedanceDriver
from instruments.drivers.keithley4200_kxci import CV_PATH, Kxci, short
from instruments.protocols import BIAS, Admittance, Signal, Standard, Status

SPEEDS = {"short": 0, "medium": 1, "long": 2}  # fast, normal and quiet
USUAL_CABLE = 1.5  # m; as in Keithley's examples
OVERFLOW = 1e20  # its marks for a missing reading start at 1e22


class CvUnit(ImpedanceDriver, Kxci):
    _bias: float | None = None  # as last set; None while it is off

    def prepare(self, signal: Signal) -> None:
        if not self._fitted.cvu:
            self._refuse("it has no C-V unit", "Name another meter under 'cv' in the bench file.")
        if self._bias and not self._corrections <= set(signal.corrections):
            self._refuse("the bias is live", "Ramp it to zero before dropping a correction.")
        self._require_free_rpms(*CV_LEADS)
        super().prepare(signal)

    def off(self) -> None:
        self._bias = None  # even if this fails: a later ramp from the old bias would switch the unit on again
        super().off()

    def _start(self) -> None:
        super()._start()
        self._cable: float | None = None
        self._corrections: set[Standard] = set()

    def _set_bias(self, level: float) -> None:
        self._command(f":CVU:DCV {short(level)}")
        self._bias = level

    def _prepare(self, signal: Signal, *, switch_on: bool) -> None:
        if switch_on:
            self._route(CV_LEADS, CV_PATH)
        if not self._bias:  # nothing but a reset takes a correction away
            self._bias = 0.0
            self._command(
                ":CVU:RESET",
                ":CVU:MODE 0",
                ":CVU:STANDBY 0",
                ":CVU:DCV:OFFSET 0",
                ":CVU:CONFIG:ACVHI 1",
                ":CVU:CONFIG:DCVHI 1",
                ":CVU:MODEL 2",  # parallel C and G
                ":CVU:ACZ:RANGE 0",
                ":CVU:OUTPUT 1",
            )
        self._corrections = set(signal.corrections)
        if signal.cable is not None:
            self._cable = signal.cable
        if self._cable is not None or signal.corrections:
            self._set_cable()
        self._command(
            f":CVU:SPEED {SPEEDS[signal.integration]}",
            f":CVU:ACV {short(signal.amplitude)}",
            f":CVU:CORRECT {int('open' in signal.corrections)},{int('short' in signal.corrections)},0",
        )
        self._set_frequency(signal.frequency)

    def _set_cable(self) -> float:
        """A compensation is made for a length, and the unit cannot say which one it is set to."""
        self._cable = USUAL_CABLE if self._cable is None else self._cable
        self._command(f":CVU:LENGTH {self._cable:.1f}")
        return self._cable

    def _set_frequency(self, frequency: float) -> None:
        self._command(f":CVU:FREQ {self._meter.nearest(frequency):.0f}")

    def _correct(self, standard: Standard, signal: Signal) -> None:
        command = f":CVU:CABLE:COMP:{standard.upper()} {self._set_cable():.1f}"
        self._complete(command, self._meter.correction_seconds)
        self._prepare(signal, switch_on=False)  # it has been through frequencies and levels of its own

    def _admittance(self, signal: Signal) -> Admittance:
        return self._read(signal.frequency, signal)

    def _read(self, frequency: float, signal: Signal) -> Admittance:
        self._pause(signal.delay)
        seconds = self.spec.admittance_seconds(frequency, signal.integration)
        pairs = [self._numbers(":CVU:MEASZ?", 2, seconds) for _ in range(signal.averages)]
        self._check(":CVU:MEASZ?")
        if not all(abs(value) < OVERFLOW for pair in pairs for value in pair):
            return Admittance(math.nan, math.nan, Status.OVERFLOW)
        return Admittance(fmean(c for c, _ in pairs), fmean(g for _, g in pairs))

    def _sweep_bias(self, levels: list[float], signal: Signal) -> list[Admittance]:
        taken = []
        for level in levels:
            self._step(BIAS, level)
            taken.append(self._admittance(signal))
        return taken

    def _sweep_frequency(self, frequencies: list[float], signal: Signal) -> list[Admittance]:
        taken = []
        for frequency in frequencies:
            self._set_frequency(frequency)
            taken.append(self._read(frequency, signal))
        self._set_frequency(signal.frequency)
        return taken
