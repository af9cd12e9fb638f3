"""Keysight E4980A and Agilent 4284A, which share their commands."""

import math
from collections.abc import Sequence

from instruments.drivers.base import listed, number
from instruments.drivers.biasing import chunks
from instruments.drivers.impedance import ImpedanceDriver
from instruments.errors import BadReply, InstrumentError, TimedOut
from instruments.protocols import BIAS, Admittance, Output, Signal, Standard, Status

APERTURES = {"short": "SHOR", "medium": "MED", "long": "LONG"}
CORRECTIONS = {"open": ":CORR:OPEN", "short": ":CORR:SHOR"}
CORRECTION_SECONDS = 90  # it goes through every preset frequency
PLAIN_BIASES = (0, 1.5, 2)  # V, without option 001


class LcrMeter(ImpedanceDriver):
    ABORT = (":ABOR",)
    KIN = "E4980|428[45]A"

    def _start(self) -> None:
        super()._start()
        self._options: str | None = None
        self._has_bias = False

    def _inspect(self) -> None:
        if self._options is not None:
            return
        try:
            self._options = self._match("*OPT?", r'["\w,+ ]+')[0]
        except (BadReply, TimedOut) as error:
            self._options = ""
            self._surprised(f"it does not tell its options: {error.why}", error.remedy)
            self._errors()
        self._has_bias = "001" in self._options

    def _reset(self) -> None:
        cable = self._number(":CORR:LENG?")
        self._command("*RST", f":CORR:LENG {number(cable)}")

    def _bias_refusal(self, level: float) -> str:
        if not self._has_bias and level not in PLAIN_BIASES:
            return f"a bias of {level:g} V needs option 001; without it there are only 0, 1.5 and 2 V"
        return super()._bias_refusal(level)

    def _off_commands(self) -> Sequence[str]:
        return (":BIAS:STAT OFF",)

    def _live(self) -> dict[str, Output]:
        if not self._flag(":BIAS:STAT?"):
            return {}
        level = self._number(":BIAS:VOLT?")
        self._has_bias |= level not in PLAIN_BIASES  # whatever it said of its options, so it can be ramped
        return {BIAS: Output("voltage", level)}

    def _set_level(self, channel: str, output: Output) -> None:
        level = output.level
        if not self._has_bias and level not in PLAIN_BIASES:
            level = 0.0  # only a ramp asks for this, and there is nothing in between
        # The level comes first: leaving the list page returns to it.
        self._command(f":BIAS:VOLT {number(level)};:DISP:PAGE MEAS")

    def _prepare(self, signal: Signal, *, switch_on: bool) -> None:
        if switch_on and self.spec.model == "4284A" and self._has_bias:
            self._command(":OUTP:HPOW ON")
        if signal.cable is not None:
            self._set_cable(signal.cable)
        self._command(
            ":FORM ASC;:DISP:PAGE MEAS;:TRIG:SOUR BUS;:INIT:CONT ON;:FUNC:IMP CPG;:FUNC:IMP:RANG:AUTO ON",
            f":FREQ {number(signal.frequency)};:VOLT {number(signal.amplitude)}",
            f":APER {APERTURES[signal.integration]},{signal.averages:d};:TRIG:DEL {number(signal.delay)}",
            ";".join(f"{root}:STAT {int(name in signal.corrections)}" for name, root in CORRECTIONS.items()),
        )
        self._confirm("the frequency", self._number(":FREQ?"), signal.frequency)
        self._confirm("the amplitude", self._number(":VOLT?"), signal.amplitude, resolution=5e-4)
        if switch_on:
            self._command(":BIAS:VOLT 0")
            self._confirm("the bias", self._number(":BIAS:VOLT?"), 0.0)
            self._command(":BIAS:STAT ON")

    def _set_cable(self, metres: float) -> None:
        """Before the corrections, which hold only for the length that they were measured with."""
        self._tell(f":CORR:LENG {number(metres)}")
        if errors := self._errors():
            option = self.spec.model == "4284A" and metres > 1
            raise InstrumentError(
                f"error {'; '.join(errors)}, on setting a cable length of {metres:g} m",
                where=self.name,
                remedy="A 4284A needs option 006 for 2 and 4 m: use leads of 1 m." if option else "",
            )
        self._confirm("the cable length", self._number(":CORR:LENG?"), metres)

    def _correct(self, standard: Standard, signal: Signal) -> None:
        self._complete(CORRECTIONS[standard], CORRECTION_SECONDS)

    def _admittance(self, signal: Signal) -> Admittance:
        return self._fetch(1, 3, self._reading_seconds(signal.frequency, signal))[0]

    def _sweep_bias(self, levels: list[float], signal: Signal) -> list[Admittance]:
        taken = []
        for rows in chunks(len(levels), self._meter.max_points):
            part = levels[rows]
            taken += self._list(
                "BIAS:VOLT", part, len(part) * self._reading_seconds(signal.frequency, signal)
            )
            self._step(BIAS, part[-1])
        return taken

    def _sweep_frequency(self, frequencies: list[float], signal: Signal) -> list[Admittance]:
        taken = []
        for rows in chunks(len(frequencies), self._meter.max_points):
            part = frequencies[rows]
            taken += self._list("FREQ", part, sum(self._reading_seconds(f, signal) for f in part))
        self._command(":DISP:PAGE MEAS")
        return taken

    def _list(self, setting: str, values: list[float], seconds: float) -> list[Admittance]:
        self._command(f":LIST:{setting} {listed(values)}", ":LIST:MODE SEQ;:DISP:PAGE LIST")
        return self._fetch(len(values), 4, seconds)

    def _fetch(self, count: int, width: int, seconds: float) -> list[Admittance]:
        self._complete(":TRIG:IMM", seconds)
        fields = self._numbers(":FETC?", count * width)
        # An overloaded source or a failed level control still comes with ordinary-looking numbers.
        return [
            Admittance(c, g, Status.OVERFLOW if flag or math.isnan(c + g) else Status.GOOD)
            for c, g, flag in zip(fields[::width], fields[1::width], fields[2::width], strict=True)
        ]


DRIVER = LcrMeter
