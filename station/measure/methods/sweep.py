"""What every method's sweep does alike: outputs on at zero, ramps between the parts, and their statuses."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from instruments.clock import Clock, pause
from instruments.protocols import Source, Status
from instruments.spec import ROUNDING, Pulse, Timing
from station.measure.methods.bias import Bias
from station.measure.methods.hookup import Feed, Hookup, pulsed_ports, source_for
from station.measure.schema.bench import Bench

WORST_FIRST = (Status.OVERFLOW, Status.COMPLIANCE, Status.OSCILLATION)
GLANCE = Timing(nplc=0.1, delay=0.0)  # for a reading of which only the status counts
AT_A_LIMIT = (Status.COMPLIANCE, Status.OVERFLOW)
UNSETTLED = "unsettled"  # the status of a point that had not come to rest when the method gave up


class Checkpoints(Protocol):
    def checkpoint(self) -> None: ...


class Instruments(Protocol):
    """What a method sees of the `Rack`, which describes each member."""

    bench: Bench
    clock: Clock
    instruments: dict[str, Any]

    @property
    def supervisor(self) -> Checkpoints: ...

    def at(self, port: str) -> tuple[Any, str]: ...

    def move(self, targets: Mapping[str, float], forced: str = "") -> None: ...

    def swept_to(self, levels: Mapping[str, float]) -> None: ...


@dataclass
class Readings:
    """Points by table column, with a status each. `raw` holds those that the method has yet to correct.

    They are `cut_short` if the curve was stopped at compliance.
    """

    columns: dict[str, list[float]] = field(default_factory=dict)
    status: list[str] = field(default_factory=list)
    raw: list[Any] = field(default_factory=list)
    cut_short: bool = False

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

    def source(self, feed: Feed) -> Source:
        """A channel that has sense leads in one hookup must not sense remotely in another."""
        four_wire = feed.port in self.hookup.kelvin if self.rack.bench.states_sensing(feed.port) else None
        return replace(source_for(feed, self.bias), four_wire=four_wire)

    def switch_on(self) -> None:
        for feed in self.smus:
            instrument, channel = self.rack.at(feed.port)
            instrument.enable(channel, self.source(feed), self.pulse if feed.port in self.pulsed else None)

    def pause(self, seconds: float) -> None:
        """Wait with the outputs as they are. A stop gets through."""
        pause(self.rack.clock, seconds, self.rack.supervisor.checkpoint)

    def taken(self, most: float, hold: float) -> Iterator[Readings]:
        """The curve in parts of at most so many points, after `hold` seconds at its first."""
        self.go_to(0)
        self.pause(hold)
        for rows in self.parts(most):
            self.rack.supervisor.checkpoint()
            yield self.take(rows)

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

    def go_to(self, row: int) -> None:
        self.rack.move(self._steady_levels(row), self.hookup.port("d") if self.bias.forced else "")

    def take(self, rows: slice) -> Readings:
        bias = self.bias
        self.go_to(rows.start)
        part = Readings({"id" if bias.is_forced(t) else f"v{t}": list(bias.levels[t][rows]) for t in "gdsb"})
        if bias.frequencies:
            part.columns["freq"] = list(bias.frequencies[rows])
        self.read(rows, part)
        self.rack.swept_to(self._steady_levels(rows.stop - 1))
        return part

    def _steady_levels(self, row: int) -> dict[str, float]:
        return {
            feed.port: self.levels(feed)[row] for feed in self.hookup.feeds if feed.port not in self.pulsed
        }

    def with_held(self, statuses: list[Status], held: list[Feed]) -> list[str]:
        """A source that only holds a bias can be in compliance unnoticed, so it is read once in a part."""
        channels: dict[Any, list[str]] = {}
        for instrument, channel in (self.rack.at(feed.port) for feed in held):
            channels.setdefault(instrument, []).append(channel)
        flags = [r.status for smu, names in channels.items() for r in smu.measure(names, GLANCE).values()]
        return [str(worst([status, *flags])) for status in statuses]
