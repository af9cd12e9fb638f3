"""What every format's reader hands on: columns and header items as the file wrote them."""

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame

from models.base.errors import InputError
from models.base.numbers import scaled
from models.base.protocol import Array
from station.formats.parse.notes import CommonNote
from station.formats.parse.quantities import NO_READING, read_cell, unit_power

Texts = NDArray[np.object_]
Matrices = NDArray[np.complex128]
Row = tuple[int, list[str]]  # a line number and its cells

MAX_FILE_BYTES = 500_000_000
MAX_POINTS = 10_000_000
MAX_COLUMNS = 20_000
MAX_STEPS = 100_000  # of a sweep that is rebuilt from a header; no analyser takes as many
UNKNOWN = "?"  # the `meaning` of a column whose header is not to be believed; "" if the reader has used it
_CHUNK = 400  # rows; few enough to stay in the processor's cache while they are turned into columns
_GUARDED = re.compile(r"'+\s*[=+\-@]")


class NotDataError(InputError):
    """The file holds no measurement at all, so in a folder it is named and passed over."""


class _BadCellError(ValueError):
    def __init__(self, row: int, cell: str, why: str) -> None:
        super().__init__(f"'{cell.strip()[:40]}' {why}")
        self.row = row


@dataclass
class Column:
    """The cells of a column, or the one value of a header item.

    Cells are kept joined in chunks, since a million rows of separate strings would not fit in memory.
    """

    header: str
    chunks: list[str] = field(default_factory=list)
    meaning: str | None = None  # a heading to go by in place of `header`, where the format knows better
    unit: str = ""
    limit: float = 0.0  # the compliance, if the file states it
    preset: bool = False  # a header item that has a value even if nobody entered one
    minor: bool = False  # whether the format says that it is only a by-product

    @classmethod
    def of(cls, header: str, cells: Iterable[object], meaning: str | None = None) -> "Column":
        return cls(header, ["\0".join(map(str, cells))], meaning)

    @property
    def heading_text(self) -> str:
        return self.header if self.meaning is None else self.meaning

    def first(self) -> str:
        return self.chunks[0].partition("\0")[0].strip()

    def _split(self) -> Iterator[tuple[list[str], int]]:
        """Each chunk's cells and 1, or its only cell and how often that is repeated."""
        for chunk in self.chunks:
            first, count = chunk.partition("\0")[0], chunk.count("\0") + 1
            same = len(chunk) + 1 == count * (len(first) + 1) and chunk + "\0" == (first + "\0") * count
            yield ([first], count) if same else (chunk.split("\0"), 1)

    def texts(self) -> Texts:
        """The cells as labels, without the apostrophe that keeps a spreadsheet from seeing a formula."""
        parts = []
        for cells, repeat in self._split():
            labels = {cell: cell.strip() for cell in cells}  # equal cells share one string
            if "'" in "".join(labels):
                labels = {cell: text[bool(_GUARDED.match(text)) :] for cell, text in labels.items()}
            parts.append(np.array([labels[cell] for cell in cells], dtype=object).repeat(repeat))
        return np.concatenate(parts)

    def numbers(self, unit: str, written: str = "", decimal: str = ".") -> tuple[Array, dict[int, str]]:
        power = None if written and unit == "°C" else unit_power(written, unit)
        parts: list[Array] = []
        flags: dict[int, str] = {}
        start = 0
        for cells, repeat in self._split():
            values = None if power is None else _plain_numbers(cells, decimal, power)
            if values is None:
                values, seen = np.empty(len(cells)), {}
                for row, cell in enumerate(cells):
                    if cell not in seen:
                        try:
                            seen[cell] = read_cell(cell, unit, written, decimal)
                        except ValueError as error:
                            raise _BadCellError(start + row, cell, str(error)) from None
                    values[row], flag = seen[cell]
                    if flag:
                        flags |= dict.fromkeys(range(start + row, start + row + repeat), flag)
            parts.append(values.repeat(repeat) if repeat > 1 else values)
            start += len(parts[-1])
        return np.concatenate(parts), flags


def _plain_numbers(cells: list[str], decimal: str, power: int) -> Array | None:
    """The quick way, for cells that hold nothing but ordinary numbers. They are scaled by 10 ** `power`."""
    joined = "".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    if decimal == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        values = np.array([cell or "nan" for cell in cells] if "" in cells else cells, dtype=float)
    except ValueError:
        return None
    if (np.abs(values) >= NO_READING).any() or (power and np.isnan(values).any()):
        return None
    if not power:
        return values
    parts = (cell.strip().lower().partition("e") for cell in cells)
    return np.array([scaled(digits, exponent, power) for digits, _, exponent in parts])


@dataclass
class Sheet:
    """One table of a file. A file may have several: records, runs or worksheets."""

    path: Path
    columns: list[Column]
    settings: list[Column] = field(default_factory=list)  # header items
    lines: list[int] = field(default_factory=list)  # where each row is in the file
    name: str = ""  # of the worksheet
    subject: str = ""  # the worksheet's name, where that may tell one device from another
    title: str = ""
    decimal: str = "."
    breaks: list[int] = field(default_factory=list)  # rows at which the file says that a new curve starts
    whole: bool = False  # whether the breaks are the only ones
    networks: dict[str, Matrices] = field(default_factory=dict)  # S-parameters at 50 ohm, (rows, 2, 2)
    s12_first: bool = False  # whether a comment says that S12 stands where S21 should
    lists_terminals: bool = False  # whether a terminal that the file does not name was not connected
    notes: list[str] = field(default_factory=list)
    _pending: list[Sequence[str]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def add_row(self, line: int, cells: Sequence[str]) -> None:
        """Add one cell to each column. Call `flush` after the last row."""
        self.lines.append(line)
        self._pending.append(cells)
        if len(self._pending) >= _CHUNK:
            self.flush()

    def flush(self) -> None:
        if self._pending:
            for column, cells in zip(self.columns, zip(*self._pending, strict=True), strict=True):
                column.chunks.append("\0".join(cells))
            self._pending = []

    def state(self, header: str, value: object, meaning: str | None = None) -> None:
        """Add a header item; it replaces an earlier one of the same name."""
        self.settings = [item for item in self.settings if item.header != header]
        self.settings.append(Column.of(header, [value], meaning))

    def common_note(self, text: str) -> None:
        """Add a warning that is given once for all the files that draw it."""
        self.notes.append(CommonNote(str(self.path), text))

    def column(self, header: str) -> Column | None:
        return next((column for column in self.columns if column.header.lower() == header.lower()), None)

    def add_steps(self, header: str, values: Sequence[float], points: int) -> None:
        """Add the stepped variable that only the header states: each value holds for `points` rows."""
        if points < 1 or len(self) > points * len(values):
            raise InputError(
                f"the header plans {len(values)} curves of {points} points, but there are {len(self)} rows",
                where=self.at(),
                remedy=f"Export the file again, with {header} as a column.",
            )
        cells = (f"{values[row // points]:.12g}" for row in range(len(self)))
        self.columns.append(Column.of(header, cells))

    def at(self, row: int | None = None) -> str:
        """The place of a row, or of the sheet, for a message."""
        return place(self.path, self.name, None if row is None else self.lines[row])

    def numbers(self, column: Column, unit: str = "", written: str = "") -> tuple[Array, dict[int, str]]:
        """A column's values in `unit`, and the status of the rows whose cells carry one."""
        try:
            return column.numbers(unit, written, self.decimal)
        except _BadCellError as error:
            raise InputError(
                f"column {column.header}: {error}",
                where=self.at(error.row),
                remedy="Mend the cell, or leave it empty if there is no reading.",
            ) from None

    def number(self, cell: str, unit: str = "") -> float | None:
        """A value of the file's header; None if it is not one."""
        try:
            value = read_cell(cell, unit, decimal="," if "," in cell else ".")[0]
        except ValueError:
            return None
        return value if np.isfinite(value) else None


@dataclass(kw_only=True)
class TypedSheet(Sheet):
    """A sheet whose cells are values already. They stay in `cells`, since text would lose their types."""

    cells: DataFrame

    def __len__(self) -> int:
        return len(self.cells)

    def at(self, row: int | None = None) -> str:
        return self.name if row is None else f"{self.name}, row {self.cells.index[row]}"

    def label_of(self, column: Column) -> Hashable:
        """What a column is called in `cells`, which need not be text."""
        labels: list[Hashable] = list(self.cells)
        return next(label for label, other in zip(labels, self.columns, strict=True) if other is column)


def linear_steps(start: float, stop: float, step: float) -> list[float]:
    """The values of a sweep as a header states it, whichever sign it gives the step."""
    count = int(min(abs((stop - start) / step), MAX_STEPS) + 1.001)
    return [round(start + math.copysign(step, stop - start) * index, 12) for index in range(count)]


def place(path: Path, sheet: str = "", line: int | None = None) -> str:
    """`file:line`, or the like for a workbook."""
    if sheet:
        return f"{path}, sheet '{sheet}'" + (f", row {line}" if line else "")
    return f"{path}:{line}" if line else str(path)


def require_within(count: int, limit: int, what: str, where: object) -> None:
    if count > limit:
        raise InputError(
            f"there are {count:,} {what}, and the limit is {limit:,}",
            where=where,
            remedy="Check that these are the data you meant, or split them.",
        )
