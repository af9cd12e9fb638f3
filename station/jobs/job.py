"""A job whose input has been checked, and the ways to prepare one."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models.base.errors import InputError
from station.jobs.events import Listener
from station.jobs.fitting import ScreenedData
from station.jobs.stages.extract import ExtractStage
from station.jobs.stages.measure import MeasureStage, checked_speed
from station.jobs.stages.protocol import ResumeOptions, Stage
from station.jobs.stages.table import stages_of
from station.measure.control import Control
from station.measure.events import Noted
from station.runs import Run, require_new
from station.runs.setup import Name, Setup
from station.sources.inputs import DataLike, Sources

if TYPE_CHECKING:
    from station.measure import Measurement

WATCHABLE = 18.0  # s: how long a simulated measurement takes when it is paced to be watched


@dataclass
class Job:
    """Its `stages` work in turn on the run in `out`, which is new unless the command is `resume`."""

    command: str
    out: Path
    stages: list[Stage]
    sources: Sources | None = None  # the data that it was given
    paced: bool = False  # slowed down to be watched
    heading: str = ""  # the line above its summary

    @property
    def measurement(self) -> "Measurement | None":
        return next((stage.measurement for stage in self.stages if stage.measurement), None)

    @property
    def screened(self) -> ScreenedData | None:
        return next((stage.screened for stage in self.stages if stage.screened), None)

    @property
    def speed(self) -> float:
        """The bench's seconds to one of the user's."""
        return float(getattr(self.measurement.access.clock, "speed", 1.0)) if self.measurement else 1.0

    def execute(self, listener: Listener, control: Control) -> Run:
        if not self.stages:
            return Run.open(self.out)
        with ExitStack() as held:
            reservations = [held.enter_context(ExitStack()) for _ in self.stages]
            entries = dict(self.sources.record if self.sources else {})
            for stage, reservation in zip(self.stages, reservations, strict=True):
                entries.update(reservation.enter_context(stage.reserve(listener)))
            run = held.enter_context(self._open(entries))
            for stage in self.stages:
                stage.attach(run)
            for note in self.sources.notes if self.sources else ():
                listener(Noted(note, warning=True))
            for stage, reservation in zip(self.stages, reservations, strict=True):
                with reservation:  # so the bench is free for others while this run extracts
                    if stage.name in run.remaining:  # another process may have finished it meanwhile
                        with run.stage(stage.name):
                            stage.execute(run, listener, control)
        return run

    def _open(self, entries: Mapping[str, Any]) -> Run:
        if self.command == "resume":
            return Run.reopen(self.out)
        return Run.create(self.out, self.command, [stage.name for stage in self.stages], **entries)


def free_folder(name: str) -> Path:
    """runs/NAME, or runs/NAME-2 and so on if that is taken."""
    places = (Path("runs", name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(place for place in places if not place.exists())


def prepare_run(
    recipe: Name,
    out: Path,
    *,
    bench: Name | None = None,
    sim: bool | Name = False,
    extract: bool = False,
    model: Name | None = None,
    flow: Name | None = None,
    seed: int = 0,
    speed: float | None = math.inf,
    command: str = "run",
) -> Job:
    """With a `speed` of None, a simulated run is paced to be watched."""
    from station.measure import prepare

    if bench is None and sim is False:
        remedy = "Name one with --bench BENCH, or measure a simulated device with --sim."
        raise InputError("there is no bench to measure on", remedy=remedy)
    if sim is False and speed not in (None, math.inf):
        raise InputError(
            "a real bench runs in real time", where="--speed", remedy="Leave it out, or add --sim."
        )
    _require_extract(extract, model, flow)
    require_new(out)
    prepared = partial(prepare, recipe, bench, sim=sim, seed=seed)
    measurement = prepared(speed=math.inf if speed is None else checked_speed(speed))
    if paced := speed is None and measurement.simulated:
        measurement = prepared(speed=max(measurement.plan.seconds / WATCHABLE, 1.0))
    # The recipe's flow is for the recipe's model.
    flow = flow or (None if model else measurement.flow)
    extraction = [ExtractStage(Setup.choose(model, flow, recipe_model=measurement.model))] if extract else []
    return Job(command, out, [MeasureStage(measurement), *extraction], paced=paced)


def prepare_demo(out: Path | None, speed: float | None = math.inf) -> Job:
    return prepare_run(
        "demo", out or free_folder("demo"), sim=True, extract=True, speed=speed, command="demo"
    )


def prepare_extract(
    data: DataLike,
    out: Path,
    *,
    model: Name | None = None,
    flow: Name | None = None,
    start: Name | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, object] | None = None,
    keep_suspect: bool = False,
) -> Job:
    require_new(out)
    setup = Setup.choose(model, flow, start, keep_suspect)
    sources = Sources.read(data, columns, constants)
    return Job("extract", out, [ExtractStage(setup, sources, ScreenedData(sources.table, setup))], sources)


def prepare_replay(
    data: DataLike,
    out: Path,
    *,
    extract: bool = False,
    model: Name | None = None,
    flow: Name | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, object] | None = None,
    speed: float = math.inf,
) -> Job:
    from station import measure

    _require_extract(extract, model, flow)
    require_new(out)
    extraction = [ExtractStage(Setup.choose(model, flow))] if extract else []
    sources = Sources.read(data, columns, constants)
    measurement = measure.prepare_replay(sources.table, speed=checked_speed(speed))
    return Job("replay", out, [MeasureStage(measurement), *extraction], sources)


def prepare_wafer(
    data: DataLike,
    out: Path,
    *,
    start: Name,
    parameters: Sequence[str] | None = None,
    sigma: float = 3.0,
    model: Name | None = None,
    flow: Name | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, object] | None = None,
) -> Job:
    from station.jobs.stages.wafer import WaferInput, WaferStage, checked_parameters  # slow to load

    require_new(out)
    if not (math.isfinite(sigma) and 0 < sigma <= 10):
        raise InputError(f"corners at {sigma:g} sigma make no sense", where="--sigma", remedy="3 is usual.")
    setup = Setup.choose(model, flow, start)
    names = checked_parameters(setup, parameters)
    given = WaferInput(data, columns or {}, constants or {}, out, setup, names, sigma)
    return Job("wafer", out, [WaferStage(workers, scheduler, given)])


def prepare_resume(
    path: Path,
    speed: float = math.inf,
    model: Name | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Job:
    """The job of a finished run has no stages."""
    run, options = Run.open(path), ResumeOptions(model, speed, workers, scheduler)
    stages = stages_of(run)
    for stage in stages.values():
        stage.check_options(run, options)
    if not run.remaining:
        headings = (stage.finished_heading for stage in stages.values())
        return Job("resume", path, [], heading=next(filter(None, headings), ""))
    return Job("resume", path, [stages[name].resume(run, options) for name in run.remaining])


def _require_extract(extract: bool, model: Name | None, flow: Name | None) -> None:
    if (model or flow) and not extract:
        option = "--model" if model else "--flow"
        raise InputError("this option is for an extraction", where=option, remedy="Add --extract.")
