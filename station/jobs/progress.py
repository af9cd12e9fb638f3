"""Running a job with plain progress lines, and with questions on standard input."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from models.base.errors import InputError
from station.jobs.events import Event
from station.jobs.job import Job
from station.jobs.narration import Narrator, summary
from station.measure.control import Control
from station.measure.events import OperatorAsked
from station.runs import Run, how_to_resume, is_run
from station.text import SPELL_OUT, printable


def execute(job: Job, progress: bool = True) -> Run:
    """Without `progress`, only questions to the operator are printed."""
    control, narrator = Control(), Narrator()

    def heard(event: Event) -> None:
        if isinstance(event, OperatorAsked):
            # In a thread of its own, so that the measurement can still be stopped while it waits.
            threading.Thread(target=_ask, args=(event, control), daemon=True).start()
        elif progress:
            for line in narrator.lines(event):
                say(f"warning: {line.text}" if line.warning else line.text)

    run = job.execute(heard, control)
    if progress:
        say("\n".join([job.heading, *summary(run)]))
    return run


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    """If the work ends early, say what is kept and how to go on."""
    try:
        yield
    except BaseException as error:
        if is_run(out) and not isinstance(error, InputError):
            error.add_note(f"What was finished is kept. {how_to_resume(out)}")
        raise


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line. If no one reads any more, as after `| head`, the work goes on in silence."""
    stream = stream or sys.stdout
    try:
        print(printable(text), file=stream, flush=True)
    except UnicodeEncodeError:
        say(text.encode("ascii", errors=SPELL_OUT).decode(), stream)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _ask(question: OperatorAsked, control: Control) -> None:
    first, *others = question.choices
    hint = "".join(f", or type {choice}" for choice in others)
    _forget_typed_keys()
    while True:
        say(f"\n{question.text}\nPress Enter to {first}{hint}:")
        try:
            typed = input().strip().lower()
        except (EOFError, OSError, RuntimeError):
            say("There is no one to answer, because standard input is closed.", sys.stderr)
            control.stop()
            return
        if meant := [choice for choice in question.choices if choice.startswith(typed)]:
            control.answer(meant[0])
            return


def _forget_typed_keys() -> None:
    """An Enter pressed earlier must not say that the probes are in place. Answers from a pipe are kept."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
