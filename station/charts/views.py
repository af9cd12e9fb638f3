"""The ways to draw a family of curves, as the papers do: Id, its logarithm, gm, gds, Ib, C, G and more."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from models.base.protocol import Array
from station.charts import drift, spots
from station.charts.chart import Axis, Chart, Series
from station.charts.families import Family, capacitance_name
from station.charts.traces import AGE, SPOT, Trace, bias_text
from station.wording import error_text

Answers = Mapping[str, Array]
Pairs = list[tuple[Trace, Array | None]]  # each curve, with the model's answer along it


@dataclass(frozen=True)
class View:
    """`column` is what a model is asked for."""

    name: str
    column: str
    unit: str
    log: bool = False
    slope: bool = False
    drifts: bool = False  # it is the change of the figure `name` with stress time


ID = View("Id", "id", "A")
LOG_ID = replace(ID, log=True)
GM = View("gm", "id", "S", slope=True)
GDS = View("gds", "id", "S", log=True, slope=True)
IB = View("Ib", "ib", "A", log=True)
CAPACITANCE = View("C", "c", "F")
CONDUCTANCE = View("G", "g", "S")
IG = View("Ig", "ig", "A", log=True)
VOLTAGE = View("Vds", "id", "V")  # under a forced current
GATE_RISE, DRAIN_FALL = View("Vgs", "qg", "V"), View("Vds", "qg", "V")
READINGS, C_READINGS = View("Readings", "id", ""), View("Readings", "c", "")
_DECADES = 30  # a forced current that spans more than this factor gets a log axis
_OFF = 1e-3  # a curve this far below the largest is off, and its gds is noise
_LOSSLESS = 1e-2  # below this G / ωC, a C-V meter's G is noise
_OTHER_CURRENTS = (IB, View("Is", "is", "A", log=True), IG)


def views(family: Family) -> list[View]:
    """The views that show something of this family, the plainest first."""
    drifts = [View(one.name, "", one.unit, drifts=True) for one in drift.drifts(family)]
    if family.swept == SPOT:
        return [*drifts, C_READINGS if family.port else READINGS]
    first, *others = _of_curves(family)
    return [first, *drifts, *others]


def _of_curves(family: Family) -> list[View]:
    measured = {name for curve in family.curves for name in curve.answers}
    if family.swept == "Qg":
        return [GATE_RISE, DRAIN_FALL]
    if family.port:
        if "g" in measured and "c" not in measured:
            return [CONDUCTANCE]
        return [CAPACITANCE, CONDUCTANCE] if _has_loss(family) else [CAPACITANCE]
    if family.swept == "t":
        drain = [VOLTAGE if family.curves[0].forced else ID] * ("id" in measured)
        others = (view for view in _OTHER_CURRENTS if view.column in measured)
        return [*drain, *others] or [ID]
    if "id" not in measured:
        return [view for view in _OTHER_CURRENTS if view.column in measured] or [ID]
    sloped = max(len(curve.x) for curve in family.curves) >= 5
    is_output = family.swept == "Vds" and (family.stepped == "Vgs" or family.held.get("Vgs"))
    if family.tied:
        found = [LOG_ID, ID] if family.curves[0].forced and _spans_decades(family) else [ID, LOG_ID]
    elif family.curves[0].forced and _spans_decades(family):
        found = [VOLTAGE, ID, LOG_ID] if is_output else [VOLTAGE, LOG_ID]
    elif family.curves[0].forced:
        found = [VOLTAGE, ID]
    elif family.swept == "Vgs":
        found = [ID, LOG_ID, GM] if sloped else [ID, LOG_ID]
    elif is_output:
        found = [ID, GDS] if sloped else [ID]
    else:
        found = [LOG_ID]  # leakage, breakdown or a junction
    return [*found, IB] if _has_bulk_current(family) else found


def chart(family: Family, view: View, polarity: int, model: Answers | None = None) -> Chart:
    """One view of a family. `model` holds the modelled answers on `family.rows`.

    A p-type device is mirrored into the first quadrant, and its axes say so.
    """
    if view.drifts:
        return drift.chart(next(one for one in drift.drifts(family) if one.name == view.name), polarity)
    answers = None if model is None or family.stress else model.get(view.column)
    ends = np.cumsum([len(curve.x) for curve in family.curves])
    modelled = [None] * len(ends) if answers is None else np.split(answers, ends[:-1])
    pairs = list(zip(family.curves, modelled, strict=True))
    if family.swept == SPOT:
        return _listed(family, pairs)
    drawn = (_voltages if view.unit == "V" else _answers)(family, view, polarity, pairs)
    if family.swept == "t":
        drawn = replace(drawn, y=replace(drawn.y, from_zero=False))
        if family.stress == family.test:
            drawn = replace(drawn, title=f"{view.name} during {family.test}", x=drift.TIME)
    return replace(
        drawn,
        note=", ".join(filter(None, (family.conditions, drawn.note))),
        legend="" if family.stepped == "port" else family.stepped,
        palette=[_label(family, curve, view) for curve in family.curves],
        joined=bool(family.stress),
    )


def _listed(family: Family, pairs: Pairs) -> Chart:
    """Readings that share their conditions go by their stress times, and others by their tests."""
    by_age = family.stepped == AGE
    readings = [
        replace(one, test=bias_text(AGE, curve.held[AGE]), conditions="") if by_age else one
        for curve, answer in pairs
        for one in spots.readings(curve, answer)
    ]
    title = family.name if family.stress else "Spot tests"
    return Chart(title, Axis(""), Axis(""), [], family.conditions, readings=readings)


def _answers(family: Family, view: View, polarity: int, pairs: Pairs) -> Chart:
    """A current or an admittance, or its slope, against what was swept."""
    x, flip = _swept_axis(family, polarity)
    series = []
    peaks = [np.nanmax(np.abs(curve.answers.get("id", 0.0))) for curve in family.curves]
    for (curve, answer), peak in zip(pairs, peaks, strict=True):
        if view.column in curve.answers and (view != GDS or peak >= _OFF * max(peaks)):
            measured = _shown(view, curve.x, curve.answers[view.column], polarity)
            modelled = None if answer is None else _shown(view, curve.x, answer, polarity)
            rows = curve.rows if view in (ID, LOG_ID, CAPACITANCE) and "Id" not in curve.held else None
            label = _label(family, curve, view)
            series.append(Series(label, flip * curve.x, measured, modelled, curve.suspect, rows=rows))
    name = _name(family, view)
    label = f"|{name}|" if view.log else _signed(name, polarity if view.unit == "A" else 1)
    y = Axis(label, view.unit, view.log, from_zero=not family.port)
    return Chart(f"{'log ' if view == LOG_ID else ''}{name}–{family.swept}", x, y, series)


def _voltages(family: Family, view: View, polarity: int, pairs: Pairs) -> Chart:
    """A measured voltage against the current or charge that caused it.

    A model answers with that current or charge at the measured voltages, so its line departs sideways.
    """
    x, flip = _swept_axis(family, polarity)
    swept, sign, note = family.swept, polarity, ""
    if by_current := family.curves[0].sweeps_current:  # the third quadrant is mirrored too
        swept, sign = "Id", -1 if np.nansum([np.nansum(c.answers["id"]) for c in family.curves]) < 0 else 1
        x, flip = Axis(_signed("Id", sign), "A", log=_spans_decades(family)), sign
    series = []
    for curve, answer in pairs:
        volts, across = (
            sign * curve.answers[view.name.lower()],
            curve.answers["id"] if by_current else curve.x,
        )
        one = Series(_label(family, curve, view), flip * across, volts, suspect=curve.suspect)
        if answer is not None and (by_current or swept == "Qg"):
            one = replace(one, modelled=volts, modelled_x=flip * answer)
        series.append(one)
    if swept == "Qg" and np.isfinite(error := _charge_error(series)):
        note = f"error {error_text('qg', error)}"
    y = Axis(_signed(view.name, sign), "V", from_zero=swept == "Qg")
    return Chart(f"{view.name}–{swept}", x, y, series, note)


def _swept_axis(family: Family, polarity: int) -> tuple[Axis, int]:
    """With the sign by which its values are mirrored."""
    if family.swept == "t":
        return Axis("t", "s"), 1
    if family.swept == "f":
        swept = np.concatenate([curve.x for curve in family.curves])
        return Axis("f", "Hz", log=bool(swept.max() > 30 * swept.min() > 0)), 1
    if family.swept == "Qg":  # a file may give the charge of a p-type device as a magnitude
        sign = -1 if np.nansum(family.curves[0].x) < 0 else 1
        return Axis(_signed("Qg", sign), "C"), sign
    names = ("Vgs", "Vds") if family.tied else (family.swept,)
    return Axis(" = ".join(_signed(name, polarity) for name in names), "V"), polarity


def _signed(name: str, sign: int) -> str:
    return f"−{name}" if sign < 0 else name


def _charge_error(series: list[Series]) -> float:
    """The rms error of the modelled charge, in % of each curve's largest; NaN with no model."""
    shares = [(one.modelled_x - one.x) / _most(one.x) for one in series if one.modelled_x is not None]
    known = [share for curve in shares for share in curve if np.isfinite(share)]
    return float(100 * np.sqrt(np.mean(np.square(known)))) if known else np.nan


def _most(values: Array) -> float:
    return float(np.nanmax(np.abs(values))) or np.nan


def _spans_decades(family: Family) -> bool:
    """Whether Id keeps its sign, and needs a log axis."""
    amps = np.concatenate([curve.answers["id"] for curve in family.curves])
    return bool(amps.min() * amps.max() > 0 and np.abs(amps).max() > _DECADES * np.abs(amps).min())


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
