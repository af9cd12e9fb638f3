"""Sizes, and the rules by which parameters follow them.

As in PSPHV, `xo` is the value of x for a wide and long device, and `xl`, `xw` and `xlw` are its terms in
1/L, 1/W and 1/(L W), with L and the width of one finger in micrometres.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from models.base.protocol import Parameter
from models.compiler.circuit import Names
from models.compiler.graph import Expr
from models.compiler.smooth import grow

MICRON = 1e-6
TERMS = {"l": "length", "w": "width", "lw": "area"}

PARAMETERS = [
    Parameter("type", 1, "", "+1 for an n-type device, -1 for a p-type one", -1, 1),
    Parameter("tr", 25, "°C", "reference temperature", -250, 500),
    Parameter("w", 10e-6, "m", "default width, over all fingers", 1e-9),
    Parameter("l", 1e-6, "m", "default channel length", 1e-9),
    Parameter("nf", 1, "", "default number of fingers", 1),
    Parameter("m", 1, "", "default multiplier", 0),
    Parameter("ldrift", 1e-6, "m", "default drift length", 0),
    Parameter("lgdov", 0, "m", "default length of the first gate-drain overlap", 0),
    Parameter("lgdov2", 0, "m", "default length of the second gate-drain overlap", 0),
]


def terms(name: str, unit: str, spread: float, which: Sequence[str] = tuple(TERMS)) -> list[Parameter]:
    """Size terms of a parameter, all neutral by default."""
    return [
        Parameter(name + end, 0, unit, f"{TERMS[end]} term of {name}", -50 * spread, 50 * spread, spread)
        for end in which
    ]


def family(base: Parameter, spread: float, relative: bool = False) -> list[Parameter]:
    """`xo` with `xl`, `xw` and `xlw`, for `Geometry.added` or, if `relative`, for `Geometry.scaled`."""
    return [replace(base, name=base.name + "o"), *terms(base.name, "" if relative else base.unit, spread)]


def exponent(name: str, of: str, default: float = 1) -> Parameter:
    return Parameter(name, default, "", f"exponent of 1/L in {of}", 0.1, 4, 0.4)


@dataclass(frozen=True)
class Geometry:
    p: Names
    per_l: Expr  # 1 µm / L
    per_w: Expr  # 1 µm / width of a finger

    @classmethod
    def of(cls, p: Names) -> "Geometry":
        return cls(p, MICRON / p.l, MICRON * p.nf / p.w)

    def shift(self, name: str, per_l: Expr | None = None) -> Expr:
        """The sum of a parameter's size terms; `per_l` replaces 1/L in the length term."""
        p, length = self.p, self.per_l if per_l is None else per_l
        return p[name + "l"] * length + (p[name + "w"] + p[name + "lw"] * self.per_l) * self.per_w

    def added(self, name: str, per_l: Expr | None = None) -> Expr:
        return self.p[name + "o"] + self.shift(name, per_l)

    def scaled(self, name: str, per_l: Expr | None = None) -> Expr:
        """For quantities that must stay positive: the size terms are relative changes."""
        return self.p[name + "o"] * grow(self.shift(name, per_l))

    def narrowing(self, name: str) -> Expr:
        """The relative width and area terms of a parameter whose length law is its own."""
        return grow((self.p[name + "w"] + self.p[name + "lw"] * self.per_l) * self.per_w)
