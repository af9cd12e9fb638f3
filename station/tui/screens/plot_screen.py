"""What the three main screens share."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.screen import Screen

from station.tui.widgets.plot_grid import PlotGrid


class PlotScreen(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("l", "flip_axis", "Lin/log"),
        Binding("v", "next_view", "View"),
    ]

    def redraw(self) -> None:
        """Show the state as it is now."""

    def outdate(self) -> None:
        """The state has changed. A screen that is out of sight catches up when it returns."""
        if self.app.is_running and self.is_mounted and self in self.app.screen_stack:
            self.redraw()

    def on_mount(self) -> None:
        self.call_later(self.outdate)

    def on_screen_resume(self) -> None:
        self.call_after_refresh(self.outdate)

    def action_flip_axis(self) -> None:
        self.query_one(PlotGrid).flip_axis()

    def action_next_view(self) -> None:
        self.query_one(PlotGrid).next_view()
