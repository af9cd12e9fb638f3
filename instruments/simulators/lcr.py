"""Keysight E4980A and Agilent 4284A."""

import math
from collections.abc import Callable

import numpy as np

from instruments.protocols import BIAS
from instruments.simulators.base import Rejected
from instruments.simulators.bridge import Bridge
from instruments.simulators.circuit import Drive
from instruments.simulators.device import Array, ComplexArray
from instruments.simulators.scpi import ScpiSimulator, boolean, choice, command, real, whole

INTEGRATION = {"SHOR": "short", "MED": "medium", "LONG": "long"}
STANDARDS = {"OPEN": "open", "SHOR": "short"}
BIAS_AMPS = 0.1
LONG_CABLE = 2  # m; from here on the 4284A needs option 006

# What a measurement function can show, from the admittance and the angular frequency.
PARAMETERS: dict[str, Callable[[ComplexArray, Array], Array]] = {
    "CP": lambda y, omega: y.imag / omega,
    "CS": lambda y, omega: -1 / (omega * (1 / y).imag),
    "LP": lambda y, omega: -1 / (omega * y.imag),
    "LS": lambda y, omega: (1 / y).imag / omega,
    "D": lambda y, _: y.real / np.abs(y.imag),
    "Q": lambda y, _: np.abs(y.imag) / y.real,
    "G": lambda y, _: y.real,
    "B": lambda y, _: y.imag,
    "RP": lambda y, _: 1 / y.real,
    "RS": lambda y, _: (1 / y).real,
    "X": lambda y, _: (1 / y).imag,
    "Z": lambda y, _: 1 / np.abs(y),
    "Y": lambda y, _: np.abs(y),
    "ZTD": lambda y, _: -np.angle(y, deg=True),
    "ZTR": lambda y, _: -np.angle(y),
    "YTD": lambda y, _: np.angle(y, deg=True),
    "YTR": lambda y, _: np.angle(y),
}
FUNCTIONS = {
    **{first + second: (first, second) for first in ("CP", "LP") for second in ("D", "Q", "G", "RP")},
    **{first + second: (first, second) for first in ("CS", "LS") for second in ("D", "Q", "RS")},
    **{polar: (polar[0], polar) for polar in ("ZTD", "ZTR", "YTD", "YTR")},
    "RX": ("RS", "X"),
    "GB": ("G", "B"),
}


class LcrMeter(ScpiSimulator):
    IDENTITY = "Agilent Technologies,{model},0,simulated"

    def power_on(self) -> None:
        assert self.spec.meter
        self.limits = self.spec.meter
        self.has_bias_option = True
        self.has_cable_option = True
        self.bridge = Bridge(self)
        self.preset()
        self.continuous = True  # it measures from power-on, but not after *RST

    def preset(self) -> None:
        self.frequency, self.amplitude, self.bias, self.delay = 1e3, 1.0, 0.0, 0.0
        self.integration, self.averages = "medium", 1
        self.function, self.page, self.trigger_source = "CPD", "MEAS", "INT"
        self.continuous = False
        self.amplifier = self.spec.model != "4284A"
        self.corrections: set[str] = set()
        self.swept, self.points = "", [0.0]
        self.autorange = True
        self.bridge.cable = 0.0  # the worse case: the manuals were not found to say whether *RST keeps it
        self.result = ""
        self.admittances: ComplexArray = np.zeros(0, dtype=complex)  # behind the result

    @command("*OPT?")
    def options(self) -> str:
        cables = self.spec.model == "4284A" and self.has_cable_option
        return f"{'001' if self.has_bias_option else 0},0,{'006' if cables else 0},0,0"

    @command(":ABORt")
    def stop(self) -> None:
        """Taken on arrival."""

    @command(":FORMat[:DATA]")
    def set_format(self, form: str) -> None:
        choice(form, "ASCii")

    @command(":FUNCtion:IMPedance[:TYPE]")
    def set_function(self, function: str) -> None:
        self.function = choice(function, *FUNCTIONS)

    @command(":FUNCtion:IMPedance[:TYPE]?")
    def get_function(self) -> str:
        return self.function

    @command(":FUNCtion:IMPedance:RANGe:AUTO")
    def set_autorange(self, state: str) -> None:
        self.autorange = boolean(state)

    @command(":FUNCtion:IMPedance:RANGe:AUTO?")
    def get_autorange(self) -> int:
        return int(self.autorange)

    @command(":FREQuency[:CW]")
    def set_frequency(self, value: str) -> None:
        self.frequency = self._frequency(value)

    @command(":FREQuency[:CW]?")
    def get_frequency(self) -> float:
        return self.frequency

    @command(":VOLTage[:LEVel]")
    def set_amplitude(self, value: str) -> None:
        self.amplitude = real(value, *self.limits.amplitude)

    @command(":VOLTage[:LEVel]?")
    def get_amplitude(self) -> float:
        return self.amplitude

    @command(":APERture")
    def set_aperture(self, time: str, averages: str = "1") -> None:
        self.integration = INTEGRATION[choice(time, "SHORt", "MEDium", "LONG")]
        self.averages = whole(averages, 1, 128 if self.spec.model == "4284A" else 256)

    @command(":APERture?")
    def get_aperture(self) -> str:
        return (
            f"{next(word for word in INTEGRATION if INTEGRATION[word] == self.integration)},{self.averages}"
        )

    @command(":OUTPut:HPOWer")
    def set_amplifier(self, state: str) -> None:
        self.amplifier = boolean(state)

    @command(":BIAS:VOLTage[:LEVel]")
    def set_bias(self, value: str) -> None:
        self.bias = self._bias(value)
        if self.page == "MEAS":
            self.set_level(BIAS, self.bias)

    @command(":BIAS:VOLTage[:LEVel]?")
    def get_bias(self) -> float:
        return self.bias

    @command(":BIAS:STATe")
    def set_bias_state(self, state: str) -> None:
        self.set_drive(BIAS, Drive("voltage", self.bias, BIAS_AMPS) if boolean(state) else None)

    @command(":BIAS:STATe?")
    def get_bias_state(self) -> int:
        return int(BIAS in self.drives)

    @command(":DISPlay:PAGE")
    def set_page(self, page: str) -> None:
        self.page = choice(page, "MEASurement", "LIST")
        if self.page == "MEAS":
            self.set_level(BIAS, self.bias)

    @command(":LIST:MODE")
    def set_list_mode(self, mode: str) -> None:
        choice(mode, "SEQuence")

    @command(":LIST:<FREQuency|BIAS>[:VOLTage]")
    def set_list(self, swept: str, *values: str) -> None:
        if not 1 <= len(values) <= self.limits.max_points:
            raise Rejected(-108, "Parameter not allowed")
        self.swept, self.points = (
            swept,
            [(self._bias if swept == "BIAS" else self._frequency)(v) for v in values],
        )

    @command(":LIST:<FREQuency|BIAS>[:VOLTage]?")
    def get_list(self, swept: str) -> str:
        if swept != self.swept:
            raise Rejected(-230, "Data corrupt or stale")
        return ",".join(map(self.text, self.points))

    @command(":CORRection:LENGth")
    def set_cable(self, metres: str) -> None:
        cable = real(metres.upper().removesuffix("M").strip())
        if cable not in self.limits.cables:
            raise Rejected(-222, "Data out of range")
        if cable >= LONG_CABLE and self.spec.model == "4284A" and not self.has_cable_option:
            raise Rejected(-241, "Hardware missing")
        self.bridge.cable = cable

    @command(":CORRection:LENGth?")
    def get_cable(self) -> int:
        return round(self.bridge.cable)

    @command(":CORRection:<OPEN|SHORt>[:EXECute]")
    def correct(self, standard: str) -> None:
        self.bridge.store(STANDARDS[standard], self.frequency)
        self.spend(30)

    @command(":CORRection:<OPEN|SHORt>:STATe")
    def use_correction(self, standard: str, state: str) -> None:
        (self.corrections.add if boolean(state) else self.corrections.discard)(STANDARDS[standard])

    @command(":CORRection:<OPEN|SHORt>:STATe?")
    def uses_correction(self, standard: str) -> int:
        return int(STANDARDS[standard] in self.corrections)

    @command(":TRIGger:SOURce?")
    def get_trigger_source(self) -> str:
        return self.trigger_source

    @command(":TRIGger:SOURce")
    def set_trigger_source(self, source: str) -> None:
        self.trigger_source = choice(source, "INTernal", "EXTernal", "BUS", "HOLD")

    @command(":TRIGger:DELay")
    def set_delay(self, value: str) -> None:
        self.delay = real(value, 0, 60)

    @command(":INITiate:CONTinuous")
    def set_continuous(self, state: str) -> None:
        self.continuous = boolean(state)

    @command(":TRIGger[:IMMediate]")
    def trigger(self) -> None:
        if not self.continuous:
            raise Rejected(-211, "Trigger ignored")
        swept = self.swept if self.page == "LIST" else ""
        points = np.array(self.points if swept else [0.0])
        frequency = points if swept == "FREQ" else np.full(len(points), self.frequency)
        bias = points if swept == "BIAS" and BIAS in self.drives else None
        integration = self.limits.seconds[self.integration] * self.averages
        c, g = self.bridge.read(frequency, bias, self.corrections, self.amplitude, integration)
        omega = 2 * np.pi * frequency
        self.admittances = np.asarray(g + 1j * omega * c, dtype=complex)
        with np.errstate(divide="ignore", invalid="ignore"):
            pair = [PARAMETERS[name](self.admittances, omega) for name in FUNCTIONS[self.function]]
        if self.function == "CPG":
            pair = [c, g]  # to the last digit, which a replay needs
        self.result = ",".join(self._point(a, b) + ",+0" * bool(swept) for a, b in zip(*pair, strict=True))
        seconds = sum(
            self.delay + self.spec.admittance_seconds(f, self.integration, self.averages) for f in frequency
        )
        self.start_run({} if bias is None else {BIAS: bias}, seconds, aborted={BIAS: self.bias})

    @command(":FETCh[:IMPedance][:FORMatted]?")
    def fetch(self) -> str:
        if self.continuous and self.trigger_source == "INT":
            self.trigger()
        if not self.result:
            raise Rejected(-230, "Data corrupt or stale")
        return self.result

    @command(":FETCh:IMPedance:CORRected?")
    def fetch_impedance(self) -> str:
        """Resistance and reactance, whatever the function, and with no status."""
        if self.spec.model == "4284A":
            raise Rejected(-113, "Undefined header")
        self.fetch()
        with np.errstate(divide="ignore", invalid="ignore"):
            return ",".join(self._point(z.real, z.imag).rpartition(",")[0] for z in 1 / self.admittances)

    def _point(self, first: float, second: float) -> str:
        if not math.isfinite(first + second):
            return "+9.90000E+37,+9.90000E+37,+1"
        return f"{first:+.{self.digits(5)}E},{second:+.{self.digits(5)}E},+0"

    def _frequency(self, text: str) -> float:
        wanted = real(text, *self.limits.frequency)
        return wanted if self.bench.exact else self.limits.nearest(wanted)

    def _bias(self, text: str) -> float:
        bias = real(text, *self.limits.bias)
        if not (self.has_bias_option and self.amplifier) and bias not in (0, 1.5, 2):
            raise Rejected(-222, "Data out of range")
        return bias


SIMULATOR = LcrMeter
