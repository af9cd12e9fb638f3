"""What was open before any measurement: which parameters, and by how much."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extraction.data.vocabulary import NUISANCES
from extraction.fit.objective import Objective
from extraction.fit.problem import Problem
from extraction.fit.variables import Variables
from extraction.flow.flow import EVERY, fittable, load_flow
from models.base.protocol import Array, Points, Values, terminal_mask
from models.registry import default_flow

FOR_PART = 2.0  # spreads; they are those of a silicon LDMOS, and a packaged part may be anything
# The most that a guessed spread may do to the answers, as a share of them: if never fitted, and if fitted
GUESSED, GUESSED_AND_FITTED = 0.05, 0.5
NAMELESS = ("generic", "subcircuit")  # flows that know no parameter
PROBES = 24  # points


def open_parameters(
    problem: Problem, objective: Objective, values: Values, fitted: Sequence[str]
) -> list[str]:
    """Those that were fitted, and then all that this flow or the model's own would fit if it had the data."""
    flows, weights = [problem.flow], objective.weights
    if problem.flow.name != (usual := default_flow(problem.model)) and usual not in NAMELESS:
        flows.append(load_flow(usual))
    known = set(fittable(problem.parameters)) - set(problem.flow.spec.fix)
    named = dict.fromkeys(
        name
        for flow in flows
        for step in flow.steps.values()
        for name in flow.free(step.parameters, None, ())
        if name in known
    )
    absent = [name for name in named if name not in (*values, *NUISANCES)]
    as_it_is = weights * objective.residuals(values)

    def derived(names: list[str]) -> list[str]:
        """Those that an outside model works out from others unless they are given: they are not free."""
        given = {name: problem.parameters[name].default for name in names} | dict(values)
        if np.allclose(weights * objective.residuals(given), as_it_is, rtol=0, atol=1e-6, equal_nan=True):
            return []
        return names if len(names) == 1 else derived(names[::2]) + derived(names[1::2])

    barred = {*NUISANCES, *(derived(absent) if absent else ())}
    return list(dict.fromkeys([*fitted, *(name for name in named if name not in barred)]))


def priors(problem: Problem, variables: Variables, values: Values, fitted: Sequence[str]) -> Array:
    """Each variable's standard deviation, in spreads.

    A flow that frees `every` parameter knows none of them, so their spreads are guesses from the defaults.
    Some are a million times too wide. Those are narrowed by what they do in and around the data.
    """
    flow, widths = problem.flow, np.ones(len(variables.names))
    if not any(EVERY in step.parameters for step in flow.steps.values()):
        return widths * (FOR_PART if problem.figures["nominal_sizes"] else 1.0)
    of_card = np.array([name not in NUISANCES for name in variables.names], dtype=bool)
    names, rates = (
        [name for name in variables.names if name not in NUISANCES],
        variables.rates(variables.of(values)),
    )
    effects = np.zeros(len(widths))
    for column, points in _probes(problem):
        response = problem.model.bind(points)(problem.card(values).values, names, (column,))
        with np.errstate(all="ignore"):
            shares = np.abs(response.slopes[column] * rates[of_card] / response.answers[column][:, None])
        effects[of_card] = np.fmax(
            effects[of_card], np.quantile(np.nan_to_num(shares, posinf=0), 0.75, axis=0)
        )
    most = np.where(np.isin(variables.names, fitted), GUESSED_AND_FITTED, GUESSED)
    return np.asarray(most / np.maximum(effects, most))


def _probes(problem: Problem) -> Iterator[tuple[str, Points]]:
    """Some on-state points as they are, hotter, larger, at a higher Vds, with body bias, and for C."""
    data, on = problem.data, problem.targets.masks["on"]
    rows = np.flatnonzero(on if on.any() else data.valid)
    points = data.points.take(rows[np.linspace(0, len(rows) - 1, PROBES).astype(int)])
    points = replace(points, high=0 * points.high, low=0 * points.low)
    larger = {name: size * (2 if name in ("w", "l") else 1) for name, size in points.sizes.items()}
    yield "id", points
    yield "id", replace(points, temp=points.temp + 100)
    yield "id", replace(points, sizes=larger)
    yield "id", replace(points, vd=points.vs + 3 * data.polarity * np.abs(data.vds[rows]).max())
    yield "id", replace(points, vb=points.vb - data.polarity)
    for high, low in (("g", "dsb"), ("d", "gsb")):
        yield (
            "c",
            replace(points, high=points.high + terminal_mask(high), low=points.low + terminal_mask(low)),
        )
