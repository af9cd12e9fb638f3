"""From a table to model.lib, fit.json and report.html."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from pandas import DataFrame

from extraction import events
from extraction.assess.assessment import Extraction
from extraction.fitter import Fitter, Stopped, Unfinished
from extraction.result import StepReport
from extraction.screening import screen
from models.base.errors import InputError
from station.jobs.events import DataScreened, Listener
from station.report.build import report
from station.report.subject import Subject
from station.runs import Run
from station.runs.record import read_json, require_format
from station.runs.setup import Setup

# These two exist only while an extraction is unfinished.
_STEPS, _LAST_CARD = "steps.json", "unfinished.lib"
_STEPS_FORMAT = 1


class Fitting:
    """Screened data, ready to be fitted. What screening leaves out stays in `table`, with a `status`."""

    def __init__(self, table: DataFrame, setup: Setup) -> None:
        self.setup = setup
        self.findings: list[dict[str, Any]] = []
        status = table["status"].to_numpy(dtype=object, copy=True)
        for finding in screen(table):
            left_out = finding.left_out and not setup.keep_suspect
            self.findings.append(finding.as_json() | {"left_out": left_out})
            if left_out:
                status[finding.rows[status[finding.rows] == ""]] = finding.kind
        self.table = table.assign(status=status)
        try:
            self.fitter = Fitter(self.table, setup.model, setup.flow, setup.start)
        except InputError as error:
            if dropped := [
                f"  {one['device']}: {one['message']}" for one in self.findings if one["left_out"]
            ]:
                error.add_note("\n".join(["Screening left out (--keep-suspect keeps it in):", *dropped[:5]]))
            raise

    def execute(self, run: Run, listener: Listener, stop: Callable[[], bool]) -> None:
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

        listener(DataScreened(self))
        try:
            done = self.fitter.run(heard, stop, earlier)
        except Unfinished as error:
            path = run.write(
                _LAST_CARD, self.setup.library(error.card.values, "the extraction did not finish")
            )
            if isinstance(error, Stopped):
                raise KeyboardInterrupt from None
            error.add_note(f"The last good card is {path}.")
            raise
        self._write(run, done)

    def _write(self, run: Run, done: Extraction) -> None:
        library = self.setup.library(done.card.values, *done.fit.doubts)
        run.write(run.card.name, library)
        fit = done.fit.to_dict() | {"screening": self.findings}
        run.write("fit.json", json.dumps(fit, indent=1, ensure_ascii=False) + "\n")
        name = run.path.resolve().name
        subject = Subject(
            name, run.record, self.table, done.fit, done.answers, done.kinds, library, self.findings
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
