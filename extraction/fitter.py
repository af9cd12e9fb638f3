"""Runs a flow: its steps in order and its loops until they gain no more, and then the assessment."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from extraction import events
from extraction.assess.assessment import Extraction, assess
from extraction.fit.bow_weight import choose_bows
from extraction.fit.picking import pick
from extraction.fit.problem import WHAT_TO_MEASURE, Problem, fit_step
from extraction.fit.solver import PERFECT, Point, Unsolved
from extraction.flow.flow import Flow, require_fittable, walk
from extraction.flow.start import evaluate
from extraction.flow.steps import Loop, Step
from extraction.result import StepReport
from extraction.syntax.expression import Expression
from models.base.blas import one_blas_thread
from models.base.card import Card
from models.base.errors import InputError, LdmosError, suggest
from models.base.protocol import Model, Values

Stop = Callable[[], bool]


class Unfinished(LdmosError):
    """The extraction ended early. `card` is the last good one."""

    def __init__(self, why: str, card: Card, *, where: object = "", remedy: str = "") -> None:
        super().__init__(why, where=where, remedy=remedy)
        self.card = card


class FitStopped(Unfinished):
    """The caller asked for it."""


class ModelFailed(Unfinished):
    """The model or its simulator gave up."""


def extract(
    table: pd.DataFrame,
    model: Model,
    flow: Flow,
    start: Card | None = None,
    listener: events.Listener | None = None,
    stop: Stop | None = None,
    resume: Iterable[StepReport] = (),
) -> Extraction:
    """Fit `model` to a complete table. The arguments are those of `Fitter` and `Fitter.run`."""
    return Fitter(table, model, flow, start).run(listener, stop, resume)


class Fitter:
    def __init__(self, table: pd.DataFrame, model: Model, flow: Flow, start: Card | None = None) -> None:
        self.problem = problem = Problem(table, model, flow, start)
        problem.require_data()
        flow = problem.flow
        if not any(step.parameters and not problem.missing(step) for step in flow.steps.values()):
            reasons = "; ".join(list(dict.fromkeys(map(problem.missing, flow.steps.values())))[:3])
            why = f"no step of the flow {flow.name} has data to fit: {reasons}"
            raise InputError(why, remedy=WHAT_TO_MEASURE)

    def run(
        self,
        listener: events.Listener | None = None,
        stop: Stop | None = None,
        resume: Iterable[StepReport] = (),
    ) -> Extraction:
        """The whole flow. `stop` is asked between iterations; `resume` has the steps that an earlier run of
        the same extraction finished, which are taken over and not fitted again."""
        problem, flow = self.problem, self.problem.flow
        run = _Run(problem, problem.centres, listener, stop, resume)
        items = list(walk(flow.spec.steps))
        plan = tuple(
            events.PlannedStep(it.id, it.title, loops) for it, _, loops in items if isinstance(it, Step)
        )
        repeats = {item.loop: item.repeat for item, _, _ in items if isinstance(item, Loop)}
        with run.guarded():
            run.tell(events.ExtractionStarted(plan, repeats, run.card_values))
            run.items(flow.spec.steps, ())
            if run.unsolved and not any(report.values for report in run.reports):
                raise LdmosError(run.unsolved, remedy="Check the sizes in the data, and the start values.")
            run.tell(events.StepsEnded(run.card_values))
            done = assess(problem, run.values, run.reports)
        run.tell(events.ExtractionFinished(done.fit))
        return done

    def refit(
        self,
        step_id: str,
        values: Values,
        fix: Collection[str] = (),
        free: Sequence[str] = (),
        listener: events.Listener | None = None,
        stop: Stop | None = None,
    ) -> StepReport:
        """One step alone, from `values`, without the parameters in `fix` and with those in `free`."""
        problem, steps = self.problem, self.problem.flow.steps
        if step_id not in steps:
            raise InputError(f"the flow has no step '{step_id}'", remedy=suggest(step_id, steps))
        require_fittable(free, problem.parameters)
        names = [name for name in dict.fromkeys([*problem.free(steps[step_id]), *free]) if name not in fix]
        if not names:
            raise InputError(
                f"step {step_id} has no free parameter", remedy="Free one, or choose another step."
            )
        run = _Run(problem, {**problem.centres, **values}, listener, stop, ())
        with run.guarded():
            report = run.fit(steps[step_id], names)
        run.tell(events.StepFinished(report, run.card_values))
        return report

    def assess(self, values: Values, steps: Sequence[StepReport]) -> Extraction:
        """Errors, error bars and checks of any `values`; `steps` says which parameters were fitted."""
        with one_blas_thread():
            return assess(self.problem, {**self.problem.centres, **values}, steps)


class _Run:
    """The state of one pass through a flow."""

    def __init__(
        self,
        problem: Problem,
        values: Values,
        listener: events.Listener | None,
        stop: Stop | None,
        resume: Iterable[StepReport],
    ) -> None:
        self.problem, self.values = problem, dict(values)
        self.tell: events.Listener = listener or (lambda event: None)
        self.stop: Stop = stop or (lambda: False)
        self.earlier = [report for report in resume if report.values]
        self.reports: list[StepReport] = []
        self.misfits: dict[str, float] = {}  # after the latest run of each step
        self.unfounded: set[str] = set()  # parameters of effects for which the data gave no evidence
        self.unsolved = ""
        self.where = ""

    @property
    def card_values(self) -> dict[str, float]:
        return self.problem.card(self.values).values

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Whatever way the model fails, the last good card goes with the error."""
        try:
            with one_blas_thread():
                yield
        except (InputError, Unfinished):
            raise
        except LdmosError as error:
            card, where = self.problem.card(self.values), error.where or self.where
            raise ModelFailed(error.why, card, where=where, remedy=error.remedy) from error
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            why, remedy = f"the model failed: {error}", "Bound this step's parameters in a copy of the flow."
            raise ModelFailed(why, self.problem.card(self.values), where=self.where, remedy=remedy) from error

    def items(self, items: Sequence[Step | Loop], passes: tuple[int, ...]) -> None:
        for item in items:
            if isinstance(item, Step):
                self.step(item, passes)
            else:
                self.loop(item, passes)

    def loop(self, loop: Loop, passes: tuple[int, ...]) -> None:
        """Ends once a pass leaves its steps, on average, hardly better than their last run did."""
        for number in range(1, loop.repeat + 1):
            self.tell(events.PassStarted(loop.loop, number, loop.repeat))
            before, known = dict(self.misfits), len(self.reports)
            self.items(loop.steps, (*passes, number))
            ran = dict.fromkeys(report.id for report in self.reports[known:] if report.values)
            gains = [math.log(before.get(id, math.inf) / self.misfits[id]) for id in ran]
            if len(gains) < 2 or sum(gains) / len(gains) < loop.tolerance:
                return

    def step(self, step: Step, passes: tuple[int, ...]) -> None:
        problem, first = self.problem, all(report.id != step.id for report in self.reports)
        report = StepReport(step.id, step.title, skipped=problem.missing(step))
        values, centres = dict(self.values), dict(problem.centres)
        if first and not report.skipped:
            problem.centres.update(self.assign(step.start, problem.start.values if problem.start else ()))
        # A later step may look for evidence again, but only of what it names itself.
        barred = self.unfounded - set(problem.flow.free(step.parameters, None, ()) if step.evidence else ())
        free = [] if report.skipped else [name for name in problem.free(step) if name not in barred]
        names = problem.variables(free).names
        if not (report.skipped or names or step.start or step.set):
            report = replace(report, skipped="none of its parameters is free")
        if names and self.earlier and self.earlier[0].id == step.id:
            report = self.earlier.pop(0)
            self.values |= report.values
        elif names:
            try:
                report = self.fit(step, names)
            except Unsolved as error:
                self.unsolved = error.why
                report = replace(report, skipped=error.why)
            if report.values and self.lacks_evidence(step, report, values):
                self.values, problem.centres = values, centres
                self.unfounded |= set(names) - {name for done in self.reports for name in done.values}
                report = StepReport(step.id, step.title, skipped="the data show no such effect")
        report = replace(report, passes=passes, devices=tuple(report.devices))
        if not report.skipped:
            self.assign(step.set)
            self.unfounded -= set(report.values)
            self.misfits[step.id] = report.misfit + PERFECT
            self.reports.append(report)
            self.tell(events.StepFinished(report, self.card_values))
        elif first:
            self.reports.append(report)
            self.tell(events.StepSkipped(report))

    def lacks_evidence(self, step: Step, report: StepReport, before: Values) -> bool:
        if not step.evidence:
            return False
        objective = self.problem.objective(step)
        return report.misfit > (1 - step.evidence) * objective.misfit(objective.residuals(before))

    def assign(
        self, formulas: Mapping[str, Sequence[Expression]], but: Collection[str] = ()
    ) -> dict[str, float]:
        problem = self.problem
        formulas = {
            name: formula for name, formula in formulas.items() if name not in {*but, *problem.flow.spec.fix}
        }
        found = evaluate(formulas, problem.parameters, problem.figures, self.values)
        self.values |= found
        return found

    def fit(self, step: Step, names: Sequence[str]) -> StepReport:
        problem, data = self.problem, self.problem.data
        self.where = f"step {step.id}"
        self.heed_stop()
        objective = problem.objective(step)
        if step.pick:
            names = pick(objective, problem.variables, names, self.values, step.pick)
            if not names:
                raise Unsolved("none of its parameters changes the errors")
        curves = tuple(data.curve_names[code] for code in np.unique(data.curve[objective.rows]))
        devices = data.devices_in(objective.rows)
        self.tell(events.StepStarted(step.id, step.title, tuple(names), devices, curves, len(objective.rows)))

        def improved(iteration: int, point: Point) -> None:
            self.values = point.values
            self.tell(
                events.StepImproved(step.id, iteration, objective.errors(point.residuals), self.card_values)
            )
            self.heed_stop()

        def fit_from(values: Values, improved: Callable[[int, Point], None]) -> StepReport:
            return fit_step(step, objective, variables, values, effort, improved, bows, bow_weight)

        before, variables, effort = self.values, problem.variables(names), problem.flow.effort(step)
        bows, bow_weight, trials = choose_bows(problem, step, variables, before)
        best = fit_from(before, improved)
        for formulas in step.tries if step.id not in self.misfits else ():
            of_step = {name: formulas[name] for name in formulas if name in names}
            if moved := evaluate(of_step, problem.parameters, problem.figures, before):
                with suppress(Unsolved):
                    other = fit_from(before | moved, lambda iteration, point: self.heed_stop())
                    if other.misfit < best.misfit:
                        best = replace(other, before=best.before)
        self.values = before | best.values
        return replace(best, bow_trials=trials)

    def heed_stop(self) -> None:
        if self.stop():
            raise FitStopped("the extraction was stopped", self.problem.card(self.values), where=self.where)
