"""The gate tied to the drain, as for a data sheet's threshold.

Each keeps its own source-measure unit, and the two force one voltage. So no cable moves, and the gate's
current stays out of the drain's. For a given current the voltage is searched for, from below.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from extraction.syntax.yamlfile import Refusal
from instruments.protocols import Source, Status
from station.measure.methods.bias import Bias
from station.measure.methods.dc import DcKeys, DcMethod, DcSweep
from station.measure.methods.hookup import Feed, Hookup
from station.measure.methods.request import Asked
from station.measure.methods.sweep import Instruments, Readings, Sweep, worst
from station.measure.schema.bench import Bench

HEADROOM = 1.25  # the drain's limit over the largest current that is sought
CLIMB = 0.5  # V; steps up until the current is passed
NEAR, NEAREST = 0.01, 2e-4  # V; a bracket to interpolate in, and one that no source could halve
USUAL_READINGS = 12  # for each point


class TiedKeys(DcKeys):
    tie: Literal["gd"] | None = None


@dataclass(frozen=True, kw_only=True)
class TiedMethod(DcMethod):
    KEYS = TiedKeys

    @classmethod
    def claims(cls, test: TiedKeys) -> bool:  # type: ignore[override]
        return bool(test.tie)

    @classmethod
    def check(cls, test: DcKeys) -> None:
        if sum(map(bool, (test.vg, test.vd, test.id))) != 1:
            remedy = "Give 'id' to find the voltage, or 'vd' to force it on both."
            raise Refusal("with the gate tied to the drain, one level says all", remedy=remedy, at=["tie"])
        searching = ["pulse", "settle", "hold", "measure", "vs"] if test.id else []
        test.require("a tied forced-current" if test.id else "a tied", cls.KEYS, unused=["freq", *searching])

    def implied(self, asked: Asked, ratings: Mapping[str, float]) -> Asked:
        columns = dict(asked.columns)
        if not (currents := columns.pop("id", None)):
            volts = columns.get("vd") or columns["vg"]
            return Asked(columns | {"vg": volts, "vd": volts}, asked.limits)
        amps = HEADROOM * max(map(abs, currents))
        highest = min(ratings["vgs_max"], ratings["vds_max"], ratings["power_max"] / max(amps, 1e-30))
        volts = [math.copysign(asked.limits.get("d", highest), current) for current in currents]
        return Asked(columns | {"vg": volts, "vd": volts, "currents": currents}, asked.limits | {"d": amps})

    @property
    def label(self) -> str:
        return "gate tied to drain"

    def point_seconds(self, bench: Bench, hookup: Hookup, bias: Bias) -> float:
        if not bias.currents:
            return super().point_seconds(bench, hookup, bias)
        return USUAL_READINGS * DcMethod.point_seconds(replace(self, stop=True), bench, hookup, bias)

    def sweep(self, rack: Instruments, hookup: Hookup, bias: Bias) -> Sweep:
        return (_Search if bias.currents else DcSweep)(self, rack, hookup, bias)


class _Trial(NamedTuple):
    """Magnitudes, in V and A."""

    volts: float
    amps: float
    status: Status = Status.GOOD


class _Search(DcSweep):
    def source(self, feed: Feed) -> Source:
        source = super().source(feed)
        if feed.terminals != "d" or self.method.ranging:
            return source
        # Currents far below the one that is sought need not be resolved, and would be slow to.
        return replace(source, lowest_range=min(map(abs, self.bias.currents)) / 10)

    def taken(self, most: float, hold: float) -> Iterator[Readings]:
        found = _Trial(0.0, 0.0)
        for row, current in enumerate(self.bias.currents):
            rising = current * self.bias.currents[max(row - 1, 0)] > 0 and abs(current) > found.amps
            found = self._find(row, found if rising and not found.status else _Trial(0.0, 0.0))
            volts = math.copysign(found.volts, current) + 0.0
            levels = {"vg": volts, "vd": volts, "vb": self.bias.levels["b"][row], "id": current}
            yield Readings({name: [level] for name, level in levels.items()}, [str(found.status)])

    def _find(self, row: int, low: _Trial) -> _Trial:
        """Where the drain carries the row's current. `compliance` means that the voltage limit came first."""
        sought, ceiling = abs(self.bias.currents[row]), abs(self.bias.levels["d"][row])
        if not sought:
            return low
        while (high := self._try(row, min(low.volts + CLIMB, ceiling))).amps < sought:
            if high.status or high.volts >= ceiling:
                return high._replace(status=high.status or Status.COMPLIANCE)
            low = high
        while high.volts - low.volts > (NEAREST if high.status else NEAR):
            middle = self._try(row, (low.volts + high.volts) / 2)
            low, high = (middle, high) if middle.amps < sought else (low, middle)
        if high.status:
            return high
        # Near the threshold the current is nearly exponential.
        scale = math.log if low.amps > 0 else float
        share = (scale(sought) - scale(low.amps)) / (scale(high.amps) - scale(low.amps))
        return _Trial(low.volts + share * (high.volts - low.volts), sought, low.status)

    def _try(self, row: int, volts: float) -> _Trial:
        sign = math.copysign(1.0, self.bias.currents[row])
        levels = {feed.port: self.levels(feed)[row] for feed in self.smus}
        self.rack.move(levels | {self.hookup.port(terminal): sign * volts for terminal in "gd"})
        gate, drain = (
            smu.measure([channel], self.method.timing)[channel]
            for smu, channel in (self.ports["g"], self.ports["d"])
        )
        return _Trial(volts, sign * drain.current, worst([gate.status, drain.status]))
