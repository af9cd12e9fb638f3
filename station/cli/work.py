"""Running a prepared job: in the terminal UI on a terminal, and else with progress lines."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from station.jobs.job import Job


def on_terminal() -> bool:
    """Whether the terminal UI can be shown. It draws with signs that only Unicode has."""
    if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
        return False
    return os.environ.get("TERM") != "dumb" and sys.stdout.encoding.lower().startswith("utf")


def perform(job: "Job", plain: bool) -> None:
    if on_terminal() and not plain and job.stages and all(stage.in_terminal_ui for stage in job.stages):
        from station.tui.launch import launch

        launch(job=job)
    else:
        from station.jobs.progress import execute, resumable

        said = all(stage.says_how_to_resume for stage in job.stages)
        with nullcontext() if said else resumable(job.out), terminate_as_interrupt():
            execute(job)


@contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    """So that an extraction records how it ended. A measurement sets its own handlers within this."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
