"""The verdict's tables on how far the card holds: the designer's figures, its range and held-out errors."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from extraction.intervals.extent import CURRENT, DC, Span
from extraction.result import DesignFigure, Errors, Fit, HeldOut
from station.charts.families import capacitance_name
from station.overview import FIGURES, figure_texts, interval_text
from station.report.html import folded, note, table, tag
from station.report.subject import Subject
from station.text import quantity
from station.wording import MEANINGS, error_number, error_unit, grade

_LIMITS = {
    "vgs": ("Vgs", "V"),
    "vds": ("Vds", "V"),
    "vbs": ("Vbs", "V"),
    "temp": ("Temperature", "°C"),
    "w": ("Total width", "m"),
    "finger": ("Finger width", "m"),
    "l": ("Length", "m"),
    "ldrift": ("Drift length", "m"),
    "freq": ("Holds up to", "Hz"),
}
_OUTSIDE = {
    **{"vg": "Vgs", "vd": "Vds", "vb": "Vbs", "w": "width", "l": "length", "ldrift": "drift length"},
    **{"temp": "temperature", "nf": "fingers", "freq": "frequency", "pulse_width": "pulse width"},
    **{"c": "a capacitance that was not measured", "id": "a current below all that were read"},
}
_MOST_STAIRS = 4


def design_figures(subject: Subject) -> Iterator[str]:
    if not (figures := subject.fit.design_figures):
        return
    yield tag(
        "h3", f"Figures for design: {subject.device_text(figures[0].device)}, at {figures[0].temp:.0f} °C"
    )
    rows = (
        [
            FIGURES[figure.name],
            *figure_texts(figure),
            _conditions(figure),
            tag("span", ", ".join(_OUTSIDE.get(name, name) for name in figure.outside), style_class="fair"),
        ]
        for figure in figures
    )
    yield table(["", "The card's", "95 % interval", "Conditions", "Beyond the data"], rows, "wnn--")


def ranges(subject: Subject) -> Iterator[str]:
    if not (subject.extent and (spans := subject.extent.spans)):
        return
    # A size that the data do not state is the card's own. Fingers matter only where there are several.
    stated = {name for sizes in subject.sizes.values() for name in sizes}
    if "w" in stated and any(span.limits.get("w") != span.limits.get("finger") for span in spans):
        stated.add("finger")
    names = [
        name
        for name, (_, unit) in _LIMITS.items()
        if any(name in span.limits for span in spans) and (unit != "m" or name in stated)
    ]
    alike = defaultdict(list)
    for span in spans:
        alike[tuple(_limit(span, name) for name in names)].append(_measured(span))
    yield tag("h3", "Range of the data")
    yield table(
        ["", *(_LIMITS[name][0] for name in names)], ([", ".join(what), *row] for row, what in alike.items())
    )
    for span in spans:
        if stairs := span.reach:
            few = stairs if len(stairs) <= _MOST_STAIRS else (stairs[0], stairs[len(stairs) // 2], stairs[-1])
            steps = ", ".join(f"{vds:.3g} V up to Vgs {vgs:.3g} V" for vgs, vds in few)
            yield note(f"{_measured(span)}: Vds reached {steps}.")


def held_out(fit: Fit) -> Iterator[str]:
    yield tag("h3", "Errors on data left out in turn")
    if not (ways := fit.held_out):
        yield tag("p", "There was nothing to leave out: no device, temperature or curve tells of another.")
        return
    yield note(
        "The error that the fit would have had without that device, temperature or curve, and in brackets "
        "the fitted error. Those at the edge of the data are extrapolations when left out."
    )
    rows = []
    for way in ways:
        if way.between:
            rows.append((f"{way.by.title()}s between others", way.between, way.between_fitted))
        rows.append((f"All {way.by}s", way.errors, fit.errors))
    yield _beside("Left out", rows)
    for way in ways:
        yield folded(f"Each {way.by}", _beside(way.by.title(), list(_each(fit, way))))


def error_cell(errors: Errors, target: str) -> str:
    if target not in errors:
        return ""
    level, text = grade(target, errors[target]), error_number(errors[target])
    return text if level == "good" else tag("b", text, style_class=level)


def _each(fit: Fit, way: HeldOut) -> Iterator[tuple[str, Errors, Errors]]:
    fitted = {"device": fit.errors_by_device, "temperature": fit.errors_by_temperature}.get(way.by, {})
    for name, errors in way.each.items():
        yield f"{name} °C" if way.by == "temperature" else name, errors, fitted.get(name, {})


def _beside(title: str, rows: Sequence[tuple[str, Errors, Errors]]) -> str:
    """Each row has a name, its held-out errors and its fitted ones."""
    targets = [target for target in MEANINGS if any(target in held for _, held, _ in rows)]

    def cell(held: Errors, fitted: Errors, target: str) -> str:
        beside = f" ({error_number(fitted[target])})" if target in held and target in fitted else ""
        return error_cell(held, target) + tag("span", beside, style_class="soft")

    cells = ([name, *(cell(held, fitted, target) for target in targets)] for name, held, fitted in rows)
    return table([title, *(f"{t} ({error_unit(t)})" for t in targets)], cells, "-" + "r" * len(targets))


def _conditions(figure: DesignFigure) -> str:
    texts = {
        name: f"{name.title()} {quantity(value, 'A') if name == 'id' else f'{value:.4g} V'}"
        for name, value in figure.conditions.items()
    }
    if figure.name == "vth" and figure.conditions["vds"] == figure.value:
        texts["vds"] = "Vds = Vgs"
    return ", ".join(texts.values())


def _measured(span: Span) -> str:
    if span.answer == CURRENT:
        shortest, longest = span.limits["pulse_width"]
        return "Id" if longest == DC else f"Id in pulses of {interval_text(shortest, longest, 's')}"
    high, low = ("".join(sorted(side)) for side in span.terminals.split("/"))
    name = capacitance_name(f"{high}/{low}")
    return name if span.answer == "c" else f"G{name[1:]}"


def _limit(span: Span, name: str) -> str:
    if name not in span.limits:
        return ""
    low, high = span.limits[name]
    return quantity(high, "Hz") if name == "freq" else interval_text(low, high, _LIMITS[name][1])
