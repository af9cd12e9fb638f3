"""Extracting: the steps with their errors, the model moving onto the points, and the parameters."""

from collections.abc import Callable, Iterator

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Footer, OptionList

from station.jobs.narration import Line
from station.tui.screens.plot_screen import PlotScreen
from station.tui.state.extracting import Extracting
from station.tui.themes import mark, text
from station.tui.widgets.log import Log
from station.tui.widgets.parameters import ParameterTable, Row
from station.tui.widgets.plot_grid import PlotGrid
from station.tui.widgets.progress import Progress
from station.tui.widgets.status import StatusBar
from station.wording import error_text, errors_text, grade, step_name

_PREPARING = "Preparing the model; its first use compiles it"


class ExtractScreen(PlotScreen):
    AUTO_FOCUS = "#steps"

    def __init__(self, state: Callable[[], Extracting | None], lines: list[Line]) -> None:
        super().__init__()
        self._state, self._lines = state, lines
        self._rows: list[Text] = []
        self._highlighted = -1

    def compose(self) -> ComposeResult:
        yield StatusBar()
        yield Progress()
        with Horizontal(id="upper"):
            steps = OptionList(id="steps", classes="side")
            steps.border_title = "Steps"
            yield steps
            yield PlotGrid()
        with Horizontal(id="lower"):
            yield ParameterTable()
            yield Log(self._lines)
        yield Footer()

    def on_resize(self) -> None:
        self.call_after_refresh(self.outdate)

    def redraw(self) -> None:
        state = self._state()
        self.query_one(Log).catch_up()
        self.query_one(PlotGrid).show(state.charts if state else [], _PREPARING)
        if state:
            self._show_steps(state)
            self._show_progress(state)
            self.query_one(ParameterTable).show(list(_parameters(state)))

    def _show_steps(self, state: Extracting) -> None:
        steps = self.query_one("#steps", OptionList)
        listed = list(_step_rows(state, steps.scrollable_content_region.width))
        rows = [row for _, row in listed]
        if len(rows) != len(self._rows):
            steps.set_options(rows)
        else:
            for index, (row, before) in enumerate(zip(rows, self._rows, strict=True)):
                if row != before:
                    steps.replace_option_prompt_at_index(index, row)
        self._rows = rows
        running = next((k for k, (id, _) in enumerate(listed) if state.step and id == state.step.id), -1)
        if running != self._highlighted:
            steps.highlighted = self._highlighted = running

    def _show_progress(self, state: Extracting) -> None:
        ended = sum(one in ("done", "skipped") for one in state.states.values())
        tally = text(f"{ended}/{len(state.plan)}")
        if state.fit:
            doing = text(errors_text(state.fit.errors))
        elif state.assessing:
            doing = text("Working out error bars and checking the model")
        elif (step := state.step) and state.errors:
            doing = text(
                f"Step {step.id}  ", (errors_text(state.errors.get(step.id, {})) or step.title, "soft")
            )
        else:
            doing = text(_PREPARING)
        self.query_one(Progress).show(ended / max(len(state.plan), 1), doing, tally)


def _step_rows(state: Extracting, width: int) -> Iterator[tuple[str, Text]]:
    """A step's id and row, under a row with no id for each loop."""
    opened: set[str] = set()
    for step in state.plan:
        for depth, loop in enumerate(step.loops):
            if loop not in opened:
                opened.add(loop)
                number, most = state.passes[loop]
                passes = f" pass {number}/{most}" if number else ""
                yield "", text(("│" * depth + "╭ ", "soft"), (f"Loop {loop}", "bold"), (passes, "soft"))
        status = state.states[step.id]
        first = next(iter(state.errors.get(step.id, {}).items()), None)
        error = text((f" {error_text(*first)}", grade(*first))) if first else text()
        name = step_name(step.id, step.title), "soft" if status == "skipped" else ""
        row = text(("│" * len(step.loops), "soft"), mark(status), name)
        row.truncate(max(width - error.cell_len, 4), overflow="ellipsis", pad=True)
        yield step.id, row + error


def _parameters(state: Extracting) -> Iterator[Row]:
    """Those of the step under way, and at the end all that were fitted, with their error bars."""
    if state.fit:
        yield from (Row.of(name, report) for name, report in state.fit.parameters.items() if report.steps)
    elif state.step:
        for name in state.step.parameters:
            if parameter := state.parameters.get(name):
                value, before = (
                    values.get(name, parameter.default) for values in (state.values, state.before)
                )
                trend = "↑" if value > before else "↓" if value < before else ""
                yield Row(name, value, None, parameter.unit, (trend, "busy"), parameter.description)
