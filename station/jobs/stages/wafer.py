"""A wafer's run from beginning to end: sort the data, fit the dies, and write the results."""

import json
import math
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from extraction.data.table import polarity
from extraction.fit.refit import Refit
from extraction.flow.flow import fittable
from models.base.errors import InputError
from models.base.textfile import read_text
from station.jobs.progress import say
from station.measure.methods.contact import Die
from station.runs import Run, how_to_resume, require_new
from station.runs.record import read_json, require_format
from station.runs.setup import Name, Setup
from station.sources.inputs import DataLike
from station.sources.search import read_data
from station.text import count, duration
from station.wafer.die import CARD, Result, Task, fit_die
from station.wafer.dies import journal, read_journal
from station.wafer.outcome import summary, write_outcome
from station.wafer.pools import Pool, open_pool
from station.wafer.split import Sorted, sort_by_die

STAGE, INDEX, JOURNAL = "wafer", "dies.json", "dies.jsonl"
INDEX_FORMAT = 1
# Threshold, mobility and drift resistance, each by the first of its names that the model has.
USUAL_PARAMETERS = (("vfbo", "vfb0", "vth0", "vfb"), ("uo", "u0"), ("rsh0", "rdrift", "rd0", "rdlcw"))
PROGRESS_SECONDS = 5.0
MOST_WARNINGS = 20
SAMPLES = 5  # dies that are read before the run begins

Say = Callable[[str], None]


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
    out, tell = Path(out), say if progress else lambda _: None
    require_new(out)
    if not (math.isfinite(sigma) and 0 < sigma <= 10):
        raise InputError(f"corners at {sigma:g} sigma make no sense", where="--sigma", remedy="3 is usual.")
    setup = Setup.choose(model, flow, start)
    names = _parameters(setup, parameters)
    # The data are sorted beside the run, so that bad input leaves nothing, and then moved into it.
    beside = next(folder for folder in out.absolute().parents if folder.is_dir())
    with open_pool(workers, scheduler, tell) as pool:
        try:
            scratch = tempfile.TemporaryDirectory(prefix=".ldmos-", dir=beside)
        except OSError as error:
            why = f"cannot make the folder ({error.strerror})"
            raise InputError(why, where=out, remedy="Choose a place where you may write.") from None
        with scratch:
            found = sort_by_die(data, Path(scratch.name), columns or {}, constants or {})
            _check_data(found, setup)
            choices = {"parameters": names, "sigma": sigma}
            with Run.create(out, "wafer", [STAGE], wafer=choices, simulated=found.simulated) as run:
                setup.keep(run)
                _keep(run, found)
                for note in list(dict.fromkeys(found.notes))[:MOST_WARNINGS]:
                    tell(f"warning: {note}")
                scratch.cleanup()
                return _finish(run, pool, tell)


def resume_wafer(
    path: Path, model: Name | None, workers: int | None, scheduler: str | None, progress: bool
) -> Run:
    """Fit the dies that are not yet on disk."""
    if model:
        raise InputError("a wafer's run takes no other model", where="--model", remedy="Leave it out.")
    tell = say if progress else lambda _: None
    if not (run := Run.open(path)).remaining:
        tell("\n".join(["This run is finished; there is nothing to resume.", *summary(run)]))
        return run
    with open_pool(workers, scheduler, tell) as pool, Run.reopen(path) as run:
        return _finish(run, pool, tell)


def _parameters(setup: Setup, given: Sequence[str] | None) -> list[str]:
    assert setup.start
    known = fittable(setup.flow.parameters(setup.model))
    if given is None:
        usual = (next((name for name in names if name in known), None) for names in USUAL_PARAMETERS)
        given = [name for name in usual if name]
    names = list(
        dict.fromkeys(name.strip().lower() for name in ([given] if isinstance(given, str) else given))
    )
    try:
        Refit(setup.model, setup.flow, setup.start, names)
    except InputError as error:
        raise InputError(error.why, where="--parameters", remedy=error.remedy) from None
    return names


def _check_data(found: Sorted, setup: Setup) -> None:
    """What is wrong with each of several dies, such as a missing column, is wrong with the input."""
    assert setup.start
    samples = list(found.files.values())[:: len(found.files) // SAMPLES + 1]
    of_card, error = ("p" if setup.start.values.get("type", 1) < 0 else "n"), None
    for files in samples:
        try:
            other = "p" if polarity(read_data(files.values()).table) < 0 else "n"
        except InputError as unread:
            error = InputError(unread.why, where=found.origin, remedy=unread.remedy)
        else:
            if other == of_card:
                return
            why = f"the card is of a {of_card}-type device, and the data are of a {other}-type one"
            error = InputError(why, where="--start", remedy="Name the card of this device.")
    if error:
        raise error


def _keep(run: Run, found: Sorted) -> None:
    entries = []
    for die in sorted({*found.files, *found.failures}):
        paths = found.files.get(die, {}).values()
        for path in paths:
            path.rename(run.path / "data" / path.name)
        entries.append(
            {"die": die, "files": [path.name for path in paths], "failure": found.failures.get(die)}
        )
    run.write(INDEX, json.dumps({"format": INDEX_FORMAT, "dies": entries}))


def _index(run: Run) -> tuple[dict[Die, list[Path]], dict[Die, Result]]:
    """The files of each die, and the results of those that failed in the measurement."""
    path = run.path / INDEX
    if not path.exists():
        raise InputError("this run stopped before its data were saved", where=run.path, remedy="Start anew.")
    index = read_json(path)
    require_format(index, INDEX_FORMAT, path)
    try:
        dies = {Die(*entry["die"]): entry for entry in index["dies"]}
        files = {
            die: [run.path / "data" / Path(name).name for name in entry["files"]]
            for die, entry in dies.items()
        }
        return files, {die: Result(*entry["failure"]) for die, entry in dies.items() if entry["failure"]}
    except (KeyError, TypeError):
        raise InputError("the file is damaged", where=path, remedy="Start a new run from this one.") from None


def _finish(run: Run, pool: Pool, tell: Say) -> Run:
    files, failures = _index(run)
    setup, choices = Setup.of(run), run.record["wafer"]
    kept = [run.path / CARD, *sorted(run.path.glob("flow*.yaml"))]
    task = Task(tuple((path.name, read_text(path)) for path in kept), tuple(choices["parameters"]))
    with run.stage(STAGE):
        results = read_journal(run.path / JOURNAL) | failures
        waiting = [die for die in files if die not in results]
        tell(f"Fitting {', '.join(task.names)} on {count(len(waiting), 'die')} of {len(files):,}")
        calls = ((die, (task, [(path.name, path.read_bytes()) for path in files[die]])) for die in waiting)
        began = told = time.monotonic()
        try:
            with journal(run.path / JOURNAL) as add:
                for done, (die, result) in enumerate(pool.stream(fit_die, calls), 1):
                    if result:  # else it is tried again, should the run be resumed
                        add(die, result)
                    results[die] = result or Result("not fitted", "every worker that was given it died")
                    if done == 1:  # the first die waits for its worker to start
                        began = told = time.monotonic()
                    elif (now := time.monotonic()) - told > PROGRESS_SECONDS:
                        told, left = now, (now - began) / (done - 1) * (len(waiting) - done)
                        tell(f"{len(results):,}/{len(files):,} dies, {duration(left)} left")
        except BaseException as error:
            error.add_note(f"What was finished is kept. {how_to_resume(run.path)}")
            raise
        write_outcome(run, setup, task.names, float(choices["sigma"]), results, files)
    tell("\n".join(["", *summary(run)]))
    return run
