"""How good the card is, where it holds, what was left out and what the data could not tell."""

from collections.abc import Iterator, Mapping

from markupsafe import Markup

from extraction.result import Errors
from station.overview import plain_lines
from station.report.html import Section, bullets, folded, long_table, note, table, tag
from station.report.limits import design_figures, error_cell, held_out, ranges
from station.report.subject import Subject
from station.text import count
from station.wording import MEANINGS, error_text, error_unit, grade, verdict

_MOST_LISTED = 8


def section(subject: Subject) -> Section:
    fit = subject.fit
    level, headline, support = verdict(fit)
    tiles = (
        tag(
            "div",
            tag("span", target),
            tag("b", error_text(target, error), style_class=grade(target, error)),
            tag("span", MEANINGS[target]),
            style_class="tile",
        )
        for target, error in fit.errors.items()
    )
    failed = [tag("b", f"{check.name}: ") + check.message for check in fit.checks if not check.passed]
    plain = (tag("span", line, style_class="plain") for line in plain_lines(fit, subject.extent))
    parts = [
        tag("p", tag("b", headline), " ", tag("span", support), *plain, style_class=f"verdict {level}"),
        *([bullets(failed)] if failed else []),
        tag("div", *tiles, style_class="tiles"),
        note(
            f"Root mean square errors over {fit.points_fitted:,} of the {count(fit.points, 'point')}. "
            "Points in the noise, or left out, do not count. On-state points carry at least a tenth of the "
            "largest current at their Vds, and dec is decades of current. "
            "Outside the range of the data the card is an extrapolation."
        ),
        *design_figures(subject),
        *ranges(subject),
        *held_out(fit),
        tag("h3", "Errors by test"),
        errors_table("Test", fit.errors_by_test),
        tag("h3", "Left out of the fit"),
        *_left_out(subject),
        tag("h3", "What the data could not determine"),
        _gaps(subject),
    ]
    return Section("Verdict", parts)


def errors_table(title: str, groups: Mapping[str, Errors]) -> Markup:
    targets = [target for target in MEANINGS if any(target in errors for errors in groups.values())]
    names = sorted(groups, key=lambda name: [target not in groups[name] for target in targets])
    rows = ([name, *(error_cell(groups[name], target) for target in targets)] for name in names)
    return table([title, *(f"{t} ({error_unit(t)})" for t in targets)], rows, "-" + "n" * len(targets))


def _left_out(subject: Subject) -> Iterator[str]:
    status = subject.table["status"]
    flagged = status[status != ""].value_counts()
    if len(flagged):
        reasons = ", ".join(f"{reason} ({number:,})" for reason, number in flagged.items())
        yield tag("p", f"{count(int(flagged.sum()), 'point')}, drawn as crosses: {reasons}.")
    else:
        yield tag("p", "No point was flagged by an instrument or by screening.")
    rows = [
        [
            finding["device"],
            finding["kind"],
            finding["message"],
            f"{finding['points']:,} left out" if finding["left_out"] else "kept",
        ]
        for finding in sorted(subject.findings, key=lambda finding: not finding["left_out"])
    ]
    if rows:
        yield long_table(["Device", "Finding", "Evidence", "Points"], rows, "-w-w", _MOST_LISTED, "finding")
    if unmeasured := [*subject.record.get("left_out", ()), *subject.record.get("failures", ())]:
        yield tag("p", "Not measured, or failed a check on the bench:") + bullets(unmeasured)
    if notes := subject.record.get("notes"):
        yield folded(f"{count(len(notes), 'note')} on how the data were obtained", bullets(notes))


def _gaps(subject: Subject) -> Markup:
    if not subject.fit.gaps:
        return tag("p", "Every step of the flow had its data, and every fitted parameter was determined.")
    rows = [[gap.what, gap.measure, tag("code", " ".join(gap.parameters))] for gap in subject.fit.gaps]
    return long_table(["Gap", "What would close it", "Parameters"], rows, "tt-", _MOST_LISTED, "gap")
