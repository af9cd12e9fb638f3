"""Many bias points as one analysis of one instance.

Each terminal has a source that looks its voltage up in a table. A DC sweep steps the table's index. An AC
sweep has no index to step, but ngspice solves the operating point again at every frequency if a source
depends on `hertz`: so the index rides on the frequency, in steps of a part in 10⁹.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.base.protocol import TERMINALS, Array, Values
from models.ngspice.harness import LOOSE, MOST_ANALYSES, TIGHT, Currents, Harness, Rows, unsolved
from models.ngspice.process import Outcome

MOST_POINTS = 1000  # in one circuit
TICK = 1e-9  # the relative step in frequency from one index to the next
CYCLE = 1024  # ticks after which the index starts again, so a frequency is off by a part in 10⁶ at most
MOST_FAILURES, MOST_IN_A_ROW = 40, 4


@dataclass(frozen=True)
class Sweep:
    """`volts` and `drive` have a row for each point, and a column for each of `TERMINALS`."""

    harness: Harness
    volts: Array
    drive: Array  # AC volts
    freq: Array  # in rising order; all 0 for a DC sweep

    def currents(self, values: Values) -> tuple[Currents, Outcome]:
        found = unsolved(len(self.freq))
        left, in_a_row = np.arange(len(found)), 0
        for attempt in range(MOST_FAILURES):
            part = self._take(left) if attempt else self
            found[left], outcome = part._solve(values, LOOSE if attempt % 2 else TIGHT)
            failed = left[np.isnan(found[left, 0])]
            in_a_row = in_a_row + 1 if len(failed) == len(left) else 0
            left = failed[attempt % 2 :]  # a point that fails both ways is passed over
            if not len(left) or in_a_row == 2 * MOST_IN_A_ROW:
                break
        return found, outcome

    def _take(self, rows: Rows) -> "Sweep":
        return Sweep(self.harness, self.volts[rows], self.drive[rows], self.freq[rows])

    def _solve(self, values: Values, options: str) -> tuple[Currents, Outcome]:
        outcome = self.harness.run(values, self._sources, self._analyses, options)
        found = unsolved(len(self.freq))
        for plot in outcome.plots:
            if all(f"i(b{letter})" in plot for letter in TERMINALS):
                scale = next(iter(plot.values())).real
                steps = np.floor(np.log(scale) / TICK) % CYCLE if self.freq[0] else np.rint(scale)
                index = steps.astype(int)
                currents = np.array([-plot[f"i(b{letter})"] for letter in TERMINALS]).T
                good = (index < len(found)) & np.isfinite(currents).all(axis=1)
                if self.freq[0]:  # the spare point has the next frequency's index
                    good &= np.isclose(scale, self.freq[np.minimum(index, len(found) - 1)], rtol=1e-5, atol=0)
                found[index[good]] = currents[good]
        return found, outcome

    @cached_property
    def _sources(self) -> str:
        ticks = f"ln(max(hertz, 1e-9)) / {TICK}"
        on_hertz = f"min(floor({ticks}) - {CYCLE} * floor({ticks} / {CYCLE}), {len(self.freq) - 1})"
        index = f"{on_hertz} * u(hertz - 1e-9)" if self.freq[0] else "v(ldmos_n)"  # `hertz` starts at 0
        lines = ["vindex ldmos_n 0 dc 0 ac 1"]
        for letter, volts, drive in zip(TERMINALS, self.volts.T, self.drive.T, strict=True):
            signal = f" + v(ldmos_n) * {_table(index, drive)}" if drive.any() else ""
            lines.append(f"b{letter} ldmos_{letter} 0 v = {_table(index, volts)}{signal}")
        return "\n".join([*lines, ".save " + " ".join(f"i(b{letter})" for letter in TERMINALS)])

    @cached_property
    def _analyses(self) -> list[str]:
        if not self.freq[0]:
            return [f"dc vindex 0 {len(self.freq) - 0.5} 1"]
        analyses = []
        for freq, first, count in zip(
            *np.unique(self.freq, return_index=True, return_counts=True), strict=True
        ):
            tick = CYCLE * math.floor(math.log(freq) / TICK / CYCLE) + first + 0.5
            steps = count if count > 1 else 0  # one to spare, since ngspice may lose the last to rounding
            start, stop = (math.exp(TICK * at) for at in (tick, tick + steps))
            analyses.append(f"ac lin {steps + 1} {start!r} {stop!r}")
        return analyses


def split(freq: Array) -> Iterator[Rows]:
    """The points that go into each circuit. They come sorted by frequency."""
    band = np.unique(freq, return_inverse=True)[1] // MOST_ANALYSES
    for part in np.split(np.arange(len(freq)), np.flatnonzero(np.diff(band)) + 1):
        if len(part):
            yield from np.array_split(part, math.ceil(len(part) / MOST_POINTS))


def _table(index: str, column: Array) -> str:
    """Only the corners are written, so an even sweep costs two entries."""
    if not np.ptp(column):
        return f"({column[0]:.12g})"
    corners = np.concatenate([[0], np.flatnonzero(np.abs(np.diff(column, 2)) > 1e-13) + 1, [len(column) - 1]])
    return f"pwl({index}, " + ", ".join(f"{at}, {column[at]:.12g}" for at in corners) + ")"
