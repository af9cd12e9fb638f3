"""A subcircuit tied to bias points. Its slopes are finite differences."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from models.base.errors import InputError, LdmosError
from models.base.protocol import ADMITTANCES, ANSWERS, TERMINALS, Array, Parameter, Points, Response, Values
from models.ngspice.batch import Batch, chosen
from models.ngspice.subcircuit import Subcircuit

STEP = 3e-4  # spreads; far above the simulator's error, and far below any curvature
STATIC = 1e-3  # Hz; stands for 0 Hz, where a capacitance is its low-frequency limit


class SubcircuitEvaluator:
    def __init__(self, circuit: Subcircuit, points: Points, parameters: Mapping[str, Parameter]) -> None:
        self.circuit, self.parameters = circuit, parameters
        self.points = replace(points, freq=np.where(points.freq == 0, STATIC, points.freq))
        # A subcircuit that has no multiplier of its own stands in parallel m times.
        copies = (
            np.ones(len(points)) if "m" in circuit.parameters else points.sizes.get("m", np.ones(len(points)))
        )
        self._copies = np.nan_to_num(copies, nan=1.0)

    def __call__(self, values: Values, free: Sequence[str] = (), want: Collection[str] = ANSWERS) -> Response:
        card = {**self.circuit.defaults, **values}
        if self.circuit.only_type == -card["type"]:
            only, other = ("n", "p")[:: self.circuit.only_type]
            why = f"the subcircuit has only {only}-type transistors, and the device is {other}-type"
            raise InputError(why, where=self.circuit.path, remedy=f"Use {other}mos models in it.")
        steps = [_step(self.parameters[name], card[name]) for name in free]
        cards = [card, *(card | {name: card[name] + step} for name, step in zip(free, steps, strict=True))]
        try:
            columns = self._columns(cards, want)
        except LdmosError as error:
            error.where = error.where or str(self.circuit.path)
            raise
        answers = {name: column[0] for name, column in columns.items()}
        if not free:
            return Response(answers)
        slopes = {name: np.nan_to_num((column[1:] - column[0]).T / steps) for name, column in columns.items()}
        return Response(answers, slopes)

    def _columns(self, cards: Sequence[Values], want: Collection[str]) -> dict[str, Array]:
        """Each answer for each card and row."""
        found: dict[str, Array] = {}
        if currents := [name for name in want if name not in ADMITTANCES]:
            direct = np.array(self._direct.currents(cards)).real
            found |= {name: direct[..., TERMINALS.index(name[1])] for name in currents}
        if len(currents) < len(want):
            out = -(np.array(self._small_signal.currents(cards)) * chosen(self.points.low)).sum(axis=2)
            with np.errstate(all="ignore"):
                found |= {"g": out.real, "c": out.imag / (2 * np.pi * self.points.freq)}
        return {name: found[name] * self._copies for name in want}

    @cached_property
    def _direct(self) -> Batch:
        return Batch(self.circuit, self.points, small_signal=False)

    @cached_property
    def _small_signal(self) -> Batch:
        return Batch(self.circuit, self.points, small_signal=True)


def _step(parameter: Parameter, value: float) -> float:
    """Away from the upper bound. A flow may free a parameter that has no spread of its own."""
    spread = parameter.spread * value * math.log(10) if parameter.log else parameter.spread
    step = STEP * (abs(spread) or abs(value) or 1e-6)
    return -step if value + step > parameter.high else step
