"""Process parameters as coordinates in which their spread is normal: logarithms, where they are fitted so."""

from collections.abc import Mapping, Sequence

import numpy as np

from models.base.protocol import Array, Parameter, Values


class Space:
    def __init__(self, known: Mapping[str, Parameter], names: Sequence[str]) -> None:
        self.names = list(names)
        self.parameters = [known[name] for name in names]
        self.log = np.array([parameter.log for parameter in self.parameters], dtype=bool)

    def point(self, values: Values) -> Array:
        plain = np.array(
            [values.get(parameter.name, parameter.default) for parameter in self.parameters], float
        )
        return np.asarray(np.log(plain, out=plain, where=self.log))

    def values(self, point: Array) -> dict[str, float]:
        """Kept within the parameters' bounds."""
        plain = np.exp(point, out=point.copy(), where=self.log)
        return {
            parameter.name: float(np.clip(value, parameter.low, parameter.high))
            for parameter, value in zip(self.parameters, plain, strict=True)
        }
