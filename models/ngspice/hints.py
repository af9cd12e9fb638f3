"""What the fitter may do with a `.param`, from its value and the comment at the end of its line.

.param vth0=0.7  ; threshold voltage [V] range=-2:5 spread=0.3
.param u0=0.04   ; mobility [m²/Vs] decades=0.3
.param xj=0.15u  ; junction depth [m] fixed
"""

import math
import re

from models.base.numbers import parse_number
from models.base.protocol import SIZES, Parameter

DECADES = 0.5  # the spread of a positive value that states none
NEVER_FITTED = (*SIZES, "type", "tnom", "tref", "tr", "trj", "temp", "dtemp")
_HINT = re.compile(r"\b(range|spread|decades)=(\S*)|\bfixed$|\[([^\]]*)\]")


def is_fixed(name: str, comment: str) -> bool:
    return name in NEVER_FITTED or bool(re.search(r"\bfixed$", comment))


def parameter(name: str, value: float, comment: str) -> Parameter:
    """Raises ValueError for a hint that makes no sense."""
    found = _HINT.findall(comment)
    hints = {key: text for key, text, _ in found if key}
    unit = next((unit for _, _, unit in found if unit), "")
    description = " ".join(_HINT.sub("", comment).split())

    least, colon, most = hints.get("range", ":").partition(":")
    if not colon:
        raise ValueError(f"range={least} has no colon")
    low, high = parse_number(least) if least else -math.inf, parse_number(most) if most else math.inf
    if not low <= value <= high:
        raise ValueError(f"{name}={value:g} is outside its range of {low:g} to {high:g}")

    log = "decades" in hints or ("spread" not in hints and value > 0)
    if stated := {"decades", "spread"} & hints.keys():
        spread = parse_number(hints[min(stated)])
        if spread <= 0 or (log and value <= 0):
            raise ValueError("a spread must be above 0, and so must a value that moves in decades")
    elif is_fixed(name, comment):
        spread, log = 0.0, False
    else:
        spread = DECADES if log else abs(value)
    return Parameter(name, value, unit, description, low, high, spread, log)
