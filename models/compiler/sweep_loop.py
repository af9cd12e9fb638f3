"""The Numba loop that solves the inner nodes of many points, `LANES` at a time.

The points are cut into stretches. Each lane of each thread works through one, and then takes the next that is
free, so no lane waits for a slower one. A point starts from its solution for the last card, if it has one.
Along a sweep, the points just solved in its stretch say how far from that it will be.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numba.extending import intrinsic

from models.base.parallel import compiled, on_threads
from models.base.protocol import Array
from models.compiler.inner_solve import FRESH_STATE, MOST_ROUNDS, STATE
from models.compiler.loops import Indices, aligned_rows, call_kernel
from models.compiler.vector_ir import LANES

# Rows of `inputs`: ambient, pulse width, gate, drain, source, bulk, then the two unknowns.
DRAIN, SOURCE, DI, RISE = 3, 4, 6, 7
ROUND, UNFINISHED = STATE.index("round"), len(STATE)  # rows of the kernel's outputs
NEAR = 2.0  # V or K; a point that is further from the last one begins a new sweep
# Row n carries the polynomial through the last n evenly spaced values one step on.
EXTRAPOLATION = np.array(
    [
        [0, 0, 0, 0, 0],
        [1, 0, 0, 0, 0],
        [2, -1, 0, 0, 0],
        [3, -3, 1, 0, 0],
        [4, -6, 4, -1, 0],
        [5, -10, 10, -5, 1],
    ],
    dtype=float,
)


def solve(address: int, shared: Array, device: Indices, inputs: Array, outputs: Array) -> None:
    """Fill `outputs` with the two unknowns and then the currents, a row each; NaN where there is no solution.

    The unknowns in `inputs` are NaN at a point that has no earlier solution.
    """
    count = len(device)
    # Each stretch begins with a few slow points, and the last ones leave lanes idle. The square root balances
    # the two. The number of threads has no say, so that the answers do not depend on it.
    stretches = LANES * max(1, 2 * round(math.sqrt(count) / 24))
    taken = np.zeros(1, np.intp)
    on_threads(partial(_solve_stretches, address, shared, device, inputs, outputs, stretches, taken), count)


def _take_number(typing_context: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", data, context.get_constant(counter.dtype, 1), "monotonic")

    return counter.dtype(counter), generate


take_number = intrinsic(_take_number)  # counts up; no two threads get the same number


@compiled
def _solve_stretches(
    address: int,
    shared: Array,
    device: Indices,
    inputs: Array,
    outputs: Array,
    stretches: int,
    taken: Indices,
) -> None:
    first_input = shared.shape[1]
    state = first_input + DI
    out = state + len(STATE)
    rows, loaded = aligned_rows(out + UNFINISHED + len(outputs) - 1), np.full(LANES, -1)
    busy = np.zeros(LANES, np.bool_)

    def leading_up(point: int, solved: int) -> int:
        """How many of the `solved` points just before this one are evenly spaced on a sweep to it."""
        if not solved or device[point] != device[point - 1]:
            return 0
        for k in range(DI):
            step = inputs[k, point] - inputs[k, point - 1]
            if abs(step) > NEAR:
                return 0
            if solved > 1 and abs(step - inputs[k, point - 1] + inputs[k, point - 2]) > 1e-6:
                solved = 1
        return min(solved, len(EXTRAPOLATION) - 1)

    def earlier(point: int) -> tuple[float, float]:
        fresh = np.isnan(inputs[DI, point])
        return (inputs[DRAIN, point], 0.0) if fresh else (inputs[DI, point], inputs[RISE, point])

    def load(lane: int, point: int, behind: int) -> None:
        if loaded[lane] != device[point]:
            loaded[lane] = device[point]
            for k in range(first_input):
                rows[k, lane] = shared[device[point], k]
        for k in range(DI):
            rows[first_input + k, lane] = inputs[k, point]
        di, rise = earlier(point)
        for k in range(behind):
            old_di, old_rise = earlier(point - 1 - k)
            di += EXTRAPOLATION[behind, k] * (outputs[0, point - 1 - k] - old_di)
            rise += EXTRAPOLATION[behind, k] * (outputs[1, point - 1 - k] - old_rise)
        source, drain = inputs[SOURCE, point], inputs[DRAIN, point]
        rows[state, lane] = min(max(di, min(source, drain)), max(source, drain))
        rows[state + 1, lane] = max(rise, 0.0)
        for k in range(len(FRESH_STATE)):
            rows[state + 2 + k, lane] = FRESH_STATE[k]

    def store(lane: int, point: int) -> bool:
        total = 0.0
        for k in range(len(outputs)):
            outputs[k, point] = rows[out + (k if k < 2 else UNFINISHED - 1 + k), lane]
            total += outputs[k, point]
        solved = not rows[out + UNFINISHED, lane] and math.isfinite(total)
        if not solved:
            outputs[:, point] = np.nan
        return solved

    points, ends, behind = np.zeros(LANES, np.intp), np.zeros(LANES, np.intp), np.zeros(LANES, np.intp)
    stretch = 0
    while True:
        for lane in range(LANES):
            while points[lane] == ends[lane] and stretch < stretches:
                stretch = take_number(taken)
                points[lane] = len(device) * min(stretch, stretches) // stretches
                ends[lane], behind[lane] = len(device) * min(stretch + 1, stretches) // stretches, 0
            if not busy[lane] and points[lane] < ends[lane]:
                busy[lane], behind[lane] = True, leading_up(points[lane], behind[lane])
                load(lane, points[lane], behind[lane])
        if not busy.any():
            return
        call_kernel(address, rows)
        for lane in range(LANES):
            unfinished = rows[out + UNFINISHED, lane]
            if busy[lane] and unfinished and rows[out + ROUND, lane] < MOST_ROUNDS:
                for k in range(len(STATE)):
                    rows[state + k, lane] = rows[out + k, lane]
            elif busy[lane]:
                solved = store(lane, points[lane])
                busy[lane], behind[lane] = False, behind[lane] + 1 if solved else 0
                points[lane] += 1
