from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from station.cli.options import ModelName
from station.text import printable


def export(
    card: Annotated[
        str, Argument(metavar="CARD", help="A card file, a run folder, or a shipped card's name.")
    ],
    out: Annotated[Path, Option("--out", "-o", metavar="FOLDER", help="Where to put the files.")],
    format: Annotated[
        str, Option("--format", metavar="F", help="veriloga, ngspice, spectre or vacask.")
    ] = "veriloga",
    model: ModelName = None,
) -> None:
    """Write a card, its model and an example netlist for a circuit simulator."""
    from station.jobs.exporting import export

    for file in export(card, out, format=format, model=model):
        print(printable(f"Wrote {file}"))
