"""As many charts as there is room for."""

from dataclasses import replace

import numpy as np
from textual.app import ComposeResult
from textual.containers import Grid

from station.charts.chart import Chart
from station.tui.widgets.plot import Plot

_LEAST_WIDTH, _LEAST_HEIGHT = 40, 13
_MOST = 6
_PAGE = 8  # readings; the smallest plot has rows for them


class PlotGrid(Grid):
    """`turn` says which chart comes first, and `flipped` that its y axis is of the other kind."""

    turn = 0
    flipped = False
    _charts: tuple[Chart, ...] = ()
    _placeholder = ""
    _shape = (0, 0)

    def compose(self) -> ComposeResult:
        return (Plot() for _ in range(_MOST))

    def show(self, charts: list[Chart], placeholder: str = "") -> None:
        self._charts, self._placeholder = (
            tuple(page for chart in charts for page in _pages(chart)),
            placeholder,
        )
        self._arrange()

    def next_view(self) -> None:
        self.turn, self.flipped = self.turn + 1, False
        self._arrange()

    def flip_axis(self) -> None:
        self.flipped = not self.flipped
        self._arrange()

    def on_resize(self) -> None:
        self._arrange()

    def _arrange(self) -> None:
        first = self.turn % max(len(self._charts), 1)
        charts = [*self._charts[first:], *self._charts[:first]]
        if charts and self.flipped:
            flipped = _flipped(charts[0])
            # If that is another of the views, the two change places.
            twin = (flipped.title, flipped.note)
            charts = [flipped, *(charts[0] if (c.title, c.note) == twin else c for c in charts[1:])]
        columns = min(max(self.size.width // _LEAST_WIDTH, 1), 2)
        rows = min(max(self.size.height // _LEAST_HEIGHT, 1), _MOST // 2)
        shown = min(max(len(charts), 1), columns * rows)
        if shown <= rows and self.size.width < 4 * self.size.height:  # a character is twice as tall as wide
            columns = 1
        columns = min(columns, shown)
        plots = list(self.query(Plot))
        if self._shape != (shown, columns):  # laying out is slow, so only when it must be
            self._shape = shown, columns
            self.styles.grid_size_columns, self.styles.grid_size_rows = columns, -(-shown // columns)
            for index, plot in enumerate(plots):
                plot.display = index < shown
                plot.styles.column_span = 2 if index == 0 and shown % columns else 1
        for index, plot in enumerate(plots[:shown]):
            plot.show(charts[index] if charts else None, self._placeholder)


def _pages(chart: Chart) -> list[Chart]:
    if len(chart.readings) <= _PAGE:
        return [chart]
    starts = range(0, len(chart.readings), _PAGE)
    return [
        replace(chart, title=f"{chart.title} {page}/{len(starts)}", readings=chart.readings[k : k + _PAGE])
        for page, k in enumerate(starts, 1)
    ]


def _flipped(chart: Chart) -> Chart:
    if chart.readings:
        return chart
    if chart.y.log:
        return replace(chart, title=chart.title.removeprefix("log "), y=replace(chart.y, log=False))
    series = [
        replace(
            one,
            measured=None if one.measured is None else np.abs(one.measured),
            modelled=None if one.modelled is None else np.abs(one.modelled),
        )
        for one in chart.series
    ]
    y = replace(chart.y, label=f"|{chart.y.label.lstrip('−')}|", log=True)
    return replace(chart, title=f"log {chart.title}", y=y, series=series)
