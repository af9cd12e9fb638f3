"""A chart as rows of characters: lines in braille dots, measured points as symbols.

All points of a series are placed at once with numpy, so that a redraw holds up the measuring thread for
a few milliseconds at most.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from models.base.protocol import Array
from station.charts.chart import Axis, Chart, Reading
from station.charts.scale import FEW_POINTS, Scale, scale, scales

AXIS, LABEL, VALUE = "axis", "label", "value"  # inks; any other ink is a colour
MEASURED, SUSPECT = "○", "×"
_BRAILLE = 0x2800
_DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])  # by row and column within a cell
_SYMBOL_SPACING = 5  # columns
_LEAST_FILL = 0.8  # of the height, that the data keep when the ticks are put on rows
_GUTTER = 6  # columns for the labels of the y axis


@dataclass
class Cells:
    """A character and an ink for each cell, by row and column."""

    glyphs: NDArray[np.str_]
    inks: NDArray[np.object_]

    def write(self, row: int, column: int, text: str, ink: str) -> None:
        column = max(column, 0)
        text = text[: max(self.glyphs.shape[1] - column, 0)]
        self.glyphs[row, column : column + len(text)] = list(text)
        self.inks[row, column : column + len(text)] = ink


def draw(chart: Chart, width: int, height: int) -> Cells:
    """The chart in that many cells: the y title above, and the x title on its axis."""
    cells = Cells(np.full((height, width), " "), np.full((height, width), LABEL, dtype=object))
    if chart.readings:
        _draw_readings(cells, chart.readings)
        return cells
    rows, columns = height - 3, width - _GUTTER - 2
    if rows < 2 or columns < 8:
        return cells
    x, y = scales(chart, x_ticks=min(columns // 8, 8), y_ticks=min(rows // 2, 7))
    y = _on_rows(chart.y, y, rows)
    inside = np.s_[1 : 1 + rows, _GUTTER + 1 : _GUTTER + 1 + columns]
    _draw_series(chart, x, y, Cells(cells.glyphs[inside], cells.inks[inside]))
    _draw_axes(cells, x, y, rows, columns)
    _draw_legend(cells, chart, len(y.title) + 3)
    return cells


def _draw_readings(cells: Cells, readings: Sequence[Reading]) -> None:
    """A table. Conditions that have no room beside their value go under it, as long as rows are to spare."""
    height, width = cells.glyphs.shape
    columns = zip(*((one.test, one.name, one.measured) for one in readings), strict=True)
    sizes = [min(max(map(len, column)), width // 3) for column in columns]
    start, row, spare = sum(sizes) + 6, 0, height - len(readings)
    notes = [[f"{SUSPECT} {one.status}"] * bool(one.status) + one.conditions.split(", ") for one in readings]
    cards = [
        [*note, *[f"card {one.modelled}"] * bool(one.modelled)]
        for note, one in zip(notes, readings, strict=True)
    ]
    if sum(len(", ".join(note)) > width - start for note in cards) <= spare:
        notes = cards
    for one, note in zip(readings[:height], notes, strict=False):
        texts = zip((one.test, one.name, one.measured), sizes, strict=True)
        cells.write(row, 0, "  ".join(text[:size].ljust(size) for text, size in texts), VALUE)
        column = start
        if len(", ".join(note)) > width - start and spare > 0:
            row, spare, column = row + 1, spare - 1, 2
        while len(", ".join(note)) > width - column and note != ["…"]:  # never half a number
            note = [*note[: -2 if note[-1] == "…" else -1], "…"]
        cells.write(row, column, ", ".join(note), LABEL)
        row += 1


def _on_rows(axis: Axis, y: Scale, rows: int) -> Scale:
    """Widen the range a little so that ticks fall on the middles of rows, and so are evenly spaced."""
    last_dot = 4 * rows - 1
    for most in range(min(rows // 2, 7), 1, -1):
        tried = scale(axis, (y.low, y.high), most, margin=0.0)
        steps = np.diff([place for place, _ in tried.ticks])
        if len(steps) < 2 or np.ptp(steps) > 1e-6:
            continue
        dots = 4 * np.floor(steps[0] * (rows - 0.75)) / steps[0]  # that the present range will take
        if dots >= _LEAST_FILL * last_dot:
            below = (1.5 - tried.ticks[0][0] * dots) % 4  # dots to spare under it
            per_dot = (tried.high - tried.low) / dots
            low = tried.low - below * per_dot
            ticks = [((below + place * dots) / last_dot, text) for place, text in tried.ticks]
            return replace(tried, low=low, high=low + last_dot * per_dot, ticks=ticks)
    return y


def _draw_series(chart: Chart, x: Scale, y: Scale, area: Cells) -> None:
    rows, columns = area.glyphs.shape
    dots = np.zeros((rows, columns), dtype=int)
    colours = chart.colours()
    symbols = []
    for series in chart.series:
        ink, across = colours[series.label], x.place(series.x) * (2 * columns - 1)
        measured, modelled = (
            None if values is None else (1 - np.clip(y.place(values), -1, 2)) * (4 * rows - 1)
            for values in (series.measured, series.modelled)
        )
        # While there is no model to compare with, the measurement is the line.
        if (down := measured if modelled is None else modelled) is not None:
            along = np.clip(x.place(series.line_x), -1, 2) * (2 * columns - 1)
            dot_x, dot_y = _inside(*_joined(along, down), 2 * columns, 4 * rows)
            np.bitwise_or.at(dots, (dot_y // 4, dot_x // 2), _DOT_BITS[dot_y % 4, dot_x % 2])
            area.inks[dot_y // 4, dot_x // 2] = ink
        if measured is not None:
            suspect = np.zeros(len(across), dtype=bool) if series.suspect is None else series.suspect
            if modelled is not None or (
                chart.joined and len(chart.series) == 1 and len(across) <= FEW_POINTS
            ):
                symbols.append((MEASURED, ink, *_sparse(across[~suspect], measured[~suspect])))
            symbols.append((SUSPECT, ink, *_sparse(across[suspect], measured[suspect], spacing=2)))
    area.glyphs[dots > 0] = (_BRAILLE + dots[dots > 0]).astype(np.uint32).view("U1")
    for glyph, ink, across, down in symbols:
        dot_x, dot_y = _inside(across, down, 2 * columns, 4 * rows)
        area.glyphs[dot_y // 4, dot_x // 2] = glyph
        area.inks[dot_y // 4, dot_x // 2] = ink


def _joined(x: Array, y: Array) -> tuple[Array, Array]:
    """The points, and enough between neighbours to leave no dot out."""
    lengths = np.nan_to_num(np.maximum(np.abs(np.diff(x)), np.abs(np.diff(y))))
    counts = np.ceil(lengths).astype(int)
    segment = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(segment)) - np.repeat(counts.cumsum() - counts, counts)) / counts[segment]
    across, down = (np.append(v[segment] + share * (v[segment + 1] - v[segment]), v) for v in (x, y))
    return across, down


def _inside(x: Array, y: Array, width: int, height: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    x, y = np.rint(x), np.rint(y)
    shown = (x >= 0) & (x < width) & (y >= 0) & (y < height)
    return x[shown].astype(np.intp), y[shown].astype(np.intp)


def _sparse(x: Array, y: Array, spacing: int = _SYMBOL_SPACING) -> tuple[Array, Array]:
    """In each stretch of columns, the point nearest to the middle of a cell, where its symbol is drawn."""
    good = np.isfinite(x + y)
    x, y = x[good], y[good]
    stretch = x // (2 * spacing)
    off_centre = np.hypot(x % 2 - 0.5, (y + 0.5) % 4 - 2) + 0.2 * np.abs(x % (2 * spacing) - spacing)
    order = np.lexsort((off_centre, stretch))
    best = order[np.unique(stretch[order], return_index=True)[1]]
    return x[best], y[best]


def _draw_axes(cells: Cells, x: Scale, y: Scale, rows: int, columns: int) -> None:
    width = cells.glyphs.shape[1]
    cells.write(0, 0, y.title, LABEL)
    cells.glyphs[1 : rows + 1, _GUTTER], cells.inks[1 : rows + 1, _GUTTER] = "│", AXIS
    cells.write(rows + 1, _GUTTER, "└" + "─" * columns, AXIS)
    for place, text in y.ticks:
        row = 1 + round((1 - place) * (4 * rows - 1)) // 4
        cells.write(row, 0, text.rjust(_GUTTER), LABEL)
        cells.write(row, _GUTTER, "┤", AXIS)
    free, title, marks = 0, f" {x.title} ", [_GUTTER]
    for place, text in x.ticks:
        column = _GUTTER + 1 + round(place * (2 * columns - 1)) // 2
        cells.write(rows + 1, column, "┬", AXIS)
        marks.append(column)
        start = min(column - len(text) // 2, width - len(text))
        if free <= start:
            cells.write(rows + 2, start, text, LABEL)
            free = start + len(text) + 1
    # In the last gap between ticks that has room for it
    ends = [right for left, right in pairwise([*marks, width - 1]) if right - left > len(title)]
    cells.write(rows + 1, (ends[-1] if ends else width - 1) - len(title), title, LABEL)


def _draw_legend(cells: Cells, chart: Chart, start: int) -> None:
    """On the top row, right-aligned. Where all labels do not fit, the ends stand for the rest."""
    entries = [(f"━ {label} ", colour) for label, colour in chart.colours().items() if label]
    if not entries:
        return
    width, head = cells.glyphs.shape[1], (f"{chart.legend} ", LABEL)
    ends = [entries[0], ("… ", LABEL), entries[-1]]
    for words in ([head, *entries], [head, *ends], ends):
        column = width - sum(len(text) for text, _ in words)
        if column >= start:
            for text, ink in words:
                cells.write(0, column, text, ink)
                column += len(text)
            return
