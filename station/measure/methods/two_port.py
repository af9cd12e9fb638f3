"""S-parameters from gate to drain, by a network analyser, de-embedded with an open and a short dummy.

NumPy and pandas load only with the first rows, since `ldmos check` needs neither.
"""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from extraction.syntax.yamlfile import Number, Refusal, Strict
from instruments.protocols import Status, TwoPort
from instruments.spec import Timing
from models.base.errors import InputError, LdmosError
from station.measure.methods.bias import Bias, biased
from station.measure.methods.hookup import BiasTee, Hookup, Unable, wired
from station.measure.methods.request import Method, Planned, Standards
from station.measure.methods.sweep import Instruments, Readings, Sweep
from station.measure.schema.bench import GROUND, Bench
from station.measure.schema.fields import Positive, Standard
from station.measure.schema.parts import TestKeys

if TYPE_CHECKING:
    from pandas import DataFrame

Dummies = Mapping[str, list[TwoPort]]  # by kind, in rising frequency


class TwoPortSettings(Strict):
    power: Number = -20.0
    bandwidth: Positive = 1e3
    dummies: list[Standard] = Field(default_factory=lambda: list[Standard](("open", "short")))

    @model_validator(mode="after")
    def _open_first(self) -> Self:
        if self.dummies not in ([], ["open"], ["open", "short"]):
            remedy = "Write [], [open] or [open, short]."
            raise Refusal("these dummies de-embed nothing", remedy=remedy, at=["dummies"])
        return self


class TwoPortKeys(TestKeys):
    two_port: TwoPortSettings | None = Field(None, examples=["{}"])


@dataclass(frozen=True, kw_only=True)
class TwoPortMethod(Method):
    """`element` is the `high` and `low` of the one that is wanted of the four, if only one is."""

    KEYS = TwoPortKeys

    settings: TwoPortSettings
    element: tuple[str, str] = ("", "")
    dummies: Dummies = field(default_factory=dict)

    @classmethod
    def claims(cls, test: TwoPortKeys) -> bool:
        return bool(test.two_port)

    @classmethod
    def check(cls, test: TwoPortKeys) -> None:
        test.require("an S-parameter", cls.KEYS, unused=["id"], needed=["freq"])

    @classmethod
    def variants(cls, test: TwoPortKeys) -> list[Self]:
        assert test.two_port
        return [cls(settings=test.two_port, timing=Timing(delay=test.delay))]

    def hookups(self, bench: Bench, biases: tuple[Bias, ...]) -> Iterator[Hookup | Unable]:
        if not (rf := bench.rf):
            yield Unable("the bench has no network analyser ('rf')")
        elif set(biased(biases)) & set("sb"):
            yield Unable("a two-port has its source and bulk grounded")
        else:
            tees = BiasTee(rf.g, f"{rf.analyser}.1", "tee.1"), BiasTee(rf.d, f"{rf.analyser}.2", "tee.2")
            leads = {"g": "tee.1", "d": "tee.2", "s": GROUND, "b": GROUND}
            yield wired(bench, leads, {"g": rf.g, "d": rf.d}, rf, reader=rf.analyser, tees=tees, direct=True)

    def refusals(self, bench: Bench, hookup: Hookup, bias: Bias) -> Iterator[str]:
        analyser = bench.spec(hookup.reader).analyser
        assert analyser
        whys = [analyser.frequency.refusal(f, "a frequency", "Hz") for f in reversed(_frequencies(bias))]
        whys.append(analyser.power.refusal(self.settings.power, "a power", "dBm"))
        whys.append(analyser.bandwidth.refusal(self.settings.bandwidth, "a bandwidth", "Hz"))
        return (f"{hookup.reader}: {why}" for why in whys if why)

    def point_seconds(self, bench: Bench, hookup: Hookup, bias: Bias) -> float:
        count = len(_frequencies(bias))
        sweep = bench.spec(hookup.reader).two_port_seconds(count, self.settings.bandwidth)
        return (sweep + self.timing.wait) / count

    def prepared(self, curve: Planned, standards: Standards) -> Method:
        if self.conditions(curve) not in standards.known:
            _measure_dummies(curve, standards)
        return replace(self, dummies=standards.known[self.conditions(curve)])

    def sweep(self, rack: Instruments, hookup: Hookup, bias: Bias) -> Sweep:
        return _TwoPortSweep(self, rack, hookup, bias)

    @property
    def columns(self) -> dict[str, str | float]:
        return dict(zip(("high", "low"), self.element, strict=True))

    def rows(self, curve: Planned, points: "DataFrame", readings: Readings) -> "DataFrame":
        """Four curves, labelled such as 12.y21."""
        import pandas as pd

        from station.formats.twoport import ELEMENTS

        parts = []
        for (high, low), (c, g) in self.admittances(curve, readings).items():
            row, column, _ = ELEMENTS[high, low]
            label = f"{curve.number}.y{row + 1}{column + 1}"
            parts.append(points.assign(curve=label, high=high, low=low, c=c, g=g))
        return pd.concat(parts, ignore_index=True)

    def raw_files(self, curve: Planned, readings: Readings) -> dict[str, str]:
        over_frequency = curve.request.swept == "freq"
        return {f"raw/{curve.number:05d}.s2p": touchstone(readings.raw)} if over_frequency else {}

    def admittances(self, curve: Planned, readings: Readings) -> dict[tuple[str, str], tuple[Any, Any]]:
        """`c` and `g` of the de-embedded two-port, for each pair of `high` and `low`."""
        import numpy as np

        from station.formats import twoport

        def matrices(points: list[TwoPort]) -> Any:
            return np.array([point[1:] for point in points], dtype=complex).reshape(-1, 2, 2)

        freq, s = np.array(readings.columns["freq"]), matrices(readings.raw)
        lost = ~np.isfinite(s).all(axis=(1, 2))
        s[lost] = 0
        asked = np.array(_frequencies(curve.request.biases[0]))
        known = {kind: twoport.Dummy(asked, matrices(points)) for kind, points in self.dummies.items()}
        try:
            if known:
                twoport.require_gate_first(s, str(curve))
                s = twoport.deembed(freq, s, known["open"], known.get("short"), str(curve))
        except InputError as error:  # the bench is at fault here, not a file
            raise LdmosError(error.why, where=error.where, remedy=error.remedy) from None
        found = twoport.admittances(freq, s).items()
        return {sides: (np.where(lost, np.nan, c), np.where(lost, np.nan, g)) for sides, (c, g) in found}

    def conditions(self, curve: Planned) -> Hashable:
        """The same for the curves that can share their dummies."""
        return curve.request.temp, _frequencies(curve.request.biases[0]), repr(self.settings)


class _TwoPortSweep(Sweep):
    def __init__(self, method: TwoPortMethod, rack: Instruments, hookup: Hookup, bias: Bias) -> None:
        super().__init__(rack, hookup, bias)
        self.method = method

    def read(self, rows: slice, part: Readings) -> None:
        settings, analyser = self.method.settings, self.rack.instruments[self.hookup.reader]
        self.rack.clock.sleep(self.method.timing.wait)
        part.raw = analyser.s_parameters(self.bias.frequencies[rows], settings.power, settings.bandwidth)
        sound = (math.isfinite(abs(sum(point[1:]))) for point in part.raw)
        part.status = self.with_held([Status.GOOD if ok else Status.OVERFLOW for ok in sound], self.smus)


def _measure_dummies(curve: Planned, standards: Standards) -> None:
    """One visit to each dummy serves all the two-ports at this temperature."""
    analyser = curve.hookup.reader
    if not standards.rack.instruments[analyser].calibrated():
        remedy = "Calibrate it to the probe tips, switch its correction on, and resume the run."
        raise LdmosError("the network analyser is not calibrated", where=analyser, remedy=remedy)
    wanted = {
        method.conditions(other): (other, method.settings.dummies)
        for other in reversed([*standards.planned()])
        if isinstance(method := other.request.method, TwoPortMethod)
        and other.request.temp == curve.request.temp
    }
    found: dict[Hashable, dict[str, list[TwoPort]]] = {
        key: {} for key in wanted if key not in standards.known
    }
    for kind in ("open", "short"):
        for conditions, dummies in found.items():
            other, kinds = wanted[conditions]
            if kind in kinds:
                standards.place(other, kind)
                dummies[kind] = standards.take(other, _frequencies(other.request.biases[0])).raw
                standards.keep(f"raw/{other.number:05d}-{kind}.s2p", touchstone(dummies[kind]))
    standards.known |= found


def _frequencies(bias: Bias) -> tuple[float, ...]:
    return tuple(sorted(set(bias.frequencies)))


def touchstone(points: Sequence[TwoPort]) -> str:
    """Raw S-parameters, kept beside the de-embedded rows."""
    lines = ["# Hz S RI R 50"]
    for point in points:
        parts = (f"{s.real:.9g} {s.imag:.9g}" for s in (point.s11, point.s21, point.s12, point.s22))
        lines.append(f"{point.frequency:.12g} {' '.join(parts)}")
    return "\n".join(lines) + "\n"
