"""From a checked plan to the curves in data/."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from models.base.errors import InputError
from station.jobs.events import Listener
from station.jobs.stages.protocol import ResumeOptions, Stage
from station.measure.control import Control
from station.runs import Run

if TYPE_CHECKING:
    from station.measure import Measurement


@dataclass
class MeasureStage(Stage):
    name = "measure"

    measurement: "Measurement"

    @contextmanager
    def reserve(self, listener: Listener) -> Iterator[Mapping[str, Any]]:
        with self.measurement.reserved():
            yield {}

    def execute(self, run: Run, listener: Listener, control: Control) -> None:
        self.measurement.measure(run, listener, control)

    @classmethod
    def resume(cls, run: Run, options: ResumeOptions) -> Self:
        from station.measure import prepare_resume  # it loads the drivers

        return cls(prepare_resume(run, speed=checked_speed(options.speed)))


def checked_speed(speed: float) -> float:
    if not speed > 0:
        raise InputError(f"a speed of {speed:g} is not positive", where="--speed", remedy="1 is real time.")
    return speed


STAGE = MeasureStage
