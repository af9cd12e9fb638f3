"""Start values: the flow's formulas over the figures of the data, a start card, and what the user fixed."""

from collections.abc import Mapping, Sequence

import numpy as np

from extraction.data.vocabulary import FIGURES
from extraction.flow.flow import Flow
from extraction.syntax.expression import Expression, NoValue
from models.base.card import Card, check_card
from models.base.errors import InputError
from models.base.protocol import SIZES, Model, Parameter, Values

REFERENCE_TEMPERATURES = ("tr", "trj", "tnom", "tref")  # as models name it; °C


def start_values(
    model: Model, flow: Flow, parameters: Mapping[str, Parameter], figures: Values, card: Card | None
) -> dict[str, float]:
    """Only the parameters that something has set; the others keep the model's defaults."""
    given = dict(card.values) if card else {}
    if card:
        check_card(card, model.parameters, "the start card")
    if given.get("type", figures["polarity"]) != figures["polarity"]:
        of_data, other = ("n", "p") if figures["polarity"] > 0 else ("p", "n")
        why = f"the start card is of a {other}-type device, and the data are of a {of_data}-type one"
        raise InputError(why, remedy="Start from a card of the same type, or check the signs in the data.")
    given |= {name: value for name, value in flow.spec.fix.items() if value is not None}

    # Every size is written, so that a later simulation of rows that state none agrees with the fit.
    values = {name: figures.get(name, parameters[name].default) for name in SIZES if name in parameters}
    known = {"type": figures["polarity"]} | dict.fromkeys(REFERENCE_TEMPERATURES, figures["temp_ref"])
    values |= {name: value for name, value in known.items() if name in parameters} | given
    formulas = {name: formula for name, formula in flow.spec.start.items() if name not in given}
    values |= evaluate(formulas, parameters, figures, values)
    for name in (*flow.spec.fix, *flow.spec.bounds):
        values[name] = _within(values.get(name, parameters[name].default), parameters[name])
    return values


def evaluate(
    formulas: Mapping[str, Sequence[Expression]],
    parameters: Mapping[str, Parameter],
    figures: Values,
    values: Values,
) -> dict[str, float]:
    """For each parameter in turn, the first alternative that has a value, brought within its bounds."""
    names = {
        name: values.get(name, parameter.default)
        for name, parameter in parameters.items()
        if name not in FIGURES
    }
    found = {}
    for name, alternatives in formulas.items():
        for formula in alternatives:
            try:
                found[name] = _within(formula({**names, **figures}), parameters[name])
            except NoValue:
                continue
            names[name] = found[name]
            break
    return found


def _within(value: float, parameter: Parameter) -> float:
    return float(np.clip(value, parameter.low, parameter.high))
