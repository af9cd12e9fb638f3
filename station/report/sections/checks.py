"""Tests of the model alone, which a circuit simulator depends on."""

from station.report.html import Section, note, table, tag
from station.report.subject import Subject


def section(subject: Subject) -> Section | None:
    if not subject.fit.checks:
        return None
    passed, failed = tag("span", "✓ passed", style_class="good"), tag("b", "✗ failed", style_class="poor")
    rows = ([check.name, passed if check.passed else failed, check.message] for check in subject.fit.checks)
    hint = note("The model alone, on a dense grid that reaches somewhat past the measured range.")
    return Section("Model checks", [hint, table(["Check", "Result", "Finding"], rows, "ww-")])
