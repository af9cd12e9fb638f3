"""Capacitance and conductance between two sets of terminals, by an impedance meter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

from pydantic import Field

from extraction.syntax.yamlfile import Refusal
from instruments.protocols import BIAS, Signal
from station.measure.methods.bias import TERMINAL_NAMES, Bias, biased
from station.measure.methods.hookup import BiasTee, Hookup, Unable, wired
from station.measure.methods.request import Asked, Method, Planned, Request, Standards
from station.measure.methods.sweep import Instruments, Readings, Sweep
from station.measure.schema.bench import GROUND, TEE_HIGH, TEE_LOW, Bench, PathRating, split_port
from station.measure.schema.fields import Letters, Positive, Several
from station.measure.schema.parts import TestKeys

USUAL_FREQUENCY = 1e5  # Hz
_CORRECTED = "the path that the meter is corrected for"


class AdmittanceKeys(TestKeys):
    high: Letters | None = None
    low: Several[Letters] | None = None
    amplitude: Positive = 0.03
    integration: Literal["short", "medium", "long"] = "medium"
    averages: int = Field(1, ge=1, le=100)


@dataclass(frozen=True, kw_only=True)
class AdmittanceMethod(Method):
    """The meter drives the terminals in `high`, and collects from those in `low`."""

    KEYS = AdmittanceKeys
    CARRIES_CHECKS = False

    high: str
    low: str
    signal: Signal

    @classmethod
    def claims(cls, test: AdmittanceKeys) -> bool:
        return bool(test.high)

    @classmethod
    def check(cls, test: AdmittanceKeys) -> None:
        test.require("an impedance", cls.KEYS, unused=["id"], needed=["low"])
        if any(set(low) & set(test.high or "") for low in test.low or ()):
            raise Refusal("a terminal is in both 'high' and 'low'", remedy="Put it in one.", at=["low"])

    @classmethod
    def variants(cls, test: AdmittanceKeys) -> list[Self]:
        signal = Signal(0, test.amplitude, test.integration, test.averages, test.delay or 0.0)
        return [cls(high=_in_order(test.high), low=_in_order(low), signal=signal) for low in test.low or ()]

    @classmethod
    def settable(cls, bench: Bench, key: str, levels: list[float]) -> list[float]:
        if key == "freq" and bench.cv and (meter := bench.spec(bench.cv.meter).meter):
            return [f if meter.frequency.refusal(f, "") else meter.nearest(f) for f in levels]
        return levels

    def implied(self, asked: Asked, ratings: Mapping[str, float]) -> Asked:
        columns = asked.columns
        usual = {"freq": [USUAL_FREQUENCY] * len(next(iter(columns.values())))}
        # The terminals on the meter's high lead are joined, so the bias of one is that of all.
        if given := [columns[f"v{terminal}"] for terminal in self.high if f"v{terminal}" in columns]:
            usual |= {f"v{terminal}": given[0] for terminal in self.high}
        return Asked(usual | columns, asked.limits)

    @property
    def label(self) -> str:
        return f"{self.high}/{self.low}"

    @property
    def joined(self) -> str:
        return self.high

    def hookups(self, bench: Bench, biases: tuple[Bias, ...]) -> Iterator[Hookup | Unable]:
        yield self._hookup(bench, biases, own_bias=True)
        if bench.cv and bench.cv.tees.high:
            yield self._hookup(bench, biases, own_bias=False)

    def _hookup(self, bench: Bench, biases: tuple[Bias, ...], *, own_bias: bool) -> Hookup | Unable:
        """Bias reaches the high lead from the meter or through a tee, and the low lead through a tee."""
        if not (cv := bench.cv):
            return Unable("the bench has no impedance meter ('cv')")
        live = biased(biases)
        leads = dict.fromkeys("gdsb", GROUND) | dict.fromkeys(self.low, f"{cv.meter}.low")
        sources: dict[str, str] = {}
        tees = []
        if own_bias:
            across = any(bias.levels["d"] != bias.levels["s"] for bias in biases)
            if "g" in live and across and set(self.high) & set("ds"):
                return Unable("the channel may conduct, so the bias must come through a tee ('cv.tees.high')")
            if not cv.own_bias and set(self.high) & set(live):
                return Unable("the meter gives no bias, so it must come through a tee ('cv.tees.high')")
            leads |= dict.fromkeys(self.high, f"{cv.meter}.high")
            sources |= dict.fromkeys(self.high, f"{cv.meter}.{BIAS}")
        low = "".join(terminal for terminal in self.low if terminal in live)
        sides = (TEE_HIGH, "" if own_bias else self.high, cv.tees.high), (TEE_LOW, low, cv.tees.low)
        for lead, terminals, port in sides:
            if terminals and not port:
                return Unable(f"the {TERMINAL_NAMES[terminals[0]]} needs bias through a tee ('cv.tees.low')")
            if terminals and port:
                leads |= dict.fromkeys(terminals, lead)
                sources |= dict.fromkeys(terminals, port)
                tees.append(BiasTee(port, f"{cv.meter}.{split_port(lead)[1]}", lead))
        for side in (self.high, low):
            if any(len({bias.levels[terminal] for terminal in side}) > 1 for bias in biases):
                return Unable(f"the terminals '{side}' share a lead of the meter, but not a bias")
        for terminal in live:
            if terminal not in sources:  # a source-measure unit is an AC ground
                port = bench.dc[0].ports[terminal] if bench.dc else GROUND
                if port == GROUND or port in sources.values():
                    return Unable(f"no source-measure unit is free to bias the {TERMINAL_NAMES[terminal]}")
                leads[terminal] = sources[terminal] = port
        return wired(
            bench, leads, sources, cv.tees if tees else PathRating(), reader=cv.meter, tees=tuple(tees)
        )

    def refusals(self, bench: Bench, hookup: Hookup, bias: Bias) -> Iterator[str]:
        meter = bench.spec(hookup.reader).meter
        assert meter
        whys = [meter.frequency_refusal(frequency) for frequency in sorted({*bias.frequencies}, reverse=True)]
        whys.append(meter.amplitude.refusal(self.signal.amplitude, "an amplitude", "V"))
        return (f"{hookup.reader}: {why}" for why in whys if why)

    def remarks(self, bench: Bench, hookup: Hookup, request: Request) -> Iterator[str]:
        meter = bench.spec(hookup.reader).meter
        if meter and meter.grid and request.swept == "freq":
            yield f"{hookup.reader} has only some frequencies; a range takes the nearest of them."

    def point_seconds(self, bench: Bench, hookup: Hookup, bias: Bias) -> float:
        spec, signal = bench.spec(hookup.reader), self.signal
        each = [
            spec.admittance_seconds(f, signal.integration, signal.averages) for f in set(bias.frequencies)
        ]
        return sum(each) / len(each) + signal.delay + spec.exchange_seconds

    def correction_seconds(self, bench: Bench) -> float:
        assert bench.cv
        meter = bench.spec(bench.cv.meter).meter
        assert meter
        return len(bench.cv.corrections) * meter.correction_seconds

    def prepared(self, curve: Planned, standards: Standards) -> Method:
        """A meter holds one correction. It is made again when a tee goes in or out of the leads."""
        hookup, rack = curve.hookup, standards.rack
        signal = self._first_signal(rack.bench, curve.request.biases[0])
        one_frequency = bool(rack.bench.spec(hookup.reader).channels)  # a mainframe's C-V unit
        path = hookup.tees, hookup.switched, one_frequency and signal.frequency
        if standards.known.pop(_CORRECTED, None) != path:
            for standard in signal.corrections:
                standards.place(curve, None if standard == "open" else standard)
                with standards.switched_on(curve):
                    rack.instruments[hookup.reader].prepare(replace(signal, corrections=()))
                    rack.instruments[hookup.reader].correct(standard)
        standards.known[_CORRECTED] = path
        return self

    def sweep(self, rack: Instruments, hookup: Hookup, bias: Bias) -> Sweep:
        return _AdmittanceSweep(self._first_signal(rack.bench, bias), rack, hookup, bias)

    @property
    def columns(self) -> dict[str, str | float]:
        return {"high": self.high, "low": self.low}

    def _first_signal(self, bench: Bench, bias: Bias) -> Signal:
        """The meter's settings at the start of a curve."""
        assert bench.cv
        corrections, cable = tuple(bench.cv.corrections), bench.cv.cable
        return replace(self.signal, frequency=bias.frequencies[0], corrections=corrections, cable=cable)


class _AdmittanceSweep(Sweep):
    def __init__(self, signal: Signal, rack: Instruments, hookup: Hookup, bias: Bias) -> None:
        super().__init__(rack, hookup, bias)
        self.signal, self.meter = signal, rack.instruments[hookup.reader]
        self.over_frequency = len(set(bias.frequencies)) > 1
        if not self.over_frequency:
            self.driven = [feed for feed in hookup.feeds if feed not in self.smus]  # the meter's own bias

    def switch_on(self) -> None:
        self.meter.prepare(self.signal)
        super().switch_on()

    def read(self, rows: slice, part: Readings) -> None:
        if self.over_frequency:
            taken = self.meter.sweep_frequency(self.bias.frequencies[rows])
        elif self.driven:
            taken = self.meter.sweep_bias(self.levels(self.driven[0])[rows])
        else:
            taken = [self.meter.admittance()]
        part.columns |= {"c": [point.c for point in taken], "g": [point.g for point in taken]}
        part.status = self.with_held([point.status for point in taken], self.smus)


def _in_order(letters: str | None) -> str:
    return "".join(terminal for terminal in "gdsb" if terminal in (letters or ""))
