"""What a job, and the commands that open a run, ask of a stage."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

from models.base.errors import InputError
from station.jobs.events import Listener
from station.jobs.fitting import ScreenedData
from station.measure.control import Control
from station.runs import Run
from station.runs.setup import Name

if TYPE_CHECKING:
    from station.measure import Measurement

NOTHING_TO_RESUME = "This run is finished; there is nothing to resume."


@dataclass(frozen=True)
class ResumeOptions:
    model: Name | None = None
    speed: float = math.inf
    workers: int | None = None
    scheduler: str | None = None


class Stage(Protocol):
    """A part of a job that run.json records as finished or not. A subclass inherits the defaults."""

    name: ClassVar[str]
    in_terminal_ui: ClassVar[bool] = True  # the UI can show its work, and browse its run
    says_how_to_resume: ClassVar[bool] = False  # in its errors; else the command adds that to them
    finished_heading: ClassVar[str] = ""  # the line above the summary, if a finished run is resumed

    # What it measures and what it fits, for the terminal UI to show.
    measurement: "Measurement | None" = None
    screened: ScreenedData | None = None

    def reserve(self, listener: Listener) -> AbstractContextManager[Mapping[str, Any]]:
        """Hold what it needs, from before the run is opened until its work ends.

        The block is given the stage's entries for a new run.json. An error here leaves nothing on disk.
        """
        return nullcontext({})

    def attach(self, run: Run) -> None:
        """Before any stage works: keep its input in a new run, and read what it needs from the run."""
        return

    @abstractmethod
    def execute(self, run: Run, listener: Listener, control: Control) -> None:
        """Do the work that `run` does not hold yet."""

    @classmethod
    def check_options(cls, run: Run, options: ResumeOptions) -> None:
        """Refuse those that do not suit a run with this stage, even if the stage is finished."""
        if options.workers is not None or options.scheduler is not None:
            remedy = "Leave out --workers and --scheduler."
            raise InputError("this is not a run of 'ldmos wafer'", where=run.path, remedy=remedy)

    @classmethod
    @abstractmethod
    def resume(cls, run: Run, options: ResumeOptions) -> Self:
        """The unfinished stage of `run`, from the run's copies of its input."""

    @classmethod
    def summary(cls, run: Run) -> list[str]:
        """What it gave in a finished run, beyond the data, and where that is."""
        return []
