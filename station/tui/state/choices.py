"""What a bare `ldmos` offers: recipes, benches and earlier runs, found in and below the current folder."""

import re
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from models.base.errors import InputError
from models.base.textfile import read_text
from station.runs import Run
from station.shipped import shipped

_KEYS = {"recipe": "tests", "bench": "instruments"}  # what only that kind of YAML file has
_MOST_BYTES, _MOST_FILES = 1_000_000, 200


class Offer(NamedTuple):
    name: str
    about: str
    is_users: bool = False  # the user's file, not a shipped one


def files(kind: Literal["recipe", "bench"]) -> list[Offer]:
    """The user's own, and then the shipped ones."""
    users = {str(path): path for pattern in ("*.y*ml", "*/*.y*ml") for path in _found(pattern)}
    offers = []
    for name, path in (users | shipped(kind)).items():
        try:
            content = read_text(path, _MOST_BYTES)
        except InputError:
            continue
        if (
            re.search(rf"^{_KEYS[kind]}\s*:", content, re.MULTILINE)
            and not (path.parent / "run.json").exists()
        ):
            about = re.search(r"^description:[ >|-]*\s*(.+)", content, re.MULTILINE) or re.match(
                r"#(.*)", content
            )
            offers.append(Offer(name, about[1].strip(" \"'") if about else "", name in users))
    return offers


def runs() -> list[Run]:
    """The newest first."""
    found = []
    for record in (*_found("*/run.json"), *_found("*/*/run.json")):
        try:
            found.append(Run.open(record.parent))
        except InputError:
            continue
    return sorted(found, key=lambda run: str(run.record.get("started")), reverse=True)


def _found(pattern: str) -> list[Path]:
    paths = (path for path in Path().glob(pattern) if not path.parts[0].startswith("."))
    return sorted(islice(paths, _MOST_FILES))
