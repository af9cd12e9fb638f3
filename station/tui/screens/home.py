"""The chooser that a bare `ldmos` opens."""

import asyncio
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import ClassVar, TypeVar

from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import Footer, OptionList, Static

from station.jobs.job import Job, free_folder, prepare_resume, prepare_run
from station.jobs.narration import summary
from station.jobs.stages.table import in_terminal_ui
from station.runs import Run
from station.text import count, duration, explain
from station.tui.screens.dialogs import Choice, Confirm, Notice
from station.tui.state import choices
from station.tui.state.choices import Offer
from station.tui.state.reviewing import Reviewing
from station.tui.themes import text
from station.tui.widgets.status import StatusBar

Prepared = TypeVar("Prepared")

_SIMULATED = Offer("the recipe's own", "")
_STATE_INKS = {"done": "good", "failed": "poor"}


class HomeScreen(Screen[None]):
    AUTO_FOCUS = "#recipes"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", "Choose", priority=True),
        Binding("tab", "app.focus_next", "Next list"),
        Binding("e", "switch_extract", "Extract or not"),
    ]

    def __init__(self, begin: Callable[[Job], None], review: Callable[[Reviewing], None]) -> None:
        super().__init__()
        self._begin, self._review = begin, review
        self._recipes = sorted(
            choices.files("recipe"), key=lambda offer: (not offer.is_users, offer.name != "demo")
        )
        self._benches = [_SIMULATED, *choices.files("bench")]
        self._runs = choices.runs()
        self._extract = True

    def compose(self) -> ComposeResult:
        yield StatusBar()
        with Horizontal(id="offers"):
            recipes = OptionList(*(text(offer.name) for offer in self._recipes), id="recipes")
            benches = OptionList(*map(_bench_row, self._benches), id="benches")
            recipes.border_title, benches.border_title = "Recipe", "Bench"
            yield from (recipes, benches)
        about = Static(id="about")
        about.border_title = "Chosen"
        yield about
        earlier = OptionList(*map(_run_row, self._runs), id="runs", disabled=not self._runs)
        earlier.border_title = "Earlier runs" if self._runs else "Earlier runs: none in or below this folder"
        yield earlier
        yield Footer()

    def _chosen(self) -> tuple[Offer, Offer]:
        recipe, bench = (self.query_one(id, OptionList).highlighted or 0 for id in ("#recipes", "#benches"))
        return self._recipes[recipe], self._benches[bench]

    def on_option_list_option_highlighted(self) -> None:
        recipe, bench = self._chosen()
        about = text(
            *((f"{recipe.name}  ", "bold"), (f"{recipe.about}\n", "soft")),
            *((f"{bench.name}  ", "bold"), (f"{bench.about}\n", "soft")) if bench.about else (),
            ("Enter measures, then extracts a card." if self._extract else "Enter only measures.", "busy"),
        )
        self.query_one("#about", Static).update(about)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if event.option_list.id == "runs":  # by a click
            self.action_choose()

    def action_switch_extract(self) -> None:
        self._extract = not self._extract
        self.on_option_list_option_highlighted()

    def action_choose(self) -> None:
        earlier = self.query_one("#runs", OptionList)
        if earlier.has_focus:
            self._open(self._runs[earlier.highlighted or 0])
        else:
            self._measure(*self._chosen())

    @work(exclusive=True)
    async def _measure(self, recipe: Offer, bench: Offer) -> None:
        simulated = not bench.is_users  # a shipped bench has no real addresses
        prepare = partial(
            prepare_run,
            recipe.name,
            free_folder(Path(recipe.name).stem),
            bench=None if bench is _SIMULATED else bench.name,
            sim=simulated,
            extract=self._extract,
            speed=None if simulated else math.inf,
        )
        if job := await self._prepared(prepare):
            await self._confirm(job)

    @work(exclusive=True)
    async def _open(self, run: Run) -> None:
        if not in_terminal_ui(run):  # it has no curves to browse, and resumes on the command line
            if lines := await self._prepared(partial(summary, run)):
                self.app.push_screen(Notice(f"A {run.record['command']}'s run", "\n".join(lines)))
            return
        ways = {"resume": "Resume it", "view": "Look at its curves"}
        way = (
            await self.app.push_screen_wait(Choice("This run is unfinished", ways))
            if run.remaining
            else "view"
        )
        if way == "resume" and (job := await self._prepared(partial(prepare_resume, run.path))):
            await self._confirm(job)
        elif way == "view" and (reviewing := await self._prepared(partial(Reviewing.open, run))):
            self.app.call_later(self._review, reviewing)

    async def _confirm(self, job: Job) -> None:
        if measurement := job.measurement:
            plan = measurement.plan
            bench = "simulated instruments" if measurement.simulated else "A REAL BENCH; outputs will go live"
            lines = [
                f"{count(len(plan.curves), 'curve')} on {bench}.",
                f"That is about {duration(plan.seconds)} of the bench's time.",
                *(f"Left out: {test}" for test in plan.left_out),
                *plan.notes,
                f"\nMeasure into {job.out}?",
            ]
            if not await self.app.push_screen_wait(Confirm("Start", "\n".join(lines))):
                return
        self.app.call_later(self._begin, job)

    async def _prepared(self, prepare: Callable[[], Prepared]) -> Prepared | None:
        self.query_one("#about", Static).update(text(("Checking ...", "busy")))
        try:
            return await asyncio.to_thread(prepare)
        except Exception as error:
            self.app.push_screen(Notice("This cannot be done", explain(error), classes="failed"))
            return None
        finally:
            for _ in self.query("#about"):
                self.on_option_list_option_highlighted()


def _bench_row(bench: Offer) -> Text:
    return text(("real       ", "fair") if bench.is_users else ("simulated  ", "soft"), bench.name)


def _run_row(run: Run) -> Text:
    started = str(run.record.get("started", ""))[:16].replace("T", " ")
    state = "unfinished" if run.state == "running" else run.state
    return text(
        (f"{started:<18}{run.record['command']:<9}", "soft"),
        (f"{state:<13}", _STATE_INKS.get(state, "fair")),
        str(run.path),
    )
