"""The parts of a recipe that describe a wafer: which dies to visit, and how simulated ones vary."""

import math
from functools import cached_property
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from extraction.syntax.yamlfile import Number, Refusal, Strict
from models.base.errors import suggest

MOST_DIES = 20_000

Index = Annotated[int, Field(ge=-100_000, le=100_000)]
Spot = tuple[Index, Index]
Length = Annotated[Number, Field(gt=0)]
Pitch = Annotated[
    tuple[Length, Length], BeforeValidator(lambda given: given if isinstance(given, list) else [given, given])
]


class DieMap(Strict):
    """A list of `dies`, or all that lie wholly inside a round wafer. Places are the prober's die indices."""

    name: Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)] = "1"
    dies: Annotated[list[Spot], Field(min_length=1, max_length=MOST_DIES)] | None = None
    diameter: Length | None = None  # m
    pitch: Pitch | None = None  # m, in x and y
    edge: Annotated[Number, Field(ge=0)] = 0.003  # m, left unused
    centre: tuple[Number, Number] = (0.0, 0.0)  # of the wafer; a half means between two dies
    skip: list[Spot] = Field(default_factory=list)

    @cached_property
    def places(self) -> list[tuple[int, int]]:
        """In the order of their visits."""
        skipped = set(self.skip)
        return [place for place in self._all() if place not in skipped]

    def _all(self) -> list[tuple[int, int]]:
        """A round wafer is taken row by row, there and back, which moves the chuck least."""
        if self.dies:
            return self.dies
        assert self.diameter and self.pitch
        radius, (wide, high), (x0, y0) = self.diameter / 2 - self.edge, self.pitch, self.centre
        columns = range(math.floor(x0 - radius / wide), math.ceil(x0 + radius / wide) + 1)
        return [
            (x, y)
            for y in range(math.floor(y0 - radius / high), math.ceil(y0 + radius / high) + 1)
            for x in (reversed(columns) if y % 2 else columns)
            if math.hypot((abs(x - x0) + 0.5) * wide, (abs(y - y0) + 0.5) * high) <= radius
        ]

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.dies:
            for key in sorted({"diameter", "edge"} & self.model_fields_set):
                raise Refusal(f"'{key}' has no meaning beside 'dies'", remedy="Remove one.", at=[key])
        elif not (self.diameter and self.pitch):
            remedy = "Give 'diameter' and 'pitch', or a list such as 'dies: [[0, 0], [1, 0]]'."
            raise Refusal("it is not clear where the dies are", remedy=remedy)
        elif self.diameter > 1 or self.diameter / min(self.pitch) > math.sqrt(MOST_DIES):
            why = f"a wafer of {self.diameter:g} m with dies of {min(self.pitch):g} m is too large a map"
            raise Refusal(why, remedy="Sizes are in metres: write 200m for 200 mm.", at=["diameter"])
        seen = set()
        for index, place in enumerate(self._all()):
            if place in seen:
                raise Refusal(f"die {place} is listed twice", remedy="Remove one.", at=["dies", index])
            seen.add(place)
        for index, place in enumerate(self.skip):
            if place not in seen:
                raise Refusal(f"die {place} is not on the map", remedy="Check it.", at=["skip", index])
        if not self.places:
            raise Refusal("the map has no die", remedy="Check its sizes, which are in metres, and 'skip'.")
        return self


class Spread(Strict):
    """Standard deviations over the map: in the parameter's unit, or relative if it is fitted in logarithm.

    The radial part goes with the square of the distance from the centre; a negative one falls outward.
    """

    random: Annotated[Number, Field(ge=0)] = 0.0
    radial: Number = 0.0


class Variation(Strict):
    """`correlations` are between the random parts, and `dead` is each die's chance of being so."""

    parameters: dict[str, Spread] = Field(default_factory=dict)
    correlations: list[tuple[str, str, Annotated[Number, Field(gt=-1, lt=1)]]] = Field(default_factory=list)
    dead: Annotated[Number, Field(ge=0, le=1)] = 0.0

    @model_validator(mode="after")
    def _pairs_vary(self) -> Self:
        for index, (first, second, _) in enumerate(self.correlations):
            at: list[str | int] = ["correlations", index]
            if first == second:
                raise Refusal(f"'{first}' is paired with itself", remedy="Name two parameters.", at=at)
            for name in {first, second} - self.parameters.keys():
                raise Refusal(f"'{name}' does not vary", remedy=suggest(name, self.parameters), at=at)
        return self
