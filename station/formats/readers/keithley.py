"""Keithley files: 4200 KITE and Clarius workbooks, KickStart CSV, and the CSV of a reading buffer."""

import re
from collections.abc import Iterable

import numpy as np

from models.base.errors import InputError
from station.formats.parse.grid import Grid, trimmed
from station.formats.parse.headings import read_heading, squash
from station.formats.parse.layout import read_tables
from station.formats.parse.quantities import is_number
from station.formats.parse.sheet import Column, Sheet

Block = dict[str, list[str]]  # the rows of one run's settings, by their first cell

_LABELS = {"operationmode": "forcingfunction", "start/bias": "start/level", "bias": "start/level"}


def run_settings(grid: Grid) -> dict[str, Block]:
    """The blocks of a 4200's Settings sheet by the name of the run; empty for any other sheet."""
    if squash(grid.name) != "settings":
        return {}
    blocks: dict[str, Block] = {}
    run, rules = "latestrun", 0
    for _, raw in grid.rows():
        cells = trimmed(raw)
        key = squash(cells[0])
        if key.startswith("===="):
            rules += 1
        elif rules % 2:
            run = key
        else:
            blocks.setdefault(run, {})[_LABELS.get(key, key)] = cells[1:]
    return blocks if any("deviceterminal" in block for block in blocks.values()) else {}


def add_run_settings(sheets: list[Sheet], blocks: dict[str, Block]) -> None:
    """Give each sheet of a 4200 workbook the biases, steps and limits of its run."""
    names = {squash(sheet.name) for sheet in sheets}
    spare = [block for run, block in blocks.items() if run not in names]
    for sheet in sheets:
        name = squash(sheet.name)
        block = blocks.get(name) or (blocks.get("latestrun") if name == "data" else None)
        if block is None and len(spare) == 1 and (len(names - set(blocks)) == 1 or len(blocks) == 1):
            block = spare[0]  # a renamed sheet, or runs appended under one set of settings
        if block:
            _terminals(sheet, block)
        for column in sheet.columns:
            _shorten(column)


def _terminals(sheet: Sheet, block: Block) -> None:
    def entry(key: str, index: int) -> str:
        return "".join(block.get(key, [])[index : index + 1])

    sheet.lists_terminals = True
    for index, terminal in enumerate(block.get("deviceterminal", [])):
        function = entry("forcingfunction", index).lower()
        forced, measured = "IV" if function.startswith("current") else "VI"
        name = entry("name", index) if entry("name", index) not in ("", "N/A") else terminal + forced
        meaning = name if read_heading(name).name else terminal + forced
        present = False
        for column in sheet.columns:
            heading = read_heading(column.header)
            if squash(heading.base) == squash(name) or (
                len(heading.name) > 0 and heading.name == read_heading(meaning).name
            ):
                present = True
                column.meaning = (
                    column.header if heading.name else column.header.replace(heading.base, meaning)
                )
            elif squash(heading.base) == squash(terminal + measured):
                column.limit = sheet.number(entry("compliance", index)) or 0.0
        start, step = (sheet.number(entry(key, index)) for key in ("start/level", "step"))
        if present:
            continue
        if function in ("common", "ground"):
            sheet.state(name, 0, meaning)
        elif "bias" in function and start is not None:
            sheet.state(name, start, meaning)
        elif "step" in function and start is not None and step is not None:
            indices = {read_heading(column.header).index for column in sheet.columns}
            for number in sorted(indices - {""} or indices):
                value = round(start + step * (int(number or 1) - 1), 12)
                suffix = f"({number})" if number else ""
                sheet.columns.append(Column.of(name + suffix, [value] * len(sheet), meaning + suffix))
        else:
            sheet.lists_terminals = False


def _shorten(column: Column) -> None:
    """The 4200 stores single precision: give 0.20000000298 back as the 0.2 that it stands for."""
    cells = "\0".join(column.chunks).split("\0")
    try:
        values = np.array([cell or "nan" for cell in cells], dtype=float)
    except ValueError:
        return
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    if np.allclose(single, values, rtol=1e-14, atol=0, equal_nan=True):
        column.chunks = ["\0".join(map(str, single))]


def is_kickstart(grid: Grid) -> bool:
    return sum(bool(re.match(r"\.+[A-Za-z]", cells[0])) for _, cells in grid.first(12) if cells) >= 2


def read_kickstart(grid: Grid) -> list[Sheet]:
    """The table, with each channel's bias and limit from the tree of settings above it."""
    sheets = read_tables(grid)
    channels: dict[str, dict[str, str]] = {}
    channel: dict[str, str] = {}
    for _, cells in grid.head:
        if cells[0].startswith(".") and len(cells) > 1 and not is_number(cells[0]):
            key = squash(cells[0])
            if key in ("channel", "channelname"):
                channel = channels.setdefault(cells[1], {})
            channel.setdefault(key, cells[1])
    for sheet in sheets:
        sheet.settings = []
        _number_steps(sheet, channels)
        for name, settings in channels.items():
            function = " ".join(settings.get(key, "") for key in ("function", "mode", "type")).lower()
            forced, measured = ("Current", "Voltage") if "current" in function else ("Voltage", "Current")
            level = settings.get("biaslevel") or settings.get("level")
            if level and "sweep" not in function:
                sheet.state(f"{name} {forced}", level)
            limit = settings.get("limit") or settings.get(f"{measured.lower()}limit", "")
            for column in sheet.columns:
                if squash(read_heading(column.header).base) == squash(name + measured):
                    column.limit = sheet.number(limit, "A" if measured == "Current" else "V") or 0.0
    return sheets


def _number_steps(sheet: Sheet, channels: Iterable[str]) -> None:
    """Give `SMU-2 = 3VSMU-1 Current (A)` the index of its step, and the stepped channel a column."""
    label = re.compile(rf"({'|'.join(map(re.escape, channels))})\s*=\s*([-+.,\deE]+\s*[pnuµm]?[VA])\s*(.+)")
    steps: dict[tuple[str, str], int] = {}
    for column in sheet.columns:
        if (found := label.fullmatch(column.header)) and not read_heading(column.header).steps:
            column.header = f"{found[3]} ({steps.setdefault((found[1], found[2]), len(steps) + 1)})"
    for (channel, level), index in steps.items():
        header = f"{channel} {'Voltage (V)' if level[-1] == 'V' else 'Current (A)'} ({index})"
        if not sheet.column(header):
            sheet.columns.append(Column.of(header, [level] * len(sheet)))


def add_buffer_units(sheet: Sheet) -> None:
    """In a buffer file the unit of `Reading` and of `Value` is a column, and so is the limit flag."""
    if not sheet.column("Reading") or not sheet.column("Unit"):
        return
    for column, following in zip(sheet.columns, sheet.columns[1:], strict=False):
        if squash(following.header) in ("unit", "unit1"):
            units = following.texts()
            if (other := np.flatnonzero(units != units[0])).size:
                raise InputError(
                    f"the unit of {column.header} changes from {units[0]} to {units[other[0]]}",
                    where=sheet.at(int(other[0])),
                    remedy="Save one kind of reading in each file.",
                )
            column.unit = units[0]
    if status := sheet.column("Status"):
        status.meaning = ""  # the instrument's own word, set on good readings too
    if limited := sheet.column("Source Limit"):
        flags = ("compliance" if flag.upper() in ("T", "TRUE", "1") else "" for flag in limited.texts())
        sheet.columns.append(Column.of("status", flags))
