"""What the compiled loops know of a module, and the memory in which one thread works.

Nodes that the module has not collapsed get a slot each: the terminals in the order of `TERMINALS`, the
ground, and from `INNER` on the unknowns.
"""

import ctypes
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.base.protocol import TERMINALS, Array
from models.osdi import library as osdi

Integers = NDArray[np.int64]

GROUND = len(TERMINALS)
INNER = GROUND + 1
ERRORS, REFUSED, UNKNOWNS, HEATED = range(4)  # the entries of `Work.facts`
FLAGS, VERDICT, VERDICT_ERRORS, REQUEST_SIZE = 8, 12, 13, 16  # places in `Work.request`
_AS_DECLARED: tuple[str, ...] = ("access", "setup_model", "setup_instance", "evaluate")
_AS_DECLARED += tuple(f"load_{name}" for name in ("currents", "conductances", "capacitances"))
_AS_DECLARED += tuple(f"{name}_offset" for name in ("mapping", "pointer", "collapsed", "state"))


class Module(NamedTuple):
    """Addresses of functions, offsets into an instance, and the nodes. The last node is the ground."""

    access: int
    setup_model: int
    setup_instance: int
    evaluate: int
    load_currents: int
    load_conductances: int
    load_capacitances: int
    free: int
    settings: int
    mapping_offset: int
    pointer_offset: int
    collapsed_offset: int
    state_offset: int
    entries: Integers  # of the Jacobian: row, column, and the offset of the reactive pointer or -1
    pairs: Integers  # nodes that may collapse
    fixed: Integers  # for each node, its slot if it is a terminal or the ground, or else -1
    thermal: Integers  # for each node, 1 if it is a temperature rise

    @classmethod
    def of(cls, descriptor: osdi.Descriptor, ports: str) -> "Module":
        count = descriptor.node_count
        entries = [
            (entry.row, entry.column, -1 if entry.reactive_offset == osdi.NONE else entry.reactive_offset)
            for entry in descriptor.entries[: descriptor.entry_count]
        ]
        pairs = [[min(node, count) for node in pair] for pair in descriptor.pairs[: descriptor.pair_count]]
        fixed = [*map(TERMINALS.index, ports), *[-1] * (count - len(ports)), GROUND]
        thermal = [
            osdi.CONNECTED <= k < descriptor.terminal_count or (node.units == b"K" and not node.is_flow)
            for k, node in enumerate(descriptor.nodes[:count])
        ]
        return cls(
            free=ctypes.cast(osdi.free, ctypes.c_void_p).value or 0,
            settings=ctypes.addressof(osdi.SETTINGS),
            entries=np.array(entries, np.int64).reshape(-1, 3),
            pairs=np.array(pairs, np.int64).reshape(-1, 2),
            fixed=np.array(fixed, np.int64),
            thermal=np.array([*thermal, False], np.int64),
            **{name: getattr(descriptor, name) for name in _AS_DECLARED},
        )


# The rows of `Work.vectors`, each with an entry per slot.
X, CURRENT, STEP, UNIT, SINK, BASE, DIRECTION, TRIAL, ANCHOR, TANGENT = range(10)
# The layers of `Work.matrices`.
CONDUCTANCE, CAPACITANCE, FACTORS = range(3)


class Work(NamedTuple):
    model: NDArray[np.uint8]
    instance: NDArray[np.uint8]
    request: Integers  # OSDI's simulation info, and then room for a set-up's verdict
    states: Array
    facts: Integers  # its address is the handle, so the library counts the module's errors in its first entry
    slots: Integers  # by node; the second row keeps those of the unperturbed device
    pivots: Integers
    vectors: Array
    matrices: Array
    admittances: NDArray[np.complex128]  # the inner nodes' matrix, and a last row for their response

    @classmethod
    def of(cls, descriptor: osdi.Descriptor) -> "Work":
        size = descriptor.node_count + 1
        states, vectors = np.zeros(descriptor.state_count), np.zeros((TANGENT + 1, size))
        settings = [getattr(osdi.SETTINGS, name) for name, *_ in osdi.Settings._fields_]
        request = [*settings, 0, vectors[X].ctypes.data, states.ctypes.data, states.ctypes.data]
        request += [0] * (REQUEST_SIZE - len(request))
        return cls(
            model=np.zeros(descriptor.model_size // 8 + 1, np.int64).view(np.uint8),
            instance=np.zeros(descriptor.instance_size // 8 + 1, np.int64).view(np.uint8),
            request=np.array(request, np.int64),
            states=states,
            facts=np.array([0, -1, 0, 0], np.int64),
            slots=np.zeros((2, size), np.int64),
            pivots=np.zeros(size, np.int64),
            vectors=vectors,
            matrices=np.zeros((FACTORS + 1, size, size)),
            admittances=np.zeros((size + 1, size), complex),
        )
