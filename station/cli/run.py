"""The commands that measure: run, replay and resume."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from models.base.errors import InputError
from station.cli.options import (
    Columns,
    Constants,
    Data,
    FlowName,
    ModelName,
    MovedModel,
    Out,
    Plain,
    Speed,
    pairs,
)
from station.cli.wafer import Scheduler, Workers
from station.cli.work import perform

Extract = Annotated[bool, Option("--extract", help="Then fit a model and write the report.")]


def run(
    out: Out,
    recipe: Annotated[str, Argument(metavar="RECIPE", help="A recipe file, or a shipped one's name.")] = "",
    bench: Annotated[str | None, Option(metavar="BENCH", help="The bench file to measure with.")] = None,
    sim: Annotated[
        str | None, Option(metavar="[CARD]", help="Simulate the instruments, with CARD as the device.")
    ] = None,
    extract: Extract = False,
    model: ModelName = None,
    flow: FlowName = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="Seed of the simulated noise.")] = 0,
    speed: Speed = None,
    plain: Plain = False,
) -> None:
    """Measure a recipe, on a bench or on simulated instruments."""
    if sim and not recipe:  # run --sim RECIPE
        recipe, sim = sim, ""
    if not recipe:
        raise InputError("no recipe is named", remedy="Try: ldmos run quick --sim --out RUN")
    from station.jobs.job import prepare_run

    job = prepare_run(
        recipe,
        out,
        bench=bench,
        sim=sim or sim is not None,
        extract=extract,
        model=model,
        flow=flow,
        seed=seed,
        speed=_or_no_waiting(speed),
    )
    perform(job, plain)


def replay(
    data: Data,
    out: Out,
    extract: Extract = False,
    model: ModelName = None,
    flow: FlowName = None,
    column: Columns = None,
    constant: Constants = None,
    speed: Speed = None,
    plain: Plain = False,
) -> None:
    """Measure again, with recorded data behind simulated instruments."""
    from station.jobs.job import prepare_replay

    job = prepare_replay(
        data,
        out,
        extract=extract,
        model=model,
        flow=flow,
        columns=pairs("--column", column),
        constants=pairs("--set", constant),
        speed=_or_no_waiting(speed),
    )
    perform(job, plain)


def resume(
    run: Annotated[Path, Argument(metavar="RUN", help="The folder of the interrupted run.")],
    model: MovedModel = None,
    speed: Speed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plain: Plain = False,
) -> None:
    """Finish an interrupted measurement or extraction."""
    from station.jobs.job import prepare_resume
    from station.jobs.stages.protocol import NOTHING_TO_RESUME

    job = prepare_resume(run, _or_no_waiting(speed), model, workers, scheduler)
    if not job.stages and not job.heading:
        print(NOTHING_TO_RESUME)
    perform(job, plain)


def _or_no_waiting(speed: float | None) -> float:
    return math.inf if speed is None else speed
