"""Pulsed curves often come from another structure, which differs by a scale and a series resistance."""

from collections.abc import Collection, Sequence
from functools import cache

import numpy as np

from extraction.data.dataset import Dataset
from extraction.data.groups import Rows
from extraction.data.kinds import Kind
from extraction.data.vocabulary import NUISANCES
from extraction.fit import charge, sag
from models.base.protocol import ANSWERS, Array, Evaluator, Model, Parameter, Response, Values

SCALE, RESISTANCE, _ = NUISANCES


def nuisances(data: Dataset) -> dict[str, Parameter]:
    """The resistances are in proportion to the least that was measured."""
    conductance = _conductance(data, data.rows(data.of_kind([Kind.IDVD_PULSE])))
    ron = 1 / conductance.max() if conductance.any() else 1.0
    return {
        sag.RESISTANCE: sag.parameter(data),
        SCALE: Parameter(SCALE, 1.0, "", "pulsed over DC structure's current", 0.5, 2.0, 0.1),
        RESISTANCE: Parameter(
            RESISTANCE, 0.0, "Ω", "pulsed structure's extra series resistance", -ron, 0.9 * ron, 0.1 * ron
        ),
    }


def bind(model: Model, data: Dataset, rows: Rows) -> Evaluator:
    """The model on `rows` (curve by curve). It takes the nuisances beside the model's parameters.

    Rows of gate-charge curves are asked for `qg` alone, or not for it.

    With a measured output conductance g, a series resistance R takes the share R g of the current: exactly
    so in the linear region, where it matters, and to first order elsewhere.
    """
    inner = sag.bind(model, data, rows)
    of_charge = cache(lambda: charge.bind(model, data, rows))
    is_pulsed = data.of_kind([Kind.IDVD_PULSE])
    pulsed = np.flatnonzero(is_pulsed[rows])
    conductance = np.zeros(0)
    if len(pulsed):
        every, whole = data.rows(is_pulsed), np.zeros(len(data))
        whole[every] = _conductance(data, every)
        conductance = whole[rows[pulsed]]

    def evaluate(values: Values, free: Sequence[str] = (), want: Collection[str] = ANSWERS) -> Response:
        if "qg" in want:
            return _without_nuisances(of_charge(), values, free)
        of_model = [name for name in free if name not in (SCALE, RESISTANCE)]
        response = inner(
            {name: value for name, value in values.items() if name not in (SCALE, RESISTANCE)}, of_model, want
        )
        scale, resistance = values.get(SCALE, 1.0), values.get(RESISTANCE, 0.0)
        if len(of_model) == len(free) and (not len(pulsed) or (scale, resistance) == (1.0, 0.0)):
            return response
        answers, slopes = {}, {}
        left = 1 - resistance * conductance
        for column in want:
            answer, slope = response.answers[column].copy(), np.zeros((len(rows), len(free)))
            if of_model:
                slope[:, [free.index(name) for name in of_model]] = response.slopes[column]
            slope[pulsed] *= (scale * left)[:, None]
            for name, factor in ((SCALE, left), (RESISTANCE, -scale * conductance)):
                if name in free:
                    slope[pulsed, free.index(name)] = answer[pulsed] * factor
            answer[pulsed] *= scale * left
            answers[column], slopes[column] = answer, slope
        return Response(answers, slopes)

    return evaluate


def _without_nuisances(evaluate: Evaluator, values: Values, free: Sequence[str]) -> Response:
    card = {name: value for name, value in values.items() if name not in NUISANCES}
    response = evaluate(card, [name for name in free if name not in NUISANCES])
    slopes = np.zeros((len(response.answers["qg"]), len(free)))
    slopes[:, np.array([name not in NUISANCES for name in free], dtype=bool)] = response.slopes["qg"]
    return Response(response.answers, {"qg": slopes})


def _conductance(data: Dataset, rows: Rows) -> Array:
    """The measured dId/dVds on whole curves, from each row's neighbours; never negative."""
    index, curve = np.arange(len(rows)), data.curve[rows]
    before = rows[index - (np.diff(curve, prepend=-1) == 0)]
    after = rows[index + (np.diff(curve, append=-1) == 0)]
    step = data.points.vd[after] - data.points.vd[before]
    rise = np.nan_to_num(data.measured["id"][after] - data.measured["id"][before])
    return np.asarray(np.maximum(rise / np.where(np.abs(step) > 1e-3, step, np.inf), 0.0))
