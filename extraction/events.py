"""What the fitter tells its listener. `values` is the whole card so far, and the listener's to keep."""

from collections.abc import Callable
from dataclasses import dataclass

from extraction.result import Errors, Fit, StepReport


@dataclass(frozen=True)
class PlannedStep:
    id: str
    title: str
    loops: tuple[str, ...]  # the ids of the loops around it, outermost first


@dataclass(frozen=True)
class ExtractionStarted:
    plan: tuple[PlannedStep, ...]
    repeats: dict[str, int]  # most passes, by loop
    values: dict[str, float]


@dataclass(frozen=True)
class PassStarted:
    loop: str
    number: int  # from 1
    most: int


@dataclass(frozen=True)
class StepStarted:
    id: str
    title: str
    parameters: tuple[str, ...]
    devices: tuple[str, ...]
    curves: tuple[str, ...]  # labels in the table's `curve` column, as text
    points: int


@dataclass(frozen=True)
class StepImproved:
    id: str
    iteration: int
    errors: Errors
    values: dict[str, float]


@dataclass(frozen=True)
class StepFinished:
    report: StepReport
    values: dict[str, float]


@dataclass(frozen=True)
class StepSkipped:
    report: StepReport


@dataclass(frozen=True)
class StepsEnded:
    """The card is final; error bars and model checks follow."""

    values: dict[str, float]


@dataclass(frozen=True)
class ExtractionFinished:
    fit: Fit


Event = (
    ExtractionStarted
    | PassStarted
    | StepStarted
    | StepImproved
    | StepFinished
    | StepSkipped
    | StepsEnded
    | ExtractionFinished
)
Listener = Callable[[Event], None]
