"""Solves an instance's inner nodes: damped Newton from a guess, or a walk from a bias that is solved."""

from typing import Any

from numpy.typing import NDArray

from models.base.parallel import compiled
from models.base.protocol import Array
from models.osdi.instance import KELVINS_PER_VOLT, LARGE_SIGNAL, evaluate
from models.osdi.layout import (
    ANCHOR,
    BASE,
    CONDUCTANCE,
    CURRENT,
    DIRECTION,
    FACTORS,
    GROUND,
    INNER,
    STEP,
    TANGENT,
    TRIAL,
    UNIT,
    UNKNOWNS,
    Integers,
    Module,
    Work,
    X,
)

# Currents are corrected to first order for the last step, so their error is of the order of its square.
TOLERANCE = 2e-6  # V
ROUNDING = 1e-4  # V; a step this short that gains nothing has met the module's own rounding errors
LONGEST_STEP = 5.0  # V, or a quarter of the drain voltage if that is more
MOST_EVALUATIONS = 120  # in one Newton solve
SMALLEST_MOVE = 1e-9  # V; a step that is cut back this far leads nowhere
MOST_STRIDES = 40  # in one walk
SHORTEST_STRIDE = 1e-3  # of the whole walk


@compiled
def factor(a: NDArray[Any], pivots: Integers, size: int) -> None:
    """LU factors of the inner block, in place. A node that nothing touches stays where it is."""
    for k in range(INNER, size):
        best = k
        for row in range(k + 1, size):
            if abs(a[row, k]) > abs(a[best, k]):
                best = row
        pivots[k] = best
        for column in range(k, size):
            a[k, column], a[best, column] = a[best, column], a[k, column]
        if a[k, k] == 0:
            a[k, k] = 1.0
        for row in range(k + 1, size):
            if a[row, k] != 0:
                a[row, k] /= a[k, k]
                for column in range(k + 1, size):
                    a[row, column] -= a[row, k] * a[k, column]


@compiled
def back_solve(a: NDArray[Any], pivots: Integers, size: int, right: NDArray[Any]) -> None:
    for k in range(INNER, size):
        right[k], right[pivots[k]] = right[pivots[k]], right[k]
        for row in range(k + 1, size):
            right[row] -= a[row, k] * right[k]
    for row in range(size - 1, INNER - 1, -1):
        for column in range(row + 1, size):
            right[row] -= a[row, column] * right[column]
        right[row] /= a[row, row]


@compiled
def correction(w: Work, change: Array) -> float:
    """The change that balances the present currents by the last factors, and its length in volts."""
    size, vectors = w.facts[UNKNOWNS], w.vectors
    for k in range(INNER, size):
        change[k] = -vectors[CURRENT, k]
    back_solve(w.matrices[FACTORS], w.pivots, size, change)
    length = 0.0
    for k in range(INNER, size):
        length += abs(change[k]) / vectors[UNIT, k]
    return length


@compiled
def newton_step(w: Work) -> float:
    """`STEP` from the present conductances, and its length."""
    size, matrices = w.facts[UNKNOWNS], w.matrices
    for row in range(INNER, size):
        for column in range(INNER, size):
            matrices[FACTORS, row, column] = matrices[CONDUCTANCE, row, column]
    factor(matrices[FACTORS], w.pivots, size)
    return correction(w, w.vectors[STEP])


@compiled
def newton(m: Module, w: Work) -> bool:
    """From `X` until `STEP` is within the tolerance. A step is cut back until it gains."""
    size, vectors = w.facts[UNKNOWNS], w.vectors
    longest = max(LONGEST_STEP, 0.25 * abs(vectors[X, 1] - vectors[X, 2]))
    length = share = 0.0
    for count in range(MOST_EVALUATIONS):
        if evaluate(m, w, LARGE_SIGNAL) and (
            not count or correction(w, vectors[TRIAL]) < (1 - 0.01 * min(share, 1.0)) * length
        ):
            last, length = length, newton_step(w)
            if not length > TOLERANCE:
                return length <= TOLERANCE
            # Down an exponential every step is about as long as the last, and a longer one saves many.
            creeping = share >= 1 and 0.7 * last < length < 1.3 * last
            share = min(2 * share if creeping else 1.0, longest / length)
            for k in range(INNER, size):
                vectors[BASE, k], vectors[DIRECTION, k] = vectors[X, k], vectors[STEP, k]
        elif count and length < ROUNDING:
            for k in range(INNER, size):
                vectors[X, k] = vectors[BASE, k]
            return evaluate(m, w, LARGE_SIGNAL) and newton_step(w) < ROUNDING
        elif share * length > SMALLEST_MOVE:
            share *= 0.4
        else:
            return False
        for k in range(INNER, size):
            vectors[X, k] = vectors[BASE, k] + share * vectors[DIRECTION, k]
    return False


@compiled
def is_stable(w: Work) -> bool:
    """Whether more heat would make the solution hotter.

    A thermal conductance that falls with temperature gives a second, far hotter solution, which is not.
    """
    size, response = w.facts[UNKNOWNS], w.vectors[TRIAL]
    for k in range(INNER, size):
        if w.vectors[UNIT, k] == KELVINS_PER_VOLT:
            response[:] = 0.0
            response[k] = 1.0
            back_solve(w.matrices[FACTORS], w.pivots, size, response)
            if response[k] < 0:
                return False
    return True


@compiled
def walk(m: Module, w: Work, goal: Array) -> bool:
    """From the bias that has just been solved to the terminal voltages `goal`, in strides that adapt."""
    size, vectors = w.facts[UNKNOWNS], w.vectors
    stride, left, solved = 1.0, 1.0, True  # a share of what is left; what is left of the whole
    stable = is_stable(w)  # a module may count heat with the other sign
    for _ in range(MOST_STRIDES):
        if solved:
            for k in range(size):
                vectors[ANCHOR, k] = vectors[X, k]
                vectors[TANGENT, k] = goal[k] - vectors[X, k] if k < GROUND else 0.0
            for k in range(INNER, size):
                for terminal in range(GROUND):
                    vectors[TANGENT, k] -= w.matrices[CONDUCTANCE, k, terminal] * vectors[TANGENT, terminal]
            back_solve(w.matrices[FACTORS], w.pivots, size, vectors[TANGENT])
        for k in range(size):
            arrived = k < GROUND and stride == 1
            vectors[X, k] = goal[k] if arrived else vectors[ANCHOR, k] + stride * vectors[TANGENT, k]
        solved = newton(m, w) and is_stable(w) == stable
        if solved and stride == 1:
            return True
        if solved:
            left *= 1 - stride
            stride = min(1.0, 2 * stride / (1 - stride))
        else:
            stride *= 0.25
            if stride * left < SHORTEST_STRIDE:
                break
    return False
