"""One cell as a value in SI units: `1.4 nA`, `T 122.2 uA`, `1,5E-3`, `298 K`."""

import math
import re
from functools import lru_cache

from models.base.numbers import NUMBER, plain_signs, scaled

UNITS = {
    **dict.fromkeys(("w", "l", "ldrift", "lgdov", "lgdov2", "ps", "pd", "pdx"), "m"),
    **dict.fromkeys(("as", "ad", "adx"), "m2"),
    **dict.fromkeys(("c", "cs"), "F"),
    **{"g": "S", "rs": "ohm", "freq": "Hz", "pulse_width": "s", "temp": "°C"},
    **{"qg": "C", "time": "s", "stress_time": "s"},
}
NO_READING = 1e20  # instruments write 7e22, 9.91e37 or 199.999e99 where they have no value
ZERO_CELSIUS = 273.15

# The letter that Keysight analysers put before a reading. T: another channel is in compliance.
FLAGS = {"C": "compliance", "T": "compliance", "X": "oscillation", "V": "overflow", "N": ""}

_POWERS = {"": 0, "g": 9, "meg": 6, "k": 3, "c": -2, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_WORDS = {
    r"volts?( dc)?$": "v",
    r"amp(ere)?s?( dc)?$": "a",
    r"farads?$": "f",
    r"microns?$": "um",
    r"sec(ond)?s?$": "s",
    r"(ohms|ω)$": "ohm",
    r"(\^2|²)$": "2",
}
_CELL = re.compile(
    rf"(?:([CTXVNctxvn])\s*)?{NUMBER}\s*([^\W\d_]{{1,10}}(?:\^?2|²)?|(?:deg\.?|°) ?[CKFckf]|℃)?"
)
_BLANK = re.compile(
    r"|[+-]?nan|n/?a|none|null|-+|\*+|#[a-z/0]+[!?]?|-?1[.,]#(qnan|snan|ind)0*", re.IGNORECASE
)
_OVERFLOW = re.compile(r"[+-]?(inf(inity)?|1[.,]#inf0*|∞|over(flow|load|range)?|ovf?ld?|oflo)", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?(\s*[^\d.,]*)"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}((\.\d{3})+,\d+|(\.\d{3}){2,})(\s*[^\d.,]*)"),
}
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")


def unit_of(name: str) -> str:
    """The unit of a table column, or of a voltage between terminals such as `vgs`."""
    return UNITS.get(name) or {"v": "V", "i": "A"}.get(name[0], "")


@lru_cache(maxsize=1024)
def unit_power(written: str, unit: str) -> int | None:
    """The power of ten from the `written` unit to `unit`; None if it is a unit of something else.

    Case does not matter: on a probe station M is mega only before Hz and ohm.
    """
    text = plain_signs(written).strip().lower()
    if not text or (not unit and text in ("-", "1")):
        return 0
    if unit == "°C":
        return 0 if _temperature_scale(text) else None
    for word, symbol in _WORDS.items():
        text = re.sub(word, symbol, text)
    prefix = text.removesuffix(unit.lower())
    if prefix == text or prefix not in _POWERS:
        return None
    return _prefix_power(prefix, unit) * (2 if unit == "m2" else 1)


def _prefix_power(prefix: str, unit: str) -> int:
    return 6 if prefix == "m" and unit in ("Hz", "ohm") else _POWERS[prefix]


def _temperature_scale(written: str) -> str:
    found = re.fullmatch(r"(?:°|º|deg(?:rees?)?\.?|o)?\s*(c|k|f|celsius|kelvin|℃)", written.lower())
    return found[1][0].replace("℃", "c") if found else ""


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return bool(_BLANK.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with or without a unit, in any locale."""
    return bool(_CELL.fullmatch(plain_signs(cell).strip().replace(",", ".", 1))) and not re.fullmatch(
        r"\s*[A-Za-z]\d+(\D.*)?", cell
    )


def has_unit(cell: str) -> bool:
    """Whether a number ends in a unit or a prefix."""
    return not re.search(r"[\d.,]\s*$", cell)


def decimal_mark(cells: list[str], delimiter: str) -> str:
    """The decimal mark that a sample of a file's cells shows; "" if they could be read either way."""
    numbers = [cell.strip() for cell in cells if is_number(cell)]
    commas = [cell for cell in numbers if "," in cell]
    points = [cell for cell in numbers if "." in cell]
    sure_commas = sum(not _GROUPED["."].fullmatch(cell) for cell in commas)
    if sure_commas > len(points) or (not points and delimiter == ";"):
        return ","
    return "." if points and not sure_commas else ""


def read_cell(cell: str, unit: str, heading_unit: str = "", decimal: str = ".") -> tuple[float, str]:
    """A cell's value in `unit` (NaN if there is none), and the status that it carries.

    A unit in the cell wins over `heading_unit`. Raises ValueError, with the reason, for anything else.
    """
    text = plain_signs(cell).strip().removeprefix("'")
    found = _CELL.fullmatch(_with_point(text, decimal, unit))
    if not found:
        if is_blank(text):
            return math.nan, ""
        if _OVERFLOW.fullmatch(text):
            return math.nan, "overflow"
        raise ValueError("is not a number")
    flag, digits, exponent, written = found.groups()
    if abs(scaled(digits, exponent, 0)) >= NO_READING:
        return math.nan, "overflow"
    power = _cell_power(found, unit) if written else unit_power(heading_unit, unit)
    if power is None:
        raise ValueError(f"is not in {unit}" if unit else "is not a plain number")
    value = scaled(digits, exponent, power)
    if unit == "°C":
        scale = _temperature_scale(written or heading_unit)
        value = {"k": round(value - ZERO_CELSIUS, 9), "f": round((value - 32) / 1.8, 9)}.get(scale, value)
    return value, FLAGS[flag.upper()] if flag else ""


def _with_point(text: str, decimal: str, unit: str) -> str:
    """A number with a decimal point and no thousands marks. `decimal` is the mark of the file's others."""
    if _SPACED.fullmatch(text):
        text = re.sub(r"[ '’]", "", text)
    for mark, other in (".,", ",."):
        # Only a frequency is commonly large enough to be grouped without anything else showing it.
        sure = mark in text or text.count(other) > 1 or (decimal == mark and unit == "Hz")
        if sure and _GROUPED[mark].fullmatch(text):
            return text.replace(other, "").replace(",", ".")
    commas = decimal == "," or (not decimal and unit == "Hz")
    if commas and re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", text):
        raise ValueError(
            "could have a decimal point or a thousands mark; write it with fewer or more decimals"
        )
    if decimal != "," and _GROUPED["."].fullmatch(text):
        raise ValueError("could have a decimal comma or a thousands mark")
    return text.replace(",", ".", 1)


def _cell_power(found: re.Match[str], unit: str) -> int | None:
    """As `unit_power`, but a cell may also have a prefix alone, as in SPICE."""
    _, digits, exponent, written = found.groups()
    prefix = written.lower()
    if prefix == unit.lower():
        # 102.4m is milli and 20f is femto, but 2e-6 m is metres and 1e-12 F is farads.
        glued = not exponent and found.start(4) == found.end(2) and abs(float(digits)) >= 0.01
        return _POWERS[prefix] if glued and prefix in ("m", "f") else 0
    if unit != "°C" and prefix in _POWERS and prefix != "c" and written != "A":
        return _prefix_power(prefix, unit)
    return unit_power(written, unit)
