"""Reviewing: browse the curves, change the card and watch them follow."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Horizontal
from textual.message import Message
from textual.widgets import Footer, Static

from extraction import events
from extraction.fitter import FitStopped
from extraction.result import Errors, StepReport
from models.base.errors import InputError, LdmosError, suggest
from station.charts.sizes import sizes_of
from station.text import explain, printable
from station.tui.screens import dialogs
from station.tui.screens.plot_screen import PlotScreen
from station.tui.state.reviewing import Draft, Reviewing
from station.tui.themes import text
from station.tui.widgets.browser import LISTS, Browser
from station.tui.widgets.parameters import ParameterTable, Row
from station.tui.widgets.plot_grid import PlotGrid
from station.tui.widgets.status import StatusBar
from station.wording import error_text, errors_text, grade, step_name

_SCORING_DELAY = 0.25  # s; the curves come first, and the errors on all the data when the keys rest
_EDITS = ("nudge", "fix", "refit", "undo", "save", "find")


class Computed(Message):
    """The model's thread has a result; `show` puts it on the screen."""

    def __init__(self, show: Callable[[], object]) -> None:
        super().__init__()
        self.show = show


class ReviewScreen(PlotScreen):
    """The model runs in one thread of its own, which drops a request as soon as there is a newer one."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("plus,equals_sign", "nudge(1)", "Change", key_display="+-"),
        Binding("minus", "nudge(-1)", show=False),
        Binding("right_square_bracket", "nudge(0.1)", show=False),
        Binding("left_square_bracket", "nudge(-0.1)", show=False),
        Binding("f", "fix", "Fix"),
        Binding("r", "refit", "Refit"),
        Binding("u", "undo", "Undo"),
        Binding("s", "save", "Save"),
        Binding("slash", "find", show=False),
        Binding("i", "verdict", show=False),
        *(Binding(key, f"step('{name}', 1)", show=False) for key, name in zip("dtc", LISTS, strict=True)),
        *(Binding(key, f"step('{name}', -1)", show=False) for key, name in zip("DTC", LISTS, strict=True)),
    ]

    def __init__(self, state: Reviewing) -> None:
        super().__init__()
        self.state = state
        self.refitting = self.stopping = False
        self._model_thread = ThreadPoolExecutor(1, thread_name_prefix="model")
        self._request = 0
        self._scored: tuple[Draft, Errors] = state.original, state.fit.errors if state.fit else {}

    def compose(self) -> ComposeResult:
        yield StatusBar()
        yield Static(id="errors")
        with Horizontal():
            yield Browser(
                self.state.viewer.families, sizes_of(self.state.viewer.table), self.state.first_family()
            )
            with Container(id="curves-and-card"):
                yield PlotGrid()
                if self.state.screened:
                    yield ParameterTable()
        yield Footer()

    def on_mount(self) -> None:
        self.query_one("ParameterTable" if self.state.screened else "#device").focus()

    def on_unmount(self) -> None:
        self.stopping, self._request = True, -1
        self._model_thread.shutdown(wait=False, cancel_futures=True)

    def on_browser_moved(self) -> None:
        self.redraw()

    def on_computed(self, message: Computed) -> None:
        if self.app.is_running:
            message.show()

    def redraw(self) -> None:
        if not self.refitting:
            self._request += 1
            self._compute(partial(self._draw, self._request, self.query_one(Browser).index, self.state.draft))
            self.set_timer(_SCORING_DELAY, partial(self._score_if_latest, self._request))
        self._show_errors()
        for table in self.query(ParameterTable):
            table.show(list(self._rows()))

    def _compute(self, task: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                task()
            except Exception as error:
                self.post_message(Computed(partial(self._complain, error)))

        self._model_thread.submit(guarded)

    def _draw(self, request: int, family: int, draft: Draft) -> None:
        if request == self._request:
            self._post_charts(family, draft.values)

    def _score_if_latest(self, request: int) -> None:
        if request == self._request:
            self._compute(partial(self._score, request, self.state.draft))

    def _score(self, request: int, draft: Draft) -> None:
        known = draft.values in (self._scored[0].values, self.state.original.values)
        if not known and (errors := self.state.errors(draft, lambda: request != self._request)):
            self._scored = draft, errors
            self.post_message(Computed(self._show_errors))

    def _post_charts(self, family: int, values: dict[str, float]) -> None:
        charts = self.state.viewer.charts(family, values)
        self.post_message(Computed(lambda: self.query_one(PlotGrid).show(charts)))

    def _show_errors(self) -> None:
        state, line = self.state, self.query_one("#errors", Static)
        if self.refitting or not (state.fit and state.screened):
            line.update(
                text(("Refitting; x stops" if self.refitting else state.remark, "fair")), layout=False
            )
            return
        changed = state.draft.values != state.original.values
        draft, errors = self._scored if changed else (state.draft, state.fit.errors)
        parts: list[tuple[str, str]] = [("changed  ", "fair")] if changed else []
        for target, error in errors.items():
            ink = grade(target, error) if draft.values == state.draft.values else "soft"
            parts += [(f"{target} ", "soft"), (f"{error_text(target, error)}  ", ink)]
        line.update(text(*parts), layout=False)

    def _rows(self) -> Iterator[Row]:
        state = self.state
        assert state.fit
        for name, report in sorted(state.fit.parameters.items(), key=lambda item: not item[1].steps):
            if name in state.parameters:
                row = Row.of(name, report)._replace(value=state.value(name))
                if state.is_changed(name):
                    row = row._replace(error=None, state=("changed", "fair"))
                if name in state.draft.fixed | state.draft.freed:
                    row = row._replace(state=("fixed" if name in state.draft.fixed else "free", "busy"))
                yield row

    def on_parameter_table_chosen(self) -> None:
        if not self.refitting:
            name = self._chosen
            parameter = self.state.parameters[name]
            about = " ".join(filter(None, (parameter.description, parameter.unit and f"({parameter.unit})")))
            entry = dialogs.Entry(
                name, about, f"{self.state.value(name):.6g}", partial(self.state.enter, name)
            )
            self.app.push_screen(entry)

    @property
    def _chosen(self) -> str:
        return self.query_one(ParameterTable).chosen

    def _complain(self, error: Exception) -> None:
        self.notify(printable(explain(error)), severity="warning", markup=False)

    @contextmanager
    def _editing(self) -> Iterator[None]:
        try:
            yield
        except LdmosError as error:
            self._complain(error)
        self.redraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in _EDITS or (bool(self.state.screened) and not self.refitting)

    def action_step(self, name: str, by: int) -> None:
        self.query_one(Browser).step(name, by)

    def action_nudge(self, steps: float) -> None:
        with self._editing():
            self.state.nudge(self._chosen, steps)

    def action_fix(self) -> None:
        with self._editing():
            self.state.toggle_fixed(self._chosen)

    def action_undo(self) -> None:
        with self._editing():
            self.state.undo()

    def action_verdict(self) -> None:
        self.app.push_screen(dialogs.finished(self.state.run))

    def action_find(self) -> None:
        def find(typed: str) -> None:
            names, wanted = [row.name for row in self._rows()], typed.strip().lower()
            if not (found := [name for name in names if wanted in name.lower()]):
                raise InputError(f"there is no parameter '{typed}'", remedy=suggest(typed, names))
            table = self.query_one(ParameterTable)
            table.point_at(names.index(min(found, key=len)))
            table.focus()

        self.app.push_screen(dialogs.Entry("Find a parameter", "Its name, or a part of it", "", find))

    def action_save(self) -> None:
        def save(typed: str) -> None:
            self.notify(printable(f"Saved {self.state.save(typed)}"), markup=False)

        about = "A new file; the run's own card stays as it is"
        self.app.push_screen(dialogs.Entry("Save the card", about, str(self.state.next_card()), save))

    def action_refit(self) -> None:
        assert self.state.fit
        steps = {step.id: step_name(step.id, step.title) for step in self.state.fit.steps if step.values}
        fitted_in = self.state.fit.parameters[self._chosen].steps
        self.app.push_screen(
            dialogs.Choice("Refit a step", steps, fitted_in[0] if fitted_in else ""), self._begin_refit
        )

    def _begin_refit(self, step: str | None) -> None:
        if step:
            self.refitting, self.stopping = True, False
            self._request += 1
            self._compute(partial(self._refit, step, self.query_one(Browser)))
            self._show_errors()
            self.refresh_bindings()

    def _refit(self, step: str, browser: Browser) -> None:
        def heard(event: events.Event) -> None:
            if isinstance(event, events.StepImproved):
                self._post_charts(browser.index, self.state.draft.values | event.values)

        report = None
        try:
            report = self.state.refit(step, heard, lambda: self.stopping)
        except FitStopped:
            pass
        finally:
            self.post_message(Computed(partial(self._end_refit, report)))

    def _end_refit(self, report: StepReport | None) -> None:
        self.refitting = False
        if report:
            self.state.accept(report)
            self.notify(
                f"Before: {errors_text(report.before)}\nAfter: {errors_text(report.after)}", markup=False
            )
        self.refresh_bindings()
        self.redraw()
