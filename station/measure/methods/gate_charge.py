"""Gate charge: a small forced current fills the gate over seconds, while gate and drain are followed.

The drain's source-measure unit is the clamped load of a data sheet's test circuit: it forces the load
current, with the supply as its voltage limit. The charge is the gate current times the time.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from extraction.syntax.yamlfile import Refusal
from instruments.protocols import Source, Status
from instruments.spec import Timing
from station.measure.methods.bias import TERMINAL_NAMES, Bias
from station.measure.methods.dc import DcKeys, DcMethod, DcSweep
from station.measure.methods.hookup import Feed, Hookup
from station.measure.methods.request import Asked, Request
from station.measure.methods.sweep import UNSETTLED, Instruments, Readings, Sweep
from station.measure.schema.bench import Bench
from station.measure.schema.fields import Positive
from station.measure.schema.parts import Levels
from station.text import quantity

POINTS = 150  # about; readings come as fast as they can, and are thinned to this
FEWEST_POINTS = 20
PATIENCE = 5  # times the expected charge, after which the gate is taken to leak
LEAK_SHARE = 0.05  # of the forced current; more of it lost, and the charge is not the device's
LEAK_POINTS = 10  # the gate is left to itself for as long as these took
LEAKY, TOO_FAST, NO_PLATEAU = "leaky", "too fast", "no plateau"  # statuses


class GateChargeKeys(DcKeys):
    ig: Levels | None = None
    qg: Positive | None = None


@dataclass(frozen=True, kw_only=True)
class GateChargeMethod(DcMethod):
    """`charge` (C) is about what the gate takes. The bias is the supply, with the load as its limit."""

    KEYS = GateChargeKeys

    charge: float = 0.0

    @classmethod
    def claims(cls, test: GateChargeKeys) -> bool:  # type: ignore[override]
        return bool(test.ig or test.qg)

    @classmethod
    def check(cls, test: DcKeys) -> None:
        unused = ["freq", "vs", "vb", "pulse", "range", "settle", "stop", "delay", "measure", "limits"]
        test.require("a gate-charge", cls.KEYS, unused=unused, needed=["ig", "qg", "vg", "vd", "id"])
        if test.swept != "vg" or len(test.vg or ()) != 2:
            remedy = (
                "Write where it starts and ends, as in vg: [0, 10]; beside another list, add 'sweep: vg'."
            )
            raise Refusal("the gate needs its two ends", remedy=remedy, at=["vg"])

    @classmethod
    def variants(cls, test: GateChargeKeys) -> list[Self]:  # type: ignore[override]
        return [cls(timing=Timing(test.nplc, 0.0), measure="gd", charge=test.qg or 0.0)]

    def implied(self, asked: Asked, ratings: Mapping[str, float]) -> Asked:
        (start, *_, end), load, supply, amps = (asked.columns[key] for key in ("vg", "id", "vd", "ig"))
        if not (start <= 0 < end and min(load[0], supply[0], amps[0]) > 0):
            remedy = "Start the gate at 0 V or below, and give the other values as positive numbers."
            raise Refusal("a gate-charge test turns the device on", remedy=remedy)
        gate = [start + (end - start) * k / (POINTS - 1) for k in range(POINTS)]
        columns = {"vg": gate, "vd": supply[:1] * POINTS, "currents": amps[:1] * POINTS}
        return Asked(columns, {"d": load[0], "g": max(amps[0], ratings["ig_max"])})

    def summary(self, request: Request) -> str:
        bias = request.biases[0]
        return f"gate charge to {quantity(bias.levels['g'][-1], 'V', 4)} by {quantity(bias.currents[0], 'A')}"

    def refusals(self, bench: Bench, hookup: Hookup, bias: Bias) -> Iterator[str]:
        for terminal, source in _sources(bias).items():
            channel = bench.channel(hookup.port(terminal))
            assert channel
            why = channel.refusal(source.quantity, source.span, source.limit)
            if source.span < channel.min_current_limit:
                why = (
                    f"the {channel.module} cannot force as little as {quantity(source.span, 'A')} accurately"
                )
            yield why and f"{hookup.port(terminal)} on the {TERMINAL_NAMES[terminal]}: {why}"
        gate, drain = (bench.spec(hookup.port(terminal)) for terminal in "gd")
        reading = sum(s.sweep_seconds(1, self.timing) + 4 * s.exchange_seconds for s in (gate, drain, gate))
        if (seconds := self.charge / abs(bias.currents[0])) < FEWEST_POINTS * reading:
            yield f"the gate would be full in {seconds:.2g} s, too soon to follow: lower 'ig' or 'nplc'"

    def remarks(self, bench: Bench, hookup: Hookup, request: Request) -> Iterator[str]:
        yield from ()

    def point_seconds(self, bench: Bench, hookup: Hookup, bias: Bias) -> float:
        return self.charge / abs(bias.currents[0]) / POINTS

    def is_stepwise(self, bench: Bench, hookup: Hookup) -> bool:
        return True

    def sweep(self, rack: Instruments, hookup: Hookup, bias: Bias) -> Sweep:
        return _Charging(self, rack, hookup, bias)


def _sources(bias: Bias) -> dict[str, Source]:
    return {
        "g": Source("current", abs(bias.currents[0]), bias.span("g")),
        "d": Source("current", bias.limits["d"], bias.span("d")),
    }


class _Sample(NamedTuple):
    """s on the bench's clock, and V with the signs of an n-type device. A `full` gate is at its limit."""

    time: float
    vg: float
    vd: float
    full: bool


class _Charging(DcSweep):
    def __init__(self, method: GateChargeMethod, rack: Instruments, hookup: Hookup, bias: Bias) -> None:
        super().__init__(method, rack, hookup, bias)
        self.current = bias.currents[0]
        self.sign = math.copysign(1.0, self.current)
        self.patience = PATIENCE * method.charge / abs(self.current)  # s

    def source(self, feed: Feed) -> Source:
        """The gate is held at 0 V at first, or the rising drain would pull it up."""
        return self._forcing(feed) if feed.terminals == "d" else super().source(feed)

    def taken(self, most: float, hold: float) -> Iterator[Readings]:
        drain, (smu, channel) = self.hookup.port("d"), self.ports["g"]
        start, end = (self.sign * self.bias.levels["g"][row] for row in (0, -1))
        self.rack.move({drain: self.sign * self.bias.limits["d"]}, drain)
        self.pause(hold)
        smu.enable(channel, self._forcing(next(feed for feed in self.smus if feed.terminals == "g")))
        if start:
            self._follow(-1, start)
        samples, arrived = self._follow(1, end)
        if not arrived:
            status = UNSETTLED
        elif len(samples) < FEWEST_POINTS:
            status = TOO_FAST
        elif not (samples[0].vd > 0.9 * self.bias.span("d") and samples[-1].vd < 0.5 * self.bias.span("d")):
            status = NO_PLATEAU
        else:
            status = LEAKY * self._leaks(samples[-LEAK_POINTS:])
        times = [sample.time - samples[0].time for sample in samples]
        columns = {
            "vg": [self.sign * sample.vg for sample in samples],
            "vd": [self.sign * sample.vd for sample in samples],
            "ig": [self.current] * len(samples),
            "time": times,
            "qg": [self.current * time + 0.0 for time in times],
        }
        statuses = [Status.OVERFLOW if math.isnan(s.vg + s.vd) else status for s in samples]
        yield Readings(columns, list(map(str, statuses)))

    def _forcing(self, feed: Feed) -> Source:
        return replace(_sources(self.bias)[feed.terminals], four_wire=super().source(feed).four_wire)

    def _follow(self, direction: int, end: float) -> tuple[list[_Sample], bool]:
        """Force the current one way until the gate is at `end`. Gives the samples, and if it arrived."""
        (smu, channel), clock = self.ports["g"], self.rack.clock
        smu.set_level(channel, direction * self.current)
        samples, begun, arrived = list[_Sample](), clock.now(), False
        while not arrived and clock.now() - begun < self.patience:
            self.rack.supervisor.checkpoint()
            sample = self._sample()
            # Once the gate is at its limit, the time no longer counts any charge.
            samples += [sample] * (not sample.full or not samples)
            arrived = direction * (sample.vg - end) >= 0 or (sample.full and direction * sample.vg > 0)
        smu.set_level(channel, 0.0)
        stride = max(round(len(samples) / POINTS), 1)
        return [*samples[:-1:stride], samples[-1]], arrived

    def _sample(self) -> _Sample:
        """The gate is read before and after the drain, so that both stand for one moment."""
        clock, begun = self.rack.clock, self.rack.clock.now()
        before, drain, after = (
            smu.measure([channel], self.method.timing)[channel]
            for smu, channel in (self.ports[terminal] for terminal in "gdg")
        )
        vg, full = (before.voltage + after.voltage) / 2, after.status == Status.COMPLIANCE
        return _Sample((begun + clock.now()) / 2, self.sign * vg, self.sign * drain.voltage, full)

    def _leaks(self, last: list[_Sample]) -> bool:
        """With no current forced, a gate that leaks sags; so does one whose source has an offset."""
        seconds = last[-1].time - last[0].time
        first = self._sample()
        self.pause(seconds)
        second = self._sample()
        drift = (second.vg - first.vg) / (second.time - first.time)
        return abs(drift) > LEAK_SHARE * (last[-1].vg - last[0].vg) / seconds
