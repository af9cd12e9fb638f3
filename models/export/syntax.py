"""The spelling of Verilog-A: names, numbers, text and long lines."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Collection

WIDTH = 110
INDENT = "    "

# Verilog-AMS 2.4's keywords, and the names that disciplines.vams defines.
RESERVED = frozenset(
    """above abs absdelay absdelta abstol access acos acosh ac_stim aliasparam always analog analysis and
    asin asinh assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil
    cell cmos config connect connectmodule connectrules continuous cos cosh cross ddt ddt_nature ddx
    deassign default defparam design disable discipline discrete domain driver_update edge else end event
    exclude exp final_step flicker_noise floor flow for force forever fork from function generate genvar
    ground highz0 highz1 hypot idt idtmod idt_nature if ifnone incdir include inf initial initial_step inout
    input instance integer join large last_crossing liblist library limexp ln localparam log macromodule max
    medium merged min module nand nature negedge net_resolution nmos noise_table nor not notif0 notif1 or
    output parameter paramset pmos posedge potential pow primitive pull0 pull1 pulldown pullup rcmos real
    realtime reg release repeat resolveto rnmos rpmos rtran scalared signed sin sinh slew small specify
    specparam split sqrt string strong0 strong1 supply0 supply1 table tan tanh task time timer tran
    transition tri tri0 tri1 triand trior trireg units unsigned use uwire vectored wait wand weak0 weak1
    while white_noise wire wor wreal xnor xor
    current electrical kinematic logic magnetic rotational thermal voltage
    Acc Alpha F I Imp MMF Omega Phi Pos Pwr Q Tau Temp Theta V Vel""".split()  # noqa: SIM905
)
_SIGNS = {
    "Ω": "Ohm",
    "µ": "u",
    "°": "deg",
    "²": "^2",
    "³": "^3",
    "×": "x",
    "±": "+-",
    "−": "-",
    '"': "'",
    "\\": "/",
}


def plain(text: str) -> str:
    """In ASCII, and safe within a string or a comment."""
    text = (
        re.sub(r"√(\w)", r"\1^0.5", " ".join(text.split())).replace("`", "").translate(str.maketrans(_SIGNS))
    )
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def number(value: float) -> str:
    """Always a real, so that no division is one of integers."""
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    short = f"{value:g}" if float(f"{value:g}") == value else repr(float(value))
    short = re.sub(r"e\+?(-?)0?", r"e\1", short)
    return short if re.search(r"[.e]", short) else f"{short}.0"


def unused(taken: Collection[str], *wishes: str) -> str:
    """The first wish that is free, or else the last one with a number."""
    numbered = (f"{wishes[-1]}_{k}" for k in range(2, len(taken) + 3))
    return next(name for name in (*wishes, *numbered) if name not in taken and name not in RESERVED)


def wrapped(statement: str, depth: int) -> str:
    margin = INDENT * depth
    onward = f"{margin}// " if statement.startswith("//") else margin + INDENT
    return textwrap.fill(
        statement,
        WIDTH,
        initial_indent=margin,
        subsequent_indent=onward,
        break_long_words=False,
        break_on_hyphens=False,
    )
