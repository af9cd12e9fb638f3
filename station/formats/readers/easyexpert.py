"""Keysight EasyEXPERT CSV, with or without the tag at the start of each row."""

from collections.abc import Iterator
from itertools import chain, groupby

from models.base.errors import InputError
from station.formats.parse.grid import Grid, trimmed
from station.formats.parse.headings import read_heading, squash
from station.formats.parse.quantities import is_number
from station.formats.parse.rows import fill
from station.formats.parse.sheet import MAX_POINTS, Column, Row, Sheet, linear_steps

Settings = dict[str, list[str]]  # by lower-case key

_TAGS = ("testparameter", "dutparameter", "metadata")


def recognises(grid: Grid) -> bool:
    return any(squash(cells[0]) in ("setuptitle", "dataname") for _, cells in grid.first(8) if cells)


def read(grid: Grid) -> list[Sheet]:
    """One sheet for each record that has data."""
    count = 0

    def record(row: Row) -> int:
        nonlocal count
        count += row[1][0].strip().lower() in ("setuptitle", "setup title")
        return count

    sheets = [sheet for _, rows in groupby(grid.rows(), record) for sheet in _record(rows, grid)]
    if not sheets:
        raise InputError(
            "this EasyEXPERT file has settings but no data", where=grid.at(), remedy="Export it again."
        )
    return sheets


def _record(rows: Iterator[Row], grid: Grid) -> list[Sheet]:
    settings: Settings = {}
    parameters: dict[str, str] = {}
    previous: list[str] = []
    for line, raw in rows:
        cells = trimmed(raw)
        key = cells[0].lower()
        if key == "dataname":
            names, data = cells[1:], _values(rows, grid)
            break
        if len(previous) > 1 and is_number(key):  # without tags, only the numbers mark the table
            names, data = previous, chain([(line, raw)], rows)
            break
        previous = cells
        if key in _TAGS and len(cells) > 1:
            cells = cells[1:]
            key = cells[0].lower()
        if key == "value":
            parameters |= zip(settings.get("name", []), cells[1:], strict=False)
        settings[key] = cells[1:]
    else:
        return []
    first = next(data, None)
    if first is None or not names:
        return []
    sheet = Sheet(grid.path, [Column(name) for name in names], name=grid.name, decimal=grid.decimal)
    sheet.title = " ".join(settings.get("setuptitle") or settings.get("setup title", []))
    sheets = fill(sheet, chain([first], data), grid)
    for device in (*settings.get("testrecord.testtarget", []), *settings.get("device id", []))[:1]:
        sheet.state("device", device)
    points, curves = (_count(sheet, settings, key) for key in ("dimension1", "dimension2"))
    if points and len(sheet) < points * max(curves, 1):
        sheet.notes.append(
            f"{sheet.at()}: the sweep ended after {len(sheet)} of {points * max(curves, 1)} points"
        )
    if points and len(sheet) <= points * curves:
        sheet.breaks = list(range(points, len(sheet), points))
        sheet.whole = "VAR1" in map(str.upper, settings.get("channel.func", []))
    _channels(sheet, settings, points)
    _application(sheet, parameters, points, curves)
    return sheets


def _values(rows: Iterator[Row], grid: Grid) -> Iterator[Row]:
    for line, cells in rows:
        tag = cells[0].strip().lower()
        if tag == "datavalue":
            yield line, cells[1:]
        elif any(map(is_number, cells[1:])) and not tag.startswith(("analysissetup", *_TAGS)):
            raise InputError(
                f"a row of data starts with '{cells[0][:20]}', not DataValue",
                where=grid.at(line),
                remedy="Mend or remove the row, or export the file again.",
            )


def _entry(settings: Settings, key: str, index: int = 0) -> str:
    values = settings.get(key, [])
    return values[index] if index < len(values) else ""


def _count(sheet: Sheet, settings: Settings, key: str) -> int:
    return max(0, min(int(sheet.number(_entry(settings, key)) or 0), MAX_POINTS))


def _channels(sheet: Sheet, settings: Settings, points: int) -> None:
    """The biases, steps and limits of a classic test: parallel lists with an entry for each channel."""
    units = settings.get("channel.unit", [])
    sheet.lists_terminals = "channel.vname" in settings
    for index, voltage in enumerate(settings.get("channel.vname", [])):
        mode, function = (_entry(settings, f"channel.{key}", index).upper() for key in ("mode", "func"))
        current = _entry(settings, "channel.iname", index)
        forced = current if mode.startswith("I") else voltage
        stated = sheet.column(forced) is not None
        if function == "CONST" and not stated:
            level = "0" if mode == "COMMON" else _entry(settings, "measurement.bias.source", index)
            sheet.state(forced, level)
        elif function == "VAR2" and not stated:
            _secondary(sheet, settings, forced, points)
        elif function.startswith("VAR1") and not stated:
            _primary(sheet, settings, forced, follows=function != "VAR1")
        if mode.endswith("PULSE"):
            sheet.state("pulse_width", _entry(settings, "measurement.pulse.width"))
        group = {"VAR1": "primary", "VAR2": "secondary"}.get(function, "bias")
        limits = f"measurement.{group}.compliance"
        aligned = group != "bias" or len(settings.get(limits, [])) == len(units)
        if aligned and (measured := sheet.column(voltage if mode.startswith("I") else current)):
            measured.limit = sheet.number(_entry(settings, limits, index if group == "bias" else 0)) or 0.0
    if len(frequencies := settings.get("measurement.secondary.frequency", [])) == 1:
        sheet.state("Frequency", frequencies[0])
    elif frequencies and not any(read_heading(column.header).name == "freq" for column in sheet.columns):
        values = [sheet.number(text, "Hz") or 0.0 for text in frequencies]
        sheet.add_steps("Frequency", values, points or len(sheet) // len(values))


def _secondary(sheet: Sheet, settings: Settings, name: str, points: int) -> None:
    start, step = (
        sheet.number(_entry(settings, f"measurement.secondary.{key}")) for key in ("start", "step")
    )
    count = _count(sheet, settings, "measurement.secondary.count")
    if start is None or step is None or not count:
        sheet.lists_terminals = False
        return
    values = [round(start + step * index, 12) for index in range(min(count, len(sheet)))]
    sheet.add_steps(name, values, points or len(_primary_values(sheet, settings)) or len(sheet) // count)


def _primary(sheet: Sheet, settings: Settings, name: str, follows: bool) -> None:
    """Rebuild a swept variable that was not saved, or the one (VAR1') that `follows` it."""
    values = _primary_values(sheet, settings)
    ratio, offset = (
        sheet.number(_entry(settings, f"measurement.synchronous.{key}")) if follows else default
        for key, default in (("ratio", 1.0), ("offset", 0.0))
    )
    if (
        not values
        or ratio is None
        or offset is None
        or _count(sheet, settings, "dimension1") not in (0, len(values))
    ):
        sheet.lists_terminals = False
        return
    cells = (round(ratio * values[row % len(values)] + offset, 12) for row in range(len(sheet)))
    sheet.columns.append(Column.of(name, cells))


def _primary_values(sheet: Sheet, settings: Settings) -> list[float]:
    """The values along one curve, if it is a linear sweep."""
    start, stop, step = (
        sheet.number(_entry(settings, f"measurement.primary.{key}")) for key in ("start", "stop", "step")
    )
    if (
        start is None
        or stop is None
        or not step
        or _entry(settings, "measurement.primary.scale").upper() not in ("", "LINEAR")
    ):
        return []
    values = linear_steps(start, stop, step)
    return (
        values + values[::-1] if _entry(settings, "measurement.primary.locus").lower() == "double" else values
    )


def _application(sheet: Sheet, parameters: dict[str, str], points: int, curves: int) -> None:
    """The Name and Value rows of an application test."""
    lower = {name.lower(): value for name, value in parameters.items()}
    # A p-channel test may turn the signs of its settings round, so only its columns can be trusted.
    signed = lower.get("polarity", "").lower() not in ("pch", "-1", "p")
    columns = {read_heading(column.header).name[:2] for column in sheet.columns}
    defaults = []
    for name, value in parameters.items():
        meaning = read_heading(name).name
        if signed or not meaning.startswith("v") or sheet.number(value, "V") == 0:
            sheet.state(name, value)
        if meaning in ("w", "l", "temp"):
            defaults.append(f"{name} = {value}")
        stepped = name[:-5] if name.lower().endswith("start") else ""
        voltage = read_heading(stepped).name
        if signed and voltage.startswith("v") and voltage[:2] not in columns and points and curves:
            start, step = sheet.number(value, "V"), sheet.number(lower.get(f"{stepped.lower()}step", ""), "V")
            if start is not None and step is not None:
                values = [round(start + step * k, 12) for k in range(min(curves, len(sheet)))]
                sheet.add_steps(stepped, values, points)
    if defaults:
        sheet.notes.append(f"{sheet.at()}: {', '.join(defaults)} may be the test's untouched defaults")
