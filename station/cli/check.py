"""`ldmos check`."""

from typing import Annotated

from typer import Argument, Option

from station.text import printable


def check(
    recipe: Annotated[str, Argument(metavar="RECIPE", help="A file, or the name of a shipped recipe.")],
    bench: Annotated[
        str | None, Option("--bench", metavar="BENCH", help="By default, the one that --sim would use.")
    ] = None,
    curves: Annotated[
        bool, Option("--curves", help="List every curve, in the order of measurement.")
    ] = False,
) -> None:
    """Validate a recipe against a bench, and list the plan and its duration. Nothing moves."""
    from station.measure.planning.listing import describe
    from station.measure.planning.load import load_recipe, plan_for, simulated_card

    loaded = load_recipe(recipe)
    simulated_card(loaded)
    if loaded.content.flow:
        loaded.find("flow", loaded.content.flow, "flow")
    plan, wiring = plan_for(loaded, bench)
    titles = ", ".join(dict.fromkeys(entry.spec.title for entry in plan.bench.instruments.values()))
    lines = [f"Recipe: {loaded.file.name}", f"Bench: {wiring.file.name}, with {titles}", ""]
    print(printable("\n".join([*lines, *describe(plan, every_curve=curves)])))
