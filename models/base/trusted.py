"""The user's own list of outside model files. Such files are code, so only listed ones are loaded.

An entry is a small file named after the hash, so that two programs can add to the list at once.
"""

import hashlib
import json
import os
import re
from pathlib import Path

import platformdirs

from models.base.errors import InputError
from models.base.textfile import read_text, write_atomic

FORMAT_VERSION = 1
_HASH = re.compile(r"sha256:([0-9a-f]{64})")


def content_hash(*contents: bytes) -> str:
    """The hash by which a card names its module. That of a single file is what `sha256sum` prints."""
    return "sha256:" + hashlib.sha256(b"\0".join(contents)).hexdigest()


def is_hash(text: str) -> bool:
    return _HASH.fullmatch(text) is not None


def list_folder() -> Path:
    """`LDMOS_MODULES`, or a folder among the user's settings."""
    return Path(os.environ.get("LDMOS_MODULES") or platformdirs.user_config_path("ldmos-station") / "modules")


def _entry(module: str) -> Path:
    return list_folder() / f"{module.removeprefix('sha256:')}.json"


def enter(module: str, path: Path) -> None:
    """Record that the user named the file at `path`, whose hash is `module`."""
    if listed_path(module) != path.resolve():
        write_atomic(_entry(module), json.dumps({"format": FORMAT_VERSION, "path": str(path.resolve())}))


def listed_path(module: str) -> Path | None:
    """Where the file with this hash was when the user named it, or None if they never did."""
    if not is_hash(module):
        return None
    try:
        entry = json.loads(read_text(_entry(module)))
        version, path = int(entry["format"]), Path(entry["path"])
    except (InputError, ValueError, KeyError, TypeError):  # naming the file again mends a damaged entry
        return None
    if version > FORMAT_VERSION:
        why = f"the entry has format {version}, and this version reads up to {FORMAT_VERSION}"
        raise InputError(why, where=_entry(module), remedy="Update ldmos-station.")
    return path
