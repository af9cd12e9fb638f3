"""A card in a few plain lines, the same in the summary, the terminal UI, the report and model.lib."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from extraction.data.kinds import LINEAR_VDS
from extraction.data.vocabulary import listed
from extraction.intervals.extent import CURRENT, DC, Extent, Span
from extraction.intervals.extent_text import extent_in, extent_lines
from extraction.result import DesignFigure, Fit
from models.base.errors import InputError
from models.base.numbers import significant
from models.base.textfile import read_text
from station.text import prefix, quantity
from station.wording import MEANINGS, error_text, verdict

FIGURES = {"rdson": "Rds(on)", "vth": "Vth", "qg": "Qg", "qgd": "Qgd", "qoss": "Qoss", "eoss": "Eoss"}
_CURRENTS, _SMALL_SIGNAL = ("on", "rev", "junction", "low"), ("cap", "rf")  # by what a designer needs most
_UNKNOWN = 1000  # a figure whose interval spans this factor is no figure
_CAPACITANCES = ("Cgs", "Cgd", "Cds")


def extent_of(card: Path) -> Extent | None:
    """None if the card is gone, or states no range that can be read."""
    try:
        return extent_in(read_text(card))
    except (InputError, OSError, ValueError):
        return None


def plain_lines(fit: Fit, extent: Extent | None) -> list[str]:
    """How close the card is and where, and how far off on what it had not seen."""
    current, small = (next((t for t in kind if t in fit.errors), None) for kind in (_CURRENTS, _SMALL_SIGNAL))
    spans = extent.spans if extent else ()
    lines, missing = [], [] if current == "on" else ["on-state current"]
    if current:
        of_current = [span for span in spans if span.answer == CURRENT]
        where = _on_state(fit, of_current) if current == "on" else _covered(of_current, ("vds", "temp"))
        lines.append(_within(fit, current, where))
    if small:
        of_small = [span for span in spans if span.answer == "c"]
        parts = {name: [span for span in of_small if _holds(span, name)] for name in _CAPACITANCES}
        if small == "rf":
            where = _covered(of_small, ("vgs", "vds", "freq", "temp"))
        else:
            alike = len({text for span in of_small for text in _covered([span], ("temp",))}) < 2
            temps = [text + " (less for some)" * (not alike) for text in _covered(of_small, ("temp",))]
            where = [*_drain_voltages(parts), *temps]
        lines.append(_within(fit, small, where))
        missing += [name for name, measured in parts.items() if of_small and not measured]
    else:
        missing.append("capacitances")
    if lines and missing:
        lines[-1] += f"; {listed(missing)} not measured"
    if held := _held_out(fit, current or small or ""):
        lines.append(held)
    return [f"{line[0].upper()}{line[1:]}." for line in lines]


def card_head(fit: Fit, extent: Extent | None, changed: bool = False) -> list[str]:
    """The first comments of a card. One that was `changed` since its fit keeps only the range."""
    ranges = extent_lines(extent) if extent else []
    if changed:
        return ["Verdict: none, since the card was changed after the extraction.", *ranges]
    return [f"Verdict: {verdict(fit)[1]}", *plain_lines(fit, extent), *ranges]


def card_notes(fit: Fit) -> list[str]:
    """Nominal sizes and unmeasured regions, which a user of the card alone must know of."""
    return [gap.what for gap in fit.gaps if not gap.parameters or {"w", "l"} & set(gap.parameters)]


def figure_texts(figure: DesignFigure) -> tuple[str, str]:
    """Its value and its interval, such as "81.2 mΩ" and "79 to 83.5 mΩ"."""
    size, letter = (1.0, "") if figure.unit == "V" else prefix(significant(figure.value, 3))
    if figure.unit != "V" and figure.high > 100 * figure.low:
        ends = " to ".join(quantity(end, figure.unit, 1) for end in (figure.low, figure.high))
        return quantity(figure.value, figure.unit, 2), ends
    digits = 4 if figure.high - figure.low < 0.02 * abs(figure.value) else 3
    value, low, high = (f"{significant(x / size, digits):g}" for x in (figure.value, figure.low, figure.high))
    return f"{value} {letter}{figure.unit}", f"{low} to {high} {letter}{figure.unit}"


def figure_lines(fit: Fit) -> list[str]:
    """The designer's figures, three to a line, and a line that explains them."""
    if not (figures := fit.design_figures):
        return []
    texts = [_briefly(figure) for figure in figures]
    beyond = "; * goes beyond the data" * any(one.outside for one in figures)
    lines = [", ".join(texts[start : start + 3]) for start in range(0, len(texts), 3)]
    return [*lines, f"95 % intervals for {figures[0].device}, at the report's conditions{beyond}"]


def interval_text(low: float, high: float, unit: str) -> str:
    """Such as "25 to 125 °C", or "25 °C" if the ends are alike."""
    if unit in ("V", "°C"):
        ends = (f"{round(end, 2 if unit == 'V' else 0) + 0.0:.4g}" for end in (low, high))
        return f"{' to '.join(dict.fromkeys(ends))} {unit}"
    return " to ".join(dict.fromkeys(quantity(end, unit) for end in (low, high)))


def _briefly(figure: DesignFigure) -> str:
    value, interval = figure_texts(figure)
    known = figure.unit == "V" or figure.high < _UNKNOWN * figure.low
    text = f"{value} ({interval})" if known else "unknown"
    return f"{FIGURES[figure.name]} {text}{'*' * bool(figure.outside)}"


def _within(fit: Fit, target: str, where: Sequence[str]) -> str:
    """The last of `where` is the temperatures."""
    place = f" for {listed(where[:-1])}, at {where[-1]}" if len(where) > 1 else ""
    return f"{MEANINGS[target]} within {error_text(target, fit.errors[target])} rms{place}"


def _on_state(fit: Fit, spans: Sequence[Span]) -> list[str]:
    """The voltages are those of a conducting channel, which are lower than what the device held when off."""
    figures = fit.figures
    if not {"vgs_max", "vds_max", "temp_min", "temp_max"} <= figures.keys():
        return []
    sign, gate, least, most = figures.get("polarity", 1.0), figures["vgs_max"], 0.0, figures["vds_max"]
    at_full_drive = most
    lowest_gate, everywhere = 0.0, True
    if spans := [span for span in spans if max(sign * end for end in span.limits["vds"]) > 0]:
        lowest_gate = max(min(sign * end for span in spans for end in span.limits["vgs"]), 0.0)
        least = min(sign * end for span in spans for end in span.limits["vds"])
        most = min(most, max(_reach(span, sign, figures.get("vth_short", 0.0)) for span in spans))
        at_full_drive = max(_reach(span, sign, 0.99 * gate) for span in spans)
        high = [span for span in spans if _reach(span, sign, figures.get("vth_short", 0.0)) >= 0.5 * most]
        everywhere = all(_ends(high, name) == _ends(spans, name) for name in ("temp", "finger", "l"))
    drain = f"Vds {_up_to(sign * least if least > LINEAR_VDS else 0.0, sign * most)}"
    if at_full_drive < 0.8 * most:
        drain += f" ({sign * at_full_drive + 0.0:.3g} V at full gate drive)"
    drain += " (less at some sizes or temperatures)" * (not everywhere)
    pulsed = ["in pulses"] * (bool(spans) and all(span.limits["pulse_width"][1] < DC for span in spans))
    temps = interval_text(figures["temp_min"], figures["temp_max"], "°C")
    return [drain, f"Vgs {_up_to(sign * lowest_gate, sign * gate)}", " ".join([temps, *pulsed])]


def _ends(spans: Sequence[Span], name: str) -> list[str]:
    """The least and the most, as they would be read."""
    ends = sorted(end for span in spans for end in span.limits.get(name, ()))
    return [f"{end:.2g}" for end in (*ends[:1], *ends[-1:])]


def _reach(span: Span, sign: float, vgs: float) -> float:
    """The highest Vds that was measured at this Vgs or above, with the signs of an n-type device."""
    stairs = span.reach or [
        tuple(max(span.limits[name], key=lambda end: sign * end) for name in ("vgs", "vds"))
    ]
    return max((sign * drain for gate, drain in stairs if sign * gate >= vgs), default=0.0)


def _up_to(start: float, end: float) -> str:
    start, end = (significant(volts, 3) for volts in sorted((round(start, 2), round(end, 2)), key=abs))
    return f"to {end:.4g} V" if end and not start else interval_text(start, end, "V")


def _covered(spans: Sequence[Span], names: Iterable[str]) -> list[str]:
    texts = []
    for name in names:
        if ends := [end for span in spans for end in span.limits.get(name, ())]:
            low, high = min(ends), max(ends)
            if name == "temp":
                texts.append(interval_text(low, high, "°C"))
            else:
                texts.append(
                    f"f to {quantity(high, 'Hz')}"
                    if name == "freq"
                    else f"{name.title()} {_up_to(low, high)}"
                )
    return texts


def _holds(span: Span, capacitance: str) -> bool:
    """Whether that is a part of what the span measured. The bulk counts with the source."""
    high, low = span.terminals.replace("b", "s").split("/")
    one, other = capacitance[1], capacitance[2]
    return (one in high and other in low) or (other in high and one in low)


def _drain_voltages(parts: Mapping[str, Sequence[Span]]) -> list[str]:
    """Such as "Vds 0 V (Cgs)" and "Vds to 45 V (Cgd, Cds)"; with no names if all have one range."""
    alike = defaultdict(list)
    for name, spans in parts.items():
        for text in _covered(spans, ("vds",)):
            alike[text].append(name)
    return [f"{text} ({', '.join(names)})" if len(alike) > 1 else text for text, names in alike.items()]


def _held_out(fit: Fit, target: str) -> str:
    parts = []
    for held in fit.held_out:
        if target in held.between and target in held.between_fitted:
            what, error, fitted = f"a {held.by} between others", held.between, held.between_fitted
        elif target in held.errors:
            what, error, fitted = f"a {held.by} at the edge", held.errors, fit.errors
        else:
            continue
        off, when_fitted = (error_text(target, errors[target]) for errors in (error, fitted))
        parts.append(f"{off} on {what} ({when_fitted} fitted)")
    return f"left out in turn, {MEANINGS[target]} is off by {listed(parts)}" if parts else ""
