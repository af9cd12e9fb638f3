"""Numbers and names as people read them, in progress lines, the terminal UI and the report."""

import codecs
import math
import re
import shlex
import sys
import unicodedata

from models.base.errors import LdmosError
from models.base.numbers import significant

_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnµm", "", *"kMGT"], strict=True))
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_IN_ASCII = str.maketrans(
    {"Ω": "ohm", "µ": "u", "°": "deg", "–": "-", "−": "-", "±": "+/-", "×": "x", "·": "*", "σ": "sigma"}
    | {"²": "^2", "³": "^3", "√": "sqrt ", "→": "->", "≤": "<=", "≥": ">=", "Δ": "d"}
)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    spelt = unicodedata.normalize("NFKD", error.object[error.start : error.end].translate(_IN_ASCII))
    letters = "".join(letter for letter in spelt if not unicodedata.combining(letter))
    return letters.encode("ascii", errors="backslashreplace").decode(), error.end


# The `errors` of an encoding that lacks some signs, as legacy code pages do: "5 kΩ" becomes "5 kohm".
SPELL_OUT = "ldmos-spell-out"
codecs.register_error(SPELL_OUT, _spell_out)


def printable(text: str) -> str:
    """`text` without control characters, so that a name from a file cannot steer the terminal."""
    return _CONTROL.sub("?", text)


def command(*words: object) -> str:
    """An `ldmos` command line that can be pasted into the user's shell, whatever a path holds."""
    texts = ["ldmos", *map(str, words)]
    if sys.platform == "win32":
        return " ".join(text if re.fullmatch(r"[\w.:/\\+-]+", text) else f'"{text}"' for text in texts)
    return shlex.join(texts)


def prefix(size: float) -> tuple[float, str]:
    """The engineering scale and prefix for a number of this size: 0.02 gives (1e-3, "m")."""
    if size == 0 or not math.isfinite(size):
        return 1.0, ""
    power = min(max(3 * math.floor(math.log10(abs(size)) / 3 + 1e-9), -18), 12)
    return 10.0**power, _PREFIXES[power]


def quantity(value: float, unit: str = "", digits: int = 3) -> str:
    """`quantity(2.5e-5, "m")` is "25 µm"."""
    if not math.isfinite(value):
        return "–"
    value = significant(value, digits)
    scale, letter = prefix(value)
    return f"{value / scale + 0.0:.{max(digits, 3)}g} {letter}{unit}".rstrip()


def duration(seconds: float) -> str:
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else noun + 's'}"


def explain(error: Exception) -> str:
    """An error in a few lines, with the notes that were added to it on its way up."""
    if isinstance(error, LdmosError):
        text = str(error)
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, MemoryError):
        text = "the machine ran out of memory"
    else:
        remedy = "This is a fault in ldmos. Run it again with --debug to see where."
        text = f"{type(error).__name__}: {error}\n{remedy}"
    return "\n".join([text, *getattr(error, "__notes__", [])])
