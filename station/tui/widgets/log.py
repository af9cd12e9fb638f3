"""The job's progress lines."""

import re
import textwrap

from rich.text import Text
from textual.events import Resize
from textual.widgets import RichLog

from station.jobs.narration import Line
from station.tui.themes import text

_KEPT = 2000
_WITHIN_A_FIGURE = re.compile(r"(?<=\d) (?=%|dec\b|°C|V\b)|(?<=[a-z\d]) (?=[\d.]+ (?:%|dec\b))")


def _wrapped(line: Line, width: int) -> Text:
    """With a hanging indent, and no break in such as "gm 1.2 %"."""
    rows = []
    for part in line.text.splitlines():
        indent = " " * (len(part) - len(part.lstrip()) + 2)
        rows += textwrap.wrap(_WITHIN_A_FIGURE.sub("\xa0", part), max(width, 20), subsequent_indent=indent)
    return text(("\n".join(rows).replace("\xa0", " "), "fair" if line.warning else ""))


class Log(RichLog):
    BORDER_TITLE = "Log"

    def __init__(self, lines: list[Line]) -> None:
        super().__init__(max_lines=_KEPT, wrap=True, min_width=20)
        self._source, self._written, self._wrapped_at = lines, 0, 0

    def on_resize(self, event: Resize) -> None:
        if self._wrapped_at != self.size.width:
            self.clear()
            self._written, self._wrapped_at = 0, self.size.width
            self.catch_up()

    def catch_up(self) -> None:
        if not self._wrapped_at:
            return
        following = self.is_vertical_scroll_end or not self.has_focus
        width = self._wrapped_at - 1  # beside the scroll bar
        for line in self._source[self._written :][-_KEPT:]:
            self.write(_wrapped(line, width), width=width, scroll_end=following)
        self._written = len(self._source)
