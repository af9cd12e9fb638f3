"""Free parameters as the solver sees them: in spreads from the centre of their prior."""

from collections.abc import Mapping, Sequence

import numpy as np

from extraction.data.groups import Mask
from models.base.protocol import Array, Parameter, Values

MOST_DECADES = 30.0  # from the centre, for a logarithmic parameter with no bound of its own


class Variables:
    """A logarithmic parameter whose centre is not positive cannot move, and is left out of `names`."""

    def __init__(self, names: Sequence[str], parameters: Mapping[str, Parameter], centres: Values) -> None:
        def centre(parameter: Parameter) -> float:
            value = centres.get(parameter.name, parameter.default)
            return parameter.default if parameter.log and value <= 0 else value

        chosen = [
            parameter
            for parameter in map(parameters.__getitem__, names)
            if not parameter.log or centre(parameter) > 0
        ]
        self.names = [parameter.name for parameter in chosen]
        self._log = np.array([parameter.log for parameter in chosen], dtype=bool)
        self._centre = np.array([centre(parameter) for parameter in chosen], dtype=float)
        self._spread = np.array([parameter.spread for parameter in chosen], dtype=float)
        self._default = [parameter.default for parameter in chosen]
        self._least = np.array([parameter.low for parameter in chosen], dtype=float)
        self._most = np.array([parameter.high for parameter in chosen], dtype=float)
        self.low, self.high = self._scaled(self._least), self._scaled(self._most)

    def of(self, values: Values) -> Array:
        given = np.array([values.get(*pair) for pair in zip(self.names, self._default, strict=True)], float)
        return np.clip(
            self._scaled(np.where(self._log & (given <= 0), self._centre, given)), self.low, self.high
        )

    def values(self, x: Array) -> dict[str, float]:
        return dict(zip(self.names, self._unscaled(x).tolist(), strict=True))

    def on_bound(self, x: Array) -> Mask:
        return (x <= self.low + 1e-6) | (x >= self.high - 1e-6)

    def rates(self, x: Array) -> Array:
        """The slope of each parameter by its variable."""
        return np.asarray(self._spread * np.where(self._log, np.log(10) * self._unscaled(x), 1.0))

    def _scaled(self, values: Array) -> Array:
        ratio = np.clip(values / np.where(self._log, self._centre, 1.0), 10**-MOST_DECADES, 10**MOST_DECADES)
        return np.asarray(np.where(self._log, np.log10(ratio), values - self._centre) / self._spread)

    def _unscaled(self, x: Array) -> Array:
        moved = np.where(np.abs(x) < 1e-12, 0.0, x) * self._spread  # so that no card has a 1e-300
        values = np.where(self._log, self._centre * 10 ** (moved * self._log), self._centre + moved)
        return np.asarray(np.clip(values, self._least, self._most))
