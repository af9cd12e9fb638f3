"""Between the runner and those who watch it: events go out, and requests to stop, pause or skip come in."""

import time
from collections import deque
from collections.abc import Callable

from models.base.errors import LdmosError
from station.measure import events
from station.measure.control import Control, Stopped

POLL = 0.05  # s of real time between looks at the control while waiting for a person


class Interrupted(Exception):
    """The curve under way is dropped, to be skipped or started over."""


class Supervisor:
    """With no `control`, nobody can answer a question. `recalled` tells if `ldmos off` wants the bench."""

    def __init__(
        self,
        listener: events.Listener | None = None,
        control: Control | None = None,
        recalled: Callable[[], bool] = lambda: False,
    ) -> None:
        self.control = control or Control()
        self.attended = control is not None
        self.current: int | None = None
        self.skipped: set[int] = set()
        self.repeats: deque[int] = deque()
        self.trouble: Exception | None = None
        self.shielded = False  # while outputs go down, nothing may interrupt
        self._listener = listener
        self._recalled = recalled

    def emit(self, event: events.Event) -> None:
        """Never raises: if the listener fails, the run ends at the next checkpoint, where that is safe."""
        try:
            if self._listener:
                self._listener(event)
        except KeyboardInterrupt:
            self.control.stop()
        except Exception as error:
            self.trouble = self.trouble or error

    def note(self, text: str, *, warning: bool = False) -> None:
        self.emit(events.Noted(text, warning))

    def collect(self) -> None:
        """Take in the skips and repeats that were asked for."""
        for queue, keep in (
            (self.control.skips, self.skipped.add),
            (self.control.repeats, self.repeats.append),
        ):
            while queue:
                if number := queue.popleft() or self.current:
                    keep(number)

    def check_stop(self) -> None:
        if self._recalled() and not self.control.stopping:
            self.control.stop()
            self.note("'ldmos off' was called on this bench, so the run stops.", warning=True)
        if self.control.stopping:
            raise Stopped
        if self.trouble:
            raise self.trouble

    def checkpoint(self) -> None:
        """Raise if the work under way is to end."""
        if self.shielded:
            return
        self.check_stop()
        self.collect()
        if self.current and self.current in self.repeats:
            self.repeats.remove(self.current)
            raise Interrupted
        if self.current and (self.current in self.skipped or self.control.paused):
            raise Interrupted

    def wait_while_paused(self) -> None:
        if self.control.paused:
            self.emit(events.PauseChanged(True))
            while self.control.paused:
                self.check_stop()
                time.sleep(POLL)
            self.emit(events.PauseChanged(False))

    def ask(self, text: str, choices: tuple[str, ...]) -> str:
        """Wait for the operator. The caller has switched the outputs off."""
        if not self.attended:
            remedy = "Run it from a terminal, or pass a Control and answer the OperatorAsked events."
            raise LdmosError(f"the bench needs an operator: {text}", remedy=remedy)
        answers, choice = self.control.answers, ""
        answers.clear()  # a key pressed early must not confirm what nobody has read
        self.emit(events.OperatorAsked(text, choices))
        try:
            while not choice:
                self.check_stop()
                if not answers:
                    self.checkpoint()
                    time.sleep(POLL)
                elif (answer := answers.popleft()) in choices:
                    choice = answer
            return choice
        finally:
            self.emit(events.OperatorAnswered(choice))
