"""The C-V unit (B1520A) of a simulated B1500 mainframe."""

from functools import partial

import numpy as np

from instruments.protocols import BIAS
from instruments.simulators.base import Rejected
from instruments.simulators.bridge import Bridge
from instruments.simulators.circuit import Drive
from instruments.simulators.device import Array
from instruments.simulators.flex import FlexSimulator, check
from instruments.spec import LINE_PERIOD

STANDARDS = {1: "open", 2: "short"}
FORMS = {1: 100, 2: 400}  # in which each standard's value is given: Cp and G, or Ls and Rs
CP_G, CP_D = 100, 101
AUTOMATIC, MANUAL = 0, 1  # phase compensation
BIAS_AMPS = 0.01
USUAL_MEGAHERTZ = (
    0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 1.2, 1.5, 2, 2.5, 2.7, 3, 3.2, 3.5, 3.7, 4, 4.2,
    4.5, 5,
)  # fmt: skip


class WithCvUnit(FlexSimulator):
    """`cmu` is its slot; with 0 there is none. A correction holds only within the listed frequencies."""

    cmu = 0

    def power_on(self) -> None:
        assert self.spec.meter
        self.limits = self.spec.meter
        self.bridge = Bridge(self)
        # These outlast a reset.
        self.listed: list[float] = []
        self.measured_standards: set[str] = set()
        self.values = dict.fromkeys(STANDARDS.values(), (0.0, 0.0))
        self.phase_result = 3  # not yet measured
        super().power_on()
        self.commands |= {
            "IMP": (self._set_pair, 1, 1),
            "LMN": (lambda state: check(state == 0), 1, 1),
            "ACT": (self._set_averaging, 2, 2),
            "FC": (partial(self._set_signal, "frequency"), 2, 2),
            "ACV": (partial(self._set_signal, "amplitude"), 2, 2),
            "DCV": (self._set_bias, 2, 2),
            "ADJ": (self._set_phase_mode, 2, 2),
            "ADJ?": (self._compensate_phase, 1, 2),
            "CLCORR": (self._clear_list, 2, 2),
            "CORRL": (self._add_to_list, 2, 2),
            "CORRL?": (self._count_list, 1, 1),
            "DCORR": (self._set_value, 5, 5),
            "CORR?": (self._correct, 2, 2),
            "CORRST": (self._use_correction, 3, 3),
            "TC": (self._spot_admittance, 2, 2),
            "WTDCV": (self.set_delay, 2, 5),
            "WMDCV": (self.set_ending, 1, 2),
            "WDCV": (self._set_bias_sweep, 5, 5),
        }

    def preset(self) -> None:
        super().preset()
        self._initialise()
        self.pair, self.phase_mode = CP_G, AUTOMATIC
        self.averaging = 0.005  # s
        self.corrections: set[str] = set()

    def channel(self, number: float, *, on: bool = False) -> str:
        if number != self.cmu or not number:
            return super().channel(number, on=on)
        if on and BIAS not in self.drives:
            raise Rejected(200, "Channel output switch must be ON.")
        return BIAS

    def slot(self, channel: str) -> int:
        return self.cmu if channel == BIAS else int(channel)

    def learn(self, kind: float) -> str:
        if kind != self.cmu or BIAS not in self.drives:
            return f"CL{self.cmu}" if kind and kind == self.cmu else super().learn(kind)
        held = {
            "DCV": self.drives[BIAS].level,
            "ACV": self.signal["amplitude"],
            "FC": self.signal["frequency"],
        }
        return ";".join(f"{name}{self.cmu},{value:.{self.digits(3)}f}" for name, value in held.items())

    def trigger(self) -> None:
        if self.mode != 18:
            check(BIAS not in (*self.swept, *self.measured))
            super().trigger()
            return
        check(list(self.swept) == self.measured == [BIAS] and BIAS in self.drives)
        levels = np.asarray(self.swept[BIAS].level)
        self.data = self._admittances(levels, [self.echo(BIAS, self.swept[BIAS])] * self.echoes)
        self.run_staircase(len(levels) * (self.delay + max(self._reading_seconds(), self.step_delay)))

    def _initialise(self) -> None:
        self.signal = {"frequency": 1e3, "amplitude": 0.0}
        self.set_level(BIAS, 0.0)

    def _require_cmu(self, number: float, *, on: bool = True) -> None:
        if self.channel(number, on=on) != BIAS:
            raise Rejected(322, "This command is not available for SMU.")

    def _set_pair(self, pair: float) -> None:
        check(pair in (CP_G, CP_D))
        self.pair = int(pair)

    def _set_averaging(self, mode: float, count: float) -> None:
        check(1 <= count <= {0: 1023, 2: 100}.get(int(mode), 0))
        self.averaging = count * (LINE_PERIOD if mode == 2 else 0.0025)

    def _set_signal(self, name: str, number: float, value: float) -> None:
        self._require_cmu(number)
        low, high = getattr(self.limits, name)
        check(low <= value <= high)
        self.signal[name] = value

    def _set_bias(self, number: float, volts: float) -> None:
        self._require_cmu(number)
        check(abs(volts) <= self.limits.bias.high)
        self.set_drive(BIAS, Drive("voltage", volts, BIAS_AMPS))

    def _set_bias_sweep(self, number: float, mode: float, start: float, stop: float, count: float) -> None:
        self._require_cmu(number, on=False)
        check(max(abs(start), abs(stop)) <= self.limits.bias.high)
        self.swept = {BIAS: Drive("voltage", self.steps(mode, start, stop, count), BIAS_AMPS)}

    # Phase compensation and corrections.

    def _set_phase_mode(self, number: float, mode: float) -> None:
        self._require_cmu(number, on=False)
        check(mode in (0, 1, 2))
        self.phase_mode = int(mode)
        self._initialise()

    def _compensate_phase(self, number: float, measure: float = 1) -> str:
        self._require_cmu(number, on=False)
        if measure:
            if self.phase_mode != MANUAL:
                raise Rejected(680, "CMU correction mode must be manual.")
            self.phase_result = int(self.bench.shorted)
            self.spend(30)
            self._initialise()
        return str(self.phase_result)

    def _drop_corrections(self, number: float) -> None:
        self._require_cmu(number, on=False)
        self.corrections.clear()
        self.measured_standards.clear()

    def _clear_list(self, number: float, mode: float) -> None:
        check(mode in (1, 2))
        self._drop_corrections(number)
        self.listed = [float(round(1e6 * megahertz)) for megahertz in USUAL_MEGAHERTZ if mode == 2]

    def _add_to_list(self, number: float, hertz: float) -> None:
        check(self.limits.frequency.low <= hertz <= self.limits.frequency.high)
        self._drop_corrections(number)
        self.listed.append(hertz)

    def _count_list(self, number: float) -> str:
        self._require_cmu(number, on=False)
        return str(len(self.listed))

    def _set_value(self, number: float, code: float, form: float, primary: float, secondary: float) -> None:
        if FORMS.get(int(code)) != form:
            raise Rejected(682, "Invalid standard is specified as CMU correction.")
        self._drop_corrections(number)
        self.values[STANDARDS[int(code)]] = primary, secondary

    def _correct(self, number: float, code: float) -> str:
        self._require_cmu(number)
        check(code in STANDARDS)
        if not self.signal["amplitude"]:
            raise Rejected(684, "AC Voltage is 0 mV.")
        self.bridge.store(STANDARDS[int(code)], self.signal["frequency"])
        self.measured_standards.add(STANDARDS[int(code)])
        self.spend(10)
        return "0"

    def _use_correction(self, number: float, code: float, state: float) -> None:
        self._require_cmu(number)
        check(code in STANDARDS and state in (0, 1))
        if state and STANDARDS[int(code)] not in self.measured_standards:
            raise Rejected(685, "CMU correction is not complete.")
        (self.corrections.add if state else self.corrections.discard)(STANDARDS[int(code)])

    # Readings.

    def _spot_admittance(self, number: float, ranging: float) -> str:
        self._require_cmu(number)
        self.spend(self._reading_seconds())
        return self._admittances(np.array([self.drives[BIAS].level]), [])

    def _reading_seconds(self) -> float:
        return self.averaging + 4 / self.signal["frequency"]

    def _admittances(self, bias: Array, more: list[list[str]]) -> str:
        check(self.signal["amplitude"] > 0)
        hertz, flags = self.signal["frequency"], [0] * len(bias)
        covered = bool(self.listed) and min(self.listed) <= hertz <= max(self.listed)
        corrections, omega = self.corrections if covered else set(), 2 * np.pi * hertz
        c, g = self.bridge.read(
            np.full(len(bias), hertz), bias, corrections, self.signal["amplitude"], self.averaging
        )
        # A standard reads as the value that it was said to have.
        if "open" in corrections:
            c, g = c + self.values["open"][0], g + self.values["open"][1]
        if "short" in corrections and any(self.values["short"]):
            (henries, ohms), seen = self.values["short"], g + 1j * omega * c
            seen = seen / (1 + seen * (ohms + 1j * omega * henries))
            c, g = seen.imag / omega, seen.real
        with np.errstate(divide="ignore", invalid="ignore"):
            kind, second = ("Y", g) if self.pair == CP_G else ("D", np.where(c, g / (omega * c), np.nan))
        columns = [self.items(BIAS, "C", c.tolist(), flags), self.items(BIAS, kind, second.tolist(), flags)]
        return ",".join(item for row in zip(*columns, *more, strict=True) for item in row)
