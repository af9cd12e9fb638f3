"""From what the user names to a checked `Measurement`. Nothing moves, and nothing is written."""

import math
from pathlib import Path

from models.base.errors import InputError
from models.base.textfile import read_text
from station.measure.hardware.access import remote_access
from station.measure.planning.load import Loaded, load_recipe, plan_for, simulated_card
from station.measure.planning.recipe import Recipe
from station.measure.running.measurement import BENCH, CARD, RECIPE, RECORD, Measurement
from station.runs import Run
from station.shipped import find, shipped


def prepare(
    recipe: str | Path,
    bench: str | Path | None = None,
    *,
    sim: bool | str | Path = False,
    seed: int = 0,
    speed: float = math.inf,
) -> Measurement:
    """`sim` is the simulated device's card, or True for the recipe's. A `bench` is then simulated too."""
    if bench is None and sim is False:
        raise InputError(
            "there is no bench to measure on", remedy="Give --bench BENCH, or --sim to simulate."
        )
    loaded = load_recipe(recipe)
    card = None
    if sim is True:
        card = simulated_card(loaded)
    elif sim is not False:
        card = find("card", sim)
    measurement = _measurement(loaded, bench, card, seed, speed)
    if flow := loaded.content.flow:
        found = loaded.find("flow", flow, "flow")
        measurement.flow = found.stem if found in shipped("flow").values() else str(found)
    if model := loaded.content.model:
        beside = loaded.path.parent / model
        measurement.model = str(beside) if beside.is_file() else model
    return measurement


def prepare_resume(run: Run, *, speed: float = math.inf) -> Measurement:
    """The measurement or replay of a run folder, from its own copies."""
    if (run.path / RECORD).is_file():
        from station.measure.replay import resume_replay

        return resume_replay(run.path, speed)
    if "plan" not in run.record:
        why = "this run stopped before its recipe and bench were saved"
        raise InputError(why, where=run.path, remedy="Nothing was measured. Start a new run.")
    card = run.path / CARD if run.record.get("simulated_card") else None
    seed = int(run.record.get("seed") or 0)
    # Other noise for the remaining curves than the first ones had.
    measurement = _measurement(
        load_recipe(run.path / RECIPE), run.path / BENCH, card, seed, speed, len(run.curves())
    )
    measurement.facts = {}
    return measurement


def _measurement(
    recipe: Loaded[Recipe],
    bench: str | Path | None,
    card: Path | None,
    seed: int,
    speed: float,
    done: int = 0,
) -> Measurement:
    if card is None:
        plan, wiring = plan_for(recipe, bench)
        return Measurement(
            plan,
            remote_access(plan.bench, wiring.file.where("instruments")),
            {RECIPE: recipe.text, BENCH: wiring.text},
        )
    from station.measure.simulated.device import CardDevice
    from station.measure.simulated.operator import local_access
    from station.measure.simulated.wafer import SimulatedWafer

    device = CardDevice.of(card)
    if recipe.content.wafer:
        device = SimulatedWafer(device, recipe, seed)
    plan, wiring = plan_for(recipe, bench, device.type)
    files = {RECIPE: recipe.text, BENCH: wiring.text, CARD: read_text(card)}
    access = local_access(plan.bench, device, seed=seed + done, speed=speed)
    return Measurement(plan, access, files, {"seed": seed, "simulated_card": card.name})
