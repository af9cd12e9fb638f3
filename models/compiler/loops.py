"""The Numba loops that feed points to a kernel, `LANES` at a time.

`shared` has a row of inputs per device, and `device` says which row each point uses. `inputs` has a row per
remaining input and a column per point. Each loop works on the points from `start` to `stop`, without the GIL.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import void
from numba.extending import intrinsic
from numpy.typing import NDArray

from models.base.parallel import compiled
from models.base.protocol import Array
from models.compiler.vector_ir import LANES

Indices = NDArray[np.intp]


def _call_kernel(typing_context: Any, address: Any, rows: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(rows)(context, builder, args[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [data])
        return context.get_dummy_value()

    return void(address, rows), generate


call_kernel = intrinsic(_call_kernel)


@compiled
def aligned_rows(count: int) -> Array:
    """Zeroed rows that each fill one cache line."""
    room = np.zeros((count + 1) * LANES)
    skip = -(np.intp(room.ctypes.data) // 8) % LANES
    return room[skip : skip + count * LANES].reshape((count, LANES))


@compiled
def _load_shared(rows: Array, loaded: Indices, shared: Array, device: Indices, first: int, stop: int) -> None:
    """Neighbouring points mostly belong to one device, so a lane is refilled only when that changes."""
    for lane in range(LANES):
        wanted = device[min(first + lane, stop - 1)]
        if loaded[lane] != wanted:
            loaded[lane] = wanted
            for k in range(shared.shape[1]):
                rows[k, lane] = shared[wanted, k]


@compiled
def _load_inputs(rows: Array, offset: int, inputs: Array, first: int, stop: int) -> None:
    for k in range(len(inputs)):
        for lane in range(LANES):
            rows[offset + k, lane] = inputs[k, min(first + lane, stop - 1)]


@compiled
def evaluate(
    address: int, shared: Array, device: Indices, inputs: Array, outputs: Array, start: int, stop: int
) -> None:
    """Fill `outputs`, a row per output."""
    out = shared.shape[1] + len(inputs)
    rows = aligned_rows(out + len(outputs))
    loaded = np.full(LANES, -1)
    for first in range(start, stop, LANES):
        _load_shared(rows, loaded, shared, device, first, stop)
        _load_inputs(rows, shared.shape[1], inputs, first, stop)
        call_kernel(address, rows)
        for k in range(len(outputs)):
            for lane in range(min(LANES, stop - first)):
                outputs[k, first + lane] = rows[out + k, lane]


@compiled
def chain(
    address: int,
    shared: Array,
    device: Indices,
    inputs: Array,
    output_count: int,
    sources: Indices,
    targets: Indices,
    factors: Array,
    slopes: Array,
    start: int,
    stop: int,
) -> None:
    """The chain rule: column `targets[k]` of `slopes` sums output `sources[k]` times `factors[device, k]`."""
    out = shared.shape[1] + len(inputs)
    rows = aligned_rows(out + output_count)
    weights = aligned_rows(len(sources))
    sums = aligned_rows(slopes.shape[1])
    loaded, weighted = np.full(LANES, -1), np.full(LANES, -1)
    for first in range(start, stop, LANES):
        _load_shared(rows, loaded, shared, device, first, stop)
        _load_shared(weights, weighted, factors, device, first, stop)
        _load_inputs(rows, shared.shape[1], inputs, first, stop)
        call_kernel(address, rows)
        sums.fill(0.0)
        for k in range(len(sources)):
            source, target = np.uintp(out + sources[k]), np.uintp(targets[k])
            for lane in range(LANES):
                sums[target, lane] += rows[source, lane] * weights[k, lane]
        for lane in range(min(LANES, stop - first)):
            for k in range(slopes.shape[1]):
                slopes[first + lane, k] = sums[k, lane]
