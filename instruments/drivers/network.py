"""Agilent E5062A and Keysight PNA: S-parameters on channel 1, under the calibration that is loaded."""

import math
import struct
from collections.abc import Sequence

from instruments.drivers.base import Driver, number
from instruments.drivers.biasing import is_linear, linear_runs
from instruments.errors import InstrumentError
from instruments.protocols import ON_GRID, TwoPort

PARAMETERS = ("S11", "S12", "S21", "S22")


class NetworkAnalyser(Driver):
    ABORT = (":ABOR",)

    def _start(self) -> None:
        self._pna = self.spec.model == "PNA"
        self._format = f":FORM:DATA REAL{',64' * self._pna};:FORM:BORD SWAP"
        self._frequency_query = ":SENS1:X?" if self._pna else ":SENS1:FREQ:DATA?"

    def calibrated(self) -> bool:
        with self._conversation():
            return self._flag(":SENS1:CORR:STAT?")

    def frequencies(self) -> tuple[float, ...]:
        assert self.spec.analyser
        with self._conversation():
            self._command(self._format)
            held = self._doubles(self._frequency_query)
        return _grid(held) if len(held) <= self.spec.analyser.max_points else ()

    def s_parameters(
        self, frequencies: Sequence[float], power: float = -20.0, bandwidth: float = 1e3
    ) -> list[TwoPort]:
        limits = self.spec.analyser
        assert limits
        for frequency in frequencies:
            self._refuse(limits.frequency.refusal(frequency, "a frequency", "Hz"))
        self._refuse(limits.power.refusal(power, "a power", "dBm"))
        self._refuse(limits.bandwidth.refusal(bandwidth, "an IF bandwidth", "Hz"))
        rising = sorted(set(map(float, frequencies)))
        logarithmic = 2 < len(rising) <= limits.max_points and is_linear([math.log(f) for f in rising])
        runs = [slice(None)] if logarithmic else linear_runs([rising], limits.max_points)
        taken: dict[float, TwoPort] = {}
        with self._conversation():
            calibrated = self._flag(":SENS1:CORR:STAT?")
            self._set_up(power, bandwidth)
            for rows in runs:
                self._set_frequencies(rising[rows], "LOG" if logarithmic else "LIN")
                if calibrated and not self._flag(":SENS1:CORR:STAT?"):
                    raise InstrumentError(
                        "these settings switched the calibration off",
                        where=self.name,
                        remedy="Calibrate over the frequencies of the recipe.",
                    )
                taken.update({point.frequency: point for point in self._sweep(rising[rows], bandwidth)})
        return [taken[frequency] for frequency in frequencies]

    def _reset(self) -> None:
        self._command("*CLS")  # *RST would drop the calibration

    def _off_commands(self) -> Sequence[str]:
        return (":OUTP OFF",)

    def _still_on(self) -> Sequence[str]:
        return ["the RF source"] if self._flag(":OUTP?") else []

    def _set_up(self, power: float, bandwidth: float) -> None:
        if self._pna:
            defined = self._match(":CALC1:PAR:CAT:EXT?", '"(.*)"')[1].split(",")
            missing = [name for name in PARAMETERS if f"ldmos_{name}" not in defined]
            self._command(
                *(f":CALC1:PAR:DEF:EXT 'ldmos_{name}','{name}'" for name in missing),
                ":TRIG:SOUR IMM;:INIT1:CONT OFF",
            )
        else:
            traces = (f":CALC1:PAR{n}:DEF {name}" for n, name in enumerate(PARAMETERS, 1))
            self._command(":CALC1:PAR:COUN 4", *traces, ":TRIG:SOUR BUS;:INIT1:CONT ON")
            # The source gives -5 to 10 dBm, less an attenuator that is an option.
            attenuation = max(10 * math.ceil((-5 - power) / 10), 0)
            if attenuation != self._number(":SOUR1:POW:ATT?"):
                self._command(f":SOUR1:POW:ATT {attenuation}")
        self._command(
            f"{self._format};:SENS1:AVER OFF;:SENS1:BAND {number(bandwidth)};:SOUR1:POW {number(power)}"
        )
        self._confirm("the power", self._number(":SOUR1:POW?"), power, resolution=0.05)
        self._command(":OUTP ON")

    def _set_frequencies(self, frequencies: list[float], spacing: str) -> None:
        count = max(len(frequencies), 2)  # a sweep has at least two points
        self._command(
            f":SENS1:SWE:TYPE {spacing};:SENS1:SWE:POIN {count}",
            f":SENS1:FREQ:STAR {number(frequencies[0])};:SENS1:FREQ:STOP {number(frequencies[-1])}",
        )
        held = self._doubles(self._frequency_query, count)
        for actual, wanted in zip(held, frequencies, strict=False):
            self._confirm("a frequency", actual, wanted)

    def _sweep(self, frequencies: list[float], bandwidth: float) -> list[TwoPort]:
        count = max(len(frequencies), 2)
        self._complete(
            ":INIT1:IMM" if self._pna else ":TRIG:SING", self.spec.two_port_seconds(count, bandwidth)
        )
        columns = []
        for n, name in enumerate(PARAMETERS, 1):
            self._command(f":CALC1:PAR:SEL 'ldmos_{name}'" if self._pna else f":CALC1:PAR{n}:SEL")
            parts = self._doubles(":CALC1:DATA? SDATA" if self._pna else ":CALC1:DATA:SDAT?", 2 * count)
            columns.append([complex(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)])
        return [TwoPort(*row) for row in zip(frequencies, *columns, strict=False)]

    def _doubles(self, query: str, count: int | None = None) -> tuple[float, ...]:
        self.write(query)
        block = self.link.read_block()
        count = len(block) // 8 if count is None else count
        if len(block) != 8 * count:
            raise self.link.bad_reply(f"{len(block)} bytes, not {8 * count}")
        return struct.unpack(f"<{count}d", block)


def _grid(held: Sequence[float]) -> tuple[float, ...]:
    """The even or logarithmic sweep that these are, but for rounding; or none."""
    if len(held) < 2 or not 0 < held[0] < held[-1]:
        return ()
    first, last, shares = held[0], held[-1], [k / (len(held) - 1) for k in range(len(held))]
    even = tuple(first + (last - first) * share for share in shares)
    logarithmic = tuple(first * (last / first) ** share for share in shares)
    for grid in (even, logarithmic):
        if all(math.isclose(one, other, rel_tol=ON_GRID) for one, other in zip(grid, held, strict=True)):
            return grid
    return ()


DRIVER = NetworkAnalyser
