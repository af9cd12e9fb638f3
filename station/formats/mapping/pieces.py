"""From a sheet to rows of the table: terminals, signs, small-signal rows, and rows without a reading."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from extraction.data.table import COLUMNS, CV_FREQUENCY, DIE, HISTORY, VOLTAGES
from models.base.errors import InputError, suggest
from models.base.protocol import ANSWERS, CURRENTS, Array
from station.formats import twoport
from station.formats.mapping import ports
from station.formats.mapping.columns import (
    READINGS,
    ColumnOrigin,
    groups_of,
    misspelt,
    option,
    pick,
    sources_of,
)
from station.formats.mapping.constants import Choices
from station.formats.mapping.hints import unnamed
from station.formats.mapping.naming import add_names
from station.formats.mapping.sparse import fill_down
from station.formats.mapping.unread import note_unread
from station.formats.mapping.values import Values
from station.formats.mapping.wiring import place_capacitance, require_biases, terminal_voltages
from station.formats.parse.filenames import stated_in_name
from station.formats.parse.sheet import Matrices, Sheet, Texts

DummyReader = Callable[[Path], twoport.Dummy]


@dataclass
class Piece:
    """Rows of the table. No curve reaches over two pieces, or over two values of `part`."""

    columns: dict[str, Array | Texts]
    part: NDArray[np.intp]
    whole: bool = False  # whether each part is known to be one curve

    def take(self, rows: NDArray[np.bool_]) -> "Piece":
        return Piece(
            {name: column[rows] for name, column in self.columns.items()}, self.part[rows], self.whole
        )


def pieces_of(sheet: Sheet, choices: Choices, dummy: DummyReader) -> list[Piece]:
    """The rows that a sheet holds. What a user should know about them is added to its notes."""
    sources = sources_of(sheet, choices)
    unknown = [source for source in sources if not source.heading.name and source.column.meaning != ""]
    told = []  # the columns that are read, or have a warning of their own
    for header, name in misspelt(sources):
        if name not in (*choices.constants, *choices.columns):
            sheet.notes.append(
                f"{sheet.at()}: '{header}' is not read; if it is {name}, give {option(name, header)}"
            )
            told += [column for column in sheet.columns if column.header == header]
    pieces = []
    for group in groups_of(sources, sheet):
        for chosen in pick(group, sheet):
            read = any(name in READINGS and not source.in_header for name, source in chosen.items())
            current_forced = sheet.lists_terminals and "id" in chosen
            if not (read or current_forced or sheet.networks):
                stated = (*choices.constants, *stated_in_name(sheet.path.stem), *stated_in_name(sheet.name))
                raise unnamed(sheet, chosen, unknown, stated, "no current or capacitance of a known terminal")
            fill_down(sheet, chosen)
            values = Values(sheet, chosen, choices)
            add_names(values, chosen, choices)
            if not sheet.networks:
                _parallel_capacitance(values, chosen)
                place_capacitance(values, chosen, unknown)
            require_biases(values, chosen, unknown, choices)
            terminal_voltages(values.numbers)
            for reverse, name in (("isd", "id"), ("isb", "ib")):
                if reverse in values.numbers:
                    values.numbers.setdefault(name, -values.numbers[reverse])
            if (
                "freq" in values.numbers
                and "freq" in chosen
                and chosen["freq"].in_header
                and not sheet.networks
            ):
                _no_frequency_at_dc(values)
            pieces += _network_pieces(values, choices, dummy) if sheet.networks else [_readings(values)]
            told += [column for name, column in values.columns.items() if _is_used(name, values)]
    note_unread(sheet, told)
    return pieces


def _is_used(name: str, values: Values) -> bool:
    """Whether a column that has a name also reaches the table."""
    if values.sheet.networks and name in READINGS:
        return "id" in values.numbers and name in CURRENTS
    if name in ("cs", "rs", "dissipation"):
        return "cs" in values.columns and "c" not in values.columns
    return True


def _no_frequency_at_dc(values: Values) -> None:
    """A frequency in the header may be that of a generator, or of the small-signal rows alone."""
    if "high" in values.labels:
        values.numbers["freq"][values.labels["high"] == ""] = np.nan
    else:
        del values.numbers["freq"]


def _parallel_capacitance(values: Values, chosen: dict[str, ColumnOrigin]) -> None:
    """The table holds c and g in parallel, so turn a meter's series capacitance into them."""
    numbers = values.numbers
    if "cs" in numbers and "c" not in numbers:
        omega = 2 * np.pi * numbers.get("freq", CV_FREQUENCY)
        loss = omega * numbers["cs"] * numbers["rs"] if "rs" in numbers else numbers.get("dissipation")
        numbers["c"] = numbers["cs"] / (1 if loss is None else 1 + loss**2)
        if loss is None:
            values.note("Cs is taken as the parallel capacitance, since the file has neither Rs nor D")
        else:
            numbers["g"] = omega * numbers["c"] * loss
    elif "c" in chosen and np.nan_to_num(numbers.get("dissipation", 0.0)).max() > 0.1:
        header = chosen["c"].column.header  # the two models differ by D squared
        if not header.lower().startswith("cp"):
            values.note(f"{header} is taken as a parallel capacitance; if not, give {option('cs', header)}")


def _piece(values: Values) -> Piece:
    columns: dict[str, Array | Texts] = {**values.numbers, **values.labels, "status": values.status}
    part = np.searchsorted(values.sheet.breaks, np.arange(len(values.sheet)), side="right")
    known = {name: columns[name] for name in (*COLUMNS, *DIE, *HISTORY) if name in columns}
    return Piece(known, part, values.sheet.whole)


def _readings(values: Values) -> Piece:
    """The rows that have a bias and a reading, or a reason for having none."""
    numbers, sheet = values.numbers, values.sheet
    answered = np.any([np.isfinite(numbers[name]) for name in (*ANSWERS, "qg") if name in numbers], axis=0)
    flagged = values.status != ""
    dc = values.labels["high"] == "" if "high" in values.labels else np.full(len(sheet), True)
    keep, planned = answered | flagged, np.full(len(sheet), True)
    for name in VOLTAGES:
        if name in numbers:
            lost = np.isnan(numbers[name])
            keep &= ~(lost & flagged)
            if name in ("vg", "vd"):
                planned &= ~lost
                if (gaps := lost & keep & dc & np.isfinite(numbers.get("id", np.nan))).any():
                    raise InputError(
                        f"the row has a current, but no {name}",
                        where=sheet.at(int(gaps.argmax())),
                        remedy=f"Fill it in, remove the row, or give --set {name}=VOLTS for all empty cells.",
                    )
    if (dropped := ~keep & (planned | flagged)).any() and keep.any():
        where = sheet.at(int(dropped.argmax()))
        sheet.notes.append(f"{where}: rows without a reading are left out ({dropped.sum()}, from here on)")
    if flagged.all() and len(sheet) > 1:
        values.note(f"every point has a status ('{values.status[0]}'), so none will be fitted")
    return _piece(values) if keep.all() else _piece(values).take(keep)


def network_of(sheet: Sheet, wanted: str = "", raw: bool = True) -> Matrices:
    """One of a sheet's sets of S-parameters: the one named, else the `raw` or the de-embedded one."""
    names = {name.lower(): name for name in sheet.networks}
    if wanted and wanted.lower() not in names:
        raise InputError(
            f"there is no two-port '{wanted}'", where=sheet.at(), remedy=suggest(wanted, sheet.networks)
        )
    corrected = [name for name in names if re.search("de_?emb", name)]
    best = wanted.lower() or min(names, key=lambda name: (name in corrected) == raw)
    if len(names) > 1 and not wanted:
        sheet.notes.append(
            f"{sheet.at()}: of {', '.join(sheet.networks)}, {names[best]} is read; --column s=NAME chooses"
        )
    return sheet.networks[names[best]]


def _network_pieces(values: Values, choices: Choices, dummy: DummyReader) -> list[Piece]:
    sheet = values.sheet
    given = {name: str(constant.value) for name, constant in choices.constants.items()}
    if "freq" not in values.numbers:
        raise InputError(
            "the S-parameters have no frequency", where=sheet.at(), remedy="Give --set freq=HERTZ."
        )
    if "short" in given and "open" not in given:
        raise InputError(
            "a short dummy needs an open one", where=sheet.at(), remedy="Name the `open` file too."
        )
    choices.matched.add("s")
    s = network_of(sheet, choices.columns.get("s", ""), raw="open" in given)
    usable = (values.numbers["freq"] > 0) & np.isfinite(s).all(axis=(1, 2))
    if not usable.all():
        values.note(f"rows at 0 Hz or without a reading are left out ({np.sum(~usable)})")
    if not usable.any():
        return []
    rows, s = _piece(values).take(usable), s[usable]
    freq = values.numbers["freq"][usable]
    s = ports.in_order(sheet, freq, s, given.get("ports", ""))
    if "open" in given:
        short = dummy(Path(given["short"])) if "short" in given else None
        s = twoport.deembed(freq, s, dummy(Path(given["open"])), short, sheet.path.name)
    s = ports.gate_first(sheet, freq, s, given.get("ports", ""))
    biases = {name: column for name, column in rows.columns.items() if name not in ANSWERS}
    pieces = []
    for (high, low), (c, g) in twoport.admittances(freq, s).items():
        sides = {name: np.full(len(c), side, dtype=object) for name, side in (("high", high), ("low", low))}
        pieces.append(Piece(biases | sides | {"c": c, "g": g}, rows.part))
    if "id" in rows.columns:  # the current at each bias, once
        direct = {
            name: column for name, column in rows.columns.items() if name not in ("freq", "high", "low")
        }
        pieces.append(Piece(direct, np.zeros_like(rows.part)).take(freq == freq[0]))
    return pieces
