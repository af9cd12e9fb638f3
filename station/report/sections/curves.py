"""Measured against modelled on the devices that matter most, as the papers draw it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extraction.data.kinds import CAPACITANCES, JUNCTION_CURRENTS, TRANSFER, Kind
from station.charts.chart import Axis, Chart, Series
from station.charts.families import Family
from station.charts.views import DRAIN_FALL, GATE_RISE, GDS, GM, IB, ID, IG, LOG_ID, View, views
from station.report.bands import with_bands
from station.report.html import Section, grid, note, tag
from station.report.subject import Subject
from station.report.svg import figure
from station.text import quantity

_KEY = (
    "Rings are measured, lines are the model, and crosses are points that were not fitted. The band around "
    "Id and C is where 95 % of new readings should fall; a close fit hides it under the line. Dots go on "
    "past the end of a curve, and the ground is grey past the end of all."
)
_VOLTAGE = Axis("Voltage", "V", from_zero=True)


@dataclass(frozen=True)
class _Shown:
    chart: Chart
    note: str = ""
    device: str = ""


def section(subject: Subject) -> Section:
    groups = {
        "Transfer curves": [*_all_views(subject, TRANSFER, (ID, LOG_ID, GM)), *_tied(subject)],
        "Output curves": [*_all_views(subject, (Kind.IDVD,), (ID, GDS)), *_pulsed(subject)],
        "Third quadrant": _all_views(subject, (Kind.REVERSE,), (ID,)),
        "Long channel": _long_channel(subject),
        "Temperature": _temperatures(subject),
        "Avalanche, breakdown and junctions": [
            *_all_views(subject, (Kind.IDVG_SAT, Kind.IDVD), (IB,)),
            *_all_views(subject, JUNCTION_CURRENTS),
            *_forced(subject),
        ],
        "Gate leakage": _gate_leakage(subject),
        "Small signal and gate charge": [
            *_all_views(subject, (*CAPACITANCES, Kind.Y22)),
            *_measured_gate_charge(subject),
            *_gate_charge(subject),
        ],
    }
    charts = iter(with_bands(subject, [one.chart for shown in groups.values() for one in shown]))
    parts = [note(_KEY)]
    for title, shown in groups.items():
        if figures := [figure(next(charts), one.note, one.device) for one in shown]:
            parts += [tag("h3", title), grid(figures)]
    return Section("Measured against modelled", parts)


def typical(subject: Subject, kind: Kind, role: str = "WS", view: View | None = None) -> Family | None:
    """The family of this kind to show: on the device of that role, at room temperature and no body bias."""
    of_kind = (f for f in subject.families if subject.kind(f) is kind and not f.tied)
    return _best(subject, (f for f in of_kind if (view in views(f) if view else views(f) != [IG])), role)


def _best(subject: Subject, families: Iterable[Family], role: str = "WS") -> Family | None:
    named = subject.fit.roles.get(role, ())
    longest = -1 if role == "WL" else 1

    def rank(family: Family) -> tuple[float, ...]:
        sizes = subject.sizes[family.device]
        return (
            family.device not in named,
            abs(family.temp - subject.fit.figures.get("temp_ref", 25.0)),
            -sizes.get("w", 0.0),
            longest * sizes.get("l", 0.0),
            abs(family.held.get("Vbs", 0.0)),
            _suspect_share(family),
            -len(family.rows),
        )

    return min((f for f in families if _suspect_share(f) < 1), key=rank, default=None)


def _suspect_share(family: Family) -> float:
    return float(np.mean([curve.suspect.mean() for curve in family.curves]))


def _figure(subject: Subject, family: Family, view: View) -> _Shown:
    return _Shown(subject.chart(family, view), f"{family.temp:g} °C", subject.device_text(family.device))


def _all_views(subject: Subject, kinds: Sequence[Kind], only: Sequence[View] = ()) -> list[_Shown]:
    # One family may hold several kinds, such as Cgg and Cgc; it is listed under its first.
    chosen = (family for kind in kinds if (family := typical(subject, kind, view=only[0] if only else None)))
    return [
        _figure(subject, family, view)
        for family in chosen
        for view in views(family)
        if view in only or not only
    ]


def _tied(subject: Subject) -> list[_Shown]:
    family = _best(subject, (f for f in subject.families if f.tied and ID in views(f)))
    return [_figure(subject, family, view) for view in (ID, LOG_ID)] if family else []


def _forced(subject: Subject) -> Iterator[_Shown]:
    """A sweep of current into breakdown has few points, and would lose its place to the leakage."""
    of_kind = (f for f in subject.families if subject.kind(f) is Kind.BREAKDOWN)
    family = _best(subject, (f for f in of_kind if f.curves[0].forced))
    if family and family is not typical(subject, Kind.BREAKDOWN):
        yield _figure(subject, family, views(family)[0])


def _gate_leakage(subject: Subject) -> list[_Shown]:
    family = _best(subject, (f for f in subject.families if f.swept == "Vgs" and IG in views(f)))
    return [_figure(subject, family, IG)] if family else []


def _long_channel(subject: Subject) -> list[_Shown]:
    figures = []
    for kind, shown in ((Kind.IDVG_LIN, (ID, LOG_ID)), (Kind.IDVD, (ID,))):
        long, short = typical(subject, kind, "WL"), typical(subject, kind)
        if long and short and subject.sizes[long.device].get("l") != subject.sizes[short.device].get("l"):
            figures += [_figure(subject, long, view) for view in shown]
    return figures


def _temperatures(subject: Subject) -> list[_Shown]:
    """One curve of a family, at every temperature."""
    figures = []
    for kind, view, which in ((Kind.IDVG_LIN, ID, 0), (Kind.IDVG_LIN, LOG_ID, 0), (Kind.IDVD, ID, -1)):
        if not (family := typical(subject, kind)):
            continue
        bias = family.curves[which].held
        series = [
            replace(subject.chart(replace(other, curves=[curve]), view).series[0], label=f"{other.temp:g} °C")
            for other in sorted(subject.families, key=lambda other: other.temp)
            if (other.device, other.swept) == (family.device, family.swept)
            for curve in other.curves
            if (curve.held, curve.tied) == (bias, family.tied) and view.column in curve.answers
        ]
        if len({one.label for one in series}) > 1:
            single = replace(family, stepped="", curves=[family.curves[which]])
            chart = replace(subject.chart(single, view), series=series)
            figures.append(_Shown(chart, device=subject.device_text(family.device)))
    return figures


def _pulsed(subject: Subject) -> Iterator[_Shown]:
    if not (pulsed := typical(subject, Kind.IDVD_PULSE)):
        return
    chart = subject.chart(pulsed, ID)
    twins = (
        family
        for family in subject.families
        if subject.kind(family) is Kind.IDVD and subject.sizes[family.device] == subject.sizes[pulsed.device]
    )
    steady = min(twins, key=lambda f: (abs(f.temp - pulsed.temp), abs(f.held.get("Vbs", 0))), default=None)
    if steady:
        series = [*subject.chart(steady, ID).series, *(replace(one, dashed=True) for one in chart.series)]
        chart = replace(chart, title="Pulsed against DC", series=series, note=f"{chart.note} (squares)")
    yield _Shown(chart, f"{pulsed.temp:g} °C", subject.device_text(pulsed.device))


def _measured_gate_charge(subject: Subject) -> Iterator[_Shown]:
    """Gate and drain on one chart, as on a data sheet. Of several supplies, the last is shown."""
    if not (family := typical(subject, Kind.GATE_CHARGE, view=GATE_RISE)):
        return
    single = replace(family, stepped="", curves=family.curves[-1:])
    gate, drain = (subject.chart(single, view) for view in (GATE_RISE, DRAIN_FALL))
    series = _on_one_axis(
        replace(gate.series[0], label=gate.y.label), replace(drain.series[0], label=drain.y.label)
    )
    chart = replace(gate, title="Gate charge", y=_VOLTAGE, series=series, note=single.conditions)
    error = gate.note.removeprefix(single.conditions)  # on the second line, which has room for it
    yield _Shown(chart, f"{family.temp:g} °C", subject.device_text(family.device) + error)


def _gate_charge(subject: Subject) -> Iterator[_Shown]:
    """The turn-on behind the figures for design, whose load is seldom that of a measured curve."""
    if not (test := subject.fit.gate_charge):
        return
    charge, vgs, vds = (np.abs(values) for values in (test.charge, test.vgs, test.vds))
    series = _on_one_axis(Series("|Vgs|", charge, modelled=vgs), Series("|Vds|", charge, modelled=vds))
    load = f"modelled, {quantity(abs(test.current), 'A')} from {abs(test.supply):.3g} V"
    if any(one.name == "qg" and "c" in one.outside for one in subject.fit.design_figures):
        load += "; rests on unmeasured capacitances"
    chart = Chart("Gate charge", Axis("Qg", "C"), _VOLTAGE, series, load)
    yield _Shown(chart, device=subject.device_text(test.device))


def _on_one_axis(gate: Series, drain: Series) -> list[Series]:
    """The drain's voltage is divided by a whole number, to about the height of the gate's."""
    vgs, vds = (
        max(float(np.nanmax(np.abs(volts))) for volts in (one.measured, one.modelled) if volts is not None)
        for one in (gate, drain)
    )
    if (shrink := round(vds / vgs) if vgs else 1) <= 1:
        return [gate, drain]
    measured, modelled = (
        None if volts is None else volts / shrink for volts in (drain.measured, drain.modelled)
    )
    return [gate, replace(drain, label=f"{drain.label} / {shrink}", measured=measured, modelled=modelled)]
