"""One line: what is being done, a bar, and how much is left."""

from rich.text import Text
from textual.content import Content
from textual.widget import Widget


class Progress(Widget):
    ALLOW_SELECT = False
    _share, _doing, _tally = 0.0, Content(), Content()

    def show(self, share: float, doing: Text, tally: Text) -> None:
        self._share, self._doing, self._tally = (
            share,
            Content.from_rich_text(doing),
            Content.from_rich_text(tally),
        )
        self.refresh()

    def render(self) -> Content:
        length = self.size.width // 5
        filled = round(self._share * length)
        bar = Content.assemble(("━" * filled, "$primary"), ("━" * (length - filled), "$border-blurred"))
        room = max(self.size.width - length - self._tally.cell_length - 2, 1)
        return Content(" ").join([self._doing.truncate(room, ellipsis=True, pad=True), self._tally, bar])
