"""The straight-line programs that a compiled model is made of, each derived from the one traced graph."""

from collections.abc import Sequence
from dataclasses import dataclass

from models.base.protocol import SIZES
from models.compiler.circuit import NODES, Traced
from models.compiler.derivatives import gradient, tangent
from models.compiler.graph import ONE, Expr, symbol, symbols_in, total
from models.compiler.inner_solve import STATE, newton_step

OPERATING_POINT = ("ambient", "pulse_width", *NODES)


@dataclass(frozen=True)
class Program:
    """Outputs as functions of symbols: first those that a device's points share, then each point's own."""

    inputs: Sequence[str]
    outputs: Sequence[Expr]


def _vector(name: str, count: int) -> list[Expr]:
    return [symbol(f"{name} {k}") for k in range(count)]


def _local_symbols(model: Traced) -> list[Expr]:
    return [symbol(f"local:{name}") for name in model.locals]


def _per_point(model: Traced, inputs: Sequence[str], more: Sequence[Expr], outputs: list[Expr]) -> Program:
    return Program([*(s.value for s in _local_symbols(model)), *inputs, *(s.value for s in more)], outputs)


def card_names(model: Traced) -> list[str]:
    """The parameters that the equations use."""
    return _card_symbols(list(model.locals.values()))


def _card_symbols(outputs: Sequence[Expr]) -> list[str]:
    return [name.removeprefix("card:") for name in symbols_in(outputs) if name.startswith("card:")]


def dependencies(model: Traced) -> list[tuple[int, str]]:
    """Every pair of a local parameter (by position) and a card parameter that it depends on."""
    return [(k, name) for k, local in enumerate(model.locals.values()) for name in _card_symbols([local])]


def scaling(model: Traced) -> Program:
    """Card and sizes -> the local parameters, then their derivatives in the order of `dependencies`."""
    outputs = list(model.locals.values())
    for local in model.locals.values():
        outputs += gradient([(ONE, local)], [symbol(f"card:{name}") for name in _card_symbols([local])])
    return Program([*(f"card:{name}" for name in card_names(model)), *(f"size:{s}" for s in SIZES)], outputs)


def solve(model: Traced) -> Program:
    """One round of the inner solve; see `newton_step`."""
    return _per_point(model, (*OPERATING_POINT[:-2], *STATE), [], newton_step(model))


def current_slopes(model: Traced) -> Program:
    """The derivative, by every local parameter, of a weighted sum of terminal currents and inner unknowns.

    The unknowns follow the parameters as the implicit-function theorem says; solving the transposed
    2 x 2 system first makes that one reverse pass.
    """
    current_weights, inner_weights = _vector("current weight", 4), _vector("inner weight", 2)
    weighted = list(zip(current_weights, model.currents.values(), strict=True))
    excess, cooling = model.flows[-2:]
    target = total(weight * current for weight, current in weighted)
    a, c, by_di = tangent([excess, cooling, target], {model.bias.di: ONE})
    b, d, by_rise = tangent([excess, cooling, target], {model.bias.rise: ONE})
    by_di, by_rise = by_di + inner_weights[0], by_rise + inner_weights[1]
    determinant = a * d - b * c
    weighted.append(((c * by_rise - d * by_di) / determinant, excess))
    weighted.append(((b * by_di - a * by_rise) / determinant, cooling))
    outputs = gradient(weighted, _local_symbols(model))
    return _per_point(model, OPERATING_POINT, [*current_weights, *inner_weights], outputs)


def _responses(model: Traced) -> tuple[list[Expr], list[Expr]]:
    drive = _vector("drive", len(NODES))
    return drive, tangent([*model.flows, *model.stores], dict(zip(model.nodes, drive, strict=True)))


def response(model: Traced) -> Program:
    """A small change of the nodes -> the changes of the node currents, then of the node charges."""
    return _per_point(model, OPERATING_POINT, *_responses(model))


def response_slopes(model: Traced) -> Program:
    """The derivative of a weighted sum of `response`, by every local parameter and the two inner unknowns."""
    drive, changes = _responses(model)
    weights = _vector("response weight", len(changes))
    outputs = gradient(list(zip(weights, changes, strict=True)), [*_local_symbols(model), *model.nodes[-2:]])
    return _per_point(model, OPERATING_POINT, [*drive, *weights], outputs)
