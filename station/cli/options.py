"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from models.base.errors import InputError

Data = Annotated[list[Path], Argument(metavar="DATA...", help="Data files, folders, or a run folder.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="NAME=HEADER", help="Read the table's column NAME from the file's HEADER."),
]
Constants = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Give a column that the files do not state, such as w=20u."),
]
Out = Annotated[Path, Option("--out", "-o", metavar="RUN", help="A new folder for the run.")]
Plain = Annotated[bool, Option("--plain", help="Print progress lines in place of the terminal UI.")]
ModelName = Annotated[
    str | None,
    Option("--model", metavar="M", help="A built-in model, or a .va, .osdi or .cir file."),
]
MovedModel = Annotated[
    str | None,
    Option("--model", metavar="FILE", help="Where the run's .va, .osdi or .cir file is on this machine."),
]
FlowName = Annotated[
    str | None,
    Option("--flow", metavar="FLOW", help="A flow file or a shipped flow; by default the model's own."),
]
Speed = Annotated[
    float | None,
    Option("--speed", metavar="X", help="Run simulated time at X times real time, not without waiting."),
]


def pairs(option: str, given: list[str] | None) -> dict[str, str]:
    """The values of a repeated NAME=VALUE option, such as `--set`."""
    found: dict[str, str] = {}
    for pair in given or []:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f"'{pair}' is not a pair", where=option, remedy=f"Write {option} NAME=VALUE.")
        if found.setdefault(name, value) != value:
            raise InputError(f"'{name}' is given twice", where=option, remedy="Keep one of the two.")
    return found
