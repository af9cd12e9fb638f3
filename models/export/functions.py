"""The analog functions of an exported module."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from models.compiler.derivatives import Equation, root, tangent
from models.compiler.graph import CONDITIONS, ONE, Expr, lift, substitute, symbol, symbols_in
from models.export.calls import Call, recorded
from models.export.statements import Block, Use, operands, summary
from models.export.syntax import unused

# A simulator's own abs, min and max may have another slope where their two sides meet.
RENAMED = {"__abs__": ("absolute", "|x|, with a slope of 1 at zero.")}


def square(x: Expr) -> Expr:
    return x * x


@dataclass(frozen=True)
class Template:
    """A function, traced on symbols for its arguments."""

    call: Call
    symbols: dict[Expr, str]

    @classmethod
    def of(cls, function: Callable[..., Expr], count: int) -> "Template":
        """`count` is the number of arguments, some of which a `*name` may take."""
        code = inspect.getargs(function.__code__)
        names = ["x" if name == "self" else name for name in code.args]
        names += [f"{code.varargs}_{k + 1}" for k in range(count - len(names))]
        symbols = {symbol(f"argument:{name}"): name for name in names}
        return cls(recorded(function, *symbols), symbols)

    def gives(self, result: Expr, arguments: Sequence[Expr]) -> bool:
        returned = self.call.result
        if not set(symbols_in([returned])) <= {argument.value for argument in self.symbols}:
            return False
        return substitute([returned], dict(zip(self.symbols, arguments, strict=True)))[0] is result


class Functions:
    """Defines each on its first use. `lines` has their text as (depth, line), callees first."""

    def __init__(self, taken: set[str]) -> None:
        self.taken = taken
        self.lines: list[tuple[int, str]] = []
        self._names: dict[object, str] = {}

    def block(self, calls: Sequence[Call], outputs: Sequence[Expr]) -> Block:
        squaring = calls[0].function is square
        return Block(calls, outputs, self._as_function, lambda n: None if squaring else self._as_square(n))

    def _as_square(self, n: Expr) -> Use | None:
        if n.op == "mul" and n.args[0] is n.args[1]:
            return Use(self._defined(square), n.args[:1])
        return None

    def _as_function(self, call: Call) -> Use | None:
        result, given = call.result, call.arguments
        if call.function is root:
            solver = self._solver(given["equation"], 1 + len(given["args"]), given["steps"])
            return Use(solver, [given["guess"], *map(lift, given["args"])])
        arguments = operands(call)
        if not (arguments and inspect.isfunction(call.function) and isinstance(result, Expr)):
            return None
        if not result.args or result.op in CONDITIONS or result in arguments:
            return None
        try:
            # It may have taken another path with these constants, or have folded some of them away.
            same = Template.of(call.function, len(arguments)).gives(result, arguments)
        except (TypeError, ValueError):  # it needs plain numbers
            return None
        return Use(self._defined(call.function), arguments) if same else None

    def _defined(self, function: Callable[..., Expr]) -> str:
        if function not in self._names:
            wish, about = RENAMED.get(function.__name__, (function.__name__.strip("_"), summary(function)))
            template = Template.of(function, function.__code__.co_argcount)
            name = self._names[function] = self._claim(wish)
            block, symbols, body = self._body(template, [template.call.result])
            self._write(
                name, about, block, symbols, [*body, (0, f"{name} = {block.text(template.call.result)};")]
            )
        return self._names[function]

    def _solver(self, equation: Equation, count: int, steps: int) -> str:
        if (equation, steps) not in self._names:
            template = Template.of(equation, count)
            name = self._names[equation, steps] = self._claim(f"solve_{equation.__name__.strip('_')}")
            unknown, residual = next(iter(template.symbols)), template.call.result
            slope = tangent([residual], {unknown: ONE})[0]
            template.call.variables |= {
                ("residual", id(residual)): residual,
                ("derivative", id(slope)): slope,
            }
            block, symbols, body = self._body(template, [residual, slope])
            x = symbols[unknown]
            block.reals.insert(0, x)
            block.integers.append("k")
            loop = [
                (0, f"{x} = guess;"),
                (0, f"for (k = 0; k < {steps}; k = k + 1) begin"),
                *((1, line) for _, line in body),
                (1, f"{x} = {x} - {block.text(residual, 8)} / {block.text(slope, 8)};"),
                (0, "end"),
                (0, f"{name} = {x};"),
            ]
            about = (
                f"The {x} near guess at which the residual is zero, by Newton's method. {summary(equation)}"
            )
            self._write(name, about, block, symbols | {unknown: "guess"}, loop)
        return self._names[equation, steps]

    def _claim(self, wish: str) -> str:
        self.taken.add(name := unused(self.taken, wish, f"{wish}_of"))
        return name

    def _body(
        self, template: Template, outputs: Sequence[Expr]
    ) -> tuple[Block, dict[Expr, str], list[tuple[int, str]]]:
        block = self.block([template.call], outputs)
        taken, symbols = set(self._names.values()), {}
        if len(outputs) > 1:
            taken |= {"guess", "k"}
        for argument, wish in template.symbols.items():
            symbols[argument] = unused(taken, wish, f"{wish}_in")
            taken.add(symbols[argument])
        return block, symbols, [(0, line) for _, line in block.statements(symbols, taken)]

    def _write(
        self, name: str, about: str, block: Block, symbols: dict[Expr, str], body: list[tuple[int, str]]
    ) -> None:
        inputs = ", ".join(symbols.values())
        self.lines += [
            (1, ""),
            *([(1, f"// {about}")] if about else []),
            (1, f"analog function real {name};"),
        ]
        self.lines += [(2, f"input {inputs};"), (2, f"real {', '.join([inputs, *block.reals])};")]
        if block.integers:
            self.lines.append((2, f"integer {', '.join(block.integers)};"))
        if len(body) == 1:
            self.lines.append((2, body[0][1]))
        else:
            self.lines += [(2, "begin"), *((3 + depth, line) for depth, line in body), (2, "end")]
        self.lines.append((1, "endfunction"))
