"""The long commands as Python functions. Their arguments are the commands' options; see docs/python.md.

Each returns the finished `Run`. With `progress` it prints the lines that the command prints.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from station.jobs import job
from station.jobs.progress import execute
from station.runs import Run
from station.runs.setup import Name
from station.sources.inputs import DataLike


def demo(out: str | Path | None = None, *, progress: bool = False) -> Run:
    """Measure a simulated device, extract its card and write the report."""
    return execute(job.prepare_demo(None if out is None else Path(out)), progress)


def run(
    recipe: Name,
    out: str | Path,
    *,
    bench: Name | None = None,
    sim: bool | Name = False,
    extract: bool = False,
    model: Name | None = None,
    flow: Name | None = None,
    seed: int = 0,
    speed: float = math.inf,
    progress: bool = False,
) -> Run:
    """Measure a recipe on a `bench`, or with `sim` (True, or the device's card) on simulated instruments."""
    prepared = job.prepare_run(
        recipe,
        Path(out),
        bench=bench,
        sim=sim,
        extract=extract,
        model=model,
        flow=flow,
        seed=seed,
        speed=speed,
    )
    return execute(prepared, progress)


def extract(
    data: DataLike,
    out: str | Path,
    *,
    model: Name | None = None,
    flow: Name | None = None,
    start: Name | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, object] | None = None,
    keep_suspect: bool = False,
    progress: bool = False,
) -> Run:
    """Screen `data` (files, folders, a run folder or a DataFrame), fit a model to it and write the report."""
    prepared = job.prepare_extract(
        data,
        Path(out),
        model=model,
        flow=flow,
        start=start,
        columns=columns,
        constants=constants,
        keep_suspect=keep_suspect,
    )
    return execute(prepared, progress)


def replay(
    data: DataLike,
    out: str | Path,
    *,
    extract: bool = False,
    model: Name | None = None,
    flow: Name | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, object] | None = None,
    progress: bool = False,
) -> Run:
    """Measure recorded data again, through the real drivers and simulated instruments."""
    prepared = job.prepare_replay(
        data, Path(out), extract=extract, model=model, flow=flow, columns=columns, constants=constants
    )
    return execute(prepared, progress)


def fit_wafer(
    data: DataLike,
    out: str | Path,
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
    progress: bool = False,
) -> Run:
    """Refit `parameters` of the card `start` on every die; write dies.csv, corners.lib and the report."""
    prepared = job.prepare_wafer(
        data,
        Path(out),
        start=start,
        parameters=parameters,
        sigma=sigma,
        model=model,
        flow=flow,
        workers=workers,
        scheduler=scheduler,
        columns=columns,
        constants=constants,
    )
    return execute(prepared, progress)


def resume(run: str | Path, *, model: Name | None = None, progress: bool = False) -> Run:
    """Finish an interrupted measurement or extraction. `model` is the run's model file, if it has moved."""
    return execute(job.prepare_resume(Path(run), model=model), progress)
