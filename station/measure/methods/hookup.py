"""How a bench is connected for a curve."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from extraction.data.vocabulary import listed
from instruments.protocols import Source
from instruments.spec import Pulse
from station.measure.methods.bias import TERMINAL_NAMES, UP, Bias
from station.measure.schema.bench import Bench, PathRating, split_port


class Unable(Exception):
    """The bench cannot take a curve; the text says why."""


class Feed(NamedTuple):
    """A DC source, and the terminals that it holds."""

    port: str
    terminals: str


class BiasTee(NamedTuple):
    dc: str
    ac: str
    out: str


@dataclass(frozen=True)
class Hookup:
    """The lead on each terminal, and the sources behind the leads in the order that they come up.

    `reader` is the impedance meter or network analyser. A `switched` hookup is made by the matrix, and any
    other by hand. `volts` and `amps` are what its path tolerates. The `kelvin` ports have sense leads.
    """

    leads: tuple[tuple[str, str], ...]
    feeds: tuple[Feed, ...]
    switched: bool
    volts: float
    amps: float
    reader: str = ""
    tees: tuple[BiasTee, ...] = ()
    kelvin: tuple[str, ...] = ()

    @property
    def cabling(self) -> str:
        """What the operator does. It is the same for all that the matrix can make."""
        return "Connect the probes to the matrix." if self.switched else f"Connect {self}."

    @property
    def instruments(self) -> list[str]:
        names = [*(split_port(feed.port)[0] for feed in self.feeds), self.reader]
        return list(dict.fromkeys(filter(None, names)))

    def port(self, terminal: str) -> str:
        """The source that holds a terminal, or nothing if it is grounded."""
        return next((feed.port for feed in self.feeds if terminal in feed.terminals), "")

    def __str__(self) -> str:
        worded = {tee.out: f"{tee.ac} through a bias tee fed by {tee.dc}" for tee in self.tees}
        worded |= {port: f"{port} with sense leads" for port in self.kelvin}
        joined: dict[str, list[str]] = {}
        for terminal, lead in self.leads:
            joined.setdefault(worded.get(lead, lead), []).append(TERMINAL_NAMES[terminal])
        return "; ".join(f"{listed(terminals)} to {lead}" for lead, terminals in joined.items())


def source_for(feed: Feed, bias: Bias) -> Source:
    """How the channel behind a feed is set up."""
    terminal = feed.terminals[-1]
    return Source(
        "current" if bias.is_forced(terminal) else "voltage", bias.span(terminal), bias.limits[terminal]
    )


def pulsed_ports(bench: Bench, hookup: Hookup, pulse: Pulse | None) -> list[str]:
    """The drain's port, and the gate's if the instrument pulses the two together."""
    if not pulse:
        return []
    drain, gate = hookup.port("d"), hookup.port("g")
    channel = bench.channel(drain)
    alike = gate and split_port(gate)[0] == split_port(drain)[0] and bench.channel(gate) == channel
    return [gate, drain] if alike and channel and channel.pulsed_together > 1 else [drain]


def wired(
    bench: Bench,
    leads: Mapping[str, str],
    sources: Mapping[str, str],
    path: PathRating,
    *,
    reader: str = "",
    tees: tuple[BiasTee, ...] = (),
    direct: bool = False,
    kelvin: tuple[str, ...] = (),
) -> Hookup:
    """The hookup with these `leads` and `sources` by terminal: through the matrix, if that can make it."""
    held: dict[str, str] = {}
    for terminal in UP:
        if terminal in sources:
            held[sources[terminal]] = held.pop(sources[terminal], "") + terminal
    volts, amps = path.max_volts or bench.max_volts, path.max_amps or bench.max_amps
    switched = False
    if bench.matrix and not direct and set(leads.values()) <= bench.matrix.inputs.keys():
        matrix = bench.spec(bench.matrix.switch).matrix
        assert matrix
        switched, volts, amps = True, min(volts, matrix.volts), min(amps, matrix.amps)
    feeds = tuple(Feed(port, terminals) for port, terminals in held.items())
    return Hookup(tuple((t, leads[t]) for t in "gdsb"), feeds, switched, volts, amps, reader, tees, kelvin)
