"""run.json: what a run is, how far it got, and what made it."""

import json
import platform
from datetime import datetime
from pathlib import Path
from typing import Any

from models.base.errors import InputError
from models.base.textfile import read_text

FORMAT = 1
STATES = ("running", "interrupted", "failed", "done")
STAGES = ("measure", "extract", "wafer")  # each is a module in station/jobs/stages
_LIBRARIES = ("ldmos-station", "numpy", "scipy", "numba", "pandas", "pyvisa", "pymeasure")


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def versions() -> dict[str, str]:
    from importlib.metadata import version

    return {name: version(name) for name in _LIBRARIES} | {
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def new_record(command: str, stages: list[str]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "command": command,
        "state": "running",
        "stages": stages,
        "finished": [],
        "started": now(),
        "versions": versions(),
        "instruments": {},
        "seed": None,
    }


def read_json(path: Path) -> dict[str, Any]:
    """One of the run's JSON files."""
    remedy = "Restore the file from a copy, or extract the run's data/ folder into a new run."
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        where = f"{path}:{error.lineno}"
        raise InputError(f"the file is damaged ({error.msg})", where=where, remedy=remedy) from None
    if not isinstance(content, dict):
        raise InputError("the file is damaged (it is not a JSON object)", where=path, remedy=remedy)
    return content


def require_format(content: dict[str, Any], newest: int, path: Path) -> None:
    """Refuse a file that states no format, or one from a later release."""
    found = content.get("format")
    if not isinstance(found, int):
        raise InputError("the file states no format version", where=path, remedy="Was it written by ldmos?")
    if found > newest:
        why = f"the file has format {found}, and this release reads up to {newest}"
        raise InputError(why, where=path, remedy="Upgrade ldmos-station.")


def read_record(path: Path) -> dict[str, Any]:
    record = read_json(path)
    require_format(record, FORMAT, path)
    sound = {
        "command": isinstance(record.get("command"), str),
        "state": record.get("state") in STATES,
        **{
            key: isinstance(record.get(key), list) and all(stage in STAGES for stage in record[key])
            for key in ("stages", "finished")
        },
    }
    for key, ok in sound.items():
        if not ok:
            raise InputError(f"'{key}' is missing or damaged", where=path, remedy="Restore it from a copy.")
    return record
