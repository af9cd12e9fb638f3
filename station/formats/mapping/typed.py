"""From a typed sheet to the table. No unit is converted, nothing is guessed, and every row stays."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace

import numpy as np
from pandas import DataFrame, Series
from pandas.api.types import is_numeric_dtype, is_scalar

from extraction.data.table import COLUMNS, DIE, HISTORY, TEXT, VOLTAGES, complete, filled, numbers_of
from models.base.errors import InputError, suggest
from models.base.protocol import SIZES
from station.formats.mapping.columns import ColumnOrigin, best_of, history_among
from station.formats.mapping.constants import (
    RF_OPTIONS,
    SMALL_SIGNAL,
    Given,
    checked_columns,
    checked_constants,
    implausible,
)
from station.formats.mapping.precedence import overlap, twin_of
from station.formats.mapping.wiring import (
    missing_biases,
    require_a_voltage,
    require_no_gaps,
    terminal_voltages,
)
from station.formats.parse.headings import DIFFERENCES, Heading, read_heading, unit_as
from station.formats.parse.quantities import read_cell, unit_of, unit_power
from station.formats.parse.sheet import Column, TypedSheet

_TAKEN = (*COLUMNS, *DIE, *HISTORY, *DIFFERENCES)


def measured_table(
    sheet: TypedSheet, columns: Mapping[str, str], constants: Mapping[str, object]
) -> DataFrame:
    """The complete table of measured data. What a user should know is added to the sheet's notes."""
    where, chosen = sheet.at(), choose(sheet, checked_columns(columns))
    for name, instead in (("isd", "id"), ("cs", "c")):
        if name in chosen and instead not in chosen:
            remedy = f"Work out {instead} from it, or save the data as CSV and name that file."
            raise InputError(f"the column '{chosen[name].header}' is not read", where=where, remedy=remedy)
    cells = named_cells(sheet, chosen)
    own = _voltages(cells)
    for name, given in checked_constants(constants).items():
        _set(cells, twin_of(name, own), given, sheet)
    voltages = _voltages(cells)
    if "id" in cells and cells["id"].notna().any() and voltages and (missing := missing_biases(voltages)):
        remedy = f"Add the column, or give constants={{'{missing[0]}': 0}}."
        raise InputError(f"there is a drain current, but no {missing[0]}", where=where, remedy=remedy)
    table = complete(checked(cells, sheet, {*chosen, *map(str.lower, constants)}))
    if (table[["c", "g"]].notna().any(axis=1) & (table["high"] == "")).any():
        remedy = "Add `high` and `low`, such as g and dsb, as columns or constants."
        raise InputError(
            "a row has a capacitance or a conductance, but no `high`", where=where, remedy=remedy
        )
    return table


def choose(sheet: TypedSheet, wanted: Mapping[str, str]) -> dict[str, Column]:
    """The column for each name, such as `Vgs` for `vgs`. To pass over that column would mean 0 V."""
    where, by_header = sheet.at(), {column.header.strip(): column for column in sheet.columns}
    for header in wanted.values():
        if header not in by_header:
            raise InputError(f"there is no column '{header}'", where=where, remedy=suggest(header, by_header))
    chosen = {name: by_header[header] for name, header in wanted.items()}
    for name, header in wanted.items():
        unit = unit_as(read_heading(header), name)
        if unit and name not in TEXT and unit_power(unit, unit_of(name)) is not None:
            _require_table_unit(Heading(header, name, unit), header, where)
    # Without their sides all capacitances compete, since a row holds only one.
    sources = [
        ColumnOrigin(column, replace(read_heading(column.heading_text), sides=None))
        for column in sheet.columns
        if column not in chosen.values()
    ]
    best, ties = best_of(sources)
    for name in (source.heading.name for source in sources):
        if not name or name in chosen:
            continue
        source = best[name, None]
        header = source.column.header
        for rival in (rival.column.header for first, rival in ties if first is source):
            why = f"both '{header}' and '{rival}' mean {name}"
            raise InputError(why, where=where, remedy="Drop or rename one.")
        _require_table_unit(source.heading, header, where)
        chosen[name] = source.column
    return chosen


def named_cells(sheet: TypedSheet, chosen: Mapping[str, Column]) -> DataFrame:
    """The sheet's cells with the table's names on the chosen columns. The other columns are kept."""
    labels = {name: sheet.label_of(column) for name, column in chosen.items() if name in _TAKEN}
    for label in labels.values():
        column = sheet.cells[label]
        if column.dtype == object and not (single := column.map(is_scalar).to_numpy(bool)).all():
            why = f"a cell of the column '{label}' holds several values"
            raise InputError(why, where=sheet.at(int(single.argmin())), remedy="Give each point its own row.")
    names: dict[Hashable, str] = {label: name for name, label in labels.items()}
    displaced = [label for label in sheet.cells if label in labels and label not in names]
    twice = {name: sheet.cells[label].array for name, label in labels.items() if names[label] != name}
    return sheet.cells.drop(columns=displaced).rename(columns=names).assign(**twice)


def checked(cells: DataFrame, sheet: TypedSheet, stated: Collection[str] = ()) -> DataFrame:
    """The filled table of a sheet's `named_cells`, with every voltage against ground.

    `stated` are the columns that the user named or set.
    """
    meant = history_among(list(map(str, cells))) | set(stated)
    if "time" in cells:
        meant = meant | {"time"} if is_numeric_dtype(cells["time"]) else meant - {"time"}
    cells = cells.drop(columns=[name for name in HISTORY if name in cells and name not in meant])
    volts = {name: numbers_of(cells, name).to_numpy() for name in _voltages(cells)}
    if len(sheet):
        require_a_voltage(volts, map(str, cells), sheet.at(), "Name the columns vg, vd, vs and vb.")
    terminal_voltages(volts)
    table = filled(cells.drop(columns=list(DIFFERENCES), errors="ignore").assign(**volts))
    # A row that is marked as bad may lack anything, and so may a small-signal row its gate or drain voltage.
    direct = ((table["high"] == "") & (table["status"] == "")).to_numpy()
    require_no_gaps(volts, direct, sheet, "Fill it in, or drop the row.")
    for name in (*SIZES, "temp"):
        if why := implausible(name, table[name].max()) or implausible(name, table[name].min()):
            raise InputError(why, where=sheet.at(), remedy="Sizes are in metres, and temp is in °C.")
    return table


def _voltages(cells: DataFrame) -> list[str]:
    return [name for name in (*VOLTAGES, *DIFFERENCES) if name in cells]


def _require_table_unit(heading: Heading, header: str, where: str) -> None:
    name, unit = heading.name, unit_of(heading.name)
    if heading.steps or (name not in TEXT and read_cell("1", unit, heading.unit)[0] != 1):
        remedy = f"Make it one column named {name}, in {unit or 'plain numbers'}."
        raise InputError(f"the column '{header}' cannot be taken as it is", where=where, remedy=remedy)


def _set(cells: DataFrame, name: str, given: Given, sheet: TypedSheet) -> None:
    """Put in a constant, and note it if the sheet disagrees."""
    where = sheet.at()
    if name in RF_OPTIONS:
        raise InputError(f"{name} is for files of S-parameters", where=where, remedy="Leave it out.")
    column = cells[name] if name in cells else Series(np.nan, cells.index)
    # A column of categories or whole numbers has no room for just any value.
    column = (column if column.dtype == float and name not in TEXT else column.astype(object)).replace(
        "", np.nan
    )
    rows = cells.filter(["c", "g"]).notna().any(axis=1).to_numpy() if name in SMALL_SIGNAL else True
    found = overlap(name, column, rows)
    cells[name] = column.astype(object if name in TEXT else column.dtype).mask(found.rows, given.value)
    if found.stated not in ([], [given.value]):
        sheet.notes.append(
            f"the constant {name} is not used where {where} has its own"
            if found.kept
            else f"the constant {name} = {given.value} is used, but {where} says {found.stated[0]}"
        )
