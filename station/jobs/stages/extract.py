"""From a table to model.lib, fit.json, uncertainty.json and report.html."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Self

from extraction import events
from extraction.assess.assessment import Extraction
from extraction.data.stress import stress_note
from extraction.fitter import FitStopped, Unfinished
from extraction.intervals.predict import Predictor
from extraction.intervals.uncertainty import FILE_NAME
from extraction.result import StepReport, read_fit
from models.base.errors import InputError
from station.jobs.events import DataScreened, Listener
from station.jobs.fitting import ScreenedData
from station.jobs.stages.protocol import ResumeOptions, Stage
from station.measure.control import Control
from station.measure.events import Noted
from station.overview import card_head, card_notes, extent_of, figure_lines, plain_lines
from station.report.build import report
from station.report.subject import Subject
from station.runs import Run
from station.runs.record import read_json, require_format
from station.runs.setup import Setup
from station.sources.inputs import Sources, table_of
from station.text import count
from station.wording import errors_text, verdict

# These two exist only while an extraction is unfinished.
_STEPS, _LAST_CARD = "steps.json", "unfinished.lib"
_STEPS_FORMAT = 1


@dataclass
class ExtractStage(Stage):
    """It fits the run's table. `sources` become that table, where no earlier stage measures one."""

    name = "extract"

    setup: Setup
    sources: Sources | None = None
    screened: ScreenedData | None = None

    def attach(self, run: Run) -> None:
        if "extraction" not in run.record:  # a resumed run has its input
            with run.emptied_on_failure():
                if self.sources:
                    self.sources.keep(run)
                self.setup.keep(run)

    def execute(self, run: Run, listener: Listener, control: Control) -> None:
        if not self.screened:
            self.screened = ScreenedData(table_of(run), self.setup)
            if not self.sources and (note := stress_note(self.screened.table)):  # a reader says so itself
                listener(Noted(note, warning=True))
        extract(self.screened, run, listener, lambda: control.stopping)

    @classmethod
    def resume(cls, run: Run, options: ResumeOptions) -> Self:
        return cls(Setup.of(run, options.model))

    @classmethod
    def summary(cls, run: Run) -> list[str]:
        fit = read_fit(run.path / "fit.json")
        _, headline, support = verdict(fit)
        return [
            " ".join(filter(None, [headline, support, *left_out(run)])),
            *plain_lines(fit, extent_of(run.card)),
            f"Errors:  {errors_text(fit.errors)}",
            *(f"{'' if k else 'Figures:':<9}{line}" for k, line in enumerate(figure_lines(fit))),
            f"Card:    {run.named / run.card.name}",
            f"Report:  {run.named / run.report.name}",
        ]


def left_out(run: Run) -> list[str]:
    """A sentence on what screening kept from the fit, if anything."""
    devices = {finding["device"] for finding in run.fit().get("screening", ()) if finding["left_out"]}
    return [f"Screening left out data of {count(len(devices), 'device')}."] if devices else []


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
    setup, head = screened.setup, card_head(done.fit, done.uncertainty.extent)
    library = setup.library(done.card.values, *done.fit.doubts, notes=card_notes(done.fit), head=head)
    run.write(FILE_NAME, done.uncertainty.text())
    run.write(run.card.name, library)
    fit = done.fit.to_dict() | {"screening": screened.findings}
    run.write("fit.json", json.dumps(fit, indent=1, ensure_ascii=False) + "\n")
    name = run.path.resolve().name
    subject = Subject(
        name,
        run.record,
        screened.table,
        done.fit,
        done.answers,
        done.kinds,
        library,
        screened.findings,
        Predictor(setup.model, done.card.values, done.uncertainty),
        setup.flow.spec.points,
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


STAGE = ExtractStage
