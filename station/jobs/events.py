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


Event = MeasureEvent | FitEvent | DataScreened
Listener = Callable[[Event], None]
