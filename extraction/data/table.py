"""The one long table that readers, the runner, the fitter and `simulate` share: a row per point, SI units."""

import itertools
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extraction.data.curves import outlines, split_sweeps
from extraction.data.groups import Codes
from extraction.data.kinds import kinds_as_measured
from extraction.data.polarity import polarity
from models.base.errors import InputError
from models.base.protocol import SIZES, TERMINALS, Points, terminal_mask

LABELS = ("device", "curve", "test")
VOLTAGES = ("vg", "vd", "vs", "vb")
COLUMNS = (
    *LABELS,
    *SIZES,
    *("temp", "pulse_width", *VOLTAGES, "id", "ib", "ig", "is"),
    *("high", "low", "freq", "c", "g", "status"),
)
DIE = ("wafer", "die_x", "die_y")
# In a table only where the data have them. `file` is where a row was read. `stress` names the stress that it
# belongs to or follows, and `stress_time` is how long its device had been stressed (s). Along a curve, `time`
# (s) and the gate charge `qg` (C) count from its start.
ORIGIN = (*DIE, "file", "stress")
OPTIONAL = (*ORIGIN, "stress_time", "time", "qg")
HISTORY = ("stress", "stress_time", "time", "qg")  # lab files use these words for other things too
INTERVAL = ("id_low", "id_high", "c_low", "c_high", "outside")  # what `simulate --interval` adds
TEXT = frozenset((*LABELS, "high", "low", "status", "wafer", "file", "stress"))
DEFAULTS = {"nf": 1.0, "m": 1.0, "temp": 25.0, **dict.fromkeys(VOLTAGES, 0.0)}
CV_FREQUENCY = 1e5  # Hz, where a small-signal row states none


def complete(
    frame: pd.DataFrame, parts: Codes | None = None, whole: NDArray[np.bool_] | bool = False
) -> pd.DataFrame:
    """A new table with the same rows in the same order, indexed from 0, and with every column.

    Text columns are "" and numbers NaN where nothing is known. Missing `device`, `curve` and `test` labels
    are worked out, and a `curve` label that several curves share gets a suffix. Other columns are kept.
    Rows with different numbers in `parts` are never taken for one curve, and where `whole` is set, a part
    is known to be just one.
    """
    table = filled(frame)
    if table.empty:
        return table
    if (table["device"] == "").any():
        _fill(table, "device", _size_labels(table))
    table["curve"] = _texts(_curve_labels(table, parts, whole))
    if (table["test"] == "").any():
        _fill(table, "test", usual_test_names(table))
    return table


def filled(frame: pd.DataFrame) -> pd.DataFrame:
    """As `complete`, but it works out no labels. That is quick, and will do for a model."""
    frame = frame.reset_index(drop=True)
    known = [*COLUMNS, *(name for name in OPTIONAL if name in frame)]
    columns = {name: _text(frame, name) if name in TEXT else _numbers(frame, name) for name in known}
    table = pd.DataFrame(columns | {name: frame[name] for name in frame if name not in columns}, copy=False)
    if not table.empty:
        for name in {"device", "wafer"} & set(table):
            _compose(table, name)
        _complete_small_signal(table)
    return table


def usual_test_names(table: pd.DataFrame) -> NDArray[np.object_]:
    """The `test` name of each row's kind, from the data of a complete table, whatever its `test` says."""
    if table.empty:
        return np.array([], dtype=object)
    curves = curve_codes(table)
    measured = kinds_as_measured(outlines(table, curves, polarity(table)))
    return np.array([kind.test for kind in measured], dtype=object)[curves]


def curve_codes(table: pd.DataFrame) -> Codes:
    """The curves of a complete table numbered from 0 as they first appear, one number per row."""
    return np.asarray(pd.factorize(table["curve"])[0], dtype=np.intp)


def group_codes(table: pd.DataFrame, names: Iterable[str]) -> Codes:
    """A number per row, from 0 in order of appearance, shared by rows that agree in the columns `names`."""
    codes = np.zeros(len(table), dtype=np.intp)
    for name in names:
        if name in table and not is_constant(values := np.asarray(table[name].array)):
            column, distinct = pd.factorize(values, use_na_sentinel=False)
            codes = pd.factorize(codes * len(distinct) + column)[0]
    return codes


def is_constant(values: NDArray[Any]) -> bool:
    """Whether a column has one value throughout, as most have; finding that out is quick."""
    if not len(values) or pd.isna(values[0]):
        return bool(pd.isna(values).all())
    if values.dtype != object:
        return bool(values[0] == values[-1] and (values == values[0]).all())
    return bool(
        not pd.isna(values[-1])
        and values[0] == values[-1]
        and pd.Series(values, dtype=values.dtype, copy=False).eq(values[0]).all()
    )


def to_points(table: pd.DataFrame) -> Points:
    """The sizes and biases of a complete table, as a model takes them."""

    def masks(name: str) -> NDArray[np.int64]:
        codes, letters = pd.factorize(table[name])
        return np.array([terminal_mask(side) for side in letters], dtype=np.int64)[np.asarray(codes, np.intp)]

    numbers = {name: np.array(table[name], dtype=float) for name in ("temp", "pulse_width", *VOLTAGES)}
    sizes = {name: np.array(table[name], dtype=float) for name in SIZES if table[name].notna().any()}
    freq = np.array(table["freq"].fillna(CV_FREQUENCY), dtype=float)
    return Points(sizes, high=masks("high"), low=masks("low"), freq=freq, **numbers)


def terminals(letters: str) -> str:
    """Terminal letters in the table's order and case: `"S+D"` is `"ds"`. ValueError for other letters."""
    given = set(letters.lower()) - set(" +,/")
    if not given <= set(TERMINALS):
        raise ValueError(f"'{letters}' is not made of the terminal letters g, d, s and b")
    return "".join(letter for letter in TERMINALS if letter in given)


def _texts(values: NDArray[np.object_]) -> pd.Series:
    return pd.Series(values, dtype=str)


def _text(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame:
        return _texts(np.full(len(frame), "", dtype=object))
    if frame[name].dtype == "str" and not frame[name].hasnans:
        return frame[name]
    codes, values = pd.factorize(frame[name])
    labels = [str(int(v)) if isinstance(v, float) and v.is_integer() else str(v) for v in values]
    return _texts(np.array([*labels, ""], dtype=object)[codes])


def composed(label: str) -> str:
    """A label with each accent joined to its letter. macOS writes them apart, which looks the same."""
    return unicodedata.normalize("NFC", label)


def _compose(table: pd.DataFrame, name: str) -> None:
    if changed := {label: composed(label) for label in table[name].unique() if label != composed(label)}:
        table[name] = table[name].replace(changed)


def _numbers(frame: pd.DataFrame, name: str) -> pd.Series | NDArray[np.float64]:
    if name not in frame:
        return np.full(len(frame), DEFAULTS.get(name, np.nan))
    column = numbers_of(frame, name)
    return column.fillna(DEFAULTS[name]) if name in DEFAULTS else column


def numbers_of(frame: pd.DataFrame, name: str) -> pd.Series:
    try:
        return frame[name].astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"column '{name}' must hold numbers ({error})") from None


def _fill(table: pd.DataFrame, name: str, labels: NDArray[np.object_]) -> None:
    table[name] = table[name].where(table[name] != "", _texts(labels))


def _complete_small_signal(table: pd.DataFrame) -> None:
    pairs = group_codes(table, ("high", "low"))
    sides = []
    for row in np.unique(pairs, return_index=True)[1]:
        try:
            high, low = terminals(table["high"].iloc[row]), terminals(table["low"].iloc[row])
        except ValueError as error:
            raise InputError(str(error), remedy="Write `high` and `low` as in g and dsb.") from None
        others = "".join(letter for letter in TERMINALS if letter not in high)
        sides.append((high, low or others) if high else ("", ""))
    highs, lows = np.array(sides, dtype=object).T
    table["high"], table["low"] = _texts(highs[pairs]), _texts(lows[pairs])
    table["freq"] = table["freq"].mask((highs != "")[pairs] & table["freq"].isna(), CV_FREQUENCY)


def _size_labels(table: pd.DataFrame) -> NDArray[np.object_]:
    """Names such as W25_L1_LD2.5 (µm), one for each set of sizes."""
    codes = group_codes(table, SIZES)
    sizes = table[list(SIZES)].iloc[np.unique(codes, return_index=True)[1]]
    marks = {"w": "W", "l": "L"} | ({"ldrift": "LD"} if sizes["ldrift"].nunique() > 1 else {})
    names = [
        "_".join(
            f"{mark}{size * 1e6:.6g}" for mark, size in zip(marks.values(), row, strict=True) if size > 0
        )
        for row in sizes[list(marks)].to_numpy().tolist()
    ]
    return _distinct([name or "device" for name in names])[codes]


def _curve_labels(
    table: pd.DataFrame, parts: Codes | None, whole: NDArray[np.bool_] | bool
) -> NDArray[np.object_]:
    setup = group_codes(table, ("curve", "device", *ORIGIN, *SIZES, "pulse_width", "high", "low"))
    if parts is not None:
        setup = pd.factorize(setup * (parts.max() + 1) + parts)[0]
    given = table["curve"].to_numpy(dtype=object)
    unlabelled = (given == "") & ~np.asarray(whole)
    # A label may be used again at another temperature, but a thermometer's read-back splits no curve.
    temp = table["temp"].to_numpy()
    part = np.round((temp - temp[np.unique(setup, return_index=True)[1]][setup]) / 10)
    if unlabelled.any():
        tests = group_codes(table, ("test",))
        part = np.where(unlabelled, split_sweeps(setup * (tests.max() + 1) + tests, table), part)
    codes = group_codes(pd.DataFrame({"setup": setup, "part": part}), ("setup", "part"))
    return _distinct(given[np.unique(codes, return_index=True)[1]].tolist())[codes]


def _distinct(labels: list[str]) -> NDArray[np.object_]:
    """The labels, with a free number for each empty one and a suffix on each repeat."""
    taken, suffixes = set(labels), {"": itertools.count(1)}
    distinct = []
    for label in labels:
        if label in suffixes:
            tries = (f"{label}~{n}" if label else str(n) for n in suffixes[label])
            label = next(name for name in tries if name not in taken)
            taken.add(label)
        else:
            suffixes[label] = itertools.count(2)
        distinct.append(label)
    return np.array(distinct, dtype=object)
