"""Sorting a table's curves into families: the curves that belong on one chart."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pandas import DataFrame, factorize

from models.base.numbers import significant
from station.charts.traces import (
    AGE,
    MOST_SPOTS,
    NUMBERS,
    SPOT,
    TEXTS,
    Columns,
    Rows,
    Trace,
    conditions_text,
    looks_forced,
    repeat_a_current,
    trace,
)

_CAPACITANCES = {"g/bds": "Cgg", "g/ds": "Cgc", "d/bgs": "Cdd"}


@dataclass(frozen=True)
class Family:
    """Curves of one device, temperature and test that sweep one quantity and step another.

    The spot tests of a fresh device are one family, whatever their tests.
    """

    device: str
    temp: float
    test: str
    swept: str  # as in a `Trace`
    stepped: str  # the bias that tells the curves apart, "port", `AGE`, or empty
    curves: list[Trace]
    stress: str = ""  # the one that its curves are of, or show the effect of; no card describes those

    @cached_property
    def rows(self) -> Rows:
        return np.concatenate([curve.rows for curve in self.curves])

    @property
    def name(self) -> str:
        return self.test if self.stress in ("", self.test) else f"{self.stress}: {self.test}"

    @property
    def is_fresh_sweep(self) -> bool:
        return self.swept != SPOT and not self.stress

    @property
    def held(self) -> dict[str, float]:
        """The biases that all its curves share."""
        if self.swept == SPOT and self.stepped != AGE:
            return {}
        return {name: value for name, value in self.curves[0].held.items() if name != self.stepped}

    @property
    def port(self) -> str:
        return self.curves[0].port

    @property
    def tied(self) -> bool:
        return self.curves[0].tied

    @property
    def conditions(self) -> str:
        return conditions_text(self.held, self.tied and bool(self.held))


def capacitance_name(port: str) -> str:
    """The usual name of what is measured between the terminals "high/low": d/g is Cgd, and g/d is Cdg."""
    high, low = port.split("/")
    return _CAPACITANCES.get(port, f"C{low}{high}" if len(high + low) == 2 else f"C({high}, {low})")


def families(table: DataFrame | Columns, forced: Collection[str] = ()) -> list[Family]:
    """The families of a complete table, or of its `NUMBERS` and `TEXTS`, in the order of their first rows.

    `forced` are tests whose drain current is known to have been set.
    """
    length = len(table["curve"])
    columns = {
        name: np.asarray(table[name], dtype=kind) if name in table else np.full(length, blank, dtype=kind)
        for names, kind, blank in ((NUMBERS, float, np.nan), (TEXTS, object, ""))
        for name in names
    }
    groups: dict[tuple[Any, ...], list[Trace]] = defaultdict(list)
    for device, temp, stress, curve in _placed(list(_traces(columns, forced)), columns):
        if curve.swept == SPOT and not stress:
            groups[device, temp, "C spots" if curve.port else "spots", SPOT, ""].append(curve)
        else:
            shape = bool(curve.port), curve.forced, curve.tied, tuple(curve.held)
            groups[device, temp, curve.test, curve.swept, stress, *shape].append(curve)
    return [
        Family(device, temp, test, swept, stepped, members, stress)
        for (device, temp, test, swept, stress, *_), curves in groups.items()
        for stepped, members in _parts(curves)
    ]


def _traces(table: Columns, forced: Collection[str]) -> Iterator[Trace]:
    curves, tests = _curves(table), defaultdict(list)
    for rows in curves:
        tests[table["device"][rows[0]], table["test"][rows[0]]].append(rows)
    known = {test: repeat_a_current(members, table) for test, members in tests.items()}
    for rows in curves:
        test = table["device"][rows[0]], table["test"][rows[0]]
        whole = trace(rows, table, test[1] in forced or known[test] or looks_forced(rows, table))
        if len(rows) > MOST_SPOTS or whole.swept in (SPOT, "t", "Qg"):
            yield whole
        else:
            yield from (trace(row, table, whole.forced) for row in rows[:, None])


def _curves(table: Columns) -> list[Rows]:
    """The periods of a stress are one curve, and no other curve spans two stress times."""
    codes = factorize(table["curve"])[0]
    if np.isfinite(table["stress_time"]).any():
        is_period = (table["stress"] != "") & (table["stress"] == table["test"])
        parts = (
            np.where(is_period, -1, codes),
            np.where(is_period, table["temp"].round(-1), table["stress_time"]),
            table["device"],
            table["stress"],
        )
        codes = np.zeros_like(codes)
        for part in parts:
            levels, distinct = factorize(part, use_na_sentinel=False)
            codes = factorize(codes * len(distinct) + levels)[0]
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else []


def _placed(curves: list[Trace], table: Columns) -> Iterator[tuple[str, float, str, Trace]]:
    """Each curve with its device, temperature and stress.

    The reading before a stress belongs with those after it. It also stands for the fresh device, unless the
    test was taken by itself too.
    """
    firsts = [curve.rows[0] for curve in curves]
    tests = [(str(table["device"][k]), round(float(table["temp"][k]), 1), table["test"][k]) for k in firsts]
    ages = table["stress_time"][firsts].tolist()
    aged = {test for test, age in zip(tests, ages, strict=True) if age > 0}
    alone = {test for test, age in zip(tests, ages, strict=True) if np.isnan(age)}
    for curve, first, test, age in zip(curves, firsts, tests, ages, strict=True):
        device, temp, _ = test
        stress = str(table["stress"][first]) or "stress"
        if table["stress"][first] == curve.test != "":
            yield device, temp, stress, curve
            continue
        if not age > 0 and not (age == 0 and test in aged & alone):
            yield device, temp, "", curve
        if age >= 0 and test in aged:
            yield device, temp, stress, replace(curve, held=curve.held | {AGE: age})


def _parts(curves: list[Trace]) -> Iterable[tuple[str, list[Trace]]]:
    """Readings at several stress times step that time, with one family for each bias."""
    if len({curve.held.get(AGE) for curve in curves}) == 1:
        return [("", curves)] if curves[0].swept == SPOT else _split(curves)
    parts: dict[tuple[Any, ...], list[Trace]] = defaultdict(list)
    for curve in sorted(curves, key=lambda curve: curve.held[AGE]):
        bias = (significant(value, 3) for name, value in curve.held.items() if name != AGE)
        parts[curve.port, *bias].append(curve)
    return [(AGE, part) for part in parts.values()]


def _split(curves: list[Trace]) -> Iterable[tuple[str, list[Trace]]]:
    """Step the setting that takes the most values, with one family for each value of the others."""
    settings: list[dict[str, Any]] = [{**curve.held, "port": curve.port} for curve in curves]
    counts = {name: len({setting[name] for setting in settings}) for name in settings[0]}
    stepped = max(counts, key=counts.__getitem__)
    if counts[stepped] == 1:
        yield "", curves
        return
    parts: dict[tuple[Any, ...], list[Trace]] = defaultdict(list)
    for curve, setting in zip(curves, settings, strict=True):
        parts[tuple(value for name, value in setting.items() if name != stepped)].append(curve)
    for part in parts.values():
        one_sign = len({np.sign(curve.held.get(stepped, 0.0)) for curve in part} - {0.0}) <= 1
        order = abs if one_sign else float
        yield stepped, sorted(part, key=lambda curve: order(curve.held.get(stepped, 0.0)))
