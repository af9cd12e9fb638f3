"""A bias, size or label that a file writes only in the first row for which it holds."""

import numpy as np
from numpy.typing import NDArray

from extraction.data.curves import voltage_jitter
from models.base.protocol import Array
from station.formats.mapping.columns import READINGS, ColumnOrigin
from station.formats.parse.sheet import Sheet

_OWN_TO_A_ROW = (*READINGS, "rs", "dissipation", "status", "time")


def fill_down(sheet: Sheet, chosen: dict[str, ColumnOrigin]) -> None:
    """Repeat each such value in the empty cells below it."""
    columns = {name: source for name, source in chosen.items() if not source.in_header}
    if columns.keys() & {"high", "test"}:  # in a table of several kinds of row, an empty cell has a meaning
        return
    for name, source in columns.items():
        column = source.column
        top = [bool(cell.strip()) for cell in column.chunks[0].split("\0", 3)[:3]]
        if name in _OWN_TO_A_ROW or top != [True, False, False]:
            continue
        cells = column.texts()
        stated = np.flatnonzero(cells != "")
        others = (s for other, s in columns.items() if other[0] == "v" and other != name)
        sweeps = (sheet.numbers(s.column, "V", s.heading.unit)[0] for s in others)
        if (np.diff(stated) > 1).all() and (
            name[:2] not in ("vg", "vd") or any(_starts_at(stated, sweep) for sweep in sweeps)
        ):
            column.chunks = ["\0".join(cells[stated].repeat(np.diff(stated, append=len(cells))))]
            sheet.common_note(f"each value of {column.header} is taken to hold for the empty cells below it")


def _starts_at(rows: NDArray[np.intp], sweep: Array) -> bool:
    """Whether a voltage starts its sweep at each of `rows`, and flies back nowhere else."""
    steps = np.abs(np.diff(sweep))
    if not (steps > 0).any():
        return False
    at_start = np.abs(sweep - sweep[0]) <= 5 * voltage_jitter(sweep[:1])
    flybacks = np.flatnonzero(at_start[1:] & (steps > 1.5 * np.nanmedian(steps))) + 1
    return bool(at_start[rows].all() and np.isin(flybacks, rows).all())
