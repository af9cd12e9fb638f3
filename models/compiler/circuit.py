"""What a model's author writes, and the node equations that follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from models.base.protocol import SIZES, TERMINALS, Parameter
from models.compiler.graph import Expr, exp, fingerprint, symbol, symbols_in, total, where

NODES = (*TERMINALS, "di", "rise")


class Names:
    """Parameters as attributes: `p.toxo`."""

    def __init__(self, find: Callable[[str], Expr]) -> None:
        self._find = find

    def __getattr__(self, name: str) -> Expr:
        return self._find(name)

    def __getitem__(self, name: str) -> Expr:
        return self._find(name)


@dataclass(frozen=True)
class Bias:
    """Node voltages (V) as for an n-type device, and temperatures (K). `di` is the inner drain."""

    g: Expr
    d: Expr
    s: Expr
    b: Expr
    di: Expr
    rise: Expr
    ambient: Expr


@dataclass(frozen=True)
class Branch:
    """A current (A) from node `plus` to node `minus`, or a charge (C) on `plus` with its image on `minus`."""

    name: str
    plus: str
    minus: str
    value: Expr


@dataclass(frozen=True)
class Circuit:
    """One n-type device. The currents must balance at `di` for a voltage between source and drain."""

    currents: Sequence[Branch]
    charges: Sequence[Branch]
    power: Expr  # W
    gth: Expr  # W/K
    cth: Expr  # J/K


@dataclass(frozen=True)
class Equations:
    """A model. Polarity (`type`) and the multiplier (`m`) are applied by the compiler.

    `scale` runs once per device: it gets the card and the sizes, and returns local parameters. `circuit`
    runs per point: it gets the local parameters, and any of the card's or the sizes under their own names.
    Each size that is used needs a parameter of its name, which is its default.
    """

    name: str
    parameters: Sequence[Parameter]
    scale: Callable[[Names], Mapping[str, Expr]]
    circuit: Callable[[Names, Bias], Circuit]


def leaving(branches: Sequence[Branch], *nodes: str) -> Expr:
    """The sum over the branches that leave a group of nodes. Those within the group cancel exactly."""
    out = total(b.value for b in branches if b.plus in nodes and b.minus not in nodes)
    return out - total(b.value for b in branches if b.minus in nodes and b.plus not in nodes)


class Traced:
    """A model's equations as a graph.

    Symbols are `card:NAME` and `size:NAME` in `locals`, and `local:NAME`, the `NODES`, `ambient` (K) and
    `pulse_width` (s) in everything else.
    """

    def __init__(self, equations: Equations) -> None:
        self._declared = {parameter.name for parameter in equations.parameters}
        self._scaled = equations.scale(Names(self._card))
        self.nodes = [symbol(name) for name in NODES]
        g, d, s, b, di, rise = self.nodes
        self.bias = Bias(g, d, s, b, di, rise, symbol("ambient"))
        self.circuit = circuit = equations.circuit(Names(self._local), self.bias)
        m = self._local("m")

        # During a pulse the device reaches only part of its steady temperature rise.
        width = symbol("pulse_width")
        elapsed = where(width > 0, width, 0) * circuit.gth / circuit.cth
        reached = where(width > 0, 1 - exp(-elapsed), 1)
        # What leaves each node, and what is stored on it, in the order of NODES.
        self.flows = [m * leaving(circuit.currents, name) for name in NODES[:-1]]
        self.flows.append(circuit.gth * rise - reached * circuit.power)
        self.stores = [m * leaving(circuit.charges, name) for name in NODES[:-1]]
        self.stores.append(circuit.cth * rise)
        # The drain current is taken on the channel's side of the inner drain, where a leakage of
        # femtoamperes is not the difference of two large voltages.
        self.currents = {f"i{name}": flow for name, flow in zip(TERMINALS, self.flows, strict=False)}
        self.currents["id"] = m * leaving(circuit.currents, "d", "di")

        outputs = [*self.flows, *self.stores]
        used = [name.removeprefix("local:") for name in symbols_in(outputs) if name.startswith("local:")]
        self.locals = {
            name: self._scaled[name] if name in self._scaled else self._card(name) for name in used
        }
        self.fingerprint = fingerprint([*outputs, *self.locals.values()])

    def _card(self, name: str) -> Expr:
        if name not in self._declared:
            raise AttributeError(f"the equations use {name}, which is not among the model's parameters")
        if name in SIZES:
            stated = symbol(f"size:{name}")
            return where(stated > -1, stated, symbol(f"card:{name}"))  # NaN compares false
        return symbol(f"card:{name}")

    def _local(self, name: str) -> Expr:
        if name not in self._scaled:
            self._card(name)
        return symbol(f"local:{name}")
