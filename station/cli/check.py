"""`ldmos check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from models.base.errors import InputError
from station.text import printable


def check(
    recipe: Annotated[str, Argument(metavar="RECIPE", help="A file, or the name of a shipped recipe.")],
    bench: Annotated[
        str | None, Option("--bench", metavar="BENCH", help="By default, the one that --sim would use.")
    ] = None,
    curves: Annotated[
        bool, Option("--curves", help="List every curve, in the order of measurement.")
    ] = False,
    live: Annotated[
        bool,
        Option(
            "--live", help="Also try the instruments, at 1 V or less. Have the probes up, or on a resistor."
        ),
    ] = False,
    log: Annotated[
        Path | None, Option("--log", metavar="FILE", help="Where --live writes; by default bench-check.log.")
    ] = None,
) -> None:
    """Validate a recipe against a bench, and list the plan and its duration. With --live, try the bench."""
    from station.measure.planning.listing import describe
    from station.measure.planning.load import load_recipe, plan_for, simulated_card

    if live and bench is None:
        raise InputError("there is no bench to try", where="--live", remedy="Give --bench BENCH.")
    if log and not live:
        raise InputError(
            "only a live check writes a log", where="--log", remedy="Add --live, or leave it out."
        )
    loaded = load_recipe(recipe)
    simulated_card(loaded)
    if loaded.content.flow:
        loaded.find("flow", loaded.content.flow, "flow")
    plan, wiring = plan_for(loaded, bench)
    titles = ", ".join(dict.fromkeys(entry.spec.title for entry in plan.bench.instruments.values()))
    lines = [f"Recipe: {loaded.file.name}", f"Bench: {wiring.file.name}, with {titles}", ""]
    listing = "\n".join([*lines, *describe(plan, every_curve=curves)])
    if not live:
        _say(listing)
        return
    from station.measure.hardware.access import remote_access

    access = remote_access(plan.bench, wiring.file.where("instruments"))
    _say(f"{listing}\n")
    from station.measure.live.checking import check_live
    from station.measure.live.log import USUAL_PATH

    check_live(plan, access, {"Bench file": wiring.text, "Plan": listing}, log or USUAL_PATH, _say)


def _say(text: str) -> None:
    print(printable(text), flush=True)
