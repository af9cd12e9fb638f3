"""The values of one table of a sheet: its columns, its header items and the user's constants, merged."""

import math
import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from pandas import Series

from extraction.data.table import TEXT, terminals
from models.base.errors import InputError
from models.base.numbers import parse_number
from models.base.protocol import SIZES, Array
from station.formats.mapping.columns import READINGS, ColumnOrigin, option
from station.formats.mapping.constants import KELVIN_FROM, RF_OPTIONS, SMALL_SIGNAL, Choices, implausible
from station.formats.mapping.precedence import overlap, twin_of
from station.formats.parse.quantities import FLAGS, ZERO_CELSIUS, has_unit, read_cell, unit_of
from station.formats.parse.sheet import Column, Sheet, Texts

_GOOD = ("ok", "n", "normal", "good", "pass", "valid", "false", "-", "none", "nan")
_INSTRUMENT = re.compile(
    r"scope|acquisition|analy[sz]er|meter\b|keithley|keysight|agilent|tektronix|digilent|rigol|gpib|::instr",
    re.IGNORECASE,
)
_AT_LIMIT = (0.995, 1.05)  # of the compliance; far above it, the stated limit was not the real one


class Values:
    """Numbers and labels by table column, each with a value for every row of the sheet."""

    def __init__(
        self, sheet: Sheet, sources: dict[str, ColumnOrigin], choices: Choices, celsius: bool = False
    ) -> None:
        self.sheet = sheet
        self.numbers: dict[str, Array] = {}
        self.labels: dict[str, Texts] = {}
        self.columns: dict[str, Column] = {}  # those that were read
        self.status: Texts = np.full(len(sheet), "", dtype=object)
        self._choices, self._celsius = choices, celsius
        # Our own table states every unit by its definition.
        self._ours = all(
            name in sources and sources[name].column.header == name for name in ("curve", "test", "temp")
        )
        for name, source in sources.items():
            if source.in_header:
                self._header_item(name, source)
            else:
                self.read(name, source)
        self._constants(sources)
        for name, source in sources.items():
            if name in self.numbers and name not in self._replaced:
                self._check(name, source)

    def note(self, text: str) -> None:
        self.sheet.notes.append(f"{self.sheet.at()}: {text}")

    def set(self, name: str, value: float | str) -> None:
        if isinstance(value, str):
            self.labels[name] = np.full(len(self.sheet), value, dtype=object)
        else:
            self.numbers[name] = np.full(len(self.sheet), value)

    def flag(self, rows: NDArray[np.bool_], why: str) -> None:
        self.status[rows & (self.status == "")] = why

    def read(self, name: str, source: ColumnOrigin) -> None:
        """Take a column of the sheet as `name`."""
        self.columns[name] = source.column
        if name == "status":
            texts = source.column.texts()
            for text in set(texts):
                word = text if self._ours or source.column.meaning else _status(text, source.column.header)
                self.status[(texts == text) & bool(word)] = word
        elif name in TEXT:
            self.labels[name] = source.column.texts()
            for text in dict.fromkeys(self.labels[name]) if name in ("high", "low") else ():
                try:
                    terminals(text)
                except ValueError as error:
                    where = self.sheet.at(int(np.argmax(self.labels[name] == text)))
                    raise InputError(
                        f"{name}: {error}", where=where, remedy="Write, say, g or dsb."
                    ) from None
        else:
            values, flags = self.sheet.numbers(source.column, unit_of(name), source.heading.unit)
            self.numbers[name] = values
            for row, flag in flags.items():
                self.status[row] = self.status[row] or flag
            if limit := abs(source.column.limit):
                size = np.abs(np.nan_to_num(values)) / limit
                self.flag((size >= _AT_LIMIT[0]) & (size.max() <= _AT_LIMIT[1]), "compliance")

    def _header_item(self, name: str, source: ColumnOrigin) -> None:
        """A header holds all sorts of things, so an item that makes no sense is not taken."""
        text = source.column.first()
        if name == "device" and self._is_instrument(source):
            self.sheet.common_note(
                f"'{text}' is taken for the instrument's name; --set device= names the device"
            )
        elif name in TEXT:
            if text and name != "status" and (name not in ("high", "low") or not text.strip("gdsb")):
                self.set(name, text)
        elif name not in READINGS or (source.heading.name[0] == "i" and self.sheet.lists_terminals):
            try:
                value = read_cell(text, unit_of(name), source.heading.unit, "," if "," in text else ".")[0]
            except ValueError as error:
                if any(letter.isdigit() for letter in text):
                    self.note(f"the header's {source.column.header} is not used: '{text[:40]}' {error}")
                return
            if why := implausible(name, value):
                if name not in self._choices.constants and value:
                    self.note(
                        f"the header's {source.column.header} is not used: {why}; give --set {name}=VALUE"
                    )
            elif math.isfinite(value):
                self.set(name, value)

    def _is_instrument(self, source: ColumnOrigin) -> bool:
        """To the program of a scope or a meter, the `Device Name` is the instrument's."""
        named = source.heading.rank >= 0 and source.column.header.lower().startswith("device")
        captured = source.heading.rank > 0 and re.search("scope|digilent", self.sheet.title.lower())
        return named and bool(captured or _INSTRUMENT.search(source.column.first()))

    def _constants(self, sources: dict[str, ColumnOrigin]) -> None:
        self._replaced = set()
        small_signal = bool(self.sheet.networks) or any(name in sources for name in ("c", "cs", "g"))
        for name, given in self._choices.constants.items():
            if name in RF_OPTIONS or (name in SMALL_SIGNAL and not small_signal):
                continue
            if name == "status":
                self.status[:] = given.value
                continue
            in_file = twin_of(name, [other for other in self.numbers if other in sources])
            values = self.labels.get(in_file) if name in TEXT else self.numbers.get(in_file)
            if values is not None:
                empty = values == "" if name in TEXT else np.isnan(values)
                # Beside currents, an empty cell marks a DC row, and must stay empty.
                mixed = name in SMALL_SIGNAL and "id" in sources and empty.any()
                cells = Series(np.where(empty, np.nan, values), dtype=values.dtype)
                found = overlap(name, cells, in_header=sources[in_file].in_header)
                stated = found.stated
                if stated and (found.kept or mixed):
                    if not all(_same(value, given.value) for value in stated):
                        self.note(f"{name} from {given.origin} is not used where the file has its own column")
                    values[found.rows & (not mixed)] = given.value
                    continue
                if stated and not _agree(name, stated[0], given.value):
                    shown = [f"{v:g}" if isinstance(v, float) else f"'{v}'" for v in (given.value, stated[0])]
                    self.note(
                        f"{name} = {shown[0]} from {given.origin} is used, but the file says {shown[1]}"
                    )
                self.numbers.pop(in_file, None)
            self.set(name, given.value)
            if name == "test" and values is not None and "stress" in self.labels:
                # That name is what tells the stress itself from the readings before it.
                during = (values == self.labels["stress"]) & (values != "")
                self.labels[name][during] = values[during]
            self._replaced.add(name)

    def _check(self, name: str, source: ColumnOrigin) -> None:
        if name not in (*SIZES, "temp", "pulse_width", "freq"):
            return
        values, header = self.numbers[name], source.column.header
        if name == "freq" and (self.sheet.networks or not {"c", "cs", "g"} & set(self.numbers)):
            return
        if name == "pulse_width":
            values[values == 0] = np.nan  # no pulse
        if name == "freq":
            values[(values == 0) & np.isnan(self.numbers.get("c", self.numbers.get("g", values)))] = np.nan
        if np.isnan(values).all():
            return
        for row in (int(np.nanargmax(values)), int(np.nanargmin(values))):
            if why := implausible(name, values[row]):
                large = name in SIZES and values[row] > 0
                unit = option(name, f"{header} [{'um2' if name[0] == 'a' else 'um'}]")
                remedy = f"If the column is in µm, say so: {unit}" if large else "Mend the value."
                raise InputError(why, where=self.sheet.at(row), remedy=remedy)
        if name == "temp" and not (
            self._ours or self._celsius or source.heading.unit or has_unit(source.column.first())
        ):
            self._require_celsius(values, source)

    def _require_celsius(self, values: Array, source: ColumnOrigin) -> None:
        top, least, header = np.nanmax(values), np.nanmin(values), source.column.header
        # A series that starts below zero, or climbs to just past the mark, is not in kelvin.
        if top < KELVIN_FROM or least <= 0 or (least < KELVIN_FROM and top <= 250):
            return
        if least == top:
            kelvin, celsius = f"--set temp={top - ZERO_CELSIUS:g}", f"--set temp={top:g}"
        else:
            kelvin, celsius = (option("temp", f"{header} [{unit}]") for unit in "KC")
        raise InputError(
            f"{header} is {top:g} with no unit, which could be kelvin or °C",
            where=self.sheet.at(None if source.in_header else int(np.nanargmax(values))),
            remedy=f"For kelvin give {kelvin}, and for °C give {celsius}",
        )


def _status(text: str, header: str) -> str:
    """Why a point is suspect, from a cell of a lab's status or compliance column; "" if it is not."""
    if "compliance" in header.lower():  # it may also hold the limit itself
        return "compliance" if text.lower() in ("1", "true", "yes", "t", "y") else ""
    with suppress(ValueError):
        word = parse_number(text.replace(",", "."))
        # The status word of a 2400 always has the bit for sourcing voltage, or that for current.
        if word.is_integer() and 0 < word < 2**24 and int(word) & 0xC000:
            return "overflow" if int(word) & 1 else "compliance" if int(word) & 0x10008 else ""
        text = text if word else ""
    return "" if text.lower() in _GOOD else FLAGS.get(text, text)


def _same(stated: float | str, given: float | str) -> bool:
    if isinstance(stated, str) or isinstance(given, str):
        return stated == given
    return math.isclose(stated, given, rel_tol=1e-3)


def _agree(name: str, stated: float | str, given: float | str) -> bool:
    in_kelvin = name == "temp" and abs(float(stated) - ZERO_CELSIUS - float(given)) < 0.2
    return in_kelvin or _same(stated, given)
