"""Small formulas in users' files, such as `0.5 * vds_max` or `lengths > 1 and has_ib`.

The text is parsed here and never given to Python, so a file can do nothing but arithmetic. Operators bind
as in Python; `^` is a power too, and numbers may carry SPICE suffixes.
"""

import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pydantic import AfterValidator
from pydantic_core import CoreSchema, core_schema

from extraction.syntax.yamlfile import Refusal
from models.base.errors import suggest
from models.base.numbers import parse_number

Operations = Mapping[str, Callable[..., Any]]

# name: (function, fewest arguments, most arguments)
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    "abs": (abs, 1, 1),
    "exp": (math.exp, 1, 1),
    "log": (math.log, 1, 1),
    "log10": (math.log10, 1, 1),
    "max": (max, 2, math.inf),
    "min": (min, 2, math.inf),
    "round": (round, 1, 1),
    "sqrt": (math.sqrt, 1, 1),
}
COMPARISONS: Operations = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
ARITHMETIC: Operations = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "negate": operator.neg,
    "not": operator.not_,
    **COMPARISONS,
    **{name: entry[0] for name, entry in FUNCTIONS.items()},
}
BINDING = {
    "if": 1,
    "or": 2,
    "and": 3,
    **dict.fromkeys(COMPARISONS, 5),
    "+": 6,
    "-": 6,
    "*": 7,
    "/": 7,
    "**": 9,
}
CONSTANTS = {"true": 1.0, "false": 0.0, "pi": math.pi}
TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?[^\W\d_]*|[^\W\d]\w*|\*\*|[<>=!]=|\S")
MOST_TOKENS = 200


class NoValue(Refusal):
    """The formula is sound, but a name in it has no value or the arithmetic has no finite result."""


@dataclass(frozen=True)
class _Call:
    operation: str
    arguments: tuple["_Tree", ...]


_Tree = float | str | _Call


class Expression:
    """A parsed formula. It is also a pydantic field type, given as text or a number."""

    def __init__(self, text: str | float) -> None:
        self.text = str(text).lower() if isinstance(text, bool) else str(text).strip()
        parser = _Parser(self.text)
        self._tree = parser.whole()
        self.names = frozenset(parser.names)

    def __call__(self, values: Mapping[str, float]) -> float:
        """The finite value; true is 1 and false is 0. Raises `NoValue`, a ValueError."""
        try:
            result = float(self.evaluate(values))
        except NoValue:
            raise
        except (ArithmeticError, ValueError):
            result = math.nan
        if not math.isfinite(result):
            remedy = "Look for a division by zero, or a root or logarithm of a negative number."
            raise NoValue(f"'{self.text}' has no finite value", remedy=remedy)
        return result

    def evaluate(self, values: Mapping[str, Any], operations: Operations = ARITHMETIC) -> Any:
        """The value under other `operations`, such as those on arrays.

        `and`, `or` and `if` evaluate only the side that they need, unless `operations` has them.
        """

        def value(tree: _Tree) -> Any:
            if isinstance(tree, float):
                return tree
            if isinstance(tree, str):
                if tree not in values:
                    raise NoValue(f"'{tree}' has no value in '{self.text}'", remedy=suggest(tree, values))
                return values[tree]
            if tree.operation in operations:
                return operations[tree.operation](*map(value, tree.arguments))
            if tree.operation == "if":
                condition, yes, no = tree.arguments
                return value(yes if value(condition) else no)
            return (all if tree.operation == "and" else any)(map(value, tree.arguments))

        return value(self._tree)

    def check_names(self, known: Collection[str]) -> None:
        """Raise a `Refusal` if the formula uses a name outside `known`."""
        if unknown := sorted(self.names.difference(known)):
            why = f"unknown name '{unknown[0]}' in '{self.text}'"
            raise Refusal(why, remedy=suggest(unknown[0], known))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self._tree == other._tree

    def __hash__(self) -> int:
        return hash(self._tree)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    @classmethod
    def __get_pydantic_core_schema__(cls, source: object, handler: object) -> CoreSchema:
        def checked(given: object) -> Expression:
            if isinstance(given, Expression):
                return given
            if not isinstance(given, str | int | float) or str(given) in ("nan", "inf", "-inf"):
                raise Refusal("expected a number or a formula", remedy="Write one such as 20u or 2 * x.")
            return cls(given)

        as_text = core_schema.to_string_ser_schema(when_used="always")
        return core_schema.no_info_plain_validator_function(checked, serialization=as_text)


def over_names(*known: str) -> AfterValidator:
    """For a formula in a file, which may use only the `known` names."""

    def check(formula: Expression) -> Expression:
        formula.check_names(known)
        return formula

    return AfterValidator(check)


class _Parser:
    """Precedence climbing over the tokens of one formula."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = ["", *("**" if token == "^" else token for token in reversed(TOKEN.findall(text)))]
        self.names: set[str] = set()

    def whole(self) -> _Tree:
        if len(self.tokens) > MOST_TOKENS:
            raise Refusal(f"the formula '{self.text[:40]}...' is too long", remedy="Simplify it.")
        tree = self.formula(0)
        self.expect("")
        return tree

    def formula(self, weakest: int) -> _Tree:
        """Everything from here on that binds more tightly than `weakest`."""
        left = self.operand()
        while (strength := BINDING.get(self.tokens[-1], 0)) > weakest:
            if self.tokens[-1] in COMPARISONS:
                left = self.chain(left, strength)
            elif (sign := self.tokens.pop()) == "if":
                condition = self.formula(strength)
                self.expect("else")
                left = _Call("if", (condition, left, self.formula(0)))
            else:
                left = _Call(sign, (left, self.formula(strength - (sign == "**"))))
        return left

    def chain(self, first: _Tree, strength: int) -> _Tree:
        """`a < b <= c` means `a < b and b <= c`."""
        signs, sides = [], [first]
        while self.tokens[-1] in COMPARISONS:
            signs.append(self.tokens.pop())
            sides.append(self.formula(strength))
        tree, *others = (_Call(sign, pair) for sign, pair in zip(signs, pairwise(sides), strict=True))
        for other in others:
            tree = _Call("and", (tree, other))
        return tree

    def operand(self) -> _Tree:
        token = self.tokens.pop()
        if token == "(":
            inner = self.formula(0)
            self.expect(")")
            return inner
        if token == "not":
            return _Call("not", (self.formula(BINDING["and"]),))
        if token in ("+", "-"):
            inner = self.formula(BINDING["*"])
            return _Call("negate", (inner,)) if token == "-" else inner
        if token.isidentifier() and token not in (*BINDING, "else"):
            if self.tokens[-1] == "(":
                return self.call(token)
            if token in CONSTANTS:
                return CONSTANTS[token]
            self.names.add(token)
            return token
        try:
            return parse_number(token)
        except ValueError:
            raise self.unexpected(token) from None

    def call(self, name: str) -> _Tree:
        if name not in FUNCTIONS:
            raise Refusal(f"unknown function '{name}' in '{self.text}'", remedy=suggest(name, FUNCTIONS))
        arguments: list[_Tree] = []
        while self.tokens[-1] == ("," if arguments else "("):
            self.tokens.pop()
            arguments.append(self.formula(0))
        self.expect(")")
        _, fewest, most = FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            remedy = "Give it one." if most == 1 else "Give it two or more."
            raise Refusal(f"'{name}' has the wrong number of arguments in '{self.text}'", remedy=remedy)
        return _Call(name, tuple(arguments))

    def expect(self, wanted: str) -> None:
        if (token := self.tokens.pop()) != wanted:
            raise self.unexpected(token)

    def unexpected(self, token: str) -> Refusal:
        why = f"unexpected '{token}' in '{self.text}'" if token else f"'{self.text}' ends too soon"
        return Refusal(why, remedy="Use numbers, names, + - * / **, comparisons, and, or, not and brackets.")
