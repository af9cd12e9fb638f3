"""What a job tells its listener, beside the events of the measurement and of the fit."""

from collections.abc import Callable
from dataclasses import dataclass

from extraction.events import Event as FitEvent
from station.jobs.fitting import ScreenedData
from station.measure.events import Event as MeasureEvent


@dataclass(frozen=True)
class DataScreened:
    """The extraction begins."""

    screened: ScreenedData


@dataclass(frozen=True)
class DiesStarted:
    """`parameters` are to be refitted on the `waiting` dies. The others are on disk, or have failed."""

    parameters: tuple[str, ...]
    waiting: int
    total: int


@dataclass(frozen=True)
class DiesProgressed:
    """Sent every few seconds, not for each die."""

    done: int
    total: int
    seconds_left: float


Event = MeasureEvent | FitEvent | DataScreened | DiesStarted | DiesProgressed
Listener = Callable[[Event], None]
