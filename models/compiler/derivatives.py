"""Exact derivatives of an expression graph, as more graph."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from models.compiler.graph import (
    CONDITIONS,
    ONE,
    ZERO,
    Expr,
    Real,
    lift,
    node,
    ordered,
    substitute,
    symbol,
    total,
    where,
)

Equation = Callable[..., Expr]


def root(equation: Equation, guess: Expr, *args: Real, steps: int) -> Expr:
    """The x near `guess` at which `equation(x, *args)` is zero, after `steps` Newton steps.

    Derivatives of every order come from the implicit-function theorem, not from the steps. `equation`
    must be a plain function of its arguments. The node's first argument is the iterated value.
    """
    known = tuple(map(lift, args))
    names, residual, slopes = _traced(equation, len(known))
    x = guess
    for _ in range(steps):
        value, slope = substitute([residual, slopes[0]], dict(zip(names, (x, *known), strict=True)))
        x = x - value / slope
    return node("root", (x, *known), equation)


@cache
def _traced(equation: Equation, count: int) -> tuple[list[Expr], Expr, list[Expr]]:
    names = [symbol(f"root argument {k}") for k in range(count + 1)]
    residual = equation(*names)
    return names, residual, [tangent([residual], {name: ONE})[0] for name in names]


def _scaled(n: Expr, k: int, change: Expr) -> Expr:
    """`change` times the partial derivative of `n` by its k-th argument."""
    match n.op:
        case "add":
            return change
        case "sub":
            return -change if k else change
        case "neg":
            return -change
        case "mul":
            return change * n.args[1 - k]
        case "div":
            return change * -(n / n.args[1]) if k else change / n.args[1]
        case "exp":
            return change * n
        case "log":
            return change / n.args[0]
        case "sqrt":
            return change * (0.5 / n)
        case "where":
            return where(n.args[0], change, 0) if k == 1 else where(n.args[0], 0, change)
        case "root":
            return change * _root_partials(n)[k - 1]
    raise ValueError(f"no derivative for {n.op}")


@cache
def _root_partials(n: Expr) -> list[Expr]:
    names, _, slopes = _traced(n.value, len(n.args) - 1)
    by_root, *by_args = substitute(slopes, dict(zip(names, (n, *n.args[1:]), strict=True)))
    return [-slope / by_root for slope in by_args]


def _carriers(n: Expr) -> range:
    """The arguments through which a change reaches `n`."""
    if n.op in CONDITIONS:
        return range(0)
    return range(1 if n.op in ("where", "root") else 0, len(n.args))


def tangent(outputs: Sequence[Expr], direction: Mapping[Expr, Expr]) -> list[Expr]:
    """Forward mode: the derivative of every output along one direction of the symbols."""
    change = dict(direction)
    for n in ordered(outputs):
        moved = [k for k in _carriers(n) if n.args[k] in change]
        if moved and n.op == "where":
            change[n] = where(n.args[0], *(change.get(side, ZERO) for side in n.args[1:]))
        elif moved:
            change[n] = total(_scaled(n, k, change[n.args[k]]) for k in moved)
    return [change.get(output, ZERO) for output in outputs]


def gradient(weights: Sequence[tuple[Expr, Expr]], symbols: Sequence[Expr]) -> list[Expr]:
    """Reverse mode: the derivative of sum(weight * output) by every symbol, the weights held constant."""
    order = ordered(output for _, output in weights)
    varies = set(symbols)
    for n in order:
        if any(n.args[k] in varies for k in _carriers(n)):
            varies.add(n)
    adjoint: dict[Expr, Expr] = {}
    for weight, output in weights:
        adjoint[output] = adjoint.get(output, ZERO) + weight
    for n in reversed(order):
        for k in _carriers(n) if n in adjoint else ():
            if (arg := n.args[k]) in varies:
                adjoint[arg] = adjoint.get(arg, ZERO) + _scaled(n, k, adjoint[n])
    return [adjoint.get(name, ZERO) for name in symbols]
