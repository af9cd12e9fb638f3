"""Reading a recipe and a bench, and making their plan. Nothing here touches an instrument or a model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from extraction.syntax.yamlfile import YamlFile
from models.base.errors import InputError
from models.base.textfile import read_text
from station.measure.planning import recipe as recipe_format
from station.measure.planning.expand import dummies, expand
from station.measure.planning.plan import Plan
from station.measure.planning.planner import make_plan
from station.measure.planning.recipe import Recipe
from station.measure.schema import bench as bench_format
from station.measure.schema.bench import Bench
from station.shipped import Kind, find, shipped

Content = TypeVar("Content", Recipe, Bench)

# For a recipe that names no bench: the first of these that can do all of it.
USUAL_BENCHES = ("keithley-4200a", "keithley-2600", "keithley-hv", "keysight-b1505a")


@dataclass(frozen=True)
class Loaded(Generic[Content]):
    content: Content
    path: Path
    text: str
    file: YamlFile

    def find(self, kind: Kind, given: str, *at: str) -> Path:
        """A file that this one names at the keys `at`."""
        try:
            return find(kind, given, self.path.parent)
        except InputError as error:
            raise self.file.error(at, f"'{given}': {error.why}", error.remedy) from None


def _load(kind: Kind, given: str | Path, model: type[Content], version: int) -> Loaded[Content]:
    path = find(kind, given)
    text = read_text(path, limit=5_000_000)
    file = YamlFile.parse(text, f"{path.name} (shipped)" if path in shipped(kind).values() else str(path))
    for other, key in (("recipe", "tests"), ("bench", "instruments")):
        if other != kind and key in file.data:
            raise file.error([key], f"this is a {other}, not a {kind}", "The bench goes after --bench.")
    return Loaded(file.check(model, version=version), path, text, file)


def load_recipe(given: str | Path) -> Loaded[Recipe]:
    loaded = _load("recipe", given, Recipe, recipe_format.VERSION)
    for section, entries in loaded.file.root.value:
        if section.value in ("devices", "tests"):
            for name in (key.value for key, _ in entries.value if key.value != "<<"):
                if not name.strip() or name not in getattr(loaded.content, section.value):  # 007 became 7
                    why = f"the name '{name}' would not be kept as it is written"
                    raise loaded.file.error([section.value, name], why, "Write a name in quotes.")
    return loaded


def simulated_card(recipe: Loaded[Recipe]) -> Path:
    named = recipe.content.simulation.card or f"{recipe.content.type or 'n'}45"
    return recipe.find("card", named, "simulation", "card")


def load_bench(given: str | Path) -> Loaded[Bench]:
    return _load("bench", given, Bench, bench_format.VERSION)


def plan_for(
    recipe: Loaded[Recipe], bench: str | Path | None, device_type: str | None = None
) -> tuple[Plan, Loaded[Bench]]:
    """The plan on the given bench, or else on a shipped one. `device_type` is that of a simulated device."""
    if bench is None and (named := recipe.content.simulation.bench):
        bench = recipe.find("bench", named, "simulation", "bench")
    if bench is not None:
        return _plan(recipe, load_bench(bench), device_type)
    plans, errors = [], []
    for name in USUAL_BENCHES:
        try:
            plans.append(_plan(recipe, load_bench(name), device_type))
        except InputError as error:
            errors.append(error)
        if plans and not plans[-1][0].left_out:
            break
    if not plans:
        raise errors[0]
    return max(plans, key=lambda found: len(found[0].curves))


def _plan(
    recipe: Loaded[Recipe], bench: Loaded[Bench], device_type: str | None
) -> tuple[Plan, Loaded[Bench]]:
    served, stated = bench.content.simulator, recipe.content.type
    device_type = device_type or (served.type if served else None)
    if stated and device_type and stated != device_type:
        why = f"the recipe is for {stated}-type devices, and the simulated one is {device_type}-type"
        raise recipe.file.error(
            ["type"], why, "Simulate another card, or leave 'type' out to follow the card."
        )
    requests = expand(recipe.content, recipe.file, bench.content, -1 if (stated or device_type) == "p" else 1)
    return make_plan(bench.content, requests, dummies(recipe.content)), bench
