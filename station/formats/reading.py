"""Reading files, folders and run folders into one table."""

import difflib
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from extraction.data.table import TEXT, complete
from models.base.errors import InputError, suggest
from station.formats.mapping.constants import (
    MANIFEST,
    Choices,
    Given,
    checked_columns,
    checked_constants,
    read_manifest,
)
from station.formats.mapping.pieces import DummyReader, Piece, network_of, pieces_of
from station.formats.parse.sheet import MAX_POINTS, NotDataError, require_within
from station.formats.readers.detect import read_sheets
from station.formats.twoport import Dummy
from station.runs import Run, is_run

MAX_FILES = 100_000
_SHOWN = 5  # faulty files in one message


@dataclass(frozen=True)
class Data:
    """A complete table, what a user should know about how it was read, and the files it came from."""

    table: pd.DataFrame
    notes: list[str]
    files: list[Path]


@dataclass(frozen=True)
class _Entry:
    path: Path
    constants: dict[str, Given]
    required: bool  # named by the user or by devices.csv, not just lying in a folder
    folders: tuple[str, ...] = ()


def read_data(
    paths: str | Path | Iterable[str | Path],
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, object] | None = None,
) -> Data:
    """Read files, folders or run folders, in any format, into the table.

    `columns` maps the table's names to the files' headers, as `--column` does; `constants` gives columns
    that the files do not state, as `--set` does.
    """
    given = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    wanted, fixed = checked_columns(columns or {}), checked_constants(constants or {})
    notes: list[str] = []
    entries = _entries(given, fixed, notes)
    pieces: list[tuple[Piece, str]] = []
    files, errors, matched, headers, count = [], [], set[str](), dict[str, None](), 0
    dummy = cache(_read_dummy)
    for entry in entries:
        choices = Choices(wanted, entry.constants, entry.folders)
        try:
            found = _read_file(entry, choices, dummy, notes, headers)
        except InputError as error:
            if isinstance(error, NotDataError) and not entry.required:
                notes.append(f"{error.where}: not read: {error.why}")
            else:
                errors.append(error)
        else:
            pieces += [(piece, "/".join((*entry.folders, entry.path.name))) for piece in found]
            files.append(entry.path)
            count += sum(len(piece.part) for piece in found)
            require_within(count, MAX_POINTS, "or more points", entry.path)
        matched |= choices.matched
    for name, header in wanted.items():
        if name not in matched and headers:
            raise InputError(
                f"no file has a column '{header}'",
                where=f"--column {name}={header}",
                remedy=suggest(header, headers),
            )
    if errors:
        raise _first_of(errors)
    if not pieces:
        why = "\n".join(["there are no measurements here", *notes[:_SHOWN]])
        raise InputError(
            why, where=", ".join(map(str, given)), remedy="Name data files, or a folder that has some."
        )
    return Data(_joined(pieces), list(dict.fromkeys(notes)), files)


def _read_file(
    entry: _Entry, choices: Choices, dummy: DummyReader, notes: list[str], headers: dict[str, None]
) -> list[Piece]:
    pieces, sheets, passed = [], read_sheets(entry.path), []
    for sheet in sheets:
        headers |= dict.fromkeys(column.header for column in sheet.columns)
        try:
            pieces += [piece for piece in pieces_of(sheet, choices, dummy) if len(piece.part)]
        except NotDataError as error:
            passed.append(error)
        notes += sheet.notes
    if not pieces:
        raise (
            passed[0]
            if passed
            else InputError("no row has a reading", where=entry.path, remedy="Leave the file out.")
        )
    notes += [f"{error.where}: not read: {error.why}" for error in passed]
    return pieces


def _first_of(errors: list[InputError]) -> InputError:
    """The first error, which also names the other files that have one."""
    first, *others = {str(error): error for error in errors}.values()
    lines = [f"  {error.where}: {error.why}" for error in others[:_SHOWN]]
    if others:
        lines = ["Also:", *lines, *([f"  and {len(others) - _SHOWN} more"] if len(others) > _SHOWN else [])]
    return InputError(first.why, where=first.where, remedy="\n".join(filter(None, [first.remedy, *lines])))


def _read_dummy(path: Path) -> Dummy:
    sheet = read_sheets(path)[0]
    freq = next((column for column in sheet.columns if (column.meaning or column.header) == "freq"), None)
    if not sheet.networks or freq is None:
        raise InputError(
            "a dummy must hold S-parameters over frequency", where=path, remedy="Name a .s2p or .mdm file."
        )
    s = network_of(sheet)
    finite = np.isfinite(s).all(axis=(1, 2))
    if not finite.any():
        raise InputError("no row has a reading", where=path, remedy="Measure the dummy again.")
    return Dummy(sheet.numbers(freq, "Hz")[0][finite], s[finite], str(path))


def _joined(pieces: list[tuple[Piece, str]]) -> pd.DataFrame:
    sizes = [len(piece.part) for piece, _ in pieces]
    columns = {"file": np.array([file for _, file in pieces], dtype=object).repeat(sizes)}
    for name in dict.fromkeys(name for piece, _ in pieces for name in piece.columns):
        empty = np.full(max(sizes), "", dtype=object) if name in TEXT else np.full(max(sizes), np.nan)
        parts = [
            piece.columns.pop(name, empty[:size]) for (piece, _), size in zip(pieces, sizes, strict=True)
        ]
        columns[name] = np.concatenate(parts) if len(parts) > 1 else parts[0]
    offsets = np.cumsum([0, *(piece.part.max() + 1 for piece, _ in pieces)])
    part = np.concatenate([piece.part + offset for (piece, _), offset in zip(pieces, offsets, strict=False)])
    return complete(
        pd.DataFrame(columns, copy=False), part, np.repeat([piece.whole for piece, _ in pieces], sizes)
    )


def _manifests(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if path.name.lower() == MANIFEST]


def _key(path: Path) -> str:
    """A file's identity, such that a devices.csv written on Windows or macOS still finds it."""
    return unicodedata.normalize("NFC", os.path.normpath(path.absolute())).casefold()


def _entries(given: list[Path], fixed: dict[str, Given], notes: list[str]) -> list[_Entry]:
    """The files to read, each once, with their constants; dummies are not among them."""
    manifest = cache(
        lambda path: {
            _key(path.parent / file): (file, *row) for file, row in read_manifest(path, notes).items()
        }
    )
    lists_in = cache(lambda place: _manifests(place.glob("[dD]*")))
    entries: dict[Path, _Entry] = {}
    for root in given:
        if is_run(root):
            entries |= {path.resolve(): _Entry(path, fixed, True) for path in Run.open(root).data_files()}
            continue
        if not root.exists():
            beside = [path.name for path in root.parent.iterdir()] if root.parent.is_dir() else []
            near = difflib.get_close_matches(root.name, beside, n=1)
            remedy = f"Did you mean '{near[0]}'?" if near else "Check the name and the folder."
            raise InputError("no such file or folder", where=root, remedy=remedy)
        folder = root.is_dir()
        paths = list(_walk(root, notes)) if folder else [root]
        lists = _manifests(paths) if folder else lists_in(root.parent)
        rows = {key: row for path in lists for key, row in manifest(path).items()}
        paths = [path for path in paths if path not in lists]
        if folder:
            _check_listed(rows, paths, notes)
        for path in paths:
            row = rows.get(_key(path))
            constants = (row[2] if row else {}) | fixed
            for name in fixed.keys() & (row[2] if row else {}).keys():
                if row and row[2][name].value != fixed[name].value:
                    notes.append(f"{name} from --set is used in place of that in {MANIFEST}")
            folders = path.parent.relative_to(root).parts if folder else ()
            entries.setdefault(path.resolve(), _Entry(path, constants, bool(row) or not folder, folders))
    dummies = {
        _key(Path(str(entry.constants[name].value)))
        for entry in entries.values()
        for name in ("open", "short")
        if name in entry.constants
    }
    return [entry for entry in entries.values() if _key(entry.path) not in dummies]


def _check_listed(
    rows: dict[str, tuple[str, str, dict[str, Given]]], paths: list[Path], notes: list[str]
) -> None:
    """Name the rows of devices.csv that have no file, and the files that have no row."""
    present = {_key(path): path for path in paths}
    dummies = {
        _key(Path(str(c[name].value))) for _, _, c in rows.values() for name in ("open", "short") if name in c
    }
    unlisted = [path for key, path in present.items() if rows and key not in rows and key not in dummies]
    for key, (file, where, _) in rows.items():
        if key not in present:
            if near := difflib.get_close_matches(Path(file).name, [path.name for path in unlisted], 1, 0.75):
                raise InputError(
                    f"there is no file '{file}'", where=where, remedy=f"Did you mean '{near[0]}'?"
                )
            notes.append(f"{where}: there is no file '{file}'")
    notes += [f"{path}: not listed in {MANIFEST}" for path in unlisted]


def _walk(root: Path, notes: list[str]) -> Iterator[Path]:
    def natural(name: str) -> list[str]:
        return [part.zfill(20) if part.isdigit() else part.lower() for part in re.split(r"(\d+)", name)]

    def unreadable(error: OSError) -> None:
        notes.append(f"{error.filename}: not read: {error.strerror}")

    count = 0
    for parent, folders, names in os.walk(root, onerror=unreadable):
        folders[:] = sorted((name for name in folders if not name.startswith((".", "__MACOSX"))), key=natural)
        for path in [Path(parent, name) for name in folders]:
            if is_run(path) or path.is_symlink():
                notes.append(
                    f"{path}: not read: it is {'a run' if is_run(path) else 'a link'}; name it to read it"
                )
                folders.remove(path.name)
        count += len(names)
        require_within(count, MAX_FILES, "or more files", root)
        # Hidden files, and the locks that office programs leave, are nobody's data.
        yield from (
            Path(parent, name) for name in sorted(names, key=natural) if not name.startswith((".", "~$"))
        )
