"""Keysight B1500A and B1505A: the SMUs, and the C-V unit (B1520A) in whichever slot it is."""

import math

from instruments.drivers.base import number
from instruments.drivers.flex import NUMBER, FlexDriver
from instruments.drivers.impedance import ImpedanceDriver
from instruments.errors import InstrumentError
from instruments.protocols import BIAS, Admittance, Output, Signal, Standard, Status

FORMAT = "FMT 21,0"
INTERLOCK_OPEN = 1 << 3  # of the status byte
SAMPLES_PER_CYCLE, MOST_SAMPLES = 128, 1023  # of the fast converter
STANDARDS = {"open": 1, "short": 2}
AVERAGING = {"short": (0, 2), "medium": (2, 1), "long": (2, 10)}  # mode and count of ACT
UNBALANCED = 2 | 4  # of an item's status: the null loop, or a saturated amplifier
CORRECTION_SECONDS = 30


class B1500(ImpedanceDriver, FlexDriver):
    TERMINATOR = "\r\n"
    ERROR_QUERY = "ERRX?"
    SPOT = "T{letter} {channel},0"

    def _inspect(self) -> None:
        slots = self._match("UNT?", r"\w+,\w+(;\w+,\w+)*")[0].split(";")
        fitted = {str(slot): entry.partition(",")[0] for slot, entry in enumerate(slots, 1)}
        for slot, module in self.spec.channels.items():
            if fitted.get(slot, "")[:5] != module.module[:5]:  # the last letter is only a revision
                listing = ", ".join(f"{slot}: {name}" for slot, name in fitted.items() if name != "0")
                raise InstrumentError(
                    f"slot {slot} holds no {module.module}; the instrument has {listing}",
                    where=self.name,
                    remedy="List its modules in the bench file.",
                )
        self._cmu = next((slot for slot, name in fitted.items() if name.startswith("B1520")), "")
        self._command(FORMAT)

    def _reset(self) -> None:
        self._command("*RST", FORMAT)

    def _interlock_closed(self) -> bool | None:
        return not int(self._match("*STB?", r"\d+")[0]) & INTERLOCK_OPEN

    def _integrate(self, nplc: float) -> None:
        samples = math.ceil(nplc * SAMPLES_PER_CYCLE)
        whole = nplc == round(nplc) or samples > MOST_SAMPLES
        self._command(f"AIT 0,2,{math.ceil(nplc)}" if whole else f"AIT 0,1,{samples}")

    def _fetch(self) -> str:
        return str(self.read())

    # The C-V unit.

    def prepare(self, signal: Signal) -> None:
        if not self._cmu:
            self._refuse("it has no C-V unit")
        super().prepare(signal)

    def _found(self, channel: str) -> tuple[str, Output]:
        return (
            (BIAS, Output("voltage", self._signal_held()[0]))
            if channel == self._cmu
            else super()._found(channel)
        )

    def _set_level(self, channel: str, output: Output) -> None:
        if channel == BIAS:
            self._command(f"DCV {self._cmu},{number(output.level)}")
        else:
            super()._set_level(channel, output)

    def _signal_held(self) -> list[float]:
        """Bias, amplitude and frequency."""
        pattern = ";".join(f"{name} ?{self._cmu},{NUMBER}" for name in ("DCV", "ACV", "FC"))
        return [float(value) for value in self._match(f"*LRN? {self._cmu}", pattern).groups()]

    def _prepare(self, signal: Signal, *, switch_on: bool) -> None:
        cmu, (mode, count) = self._cmu, AVERAGING[signal.integration]
        self._command(
            *[f"CN {cmu}"] * switch_on,
            "IMP 100",  # parallel C and G
            "LMN 0",
            f"ACT {mode},{count * signal.averages:d}",
            f"FC {cmu},{number(signal.frequency)}",
            f"ACV {cmu},{number(signal.amplitude)}",
            *(f"CORRST {cmu},{code},{int(name in signal.corrections)}" for name, code in STANDARDS.items()),
        )
        _, amplitude, frequency = self._signal_held()
        self._confirm("the frequency", frequency, signal.frequency)
        self._confirm("the amplitude", amplitude, signal.amplitude, resolution=5e-4)

    def _correct(self, standard: Standard, signal: Signal) -> None:
        if self._match(f"CORR? {self._cmu},{STANDARDS[standard]}", r"\d", CORRECTION_SECONDS)[0] != "0":
            raise InstrumentError(
                f"the {standard} correction failed", where=self.name, remedy="Check the probes."
            )

    def _admittance(self, signal: Signal) -> Admittance:
        self._pause(signal.delay)
        reply = self._ask(f"TC {self._cmu},0", self._reading_seconds(signal.frequency, signal))
        return _admittances(self._items(reply, self._columns(), 1))[0]

    def _sweep_bias(self, levels: list[float], signal: Signal) -> list[Admittance]:
        taken = []
        for rows in self._runs([levels], self._reading_seconds(signal.frequency, signal)):
            part = levels[rows]
            self._command(
                f"WTDCV 0,{number(signal.delay)}",
                "WMDCV 1,2",
                f"WDCV {self._cmu},1,{number(part[0])},{number(part[-1])},{len(part)}",
                f"MM 18,{self._cmu}",
            )
            seconds = len(part) * self._reading_seconds(signal.frequency, signal)
            taken += _admittances(self._execute(self._columns(), len(part), seconds))
            self._step(BIAS, part[-1])
        return taken

    def _sweep_frequency(self, frequencies: list[float], signal: Signal) -> list[Admittance]:
        taken = []
        for frequency in frequencies:
            self._command(f"FC {self._cmu},{number(frequency)}")
            taken.append(self._admittance(signal))
        self._command(f"FC {self._cmu},{number(signal.frequency)}")
        return taken

    def _columns(self) -> list[tuple[str, str]]:
        return [(self._cmu, "C"), (self._cmu, "Y")]


def _admittances(items: list[tuple[int, float]]) -> list[Admittance]:
    return [
        Admittance(c, g, Status.OVERFLOW if flags & UNBALANCED or math.isnan(c + g) else Status.GOOD)
        for (flags, c), (_, g) in zip(items[::2], items[1::2], strict=True)
    ]


DRIVER = B1500
