"""A flow: read from YAML, laid over the flow that it extends, and checked against a model."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from extraction.data.vocabulary import FIGURES, NUISANCES
from extraction.flow.steps import FORMAT_VERSION, Effort, FlowFile, Group, Loop, Step
from extraction.syntax.expression import Expression, NoValue
from extraction.syntax.yamlfile import Key, Refusal, YamlFile
from models.base.errors import InputError, suggest

if TYPE_CHECKING:
    from models.base.protocol import Model, Parameter

SHIPPED = Path(__file__).resolve().parents[2] / "recipes" / "flows"
FITTED = "fitted"  # stands for every parameter that an earlier step has fitted
EVERY = "every"  # and this for every parameter that has a spread

# The error of each target that counts as much as that of any other, unless the flow says otherwise.
SCALES = {
    "on": 2.0,
    "low": 0.1,
    "rev": 4.0,
    "gm": 2.5,
    "gds": 10.0,
    "ib": 0.25,
    "junction": 0.5,
    "cap": 3.0,
    "qg": 2.0,
    "y22": 10.0,
    "rf": 5.0,
}
Keys = tuple[Key, ...]


@dataclass(frozen=True)
class Flow:
    name: str
    spec: FlowFile
    files: tuple[YamlFile, ...]  # its own first, then those that it extends

    @property
    def steps(self) -> dict[str, Step]:
        """Every step by its id, in order."""
        return {item.id: item for item, _, _ in walk(self.spec.steps) if isinstance(item, Step)}

    def suited_to(self, figures: Mapping[str, float]) -> "Flow":
        """The flow without the loops whose condition does not hold."""

        def kept(items: Sequence[Step | Loop]) -> tuple[Step | Loop, ...]:
            return tuple(
                item.model_copy(update={"steps": kept(item.steps)}) if isinstance(item, Loop) else item
                for item in items
                if isinstance(item, Step) or holds(item.when, figures)
            )

        return replace(self, spec=self.spec.model_copy(update={"steps": kept(self.spec.steps)}))

    def effort(self, step: Step) -> Effort:
        """The step's own settings, and the flow's where it has none."""
        given = step.model_fields_set
        return Effort(
            **{key: getattr(step if key in given else self.spec, key) for key in Effort.model_fields}
        )

    def scales(self, step: Step) -> dict[str, float]:
        """The step's targets, each with its scale."""
        usual = SCALES | self.spec.scales
        return {target: scale or usual[target] for target, scale in step.targets.items()}

    def free(
        self, entries: Sequence[str | Group], figures: Mapping[str, float] | None, fitted: Collection[str]
    ) -> list[str]:
        """The parameters that `entries` name. With no `figures`, every group counts."""
        names: list[str] = []
        for entry in entries:
            if isinstance(entry, Group):
                if figures is None or holds(entry.when, figures):
                    names += self.free(entry.free, figures, fitted)
            elif entry in self.spec.lists:
                names += self.free(self.spec.lists[entry], figures, fitted)
            else:
                names += fitted if entry == FITTED else [entry]
        return [name for name in dict.fromkeys(names) if name not in self.spec.fix]

    def knowing(self, parameters: "Mapping[str, Parameter]") -> "Flow":
        """The flow with the list `every`, which only a model can fill."""
        every = fittable(parameters)
        return replace(self, spec=self.spec.model_copy(update={"lists": {EVERY: every, **self.spec.lists}}))

    def parameters(self, model: "Model") -> "dict[str, Parameter]":
        """The model's parameters with the flow's bounds and priors. Refuses a flow that does not suit it."""
        known = dict(model.parameters)
        for section in ("fix", "bounds", "priors"):
            for name in getattr(self.spec, section):
                self._require(name, known, (section, name), model)
        for name, prior in self.spec.priors.items():
            log = known[name].log if prior.log is None else prior.log
            known[name] = replace(known[name], spread=prior.spread, log=log)
        for name, (low, high) in self.spec.bounds.items():
            parameter = known[name]
            low, high = parameter.low if low is None else low, parameter.high if high is None else high
            if not parameter.low <= low < high <= parameter.high or (parameter.log and high <= 0):
                remedy = (
                    f"Give [low, high] within the model's own range, {parameter.low:g} to {parameter.high:g}."
                )
                raise self.error(("bounds", name), f"{name} cannot range from {low:g} to {high:g}", remedy)
            known[name] = replace(parameter, low=low, high=high)
        for name, value in self.spec.fix.items():
            if value is not None and not known[name].low <= value <= known[name].high:
                remedy = f"Give a value from {known[name].low:g} to {known[name].high:g}."
                raise self.error(("fix", name), f"{name} cannot be {value:g}", remedy)
        self._check_formulas(self.spec.start, ("start",), known, model)
        for name, entries in self.spec.lists.items():
            if name in known:
                raise self.error(("lists", name), f"'{name}' is also a parameter", "Rename the list.")
            self._check_entries(entries, ("lists", name), known, model)
        for item, keys, _ in walk(self.spec.steps):
            if isinstance(item, Step):
                self._check_entries(item.parameters, (*keys, "parameters"), known, model)
                self._check_formulas(item.start, (*keys, "start"), known, model)
                for index, formulas in enumerate(item.tries):
                    self._check_formulas(formulas, (*keys, "tries", index), known, model)
                self._check_formulas(item.set, (*keys, "set"), known, model)
        return known

    def error(self, keys: Keys, why: str, remedy: str) -> InputError:
        """An error at `keys`, in the file that gave that entry."""

        def gives(file: YamlFile) -> bool:
            section = file.data.get(str(keys[0]))
            return bool(section) and (not isinstance(section, dict) or keys[1] in section)

        return next(filter(gives, self.files), self.files[0]).error(keys, why, remedy)

    def _require(self, name: str, known: Collection[str], keys: Keys, model: "Model") -> None:
        if name not in known:
            raise self.error(keys, f"the model {model.name} has no parameter '{name}'", suggest(name, known))

    def _check_entries(
        self, entries: Sequence[str | Group], keys: Keys, known: "Mapping[str, Parameter]", model: "Model"
    ) -> None:
        for name, at in _names(entries, keys):
            self._require(name, {*known, *self.spec.lists, *NUISANCES, FITTED, EVERY}, at, model)
            if name in known and known[name].spread <= 0:
                remedy = "Take it out of the step, or give it a spread under 'priors'."
                raise self.error(at, f"'{name}' is not a parameter that is fitted", remedy)

    def _check_formulas(
        self, formulas: Mapping[str, Sequence[Expression]], keys: Keys, known: Collection[str], model: "Model"
    ) -> None:
        for name, alternatives in formulas.items():
            self._require(name, known, (*keys, name), model)
            try:
                for formula in alternatives:
                    formula.check_names({*FIGURES, *known})
            except Refusal as refusal:
                raise self.error((*keys, name), str(refusal), refusal.remedy) from None


def holds(condition: Expression | None, figures: Mapping[str, float]) -> bool:
    """A condition on a figure that the data cannot give does not hold."""
    try:
        return condition is None or bool(condition(figures))
    except NoValue:
        return False


def walk(
    items: Sequence[Step | Loop], keys: Keys = ("steps",), loops: tuple[str, ...] = ()
) -> Iterator[tuple[Step | Loop, Keys, tuple[str, ...]]]:
    """Every step and loop, with its place in the file and the loops around it."""
    for index, item in enumerate(items):
        yield item, (*keys, index), loops
        if isinstance(item, Loop):
            yield from walk(item.steps, (*keys, index, "steps"), (*loops, item.loop))


def load_flow(name_or_path: str | Path) -> Flow:
    """A flow file, or a shipped flow by its name."""
    return _load(_locate(str(name_or_path), Path()), ())


def parse_flow(text: str, name: str = "flow") -> Flow:
    """A flow from the text of its file."""
    return _checked(_layered(YamlFile.parse(text, name), name, Path(), ()))


def _locate(name: str, folder: Path, but: Collection[Path] = (), where: str = "") -> Path:
    """`but` lets a copy that kept a shipped flow's name extend the original."""
    for path in (folder / name, SHIPPED / f"{name}.yaml", SHIPPED / name):
        if path.is_file() and path.resolve() not in but:
            return path
    if (folder / name).is_file():
        raise InputError(f"'{name}' ends up extending itself", where=where, remedy="Extend another flow.")
    remedy = suggest(name, [path.stem for path in SHIPPED.glob("*.yaml")])
    raise InputError(f"'{name}' is neither a file nor a shipped flow", where=where, remedy=remedy)


def _load(path: Path, above: tuple[Path, ...]) -> Flow:
    flow = _layered(YamlFile.read(path), path.stem, path.parent, (*above, path.resolve()))
    return flow if above else _checked(flow)


def _layered(file: YamlFile, name: str, folder: Path, seen: tuple[Path, ...]) -> Flow:
    written = file.check(FlowFile, version=FORMAT_VERSION)
    if not written.extends:
        return Flow(name, written, (file,))
    path = _locate(written.extends, folder, seen, file.where("extends"))
    base = _load(path, (*seen, path.resolve()))
    merged: dict[str, Any] = {}
    for key in written.model_fields_set:
        under, over = getattr(base.spec, key), getattr(written, key)
        merged[key] = under | over if isinstance(over, dict) else over
    merged["skip"] = written.skip if written.steps else base.spec.skip + written.skip
    merged["floors"] = base.spec.floors.model_copy(
        update={key: getattr(written.floors, key) for key in written.floors.model_fields_set}
    )
    return Flow(name, base.spec.model_copy(update=merged), (file, *base.files))


def _checked(flow: Flow) -> Flow:
    """What can be checked without a model."""
    if not flow.spec.steps:
        raise flow.files[0].error((), "the flow has no steps", "Add 'steps', or 'extends: xia'.")
    seen = set()
    for item, keys, _ in walk(flow.spec.steps):
        label = f"step {item.id}" if isinstance(item, Step) else f"loop {item.loop}"
        if label in seen:
            raise flow.error(keys, f"{label} is there twice", "Give each its own id.")
        seen.add(label)
    for index, skipped in enumerate(flow.spec.skip):
        if skipped not in flow.steps:
            raise flow.error(("skip", index), f"there is no step '{skipped}'", suggest(skipped, flow.steps))
    for name in flow.spec.lists:
        _refuse_cycle(flow, (name,))
    return flow


def _refuse_cycle(flow: Flow, path: tuple[str, ...]) -> None:
    for name, keys in _names(flow.spec.lists[path[-1]], ("lists", path[-1])):
        if name in path:
            raise flow.error(keys, f"the list '{name}' contains itself", "Take it out of itself.")
        if name in flow.spec.lists:
            _refuse_cycle(flow, (*path, name))


def _names(entries: Sequence[str | Group], keys: Keys) -> Iterator[tuple[str, Keys]]:
    for index, entry in enumerate(entries):
        if isinstance(entry, Group):
            yield from _names(entry.free, (*keys, index, "free"))
        else:
            yield entry, (*keys, index)


def fittable(parameters: "Mapping[str, Parameter]") -> tuple[str, ...]:
    return tuple(name for name, parameter in parameters.items() if parameter.spread > 0)


def require_fittable(names: Iterable[str], parameters: "Mapping[str, Parameter]") -> None:
    known = fittable(parameters)
    for name in names:
        if name not in known:
            raise InputError(f"'{name}' is not a parameter that is fitted", remedy=suggest(name, known))
