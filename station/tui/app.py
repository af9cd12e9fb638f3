"""The application: it hands the work's events to the states, and moves from screen to screen."""

from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.events import Resize
from textual.screen import ModalScreen, Screen

from station.jobs.events import DataScreened
from station.jobs.job import Job
from station.jobs.narration import Line, Narrator
from station.text import explain
from station.tui import themes
from station.tui.screens import dialogs
from station.tui.screens.extract import ExtractScreen
from station.tui.screens.help import Help
from station.tui.screens.home import HomeScreen
from station.tui.screens.measure import MeasureScreen
from station.tui.screens.plot_screen import PlotScreen
from station.tui.screens.review import ReviewScreen
from station.tui.state.extracting import Extracting
from station.tui.state.measuring import Measuring
from station.tui.state.reviewing import Reviewing
from station.tui.widgets.status import STAGES, Status, StatusBar
from station.tui.work import Work

_WIDE, _TALL = 130, 34  # columns and rows from which the layouts spread out
_TICK = 0.1  # s between redraws of work under way


class StationApp(App[None]):
    CSS_PATH = "station.tcss"
    TITLE = "ldmos-station"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        # With priority, so that no dialog or widget can keep the stop to itself.
        Binding("x", "stop", "STOP", priority=True),
        Binding("X,alt+x", "stop", show=False, priority=True),  # with Caps Lock, or hard on an Esc
        Binding("ctrl+c", "interrupt", show=False, priority=True),
        Binding("question_mark,f1", "help", "Help", key_display="?"),
        Binding("q", "quit", "Quit"),
        Binding("o", "transcript", show=False),
        Binding("ctrl+t", "switch_theme", show=False),
        *(Binding(str(n), f"stage('{name}')", show=False) for n, name in enumerate(STAGES, 1)),
    ]

    def __init__(self, job: Job | None = None, reviewing: Reviewing | None = None) -> None:
        super().__init__()
        for theme in (themes.DARK, themes.LIGHT):
            self.register_theme(theme)
        self.theme = themes.first_theme()
        self.animation_level = "none"  # kind to slow links
        self.work: Work | None = None
        self.measuring: Measuring | None = None
        self.extracting: Extracting | None = None
        self.reviewing = reviewing
        self.crash: Exception | None = None
        self.stages: dict[str, PlotScreen] = {}
        self._job, self._narrator, self._lines = job, Narrator(), list[Line]()
        self._leaving = self._concluded = False
        self._question: dialogs.Question | None = None

    @property
    def busy(self) -> bool:
        review = self.stages.get("Review")
        return bool(self.work and self.work.busy) or (isinstance(review, ReviewScreen) and review.refitting)

    @property
    def status(self) -> Status:
        path = self.work.job.out if self.work else self.reviewing.run.named if self.reviewing else ""
        stage = next((name for name, screen in self.stages.items() if screen in self.screen_stack), "")
        status = Status(str(path), tuple(self.stages), stage)
        if self.measuring:
            measuring = self.measuring
            status = status._replace(
                simulated=measuring.simulated, outputs=measuring.outputs, volts=measuring.volts
            )
        elif self.reviewing and self.reviewing.run.record.get("simulated"):
            status = status._replace(simulated=True)
        return status._replace(stopping=bool(self.work and self.work.busy and self.work.control.stopping))

    def on_mount(self) -> None:
        if self._job:
            self.begin(self._job)
        elif self.reviewing:
            self.review(self.reviewing)
        else:
            self.push_screen(HomeScreen(self.begin, self.review))
        self.set_interval(_TICK, self.tick)

    def on_resize(self, event: Resize) -> None:
        # On the application, so that a screen under a dialog follows too.
        self.set_class(event.size.width >= _WIDE, "-wide")
        self.set_class(event.size.width < _WIDE, "-narrow")
        self.set_class(event.size.height >= _TALL, "-tall")

    def begin(self, job: Job) -> None:
        self.work = Work(job)
        if job.measurement:
            record = job.sources.table if job.command == "replay" and job.sources else None
            self.measuring = Measuring(job.measurement.simulated, job.speed, record)
            self._open("Measure", MeasureScreen(self.measuring, self.work.control, self._lines))
        else:
            self._open("Extract", ExtractScreen(lambda: self.extracting, self._lines))
        self.work.start()

    def review(self, reviewing: Reviewing, show: bool = True) -> None:
        self.reviewing = reviewing
        self._open("Review", ReviewScreen(reviewing), show)

    def leave(self) -> None:
        """Stop the work now, and quit when it has ended. Safe in a signal handler."""
        self._leaving = True
        self.action_stop()

    def tick(self) -> None:
        """Take in what has happened, then redraw once, however much it was."""
        if not self.is_running:  # the timer outlives the screens by a moment
            return
        ended = not self.busy  # read first, so that no last event is missed
        if (work := self.work) and not self._concluded:
            news = len(work.events)
            for _ in range(news):
                self._take(work.events.popleft())
            if ended and self.measuring:
                self.measuring.abandon()
                self.measuring.finished = True
            if news or ended:
                for stage in self.stages.values():
                    stage.outdate()
            self._ask_operator(work)
            if ended and not self._leaving:
                self._conclude(work)
        if ended and self._leaving:
            self.exit()
        for bar in self.screen.query(StatusBar):
            bar.show(self.status)

    def _take(self, event: object) -> None:
        if isinstance(event, DataScreened):
            self.extracting = Extracting(event.screened)
            if "Extract" not in self.stages:
                self._open("Extract", ExtractScreen(lambda: self.extracting, self._lines))
        if self.extracting:
            self.extracting.apply(event)
        elif self.measuring:
            self.measuring.apply(event)
        self._lines += self._narrator.lines(event)

    def _ask_operator(self, work: Work) -> None:
        asked = self.measuring.question if self.measuring and work.busy else None
        if self._question and self._question.asked is not asked:
            self._close_dialogs(self._question)
            self._question = None
        if asked and not self._question:
            self._question = dialogs.Question(asked)
            self.push_screen(self._question, lambda choice: work.control.answer(choice) if choice else None)
            self.bell()

    def _conclude(self, work: Work) -> None:
        self._concluded = True
        self._close_dialogs()
        self.refresh_bindings()
        if not work.run:
            self.push_screen(dialogs.ended_early(work.error, work.job.out))
            return
        try:
            self.review(Reviewing.open(work.run, work.job.screened), show=bool(work.job.screened))
        except Exception as error:  # the run is whole all the same
            self.notify(explain(error), severity="warning", markup=False)
        self.push_screen(dialogs.finished(work.run))

    def _open(self, name: str, screen: PlotScreen, show: bool = True) -> None:
        self.stages[name] = screen
        self.install_screen(screen, name)
        if show:
            self._close_dialogs()
            self.action_stage(name)

    def _close_dialogs(self, down_to: Screen[str] | None = None) -> None:
        while down_to in self.screen_stack if down_to else isinstance(self.screen, ModalScreen):
            self.pop_screen()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self.busy if action == "stop" else True

    def action_stage(self, name: str) -> None:
        if name in self.stages and self.screen is not self.stages[name]:
            (self.switch_screen if len(self.screen_stack) > 1 else self.push_screen)(name)

    def action_stop(self) -> None:
        if self.work:
            self.work.control.stop()
        if isinstance(review := self.stages.get("Review"), ReviewScreen):
            review.stopping = True

    async def action_interrupt(self) -> None:
        if self.busy:
            self.action_stop()
        else:
            await self.action_quit()

    async def action_quit(self) -> None:
        if isinstance(self.screen, dialogs.Confirm) and self.screen.id == "quit":
            return
        if self.busy:
            question = "Work is under way. Stop it and quit? What is finished is kept."
        elif self.reviewing and self.reviewing.unsaved:
            question = "The changed card has not been saved. Quit all the same?"
        else:
            self.exit()
            return
        self.push_screen(
            dialogs.Confirm("Quit", question, id="quit"), lambda yes: self.leave() if yes else None
        )

    def action_help(self) -> None:
        if not isinstance(self.screen, Help):
            self.push_screen(Help(self.status.stage))

    def action_transcript(self) -> None:
        self.push_screen(dialogs.Transcript(self._lines))

    def action_switch_theme(self) -> None:
        self.theme = (themes.LIGHT if self.current_theme.dark else themes.DARK).name

    def _handle_exception(self, error: Exception) -> None:
        """Textual's hook for a crash. The ramp-down begins before anything else is tried."""
        self.action_stop()
        self.crash = self.crash or error
        super()._handle_exception(error)

    def _fatal_error(self) -> None:
        """The command reports a crash as it does any error, with a traceback only under --debug."""
        self.exit(return_code=1)
