"""Writing a table as CSV."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extraction.data.table import is_constant
from models.base.numbers import NUMBER, number_text
from models.base.textfile import replacing

_CHUNK = 20_000  # rows
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_PLAIN_NUMBER = re.compile(NUMBER)


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write or replace a CSV file, all at once. Numbers read back exactly; the `file` column is left out."""
    with replacing(path) as stream:
        for text in _chunks(table):
            stream.write(text.encode("utf-8", errors="replace"))


def table_text(table: pd.DataFrame) -> str:
    """What `write_table` writes."""
    return "".join(_chunks(table))


def csv_cell(text: str) -> str:
    """Text as a cell that no spreadsheet takes for a formula, whichever delimiter it expects."""
    if _PLAIN_NUMBER.fullmatch(text):
        return text
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _chunks(table: pd.DataFrame) -> Iterator[str]:
    # `file` is where we read a row, unless this is a user's own table passing through.
    ours = list(table.columns[:3]) == ["device", "curve", "test"] and "status" in table
    columns = {str(name): np.asarray(table[name].array) for name in table if not (ours and name == "file")}
    yield ",".join(map(csv_cell, columns)) + "\n"
    for start in range(0, len(table), _CHUNK):
        chunk = [column[start : start + _CHUNK] for column in columns.values()]
        cells: list[list[str]] = []
        for constant, run in groupby(chunk, is_constant):
            if constant:  # written once for all rows, since most columns are
                cells.append([",".join(_cells(column[:1])[0] for column in run)] * len(chunk[0]))
            else:
                cells += map(_cells, run)
        yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def _cells(column: NDArray[Any]) -> list[str]:
    codes, values = pd.factorize(column)
    if values.dtype == float and not (values == np.round(values)).any():
        texts = list(map(repr, values.tolist()))
    elif values.dtype == object and _are_numerals(values.tolist()):  # a file's own column, passing through
        texts = values.tolist()
    else:
        texts = [number_text(v) if isinstance(v, float) else csv_cell(str(v)) for v in values.tolist()]
    return list(np.array([*texts, ""], dtype=object)[codes].tolist())


def _are_numerals(cells: list[Any]) -> bool:
    """Whether all are texts of numbers, which need no guard. It is quicker than `csv_cell` on each."""
    try:
        letters = "".join(cells).encode()
        np.array(cells, dtype=object).astype(float)
    except (TypeError, ValueError):
        return False
    return not letters.translate(None, b"0123456789+-.eE")
