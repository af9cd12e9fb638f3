"""The card's parameters with units and error bars."""

from collections.abc import Mapping

from markupsafe import Markup

from extraction.result import ParameterReport
from station.report.html import Section, folded, long_table, note, table, tag
from station.report.subject import Subject
from station.text import count
from station.wording import STATES, with_error

_HEAD = ["Name", "Value", "± 1σ", "Unit", "Start", "State", "Steps", "Meaning"]
_MOST_CORRELATIONS = 12
_WEAK = (
    "A weakly determined value was fitted too, and may lie far from its start. But the data do not fix it "
    "by itself, so it also depends on that start: do not read it as a measurement."
)


def section(subject: Subject) -> Section:
    fit = subject.fit

    def having(*states: str) -> dict[str, ParameterReport]:
        return {name: report for name, report in fit.parameters.items() if report.state in states}

    summary = ", ".join(f"{len(having(state))} {words}" for state, words in STATES.items() if having(state))
    parts = [note(f"{summary}. {_WEAK}" if having("prior") else f"{summary}.")]
    if known := having("determined", "bound", "fixed"):
        parts.append(_table(known))
    for state in ("prior", "set"):
        if others := having(state):
            parts.append(folded(f"{count(len(others), 'parameter')} {STATES[state]}", _table(others)))
    if fit.nuisances:
        parts += [tag("h3", "Fitted, but no part of the card"), _table(fit.nuisances)]
    if fit.correlations:
        strongest = sorted(fit.correlations, key=lambda pair: -abs(pair.coefficient))
        rows = [[tag("code", c.first), tag("code", c.second), f"{c.coefficient:+.3f}"] for c in strongest]
        head = ["Parameter", "With", "Correlation"]
        parts += [
            tag("h3", "Strong correlations"),
            note(
                "The data fix a combination of each pair better than either alone, so change them together."
            ),
            long_table(head, rows, "wwn", _MOST_CORRELATIONS, "pair"),
        ]
    return Section("Parameters", parts)


def _table(parameters: Mapping[str, ParameterReport]) -> Markup:
    styles = {"prior": "soft", "bound": "fair"}
    rows = (
        [
            tag("code", name),
            *with_error(p.value, p.error),
            p.unit,
            f"{p.start:.4g}",
            tag("span", STATES[p.state], style_class=styles.get(p.state, "")),
            _steps(p.steps),
            p.description,
        ]
        for name, p in parameters.items()
    )
    return table(_HEAD, rows, "wnnwnww-", wide=True)


def _steps(ids: tuple[str, ...]) -> str:
    return ", ".join(ids) if len(ids) <= 3 else f"{ids[0]}, {ids[1]} … {ids[-1]}"
