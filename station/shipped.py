"""Recipes, benches, flows and cards are given by a path, or by the name of a file that ships in recipes/."""

from pathlib import Path
from typing import Literal

from models.base.errors import InputError, suggest

Kind = Literal["recipe", "bench", "flow", "card"]

# recipes/ lies beside this package, in a clone and in an installed wheel alike.
_ROOT = Path(__file__).resolve().parent.parent / "recipes"
_PLACES: dict[Kind, tuple[str, str]] = {
    "recipe": ("measure", ".yaml"),
    "bench": ("benches", ".yaml"),
    "flow": ("flows", ".yaml"),
    "card": ("cards", ".lib"),
}


def shipped(kind: Kind) -> dict[str, Path]:
    """The shipped files of one kind, by name."""
    folder, suffix = _PLACES[kind]
    return {path.stem: path for path in sorted((_ROOT / folder).glob(f"*{suffix}"))}


def find(kind: Kind, given: str | Path, beside: Path | None = None) -> Path:
    """The user's file `given` if there is one, or else the shipped file of that name.

    `beside` is the folder of the file that named it, against which a relative path is read.
    """
    path = (beside or Path()) / Path(given).expanduser()
    if path.is_file():
        return path
    if kind == "card" and (path / "model.lib").is_file():  # a run folder
        return path / "model.lib"
    known = shipped(kind)
    name = str(given).lower().removesuffix(_PLACES[kind][1])
    if name in known:
        return known[name]
    if path.is_dir():
        raise InputError(f"this is a folder, not a {kind}", where=given, remedy=f"Name the {kind}'s file.")
    if Path(given).name != str(given):
        raise InputError(f"there is no such {kind} file", where=given, remedy="Check the path.")
    why = f"there is no such file, and no shipped {kind} of that name"
    raise InputError(why, where=given, remedy=suggest(name, known))
