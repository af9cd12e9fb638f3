"""A finished run, and the changes that the user tries on its card."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
from pandas import DataFrame

from extraction import events
from extraction.assess.scores import Scores
from extraction.fit import pulsed
from extraction.result import Errors, Fit, StepReport
from models.base.card import read_card
from models.base.errors import InputError
from models.base.numbers import parse_number
from models.base.protocol import Parameter
from models.base.textfile import write_atomic
from station.jobs.fitting import ScreenedData
from station.jobs.narration import fit_of
from station.overview import card_head, card_notes, extent_of
from station.runs import Run, how_to_resume
from station.runs.setup import Setup
from station.sources.inputs import table_of
from station.tui.state.viewer import Viewer

_NUDGES_PER_SPREAD = 25
_CHUNK = 4000  # rows that are scored between looks for a newer request


@dataclass(frozen=True)
class Draft:
    """A card in the making. `fixed` and `freed` alter which parameters a refit may move."""

    values: dict[str, float] = field(default_factory=dict)
    fixed: frozenset[str] = frozenset()
    freed: frozenset[str] = frozenset()


class Reviewing:
    """Without a `fit` and its `screened` data there are only the measured curves, and `remark` says why."""

    def __init__(
        self,
        run: Run,
        table: DataFrame,
        fit: Fit | None = None,
        screened: ScreenedData | None = None,
        remark: str = "",
    ) -> None:
        self.run, self.fit, self.screened, self.remark = run, fit, screened, remark
        self.viewer = Viewer(table, screened.fitter.problem if screened else None)
        self.parameters: Mapping[str, Parameter] = screened.fitter.problem.parameters if screened else {}
        values = {}
        if fit and screened:
            values = read_card(run.card).values | {
                name: report.value for name, report in fit.nuisances.items()
            }
            screened.fitter.problem.centres |= {
                n: report.start for n, report in fit.parameters.items() if report.steps
            }
        self.original = self.saved = self.draft = Draft(values)
        self._history: list[Draft] = []

    @classmethod
    def open(cls, run: Run, screened: ScreenedData | None = None) -> Self:
        if not run.data_files():
            raise InputError("the run has no data yet", where=run.named, remedy=how_to_resume(run.named))
        table = screened.table if screened else table_of(run)
        if not (fit := fit_of(run)):
            unfinished = f"Unfinished. {how_to_resume(run.named)}"
            return cls(run, table, remark=unfinished if run.remaining else "No model has been extracted.")
        try:
            screened = screened or ScreenedData(table, Setup.of(run))
        except InputError as error:  # such as someone else's model file, which is never loaded unasked
            return cls(run, table, fit, remark=f"The model is not drawn (see --model): {error.why}")
        return cls(run, screened.table, fit, screened)

    @property
    def unsaved(self) -> bool:
        return self.draft.values not in (self.saved.values, self.original.values)

    def first_family(self) -> int:
        """The one to open with: the wide and short device, near room temperature, with no body bias."""
        main = self.fit.roles.get("WS", ()) if self.fit else ()
        ranks = [
            (
                not f.is_fresh_sweep,
                f.device not in main,
                bool(f.port),
                abs(f.temp - 25),
                abs(f.held.get("Vbs", 0)),
            )
            for f in self.viewer.families
        ]
        return ranks.index(min(ranks))

    def value(self, name: str) -> float:
        return self.draft.values.get(name, self.parameters[name].default)

    def is_changed(self, name: str) -> bool:
        return self.value(name) != self.original.values.get(name, self.parameters[name].default)

    def enter(self, name: str, typed: str) -> None:
        try:
            value = parse_number(typed)
        except ValueError:
            raise InputError(f"'{typed}' is not a number", remedy="Write it as 0.5, 2e-8 or 20n.") from None
        self._set(name, value)

    def nudge(self, name: str, steps: float) -> None:
        parameter = self.parameters[name]
        if not parameter.spread:
            raise InputError(f"{name} has no natural step", remedy="Press Enter and type its value.")
        step, value = steps * parameter.spread / _NUDGES_PER_SPREAD, self.value(name)
        moved = min(max(value * 10**step if parameter.log else value + step, parameter.low), parameter.high)
        if moved == value:
            raise InputError(f"{name} cannot move that way from {value:g}")
        self._set(name, moved)

    def toggle_fixed(self, name: str) -> None:
        assert self.fit
        if self.fit.parameters[name].steps:
            self._change(replace(self.draft, fixed=self.draft.fixed ^ {name}))
        elif self.parameters[name].spread:
            self._change(replace(self.draft, freed=self.draft.freed ^ {name}))
        else:
            raise InputError(f"{name} is a switch or a reference value, and is never fitted")

    def undo(self) -> None:
        if not self._history:
            raise InputError("there is nothing to undo")
        self.draft = self._history.pop()

    def refit(self, step: str, listener: events.Listener, stop: Callable[[], bool]) -> StepReport:
        """Fit one step from the draft. Nothing changes until the report is given to `accept`."""
        assert self.screened
        draft = self.draft
        return self.screened.fitter.refit(
            step, draft.values, draft.fixed, sorted(draft.freed), listener, stop
        )

    def accept(self, report: StepReport) -> None:
        self._change(replace(self.draft, values=self.draft.values | report.values))

    def errors(self, draft: Draft, outdated: Callable[[], bool]) -> Errors | None:
        """The errors of a draft on all the data, unless it becomes `outdated` meanwhile."""
        assert self.fit and self.screened
        problem = self.screened.fitter.problem
        data = problem.data
        answers = {name: np.full(len(data), np.nan) for name in data.measured}
        for asked, want in data.questions():
            rows = data.rows(data.valid & asked)
            for start in range(0, len(rows), _CHUNK):
                if outdated():
                    return None
                chunk = rows[start : start + _CHUNK]
                response = pulsed.bind(problem.model, data, chunk)(draft.values, (), want)
                for name in want:
                    answers[name][chunk] = response.answers[name]
        return Scores(problem.targets, answers).overall()

    def next_card(self) -> Path:
        """A free name beside the run's own card, or beside its zip file."""
        named, number = self.run.named, 2
        while (path := (named if named.is_dir() else named.parent) / f"model-{number}.lib").exists():
            number += 1
        return path

    def save(self, typed: str) -> Path:
        assert self.fit and self.screened
        path = Path(typed.strip()).expanduser()
        if path.exists():
            raise InputError("this exists already, and nothing is overwritten", where=path)
        warnings = list(self.fit.doubts)
        if changed := [
            name for name in self.parameters if name in self.draft.values and self.is_changed(name)
        ]:
            warnings.append(f"changed after the extraction, and not checked since: {', '.join(changed)}")
        head, notes = card_head(self.fit, extent_of(self.run.card), bool(changed)), card_notes(self.fit)
        write_atomic(path, self.screened.setup.library(self.draft.values, *warnings, notes=notes, head=head))
        self.saved = self.draft
        return path

    def _set(self, name: str, value: float) -> None:
        parameter = self.parameters[name]
        if name == "type":
            raise InputError("type follows the data, and cannot be changed")
        if not parameter.low <= value <= parameter.high or not np.isfinite(value):
            raise InputError(
                f"{name} ranges from {parameter.low:g} to {parameter.high:g} {parameter.unit}".rstrip()
            )
        self._change(replace(self.draft, values=self.draft.values | {name: value}))

    def _change(self, draft: Draft) -> None:
        self._history.append(self.draft)
        self.draft = draft
