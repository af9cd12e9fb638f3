"""A chart in a titled box."""

from functools import cache
from itertools import groupby

from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.content import Content
from textual.strip import Strip
from textual.widget import Widget

from station.charts.chart import Chart
from station.text import printable
from station.tui.widgets import braille


class Plot(Widget):
    COMPONENT_CLASSES = {"plot--axis", "plot--label"}  # noqa: RUF012

    chart: Chart | None = None
    _placeholder = ""
    _strips: list[Strip] | None = None

    def show(self, chart: Chart | None, placeholder: str = "") -> None:
        if chart is self.chart and placeholder == self._placeholder:
            return
        self.chart, self._placeholder = chart, placeholder
        self.border_title = Content(printable(chart.title) if chart else "")
        self.border_subtitle = Content(printable(chart.note) if chart else "")
        self._redraw()

    def on_resize(self) -> None:
        self._redraw()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._strips = None

    def _redraw(self) -> None:
        self._strips = None
        self.refresh()

    def render_line(self, y: int) -> Strip:
        if self._strips is None or len(self._strips) != self.size.height:
            self._strips = self._draw()
        return self._strips[y] if y < len(self._strips) else Strip.blank(self.size.width, self.rich_style)

    def _draw(self) -> list[Strip]:
        width, height = self.size
        styles = {ink: self.get_component_rich_style(f"plot--{ink}") for ink in (braille.AXIS, braille.LABEL)}
        if self.chart is None:
            lines = [self._placeholder if row == height // 2 else "" for row in range(height)]
            return [Strip([Segment(line.center(width)[:width], styles[braille.LABEL])]) for line in lines]
        dark = self.app.current_theme.dark
        plain = self.rich_style
        styles[braille.VALUE] = plain + Style(bold=True)
        styles |= {ink: plain + _visible(ink, dark) for ink in self.chart.colours().values()}
        cells = braille.draw(self.chart, width, height)
        strips = []
        for glyphs, inks in zip(cells.glyphs.tolist(), cells.inks.tolist(), strict=True):
            text, start, segments = printable("".join(glyphs)), 0, []
            for ink, run in groupby(inks):
                segments.append(Segment(text[start : (start := start + len(list(run)))], styles[ink]))
            strips.append(Strip(segments).adjust_cell_length(width))
        return strips


@cache
def _visible(ink: str, dark: bool) -> Style:
    """The colour, moved away from the background's brightness as far as thin dots need."""
    colour = Color.parse(ink)
    shift = max(0.62 - colour.brightness, 0.0) if dark else min(0.45 - colour.brightness, 0.0)
    return Style(color=colour.lighten(0.8 * shift).rich_color)
