"""Agilent E5062A and Keysight PNA, calibrated at the probes. Each knows only its own dialect."""

import numpy as np

from instruments.simulators.base import Rejected
from instruments.simulators.device import Array, ComplexArray
from instruments.simulators.scpi import ScpiSimulator, boolean, choice, command, quoted, real, whole

OHMS = 50.0
PARAMETERS = ("S11", "S12", "S21", "S22")


class NetworkAnalyser(ScpiSimulator):
    def power_on(self) -> None:
        assert self.spec.analyser
        self.limits, self.pna = self.spec.analyser, self.spec.model == "PNA"
        self.IDENTITY = f"Agilent Technologies,{'N5227B' if self.pna else 'E5062A'},0,simulated"
        self.ends_blocks = True  # with a terminator
        self.preset()
        self.calibrated = True

    def preset(self) -> None:
        self.calibrated = self.rf_on = self.binary = self.swapped = False
        self.start, self.stop = self.limits.frequency
        self.points, self.spacing = 201, "LIN"
        self.power, self.attenuation, self.bandwidth = 0.0, 0.0, 1e3
        self.trigger_source, self.continuous = "IMM", True
        self.traces, self.selected = {"1": "S11"}, "1"
        self.result: ComplexArray | None = None

    def _only(self, *, pna: bool) -> None:
        if pna != self.pna:
            raise Rejected(-113, "Undefined header")

    def _frequencies(self) -> Array:
        return (np.linspace if self.spacing == "LIN" else np.geomspace)(self.start, self.stop, self.points)

    def _values(self, values: Array) -> str | None:
        if not self.binary:
            return ",".join(map(self.text, values))
        content = values.astype("<f8" if self.swapped else ">f8").tobytes()
        block = f"#6{len(content):06d}".encode() + content
        self.replies.append((self.busy_until, block + b"\n" * self.ends_blocks))
        return None

    @command(":ABORt")
    def stop_sweep(self) -> None:
        """Taken on arrival."""

    @command(":OUTPut[:STATe]")
    def set_output(self, state: str) -> None:
        self.rf_on = boolean(state)

    @command(":OUTPut[:STATe]?")
    def get_output(self) -> int:
        return int(self.rf_on)

    @command(":FORMat[:DATA]")
    def set_format(self, form: str, bits: str = "") -> None:
        self.binary = choice(form, "ASCii", "REAL") == "REAL"
        if self.binary and bits != ("64" if self.pna else ""):
            raise Rejected(-224, "Illegal parameter value")

    @command(":FORMat:BORDer")
    def set_byte_order(self, order: str) -> None:
        self.swapped = choice(order, "NORMal", "SWAPped") == "SWAP"

    @command(":SENSe[1]:CORRection:STATe?")
    def get_correction(self) -> int:
        return int(self.calibrated)

    @command(":SENSe[1]:AVERage[:STATe]")
    def set_averaging(self, state: str) -> None:
        boolean(state)

    @command(":SENSe[1]:BANDwidth[:RESolution]")
    def set_bandwidth(self, value: str) -> None:
        self.bandwidth = real(value, *self.limits.bandwidth)

    @command(":SENSe[1]:SWEep:TYPE")
    def set_spacing(self, spacing: str) -> None:
        self.spacing = choice(spacing, "LINear", "LOGarithmic")

    @command(":SENSe[1]:SWEep:POINts")
    def set_points(self, count: str) -> None:
        self.points = whole(count, 2, self.limits.max_points)

    @command(":SENSe[1]:FREQuency:<STARt|STOP>")
    def set_end(self, end: str, text: str) -> None:
        value = real(text, *self.limits.frequency)
        self.start, self.stop = (
            (value, max(value, self.stop)) if end == "STAR" else (min(value, self.start), value)
        )

    @command(":SENSe[1]:<X|FREQuency>[:DATA]?")
    def get_frequencies(self, form: str) -> str | None:
        self._only(pna=form == "X")
        return self._values(self._frequencies())

    @command(":SOURce[1]:POWer[:LEVel]")
    def set_power(self, value: str) -> None:
        self.power = real(
            value, *(self.limits.power if self.pna else (-5 - self.attenuation, 10 - self.attenuation))
        )

    @command(":SOURce[1]:POWer[:LEVel]?")
    def get_power(self) -> float:
        return self.power

    @command(":SOURce[1]:POWer:ATTenuation")
    def set_attenuation(self, value: str) -> None:
        self.attenuation = real(value, 0, 40)

    @command(":SOURce[1]:POWer:ATTenuation?")
    def get_attenuation(self) -> float:
        return self.attenuation

    @command(":TRIGger[:SEQuence]:SOURce")
    def set_trigger_source(self, source: str) -> None:
        self.trigger_source = choice(source, *(("IMMediate", "MANual") if self.pna else ("INTernal", "BUS")))

    @command(":INITiate[1]:CONTinuous")
    def set_continuous(self, state: str) -> None:
        self.continuous = boolean(state)

    @command(":CALCulate[1]:PARameter:COUNt")
    def set_trace_count(self, count: str) -> None:
        self._only(pna=False)
        self.traces = {str(n): self.traces.get(str(n), "S11") for n in range(1, whole(count, 1, 4) + 1)}

    @command(":CALCulate[1]:PARameter#:DEFine")
    def define_trace(self, trace: str, parameter: str) -> None:
        self._only(pna=False)
        self.traces[self._trace(trace)] = choice(parameter, *PARAMETERS)

    @command(":CALCulate[1]:PARameter:DEFine:EXTended")
    def define_measurement(self, name: str, parameter: str) -> None:
        self._only(pna=True)
        if quoted(name) in self.traces:
            raise Rejected(110, "Duplicate measurement name")
        self.traces[quoted(name)] = choice(quoted(parameter), *PARAMETERS)

    @command(":CALCulate[1]:PARameter:CATalog:EXTended?")
    def get_measurements(self) -> str:
        self._only(pna=True)
        return '"' + ",".join(f"{name},{parameter}" for name, parameter in self.traces.items()) + '"'

    @command(":CALCulate[1]:PARameter[#]:SELect")
    def select(self, trace: str, name: str = "") -> None:
        self._only(pna=bool(name))
        self.selected = self._trace(quoted(name) if name else trace)

    def _trace(self, name: str) -> str:
        if name not in self.traces:
            raise Rejected(-224, "Illegal parameter value")
        return name

    @command(":INITiate[1][:IMMediate]")
    def initiate(self) -> None:
        self._only(pna=True)
        self._sweep(ready=not self.continuous and self.trigger_source == "IMM")

    @command(":TRIGger[:SEQuence]:SINGle")
    def trigger(self) -> None:
        self._only(pna=False)
        self._sweep(ready=self.continuous and self.trigger_source == "BUS")

    @command(":CALCulate[1]:DATA?", ":CALCulate[1][:SELected]:DATA:SDATa?")
    def get_data(self, form: str = "") -> str | None:
        self._only(pna=form == "SDATA")
        if self.result is None:
            raise Rejected(-230, "Data corrupt or stale")
        row, column = divmod(PARAMETERS.index(self.traces[self.selected]), 2)
        return self._values(np.ascontiguousarray(self.result[:, row, column]).view(float))

    def _sweep(self, *, ready: bool) -> None:
        if not ready:
            raise Rejected(-211, "Trigger ignored")
        frequency, circuit = self._frequencies(), self.bench.circuit()
        ports = [circuit.ac_pads(self.port(number)) for number in "12"]
        y = np.empty((self.points, 2, 2), dtype=complex)
        for driven, high in enumerate(ports):
            rest = [pad for pad in circuit.pads if pad not in high]
            y[:, driven, driven] = self.bench.admittance(high, rest, frequency, {})
            y[:, 1 - driven, driven] = -self.bench.admittance(high, ports[1 - driven], frequency, {})
        one = np.eye(2)
        s = np.linalg.solve(one + OHMS * y, one - OHMS * y) * self.rf_on
        sigma = np.full(s.shape, 1e-5 * np.sqrt(self.bandwidth / 1e3) * 10 ** ((-20 - self.power) / 20))
        self.result = s + self.noise(sigma) + 1j * self.noise(sigma)
        self.spend(self.spec.two_port_seconds(self.points, self.bandwidth))


SIMULATOR = NetworkAnalyser
