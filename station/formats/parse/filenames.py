"""What the name of a file, a folder or a worksheet says about the data in it."""

import re
from pathlib import Path

from models.base.protocol import SIZES
from station.formats.parse.headings import read_heading
from station.formats.parse.lines import header_items
from station.formats.parse.quantities import has_unit

_TEST_WORDS = re.compile(
    r"""(?<![a-z0-9])(
        (id|ig|c)s?[-_ ]?v[gd]?s?([-_ ]?(lin|sat|pulsed?))? | transfer | output | breakdown
        | c(g[gdsb]{1,3}|d[gsb]|iss|oss|rss)(-v)?
        | v[gdb]s?(\ ?=\ ?|[_ ])?[-+m]?\d+([.p]\d+)?(\ ?m?v)?
        | (?-i:[-m]?\d{2,3}(deg)?[CK])
    )(?![a-z0-9])""",
    re.IGNORECASE | re.VERBOSE,
)
_SHEET_WORDS = re.compile(
    r"(?<![a-z])(sheet|tabelle|feuil|data|run|append|sweep|lin(ear)?|sat(uration)?) ?\d*(?![a-z])",
    re.IGNORECASE,
)
_BIAS = re.compile(
    r"""(?<![a-z]) (v[gdb]s?) (?:\ ?=\ ?|[_ ])? ([-+m]?) (\d+(?:[.p]\d+)?) (?:\ ?(m?v))?
    (?![a-z0-9] | \.\d | -\d | _?to)  # not the start of a range""",
    re.IGNORECASE | re.VERBOSE,
)
_TEMPERATURE = re.compile(
    r"""(?: (\w)?(-) | (?<![^\W_])(?<!\.) T?(m)? )  # a dash and what it follows, or m for minus
    (\d{2,3}(?:\.\d+)?|0) \ ?(?:°|deg)? ([CK]) (?![^\W_])""",
    re.VERBOSE,
)


def device_in_name(path: Path, folders: tuple[str, ...]) -> str:
    """A device label from a file's name, less the words that tell one test of it from another."""
    stem = Path(path.name.removesuffix(".gz")).stem
    if stem.count("~") == 3:  # IC-CAP's project~device~setup~temperature
        stem = stem.split("~")[1]
    return "/".join(filter(None, map(_without_tests, (*folders, stem))))


def subject_in_name(name: str) -> str:
    """The same from a worksheet's name; "" for one that a program gave."""
    return _without_tests(_SHEET_WORDS.sub("", name))


def _without_tests(name: str) -> str:
    return re.sub(r"([_ -])[_ -]+|[_ ](?=\))", r"\1", _TEST_WORDS.sub("", name)).strip("_ -.")


def stated_in_name(name: str) -> dict[str, str]:
    """The biases, sizes and temperature in a name such as `vg0.5_vd6_125C` or `W=0.25um L=0.35um`.

    A temperature starts with ± if the name leaves its sign open, and with ? if it may be something else.
    """
    stated = {
        bias.lower(): f"{sign.lower().replace('m', '-')}{digits.lower().replace('p', '.')} {unit or 'V'}"
        for bias, sign, digits, unit in _BIAS.findall(name)
    }
    for header, value in header_items(name.replace("_", " ")):
        if read_heading(header).name in SIZES and has_unit(value):
            stated[read_heading(header).name] = value
    for letter, dash, minus, digits, scale in _TEMPERATURE.findall(name):
        degrees = float(digits)
        sign = "-" if minus or dash else ""
        if dash and letter not in ("", "_", "T"):
            # In `dut-40C` the dash may be a minus sign; in `dut-25C` and `dut-125C` it hardly is.
            sign = "±" if 0 < degrees <= 65 and not 20 < degrees < 30 else ""
        if scale == "K" and 200 < degrees < 600:
            stated["temp"] = f"{digits} K"
        elif scale == "K" and degrees <= 200:  # 100K is more often a frequency or a resistor
            stated.setdefault("temp", f"?{digits}K")
        elif scale == "C" and degrees <= 300:
            stated["temp"] = f"{sign}{digits} C"
    return stated
