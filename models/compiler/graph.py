"""The expression graph. Running an equation on `Expr` values records it in place of computing it."""

import hashlib
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias


class Expr:
    """One operation and its arguments. Equal expressions are one object, so shared work is done once.

    `op` is `const` or `symbol` (with the number or name in `value`), `root` (see `derivatives.root`), or
    a key of `SCALAR`.
    """

    __slots__ = ("args", "op", "value")

    def __init__(self, op: str, args: tuple["Expr", ...], value: Any) -> None:
        self.op = op
        self.args = args
        self.value = value

    def __add__(self, other: "Real") -> "Expr":
        return apply("add", self, other)

    def __radd__(self, other: float) -> "Expr":
        return apply("add", other, self)

    def __sub__(self, other: "Real") -> "Expr":
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> "Expr":
        return apply("sub", other, self)

    def __mul__(self, other: "Real") -> "Expr":
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> "Expr":
        return apply("mul", other, self)

    def __truediv__(self, other: "Real") -> "Expr":
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> "Expr":
        return apply("div", other, self)

    def __neg__(self) -> "Expr":
        return apply("neg", self)

    def __abs__(self) -> "Expr":
        return where(self < 0, -self, self)

    def __pow__(self, exponent: "Real") -> "Expr":
        """Whole exponents from 1 up are products; any other needs a positive base."""
        if isinstance(exponent, int) and exponent >= 1:
            return self if exponent == 1 else self ** (exponent - 1) * self
        return exp(exponent * log(self))

    def __lt__(self, other: "Real") -> "Expr":
        return apply("less", self, other)

    def __gt__(self, other: "Real") -> "Expr":
        return apply("less", other, self)

    def __and__(self, other: "Expr") -> "Expr":
        return apply("and", self, other)

    def __or__(self, other: "Expr") -> "Expr":
        return apply("or", self, other)

    def __bool__(self) -> bool:
        raise TypeError("an equation cannot branch on a traced value; use where() or a smooth limit")


Real: TypeAlias = Expr | float

SCALAR: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "less": operator.lt,
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "where": lambda condition, a, b: a if condition else b,
}
CONDITIONS = ("less", "and", "or")

_known: dict[tuple[object, ...], Expr] = {}


def node(op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
    key = (op, value, *map(id, args))
    found = _known.get(key)
    return _known.setdefault(key, Expr(op, args, value)) if found is None else found


def lift(x: Real) -> Expr:
    return x if isinstance(x, Expr) else node("const", value=float(x))


def symbol(name: str) -> Expr:
    return node("symbol", value=name)


ZERO, ONE = lift(0), lift(1)


def apply(op: str, *operands: Real) -> Expr:
    """The operation, with constants folded. Derivatives are mostly zeros and ones, so this matters."""
    args = tuple(map(lift, operands))
    if op not in CONDITIONS and all(arg.op == "const" for arg in args):
        return lift(SCALAR[op](*(arg.value for arg in args)))
    a, b = args[0], args[-1]
    if op in ("add", "sub") and b is ZERO:
        return a
    if op in ("add", "sub") and a is ZERO:
        return b if op == "add" else -b
    if (op in ("mul", "div") and a is ZERO) or (op == "mul" and b is ZERO):
        return ZERO
    if op in ("mul", "div") and b is ONE:
        return a
    if op == "mul" and a is ONE:
        return b
    if op == "neg" and a.op == "neg":
        return a.args[0]
    if op == "where" and args[1] is b:
        return b
    return node(op, args)


def exp(x: Real) -> Expr:
    return apply("exp", x)


def log(x: Real) -> Expr:
    return apply("log", x)


def sqrt(x: Real) -> Expr:
    return apply("sqrt", x)


def where(condition: Expr, if_true: Real, if_false: Real) -> Expr:
    """Both sides are computed and differentiated, so both must be finite everywhere."""
    return apply("where", condition, if_true, if_false)


def minimum(a: Expr, b: Real) -> Expr:
    return where(a > b, b, a)


def maximum(a: Expr, b: Real) -> Expr:
    return where(a < b, b, a)


def total(terms: Iterable[Real]) -> Expr:
    return sum(map(lift, terms), ZERO)


def ordered(outputs: Iterable[Expr]) -> list[Expr]:
    """Every node that `outputs` need, each after its arguments. The order depends on the structure alone."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(output, False) for output in reversed(list(outputs))]
    while stack:
        current, ready = stack.pop()
        if ready:
            order.append(current)
        elif current not in seen:
            seen.add(current)
            stack.append((current, True))
            stack.extend((arg, False) for arg in reversed(current.args))
    return order


def symbols_in(outputs: Iterable[Expr]) -> list[str]:
    return [n.value for n in ordered(outputs) if n.op == "symbol"]


def substitute(outputs: Sequence[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    """`outputs` with some symbols replaced by expressions."""
    new = dict(replacements)
    for n in ordered(outputs):
        if n not in new:
            args = tuple(new[arg] for arg in n.args)
            new[n] = apply(n.op, *args) if n.op in SCALAR else node(n.op, args, n.value)
    return [new[output] for output in outputs]


def fingerprint(outputs: Sequence[Expr]) -> str:
    """A hash that changes whenever the equations do."""
    index: dict[Expr, int] = {}
    lines = []
    for n in ordered(outputs):
        index[n] = len(index)
        lines.append((n.op, [index[arg] for arg in n.args], None if n.args else n.value))
    return hashlib.sha256(repr((lines, [index[output] for output in outputs])).encode()).hexdigest()
