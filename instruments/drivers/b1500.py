"""Keysight B1500A and B1505A: the SMUs, and the C-V unit (B1520A) in whichever slot it is."""

import math
from dataclasses import replace

from instruments.catalogue.flex import CMU, SLOT_LIST, behind_scuu, listed_as, slot_list
from instruments.drivers.base import number
from instruments.drivers.flex import NUMBER, FlexDriver
from instruments.drivers.impedance import ImpedanceDriver
from instruments.errors import InstrumentError, InterlockOpen
from instruments.protocols import BIAS, Admittance, Output, Signal, Source, Standard, Status
from instruments.spec import Pulse, Timing

FORMAT = "FMT 21,0"
REFUSED_VOLTAGE = 1 << 3  # of the status byte: set when the interlock has refused one, until a reset
SAMPLES_PER_CYCLE, MOST_SAMPLES = 128, 1023  # of the fast converter
STANDARDS = {"open": 1, "short": 2}
AVERAGING = {"short": (0, 2), "medium": (2, 1), "long": (2, 10)}  # mode and count of ACT
UNBALANCED = 2 | 4  # of an item's status: the null loop, or a saturated amplifier
CORRECTION_SECONDS = 30
# The frequencies that CLCORR lists for the corrections.
USUAL_KILOHERTZ = (
    1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 1200, 1500, 2000, 2500, 2700, 3000, 3200, 3500, 3700, 4000,
    4200, 4500, 5000,
)  # fmt: skip
TO_SMUS, TO_CMU = "3", "4"  # the SCUU's paths
NOT_BOTH = "the SCUU gives its outputs to the C-V unit or to channels {} and {}, not to both"
ANOTHER_SMU = "Bias a C-V curve from the C-V unit itself, or from another SMU."


class B1500(ImpedanceDriver, FlexDriver):
    TERMINATOR = "\r\n"
    ERROR_QUERY = "ERRX?"
    KIN = r"\bB150[05-7]A\b"
    SPOT = "T{letter} {channel},{code}"

    def _start(self) -> None:
        super()._start()
        self._fitted: dict[str, str] = {}
        self._cmu = ""
        self._shared: tuple[str, ...] = ()  # the SMUs behind an SCUU
        self._refusal_known = False  # whether the status byte's bit is old news
        self._listed: list[float] | None = None  # the frequencies added for the corrections

    def _inspect(self) -> None:
        fitted = self._fitted = slot_list(self._match("UNT?", SLOT_LIST)[0])
        self._cmu = next((slot for slot, name in fitted.items() if name.startswith(CMU[:5])), "")
        self._shared = behind_scuu(fitted)
        found = {slot: listed_as(self.spec, name) for slot, name in fitted.items()}
        expected = {slot: channel.module for slot, channel in self.spec.channels.items()}
        for slot, name in (expected | dict(self.spec.meter_slots)).items():
            if not found.get(slot, "").startswith(name) and not self.surprises:
                listing = ", ".join(": ".join(entry) for entry in fitted.items()) or "no module"
                self._surprised(
                    f"slot {slot} holds no {name}; the instrument has {listing}",
                    "List its modules in the bench file; 'ldmos scan' drafts the list.",
                )
        if self.surprises:
            modules = {module.module: module for module in self.spec.modules}
            channels = {slot: modules[name] for slot, name in found.items() if name in modules}
            self._adopt(replace(self.spec, channels=channels, meter_slots={}))
        self._command(FORMAT)

    def _reset(self) -> None:
        self._command("*RST", FORMAT)
        self._refusal_known = False

    def _holds_bias(self, channel: str) -> bool:
        return channel == self._cmu or "B151" in self._fitted.get(channel, "")

    def _interlock_closed(self) -> bool | None:
        """It cannot be asked: an open one shows only when it refuses a voltage, or cuts one."""
        self._check("the last reading")
        known = self._refusal_known
        self._refusal_known = bool(int(self._match("*STB?", r"\+?\d+")[0]) & REFUSED_VOLTAGE)
        return False if self._refusal_known and not known else None

    def _check(self, doing: str) -> None:
        try:
            super()._check(doing)
        except InterlockOpen:
            self._refusal_known = True
            raise

    def _time(self, timing: Timing) -> None:
        nplc, samples = timing.nplc, math.ceil(timing.nplc * SAMPLES_PER_CYCLE)
        whole = nplc == round(nplc) or samples > MOST_SAMPLES
        self._command(
            f"AIT 0,2,{math.ceil(nplc)}" if whole else f"AIT 0,1,{samples}",
            f"WAT 2,{int(timing.delay != 0)}",  # times the wait that it finds by itself
        )

    def _fetch(self) -> str:
        return str(self.read())

    # The SCUU. Its path switches its three modules on, which CN cannot.

    def enable(self, channel: str, source: Source, pulse: Pulse | None = None) -> None:
        if channel in self._shared and BIAS in self._on():
            self._refuse(NOT_BOTH.format(*self._shared), ANOTHER_SMU)
        super().enable(channel, source, pulse)

    def _switch_on(self, channel: str) -> None:
        if channel in self._shared:
            self._choose_path(TO_SMUS, channel)
            self._command(f"DZ {channel}")
        else:
            super()._switch_on(channel)

    def _disable(self, channel: str) -> None:
        if channel not in self._shared:
            super()._disable(channel)
        elif channel in self._switched_on():
            # The two go off together, so one waits at 0 V while the other is in use.
            self._command(f"DZ {channel}")
            if not any(self._in_use(other) for other in self._shared if other != channel):
                self._command(f"CL {','.join(self._shared)}")
                for other in self._shared:
                    self._known().pop(other, None)

    def _in_use(self, channel: str) -> bool:
        output = self._known().get(channel)
        return output is not None and (channel in self._sources or bool(output.level))

    def _choose_path(self, path: str, channel: str) -> None:
        """So that `channel` is on, and reaches the device. A change resets both SMUs, limits and all."""
        if channel in self._switched_on() and self._path() == path:
            return
        for name, output in self._known().items():
            if output.level and name in (*self._shared, BIAS):
                self._refuse(f"channel {name} is live", "Ramp it to zero before the SCUU changes its path.")
        for name in self._shared:
            self._sources.pop(name, None)
        self._command(f"SSP {self._cmu},{path}")
        self._confirm("the SCUU's path", int(self._path()), int(path))
        if path == TO_SMUS:
            self._known().update(dict.fromkeys(self._shared, Output("voltage", 0.0)))

    def _path(self) -> str:
        return self._match("*LRN? 81", r"SSP ?\d+, ?(\d)")[1]

    # The C-V unit.

    def prepare(self, signal: Signal) -> None:
        if not self._cmu:
            self._refuse("it has no C-V unit")
        if any(channel in self._on() and self._in_use(channel) for channel in self._shared):
            self._refuse(NOT_BOTH.format(*self._shared), ANOTHER_SMU)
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
        if self._shared:
            self._choose_path(TO_CMU, cmu)
        self._command(
            *[f"CN {cmu}"] * (switch_on and not self._shared),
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
        self._list_frequencies(signal.frequency)
        if standard == "open":
            self._compensate_phase()
            self._prepare(replace(signal, corrections=()), switch_on=self._cmu not in self._switched_on())
        if self._match(f"CORR? {self._cmu},{STANDARDS[standard]}", r"\+?(\d)", CORRECTION_SECONDS)[1] != "0":
            raise InstrumentError(
                f"the {standard} correction failed", where=self.name, remedy="Check the probes."
            )
        if signal.corrections:
            self._prepare(signal, switch_on=False)

    def _list_frequencies(self, frequency: float) -> None:
        """A standard is measured at the listed frequencies only, and the list outlasts a reset.

        So do the standards' values. Setting either drops every correction, so it is done only if it must be.
        """
        cmu, added = self._cmu, [frequency] * (frequency / 1e3 not in USUAL_KILOHERTZ)
        count = len(USUAL_KILOHERTZ) + len(added)
        if added == self._listed and self._number(f"CORRL? {cmu}") == count:
            return
        self._listed = None
        self._command(
            f"CLCORR {cmu},2",
            *(f"CORRL {cmu},{number(hertz)}" for hertz in added),
            f"DCORR {cmu},1,100,0,0",  # an ideal open
            f"DCORR {cmu},2,400,0,0",  # and short
        )
        self._confirm("the number of frequencies to correct", self._number(f"CORRL? {cmu}"), count)
        self._listed = added

    def _compensate_phase(self) -> None:
        """Balance the bridge for the cables at hand, whose ends are open. It resets the test signal."""
        self._command(f"ADJ {self._cmu},1")
        if self._match(f"ADJ? {self._cmu},1", r"\+?(\d)", CORRECTION_SECONDS)[1] != "0":
            # The automatic mode may still balance, and flags each reading where it does not.
            self.link.note("!", "the phase compensation failed; going on with the automatic one")
            self._errors()
            self._command(f"ADJ {self._cmu},0")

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
