"""The bias points that `simulate` is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from extraction.data.table import COLUMNS, DIE, HISTORY, INTERVAL, filled
from models.base.errors import InputError
from models.base.protocol import ANSWERS, Array
from station.formats.mapping import typed
from station.formats.mapping.columns import READINGS, history_among, misspelt, pick, sources_of
from station.formats.mapping.constants import Choices
from station.formats.mapping.values import Values
from station.formats.mapping.wiring import require_a_voltage, require_no_gaps, terminal_voltages
from station.formats.parse.grid import read_grids
from station.formats.parse.layout import read_tables
from station.formats.readers.frames import sheet_of


@dataclass(frozen=True)
class PointsFile:
    """`table` has every column, but no answers; `given` has the user's columns: a file's are text."""

    table: pd.DataFrame
    given: pd.DataFrame
    notes: list[str]

    def answered(self, answers: Mapping[str, Array]) -> pd.DataFrame:
        """The file's rows and columns with `answers` filled in. No reading of the file is left among them."""
        # The columns of an earlier `simulate --interval` would no longer fit the answers.
        old = (*ANSWERS, *(INTERVAL if set(INTERVAL) <= set(self.given) else ()))
        old += ("qg",) * ("qg" in history_among(list(map(str, self.given))))
        frame = self.given.drop(columns=[name for name in old if name in self.given and name not in answers])
        return frame.assign(**answers)


def read_points(path: str | Path) -> PointsFile:
    """Every row of a table of sizes and biases, in its order."""
    sheets = read_tables(read_grids(Path(path))[0])
    sheet = sheets[0]
    if len(sheets) > 1:
        raise InputError(
            "a setting stands between the rows", where=sheets[1].at(0), remedy="Make it a column."
        )
    sources = sources_of(sheet, Choices())
    for header, name in misspelt(sources):
        remedy = f"Did you mean '{name}'? If not, give the column a name less like it."
        raise InputError(f"the table has no column '{header}'", where=path, remedy=remedy)
    named = [source for source in sources if source.heading.name not in ("", *READINGS, *HISTORY)]
    values = Values(sheet, pick(named, sheet)[0], Choices(), celsius=True)
    terminal_voltages(values.numbers)
    headers = [column.header for column in sheet.columns[:12]]
    require_a_voltage(values.numbers, headers, path, "Head the columns vg, vd, vs and vb.")
    dc = values.labels["high"] == "" if "high" in values.labels else True
    require_no_gaps(values.numbers, dc, sheet, "Fill it in.")
    columns = {
        name: column for name, column in (values.numbers | values.labels).items() if name in (*COLUMNS, *DIE)
    }
    given: dict[str, object] = {}
    for source in (source for source in sources if not source.in_header):
        header, name = source.column.header, source.heading.name
        if name in ANSWERS and header.lower() == name:
            header = name
        while header in given:
            header += "_"
        # Numbers are written anew, so that a decimal comma or a unit row does not change their meaning.
        rewritten = name in values.numbers and (sheet.decimal == "," or source.column.unit)
        if rewritten and source.heading.unit:
            header = name
        given[header] = values.numbers[name] if rewritten else source.column.texts()
    return PointsFile(filled(pd.DataFrame(columns)), pd.DataFrame(given), sheet.notes)


def frame_points(frame: pd.DataFrame) -> PointsFile:
    """Every row of a DataFrame of sizes and biases. Messages name a row by its label in the index."""
    sheet = sheet_of(frame, no_alias=READINGS)
    given = typed.named_cells(sheet, typed.choose(sheet, {}))
    table = typed.checked(given.drop(columns=list(ANSWERS), errors="ignore"), sheet)
    return PointsFile(table, given, sheet.notes)
