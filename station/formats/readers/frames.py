"""A user's DataFrame as the table. Its numbers are taken as they are, so they must be in our units."""

from collections.abc import Collection, Hashable, Mapping

import numpy as np
from pandas import DataFrame, Series

from extraction.data.table import COLUMNS, DIE, TEXT, VOLTAGES, complete, numbers_of
from models.base.errors import InputError, suggest
from models.base.protocol import ANSWERS, SIZES
from station.formats.mapping.columns import READINGS
from station.formats.mapping.constants import (
    RF_OPTIONS,
    Given,
    checked_columns,
    checked_constants,
    implausible,
)
from station.formats.mapping.wiring import terminal_voltages
from station.formats.parse.headings import DIFFERENCES, Heading, read_heading
from station.formats.parse.quantities import read_cell, unit_of
from station.formats.points import PointsFile

_WHERE = "the DataFrame"
_TAKEN = (*COLUMNS, *DIE, *DIFFERENCES)
_SMALL_SIGNAL = ("high", "low", "freq")
# A column such as `Compliance` may hold a limit, and any text in `status` would leave its row out.
_NO_ALIAS = ("status",)


def read_frame(
    frame: DataFrame, columns: Mapping[str, str], constants: Mapping[str, object]
) -> tuple[DataFrame, list[str]]:
    """Measured data as a complete table, and notes for the user."""
    chosen = _headers(frame, columns, _NO_ALIAS)
    for name, instead in (("isd", "id"), ("cs", "c")):
        if name in chosen and instead not in chosen:
            remedy = f"Work out {instead} from it, or save the data as CSV and name that file."
            raise InputError(f"the column '{chosen[name]}' is not read", where=_WHERE, remedy=remedy)
    named = _renamed(frame, chosen).reset_index(drop=True)
    notes = [
        note for name, given in checked_constants(constants).items() if (note := _set(named, name, given))
    ]
    stated = {letter for name in named if name in (*VOLTAGES, *DIFFERENCES) for letter in name[1:]}
    if "id" in named and named["id"].notna().any() and stated and (missing := sorted({"g", "d"} - stated)):
        why = f"there is a drain current, but no v{missing[0]}"
        raise InputError(
            why, where=_WHERE, remedy=f"Add the column, or give constants={{'v{missing[0]}': 0}}."
        )
    table = _as_table(named)
    if (table[["c", "g"]].notna().any(axis=1) & (table["high"] == "")).any():
        remedy = "Add `high` and `low`, such as g and dsb, as columns or constants."
        raise InputError(
            "a row has a capacitance or a conductance, but no `high`", where=_WHERE, remedy=remedy
        )
    return table, notes


def frame_points(frame: DataFrame) -> PointsFile:
    """The sizes and biases that `simulate` is asked for."""
    named = _renamed(frame, _headers(frame, {}, (*_NO_ALIAS, *READINGS)))
    return PointsFile(_as_table(named.drop(columns=list(ANSWERS), errors="ignore")), named, [])


def _headers(frame: DataFrame, columns: Mapping[str, str], no_alias: Collection[str]) -> dict[str, Hashable]:
    """The header for each name, such as `Vgs` for `vgs`. To pass over that column would mean 0 V."""
    headers = {str(header).strip(): header for header in frame}
    chosen: dict[str, Hashable] = {}
    for name, asked in checked_columns(columns).items():
        if asked not in headers:
            raise InputError(f"there is no column '{asked}'", where=_WHERE, remedy=suggest(asked, headers))
        chosen[name] = headers[asked]
    rivals: dict[str, list[tuple[Heading, Hashable]]] = {}
    for header in (header for header in frame if header not in chosen.values()):
        heading = read_heading(str(header))
        if heading.name in no_alias and (heading.rank or heading.unit):
            continue
        if heading.name and heading.name not in chosen:
            rivals.setdefault(heading.name, []).append((heading, header))
    for name, found in rivals.items():
        (heading, header), *others = sorted(found, key=lambda rival: rival[0].rank)
        if others and others[0][0].rank == heading.rank:
            why = f"both '{header}' and '{others[0][1]}' mean {name}"
            raise InputError(why, where=_WHERE, remedy="Drop or rename one.")
        if not _in_table_unit(heading) or heading.steps:
            remedy = f"Make it one column named {name}, in {unit_of(name) or 'plain numbers'}."
            raise InputError(f"the column '{header}' cannot be taken as it is", where=_WHERE, remedy=remedy)
        chosen[name] = header
    return chosen


def _renamed(frame: DataFrame, chosen: Mapping[str, Hashable]) -> DataFrame:
    renamed = {header: name for name, header in chosen.items() if name in _TAKEN}
    displaced = [header for header in frame if header in renamed.values() and header not in renamed]
    return frame.drop(columns=displaced).rename(columns=renamed)


def _as_table(named: DataFrame) -> DataFrame:
    """The complete table of a DataFrame that has known names, with every voltage against ground."""
    volts = {name: numbers_of(named, name).to_numpy() for name in (*VOLTAGES, *DIFFERENCES) if name in named}
    if len(named) and not volts:
        why = f"no column is a terminal voltage; there are {', '.join(map(str, named))}"
        raise InputError(why, where=_WHERE, remedy="Name the columns vg, vd, vs and vb.")
    terminal_voltages(volts)
    table = complete(named.drop(columns=list(DIFFERENCES), errors="ignore").assign(**volts))
    # A row that is marked as bad may lack anything, and so may a small-signal row its gate or drain voltage.
    direct = ((table["high"] == "") & (table["status"] == "")).to_numpy()
    for name in ("vg", "vd"):
        if name in volts and (gaps := np.isnan(volts[name]) & direct).any():
            where = f"{_WHERE}, row {named.index[gaps.argmax()]}"
            raise InputError(f"the row has no {name}", where=where, remedy="Fill it in, or drop the row.")
    for name in (*SIZES, "temp"):
        if why := implausible(name, table[name].max()) or implausible(name, table[name].min()):
            raise InputError(why, where=_WHERE, remedy="Sizes are in metres, and temp is in °C.")
    return table


def _in_table_unit(heading: Heading) -> bool:
    return heading.name in TEXT or read_cell("1", unit_of(heading.name), heading.unit)[0] == 1


def _set(frame: DataFrame, name: str, given: Given) -> str:
    """As in a file, a constant replaces one size or label, but no readings. Gives a note if they disagree."""
    if name in RF_OPTIONS:
        raise InputError(f"{name} is for files of S-parameters", where=_WHERE, remedy="Leave it out.")
    # `vd` and `vds` say the same thing in two ways.
    twins = (other for other in (name, *VOLTAGES, *DIFFERENCES) if other in frame and other[:2] == name[:2])
    name = next(twins, name)
    column = frame[name].replace("", np.nan) if name in frame else Series(np.nan, frame.index)
    rows = (
        frame.filter(["c", "g"]).notna().any(axis=1) if name in _SMALL_SIGNAL else Series(True, frame.index)
    )
    stated = column[rows].dropna().unique().tolist()
    kept = name != "status" and (len(stated) > 1 or name[0] == "v" or name in READINGS)
    frame[name] = column.astype(object if name in TEXT else column.dtype).mask(
        rows & column.isna() if kept else rows, given.value
    )
    if stated in ([], [given.value]):
        return ""
    if kept:
        return f"the constant {name} is not used where {_WHERE} has its own"
    return f"the constant {name} = {given.value} is used, but {_WHERE} says {stated[0]}"
