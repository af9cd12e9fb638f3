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
from station.cli.work import perform, terminate_as_interrupt
from station.runs import Run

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
    if Run.open(run).record["command"] == "wafer":
        from station.jobs.stages.wafer import resume_wafer

        with terminate_as_interrupt():
            resume_wafer(run, model, workers, scheduler, progress=True)
        return
    if workers is not None or scheduler is not None:
        remedy = "Leave out --workers and --scheduler."
        raise InputError("this is not a run of 'ldmos wafer'", where=run, remedy=remedy)
    from station.jobs.job import prepare_resume

    job = prepare_resume(run, _or_no_waiting(speed), model)
    if finished := not (job.measurement or job.setup):
        print("This run is finished; there is nothing to resume.")
    perform(job, plain or finished)


def _or_no_waiting(speed: float | None) -> float:
    return math.inf if speed is None else speed
