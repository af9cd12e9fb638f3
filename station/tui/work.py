"""A job in a thread of its own. It only ever adds to a queue, so drawing cannot hold it up or break it."""

import sys
import threading
import time
from collections import deque

from extraction.events import StepFinished, StepImproved
from station.jobs.events import DataScreened, Event
from station.jobs.job import Job
from station.measure.control import Control
from station.runs import Run
from station.tui.state.extracting import Pictured, Pictures

_LONGEST_WAIT = 2e-4  # s
_PART_SECONDS = 0.5  # of the bench's time between deliveries of a sweep's points, when paced
_ITERATION_PAUSE, _STEP_PAUSE, _PAUSED_ITERATIONS = 0.06, 0.12, 3


class Work:
    """When it is no longer `busy`, it has a `run` or an `error`."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.control = Control()
        self.events: deque[Event | Pictured] = deque()
        self.run: Run | None = None
        self.error: BaseException | None = None
        self._pictures: Pictures | None = None
        self._seen_steps: set[str] = set()
        # Not a daemon: the process may not end before the outputs are off.
        self._thread = threading.Thread(target=self._execute, name="job")
        if job.measurement and job.paced:
            job.measurement.part_seconds = _PART_SECONDS

    @property
    def busy(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def end(self) -> None:
        """Stop it if it is under way, and wait until the outputs are off."""
        if self.busy:
            self.control.stop()
            self._thread.join()

    def _execute(self) -> None:
        # By default Python lets the drawing thread keep this one waiting for 5 ms after every exchange.
        usual = sys.getswitchinterval()
        sys.setswitchinterval(_LONGEST_WAIT)
        try:
            self.run = self.job.execute(self._heard, self.control)
        except BaseException as error:
            self.error = error
        finally:
            sys.setswitchinterval(usual)

    def _heard(self, event: Event) -> None:
        self.events.append(event)
        if isinstance(event, DataScreened):
            self._pictures = Pictures(event.screened)
        elif self._pictures and (pictured := self._pictures.after(event)):
            self.events.append(pictured)
        if self.job.paced:
            self._linger(event)

    def _linger(self, event: Event) -> None:
        """Let the first pass of each step be seen."""
        if isinstance(event, StepImproved) and event.id not in self._seen_steps:
            time.sleep(_ITERATION_PAUSE if event.iteration <= _PAUSED_ITERATIONS else 0)
        elif isinstance(event, StepFinished) and event.report.id not in self._seen_steps:
            self._seen_steps.add(event.report.id)
            time.sleep(_STEP_PAUSE)
