import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from models.base.errors import InputError
from station.cli.options import ModelName
from station.text import count, printable


def simulate(
    card: Annotated[str, Argument(metavar="CARD", help="A card file, a run folder, or a shipped card.")],
    points: Annotated[Path, Argument(metavar="POINTS.csv", help="Sizes and biases, a row per point.")],
    out: Annotated[Path, Option("--out", "-o", metavar="OUT.csv", help="Where to write the answers.")],
    model: ModelName = None,
    corner: Annotated[str | None, Option(metavar="NAME", help="A section of a wafer's corners.lib.")] = None,
    interval: Annotated[
        bool, Option("--interval", help="Add 95 % intervals, and name what lies outside the fitted data.")
    ] = False,
) -> None:
    """Work out a card's currents and admittances at given sizes and biases."""
    import numpy as np

    from station.formats import read_points, write_table
    from station.jobs.simulation import answers

    _require_replaceable(out, points)
    asked = read_points(points)
    found, notes = answers(card, asked.table, model, corner, interval)
    write_table(asked.answered(found), out)
    warnings = [*asked.notes, *notes]
    if unsolved := int((np.isnan(found["id"]) & np.isnan(found["c"])).sum()):
        warnings.append(f"the model has no solution at {count(unsolved, 'point')}; their answers are empty")
    for warning in warnings:
        print(printable(f"warning: {warning}"), file=sys.stderr)
    print(printable(f"Wrote {count(len(asked.table), 'point')} to {out}"))


def _require_replaceable(out: Path, points: Path) -> None:
    """Earlier answers may be replaced, and nothing else."""
    remedy = "Name another file after -o."
    if out.is_dir():
        raise InputError("this is a folder", where=out, remedy=remedy)
    if not out.exists():
        return
    if points.exists() and out.samefile(points):
        raise InputError("the answers would replace an input", where=out, remedy=remedy)
    if not out.is_file():
        raise InputError("this is not an ordinary file", where=out, remedy=remedy)
    with out.open(encoding="utf-8", errors="replace") as stream:
        header = stream.readline(10_000).strip()
    names = set(header.split(","))
    # The measured table has these columns too, but answers never have `is` and `ig`.
    if out.stat().st_size and not (names >= {"id", "ib", "c", "g"} and not names >= {"is", "ig"}):
        raise InputError("this exists, and holds no earlier answers", where=out, remedy=remedy)
