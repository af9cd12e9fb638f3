"""What users say about their files: `--column`, `--set`, `devices.csv`, and the files' own names."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from extraction.data.table import COLUMNS, DIE, HISTORY, TEXT, composed, terminals
from models.base.errors import InputError, suggest
from models.base.protocol import SIZES
from station.formats.parse.grid import read_grids, trimmed
from station.formats.parse.headings import DIFFERENCES, NAMES, read_heading
from station.formats.parse.lines import is_rule, is_units
from station.formats.parse.quantities import ZERO_CELSIUS, has_unit, read_cell, unit_of

MANIFEST = "devices.csv"
RF_OPTIONS = ("open", "short", "ports")
SMALL_SIGNAL = ("high", "low", "freq")
STRESS = ("stress", "stress_time")
SETTABLE = (*COLUMNS, *DIE, *STRESS, *DIFFERENCES, *RF_OPTIONS)
KELVIN_FROM = 200.0  # a temperature without a unit is °C below this, and could be either from here on


@dataclass(frozen=True)
class Given:
    """A constant, and who gave it."""

    value: float | str
    origin: str


@dataclass
class Choices:
    """The options that hold for one file."""

    columns: Mapping[str, str] = field(default_factory=dict)  # table column -> the file's header
    constants: Mapping[str, Given] = field(default_factory=dict)
    folders: tuple[str, ...] = ()  # between the folder that the user named and the file
    matched: set[str] = field(default_factory=set)  # the `columns` that some file has
    home: str = ""  # the folder that the user named, if there are several
    named: set[str] = field(default_factory=set)  # the devices of no known size that only a name tells apart


def checked_columns(columns: Mapping[str, str]) -> dict[str, str]:
    """`--column` options with their names checked. `s` picks one of several sets of S-parameters."""
    checked = {name.strip().lower(): header.strip() for name, header in columns.items()}
    for name, header in checked.items():
        if name not in (*NAMES, *HISTORY, "s"):
            turned = read_heading(header).name and not read_heading(name).name
            raise InputError(
                f"the table has no column '{name}'",
                where=f"--column {name}={header}",
                remedy=f"The table's name comes first: --column {header}={name}"
                if turned
                else suggest(name, (*NAMES, *HISTORY)),
            )
    return checked


def checked_constants(constants: Mapping[str, object]) -> dict[str, Given]:
    """`--set` options as values."""
    checked = {}
    for written, value in constants.items():
        name, where = written.strip().lower(), f"--set {written}={value}"
        if name not in SETTABLE:
            raise InputError(
                f"the table has no column '{written}'", where=where, remedy=suggest(name, SETTABLE)
            )
        checked[name] = Given(_value(name, str(value), where, Path()), "--set")
    volts = {name: float(given.value) for name, given in checked.items() if name[0] == "v"}
    for name in (name for name in DIFFERENCES if {name, f"v{name[1]}", f"v{name[2]}"} <= volts.keys()):
        if not math.isclose(volts[name], volts[f"v{name[1]}"] - volts[f"v{name[2]}"], abs_tol=1e-9):
            why = f"{name} is not v{name[1]} less v{name[2]}"
            raise InputError(why, where=f"--set {name}={volts[name]:g}", remedy="Leave one of the three out.")
    return checked


def _value(name: str, text: str, where: str, folder: Path, unit: str = "", decimal: str = "") -> float | str:
    text = text.strip()
    if name in ("open", "short"):
        return str(folder / text.replace("\\", "/"))
    if name == "ports":
        if text.lower() not in ("gd", "dg"):
            raise InputError(f"'{text}' is no order of ports", where=where, remedy="Write gd or dg.")
        return text.lower()
    try:
        if name in TEXT:
            return terminals(text) if name in ("high", "low") else composed(text)
        value = read_cell(text, unit_of(name), unit, decimal)[0]
        if not math.isfinite(value):
            raise ValueError("is not a number")
    except ValueError as error:
        why = str(error) if name in TEXT else f"{name}: '{text}' {error}"
        example = "g or dsb" if name in TEXT else "20u, 2e-5 or 0.1"
        raise InputError(why, where=where, remedy=f"Write a value such as {example}.") from None
    if why := implausible(name, value):
        raise InputError(
            why, where=where, remedy="Sizes are in metres: write 20u for 20 µm." if name in SIZES else ""
        )
    return value


def implausible(name: str, value: float) -> str:
    """Why `value` cannot be meant for the column `name`; "" if it can."""
    largest = {
        "w": 1.0,
        "l": 0.01,
        "ldrift": 0.01,
        "lgdov": 0.01,
        "lgdov2": 0.01,
        "as": 0.01,
        "ad": 0.01,
        "adx": 0.01,
    }
    if value >= largest.get(name, math.inf):
        return f"{name} = {value:g} would be {value:g} {'square ' * (name[0] == 'a')}metres"
    if value <= 0 and name in ("w", "l", "nf", "m", "freq"):
        return f"{name} = {value:g} is not positive"
    if value < 0 and name in (*SIZES, "pulse_width"):
        return f"{name} = {value:g} is negative"
    if name == "temp" and value < -ZERO_CELSIUS:
        return f"temp = {value:g} °C is below absolute zero"
    return ""


def read_manifest(path: Path, notes: list[str]) -> dict[str, tuple[str, dict[str, Given]]]:
    """Each row of a devices.csv by its file, as written there: the row's place and its constants."""
    grid = read_grids(path)[0]
    entries: dict[str, tuple[str, dict[str, Given]]] = {}
    columns: list[tuple[str, str]] = []
    for line, raw in grid.rows():
        cells, where = trimmed(raw), grid.at(line)
        if any(cell.lower().replace(" ", "") in ("file", "filename") for cell in cells):
            columns = [_manifest_column(cell, where, notes) for cell in cells]
            if twice := [name for name, _ in columns if name and [n for n, _ in columns].count(name) > 1]:
                raise InputError(f"there are two columns for '{twice[0]}'", where=where, remedy="Keep one.")
        elif columns and not entries and (is_units(cells) or is_rule(cells)):
            units = [cell.strip("()[]- ") for cell in cells] + [""] * len(columns)
            columns = [
                (name, unit or heading_unit)
                for (name, heading_unit), unit in zip(columns, units, strict=False)
            ]
        elif columns and not (cells[0].startswith("#") and len(cells) < len(columns) and "." not in cells[0]):
            if len(cells) > len(columns):
                why = f"the row has {len(cells)} cells, but the heading has {len(columns)}"
                raise InputError(
                    why, where=where, remedy="Put quotation marks round a cell that holds a comma."
                )
            row = {
                name: (cell, unit)
                for (name, unit), cell in zip(columns, cells, strict=False)
                if name and cell
            }
            file = row.pop("file", ("", ""))[0].replace("\\", "/")
            if not file:
                raise InputError("the row names no file", where=where, remedy="Fill in its `file` cell.")
            constants = {
                name: Given(_value(name, cell, where, path.parent, unit, grid.decimal), MANIFEST)
                for name, (cell, unit) in row.items()
            }
            _require_known_scale(row.get("temp"), constants, where)
            if entries.setdefault(file, (where, constants))[1] != constants:
                raise InputError(
                    f"'{file}' is listed twice, with other values", where=where, remedy="Keep one row."
                )
    if not columns:
        raise InputError(
            "there is no `file` column", where=path, remedy="Start with a heading such as file,w,l."
        )
    return entries


def _require_known_scale(cell: tuple[str, str] | None, constants: dict[str, Given], where: str) -> None:
    if cell and not cell[1] and not has_unit(cell[0]) and float(constants["temp"].value) >= KELVIN_FROM:
        raise InputError(
            f"the temperature {cell[0]} could be in kelvin or in °C",
            where=where,
            remedy=f"Write {cell[0]}K or {cell[0]}C.",
        )


def _manifest_column(header: str, where: str, notes: list[str]) -> tuple[str, str]:
    word, heading = header.lower().replace(" ", ""), read_heading(header)
    if word in ("file", "filename", *RF_OPTIONS):
        return word.removesuffix("name"), ""
    if word in STRESS:
        return word, ""
    if heading.name in SETTABLE and "compliance" not in word:  # here that would be a limit, not a status
        return heading.name, heading.unit
    if difflib.get_close_matches(heading.base.lower(), set(SETTABLE) - set(STRESS), cutoff=0.72):
        raise InputError(
            f"the table has no column '{header}'", where=where, remedy=suggest(heading.base, SETTABLE)
        )
    if header:
        notes.append(f"{where}: the column '{header}' is not one of the table's, and is not read")
    return "", ""
