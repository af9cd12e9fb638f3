"""Currents against voltages, steady or in pulses; or the drain voltage under a forced current."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field

from extraction.syntax.yamlfile import Refusal, Strict
from instruments.curves import Port, take_curve
from instruments.protocols import Source
from instruments.spec import LINE_PERIOD, Channel, Pulse, Timing
from station.measure.methods.bias import TERMINAL_NAMES, UP, Bias, biased
from station.measure.methods.hookup import Feed, Hookup, Unable, pulsed_ports, wired
from station.measure.methods.request import Method, Request
from station.measure.methods.sweep import UNSETTLED, Instruments, Readings, Sweep, worst
from station.measure.schema.bench import GROUND, Bench, split_port
from station.measure.schema.fields import Positive, Several
from station.measure.schema.parts import TestKeys
from station.text import quantity

READ_TOGETHER = ("keithley2600",)  # families whose channels integrate at the same time
# Families whose engine starts and ends at zero, by ramps of points.
FROM_ZERO = ("keithley2450", "keithley4200")
STEP_EXCHANGES = 8  # for each instrument, where the computer steps and reads
SETTLING_WAITS = tuple(0.1 * 2**k for k in range(8))  # s; doubling, so that a slow creep shows too
# Changes that are noise: V; A; and shares of a channel's lowest limit, and of the lowest range allowed.
NOISE_VOLTS, NOISE_AMPS, NOISE_OF_LIMIT, NOISE_OF_RANGE = 1e-3, 1e-12, 2e-3, 1e-5
OFF_VOLTS = 1.0  # with less on the gate, the drain current is taken to need the lowest range
OFFSET_SHARE = 0.1  # of a level; a source's offset beyond this is worth a remark


class PulseTimes(Strict):
    width: Positive
    period: Positive


class Ranging(Strict):
    """Auto-ranging stops at the range that holds `lowest` (A). With None, the limit's range is fixed."""

    lowest: Positive | None


def _ranging(given: object) -> object:
    if isinstance(given, dict):
        return given
    if given not in ("auto", "fixed"):
        remedy = "Write auto; fixed, for the range of the limit; or the lowest range to use, as {lowest: 1n}."
        raise Refusal(f"{given!r} does not say how to choose the range", remedy=remedy)
    return {"lowest": None} if given == "fixed" else None


class DcKeys(TestKeys):
    measure: Several[Literal["id", "ig", "ib", "is"]] | None = None
    nplc: Positive = 1.0
    pulse: PulseTimes | None = None
    range: Annotated[Ranging | None, BeforeValidator(_ranging)] = None
    settle: Annotated[Positive, Field(lt=1)] | None = None


@dataclass(frozen=True, kw_only=True)
class DcMethod(Method):
    """`measure` are the terminals whose current is stored; `wanted` ones too, if the bench can read them.

    A point is read again until it changes by less than the share `settle`, if that is given.
    """

    KEYS = DcKeys

    measure: str = "d"
    wanted: str = ""
    ranging: Ranging | None = None
    settle: float = 0.0

    @classmethod
    def claims(cls, test: DcKeys) -> bool:
        return True

    @classmethod
    def check(cls, test: DcKeys) -> None:
        test.require(
            "a forced-current" if test.id else "a DC", cls.KEYS, unused=["freq", *["vd"] * bool(test.id)]
        )
        if test.pulse:
            test.require("a pulsed", cls.KEYS, unused=["range", "settle"])

    @classmethod
    def variants(cls, test: DcKeys) -> list[Self]:
        # Under a forced current the drain is always read, or its voltage would be unknown.
        currents = [*(test.measure or ["id"]), *["id"] * bool(test.id)]
        return [
            cls(
                timing=Timing(test.nplc, test.delay),
                pulse=Pulse(test.pulse.width, test.pulse.period) if test.pulse else None,
                measure="".join(dict.fromkeys(current[1] for current in currents)),
                wanted="" if test.measure else "b",
                ranging=test.range,
                settle=test.settle or 0.0,
            )
        ]

    def hookups(self, bench: Bench, biases: tuple[Bias, ...]) -> Iterator[Hookup | Unable]:
        needed = (*biased(biases), *self.measure, *("d" if self.pulse else ""))
        for setup in bench.dc:
            sources = {terminal: port for terminal, port in setup.ports.items() if port != GROUND}
            if grounded := [TERMINAL_NAMES[terminal] for terminal in needed if terminal not in sources]:
                yield Unable(f"the {grounded[0]} is grounded, and needs a source-measure unit")
            else:
                yield wired(
                    bench, setup.ports, sources, setup, direct=setup.direct, kelvin=setup.kelvin_ports
                )
        if not bench.dc:
            yield Unable("the bench has no 'dc' setup")

    def refusals(self, bench: Bench, hookup: Hookup, bias: Bias) -> Iterator[str]:
        for terminal in self.measure if self.pulse else "":
            if hookup.port(terminal) not in pulsed_ports(bench, hookup, self.pulse):
                name = TERMINAL_NAMES[terminal]
                yield f"the {name} is not pulsed, so its current cannot be read in the pulse"
        for terminal in self.measure if self.ranging else "":
            if (lowest := self.lowest_range(bias, terminal)) > bias.limits[terminal]:
                yield f"a lowest range of {lowest:g} A is above the limit of {bias.limits[terminal]:g} A"

    def remarks(self, bench: Bench, hookup: Hookup, request: Request) -> Iterator[str]:
        # As when a p-type device's biases were written with their true signs, and then mirrored.
        bias = request.biases[0]
        levels = bias.levels
        drive = [request.polarity * (d - s) for d, s in zip(levels["d"], levels["s"], strict=True)]
        diode = not any(levels["g"]) or bias.forced  # the third quadrant, on purpose
        if min(drive) < 0 and max(drive) <= 0 and not (any(levels["s"]) or diode):
            yield "the drain is in reverse. Write biases as for an n-type device; 'type: p' mirrors them."
        yield from _offset_remarks(bench, hookup.port("d"), bias)
        if not (self.pulse and request.ratings):
            return
        if self.pulse.width > (thermal := request.ratings["thermal_time"]) / 2:
            yield (
                f"a pulse of {quantity(self.pulse.width, 's')} is too long to outrun self-heating, whose"
                f" time constant is {quantity(thermal, 's')}. That takes a pulse unit, as in the 4200A."
            )
        if (channel := bench.channel(hookup.port("d"))) and not channel.has_compliance:
            yield f"the {channel.module} has no compliance; excess current is only flagged."

    def point_seconds(self, bench: Bench, hookup: Hookup, bias: Bias) -> float:
        read = self.read_terminals(bench, hookup, bias)
        readers = Counter(split_port(hookup.port(t))[0] for t in read)
        seconds = max(self._settling_seconds(bench.channel(hookup.port(t)), bias, t) for t in read or "d")
        for name, channels in readers.items():
            spec = bench.spec(name)
            seconds += spec.sweep_seconds(1, self.timing, self.pulse)
            if not self.pulse and spec.family not in READ_TOGETHER:
                seconds += (channels - 1) * self.timing.nplc * LINE_PERIOD
            if self.is_stepwise(bench, hookup):
                seconds += STEP_EXCHANGES * spec.exchange_seconds
            elif len(readers) > 1:  # the computer steps and reads
                seconds += 4 * spec.exchange_seconds
        return 2 * seconds + SETTLING_WAITS[0] if self.settle else seconds

    def _settling_seconds(self, channel: Channel | None, bias: Bias, terminal: str) -> float:
        """What an instrument waits by itself, on average over the points."""
        if not channel or self.timing.delay is not None or self.pulse or bias.is_forced(terminal):
            return 0.0
        drives = [abs(vg - vs) for vg, vs in zip(bias.levels["g"], bias.levels["s"], strict=True)]
        share = sum(drive < OFF_VOLTS for drive in drives) / len(drives) if terminal in "ds" else 1.0
        return share * channel.settling_seconds(self.lowest_range(bias, terminal))

    def is_stepwise(self, bench: Bench, hookup: Hookup) -> bool:
        """Whether each point is seen before the next is forced. A detour through zero would undo a hold."""
        return bool(self.stop or self.settle or (self.hold and self._has_detour(bench, hookup)))

    def sweeps_from_zero(self, bench: Bench, hookup: Hookup) -> bool:
        return self._has_detour(bench, hookup) and not self.is_stepwise(bench, hookup)

    def _has_detour(self, bench: Bench, hookup: Hookup) -> bool:
        return not self.pulse and any(bench.spec(feed.port).family in FROM_ZERO for feed in hookup.feeds)

    def lowest_range(self, bias: Bias, terminal: str) -> float:
        """For reading a terminal's current (A). One that is read only for its status needs no low range."""
        if bias.is_forced(terminal):
            return 0.0
        if terminal not in self.measure + self.wanted:
            return bias.limits[terminal]
        if not self.ranging:
            return 0.0
        return self.ranging.lowest or bias.limits[terminal]

    def sweep(self, rack: Instruments, hookup: Hookup, bias: Bias) -> Sweep:
        return DcSweep(self, rack, hookup, bias)

    @property
    def columns(self) -> dict[str, str | float]:
        return {"pulse_width": self.pulse.width} if self.pulse else {}

    def driven_terminals(self, bench: Bench, hookup: Hookup, bias: Bias) -> str:
        """Those that an instrument's engine steps or pulses."""
        if pulsed := pulsed_ports(bench, hookup, self.pulse):
            return "".join(feed.terminals for feed in hookup.feeds if feed.port in pulsed)
        return "".join(terminal for terminal in UP if len(set(bias.levels[terminal])) > 1) or self.measure[0]

    def read_terminals(self, bench: Bench, hookup: Hookup, bias: Bias) -> list[str]:
        """Those that are read at each point.

        Compliance on gate or drain spoils a point too, so these are read if that takes no other instrument.
        """
        driven = self.driven_terminals(bench, hookup, bias)
        owners = {t: split_port(hookup.port(t))[0] for t in (driven if self.pulse else UP) if hookup.port(t)}
        stored = [terminal for terminal in owners if terminal in self.measure + self.wanted]
        busy = {owners[terminal] for terminal in (*stored, *driven)}
        return [t for t, owner in owners.items() if t in stored or (t in "gd" and owner in busy)]


def _offset_remarks(bench: Bench, port: str, bias: Bias) -> Iterator[str]:
    """One source range serves a whole curve, so that the device sees no change of range."""
    channel, span = bench.channel(port), bias.span("d")
    least = min(filter(None, map(abs, bias.levels["d"])), default=span)
    if channel and not bias.forced and least < span and OFFSET_SHARE * least < channel.offset_volts(span):
        offset = quantity(channel.offset_volts(span), "V")
        yield (
            f"on the range for {quantity(span, 'V')}, {port} may be off by {offset}, which is much at"
            f" {quantity(least, 'V')}. Give the low points a test of their own."
        )


class DcSweep(Sweep):
    def __init__(self, method: DcMethod, rack: Instruments, hookup: Hookup, bias: Bias) -> None:
        super().__init__(rack, hookup, bias, method.pulse)
        self.method = method
        driven = method.driven_terminals(rack.bench, hookup, bias)
        self.driven = [feed for feed in self.smus if feed.terminals in driven]
        self.ports = {feed.terminals: Port(*rack.at(feed.port)) for feed in self.smus}

    def source(self, feed: Feed) -> Source:
        return replace(super().source(feed), lowest_range=self.method.lowest_range(self.bias, feed.terminals))

    def parts(self, most: float) -> Iterator[slice]:
        return super().parts(1 if self.method.is_stepwise(self.rack.bench, self.hookup) else most)

    def read(self, rows: slice, part: Readings) -> None:
        method = self.method
        if method.pulse and rows.start:  # an engine times only the pulses of one part
            self.pause(method.pulse.period)
        columns, part.status = self._read_once(rows)
        for wait in SETTLING_WAITS if method.settle else ():
            self.pause(wait)
            before, (columns, part.status) = columns, self._read_once(rows)
            if all(self._agree(name, before[name][0], columns[name][0]) for name in columns):
                break
        else:
            part.status = [status or UNSETTLED * bool(method.settle) for status in part.status]
        part.columns |= columns

    def _agree(self, name: str, before: float, now: float) -> bool:
        noise = NOISE_VOLTS
        if name != "vd" and (channel := self.rack.bench.channel(self.hookup.port(name[1]))):
            lowest = self.method.lowest_range(self.bias, name[1])
            noise = max(NOISE_AMPS, NOISE_OF_LIMIT * channel.min_current_limit, NOISE_OF_RANGE * lowest)
        return not abs(now - before) > self.method.settle * abs(now) + noise  # an overflow will not settle

    def _read_once(self, rows: slice) -> tuple[dict[str, list[float]], list[str]]:
        method, ports = self.method, self.ports
        read = method.read_terminals(self.rack.bench, self.hookup, self.bias)
        levels = {ports[feed.terminals]: self.levels(feed)[rows] for feed in self.driven}
        taken = take_curve(levels, [ports[t] for t in read], method.timing, method.pulse)
        columns = {}
        for terminal in (t for t in read if t in method.measure + method.wanted):
            if self.bias.is_forced(terminal):
                columns["vd"] = [reading.voltage for reading in taken[ports[terminal]]]
            else:
                columns[f"i{terminal}"] = [reading.current for reading in taken[ports[terminal]]]
        statuses = [
            worst([reading.status for reading in point]) for point in zip(*taken.values(), strict=True)
        ]
        unread = [feed for feed in self.smus if feed.terminals in "gd" and feed.terminals not in read]
        return columns, self.with_held(statuses, unread)
