"""A table of parameters with their values and error bars."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.events import Click
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from extraction.result import ParameterReport
from station.tui.themes import text
from station.wording import with_error

_STATES = {
    "determined": ("fitted", "good"),
    "prior": ("weak", "soft"),
    "bound": ("bound", "fair"),
    "fixed": ("fixed", "busy"),
    "set": ("", ""),
}
_MOVES = {"up": -1, "down": 1, "pageup": -10, "pagedown": 10, "home": -10_000, "end": 10_000}


class Row(NamedTuple):
    name: str
    value: float
    error: float | None
    unit: str
    state: tuple[str, str]  # a word and its ink
    meaning: str

    @classmethod
    def of(cls, name: str, report: ParameterReport) -> "Row":
        return cls(name, report.value, report.error, report.unit, _STATES[report.state], report.description)

    def line(self) -> Text:
        value, error = with_error(self.value, self.error)
        word, ink = self.state
        return text(f" {self.name:<13}{value:>12}  ", (f"{error:<9}", "soft"), f"{self.unit:<9}", (word, ink))


class ParameterTable(ScrollView, can_focus=True):
    """Drawn line by line. Textual's DataTable redraws every cell for a change in one, which takes 80 ms."""

    BORDER_TITLE = "Parameters"
    COMPONENT_CLASSES: ClassVar[set[str]] = {"parameters--cursor"}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", show=False),
        *(Binding(key, f"move({rows})", show=False) for key, rows in _MOVES.items()),
    ]

    class Chosen(Message):
        """By Enter or a double click."""

    _rows: Sequence[Row] = ()
    _cursor = 0

    @property
    def chosen(self) -> str:
        return self._rows[self._cursor].name if self._rows else ""

    def show(self, rows: Sequence[Row]) -> None:
        if rows != self._rows:
            others = [row.name for row in rows] != [row.name for row in self._rows]
            self._rows = rows
            if others:
                self.virtual_size = Size(1, len(rows) + 1)
                self.point_at(0)
            self.refresh()

    def point_at(self, index: int) -> None:
        self._cursor = max(min(index, len(self._rows) - 1), 0)
        self.border_subtitle = text(self._rows[self._cursor].meaning if self._rows else "")
        shown = max(self.size.height - 1, 1)
        top = min(max(self.scroll_offset.y, self._cursor - shown + 1), self._cursor)
        self.scroll_to(y=top, animate=False, immediate=True)
        self.refresh()

    def action_move(self, rows: int) -> None:
        self.point_at(self._cursor + rows)

    def action_choose(self) -> None:
        self.post_message(self.Chosen())

    def on_click(self, event: Click) -> None:
        if (place := event.get_content_offset(self)) and place.y > 0:
            self.point_at(self.scroll_offset.y + place.y - 1)
            if event.chain == 2:
                self.action_choose()

    def render_lines(self, crop: Region) -> list[Strip]:
        self._plain = self.rich_style  # slow to work out, so once for all lines
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        index, style = self.scroll_offset.y + y - 1, self._plain
        if y == 0:
            line = text((f" {'Name':<13}{'Value':>12}  {'± 1σ':<9}{'Unit':<9}State", "soft"))
        else:
            line = self._rows[index].line() if index < len(self._rows) else text()
            if self._rows and index == self._cursor:
                style = self.get_component_rich_style("parameters--cursor")
                line = text(line.plain) if self.has_focus else line  # the inks do not read on its colour
        width = self.scrollable_content_region.width
        return Strip(line.render(self.app.console)).adjust_cell_length(width).apply_style(style)
