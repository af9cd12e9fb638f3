"""Reading files, or a DataFrame, into one table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from extraction.data.stress import stress_note
from extraction.data.table import TEXT, complete
from models.base.errors import InputError, suggest
from station.formats.mapping.constants import (
    Choices,
    Given,
)
from station.formats.mapping.pieces import DummyReader, Piece, network_of, pieces_of
from station.formats.mapping.typed import measured_table
from station.formats.parse.notes import condensed
from station.formats.parse.sheet import MAX_POINTS, NotDataError, require_within
from station.formats.readers.detect import read_sheets
from station.formats.readers.frames import sheet_of
from station.formats.twoport import Dummy

_SHOWN = 5  # faulty files in one message


@dataclass(frozen=True)
class Data:
    """A complete table, what a user should know about how it was read, and the files it came from."""

    table: pd.DataFrame
    notes: list[str]
    files: list[Path]


@dataclass(frozen=True)
class Entry:
    """A file to read, with the columns that are stated for it from outside."""

    path: Path
    constants: dict[str, Given]
    required: bool  # named by the user or by devices.csv, not just lying in a folder
    folders: tuple[str, ...] = ()
    home: str = ""  # the folder that the user named, if there are several


def read_files(entries: Iterable[Entry], wanted: dict[str, str], notes: list[str], where: object) -> Data:
    """Files in any format. `wanted` are the checked `--column` choices; `where` is what the user named."""
    pieces: list[tuple[Piece, str]] = []
    files, errors, matched, headers, count = [], [], set[str](), dict[str, None](), 0
    named = set[str]()
    dummy = cache(_read_dummy)
    for entry in entries:
        choices = Choices(wanted, entry.constants, entry.folders, home=entry.home, named=named)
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
        raise InputError(why, where=where, remedy="Name data files, or a folder that has some.")
    table = _joined(pieces)
    return Data(table, [*condensed(notes), *_split_part(table, named), *_ageing(table)], files)


def _ageing(table: pd.DataFrame) -> list[str]:
    return [note] if (note := stress_note(table)) else []


def _split_part(table: pd.DataFrame, named: set[str]) -> list[str]:
    """A note, if devices that only their files' names tell apart may be the tests of one part."""
    if len(named) < 2 or table[["w", "l"]].notna().any(axis=None):
        return []
    tests = table[["device", "test"]].drop_duplicates()
    if tests[tests["device"].isin(named)].groupby("device")["test"].agg(frozenset).nunique() < 2:
        return []
    shown = ", ".join(f"'{label}'" for label in sorted(named)[:_SHOWN]) + ", ..." * (len(named) > _SHOWN)
    return [
        f"the files' names make {len(named)} devices with different tests ({shown}); "
        "if they are one part, give --set device=NAME"
    ]


def read_frame(frame: pd.DataFrame, columns: Mapping[str, str], constants: Mapping[str, object]) -> Data:
    """Measured data in the table's units. Messages name a row by its position."""
    sheet = sheet_of(frame.reset_index(drop=True))
    table = measured_table(sheet, columns, constants)
    return Data(table, [*sheet.notes, *_ageing(table)], [])


def _read_file(
    entry: Entry, choices: Choices, dummy: DummyReader, notes: list[str], headers: dict[str, None]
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
