"""What every method's sweep does alike: outputs on at zero, ramps between the parts, and their statuses."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from instruments.clock import Clock
from instruments.protocols import Status
from instruments.spec import ROUNDING, Pulse, Timing
from station.measure.methods.bias import Bias
from station.measure.methods.hookup import Feed, Hookup, pulsed_ports, source_for
from station.measure.schema.bench import Bench

WORST_FIRST = (Status.OVERFLOW, Status.COMPLIANCE, Status.OSCILLATION)
GLANCE = Timing(nplc=0.1, delay=0.0)  # for a reading of which only the status counts


class Instruments(Protocol):
    """What a method sees of the `Rack`, which describes each member."""

    bench: Bench
    clock: Clock
    instruments: dict[str, Any]

    def at(self, port: str) -> tuple[Any, str]: ...

    def move(self, targets: Mapping[str, float], forced: str = "") -> None: ...

    def swept_to(self, levels: Mapping[str, float]) -> None: ...


@dataclass
class Readings:
    """Points by table column, with a status each. `raw` holds those that the method has yet to correct."""

    columns: dict[str, list[float]] = field(default_factory=dict)
    status: list[str] = field(default_factory=list)
    raw: list[Any] = field(default_factory=list)

    def extend(self, more: "Readings") -> None:
        for name, values in more.columns.items():
            self.columns.setdefault(name, []).extend(values)
        self.status += more.status
        self.raw += more.raw


def worst(statuses: list[Status]) -> Status:
    return next((status for status in WORST_FIRST if status in statuses), Status.GOOD)


class Sweep(ABC):
    """An instrument's engine steps the `driven` feeds; the others hold still during a part."""

    def __init__(self, rack: Instruments, hookup: Hookup, bias: Bias, pulse: Pulse | None = None) -> None:
        self.rack, self.hookup, self.bias, self.pulse = rack, hookup, bias, pulse
        self.smus = [feed for feed in hookup.feeds if rack.bench.channel(feed.port)]
        self.pulsed = pulsed_ports(rack.bench, hookup, pulse)
        self.driven: list[Feed] = []

    @abstractmethod
    def read(self, rows: slice, part: Readings) -> None:
        """Add the measured columns and the statuses to `part`."""

    def levels(self, feed: Feed) -> tuple[float, ...]:
        return self.bias.levels[feed.terminals[-1]]

    def switch_on(self) -> None:
        for feed in self.smus:
            instrument, channel = self.rack.at(feed.port)
            pulse = self.pulse if feed.port in self.pulsed else None
            instrument.enable(channel, source_for(feed, self.bias), pulse)

    def parts(self, most: float) -> Iterator[slice]:
        """Cut where a held level changes, where a step is too large to make unramped, and at a turn."""
        bias, step = self.bias, self.rack.bench.ramp.step * ROUNDING
        jumps = [
            (self.levels(feed), step if feed in self.driven else 0.0)
            for feed in self.hookup.feeds
            if feed.port not in self.pulsed and not (feed in self.driven and bias.is_forced(feed.terminals))
        ]
        points = list(zip(*bias.levels.values(), bias.frequencies or [0.0] * len(bias), strict=True))
        size = math.ceil(len(bias) / max(math.ceil(len(bias) / most), 1))
        start, seen = 0, {points[0]}
        for row in range(1, len(bias)):
            far = any(abs(levels[row] - levels[row - 1]) > largest for levels, largest in jumps)
            if far or points[row] in seen or row - start >= size:
                yield slice(start, row)
                start, seen = row, set()
            seen.add(points[row])
        yield slice(start, len(bias))

    def take(self, rows: slice) -> Readings:
        bias = self.bias
        steady = [feed for feed in self.hookup.feeds if feed.port not in self.pulsed]
        forced = self.hookup.port("d") if bias.forced else ""
        self.rack.move({feed.port: self.levels(feed)[rows.start] for feed in steady}, forced)
        part = Readings({"id" if bias.is_forced(t) else f"v{t}": list(bias.levels[t][rows]) for t in "gdsb"})
        if bias.frequencies:
            part.columns["freq"] = list(bias.frequencies[rows])
        self.read(rows, part)
        self.rack.swept_to({feed.port: self.levels(feed)[rows.stop - 1] for feed in steady})
        return part

    def with_held(self, statuses: list[Status], held: list[Feed]) -> list[str]:
        """A source that only holds a bias can be in compliance unnoticed, so it is read once in a part."""
        channels: dict[Any, list[str]] = {}
        for instrument, channel in (self.rack.at(feed.port) for feed in held):
            channels.setdefault(instrument, []).append(channel)
        flags = [r.status for smu, names in channels.items() for r in smu.measure(names, GLANCE).values()]
        return [str(worst([status, *flags])) for status in statuses]
