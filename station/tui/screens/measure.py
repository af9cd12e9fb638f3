"""Measuring: the plan, the live curves, and the state of the bench."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Footer, Static

from station.jobs.narration import Line
from station.measure.control import Control
from station.text import duration
from station.tui.screens.plot_screen import PlotScreen
from station.tui.state.measuring import Measuring
from station.tui.themes import text
from station.tui.widgets.log import Log
from station.tui.widgets.plan_tree import PlanTree
from station.tui.widgets.plot_grid import PlotGrid
from station.tui.widgets.progress import Progress
from station.tui.widgets.status import StatusBar

_INSTRUMENT_INKS = {
    "ready": "good",
    "off": "good",
    "live": "poor",
    "unreachable": "fair",
    "unverified": "poor",
}


class MeasureScreen(PlotScreen):
    AUTO_FOCUS = "PlanTree"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("p", "pause", "Pause"),
        Binding("p", "go_on", "Go on"),
        Binding("s", "skip", "Skip"),
        Binding("a", "again", "Again"),
        Binding("escape", "follow", show=False),
    ]

    def __init__(self, state: Measuring, control: Control, lines: list[Line]) -> None:
        super().__init__()
        self.state, self._control, self._lines = state, control, lines
        self._keys_were: tuple[bool, bool] = False, False

    def compose(self) -> ComposeResult:
        yield StatusBar()
        yield Progress()
        with Horizontal():
            with Vertical(classes="side"):
                yield PlanTree(self.state)
                yield Static(id="bench")
            with Vertical():
                yield PlotGrid()
                yield Log(self._lines)
        yield Footer()

    def redraw(self) -> None:
        state = self.state
        self.query_one(PlanTree).catch_up()
        self.query_one(Log).catch_up()
        self._show_bench()
        self._show_progress()
        self._show_curves()
        if self._keys_were != (keys := (self._control.paused, state.finished)):
            self._keys_were = keys
            self.refresh_bindings()

    def on_tree_node_highlighted(self) -> None:
        if not (tree := self.query_one(PlanTree)).following:
            tree.catch_up()
            self._show_curves()

    def _show_curves(self) -> None:
        state, grid = self.state, self.query_one(PlotGrid)
        chosen = self.query_one(PlanTree).chosen
        curve = chosen[0] if chosen else state.current
        charts = state.charts(curve) if curve else []
        if chosen and curve:
            reasons = {"done": "Measured before the run was resumed", "skipped": "Skipped"}
            grid.show(charts, reasons.get(state.states[curve.number], "Not measured yet"))
        else:  # a spot test is over as soon as it has a point, so the last stays until the next has some
            charts = charts or (state.charts(state.last) if state.last else [])
            grid.show(charts, "Waiting for the first points")

    def _show_progress(self) -> None:
        state, bar = self.state, self.query_one(Progress)
        if not (progress := state.progress):
            bar.show(0.0, text("Connecting to the instruments"), text())
            return
        doing: str | tuple[str, str] = str(state.current or "Starting")
        tally = f"{progress.done}/{progress.total}"
        seconds = progress.seconds_left / state.speed
        left = f" · {duration(seconds)} left" if seconds else ""
        if state.finished:
            doing, left = "Measured" if progress.done == progress.total else "Ended early", ""
        elif state.paused:
            doing = "PAUSED, outputs off", "fair"
        elif state.temperature and not state.temperature.settled:
            doing = f"Settling at {state.temperature.target:g} °C"
        bar.show(progress.done / max(progress.total, 1), text(doing), text(tally, (left, "soft")))

    def _show_bench(self) -> None:
        """The temperature is in the title, where no number of instruments can push it out of sight."""
        state, panel = self.state, self.query_one("#bench", Static)
        rows = Text("\n").join(
            text((f"{one.state:<6}", _INSTRUMENT_INKS[one.state]), f" {one.name} ", (one.title, "soft"))
            for one in state.instruments.values()
        )
        if rows != panel.content:
            panel.update(rows, layout=len(state.instruments) != panel.size.height)
        title = "Bench"
        if heat := state.temperature:
            title += f" {heat.actual:.1f}{'' if heat.settled else f' → {heat.target:g}'} °C"
        elif state.current:
            title += f" {state.current.temp:g} °C"
        if title != panel.border_title:
            panel.border_title = title

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("pause", "go_on"):
            return not self.state.finished and self._control.paused == (action == "go_on")
        return not (self.state.finished and action in ("skip", "again"))

    def action_pause(self) -> None:
        self._control.pause()
        self.redraw()

    def action_go_on(self) -> None:
        self._control.resume()
        self.redraw()

    def action_skip(self) -> None:
        for number in self._chosen(("waiting", "running"), "Nothing here is left to skip."):
            self._control.skip(number)

    def action_again(self) -> None:
        for number in self._chosen(
            ("running", "done", "flagged", "skipped"), "Nothing here is measured yet."
        ):
            self._control.again(number)

    def action_follow(self) -> None:
        self.query_one(PlanTree).following = True
        self.redraw()

    def _chosen(self, states: tuple[str, ...], otherwise: str) -> list[int]:
        """The curves under the cursor, or else the one on show, that are in one of `states`."""
        chosen = self.query_one(PlanTree).chosen or filter(None, [self.state.current])
        numbers = [c.number for c in chosen if self.state.states[c.number] in states]
        if not numbers:
            self.notify(otherwise)
        return numbers
