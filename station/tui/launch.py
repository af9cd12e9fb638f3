"""Running the terminal UI so that, however it ends, the outputs go off and the data are kept."""

import os
import threading
import time

from station.jobs.job import Job
from station.jobs.narration import summary
from station.jobs.progress import resumable, say
from station.measure.control import Control, stopping_on_signals
from station.tui.app import StationApp
from station.tui.state.reviewing import Reviewing

_GRACE = 5.0  # s that the UI gets to close after a signal, once the work has ended


class _Signals(Control):
    """What a signal stops: the work at once, and then the UI."""

    def __init__(self, app: StationApp) -> None:
        super().__init__()
        self._app = app
        self.closed = threading.Event()

    def stop(self) -> None:
        super().stop()
        self._app.leave()

    def watch(self) -> None:
        """A UI whose terminal has gone can hang in a write. Once nothing is left to lose, end the process."""
        while not self.closed.wait(0.5):
            if self.stopping and not self._app.busy:
                time.sleep(_GRACE)
                if not self.closed.is_set():
                    os._exit(130)


def launch(job: Job | None = None, reviewing: Reviewing | None = None) -> None:
    """Show a job, a finished run, or with neither the chooser. Raises what ended the job, if anything did."""
    app = StationApp(job, reviewing)
    signals = _Signals(app)
    with stopping_on_signals(signals):
        threading.Thread(target=signals.watch, daemon=True).start()
        try:
            app.run()
        except Exception as error:
            app.crash = error
        finally:
            if app.work:
                app.work.end()
            signals.closed.set()
    if work := app.work:
        if work.run:
            say("\n".join(summary(work.run)))
        with resumable(work.job.out):
            # A fault of the work comes first: it may say that the outputs could not be switched off.
            if isinstance(work.error, Exception) or (work.error and not app.crash):
                raise work.error
            if work.error and app.crash:
                raise app.crash
    if app.crash:
        raise app.crash
