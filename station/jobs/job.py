"""A job whose input has been checked, and the ways to prepare one."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from models.base.errors import InputError
from station.jobs.events import Listener
from station.jobs.fitting import ScreenedData
from station.jobs.stages.extract import extract
from station.measure.control import Control
from station.measure.events import Noted
from station.runs import Run, require_new
from station.runs.setup import Name, Setup
from station.sources.inputs import DataLike, Sources, table_of

if TYPE_CHECKING:
    from station.measure import Measurement

WATCHABLE = 18.0  # s: how long a simulated measurement takes when it is paced to be watched


@dataclass
class Job:
    """It measures if it has a `measurement`, and then extracts if it has a `setup`."""

    command: str
    out: Path
    measurement: "Measurement | None" = None
    setup: Setup | None = None
    sources: Sources | None = None
    screened: ScreenedData | None = None
    paced: bool = False  # slowed down to be watched

    @property
    def speed(self) -> float:
        """The bench's seconds to one of the user's."""
        return float(getattr(self.measurement.access.clock, "speed", 1.0)) if self.measurement else 1.0

    def execute(self, listener: Listener, control: Control) -> Run:
        with ExitStack() as held, ExitStack() as bench:
            if self.measurement:
                bench.enter_context(self.measurement.reserved())
            run = held.enter_context(Run.reopen(self.out) if self.command == "resume" else self._create())
            if self.command != "resume":
                self._keep_input(run)
            for note in self.sources.notes if self.sources else ():
                listener(Noted(note, warning=True))
            if self.measurement and "measure" in run.remaining:
                with run.stage("measure"):
                    self.measurement.measure(run, listener, control)
            bench.close()  # free for others while this run extracts
            if self.setup and "extract" in run.remaining:
                with run.stage("extract"):
                    self.screened = self.screened or ScreenedData(table_of(run), self.setup)
                    extract(self.screened, run, listener, lambda: control.stopping)
        return run

    def _create(self) -> Run:
        stages = [name for name, part in (("measure", self.measurement), ("extract", self.setup)) if part]
        return Run.create(self.out, self.command, stages, **(self.sources.record if self.sources else {}))

    def _keep_input(self, run: Run) -> None:
        try:
            if self.sources and not self.measurement:
                self.sources.keep(run)
            if self.setup:
                self.setup.keep(run)
        except BaseException:
            run.discard()  # with half of its input, it could not be resumed
            raise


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
    measurement = prepared(speed=math.inf if speed is None else _checked_speed(speed))
    if paced := speed is None and measurement.simulated:
        measurement = prepared(speed=max(measurement.plan.seconds / WATCHABLE, 1.0))
    # The recipe's flow is for the recipe's model.
    flow = flow or (None if model else measurement.flow)
    setup = Setup.choose(model, flow, recipe_model=measurement.model) if extract else None
    return Job(command, out, measurement, setup, paced=paced)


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
    return Job("extract", out, None, setup, sources, ScreenedData(sources.table, setup))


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
    setup = Setup.choose(model, flow) if extract else None
    sources = Sources.read(data, columns, constants)
    return Job(
        "replay", out, measure.prepare_replay(sources.table, speed=_checked_speed(speed)), setup, sources
    )


def prepare_resume(path: Path, speed: float = math.inf, model: Name | None = None) -> Job:
    from station import measure

    run = Run.open(path)
    measurement = (
        measure.prepare_resume(run, speed=_checked_speed(speed)) if "measure" in run.remaining else None
    )
    return Job("resume", path, measurement, Setup.of(run, model) if "extract" in run.remaining else None)


def _require_extract(extract: bool, model: Name | None, flow: Name | None) -> None:
    if (model or flow) and not extract:
        option = "--model" if model else "--flow"
        raise InputError("this option is for an extraction", where=option, remedy="Add --extract.")


def _checked_speed(speed: float) -> float:
    if not speed > 0:
        raise InputError(f"a speed of {speed:g} is not positive", where="--speed", remedy="1 is real time.")
    return speed
