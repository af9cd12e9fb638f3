"""The wiring as nets, and the operating point of the sources and the device on them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instruments.protocols import Quantity
from instruments.simulators.device import GROUND, Array, Wiring

Rows = NDArray[np.intp]
Currents = Callable[[Mapping[str, Array], bool], Mapping[str, Array]]  # pad voltages, stored -> pad currents

SECTIONS, ROUNDS = 12, 5  # a search narrows its bracket 12-fold with each call of the device
BACK_OFF = 5.0  # V that a limited source gives way when the device drives it
# Shares of a level that are lost in its lead: worth one correction, or a search.
SLIGHT_DROP, LARGE_DROP = 1e-4, 2e-3
LOW_LEVEL = 0.01  # V; a lower one counts as this


@dataclass(frozen=True)
class Drive:
    """A source that is on. With a `resistance`, the level is its open-circuit voltage.

    `lead` is the resistance (Ω) between the device and where the source senses.
    """

    quantity: Quantity
    level: float | Array
    limit: float
    resistance: float = 0.0
    lead: float = 0.0


class Solved(NamedTuple):
    volts: Array
    amps: Array
    limited: NDArray[np.bool_]


class Nets:
    """Which nodes are joined."""

    def __init__(self, wires: Iterable[tuple[str, str]]) -> None:
        self._members: dict[str, frozenset[str]] = {}
        for one, other in wires:
            net = self.of(one) | self.of(other)
            self._members.update(dict.fromkeys(net, net))

    def of(self, node: str) -> frozenset[str]:
        return self._members.get(node) or frozenset([node])


class Circuit:
    """`ports` are those that hold a net at 0 V while they do not drive it."""

    def __init__(
        self, wiring: Wiring, relays: Collection[tuple[str, str]], ports: Collection[str], contact: bool
    ) -> None:
        wires = [*wiring.wires, *relays]
        self.pads = list(wiring.pads) if contact else []
        self.dc = Nets([*wires, *((tee.dc, tee.out) for tee in wiring.tees)])
        self.ac = Nets([*wires, *((tee.ac, tee.out) for tee in wiring.tees)])
        self._held = [pad for pad in self.pads if not self.dc.of(pad).isdisjoint([GROUND, *ports])]

    def ac_pads(self, port: str) -> list[str]:
        return [pad for pad in self.pads if pad in self.ac.of(port)]

    def pad_voltages(self, volts: Mapping[str, Array], count: int) -> dict[str, Array]:
        pads = {pad: np.zeros(count) for pad in self._held}
        for port, values in volts.items():
            if GROUND not in (net := self.dc.of(port)):
                pads.update({pad: values for pad in self._held if pad in net})
        return pads

    def solve(
        self, drives: Mapping[str, Drive], count: int, currents: Currents, *, stored: bool, exact: bool
    ) -> dict[str, Solved]:
        """Each source's voltage and current. If `exact`, one over its limit is only flagged."""
        levels = {port: np.full(count, drive.level, dtype=float) for port, drive in drives.items()}
        volts = {port: levels[port] * (drive.quantity == "voltage") for port, drive in drives.items()}
        limited = {port: np.zeros(count, dtype=bool) for port in drives}

        def flowing(at: Mapping[str, Array], size: int, keep: bool) -> dict[str, Array]:
            pads = self.pad_voltages(at, size)
            into = currents(pads, keep) if pads else {}
            amps = {}
            for port in at:
                net = self.dc.of(port)
                shorted = at[port] * 1e3 if GROUND in net else np.zeros(size)  # a milliohm of cable
                amps[port] = sum((into[pad] for pad in into if pad in net), shorted)
            return amps

        def search(
            port: str, rows: Rows, start: Array, stop: Array, target: Array, siemens: float = 0
        ) -> Array:
            def excess(trial: Array) -> Array:
                at = {other: np.repeat(values[rows], trial.shape[1]) for other, values in volts.items()}
                amps = flowing({**at, port: trial.ravel()}, trial.size, False)[port].reshape(trial.shape)
                return amps + siemens * trial - target[:, None]

            return _first_crossing(excess, start, stop)

        everywhere = np.arange(count)
        soft = [port for port, drive in drives.items() if drive.quantity == "current" or drive.resistance]
        for port in soft * min(len(soft), 2):  # sources that act on each other get a second pass
            drive, level = drives[port], levels[port]
            if drive.resistance:
                siemens = 1 / drive.resistance
                volts[port] = search(port, everywhere, 0 * level, level, level * siemens, siemens)
            else:
                volts[port] = search(port, everywhere, 0 * level, np.sign(level) * drive.limit, level)
                limited[port] = np.abs(volts[port]) >= drive.limit * (1 - 1e-9)

        amps = flowing(volts, count, stored)
        for port, drive in drives.items():
            level, drop = levels[port], np.nan_to_num(amps[port]) * drive.lead
            share = np.abs(drop) / np.maximum(np.abs(level), LOW_LEVEL)
            if port in soft or not (share > SLIGHT_DROP).any():
                continue
            volts[port] = level - drop
            if (rows := np.flatnonzero(share > LARGE_DROP)).size:
                ends = level[rows] - drop[rows], level[rows]
                start = np.where(ends[0] * ends[1] < 0, 0.0, ends[0])
                volts[port][rows] = search(port, rows, start, ends[1], ends[1] / drive.lead, 1 / drive.lead)
            amps = flowing(volts, count, stored)
        for port, drive in drives.items():
            if port in soft or not (over := np.abs(amps[port]) > drive.limit).any():
                continue
            limited[port] = over
            if not exact:
                rows = np.flatnonzero(over)
                level, sign = levels[port][rows], np.sign(amps[port][rows])
                start = np.where(level * sign > 0, 0.0, level - sign * BACK_OFF)
                volts[port][rows] = search(port, rows, start, level, sign * drive.limit)
                amps = flowing(volts, count, stored)
                amps[port][rows] = sign * drive.limit
        for port, drive in drives.items():
            at_source = volts[port] + np.nan_to_num(amps[port]) * drive.lead
            holds = drive.quantity == "voltage" and not drive.resistance
            volts[port] = np.where(limited[port], at_source, levels[port]) if holds else at_source
        return {port: Solved(volts[port], amps[port], limited[port]) for port in drives}


def _first_crossing(excess: Callable[[Array], Array], start: Array, stop: Array) -> Array:
    """Where a rising function first reaches zero between `start` and `stop`; or else `stop`."""
    direction, rows = np.sign(stop - start)[:, None], np.arange(len(start))
    for _ in range(ROUNDS):
        trial = np.linspace(start, stop, SECTIONS + 1, axis=1)
        values = np.nan_to_num(direction * excess(trial), nan=1.0)
        crossed = values >= 0
        after = np.where(crossed.any(axis=1), crossed.argmax(axis=1), SECTIONS)
        before = np.where(crossed.any(axis=1), np.maximum(after - 1, 0), SECTIONS)
        start, stop = trial[rows, before], trial[rows, after]
    below, above = values[rows, before], values[rows, after]
    share = np.divide(-below, above - below, out=np.zeros(len(rows)), where=above > below)
    return np.asarray(start + share * (stop - start))
