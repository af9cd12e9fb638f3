"""How errors and parameters are worded, the same in progress lines, the terminal UI and the report."""

import math
from collections.abc import Mapping
from typing import Literal

from extraction.data.vocabulary import TARGET_UNITS
from extraction.flow.flow import SCALES
from extraction.result import Fit
from models.base.numbers import significant

Grade = Literal["good", "fair", "poor"]

MEANINGS = {
    "on": "on-state current",
    "low": "low current",
    "rev": "third-quadrant current",
    "gm": "transconductance",
    "gds": "output conductance",
    "ib": "bulk current",
    "junction": "junction current",
    "cap": "capacitance",
    "qg": "gate charge",
    "y22": "Re(y22)",
    "rf": "RF admittance",
}
STATES = {
    "determined": "determined",
    "prior": "weakly determined",
    "bound": "on a bound",
    "fixed": "fixed",
    "set": "not fitted",
}


def error_unit(target: str) -> str:
    return "dec" if TARGET_UNITS[target] == "decades" else TARGET_UNITS[target]


def error_number(error: float) -> str:
    """Two or three digits, and no exponent for any error that one would read."""
    if not error < 1e5:
        return f"{error:.0e}"
    return f"{error:.{3 if error < 0.0995 else 2 if error < 9.995 else 1 if error < 99.95 else 0}f}"


def error_text(target: str, error: float) -> str:
    return f"{error_number(error)} {error_unit(target)}"


def errors_text(errors: Mapping[str, float]) -> str:
    return ", ".join(f"{target} {error_text(target, error)}" for target, error in errors.items())


def step_name(id: str, title: str) -> str:
    """A number goes before the title; an id that is a word would only repeat it."""
    return f"{id} {title}" if id[:1].isdigit() or not title else title


def severity(target: str, error: float) -> float:
    """An error over that of a good fit to real silicon."""
    return error / SCALES[target]


def grade(target: str, error: float) -> Grade:
    return "good" if severity(target, error) <= 2 else "fair" if severity(target, error) <= 5 else "poor"


def with_error(value: float, error: float | None) -> tuple[str, str]:
    """A value to the digits that its standard error supports (three at least), and that error."""
    if not error or not math.isfinite(error):
        return f"{value:.5g}", ""
    digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) if value else 1
    return _rounded(value, min(max(digits, 3), 6)), _rounded(error, 2)


def _rounded(value: float, digits: int) -> str:
    return f"{significant(value, digits):g}"  # 5800, not 5.8e+03


def verdict(fit: Fit) -> tuple[Grade, str, str]:
    """How far to trust the card: a grade, a headline, and a sentence in support."""
    if not fit.trusted:
        return "poor", "Do not rely on this card.", " ".join(fit.doubts)
    failed = [check.name for check in fit.checks if not check.passed]
    loose = [MEANINGS[target] for target, error in fit.errors.items() if grade(target, error) != "good"]
    reservations = [f"It fits loosely in {', '.join(loose)}."] if loose else []
    for way in fit.held_out:
        error, fitted = way.between.get("on", 0.0), way.between_fitted.get("on", 0.0)
        if grade("on", error) != "good" and error > 2 * fitted:
            reservations.append(f"It misses a {way.by} that is left out by {error_text('on', error)}.")
    if failed:
        reservations.append(f"It fails {len(failed)} of {len(fit.checks)} model checks: {', '.join(failed)}.")
    if reservations:
        return "fair", "The card follows the data, with reservations.", " ".join(reservations)
    passed = f"It passes all {len(fit.checks)} model checks." if fit.checks else ""
    return "good", "The card follows the data.", passed
