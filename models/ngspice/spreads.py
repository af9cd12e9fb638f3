"""Spreads for parameters that start at 0, where the value does not tell femtofarads from volts."""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.base.errors import LdmosError
from models.base.protocol import Array, Parameter, Points, Values
from models.ngspice.evaluator import SubcircuitEvaluator
from models.ngspice.subcircuit import Subcircuit

SIZES_TRIED = [10.0**exponent for exponent in range(-24, 25)]
FREQUENCY = 1e9  # Hz
TELLING = 0.1  # the relative change in a current or an admittance that one spread brings


def with_spreads(circuit: Subcircuit) -> dict[str, Parameter]:
    """The parameters. Each that lacks a scale gets the least power of ten that tells on trial biases."""
    parameters = dict(circuit.parameters)
    if circuit.unscaled:
        with suppress(LdmosError):  # an export needs no simulator, and a fit will meet the same fault
            changes = _trial(circuit)
            parameters |= {name: _scaled(parameters[name], changes) for name in circuit.unscaled}
    return parameters


def _scaled(parameter: Parameter, changes: Callable[[Values], bool]) -> Parameter:
    way = 1 if parameter.high > 0 else -1
    at = bisect_left(SIZES_TRIED, True, key=lambda size: changes({parameter.name: way * size}))
    if 0 < at < len(SIZES_TRIED):
        return replace(parameter, spread=SIZES_TRIED[at])
    return replace(
        parameter, description=f"{parameter.description} (starts at 0, and needs a spread)".strip()
    )


def _trial(circuit: Subcircuit) -> Callable[[Values], bool]:
    """Whether some values change the drain current, or the admittance of the gate or the drain."""
    sign = circuit.defaults["type"]
    vg, vd, vb = (sign * volts for volts in np.meshgrid([2.0, 5.0], [0.1, 5.0], [0.0, -1.0]))
    ports = (
        Points.of(vg=vg, vd=vd, vb=vb, temp=85, high=high, low=low, freq=FREQUENCY)
        for high, low in (("g", "dsb"), ("d", "gsb"))
    )
    evaluators = [SubcircuitEvaluator(circuit, points, circuit.parameters) for points in ports]

    def answers(values: Values) -> Array:
        gate, drain = (evaluate(values, want=("id", "c", "g")).answers for evaluate in evaluators)
        return np.abs(
            [gate["id"], *(answer["g"] + 2j * np.pi * FREQUENCY * answer["c"] for answer in (gate, drain))]
        )

    start = answers({})
    # The floors, 1 nA and 1 fF, stand in where the subcircuit has no such current or capacitance yet.
    enough = TELLING * np.maximum(start, [[1e-9], [6e-6], [6e-6]])

    def changes(values: Values) -> bool:
        return not (np.abs(answers(values) - start) <= enough)[np.isfinite(start)].all()

    return changes
