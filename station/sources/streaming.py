"""Handing data over file by file, for a job that cannot hold them all at once."""

from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

from pandas import DataFrame

from station.formats import read_frame
from station.formats.mapping.constants import MANIFEST, Given, checked_columns, checked_constants
from station.formats.parse.sheet import NotDataError
from station.formats.readers.detect import read_sheets
from station.runs import Run, is_run
from station.sources.inputs import DataLike
from station.sources.search import listed, read_data


class Receiver(Protocol):
    notes: list[str]

    def add_plain(self, path: Path, columns: Mapping[str, str], constants: Mapping[str, Given]) -> bool:
        """Take a file unread. False if it must be read into a table first."""

    def add_table(self, table: DataFrame, where: object) -> None: ...

    def add_checks(self, run: Run) -> None:
        """Take what a run knows beyond its rows."""

    def require_data(self, where: object) -> None:
        """Stop if the files held nothing."""


def hand_over(
    data: DataLike, columns: Mapping[str, str], constants: Mapping[str, object], receiver: Receiver
) -> None:
    if isinstance(data, DataFrame):
        read = read_frame(data, columns, constants)
        receiver.notes += read.notes
        receiver.add_table(read.table, "")
        return
    wanted, fixed = checked_columns(columns), checked_constants(constants)
    roots = listed(data)
    for root in {root.resolve(): root for root in roots}.values():
        files = _files(root)
        others = [path for path in files if not receiver.add_plain(path, wanted, fixed)]
        if is_run(root):
            receiver.add_checks(Run.open(root))
        elif len(others) == len(files):  # read as a whole, since subfolders may name the devices
            others = [root]
        for path in others:
            if path == root or _holds_data(path, receiver.notes):
                read = read_data(path, columns, constants)
                receiver.notes += read.notes
                receiver.add_table(read.table, path)
    receiver.require_data(roots[0])


def _files(root: Path) -> list[Path]:
    """Those that may be taken one by one: none, if a devices.csv has a say in them."""
    if is_run(root):
        return Run.open(root).data_files()
    beside = list(root.rglob("*") if root.is_dir() else root.parent.glob("[dD]*"))
    if any(path.name.lower() == MANIFEST or (root.is_dir() and is_run(path)) for path in beside):
        return []
    seen = (
        path for path in beside if not any(p.startswith((".", "~$")) for p in path.relative_to(root).parts)
    )
    return [path for path in (sorted(seen) if root.is_dir() else [root]) if path.is_file()]


def _holds_data(path: Path, notes: list[str]) -> bool:
    try:
        read_sheets(path)
    except NotDataError as error:
        notes.append(f"{path.name}: not read: {error.why}")
        return False
    return True
