"""A measured device's sizes with a card, to be asked about biases that were never measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from models.base.protocol import Array, Model, Points, Values


@dataclass(frozen=True)
class Specimen:
    """Voltages and currents have the signs of an n-type device. Answers take the shape of the arguments."""

    name: str
    model: Model
    values: Values
    sizes: dict[str, float]
    temp: float
    polarity: int

    def current(self, vgs: ArrayLike, vds: ArrayLike, **others: Any) -> Array:
        """`others` are sizes, `temp` or `pulse_width`."""
        return self.polarity * self._ask("id", vgs, vds, "", "", others)

    def capacitance(self, high: str, low: str, vgs: ArrayLike, vds: ArrayLike, **others: Any) -> Array:
        return self._ask("c", vgs, vds, high, low, {"freq": 1e6, **others})

    def _ask(
        self, column: str, vgs: ArrayLike, vds: ArrayLike, high: str, low: str, others: dict[str, Any]
    ) -> Array:
        sizes = {name: others.get(name, size) for name, size in self.sizes.items()}
        conditions = {"temp": self.temp} | {
            name: value for name, value in others.items() if name not in sizes
        }
        gate, drain = (self.polarity * np.asarray(volts, dtype=float) for volts in (vgs, vds))
        points = Points.of(sizes, vg=gate, vd=drain, high=high, low=low, **conditions)
        shape = np.broadcast_shapes(gate.shape, drain.shape, *map(np.shape, others.values()))
        return self.model.bind(points)(self.values, (), (column,)).answers[column].reshape(shape)
