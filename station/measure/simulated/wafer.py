"""A simulated wafer: each die has its own card, and a few are dead."""

import zlib
from collections.abc import Mapping

import numpy as np

from instruments.simulators.device import Array, Bias
from models.base.errors import suggest
from models.base.protocol import Values
from models.base.space import Space
from station.measure.planning.load import Loaded
from station.measure.planning.recipe import Recipe
from station.measure.simulated.device import CardDevice

# The ways to be dead: no current at all, or a resistor (Ω) from one terminal to the source.
FAULTS = {"open": None, "short": ("d", 50.0), "leaky gate": ("g", 1e6)}


class SimulatedWafer(CardDevice):
    """The dies depend on the recipe and the seed alone, so a resumed run finds the same ones."""

    def __init__(self, typical: CardDevice, recipe: Loaded[Recipe], seed: int) -> None:
        super().__init__(typical.model, typical.values)
        layout, variation = recipe.content.wafer, recipe.content.simulation.variation
        assert layout
        names, at = list(variation.parameters), ["simulation", "variation"]
        for name in names:
            if name not in self.model.parameters:
                why = f"the simulated device's model, {self.model.name}, has no parameter '{name}'"
                raise recipe.file.error([*at, "parameters", name], why, suggest(name, self.model.parameters))
        correlation = np.eye(len(names))
        for first, second, value in variation.correlations:
            pair = [names.index(first), names.index(second)]
            correlation[pair, pair[::-1]] = value
        try:
            mixing = np.linalg.cholesky(correlation)
        except np.linalg.LinAlgError:
            why = "these correlations contradict each other"
            raise recipe.file.error([*at, "correlations"], why, "Make them weaker.") from None

        rng = np.random.default_rng([abs(seed), zlib.crc32(layout.name.encode(errors="replace"))])
        places = layout.places
        squares = (((np.array(places) - layout.centre) * (layout.pitch or 1.0)) ** 2).sum(axis=1)
        outward = (squares - squares.mean()) / (squares.std() if np.ptp(squares) else 1.0)
        spreads = variation.parameters.values()
        shifts = (
            rng.standard_normal((len(places), len(names))) @ mixing.T * [spread.random for spread in spreads]
        )
        shifts += np.outer(outward, [spread.radial for spread in spreads])
        space = Space(self.model.parameters, names)
        centre = space.point(self.values)
        self.dies = {place: space.values(centre + shift) for place, shift in zip(places, shifts, strict=True)}
        dead = [place for place in places if rng.random() < variation.dead]
        self.faults = {place: list(FAULTS)[k % len(FAULTS)] for k, place in enumerate(dead)}

    @property
    def _place(self) -> tuple[int, int] | None:
        return (self.order.die.x, self.order.die.y) if self.order.die else None

    def card_values(self) -> Values:
        return {**self.values, **self.dies[self._place]} if self._place else self.values

    def currents(self, bias: Bias) -> Mapping[str, Array]:
        currents = dict(super().currents(bias))
        if not currents or self._place not in self.faults:
            return currents
        if not (path := FAULTS[self.faults[self._place]]):
            return {}
        terminal, ohms = path
        leak = (bias.voltages[terminal] - bias.voltages["s"]) / ohms
        return currents | {terminal: currents[terminal] + leak, "s": currents["s"] - leak}
