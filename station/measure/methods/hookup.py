"""Choosing how a bench is connected for a curve, or saying why it cannot take that curve."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from instruments.protocols import BIAS
from station.measure.methods.request import TERMINAL_NAMES, UP, Bias, Request
from station.measure.schema.bench import GROUND, TEE_HIGH, TEE_LOW, Bench, DcSetup, PathRating, split_port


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
    other by hand. `volts` and `amps` are what its path tolerates.
    """

    leads: tuple[tuple[str, str], ...]
    feeds: tuple[Feed, ...]
    switched: bool
    volts: float
    amps: float
    reader: str = ""
    tees: tuple[BiasTee, ...] = ()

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
        teed = {tee.out: f"{tee.ac} through a bias tee fed by {tee.dc}" for tee in self.tees}
        joined: dict[str, list[str]] = {}
        for terminal, lead in self.leads:
            joined.setdefault(teed.get(lead, lead), []).append(TERMINAL_NAMES[terminal])
        return "; ".join(f"{_listed(terminals)} to {lead}" for lead, terminals in joined.items())


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def candidates(bench: Bench, request: Request) -> Iterator[Hookup | Unable]:
    """The ways in which the bench could be connected for a request, best first, or why there is none."""
    if request.method == "two_port":
        yield _two_port(bench, request)
    elif request.method == "admittance":
        yield _admittance(bench, request, own_bias=True)
        if bench.cv and bench.cv.tees.high:
            yield _admittance(bench, request, own_bias=False)
    else:
        yield from (_direct(bench, request, setup) for setup in bench.dc)
        if not bench.dc:
            yield Unable("the bench has no 'dc' setup")


def pulsed_ports(bench: Bench, hookup: Hookup) -> list[str]:
    """The drain's port, and the gate's if the instrument pulses the two together."""
    drain, gate = hookup.port("d"), hookup.port("g")
    channel = bench.channel(drain)
    alike = gate and split_port(gate)[0] == split_port(drain)[0] and bench.channel(gate) == channel
    return [gate, drain] if alike and channel and channel.pulsed_together > 1 else [drain]


def driven_terminals(bench: Bench, request: Request, hookup: Hookup, bias: Bias) -> str:
    """Those that an instrument's engine steps or pulses in a DC curve."""
    if request.pulse:
        return "".join(feed.terminals for feed in hookup.feeds if feed.port in pulsed_ports(bench, hookup))
    return "".join(terminal for terminal in UP if len(set(bias.levels[terminal])) > 1) or request.measure[0]


def read_terminals(bench: Bench, request: Request, hookup: Hookup, bias: Bias) -> list[str]:
    """Those that are read at each point of a DC curve.

    Compliance on gate or drain spoils a point too, so these are read if that takes no other instrument.
    """
    driven = driven_terminals(bench, request, hookup, bias)
    owners = {t: split_port(hookup.port(t))[0] for t in (driven if request.pulse else UP) if hookup.port(t)}
    stored = [terminal for terminal in owners if terminal in request.measure + request.wanted]
    busy = {owners[terminal] for terminal in (*stored, *driven)}
    return [t for t, owner in owners.items() if t in stored or (t in "gd" and owner in busy)]


def _biased(request: Request) -> list[str]:
    return [terminal for terminal in UP if any(bias.span(terminal) for bias in request.biases)]


def _hookup(
    bench: Bench,
    leads: Mapping[str, str],
    sources: Mapping[str, str],
    path: PathRating,
    *,
    reader: str = "",
    tees: tuple[BiasTee, ...] = (),
    direct: bool = False,
) -> Hookup:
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
    return Hookup(tuple((t, leads[t]) for t in "gdsb"), feeds, switched, volts, amps, reader, tees)


def _direct(bench: Bench, request: Request, setup: DcSetup) -> Hookup | Unable:
    sources = {terminal: port for terminal, port in setup.ports.items() if port != GROUND}
    for terminal in (*_biased(request), *request.measure, *("d" if request.pulse else "")):
        if terminal not in sources:
            return Unable(f"the {TERMINAL_NAMES[terminal]} is grounded, and needs a source-measure unit")
    return _hookup(bench, setup.ports, sources, setup, direct=setup.direct)


def _two_port(bench: Bench, request: Request) -> Hookup | Unable:
    if not (rf := bench.rf):
        return Unable("the bench has no network analyser ('rf')")
    if set(_biased(request)) & set("sb"):
        return Unable("a two-port has its source and bulk grounded")
    tees = BiasTee(rf.g, f"{rf.analyser}.1", "tee.1"), BiasTee(rf.d, f"{rf.analyser}.2", "tee.2")
    leads = {"g": "tee.1", "d": "tee.2", "s": GROUND, "b": GROUND}
    return _hookup(bench, leads, {"g": rf.g, "d": rf.d}, rf, reader=rf.analyser, tees=tees, direct=True)


def _admittance(bench: Bench, request: Request, *, own_bias: bool) -> Hookup | Unable:
    """Bias reaches the high lead from the meter or through a tee, and a biased low terminal through a tee."""
    if not (cv := bench.cv):
        return Unable("the bench has no impedance meter ('cv')")
    biased = _biased(request)
    leads = dict.fromkeys("gdsb", GROUND) | dict.fromkeys(request.low, f"{cv.meter}.low")
    sources: dict[str, str] = {}
    tees = []
    if own_bias:
        across = any(bias.levels["d"] != bias.levels["s"] for bias in request.biases)
        if "g" in biased and across and set(request.high) & set("ds"):
            return Unable("the channel may conduct, so the bias must come through a tee ('cv.tees.high')")
        if not cv.own_bias and set(request.high) & set(biased):
            return Unable("the meter gives no bias, so it must come through a tee ('cv.tees.high')")
        leads |= dict.fromkeys(request.high, f"{cv.meter}.high")
        sources |= dict.fromkeys(request.high, f"{cv.meter}.{BIAS}")
    low = "".join(terminal for terminal in request.low if terminal in biased)
    sides = (TEE_HIGH, "" if own_bias else request.high, cv.tees.high), (TEE_LOW, low, cv.tees.low)
    for lead, terminals, port in sides:
        if terminals and not port:
            return Unable(f"the {TERMINAL_NAMES[terminals[0]]} needs bias through a tee ('cv.tees.low')")
        if terminals and port:
            leads |= dict.fromkeys(terminals, lead)
            sources |= dict.fromkeys(terminals, port)
            tees.append(BiasTee(port, f"{cv.meter}.{split_port(lead)[1]}", lead))
    for side in (request.high, low):
        if any(len({bias.levels[terminal] for terminal in side}) > 1 for bias in request.biases):
            return Unable(f"the terminals '{side}' share a lead of the meter, but not a bias")
    for terminal in biased:
        if terminal not in sources:  # a source-measure unit is an AC ground
            port = bench.dc[0].ports[terminal] if bench.dc else GROUND
            if port == GROUND or port in sources.values():
                return Unable(f"no source-measure unit is free to bias the {TERMINAL_NAMES[terminal]}")
            leads[terminal] = sources[terminal] = port
    return _hookup(
        bench, leads, sources, cv.tees if tees else PathRating(), reader=cv.meter, tees=tuple(tees)
    )
