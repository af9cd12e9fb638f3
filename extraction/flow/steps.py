"""The layout of a flow file. docs/flows.md is its reference."""

from collections.abc import Collection
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from extraction.data.floors import Floors
from extraction.data.kinds import FLOW_CHOICES, Kind
from extraction.data.vocabulary import FIGURES, ROLES, ROW_NAMES, TARGET_UNITS
from extraction.syntax.expression import Expression, over_names
from extraction.syntax.yamlfile import Number, Refusal, Strict
from models.base.errors import suggest

FORMAT_VERSION = 1


def _listed(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


def _keyed(given: object) -> object:
    """Names alone, as a mapping without values."""
    names = [given] if isinstance(given, str) else given
    return dict.fromkeys(map(str, names)) if isinstance(names, list | tuple) else names


def _one_of(what: str, *known: str) -> AfterValidator:
    def check(name: str) -> str:
        if name not in known:
            raise Refusal(f"unknown {what} '{name}'", remedy=suggest(name, known))
        return name

    return AfterValidator(check)


def _group_or_name(given: object) -> str:
    return "<group>" if isinstance(given, dict | Group) else "<name>"


def _loop_or_step(given: object) -> str:
    is_loop = isinstance(given, Loop) or (isinstance(given, dict) and ("loop" in given or "steps" in given))
    return "<loop>" if is_loop else "<step>"


Listed = BeforeValidator(_listed)
Label = Annotated[str, BeforeValidator(lambda given: str(given) if isinstance(given, int | float) else given)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]
Target = Annotated[str, _one_of("target", *TARGET_UNITS)]
Condition = Annotated[Expression, over_names(*FIGURES)]
Alternatives = Annotated[tuple[Expression, ...], Listed]


class Group(Strict):
    """Parameters that are free only when the data can tell them."""

    when: Condition
    free: "Entries"


Entry = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[Group, Tag("<group>")], Discriminator(_group_or_name)
]


def _flattened(entries: object) -> object:
    """Inner lists only lay a long list out over several lines."""
    if not isinstance(entries, list | tuple):
        return [entries]
    return [entry for item in entries for entry in (item if isinstance(item, list) else [item])]


Entries = Annotated[tuple[Entry, ...], BeforeValidator(_flattened)]


class Effort(Strict):
    """How hard to fit. A step that does not say takes the flow's setting."""

    points: Annotated[int, Field(ge=20)] = 4000
    iterations: Count = 30
    tolerance: Positive = 0.003
    prior_weight: Annotated[Number, Field(ge=0)] = 0.003
    outliers: Annotated[Number, Field(ge=0)] = 6.0


class Step(Effort):
    id: Label
    title: str = ""
    when: Condition | None = None
    needs: str = ""
    required: Condition | None = None  # if it holds, a lack of data is an error and no mere skip
    devices: Annotated[tuple[Annotated[str, _one_of("role", *ROLES)], ...], Listed] = ("all",)
    data: Annotated[tuple[Annotated[str, _one_of("kind of data", *FLOW_CHOICES)], ...], Listed] = ("all",)
    temperatures: Annotated[str, _one_of("choice of temperatures", "ref", "all")] = "all"
    window: Annotated[Expression, over_names(*FIGURES, *ROW_NAMES)] | None = None
    targets: Annotated[dict[Target, Positive | None], BeforeValidator(_keyed)] = dict.fromkeys(TARGET_UNITS)
    parameters: Entries = ()
    pick: Count | None = None  # frees only this many of those that are not on the card yet
    # The step is undone unless the misfit falls by this share.
    evidence: Annotated[Number, Field(gt=0, lt=1)] | None = None
    # Of several, the sizes that are left out in turn choose one.
    bow_weight: Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Listed] = ()
    start: dict[str, Alternatives] = Field(default_factory=dict)
    tries: Annotated[tuple[dict[str, Alternatives], ...], Listed] = ()
    set: dict[str, Alternatives] = Field(default_factory=dict)

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(dict.fromkeys(kind for name in self.data for kind in FLOW_CHOICES[name].kinds))

    def kinds_among(self, present: Collection[Kind]) -> tuple[Kind, ...]:
        """Those of its kinds that the data hold, or that stand in for them."""
        found: list[Kind] = []
        for choice in map(FLOW_CHOICES.__getitem__, self.data):
            wanted = choice.kinds if set(choice.kinds) & set(present) else choice.instead
            found += [kind for kind in wanted if kind in present]
        return tuple(dict.fromkeys(found))

    @model_validator(mode="after")
    def _does_something(self) -> "Step":
        if not (self.parameters or self.start or self.set):
            raise Refusal(f"step {self.id} does nothing", remedy="Give it 'parameters' to fit.")
        return self


class Loop(Strict):
    loop: Label
    title: str = ""
    when: Condition | None = None  # otherwise the loop is no part of the flow
    repeat: Count = 2
    tolerance: Positive = 0.05
    steps: Annotated[tuple["Item", ...], Field(min_length=1)]


Item = Annotated[
    Annotated[Step, Tag("<step>")] | Annotated[Loop, Tag("<loop>")], Discriminator(_loop_or_step)
]


class Prior(Strict):
    spread: Positive
    log: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _spread_alone(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"spread": given}


class FlowFile(Effort):
    version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    title: str = ""
    extends: str = ""
    start: dict[str, Alternatives] = Field(default_factory=dict)
    fix: Annotated[dict[str, Number | None], BeforeValidator(_keyed)] = Field(default_factory=dict)
    bounds: dict[str, tuple[Number | None, Number | None]] = Field(default_factory=dict)
    priors: dict[str, Prior] = Field(default_factory=dict)
    scales: dict[Target, Positive] = Field(default_factory=dict)
    floors: Floors = Floors()
    lists: dict[str, Entries] = Field(default_factory=dict)
    skip: Annotated[tuple[Label, ...], Listed] = ()
    steps: tuple[Item, ...] = ()
