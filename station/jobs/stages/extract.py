"""From a table to model.lib, fit.json and report.html."""

import json
from collections.abc import Callable
from dataclasses import asdict

from extraction import events
from extraction.assess.assessment import Extraction
from extraction.fitter import FitStopped, Unfinished
from extraction.result import StepReport
from models.base.errors import InputError
from station.jobs.events import DataScreened, Listener
from station.jobs.fitting import ScreenedData
from station.report.build import report
from station.report.subject import Subject
from station.runs import Run
from station.runs.record import read_json, require_format

# These two exist only while an extraction is unfinished.
_STEPS, _LAST_CARD = "steps.json", "unfinished.lib"
_STEPS_FORMAT = 1


def extract(screened: ScreenedData, run: Run, listener: Listener, stop: Callable[[], bool]) -> None:
    """Fit, going on from the steps that the run has finished, and write the results."""
    earlier = _finished_steps(run)
    steps: list[StepReport] = []

    def heard(event: events.Event) -> None:
        if isinstance(event, events.StepFinished):
            steps.append(event.report)
            if len(steps) > len(earlier):
                kept = {"format": _STEPS_FORMAT, "steps": [asdict(step) for step in steps]}
                run.write(_STEPS, json.dumps(kept))
        listener(event)

    listener(DataScreened(screened))
    try:
        done = screened.fitter.run(heard, stop, earlier)
    except Unfinished as error:
        path = run.write(
            _LAST_CARD, screened.setup.library(error.card.values, "the extraction did not finish")
        )
        if isinstance(error, FitStopped):
            raise KeyboardInterrupt from None
        error.add_note(f"The last good card is {path}.")
        raise
    _write(screened, run, done)


def _write(screened: ScreenedData, run: Run, done: Extraction) -> None:
    library = screened.setup.library(done.card.values, *done.fit.doubts)
    run.write(run.card.name, library)
    fit = done.fit.to_dict() | {"screening": screened.findings}
    run.write("fit.json", json.dumps(fit, indent=1, ensure_ascii=False) + "\n")
    name = run.path.resolve().name
    subject = Subject(
        name, run.record, screened.table, done.fit, done.answers, done.kinds, library, screened.findings
    )
    run.write(run.report.name, report(subject))
    for name in (_STEPS, _LAST_CARD):
        (run.path / name).unlink(missing_ok=True)


def _finished_steps(run: Run) -> list[StepReport]:
    path = run.path / _STEPS
    if not path.exists():
        return []
    kept = read_json(path)
    require_format(kept, _STEPS_FORMAT, path)
    try:
        return [StepReport(**step) for step in kept["steps"]]
    except (KeyError, TypeError):
        raise InputError(
            "the file is damaged", where=path, remedy="Delete it to fit from the start."
        ) from None
