"""Dialogs. Each keeps the status bar and the stop key."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ClassVar, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Footer, Input, OptionList, Static
from textual.widgets.option_list import Option

from models.base.errors import LdmosError
from station.jobs.narration import Line, fit_of
from station.jobs.stages.extract import left_out
from station.measure.events import OperatorAsked
from station.overview import extent_of, plain_lines
from station.runs import Run, how_to_extract, how_to_resume, is_run
from station.text import explain
from station.tui.themes import text
from station.tui.widgets.log import Log
from station.tui.widgets.status import StatusBar
from station.wording import MEANINGS, error_text, grade, verdict

Result = TypeVar("Result")

_TIME_TO_NOTICE = 0.4  # s


class Dialog(ModalScreen[Result]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("x", "app.stop", "STOP"),
        Binding("q", "app.quit", "Quit"),
        Binding("question_mark", "app.help", show=False),
        Binding("ctrl+t", "app.switch_theme", show=False),
    ]

    def __init__(
        self, title: str, message: Text | str = "", id: str | None = None, classes: str = ""
    ) -> None:
        super().__init__(id=id, classes=classes)
        self._heading, self.message = title, text(message) if isinstance(message, str) else message

    def compose(self) -> ComposeResult:
        yield StatusBar()
        with VerticalScroll(classes="dialog") as box:
            box.border_title = text(self._heading)
            if self.message:
                yield Static(self.message)
            yield from self.controls()
        yield Footer()

    def controls(self) -> ComposeResult:
        yield from ()

    def action_close(self) -> None:
        self.dismiss()


class Notice(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,escape", "close", "Close")]


class Confirm(Dialog[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("y", "yes", "Yes"), Binding("n,escape", "close", "No")]

    def controls(self) -> ComposeResult:
        yield Static(text("\n", ("y", "bold"), " yes   ", ("n", "bold"), " no"))

    def action_yes(self) -> None:
        self.dismiss(True)


class Choice(Dialog[str]):
    AUTO_FOCUS = "OptionList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", "Choose", priority=True),
        Binding("escape", "close", "Cancel"),
    ]

    def __init__(self, title: str, choices: Mapping[str, str], first: str = "", message: str = "") -> None:
        super().__init__(title, f"{message}\n" if message else "")
        self._choices, self._first = choices, first

    def controls(self) -> ComposeResult:
        options = OptionList(*(Option(text(label), key) for key, label in self._choices.items()))
        options.highlighted = list(self._choices).index(self._first) if self._first in self._choices else 0
        yield options

    def action_choose(self) -> None:
        if not (options := self.query_one(OptionList)).disabled:
            options.action_select()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option_id)


class Question(Choice):
    """The measurement waits for the operator, so this one cannot be closed without an answer."""

    def __init__(self, asked: OperatorAsked) -> None:
        choices = {choice: choice.capitalize() for choice in asked.choices}
        super().__init__("The bench is waiting", choices, message=asked.text)
        self.asked = asked

    def on_mount(self) -> None:
        # An Enter that was meant for something else must not say that the probes are in place.
        self.query_one(OptionList).disabled = True
        self.set_timer(_TIME_TO_NOTICE, self._arm)

    def _arm(self) -> None:
        for options in self.query(OptionList):  # none, if the dialog is closing
            options.disabled = False
            options.focus()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "close"


class Field(Input):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "submit", "Accept")]


class Entry(Dialog[None]):
    """A line of text. The dialog stays open, with the reason, for as long as `take` refuses it."""

    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "close", "Cancel")]

    def __init__(self, title: str, message: str, value: str, take: Callable[[str], object]) -> None:
        super().__init__(title, message)
        self._value, self._take = value, take

    def controls(self) -> ComposeResult:
        yield Field(self._value)
        yield Static(id="refusal")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            self._take(event.value)
        except (LdmosError, OSError) as error:
            self.query_one("#refusal", Static).update(text((explain(error), "poor")))
        else:
            self.dismiss()


class Transcript(Notice):
    """The whole log."""

    def __init__(self, lines: list[Line]) -> None:
        super().__init__("Log", classes="wide")
        self._lines = lines

    def controls(self) -> ComposeResult:
        yield Log(self._lines)

    def on_mount(self) -> None:
        log = self.query_one(Log)
        log.focus()
        self.set_interval(0.5, log.catch_up)


def _ways_on(close: str) -> list[str | tuple[str, str]]:
    return ["\n\n", ("enter", "bold"), f" {close}   ", ("q", "bold"), " quit"]


def finished(run: Run) -> Notice:
    """The verdict, and where the results are."""
    if not (fit := fit_of(run)):
        hint = how_to_extract(run.named)
        return Notice("Measured", text(("Data    ", "soft"), (f"{run.named / 'data'}\n\n", "bold"), hint))
    level, headline, support = verdict(fit)
    parts: list[str | tuple[str, str]] = [(headline, level), " ".join(["", support, *left_out(run)]) + "\n"]
    parts += [*(f"{line}\n" for line in plain_lines(fit, extent_of(run.card))), "\n"]
    for number, (target, error) in enumerate(fit.errors.items(), 1):  # two to a line, to fit 24 lines
        shown = error_text(target, error)
        ends_line = number % 2 == 0 or number == len(fit.errors)
        parts += [
            (f"{MEANINGS[target]:<23}", "soft"),
            (f"{shown}\n" if ends_line else f"{shown:<12}", grade(target, error)),
        ]
    parts += [
        ("\nCard    ", "soft"),
        (str(run.named / run.card.name), "bold"),
        ("\nReport  ", "soft"),
        (str(run.named / run.report.name), "bold"),
    ]
    return Notice("Finished", text(*parts, *_ways_on("review the curves")))


def ended_early(error: BaseException | None, out: Path) -> Notice:
    kept = f"\n\nWhat was finished is kept. {how_to_resume(out)}" if is_run(out) else ""
    if isinstance(error, Exception):
        return Notice("Failed", explain(error) + kept, classes="failed")
    return Notice("Stopped", f"The work was stopped.{kept}")
