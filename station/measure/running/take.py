"""Taking one curve: outputs on at zero, ramped to the first point, swept in parts, and brought down."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from instruments.curves import Port, take_curve
from instruments.protocols import Signal, Status, TwoPort
from instruments.spec import ROUNDING
from station.measure.hardware.rack import Rack
from station.measure.methods.hookup import Feed, Hookup, driven_terminals, pulsed_ports, read_terminals
from station.measure.methods.request import UP, Bias, Request
from station.measure.planning.duration import point_seconds, sweeps_from_zero
from station.measure.planning.limits import source_for

WORST_FIRST = (Status.OVERFLOW, Status.COMPLIANCE, Status.OSCILLATION)


@dataclass
class Readings:
    """Points by table column, with a status each. A two-port's are raw, in `two_ports`."""

    columns: dict[str, list[float]] = field(default_factory=dict)
    status: list[str] = field(default_factory=list)
    two_ports: list[TwoPort] = field(default_factory=list)

    def extend(self, more: "Readings") -> None:
        for name, values in more.columns.items():
            self.columns.setdefault(name, []).extend(values)
        self.status += more.status
        self.two_ports += more.two_ports


def signal_for(rack: Rack, request: Request) -> Signal:
    """The meter's settings at the start of a curve."""
    assert request.signal
    assert rack.bench.cv
    corrections = tuple(rack.bench.cv.corrections)
    return replace(request.signal, frequency=request.biases[0].frequencies[0], corrections=corrections)


def take(
    rack: Rack,
    request: Request,
    hookup: Hookup,
    bias: Bias,
    part_seconds: float = math.inf,
    report: Callable[[Readings], None] = lambda _: None,
) -> Readings:
    """The readings, with the outputs off again. After an exception the caller must power the rack down."""
    sweep = {"dc": _Direct, "admittance": _Admittance, "two_port": _TwoPort}[request.method](
        rack, request, hookup, bias
    )
    rack.supervisor.checkpoint()
    rack.energise(hookup, max(map(bias.volts, UP)))
    sweep.switch_on()
    readings = Readings()
    if sweeps_from_zero(rack.bench, request, hookup):
        part_seconds = math.inf
    for rows in sweep.parts(part_seconds / point_seconds(rack.bench, request, hookup)):
        part = sweep.take(rows)
        readings.extend(part)
        report(part)
    rack.power_down()
    return readings


def _worst(statuses: list[Status]) -> Status:
    return next((status for status in WORST_FIRST if status in statuses), Status.GOOD)


class _Sweep:
    """An instrument's engine steps the `driven` feeds; the others hold still during a part."""

    def __init__(self, rack: Rack, request: Request, hookup: Hookup, bias: Bias) -> None:
        self.rack, self.request, self.hookup, self.bias = rack, request, hookup, bias
        self.smus = [feed for feed in hookup.feeds if rack.bench.channel(feed.port)]
        self.pulsed = pulsed_ports(rack.bench, hookup) if request.pulse else []
        self.driven = self.choose_driven()

    def choose_driven(self) -> list[Feed]:
        return []

    def read(self, rows: slice, part: Readings) -> None:
        """Add the measured columns and the statuses to `part`."""
        raise NotImplementedError

    def levels(self, feed: Feed) -> tuple[float, ...]:
        return self.bias.levels[feed.terminals[-1]]

    def switch_on(self) -> None:
        for feed in self.smus:
            instrument, channel = self.rack.at(feed.port)
            pulse = self.request.pulse if feed.port in self.pulsed else None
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
        self.rack.supervisor.checkpoint()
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
        timing = replace(self.request.timing, nplc=0.1, delay=0.0)
        flags = [r.status for smu, names in channels.items() for r in smu.measure(names, timing).values()]
        return [str(_worst([status, *flags])) for status in statuses]


class _Direct(_Sweep):
    def choose_driven(self) -> list[Feed]:
        driven = driven_terminals(self.rack.bench, self.request, self.hookup, self.bias)
        return [feed for feed in self.smus if feed.terminals in driven]

    def read(self, rows: slice, part: Readings) -> None:
        request = self.request
        ports = {feed.terminals: Port(*self.rack.at(feed.port)) for feed in self.smus}
        read = read_terminals(self.rack.bench, request, self.hookup, self.bias)
        levels = {ports[feed.terminals]: self.levels(feed)[rows] for feed in self.driven}
        taken = take_curve(levels, [ports[t] for t in read], request.timing, request.pulse)
        for terminal in (t for t in read if t in request.measure + request.wanted):
            if self.bias.is_forced(terminal):
                part.columns["vd"] = [reading.voltage for reading in taken[ports[terminal]]]
            else:
                part.columns[f"i{terminal}"] = [reading.current for reading in taken[ports[terminal]]]
        statuses = [
            _worst([reading.status for reading in point]) for point in zip(*taken.values(), strict=True)
        ]
        unread = [feed for feed in self.smus if feed.terminals in "gd" and feed.terminals not in read]
        part.status = self.with_held(statuses, unread)


class _Admittance(_Sweep):
    def choose_driven(self) -> list[Feed]:
        from_meter = [feed for feed in self.hookup.feeds if feed not in self.smus]
        return from_meter if len(set(self.bias.frequencies)) == 1 else []

    def switch_on(self) -> None:
        self.rack.instruments[self.hookup.reader].prepare(signal_for(self.rack, self.request))
        super().switch_on()

    def read(self, rows: slice, part: Readings) -> None:
        meter = self.rack.instruments[self.hookup.reader]
        if len(set(self.bias.frequencies)) > 1:
            taken = meter.sweep_frequency(self.bias.frequencies[rows])
        elif self.driven:
            taken = meter.sweep_bias(self.levels(self.driven[0])[rows])
        else:
            taken = [meter.admittance()]
        part.columns |= {"c": [point.c for point in taken], "g": [point.g for point in taken]}
        part.status = self.with_held([point.status for point in taken], self.smus)


class _TwoPort(_Sweep):
    def read(self, rows: slice, part: Readings) -> None:
        settings, analyser = self.request.two_port, self.rack.instruments[self.hookup.reader]
        assert settings
        self.rack.clock.sleep(self.request.timing.delay)
        part.two_ports = analyser.s_parameters(
            self.bias.frequencies[rows], settings.power, settings.bandwidth
        )
        part.columns["s21_db"] = [20 * math.log10(abs(point.s21) or 1e-15) for point in part.two_ports]
        sound = (math.isfinite(abs(sum(point[1:]))) for point in part.two_ports)
        part.status = self.with_held([Status.GOOD if ok else Status.OVERFLOW for ok in sound], self.smus)
