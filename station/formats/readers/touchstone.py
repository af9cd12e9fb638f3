"""Reading two-port Touchstone files, through scikit-rf."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from models.base.errors import InputError
from models.base.numbers import NUMBER, plain_signs
from station.formats.parse.lines import header_items
from station.formats.parse.rows import looks_cut
from station.formats.parse.sheet import Column, Sheet, place
from station.formats.twoport import Z0, to_s

_OPTIONS = re.compile(
    r"^[ \t]*#((?:[ \t]*(?:[kmg]?hz|[syzhg]|ma|db|ri|r[ \t]*[\d.,e+]+)(?![a-z])){0,5})[ \t]*(?:!.*)?$",
    re.IGNORECASE | re.MULTILINE,
)
_REMEDY = "Save the measurement again as a two-port Touchstone (.s2p) file."


def recognises(text: str, path: Path) -> bool:
    found = (len(line[1].split()) for line in _OPTIONS.finditer(text[:50_000]))
    return any(words >= 2 for words in found) or path.suffix.lower() == ".s2p"


def read(text: str, path: Path) -> list[Sheet]:
    from skrf.io import Touchstone
    from skrf.network import renormalize_s

    sheet = Sheet(path, [])
    lines = "\n".join(_checked_lines(plain_signs(text), sheet)) + "\n"
    # Version 1 gives Y, Z, H and G relative to the reference, and scikit-rf scales them all like Z.
    relative = None if re.search(r"\[version", lines, re.IGNORECASE) else re.search("(?<=hz )[yzhg]", lines)
    stream = io.StringIO(lines.replace(f"hz {relative[0]}", "hz s") if relative else lines)
    stream.name = "data.s2p"
    try:
        with warnings.catch_warnings(action="ignore"):
            file = Touchstone(stream)
            freq, s = file.get_sparameter_arrays()
            if s.shape != (len(sheet), 2, 2) or not np.isfinite(s).all() or np.any(file.z0.real <= 0):
                raise ValueError("it is not a two-port with finite values")
            s = to_s(s, relative[0].upper(), ohms=1.0) if relative else s
            sheet.networks["S"] = s if np.all(file.z0 == Z0) else renormalize_s(s, file.z0, Z0)
    except Exception as error:  # the library has no error class of its own
        raise InputError(
            f"the Touchstone data cannot be read ({error})", where=path, remedy=_REMEDY
        ) from None
    sheet.columns.append(Column.of("freq", (f"{value:.14g}" for value in freq)))
    return [sheet]


def _checked_lines(text: str, sheet: Sheet) -> list[str]:
    """The lines that scikit-rf needs. It would shift values on a short row, and names no line in errors."""
    kept: list[str] = []
    row: list[str] = []
    ends: list[str] = []
    options, last, start = "", -1.0, 0
    lines = text.split("\n")
    for number, whole in enumerate(lines, 1):
        line, _, comment = (part.strip() for part in whole.partition("!"))
        where = place(sheet.path, line=number)
        for name, value in header_items(comment) if not sheet.lines else ():
            sheet.state(name, value)
        if found := _OPTIONS.fullmatch(line):
            if not options and found[1].strip():
                options = _option_line(found[1])
                kept.append(options)
        elif line.lower().startswith(("[noise", "[end]")):
            break
        elif line.startswith("["):
            kept += [] if "number of" in line.lower() and "ports" not in line.lower() else [line]
        elif line.startswith("#") or (line and not options and not re.match(r"[-+.\d]", line)):
            if re.search(r"hz\b", line, re.IGNORECASE) and line.startswith("#"):
                raise InputError(f"'{line[:40]}' is not a valid option line", where=where, remedy=_REMEDY)
        elif line:
            if not options:
                why = "the option line, such as '# GHz S RI R 50', is missing before the data"
                raise InputError(why, where=where, remedy=_REMEDY)
            words = re.split(r"[\s;]+|,(?=\s)" if "." not in line else r"[\s;,]+", line)
            words = [word.replace(",", ".") for word in words if word]
            wrong = [word for word in words if not re.fullmatch(NUMBER, word)]
            if number == len(lines) and (len(row + words) < 9 or looks_cut(words[-1], ends[-3:])):
                sheet.notes.append(f"{where}: the file ends in the middle of this row; it is left out")
                row = []
                break
            if wrong or not words:
                raise InputError(f"'{line[:40]}' is not a row of numbers", where=where, remedy=_REMEDY)
            if not row and float(words[0]) <= last:
                if len(words) == 5:
                    break  # noise parameters
                raise InputError("the frequency does not rise here", where=where, remedy=_REMEDY)
            start = start if row else number
            # A row may be wrapped, but only between pairs of values.
            row += words
            if len(row) > 9 or len(row) % 2 == 0 or (len(words) == 3 and len(row) == 6):
                break
            if len(row) == 9:
                kept.append(" ".join(row))
                sheet.lines.append(start)
                ends.append(row[-1])
                last, row = float(row[0]), []
    if row or not sheet.lines:
        why = "the row does not have a frequency and four pairs of values" if row else "there are no data"
        raise InputError(why, where=place(sheet.path, line=start), remedy=_REMEDY)
    return kept


def _option_line(options: str) -> str:
    """The options in the standard's order, with its defaults for those left out."""
    patterns = {
        r"\b[kmg]?hz\b": "ghz",
        r"\b[syzhg]\b": "s",
        r"\b(?:ma|db|ri)\b": "ma",
        r"(?<=\br)\s*[\d.,e+]+": "50",
    }
    unit, kind, form, ohms = (
        (re.findall(pattern, options.lower()) or [default])[0] for pattern, default in patterns.items()
    )
    return f"# {unit} {kind} {form} r {ohms.strip().replace(',', '.')}"
