"""A card scaled to the devices of some points: runs per-point kernels with their local parameters."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, Protocol

import numpy as np

from models.base.parallel import share_out
from models.base.protocol import SIZES, Array, Parameter, Points, Values
from models.compiler import loops, programs
from models.compiler.circuit import Traced
from models.compiler.loops import Indices

Maker = Callable[[Traced], programs.Program]
INNER_UNKNOWNS = 2


class Kernels(Protocol):
    """A model's traced equations, and the kernels compiled from them."""

    parameters: dict[str, Parameter]

    @property
    def traced(self) -> Traced: ...

    @property
    def card_names(self) -> list[str]: ...

    @property
    def dependencies(self) -> list[tuple[int, str]]: ...

    def kernel(self, program: Maker) -> Any: ...

    def __hash__(self) -> int: ...


def distinct_devices(points: Points) -> tuple[Array, Indices]:
    """The different sizes, a row per name in `SIZES` and a column per device; and each point's column."""
    stated = {name: np.nan_to_num(points.sizes[name], nan=-2) for name in SIZES if name in points.sizes}
    changed = np.arange(len(points)) == 0
    for size in stated.values():
        changed[1:] |= size[1:] != size[:-1]
    firsts = np.flatnonzero(changed)
    runs = np.array(
        [stated[name][firsts] if name in stated else np.full(len(firsts), -2.0) for name in SIZES]
    )
    sizes, of_run = np.unique(runs, axis=1, return_inverse=True) if len(firsts) > 1 else (runs, firsts)
    return np.ascontiguousarray(sizes), of_run.ravel()[np.cumsum(changed) - 1]


@lru_cache(maxsize=64)
def _links(model: Kernels, free: tuple[str, ...]) -> tuple[Indices, Indices, Indices]:
    """For each dependency on a free parameter: its position, the local parameter, and the slope's column."""
    columns = {name: k for k, name in enumerate(free)}
    links = [
        (k, local, columns[name]) for k, (local, name) in enumerate(model.dependencies) if name in columns
    ]
    positions, sources, targets = np.array(links, dtype=np.intp).reshape(-1, 3).T.copy()
    return positions, sources, targets


class ScaledDevices:
    def __init__(self, model: Kernels, sizes: Array, values: Values, free: Sequence[str]) -> None:
        self.model = model
        self.free_count = len(free)
        card = np.array([[values.get(n, model.parameters[n].default) for n in model.card_names]], dtype=float)
        count, devices = len(model.traced.locals), sizes.shape[1]
        scaled = np.empty((count + len(model.dependencies), devices))
        address = model.kernel(programs.scaling).address
        share_out(partial(loops.evaluate, address, card, np.zeros(devices, np.intp), sizes, scaled), devices)
        self.locals = np.ascontiguousarray(scaled[:count].T)
        positions, self.sources, self.targets = _links(model, tuple(free))
        self.factors = np.ascontiguousarray(scaled[count + positions].T)

    def run(self, program: Maker, device: Indices, inputs: Array, count: int) -> Array:
        """A program's `count` outputs, a row each."""
        outputs = np.empty((count, len(device)))
        address = self.model.kernel(program).address
        share_out(partial(loops.evaluate, address, self.locals, device, inputs, outputs), len(device))
        return outputs

    def slopes(self, program: Maker, device: Indices, inputs: Array, inner: bool = False) -> Array:
        """A program's derivatives by local parameters, as derivatives by the free ones, a column each.

        With `inner`, its derivatives by the two inner unknowns follow as two more columns.
        """
        count, sources, targets, factors = self.locals.shape[1], self.sources, self.targets, self.factors
        more = INNER_UNKNOWNS if inner else 0
        if inner:
            sources = np.append(sources, count + np.arange(more))
            targets = np.append(targets, self.free_count + np.arange(more))
            factors = np.hstack([factors, np.ones((len(factors), more))])
        slopes = np.empty((len(device), self.free_count + more))
        address = self.model.kernel(program).address
        loop = partial(
            loops.chain, address, self.locals, device, inputs, count + more, sources, targets, factors, slopes
        )
        share_out(loop, len(device))
        return slopes
