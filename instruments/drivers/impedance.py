"""The part of an impedance meter's driver that does not depend on the make."""

from collections.abc import Sequence

from instruments.drivers.biasing import BiasingDriver
from instruments.protocols import BIAS, Admittance, Output, Signal, Standard
from instruments.spec import Meter, Span


class ImpedanceDriver(BiasingDriver):
    def _start(self) -> None:
        super()._start()
        self._signal: Signal | None = None

    @property
    def _meter(self) -> Meter:
        assert self.spec.meter
        return self.spec.meter

    def check_bias(self, levels: Sequence[float]) -> None:
        for level in levels:
            self._refuse(self._bias_refusal(level))

    def prepare(self, signal: Signal) -> None:
        self._require_fit()
        self._refuse(self._meter.frequency_refusal(signal.frequency))
        self._refuse(self._meter.amplitude.refusal(signal.amplitude, "an amplitude", "V"))
        self._refuse(Span(1, 100).refusal(signal.averages, "an average", "readings"))
        self._refuse(Span(0, 60).refusal(signal.delay, "a delay", "s"))
        if signal.integration not in self._meter.seconds or not set(signal.corrections) <= {"open", "short"}:
            self._refuse("integration is short, medium or long, and a correction is open or short")
        if signal.cable is not None and signal.cable not in self._meter.cables:
            lengths = ", ".join(f"{metres:g}" for metres in self._meter.cables)
            self._refuse(
                f"the {self.spec.title} has no setting for a cable of {signal.cable:g} m",
                f"Use test leads of {lengths} m." if lengths else "Leave out the cable length.",
            )
        biased = BIAS in self._on()
        with self._conversation():
            self._signal = None
            self._prepare(signal, switch_on=not biased)
            self._signal = signal
            self._known().setdefault(BIAS, Output("voltage", 0.0))

    def correct(self, standard: Standard) -> None:
        signal = self._prepared()
        if standard not in ("open", "short"):
            self._refuse(f"a correction is open or short, not '{standard}'")
        if self._known()[BIAS].level:
            self._refuse("the bias is live", "Ramp it to zero before a correction.")
        with self._conversation():
            self._correct(standard, signal)

    def admittance(self) -> Admittance:
        signal = self._prepared()
        with self._conversation():
            return self._admittance(signal)

    def sweep_bias(self, levels: Sequence[float]) -> list[Admittance]:
        signal, levels = self._prepared(), [float(level) for level in levels]
        self.check_bias(levels)
        if not levels:
            return []
        with self._conversation():
            taken = self._sweep_bias(levels, signal)
            self._known()[BIAS] = Output("voltage", levels[-1])
            return taken

    def sweep_frequency(self, frequencies: Sequence[float]) -> list[Admittance]:
        signal, frequencies = self._prepared(), [float(frequency) for frequency in frequencies]
        for frequency in frequencies:
            self._refuse(self._meter.frequency_refusal(frequency))
        with self._conversation():
            self._signal = None  # an interrupted sweep leaves another frequency set
            taken = self._sweep_frequency(frequencies, signal)
            self._signal = signal
            return taken

    def _prepare(self, signal: Signal, *, switch_on: bool) -> None:
        raise NotImplementedError

    def _correct(self, standard: Standard, signal: Signal) -> None:
        raise NotImplementedError

    def _admittance(self, signal: Signal) -> Admittance:
        raise NotImplementedError

    def _sweep_bias(self, levels: list[float], signal: Signal) -> list[Admittance]:
        raise NotImplementedError

    def _sweep_frequency(self, frequencies: list[float], signal: Signal) -> list[Admittance]:
        raise NotImplementedError

    def _bias_refusal(self, level: float) -> str:
        return self._meter.bias.refusal(level, "a bias", "V")

    def _level_refusal(self, channel: str, level: float) -> str:
        return self._bias_refusal(level) if channel == BIAS else super()._level_refusal(channel, level)

    def _prepared(self) -> Signal:
        if BIAS not in self._on() or self._signal is None:
            self._refuse("the test signal has not been prepared")
        assert self._signal
        return self._signal

    def _reading_seconds(self, frequency: float, signal: Signal) -> float:
        return signal.delay + self.spec.admittance_seconds(frequency, signal.integration, signal.averages)
