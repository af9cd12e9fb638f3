"""Currents against voltages, steady or in pulses; or the drain voltage under a forced current."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

from extraction.syntax.yamlfile import Strict
from instruments.curves import Port, take_curve
from instruments.spec import LINE_PERIOD, Pulse, Timing
from station.measure.methods.bias import TERMINAL_NAMES, UP, Bias, biased
from station.measure.methods.hookup import Hookup, Unable, pulsed_ports, wired
from station.measure.methods.request import Method, Request
from station.measure.methods.sweep import Instruments, Readings, Sweep, worst
from station.measure.schema.bench import GROUND, Bench, split_port
from station.measure.schema.fields import Positive, Several
from station.measure.schema.parts import TestKeys
from station.text import quantity

READ_TOGETHER = ("keithley2600",)  # families whose channels integrate at the same time
# Families whose engine starts and ends at zero, by ramps of points.
FROM_ZERO = ("keithley2450", "keithley4200")


class PulseTimes(Strict):
    width: Positive
    period: Positive


class DcKeys(TestKeys):
    measure: Several[Literal["id", "ig", "ib", "is"]] | None = None
    nplc: Positive = 1.0
    pulse: PulseTimes | None = None


@dataclass(frozen=True, kw_only=True)
class DcMethod(Method):
    """`measure` are the terminals whose current is stored; `wanted` ones too, if the bench can read them."""

    KEYS = DcKeys

    measure: str = "d"
    wanted: str = ""

    @classmethod
    def claims(cls, test: DcKeys) -> bool:
        return True

    @classmethod
    def check(cls, test: DcKeys) -> None:
        if test.id:
            test.require("a forced-current", cls.KEYS, unused=["freq", "vd", "pulse"])
        else:
            test.require("a DC", cls.KEYS, unused=["freq"])

    @classmethod
    def variants(cls, test: DcKeys) -> list[Self]:
        return [
            cls(
                timing=Timing(test.nplc, test.delay),
                pulse=Pulse(test.pulse.width, test.pulse.period) if test.pulse else None,
                measure="".join(dict.fromkeys(current[1] for current in test.measure or ["id"])),
                wanted="" if test.measure else "b",
            )
        ]

    def hookups(self, bench: Bench, biases: tuple[Bias, ...]) -> Iterator[Hookup | Unable]:
        needed = (*biased(biases), *self.measure, *("d" if self.pulse else ""))
        for setup in bench.dc:
            sources = {terminal: port for terminal, port in setup.ports.items() if port != GROUND}
            if grounded := [TERMINAL_NAMES[terminal] for terminal in needed if terminal not in sources]:
                yield Unable(f"the {grounded[0]} is grounded, and needs a source-measure unit")
            else:
                yield wired(bench, setup.ports, sources, setup, direct=setup.direct)
        if not bench.dc:
            yield Unable("the bench has no 'dc' setup")

    def refusals(self, bench: Bench, hookup: Hookup, bias: Bias) -> Iterator[str]:
        for terminal in self.measure if self.pulse else "":
            if hookup.port(terminal) not in pulsed_ports(bench, hookup, self.pulse):
                name = TERMINAL_NAMES[terminal]
                yield f"the {name} is not pulsed, so its current cannot be read in the pulse"

    def remarks(self, bench: Bench, hookup: Hookup, request: Request) -> Iterator[str]:
        # As when a p-type device's biases were written with their true signs, and then mirrored.
        levels = request.biases[0].levels
        drive = [request.polarity * (d - s) for d, s in zip(levels["d"], levels["s"], strict=True)]
        if min(drive) < 0 and max(drive) <= 0 and not any(levels["s"]):
            yield "the drain is in reverse. Write biases as for an n-type device; 'type: p' mirrors them."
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
        readers = Counter(split_port(hookup.port(t))[0] for t in self.read_terminals(bench, hookup, bias))
        seconds = 0.0
        for name, channels in readers.items():
            spec = bench.spec(name)
            seconds += spec.sweep_seconds(1, self.timing, self.pulse)
            if not self.pulse and spec.family not in READ_TOGETHER:
                seconds += (channels - 1) * self.timing.nplc * LINE_PERIOD
            if len(readers) > 1:  # the computer steps and reads
                seconds += 4 * spec.exchange_seconds
        return seconds

    def sweeps_from_zero(self, bench: Bench, hookup: Hookup) -> bool:
        return not self.pulse and any(bench.spec(feed.port).family in FROM_ZERO for feed in hookup.feeds)

    def sweep(self, rack: Instruments, hookup: Hookup, bias: Bias) -> Sweep:
        return _DcSweep(self, rack, hookup, bias)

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


class _DcSweep(Sweep):
    def __init__(self, method: DcMethod, rack: Instruments, hookup: Hookup, bias: Bias) -> None:
        super().__init__(rack, hookup, bias, method.pulse)
        self.method = method
        driven = method.driven_terminals(rack.bench, hookup, bias)
        self.driven = [feed for feed in self.smus if feed.terminals in driven]

    def read(self, rows: slice, part: Readings) -> None:
        method = self.method
        ports = {feed.terminals: Port(*self.rack.at(feed.port)) for feed in self.smus}
        read = method.read_terminals(self.rack.bench, self.hookup, self.bias)
        levels = {ports[feed.terminals]: self.levels(feed)[rows] for feed in self.driven}
        taken = take_curve(levels, [ports[t] for t in read], method.timing, method.pulse)
        for terminal in (t for t in read if t in method.measure + method.wanted):
            if self.bias.is_forced(terminal):
                part.columns["vd"] = [reading.voltage for reading in taken[ports[terminal]]]
            else:
                part.columns[f"i{terminal}"] = [reading.current for reading in taken[ports[terminal]]]
        statuses = [
            worst([reading.status for reading in point]) for point in zip(*taken.values(), strict=True)
        ]
        unread = [feed for feed in self.smus if feed.terminals in "gd" and feed.terminals not in read]
        part.status = self.with_held(statuses, unread)
