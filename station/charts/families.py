"""Sorting a table's curves into families: the curves that belong on one chart."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame, factorize

from models.base.numbers import significant
from models.base.protocol import ANSWERS, Array
from station.text import quantity

Rows = NDArray[np.intp]

NUMBERS = ("vg", "vd", "vs", "vb", "freq", "temp", "pulse_width", *ANSWERS)
TEXTS = ("device", "curve", "test", "high", "low", "status")
_UNITS = {"f": "Hz", "pulse": "s"}
_CAPACITANCES = {"g/bds": "Cgg", "g/ds": "Cgc", "d/bgs": "Cdd"}


@dataclass(frozen=True)
class Trace:
    rows: Rows  # in the table
    x: Array
    held: dict[str, float]  # the biases that stay put, such as Vds
    port: str  # "high/low" of a small-signal curve, else empty
    answers: dict[str, Array]  # the columns that were measured
    suspect: NDArray[np.bool_]


@dataclass(frozen=True)
class Family:
    """Curves of one device, temperature and test that sweep one quantity and step another."""

    device: str
    temp: float
    test: str
    swept: str  # "Vgs", "Vds", "Vbs", "Vsb" or "f"
    stepped: str  # the bias that tells the curves apart, "port", or empty
    curves: list[Trace]

    @cached_property
    def rows(self) -> Rows:
        return np.concatenate([curve.rows for curve in self.curves])

    @property
    def held(self) -> dict[str, float]:
        """The biases that all its curves share."""
        return {name: value for name, value in self.curves[0].held.items() if name != self.stepped}

    @property
    def port(self) -> str:
        return self.curves[0].port

    @property
    def conditions(self) -> str:
        """Such as "Vds 100 mV, Vbs -1 V". A terminal at 0 V is named only if it is the gate or the drain."""
        shown = (name for name, value in self.held.items() if value or name in ("Vgs", "Vds"))
        return ", ".join(f"{name} {bias_text(name, self.held[name])}" for name in shown)


def bias_text(name: str, value: float) -> str:
    return quantity(value, _UNITS[name]) if name in _UNITS else f"{value + 0.0:.4g} V"


def capacitance_name(port: str) -> str:
    """The usual name of what is measured between the terminals "high/low": d/g is Cgd, and g/d is Cdg."""
    high, low = port.split("/")
    return _CAPACITANCES.get(port, f"C{low}{high}" if len(high + low) == 2 else f"C({high}, {low})")


def families(table: DataFrame | Mapping[str, NDArray[Any]]) -> list[Family]:
    """The families of a complete table, or of its `NUMBERS` and `TEXTS`, in the order of their first rows."""
    numbers = {name: np.asarray(table[name], dtype=float) for name in NUMBERS}
    texts = {name: np.asarray(table[name], dtype=object) for name in TEXTS}
    codes = factorize(texts["curve"])[0]
    order = np.argsort(codes, kind="stable")
    groups: dict[tuple[Any, ...], list[Trace]] = defaultdict(list)
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
        swept, curve = _curve(rows, numbers, texts)
        first = rows[0]
        name = str(texts["device"][first]), round(float(numbers["temp"][first]), 1), str(texts["test"][first])
        groups[*name, swept, bool(curve.port), tuple(curve.held)].append(curve)
    return [
        Family(device, temp, test, swept, stepped, members)
        for (device, temp, test, swept, _, _), curves in groups.items()
        for stepped, members in _split(curves)
    ]


def _curve(rows: Rows, numbers: Mapping[str, Array], texts: Mapping[str, Any]) -> tuple[str, Trace]:
    vg, vd, vs, vb, freq = (numbers[name][rows] for name in ("vg", "vd", "vs", "vb", "freq"))
    high, low = ("".join(sorted(texts[side][rows[0]])) for side in ("high", "low"))
    if np.ptp(vs) > 0.02 and np.ptp(vs - vb) > 0.02:  # a source junction: the bulk is the reference
        biases = {"Vsb": vs - vb, "Vgb": vg - vb, "Vdb": vd - vb}
    else:
        biases = {"Vgs": vg - vs, "Vds": vd - vs, "Vbs": vb - vs}
    spans = {name: float(np.ptp(values)) for name, values in biases.items()}
    swept = max(spans, key=lambda name: round(spans[name], 3))
    still = max(0.02 * spans[swept], 0.002)  # read-back voltages jitter
    held = {name: round(float(biases[name].mean()), 3) for name in biases if spans[name] <= still}
    x = biases[swept]
    if high and freq.max() > 1.001 * freq.min():
        swept, x = "f", freq
    elif high:
        held["f"] = significant(freq[0], 4)
    held.pop(swept, None)
    if not np.isnan(width := numbers["pulse_width"][rows[0]]):
        held["pulse"] = float(width)
    answers = {name: numbers[name][rows] for name in ANSWERS}
    measured = {name: values for name, values in answers.items() if not np.isnan(values).all()}
    return swept, Trace(rows, x, held, f"{high}/{low}" if high else "", measured, texts["status"][rows] != "")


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
