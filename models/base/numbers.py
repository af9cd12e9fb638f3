"""Numbers as engineers write them."""

import math
import re

# A decimal number: its digits, then its power of ten.
NUMBER = r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[eE]([+-]?[0-9]{1,4}))?"

_SPICE_POWERS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_SPICE = re.compile(rf"{NUMBER}\s*(?:(mhz)|(meg|[tgkmunpfa])?(v|a|f|h|hz|s|m|w|ohms?|ω)?)")
_PLAIN = str.maketrans("−–\xa0\u202f\u2009\u3000µμ", "--    uu") | {
    wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)
}


def plain_signs(text: str) -> str:
    """`text` with typographic minus signs, spaces, micro signs and full-width letters as ASCII."""
    return text if text.isascii() else text.translate(_PLAIN)


def scaled(digits: str, exponent: str | None, power: int) -> float:
    """`digits` times a power of ten, rounded once, so that `20u` is exactly `20e-6`."""
    return float(f"{digits}e{int(exponent or 0) + power}")


def parse_number(text: str) -> float:
    """A finite number with an optional SPICE suffix and unit: `20u`, `1.5meg`, `100 nA`, `2e-6`.

    As in SPICE, case does not matter, so `1M` is a thousandth. Two spellings are taken as people mean
    them and not as SPICE does: `1MHz` is a megahertz, and `1A` (in capitals) is an ampere.
    Raises ValueError for anything else.
    """
    written = plain_signs(text).strip()
    found = _SPICE.fullmatch(written.lower())
    if not found:
        raise ValueError(f"'{text}' is not a number")
    digits, exponent, megahertz, suffix, unit = found.groups()
    power = _SPICE_POWERS.get(suffix, 0)
    if megahertz:
        power = -3 if written.endswith("mHz") else 6
    elif not unit and written.endswith("A"):
        power = 0
    value = scaled(digits, exponent, power)
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is too large")
    return value


def significant(value: float, digits: int) -> float:
    """`value` rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")
