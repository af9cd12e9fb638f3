"""One period of a stress: a steady bias, with the currents watched. `planning/stress` lays them out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Self

from pydantic import BeforeValidator

from extraction.syntax.yamlfile import Refusal
from station.measure.methods.bias import Bias
from station.measure.methods.dc import DcKeys, DcMethod, DcSweep
from station.measure.methods.hookup import Hookup
from station.measure.methods.request import Asked, Request
from station.measure.methods.sweep import Instruments, Readings, Sweep
from station.measure.schema.bench import Bench
from station.measure.schema.fields import Several, Text, in_seconds
from station.measure.schema.parts import Levels, Range
from station.text import quantity

SAMPLES = 21  # of a period, if there is time for them
LOWEST_RANGE = 1e-6  # A, unless the test gives one; lower ranges could take longer to settle than a period


class StressKeys(DcKeys):
    stress: Annotated[Levels | None, BeforeValidator(in_seconds)] = None
    between: Several[Text] | None = None


@dataclass(frozen=True, kw_only=True)
class StressMethod(DcMethod):
    KEYS = StressKeys

    @classmethod
    def claims(cls, test: StressKeys) -> bool:  # type: ignore[override]
        return bool(test.stress or test.between)

    @classmethod
    def check(cls, test: DcKeys) -> None:
        unused = ["freq", "pulse", "settle", "hold", "delay", "sweep", *["vd"] * bool(test.id)]
        test.require("a stress", cls.KEYS, unused=unused, needed=["stress"])
        if not test.given:
            raise Refusal("a stress needs a bias", remedy="Give 'vg' or 'vd'; for a bake, 'vg: 0'.")
        for key, levels in test.given.items():
            if len(levels) > 1 or isinstance(levels[0], Range):
                remedy = "Give one level. For another, write another test, on a fresh device."
                raise Refusal("a stress holds one bias", remedy=remedy, at=[key])

    @classmethod
    def variants(cls, test: DcKeys) -> list[Self]:
        return [replace(dc, wanted=dc.wanted and "gb") for dc in super().variants(test)]

    def lowest_range(self, bias: Bias, terminal: str) -> float:
        if self.ranging or bias.is_forced(terminal):
            return super().lowest_range(bias, terminal)
        return min(LOWEST_RANGE, bias.limits[terminal])

    def implied(self, asked: Asked, ratings: Mapping[str, float]) -> Asked:
        return Asked({key: levels * SAMPLES for key, levels in asked.columns.items()}, asked.limits)

    def summary(self, request: Request) -> str:
        bias = request.biases[0]
        names = {t: ("id", "A") if bias.is_forced(t) else (f"v{t}", "V") for t in "gdsb" if bias.span(t)}
        held = [f"{name} {quantity(bias.levels[t][0], unit, 4)}" for t, (name, unit) in names.items()]
        return f"stress at {', '.join(held) or '0 V'}"

    def point_seconds(self, bench: Bench, hookup: Hookup, bias: Bias) -> float:
        return self.stress / SAMPLES

    def is_stepwise(self, bench: Bench, hookup: Hookup) -> bool:
        return True

    def sweep(self, rack: Instruments, hookup: Hookup, bias: Bias) -> Sweep:
        return _StressSweep(self, rack, hookup, bias)


class _StressSweep(DcSweep):
    def taken(self, most: float, hold: float) -> Iterator[Readings]:
        """`time` counts from when the bias stands. The last reading ends with the period."""
        clock, period = self.rack.clock, self.method.stress
        self.go_to(0)
        start, reading_seconds = clock.now(), 0.0
        for row in range(SAMPLES):
            wait = start + period * row / (SAMPLES - 1) - reading_seconds - clock.now()
            is_last = row == SAMPLES - 1
            if row and wait < -reading_seconds * is_last:  # there is no time for this one
                continue
            self.pause(wait)
            begun = clock.now()
            part = self.take(slice(row, row + 1))
            reading_seconds = clock.now() - begun
            part.columns["time"] = [clock.now() - start]
            yield part
