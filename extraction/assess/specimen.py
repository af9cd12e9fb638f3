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
        return self._ask("c", vgs, vds, high, low, others)

    def points(self, vgs: ArrayLike, vds: ArrayLike, high: str = "", low: str = "", **others: Any) -> Points:
        """What the model is asked for these biases, with their true signs."""
        sizes = {name: others.get(name, size) for name, size in self.sizes.items()}
        conditions = {"temp": self.temp, "freq": 1e6} | {
            name: value for name, value in others.items() if name not in sizes
        }
        gate, drain = (self.polarity * np.asarray(volts, dtype=float) for volts in (vgs, vds))
        return Points.of(sizes, vg=gate, vd=drain, high=high, low=low, **conditions)

    def _ask(
        self, column: str, vgs: ArrayLike, vds: ArrayLike, high: str, low: str, others: dict[str, Any]
    ) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, (vgs, vds, *others.values())))
        evaluate = self.model.bind(self.points(vgs, vds, high, low, **others))
        return evaluate(self.values, (), (column,)).answers[column].reshape(shape)
