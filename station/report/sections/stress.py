"""What a stress did to each device. The card is of the fresh device, and so is not drawn."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from station.charts.drift import TIME, Drift, drifts
from station.charts.families import Family
from station.charts.spots import readings
from station.charts.traces import AGE, SPOT, bias_text
from station.charts.views import GDS, views
from station.report.html import Section, folded, grid, note, table, tag
from station.report.subject import Subject
from station.report.svg import figure
from station.text import count, quantity

_MOST_CURVES = 1500  # beyond them, a device has only its table
_KEY = (
    "The card is of the fresh device, so it is not drawn here, and nothing from during or after a stress was "
    "fitted. Lines join the measured points. A drift is the change from the reading before the stress."
)


def section(subject: Subject) -> Section | None:
    stresses: dict[tuple[str, float, str], list[Family]] = defaultdict(list)
    for family in subject.all_families:
        if family.stress:
            stresses[family.device, family.temp, family.stress].append(family)
    if not stresses:
        return None
    parts: list[str] = [note(_KEY)]
    curves = undrawn = 0
    for (device, temp, stress), families in stresses.items():
        title = f"{stress} on {subject.device_text(device)}, at {temp:g} °C"
        content = list(_tables(families))
        if curves < _MOST_CURVES:
            content += _charts(subject, families)
        else:
            undrawn += 1
        parts += [folded(title, *content)] if curves else [tag("h3", title), *content]
        curves += sum(len(family.curves) for family in families)
    if undrawn:
        parts.append(note(f"The charts of the last {count(undrawn, 'test')} are left to `ldmos view`."))
    return Section("Stress", parts)


def _tables(families: list[Family]) -> Iterator[str]:
    if rows := [[family.test, *_ends(drift)] for family in families for drift in drifts(family)]:
        yield table(["Test", "", "Before", "Last", "Change", "Stress time", "Conditions"], rows, "-wnnnn-")
    lone = (family for family in families if family.swept == SPOT and not drifts(family))
    if rows := [
        [family.test, one.name, one.measured, one.conditions, tag("span", one.status, style_class="fair")]
        for family in lone
        for curve in family.curves
        for one in readings(curve, None)
    ]:
        yield table(["Test", "", "Measured", "Conditions", ""], rows, "-wn--")


def _ends(drift: Drift) -> list[str]:
    """The last reading is the last sound one."""
    last = np.flatnonzero(np.isfinite(drift.values) & ~drift.suspect)[-1]
    begun = f"{bias_text(AGE, drift.times[0])} to " if drift.times[0] else ""
    return [
        drift.name,
        *(quantity(drift.values[k], drift.unit, 4) for k in (0, last)),
        f"{drift.changes[last]:+.2f} {drift.change_unit}" if last else "–",
        begun + bias_text(AGE, drift.times[last]),
        drift.conditions,
    ]


def _charts(subject: Subject, families: list[Family]) -> Iterator[str]:
    """The stress itself and the drifts, then the curves that they come from."""
    over_time, curves = list[Markup](), list[Markup]()
    for family in sorted(families, key=lambda family: family.swept != "t"):
        for view in views(family):
            chart = subject.chart(family, view)
            if not chart.readings and view != GDS:
                drawn = figure(
                    replace(chart, note=""), family.test * (family.test != family.stress), chart.note
                )
                (over_time if chart.x == TIME else curves).append(drawn)
    yield from (grid(figures) for figures in (over_time, curves) if figures)
