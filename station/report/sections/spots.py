"""The tests at one bias, with their conditions."""

from station.charts.traces import SPOT
from station.charts.views import views
from station.report.html import Section, long_table, note, tag
from station.report.subject import Subject

_MOST_LISTED, _MOST_ROWS = 20, 2000
_KEY = (
    "Where a current was forced and a voltage measured, the card's figure is its current at that voltage. "
    "A reading with a remark was not fitted."
)


def section(subject: Subject) -> Section | None:
    rows = [
        [
            family.device,
            f"{family.temp:g} °C",
            reading.test,
            reading.name,
            reading.measured,
            reading.modelled,
            reading.conditions,
            tag("span", reading.status, style_class="fair"),
        ]
        for family in subject.all_families
        if family.swept == SPOT and not family.stress
        for reading in subject.chart(family, views(family)[-1]).readings
    ]
    if not rows:
        return None
    head = ["Device", "T", "Test", "", "Measured", "The card's", "Conditions", ""]
    parts = [note(_KEY), long_table(head, rows[:_MOST_ROWS], "-n-wnn--", _MOST_LISTED, "reading")]
    if len(rows) > _MOST_ROWS:
        parts.append(note(f"{len(rows) - _MOST_ROWS:,} more are not listed; `ldmos view` has all."))
    return Section("Spot tests", parts)
