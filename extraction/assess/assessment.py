"""A card held against the data: errors, error bars, model checks and gaps, gathered into a `Fit`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from extraction.assess.checks import model_checks
from extraction.assess.design import design_figures
from extraction.assess.doubts import doubts
from extraction.assess.gaps import gaps
from extraction.assess.knowledge import knowledge
from extraction.assess.scores import Scores
from extraction.assess.specimen import Specimen
from extraction.assess.uncertainty import Covariance, covariance_of
from extraction.data.dataset import Dataset
from extraction.data.groups import Mask
from extraction.data.kinds import TRANSISTOR
from extraction.data.roles import CORNERS, roles
from extraction.data.vocabulary import NUISANCES
from extraction.direct.characteristics import UNITS, characteristics
from extraction.fit import pulsed
from extraction.fit.problem import Problem
from extraction.flow.flow import FITTED
from extraction.flow.steps import Step
from extraction.intervals.uncertainty import Uncertainty
from extraction.result import FORMAT_VERSION, Characteristic, Fit, ParameterReport, StepReport, fitted_names
from models.base.card import Card
from models.base.protocol import Array, Model, Values

CHUNK = 50_000  # rows evaluated at a time


@dataclass(frozen=True)
class Extraction:
    """Arrays have an entry for each row of the table."""

    card: Card
    fit: Fit
    answers: dict[str, Array]  # the model's id, ib, c, g and qg, with the pulsed structure's nuisances
    fitted: Mask  # whether the row counts in an error figure
    floors: dict[str, Array]  # of id and ib
    kinds: NDArray[np.object_]  # each a `Kind`
    covariance: Covariance  # behind the error bars; it is no part of fit.json
    uncertainty: Uncertainty  # behind the intervals


def assess(problem: Problem, values: Values, steps: Sequence[StepReport]) -> Extraction:
    data, figures, card = problem.data, problem.figures, problem.card(values)
    answers = answers_on_all_rows(problem.model, data, values)
    solved = np.all([np.isfinite(answers[name]) | np.isnan(data.measured[name]) for name in answers], axis=0)
    fitted = problem.targets.scored & solved

    scores = Scores(problem.targets, answers)
    temperatures, by_temperature = np.unique(data.temperature, return_inverse=True)
    temps = [f"{temp + 0.0:.4g}" for temp in temperatures]
    errors, by_device = scores.overall(), scores.by(data.device, data.device_names)
    cells = [(device, temp) for device in data.device_names for temp in temps]
    by_cell = scores.by(data.device * len(temps) + by_temperature, cells)
    error_map = {
        name: {temp: by_cell[name, temp] for temp in temps if (name, temp) in by_cell} for name in by_device
    }

    whole, moved = _whole_fit(problem, steps), fitted_names(steps)
    covariance = (
        covariance_of(problem.objective(whole), problem.variables(moved), values, problem.flow.effort(whole))
        if moved
        else Covariance.empty()
    )
    held, uncertainty = knowledge(problem, whole, steps, values, answers)
    reports = _parameter_reports(problem, values, steps, covariance)
    of_card = {name: report for name, report in reports.items() if name not in NUISANCES}
    transistors = data.of_kind(TRANSISTOR) & (data.temperature == data.temp_ref)
    cast = roles(data, transistors) if transistors.any() else {}
    corners = (
        _specimens(problem, card.values, cast) if figures.get("vgs_max", 0.0) > figures["vgs_off"] else []
    )
    checks = model_checks(corners, figures) if corners else ()
    reasons = doubts(
        problem, answers, values, covariance, held, checks, int((problem.targets.scored & ~solved).sum())
    )
    transistor = corners[0] if corners else None
    turn_on, for_design = design_figures(problem, card.values, uncertainty, transistor, answers["qg"])
    fit = Fit(
        version=FORMAT_VERSION,
        model=problem.model.name,
        flow=problem.flow.name,
        trusted=not reasons,
        doubts=reasons,
        errors=errors,
        errors_by_device=by_device,
        errors_by_temperature=scores.by(by_temperature, temps),
        errors_by_test=scores.by(*data.labels("test")),
        error_map=error_map,
        points=len(data),
        points_fitted=int(fitted.sum()),
        figures=figures,
        roles={role: data.devices_in(rows) for role, rows in cast.items()},
        steps=tuple(steps),
        parameters=of_card,
        nuisances={name: report for name, report in reports.items() if name in NUISANCES and report.steps},
        correlations=covariance.strong_correlations(),
        gaps=gaps(problem, of_card, values),
        checks=checks,
        characteristics=_characteristics(data, answers["id"]),
        gate_charge=turn_on,
        design_figures=for_design,
        held_out=held,
    )
    return Extraction(card, fit, answers, fitted, data.floor, data.kinds, covariance, uncertainty)


def answers_on_all_rows(model: Model, data: Dataset, values: Values) -> dict[str, Array]:
    """Currents on DC rows, admittances on small-signal ones and `qg` where it was read; NaN elsewhere."""
    answers = {name: np.full(len(data), np.nan) for name in data.measured}
    biased = np.isfinite(data.vgs + data.vds + data.vbs)
    for mask, want in data.questions():
        rows = data.rows(mask & biased)
        for first in range(0, len(rows), CHUNK):
            chunk = rows[first : first + CHUNK]
            response = pulsed.bind(model, data, chunk)(values, (), want)
            for name in want:
                answers[name][chunk] = response.answers[name]
    return answers


def _whole_fit(problem: Problem, steps: Sequence[StepReport]) -> Step:
    """The last step that fitted every parameter, or else one of all that the steps fitted together."""
    flow, names = problem.flow, fitted_names(steps)
    ran = [(flow.steps[report.id], report) for report in steps if report.values and report.id in flow.steps]
    if whole := [step for step, report in ran if set(names) - set(NUISANCES) <= set(report.values)]:
        return whole[-1]
    used = [step for step, _ in ran] or list(flow.steps.values())
    kinds = list(dict.fromkeys(name for step in used for name in step.data))
    targets = list(dict.fromkeys(target for step in used for target in step.targets))
    points = max(flow.effort(step).points for step in used)
    given = {"data": kinds, "targets": targets, "points": points, "parameters": names or [FITTED]}
    return Step.model_validate({"id": f"all of {', '.join(step.id for step in used)}", **given})


def _parameter_reports(
    problem: Problem, values: Values, steps: Sequence[StepReport], covariance: Covariance
) -> dict[str, ParameterReport]:
    states, errors = covariance.states(), covariance.errors()
    setters: dict[str, dict[str, None]] = {}
    for report in steps:
        for name in report.values:
            setters.setdefault(name, {})[report.id] = None
    return {
        name: ParameterReport(
            value=float(values.get(name, parameter.default)),
            unit=parameter.unit,
            description=parameter.description,
            start=float(problem.centres.get(name, parameter.default)),
            state=states.get(name, "fixed" if name in problem.flow.spec.fix else "set"),
            steps=tuple(setters.get(name, ())),
            error=errors[name] if np.isfinite(errors.get(name, np.nan)) else None,
        )
        for name, parameter in problem.parameters.items()
        if np.isfinite(values.get(name, parameter.default))
    }


def _specimens(problem: Problem, values: Values, cast: dict[str, Mask]) -> list[Specimen]:
    """One device for each corner, the wide and short one first."""
    data = problem.data
    rows = dict.fromkeys(int(np.argmax(cast[role])) for role in ("WS", *CORNERS) if cast)
    return [
        Specimen(
            data.device_names[data.device[row]],
            problem.model,
            values,
            {name: float(size[row]) for name, size in data.points.sizes.items()},
            data.temp_ref,
            data.polarity,
        )
        for row in rows
    ]


def _characteristics(data: Dataset, current: Array) -> tuple[Characteristic, ...]:
    modelled = characteristics(data, current)
    return tuple(
        Characteristic(*key, name, UNITS[name], figures[name], modelled.get(key, {}).get(name))
        for key, figures in characteristics(data, data.measured["id"]).items()
        for name in UNITS
        if name in figures
    )
