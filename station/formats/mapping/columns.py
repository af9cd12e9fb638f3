"""Which of a sheet's columns and header items stand for which column of the table."""

import difflib
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

from extraction.data.table import COLUMNS, HISTORY, INTERVAL
from models.base.errors import InputError
from models.base.protocol import ANSWERS, SIZES
from station.formats.mapping.constants import Choices
from station.formats.parse.headings import Heading, read_heading, slot_of, squash, unit_as
from station.formats.parse.quantities import is_number, read_cell, unit_of, unit_power
from station.formats.parse.sheet import Column, Sheet

READINGS = (*ANSWERS, "isd", "isb", "cs", "qg")
_FAMILY = ("", "meas", "measured", "data", "exp", "i", "current")  # beside a step, these mean Id
_CHOSEN = -1  # the rank of a column that the user named


@dataclass(frozen=True)
class ColumnOrigin:
    """A column, or a header item, with its meaning."""

    column: Column
    heading: Heading
    in_header: bool = False


def option(name: str, header: str) -> str:
    """A `--column` option as it is typed in a shell."""
    pair = f"{name}={header}"
    return f"--column {pair}" if re.fullmatch(r"[\w=.:/-]+", pair) else f'--column "{pair}"'


def sources_of(sheet: Sheet, choices: Choices) -> list[ColumnOrigin]:
    """Every column and header item of a sheet, with the user's `--column` choices applied."""
    history = history_among([column.header for column in sheet.columns])
    sources = [
        ColumnOrigin(column, _history(column) if column.header in history else _heading(column))
        for column in sheet.columns
    ]
    sources += [ColumnOrigin(item, _heading(item), in_header=True) for item in sheet.settings]
    chosen: dict[int, list[ColumnOrigin]] = {}
    found = {name: _matches(sources, wanted) for name, wanted in choices.columns.items() if name != "s"}
    matched = {name for name, (matches, _) in found.items() if matches or not choices.columns[name]}
    choices.matched |= matched
    overruled = set(map(slot_of, matched))
    for name, (matches, unit) in found.items():
        for index in matches:
            source = sources[index]
            written = unit or unit_as(source.heading, name)
            heading = replace(source.heading, name=name, rank=_CHOSEN, unit=written)
            if unit_power(heading.unit, unit_of(name)) is None:
                with_unit = option(name, f"{source.column.header} [{unit_of(name)}]")
                raise InputError(
                    f"'{source.column.header}' is in {heading.unit}, but {name} is in {unit_of(name)}",
                    where=sheet.at(),
                    remedy=f"Choose another column, or give its unit: {with_unit}",
                )
            chosen.setdefault(index, []).append(replace(source, heading=heading))
    result = []
    for index, source in enumerate(sources):
        name = source.heading.name
        if slot_of(name) in overruled:
            if any(not choices.columns[other] and name in (other, f"{other}s") for other in matched):
                source.column.meaning = ""  # ruled out, so it needs no warning
            source = replace(source, heading=replace(source.heading, name=""))
        result += chosen.get(index, [source])
    return result


def history_among(headers: Collection[str]) -> set[str]:
    """Those of `HISTORY` that are meant as the table's columns.

    They count only by their very names and in the right company: a lab file may have a `time` of day, a
    mechanical `stress`, or a simulator's `qg` beside its drain current.
    """
    names = set(headers)
    ours, meant = names >= set(COLUMNS), set[str]()
    if ours or "stress_time" in names:
        meant |= {"stress_time", "time"} | ({"stress"} if "stress_time" in names else set())
    if "qg" in names and (ours or not any(read_heading(name).name == "id" for name in names)):
        meant |= {"qg", "time"}
    return meant & names & set(HISTORY)


def _history(column: Column) -> Heading:
    """Nothing depends on `time`, so one that is not in seconds is passed over."""
    if column.header == "time":
        cells = (cell for chunk in column.chunks for cell in chunk.split("\0") if cell.strip())
        if not is_number(next(cells, "0")) or unit_power(column.unit, "s") is None:
            return Heading(column.header)
    return Heading(column.header, column.header, column.unit)


def _heading(column: Column) -> Heading:
    text = column.heading_text
    heading = read_heading(text)
    if column.meaning in ("vbg", "isb"):  # too easily something else to be believed in a heading
        return Heading(column.header, column.meaning)
    if text == "T" and not column.unit and _is_steady(column):
        return replace(heading, name="temp", rank=5)
    if squash(text) == "sample" and counts_rows(column):
        return replace(heading, name="")
    if column.unit and not heading.unit:
        with_unit = read_heading(f"{heading.base} [{column.unit}]")
        return replace(heading, name=with_unit.name, unit=column.unit)
    if heading.steps and squash(heading.base) in _FAMILY:  # `Vg=1`, `Vg=2`
        return replace(heading, name="id")
    return heading


def _is_steady(column: Column) -> bool:
    """Whether a `T` starts like a temperature, which hardly moves, and not like a time."""
    try:
        first = [read_cell(cell.replace(",", "."), "°C")[0] for cell in column.chunks[0].split("\0", 3)[:3]]
    except ValueError:
        return False
    return max(first) - min(first) < 0.02 * abs(first[0]) and (len(set(first)) < 3 or first != sorted(first))


def counts_rows(column: Column) -> bool:
    return column.texts()[:3].tolist() in (["0", "1", "2"], ["1", "2", "3"])


def _matches(sources: list[ColumnOrigin], wanted: str) -> tuple[list[int], str]:
    """The sources that the HEADER of a `--column` option names, and the unit that it adds, if any."""

    def named(text: str) -> list[int]:
        exact = [source.column.header for source in sources]
        loose = [squash(header) for header in exact]
        bases = [squash(read_heading(header).base) for header in exact]
        with_units = [squash(source.heading.base + source.heading.unit) for source in sources]
        for spellings, word in (
            (exact, text),
            *((names, squash(text)) for names in (loose, bases, with_units)),
        ):
            if word in spellings:
                return [index for index, spelling in enumerate(spellings) if spelling == word]
        columns = sum(not source.in_header for source in sources)
        return [int(text) - 1] if re.fullmatch(r"[1-9]\d{0,4}", text) and int(text) <= columns else []

    if not wanted:
        return [], ""
    if found := named(wanted):
        return found, ""
    split = re.fullmatch(r"(.+?)\s*\[([^\[\]]+)\]", wanted)
    return (named(split[1]), split[2]) if split else ([], "")


def misspelt(sources: list[ColumnOrigin]) -> list[tuple[str, str]]:
    """The headers that mean nothing but are nearly a size or a condition that is missing, and that name."""
    missing = {*SIZES, "temp", "pulse_width", "freq", "high"} - {source.heading.name for source in sources}
    headers = (
        s.column.header
        for s in sources
        if not s.heading.name and not s.in_header and s.column.meaning is None
    )
    return [
        (header, name)
        for header in headers
        if len(header) > 3 and header not in INTERVAL
        for name in _near(header.lower(), frozenset(missing))
    ]


@lru_cache(maxsize=256)
def _near(header: str, names: frozenset[str]) -> list[str]:
    return difflib.get_close_matches(header, names, n=1, cutoff=0.75)


def groups_of(sources: list[ColumnOrigin], sheet: Sheet) -> list[list[ColumnOrigin]]:
    """The named sources of each table in a sheet: one, or one for each of the curves side by side."""
    named = [source for source in sources if source.heading.name]
    plain = [s for s in named if not s.in_header and not s.heading.index and not s.heading.steps]
    totals, seen = Counter(squash(source.column.header) for source in plain), Counter[str]()
    repeated = len({source.heading.name for source in plain if totals[squash(source.column.header)] > 1}) > 1
    groups: dict[object, list[ColumnOrigin]] = {}
    shared = []
    for source in named:
        header, heading = squash(source.column.header), source.heading
        if not source.in_header and (heading.index or heading.steps):
            groups.setdefault(int(heading.index) if heading.index else heading.steps, []).append(source)
        elif not source.in_header and repeated and totals[header] > 1:
            groups.setdefault(seen[header], []).append(source)
            seen[header] += 1
        else:
            shared.append(source)
    if groups and not any(source.heading.name in READINGS for group in groups.values() for source in group):
        return [named]  # Vg1 and Vg2 beside one Id are two terminals, not two curves
    if groups and any(source.heading.name in READINGS and not source.in_header for source in shared):
        groups[0 if 0 not in groups else -1] = []  # Vd, Id, Vd.1, Id.1: the first curve has no number
    keys = sorted(groups, key=lambda key: key if isinstance(key, int) else 0)
    tables = []
    for key in keys:
        grouped = groups[key]
        steps = [
            ColumnOrigin(Column.of(header, [value]), read_heading(header), in_header=True)
            for header, value in (grouped[0].heading.steps if grouped else ())
        ]
        taken = {source.heading.name for source in (*grouped, *steps)}
        rest = [
            s for s in shared if s.heading.name not in taken and not (grouped and s.heading.name in READINGS)
        ]
        if any(source.heading.name in READINGS for source in (*grouped, *rest)):
            tables.append([*grouped, *steps, *rest])
    return tables or [shared]


def best_of(
    sources: list[ColumnOrigin],
) -> tuple[dict[tuple[str, object], ColumnOrigin], list[tuple[ColumnOrigin, ColumnOrigin]]]:
    """The best source for each name and pair of sides, and the pairs of columns that are equally good."""
    best: dict[tuple[str, object], ColumnOrigin] = {}
    ties = []
    for source in sorted(sources, key=lambda s: (s.heading.rank != _CHOSEN, s.in_header, s.heading.rank)):
        heading = source.heading
        first = best.setdefault((heading.name, heading.sides), source)
        tied = (first.in_header, first.heading.rank) == (source.in_header, heading.rank)
        if tied and not source.in_header and first is not source:
            ties.append((first, source))
    return best, ties


def pick(sources: list[ColumnOrigin], sheet: Sheet) -> list[dict[str, ColumnOrigin]]:
    """The best source for each name: one such choice, or one for each of several capacitances."""
    best, ties = best_of(sources)
    for first, source in ties:
        if first.column.chunks != source.column.chunks:
            heading = source.heading
            headers = [
                s.column.header
                if first.column.header != source.column.header
                else str(position_of(sheet, s.column))
                for s in (first, source)
            ]
            raise InputError(
                f"both '{first.column.header}' and '{source.column.header}' could be {heading.name}",
                where=sheet.at(),
                remedy=f"Say which: {' or '.join(option(heading.name, header) for header in headers)}",
            )
    others = {name: source for (name, _), source in best.items() if name != "c"}
    capacitances = [source for (name, _), source in best.items() if name == "c" and not source.in_header]
    if len(capacitances) < 2:
        return [others | dict(zip("c", capacitances, strict=False))]
    biases = {name: source for name, source in others.items() if name not in READINGS}
    currents = [{name: s for name, s in others.items() if name != "g"}] if "id" in others else []
    return [*currents, *(biases | {"c": source} for source in capacitances)]


def position_of(sheet: Sheet, column: Column) -> int:
    return next((index + 1 for index, other in enumerate(sheet.columns) if other is column), 0)
