"""Even frequency sweeps, as a network analyser makes them: one operating point serves each whole sweep."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.base.protocol import TERMINALS, Array, Values
from models.ngspice.harness import LOOSE, TIGHT, Currents, Harness, Rows, unsolved
from models.ngspice.process import Outcome

FEWEST_FREQUENCIES = 4  # fewer are solved faster point by point
EVEN = 1e-6  # how far a frequency may lie off the even steps, as a share of itself

_VECTORS = [f"i(v{letter})" for letter in TERMINALS]
# The AC voltage of `vindex` is the sweep's number, since a sweep that fails leaves no results.
_SOURCES = "\n".join(
    [
        "vindex ldmos_n 0 dc 0 ac 0",
        *(f"v{letter} ldmos_{letter} 0 dc 0 ac 0" for letter in TERMINALS),
        f".save v(ldmos_n) {' '.join(_VECTORS)}",
    ]
)


@dataclass(frozen=True)
class Spectra:
    """`volts` and `drive` (AC volts) have a row for each of `freqs`, and a column for each of `TERMINALS`."""

    harness: Harness
    volts: Array
    drive: Array
    freqs: list[Array]

    def currents(self, values: Values) -> tuple[Currents, Outcome]:
        found: dict[int, Currents] = {}
        for options in (TIGHT, LOOSE):
            outcome = self.harness.run(values, _SOURCES, self._analyses, options)
            for plot in outcome.plots:
                if len(plot.get("v(ldmos_n)", ())):
                    number = round(plot["v(ldmos_n)"][0].real)
                    count = len(self.freqs[number])
                    currents = -np.column_stack([plot[name] for name in _VECTORS])[:count]
                    if len(currents) == count and np.isfinite(currents).all():
                        found.setdefault(number, currents)
            if len(found) == len(self.freqs):
                break
        parts = [found.get(number, unsolved(len(freq))) for number, freq in enumerate(self.freqs)]
        return np.concatenate(parts), outcome

    @cached_property
    def _analyses(self) -> list[str]:
        settings = {"dc": self.volts, "acmag": self.drive}
        analyses = []
        for number, freq in enumerate(self.freqs):
            lines = [f"alter vindex acmag={number}"]
            for key, table in settings.items():
                changed = np.flatnonzero(table[number] != (table[number - 1] if number else 0))
                lines += [f"alter v{TERMINALS[at]} {key}={table[number, at]:.12g}" for at in changed]
            # One to spare, since ngspice may lose the last to rounding
            stop = freq[-1] + (freq[-1] - freq[0]) / (len(freq) - 1)
            analyses.append("\n".join([*lines, f"ac lin {len(freq) + 1} {freq[0]:.15g} {stop:.15g}"]))
        return analyses


def even_sweeps(curves: Rows, freq: Array) -> Iterator[Rows]:
    """The stretches of each curve whose frequencies rise in even steps."""
    order = np.lexsort((freq, curves))
    for rows in np.split(order, np.flatnonzero(np.diff(curves[order])) + 1):
        if len(rows) < FEWEST_FREQUENCIES:
            continue
        frequencies = freq[rows]
        bends = np.flatnonzero(np.abs(np.diff(frequencies, 2)) > 4 * EVEN * frequencies[2:]) + 2
        for part in np.split(rows, bends):
            if len(part) >= FEWEST_FREQUENCIES and _is_even(freq[part]):
                yield part


def _is_even(freq: Array) -> bool:
    even = np.linspace(freq[0], freq[-1], len(freq))
    return bool(freq[-1] > freq[0] * (1 + 100 * EVEN) and (np.abs(freq - even) <= EVEN * freq).all())
