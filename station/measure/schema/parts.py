"""The parts of a recipe file: which devices, what they tolerate, and the biases of a test."""

import re
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from extraction.syntax.expression import Expression
from extraction.syntax.yamlfile import Refusal, Strict
from station.measure.schema.diemap import Variation
from station.measure.schema.fields import (
    Celsius,
    Formula,
    Guided,
    Pins,
    Positive,
    Seconds,
    Several,
    Text,
    renamed,
)

SWEEPABLE = ("vg", "vd", "vs", "vb", "id", "ig", "freq")
OF_A_SPOT = ("id", "vd", "vg", "vs", "vb", "freq")  # the first that is given stands for the swept one


class Range(Guided):
    """Levels from `from` to `to`: every `step`, or a number of `points`. `back` returns the same way."""

    HINTS = renamed(stop="to", end="to", steps="points", count="points", num="points", double="back")

    start: Formula = Field(alias="from")
    to: Formula
    step: Formula | None = None
    points: int | None = Field(None, ge=2, le=100_000)
    log: bool = False
    back: bool = False

    @model_validator(mode="after")
    def _one_spacing(self) -> Self:
        if (self.step is None) == (self.points is None):
            raise Refusal("a range needs either 'step' or 'points'", remedy="Give one of the two.")
        if self.log and self.step:
            raise Refusal("a logarithmic range has no even step", remedy="Give 'points'.", at=["step"])
        return self


def _one_level(given: object) -> object:
    """Other programs' ways to write a sweep would only get a complaint about a formula."""
    if isinstance(given, str) and re.search(r"^[^(]*[,;]|:|\.\.| to |\d +\d", given):
        remedy = "Write a list such as [1, 2.5], or a range such as {from: 0, to: 5, step: 0.1}."
        raise Refusal(f"'{given}' is not one level", remedy=remedy)
    return given


Levels = Several[Annotated[Range | Formula, BeforeValidator(_one_level)]]


class Ratings(Strict):
    """What the device tolerates, as magnitudes (V, A, W, s). They may depend on its sizes."""

    vgs_max: Formula
    vds_max: Formula
    id_max: Formula
    power_max: Formula
    vbs_max: Formula = Expression("vgs_max")
    ig_max: Formula = Expression("100u")
    ib_max: Formula = Expression("min(id_max, 5m)")
    pulse_id_max: Formula = Expression("id_max")
    pulse_power_max: Formula = Expression("power_max")
    breakdown_max: Formula = Expression("vds_max")  # drain voltage under a forced current
    forward_max: Formula = Expression("1")  # forward bias of a junction
    vth_min: Formula = Expression("0")
    vth_max: Formula = Expression("vgs_max / 2")
    thermal_time: Formula = Expression("1u")


class Sizes(Strict):
    """The table's size columns. One may depend on those before it."""

    w: Formula | None = None
    l: Formula | None = None
    nf: Formula | None = None
    m: Formula | None = None
    ldrift: Formula | None = None
    lgdov: Formula | None = None
    lgdov2: Formula | None = None
    as_: Formula | None = Field(default=None, alias="as")
    ps: Formula | None = None
    ad: Formula | None = None
    pd: Formula | None = None
    adx: Formula | None = None
    pdx: Formula | None = None


class Place(Strict):
    """Where a structure is: its subsite on the prober, and its pins on the matrix."""

    subsite: int | None = Field(default=None, ge=0)
    pins: Pins = Field(default_factory=dict)


class Device(Sizes, Place):
    groups: Several[Text] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, data: Any) -> Any:
        return {} if data is None else data


class Checks(Strict):
    """The contact check, and the reference point at (`vg_on`, `vd`) that is repeated after stress."""

    contact: bool = True
    reference: bool = True
    vd: Formula = Expression("50m")
    vg_on: Formula = Expression("vgs_max")
    vg_off: Formula = Expression("0")
    least_current: Positive = 2e-8
    gate_leakage: Positive = 1e-7
    drift: Positive = 0.05


def _auto_as_none(given: object) -> object:
    return None if given == "auto" else given


class TestKeys(Guided):
    """One quantity is swept; each combination of the others is a curve. Signs are an n-type device's.

    These are the keys of every test. Each method adds its own.
    """

    HINTS = (
        renamed(vgs="vg", vds="vd", vbs="vb", temp="temperatures", frequency="freq")
        | dict.fromkeys(("compliance", "limit"), "Write it as in limits: {id: 10m}.")
        | renamed(abort="stop", hold_time="hold", settling="settle")
    )

    devices: Several[Text] | None = None
    temperatures: Several[Celsius] | None = None
    optional: bool = False
    sweep: Literal["vg", "vd", "vs", "vb", "id", "freq"] | None = None
    vg: Levels | None = None
    vd: Levels | None = None
    vs: Levels | None = None
    vb: Levels | None = None
    id: Levels | None = None
    freq: Levels | None = None
    limits: dict[Literal["id", "ig", "ib", "is", "vd"], Formula] = Field(default_factory=dict)
    delay: Annotated[Annotated[Seconds, Field(le=60)] | None, BeforeValidator(_auto_as_none)] = None
    hold: Annotated[Seconds, Field(le=3600)] = 0.0
    stop: bool | None = None

    @property
    def given(self) -> dict[str, list[Range | Expression]]:
        return {name: levels for name in SWEEPABLE if (levels := getattr(self, name, None))}

    @property
    def swept(self) -> str:
        """The one named by `sweep`; else the only range; else the only list. A spot test has neither."""
        ranges = [name for name, levels in self.given.items() if any(isinstance(v, Range) for v in levels)]
        found = ranges or [name for name, levels in self.given.items() if len(levels) > 1]
        found = found or [name for name in OF_A_SPOT if name in self.given][:1]
        return self.sweep or (found[0] if len(found) == 1 else "")

    def follows(self, name: str) -> bool:
        """Whether a bias or a limit depends on this name."""
        entries = [entry for levels in self.given.values() for entry in levels]
        ends = [end for r in entries if isinstance(r, Range) for end in (r.start, r.to, r.step)]
        return any(
            isinstance(f, Expression) and name in f.names for f in (*entries, *ends, *self.limits.values())
        )

    @model_validator(mode="before")
    @classmethod
    def _nothing_empty(cls, data: Any) -> Any:
        """A bias that was left blank must not become 0 V."""
        for key, value in data.items() if isinstance(data, dict) else ():
            if key in cls.model_fields and value in (None, []):
                examples = cls.model_fields[key].examples
                remedy = f"Write '{key}: {examples[0]}'." if examples else "Give it one, or remove the key."
                raise Refusal(f"'{key}' has no value", remedy=remedy, at=[key])
        return data

    def require(
        self, kind: str, keys: type["TestKeys"], *, unused: Collection[str], needed: Collection[str] = ()
    ) -> None:
        """Refuse what a test of this `kind` cannot have: any key but its `keys`, and the `unused` ones."""
        for key in sorted(self.model_fields_set - (keys.model_fields.keys() - unused)):
            raise Refusal(f"'{key}' has no meaning in {kind} test", remedy="Remove it.", at=[key])
        for key in needed:
            if not getattr(self, key):
                raise Refusal(f"{kind} test needs '{key}'", remedy="Add it.")
        if (key := "id" if self.id else "vd") in self.limits:
            remedy = "A forced voltage takes a current limit, and a forced current a voltage limit."
            raise Refusal(f"'{key}' is forced, so it has no limit", remedy=remedy, at=["limits", key])


class Simulation(Strict):
    """What `--sim` uses. Without a `card`, it is the shipped 45 V device of the recipe's type."""

    card: Text | None = None
    bench: Text | None = None
    variation: Variation = Variation()
