"""Shares rows out over circuits, and circuits over several ngspices."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from models.base.errors import LdmosError
from models.base.parallel import thread_count
from models.base.protocol import SIZES, TERMINALS, Array, Points, Values
from models.ngspice.harness import MOST_ANALYSES, CircuitPoints, Currents, Harness, Rows, unsolved
from models.ngspice.process import Outcome
from models.ngspice.spectra import Spectra, even_sweeps
from models.ngspice.subcircuit import Subcircuit
from models.ngspice.sweeps import Sweep, split


class Batch:
    """The circuits that answer some rows. A point that several rows share is solved once."""

    def __init__(self, circuit: Subcircuit, points: Points, small_signal: bool) -> None:
        count = len(points)
        self._volts = np.column_stack([points.vg, points.vd, points.vs, points.vb])
        self._freq: Array = points.freq if small_signal else np.zeros(count)
        self._high: Rows = points.high * small_signal
        asked = (self._high > 0) & (self._freq > 0) if small_signal else True
        rows = np.flatnonzero(asked & np.isfinite(self._volts.sum(axis=1) + points.temp + self._freq))

        self.circuits: list[CircuitPoints] = []
        self._places = np.full(count, -1)  # of each row among the points of all circuits; -1 if it has none
        self._size = 0
        self._last: tuple[Values, Currents] | None = None
        names = [name for name in SIZES if name in circuit.parameters and name in points.sizes]
        sizes = [np.where(np.isnan(points.sizes[name]), np.inf, points.sizes[name]) for name in names]
        setups, codes = _distinct(np.column_stack([points.temp, *sizes])[rows])
        groups = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes)))
        for (temp, *dimensions), group in zip(setups.tolist(), groups, strict=False):
            stated = {name: size for name, size in zip(names, dimensions, strict=True) if size < math.inf}
            harness = Harness(circuit, stated, temp)
            if small_signal:
                self._add_spectra(harness, group, points.low[group])
            self._add_sweeps(harness, group[self._places[group] < 0])

    def currents(self, cards: Sequence[Values]) -> list[Currents]:
        """Into each terminal on each row, for each card. The first is remembered: slopes follow values."""
        known = [self._last[1]] if self._last and self._last[0] == cards[0] else []
        left, size = cards[len(known) :], len(self.circuits)
        solved = _solve([(points, card) for card in left for points in self.circuits])
        for index in range(len(left)):
            results = solved[index * size : (index + 1) * size]
            found = np.concatenate([*(currents for currents, _ in results), unsolved(1)])[self._places]
            # Later on, this is only a trial step that went too far.
            if results and not (self._last or known) and np.isnan(found).all():
                why = f"ngspice solved no point. It said: {results[0][1].message}"
                raise LdmosError(why, remedy="Check the values and sizes, and try the subcircuit in ngspice.")
            known.append(found)
        self._last = cards[0], known[0]
        return known

    def _add_spectra(self, harness: Harness, rows: Rows, low: Rows) -> None:
        curves = _distinct(np.column_stack([self._volts[rows], self._high[rows], low]))[1]
        alike: dict[bytes, list[Rows]] = {}  # Y11 and Y21 come from one sweep
        for part in even_sweeps(curves, self._freq[rows]):
            spectrum = rows[part]
            key = np.concatenate([self._volts[spectrum[0]], self._high[spectrum[:1]], self._freq[spectrum]])
            alike.setdefault(key.tobytes(), []).append(spectrum)
        for copies in alike.values():
            self._places[np.array(copies)] = self._claim(len(copies[0]))
        sweeps = [copies[0] for copies in alike.values()]
        for start in range(0, len(sweeps), MOST_ANALYSES):
            some = sweeps[start : start + MOST_ANALYSES]
            first = np.array([spectrum[0] for spectrum in some])
            freqs = [self._freq[spectrum] for spectrum in some]
            self.circuits.append(Spectra(harness, self._volts[first], chosen(self._high[first]), freqs))

    def _add_sweeps(self, harness: Harness, rows: Rows) -> None:
        keys = np.column_stack([self._freq[rows], self._high[rows], self._volts[rows]])
        keys, first, distinct = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        # Points stay in the order given, in which each is near the one before.
        order = np.lexsort((first, keys[:, 1], keys[:, 0]))
        self._places[rows] = self._claim(len(keys))[np.argsort(order)][distinct.ravel()]
        once = rows[first[order]]
        for part in split(self._freq[once]):
            sweep = once[part]
            self.circuits.append(
                Sweep(harness, self._volts[sweep], chosen(self._high[sweep]), self._freq[sweep])
            )

    def _claim(self, count: int) -> Rows:
        self._size += count
        return np.arange(self._size - count, self._size)


def chosen(masks: Rows) -> Array:
    """1 for each terminal in each mask."""
    return (masks[:, None] >> np.arange(len(TERMINALS)) & 1).astype(float)


def _distinct(table: Array) -> tuple[Array, Rows]:
    rows, codes = np.unique(table, axis=0, return_inverse=True)
    return rows, codes.ravel()


def _solve(tasks: list[tuple[CircuitPoints, Values]]) -> list[tuple[Currents, Outcome]]:
    def solve(task: tuple[CircuitPoints, Values]) -> tuple[Currents, Outcome]:
        return task[0].currents(task[1])

    if (threads := min(thread_count(), len(tasks))) < 2:
        return [solve(task) for task in tasks]
    with ThreadPoolExecutor(threads, thread_name_prefix="ldmos-ngspice") as pool:
        return list(pool.map(solve, tasks))
