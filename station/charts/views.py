"""The ways to draw a family of curves, as the papers do: Id, its logarithm, gm, gds, Ib, C and G."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from models.base.protocol import Array
from station.charts.chart import Axis, Chart, Series
from station.charts.families import Family, Trace, bias_text, capacitance_name

Answers = Mapping[str, Array]


@dataclass(frozen=True)
class View:
    name: str
    column: str
    unit: str
    log: bool = False
    slope: bool = False


ID = View("Id", "id", "A")
LOG_ID = replace(ID, log=True)
GM = View("gm", "id", "S", slope=True)
GDS = View("gds", "id", "S", log=True, slope=True)
IB = View("Ib", "ib", "A", log=True)
CAPACITANCE = View("C", "c", "F")
CONDUCTANCE = View("G", "g", "S")
_OFF = 1e-3  # a curve this far below the largest is off, and its gds is noise
_LOSSLESS = 1e-2  # below this G / ωC, a C-V meter's G is noise
_OTHER_CURRENTS = (IB, View("Is", "is", "A", log=True), View("Ig", "ig", "A", log=True))


def views(family: Family) -> list[View]:
    """The views that show something of this family, the plainest first."""
    measured = {name for curve in family.curves for name in curve.answers}
    if family.port:
        if "g" in measured and "c" not in measured:
            return [CONDUCTANCE]
        return [CAPACITANCE, CONDUCTANCE] if _has_loss(family) else [CAPACITANCE]
    if "id" not in measured:
        return [view for view in _OTHER_CURRENTS if view.column in measured] or [ID]
    sloped = max(len(curve.x) for curve in family.curves) >= 5
    if family.swept == "Vgs":
        found = [ID, LOG_ID, GM] if sloped else [ID, LOG_ID]
    elif family.swept == "Vds" and (family.stepped == "Vgs" or family.held.get("Vgs")):
        found = [ID, GDS] if sloped else [ID]
    else:
        found = [LOG_ID]  # leakage, breakdown or a junction
    return [*found, IB] if _has_bulk_current(family) else found


def chart(family: Family, view: View, polarity: int, model: Answers | None = None) -> Chart:
    """One view of a family. `model` holds the modelled answers on `family.rows`.

    A p-type device is mirrored into the first quadrant, and its axes say so.
    """
    by_voltage = family.swept != "f"
    flip = polarity if by_voltage else 1
    series, start = [], 0
    peaks = [np.nanmax(np.abs(curve.answers.get("id", 0.0))) for curve in family.curves]
    for curve, peak in zip(family.curves, peaks, strict=True):
        part = slice(start, start := start + len(curve.x))
        if view.column in curve.answers and (view != GDS or peak >= _OFF * max(peaks)):
            measured = _shown(view, curve.x, curve.answers[view.column], polarity)
            modelled = None
            if model is not None and view.column in model:
                modelled = _shown(view, curve.x, model[view.column][part], polarity)
            rows = curve.rows if view in (ID, LOG_ID, CAPACITANCE) else None
            label = _label(family, curve, view)
            series.append(Series(label, flip * curve.x, measured, modelled, curve.suspect, rows=rows))
    name = _name(family, view)
    current = view.unit == "A"
    label = f"|{name}|" if view.log else f"−{name}" if current and polarity < 0 else name
    swept = np.concatenate([curve.x for curve in family.curves])
    x = (
        Axis(f"−{family.swept}" if flip < 0 else family.swept, "V")
        if by_voltage
        else Axis("f", "Hz", log=bool(swept.max() > 30 * swept.min() > 0))
    )
    y = Axis(label, view.unit, view.log, from_zero=not family.port)
    legend = "" if family.stepped == "port" else family.stepped
    title = f"{'log ' if view == LOG_ID else ''}{name}–{family.swept}"
    return Chart(
        title,
        x,
        y,
        series,
        family.conditions,
        legend,
        [_label(family, curve, view) for curve in family.curves],
    )


def _name(family: Family, view: View) -> str:
    return _of_port(family.port, view) if family.port and family.stepped != "port" else view.name


def _label(family: Family, curve: Trace, view: View) -> str:
    if not family.stepped:
        return ""
    if family.stepped == "port":
        return _of_port(curve.port, view)
    return bias_text(family.stepped, curve.held[family.stepped])


def _of_port(port: str, view: View) -> str:
    if view.column == "c":
        return capacitance_name(port)
    return "Re(y22)" if port == "d/bgs" else "G" + capacitance_name(port)[1:]


def _shown(view: View, x: Array, y: Array, polarity: int) -> Array:
    if view.slope:
        y = _slope(x, y)
    elif view.unit == "A":
        y = polarity * y
    return np.abs(y) if view.log else y


def _slope(x: Array, y: Array) -> Array:
    """Central differences, wider on a dense curve so that noise does not hide the shape."""
    reach, index = max(1, len(x) // 50), np.arange(len(x))
    before, after = np.maximum(index - reach, 0), np.minimum(index + reach, len(x) - 1)
    step = x[after] - x[before]
    return (y[after] - y[before]) / np.where(step == 0, np.nan, step)


def _has_bulk_current(family: Family) -> bool:
    """Whether Ib rises well above its noise anywhere."""
    currents = [curve.answers["ib"] for curve in family.curves if "ib" in curve.answers]
    ib = np.concatenate(currents) if currents else np.empty(0)
    ib = ib[np.isfinite(ib)]
    return len(ib) > 4 and bool(np.ptp(ib) > 60 * np.quantile(np.abs(np.diff(ib)), 0.25))


def _has_loss(family: Family) -> bool:
    """Whether G matters beside ωC on any curve."""
    for curve in family.curves:
        if "g" in curve.answers:
            susceptance = 2 * np.pi * curve.held.get("f", curve.x) * curve.answers.get("c", 0.0)
            if np.nanmax(np.abs(curve.answers["g"])) > _LOSSLESS * np.nanmax(np.abs(susceptance)):
                return True
    return False
