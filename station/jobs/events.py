"""What a job tells its listener, beside the events of the measurement and of the fit."""

from collections.abc import Callable
from dataclasses import dataclass

from extraction.events import Event as FitEvent
from station.jobs.fitting import Fitting
from station.measure.events import Event as MeasureEvent


@dataclass(frozen=True)
class DataScreened:
    """The extraction begins."""

    fitting: Fitting


Event = MeasureEvent | FitEvent | DataScreened
Listener = Callable[[Event], None]
