"""A recorded call as Verilog-A statements, under the names that the equations' author chose.

A function of numbers alone becomes an analog function. Any other is written out where it is called.
"""

import dataclasses
import inspect
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from models.compiler.derivatives import root
from models.compiler.graph import CONDITIONS, ONE, Expr, lift, ordered
from models.export.calls import Call
from models.export.syntax import number, plain, unused

# Each operator's sign and how tightly it binds.
BINARY = {"or": ("||", 2), "and": ("&&", 3), "less": ("<", 4), "add": ("+", 5), "sub": ("-", 5)}
BINARY |= {"mul": ("*", 6), "div": ("/", 6)}
CHOICE, SIGN, ATOM = 1, 7, 8
BUILT_IN = {"exp": "exp", "log": "ln", "sqrt": "sqrt"}
SHORT = 3  # operations; an expression without a name is repeated if it is no longer
LONG = 10  # operations; a result that is read once takes its function's name if it is longer
ARGUMENT_RANK = 1000.0


@dataclass(frozen=True)
class Use:
    """A call of an analog function."""

    function: str
    arguments: Sequence[Expr]


@dataclass(frozen=True)
class Wish:
    """A name for a node. The lowest rank wins: what a caller calls a result says most about it."""

    rank: float
    name: str
    call: Call


class Block:
    """The statements that `outputs` need. `as_function` gives the `Use` that stands for a call, if any."""

    def __init__(
        self,
        calls: Sequence[Call],
        outputs: Sequence[Expr],
        as_function: Callable[[Call], Use | None],
        as_square: Callable[[Expr], Use | None],
    ) -> None:
        self._as_function = as_function
        self._uses: dict[Expr, Use] = {}
        self._wishes: dict[Expr, Wish] = {}
        self._makers: dict[Expr, Call] = {}  # in the order of the source
        self._callers: dict[Call, Call] = {}
        self._labels: dict[int, str] = {}  # what the outermost caller calls a value, by its id
        for call in calls:
            self._read(call, 0)
        self._repeats = Counter(call.function for call in self._callers)
        for n in ordered(outputs):
            if n not in self._uses and (use := as_square(n)):
                self._uses[n] = use
        self._needed: dict[Expr, None] = {}
        self._readers = Counter(outputs)
        for output in outputs:
            self._visit(output)
        self._first = calls[0]
        self._fragile = {root for n in self._needed for root in _fragile_roots(n)}
        self._names: dict[Expr, str] = {}
        self.reals: list[str] = []
        self.integers: list[str] = []

    def _read(self, call: Call, depth: int) -> None:
        for step in call.steps:
            if isinstance(step, Expr):
                self._makers.setdefault(step, call)
            elif use := self._as_function(step):
                if self._uses.setdefault(step.result, use) is use:
                    self._makers.setdefault(step.result, call)
            elif step.function is not root:
                self._callers[step] = call
                self._read(step, depth + 1)
        self._labels |= {key: name for name, key in call.variables}
        wishes = [(ARGUMENT_RANK, name, value) for name, value in call.arguments.items()]
        wishes += [
            (depth, *named) for (name, _), value in call.variables.items() for named in _parts(name, value)
        ]
        if isinstance(call.result, dict):
            wishes += [(-1, name, value) for name, value in call.result.items()]
        elif depth:
            wishes += [(depth + 0.5, *named) for named in _parts(_short_name(call), call.result)]
        for rank, name, value in wishes:
            if isinstance(value, Expr) and (value not in self._wishes or rank < self._wishes[value].rank):
                self._wishes[value] = Wish(rank, name, call)

    def _operands(self, n: Expr) -> Sequence[Expr]:
        if n in self._uses:
            return self._uses[n].arguments
        return n.args[:1] if n.op == "root" else n.args

    def _visit(self, n: Expr) -> None:
        if n not in self._needed:
            for operand in self._operands(n):
                self._readers[operand] += 1
                self._visit(operand)
            self._needed[n] = None

    def statements(self, symbols: Mapping[Expr, str], taken: set[str]) -> Iterator[tuple[Call, str]]:
        """Each assignment, with the call that it is from. Their names are added to `taken`."""
        self._names = dict(symbols)
        variables = self._variables()
        for n in [*self._makers, *variables]:
            yield from self._assign(n, variables, taken)

    def _variables(self) -> dict[Expr, None]:
        """The nodes that have a name of their own, and the longer ones that are read more than once."""
        variables: dict[Expr, None] = {}
        sizes: dict[Expr, int] = {}
        for n in self._needed:
            size = sum(sizes[operand] for operand in self._operands(n)) + bool(n.args)
            wish = self._wishes.get(n)
            named = wish and wish.rank < ARGUMENT_RANK and not (wish.rank % 1 and size <= LONG)
            if n.args and (named or (self._readers[n] > 1 and (wish or size > SHORT))):
                variables[n], size = None, 0
            sizes[n] = size
        return variables

    def _assign(self, n: Expr, variables: Mapping[Expr, None], taken: set[str]) -> Iterator[tuple[Call, str]]:
        if n in self._names or n not in variables:
            return
        waiting = list(self._operands(n))
        for operand in waiting:
            if operand in variables:
                yield from self._assign(operand, variables, taken)
            else:
                waiting += self._operands(operand)
        wish = self._wishes.get(n)
        call = wish.call if wish and wish.rank < ARGUMENT_RANK else self._makers.get(n, self._first)
        name = unused(taken, *self._spellings(wish.name if wish else "term", call))
        yield call, f"{name} = {self.text(n)};"
        taken.add(name)
        self._names[n] = name
        (self.integers if n.op in CONDITIONS else self.reals).append(name)

    def _spellings(self, name: str, call: Call) -> list[str]:
        """Within `source = inversion(...)`, one of several calls, `depth` is `source_depth`."""
        within = call.module.rpartition(".")[2] if call.name == "scale" else _short_name(call)
        usual = [name, f"{within}_{name}"] if within != name else [name]
        while self._repeats[call.function] > 1:
            words = (
                argument
                for argument in call.arguments.values()
                if isinstance(argument, str) and argument.isidentifier()
            )
            if label := self._labels.get(id(call.result)) or next(words, ""):
                return [f"{label}_{name}"]
            call = self._callers[call]
        return usual

    def text(self, n: Expr, binding: int = 0) -> str:
        """In parentheses if it binds less tightly than `binding`. The order of operations is the graph's."""
        text, precedence = self._spelt(n)
        return f"({text})" if precedence < binding else text

    def _spelt(self, n: Expr) -> tuple[str, int]:
        if n in self._names:
            return self._names[n], ATOM
        if n in self._uses:
            return f"{self._uses[n].function}({', '.join(map(self.text, self._uses[n].arguments))})", ATOM
        if n.op == "const":
            return number(n.value), SIGN if n.value < 0 else ATOM
        if power := self._power(n):
            return f"pow({self.text(power[0])}, {self.text(power[1])})", ATOM
        if n in self._fragile:
            return f"pow({self.text(n.args[0])}, 0.5)", ATOM
        if n.op in BUILT_IN:
            return f"{BUILT_IN[n.op]}({self.text(n.args[0])})", ATOM
        if n.op == "neg":
            return f"-{self.text(n.args[0], ATOM)}", SIGN
        if n.op == "where":
            condition, if_true, if_false = (self.text(arg, CHOICE + 1) for arg in n.args)
            return f"{condition} ? {if_true} : {if_false}", CHOICE
        if n.op == "root":
            return self._spelt(n.args[0])
        (sign, binding), (left, right) = BINARY[n.op], n.args
        if n.op == "less" and left.op == "const":
            sign, left, right = ">", right, left
        signed = self._spelt(right)[0].startswith("-") and binding > BINARY["less"][1]
        return (
            f"{self.text(left, binding)} {sign} {self.text(right, ATOM if signed else binding + 1)}",
            binding,
        )

    def _power(self, n: Expr) -> tuple[Expr, Expr] | None:
        """The base and exponent, if `n` is what `**` makes of them."""
        if n.op == "exp" and (product := n.args[0]).op == "mul" and product not in self._names:
            exponent, logarithm = product.args
            if logarithm.op == "log" and logarithm not in self._names and logarithm not in self._uses:
                return logarithm.args[0], exponent
        return None


def _fragile_roots(n: Expr) -> list[Expr]:
    """The s = sqrt(p) in x * s + 1. OpenVAF loses the slope of that sum's square, unless s is a `pow`."""
    if n.op != "add" or ONE not in n.args:
        return []
    return [factor for term in n.args if term.op == "mul" for factor in term.args if factor.op == "sqrt"]


def _short_name(call: Call) -> str:
    return call.name.rpartition(".")[2].strip("_")


def _parts(name: str, value: Any) -> list[tuple[str, Any]]:
    """A value under its name, or the fields of a dataclass under theirs."""
    if dataclasses.is_dataclass(type(value)):
        return [(f"{name}_{field.name}", getattr(value, field.name)) for field in dataclasses.fields(value)]
    return [(name, value)]


def summary(documented: Any) -> str:
    """The first paragraph of a docstring."""
    return plain((inspect.getdoc(documented) or "").partition("\n\n")[0]) if documented else ""


def commented(statements: Iterator[tuple[Call, str]]) -> Iterator[str]:
    """The statements, with a heading wherever the source moves on to another function."""
    seen: set[object] = set()
    last: Call | None = None
    for call, statement in statements:
        if last is None or (call.module, call.name) != (last.module, last.name):
            yield ""
            module = sys.modules[call.module]
            documented = call.function if summary(call.function) or "." in call.name else module
            notes = "" if documented in seen else summary(documented)
            seen.add(documented)
            yield f"// {call.module.rpartition('.')[2]}.{call.name}" + (f": {notes}" if notes else "")
        last = call
        yield statement


def operands(call: Call) -> list[Expr] | None:
    """The arguments, if all are numbers."""
    given = list(call.arguments.values())
    if all(
        isinstance(operand, float | int) or (isinstance(operand, Expr) and operand.op not in CONDITIONS)
        for operand in given
    ):
        return list(map(lift, given))
    return None
