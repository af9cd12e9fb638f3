"""How the figures of a test change with stress time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.base.numbers import significant
from models.base.protocol import Array
from station.charts import spots
from station.charts.chart import Axis, Chart, Series
from station.charts.families import Family
from station.charts.traces import AGE, SPOT, Trace, bias_text
from station.text import quantity

TIME = Axis("Stress time", "s", log=True)
_THRESHOLD_SHARE = 0.01  # of the first curve's largest current


@dataclass(frozen=True)
class Drift:
    """One figure at each stress time (s), with its true sign. The first is the reference."""

    name: str
    unit: str
    conditions: str
    times: Array
    values: Array
    suspect: NDArray[np.bool_]

    @property
    def change_unit(self) -> str:
        return "mV" if self.unit == "V" else "%"

    @property
    def changes(self) -> Array:
        first = self.values[0]
        return np.asarray(
            1e3 * (self.values - first) if self.unit == "V" else 100 * (self.values / first - 1)
        )


def drifts(family: Family) -> list[Drift]:
    """None unless the family steps the stress time. The reference is its first reading that is sound."""
    if family.stepped != AGE:
        return []
    start = next((k for k, curve in enumerate(family.curves) if not curve.suspect.all()), len(family.curves))
    if len(curves := family.curves[start:]) < 2:
        return []
    found, places = ([spots.figures(c) for c in curves], {}) if family.swept == SPOT else _of_sweeps(curves)
    times = np.array([curve.held[AGE] for curve in curves])
    suspect = np.array([curve.suspect.all() for curve in curves])
    return [
        Drift(
            name,
            unit,
            ", ".join(filter(None, (places.get(name), family.conditions))),
            times,
            np.array([figures.get(name, (np.nan, unit))[0] for figures in found]),
            suspect,
        )
        for name, (first, unit) in found[0].items()
        if np.isfinite(first) and (first or unit == "V") and (name != "Ib" or len(found[0]) == 1)
    ]


def chart(drift: Drift, polarity: int) -> Chart:
    """A p-type device's voltages are mirrored. A change in % is that of the magnitude."""
    sign = polarity if drift.unit == "V" else 1
    later = drift.times > drift.times[0]
    series = Series("", drift.times[later], sign * drift.changes[later], suspect=drift.suspect[later])
    name = f"|{drift.name}|" if drift.unit != "V" and drift.values[0] < 0 else drift.name
    y = Axis(f"{'−' * (sign < 0)}Δ{name}", drift.change_unit, from_zero=True)
    when = f"after {bias_text(AGE, drift.times[0])}" if drift.times[0] else "fresh"
    note = f"{when} {quantity(drift.values[0], drift.unit, 4)}, {drift.conditions}".rstrip(", ")
    return Chart(f"Drift of {drift.name}", TIME, y, [series], note, joined=True)


def _of_sweeps(curves: list[Trace]) -> tuple[list[spots.Figures], dict[str, str]]:
    """Each curve's figures, and where each is taken. That is at one place on all curves, or not at all."""
    first = curves[0]
    found: list[spots.Figures] = [{} for _ in curves]
    places = {}
    if first.swept == "Vgs" and "id" in first.answers and not first.forced:
        amps = first.answers["id"][~first.suspect]
        level = significant(_THRESHOLD_SHARE * float(amps[np.nan_to_num(np.abs(amps)).argmax()]), 1)
        places["Vth"] = f"Id {quantity(level, 'A')}"
        for figures, curve in zip(found, curves, strict=True):
            figures["Vth"] = _threshold(curve, level), "V"
    column = next(
        (name for name in ("vgs", "vds", "id", "c", "g", "ig", "is", "ib") if name in first.answers), ""
    )
    if column:
        at = _last_point(first, column)
        swept = "Id" if first.sweeps_current else first.swept
        text = quantity(at, {"Qg": "C", "t": "s"}[swept]) if swept in ("Qg", "t") else bias_text(swept, at)
        for figures, curve in zip(found, curves, strict=True):
            named = spots.named(curve, {column: _value_at(curve, column, at)})
            figures |= named
            places |= dict.fromkeys(named, f"{swept} {text}")
    return found, places


def _sound(curve: Trace, column: str) -> tuple[Array, Array]:
    """What was swept and what was measured, without the suspect points."""
    x = curve.answers["id"] if curve.sweeps_current else curve.x
    y = curve.answers.get(column, np.full(len(x), np.nan))
    good = ~curve.suspect & np.isfinite(x + y)
    return x[good], y[good]


def _last_point(curve: Trace, column: str) -> float:
    """A sweep that ends near zero, as one that goes up and down does, gives its peak."""
    x, y = _sound(curve, column)
    if not len(x):
        return np.nan
    return float(x[-1] if abs(y[-1]) >= 0.1 * np.abs(y).max() else x[np.abs(y).argmax()])


def _value_at(curve: Trace, column: str, at: float) -> float:
    x, y = _sound(curve, column)
    if not len(x) or not x.min() - 1e-3 * abs(at) <= at <= x.max() + 1e-3 * abs(at):
        return np.nan
    order = np.argsort(x, kind="stable")
    return float(np.interp(at, x[order], y[order]))


def _threshold(curve: Trace, level: float) -> float:
    """The Vgs at which Id last rises through `level`, taking it to be exponential between two points."""
    vgs, amps = _sound(curve, "id")
    order = np.argsort(np.sign(level) * vgs, kind="stable")
    vgs, shares = vgs[order], amps[order] / (level or np.nan)
    rising = np.flatnonzero((shares[:-1] < 1) & (shares[1:] >= 1))
    if not len(rising):
        return np.nan
    pair = slice(rising[-1], rising[-1] + 2)
    if shares[pair][0] <= 0:
        return float(np.interp(1.0, shares[pair], vgs[pair]))
    return float(np.interp(0.0, np.log(shares[pair]), vgs[pair]))
