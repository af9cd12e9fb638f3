"""The report of an extraction: its sections, in order."""

from collections.abc import Callable

from station.report.html import Section, page
from station.report.sections import (
    atlas,
    checks,
    curves,
    drift_resistance,
    error_map,
    parameters,
    provenance,
    rf,
    spots,
    steps,
    stress,
    trends,
    verdict,
)
from station.report.subject import Subject
from station.text import count

# A section that has nothing to show returns None.
SECTIONS: list[Callable[[Subject], Section | None]] = [
    verdict.section,
    curves.section,
    spots.section,
    stress.section,
    rf.section,
    trends.section,
    drift_resistance.section,
    error_map.section,
    parameters.section,
    checks.section,
    steps.section,
    atlas.section,
    provenance.section,
]


def report(subject: Subject) -> str:
    fit = subject.fit
    facts = [
        f"{'n' if subject.polarity > 0 else 'p'}-type",
        f"model {fit.model}",
        f"flow {fit.flow}",
        count(len(subject.sizes), "device"),
        count(fit.points, "point"),
        str(subject.record.get("started", ""))[:10],
        "simulated instruments" if subject.record.get("simulated") else "",
    ]
    sections = [section for make in SECTIONS if (section := make(subject))]
    return page("Model extraction report", subject.name, " · ".join(filter(None, facts)), sections)
