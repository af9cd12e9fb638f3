"""One instance of a module: setting it up for a card and a device, and evaluating it."""

import math

import numpy as np

from models.base.parallel import compiled
from models.base.protocol import Array
from models.osdi.layout import (
    CAPACITANCE,
    CONDUCTANCE,
    CURRENT,
    ERRORS,
    FLAGS,
    HEATED,
    INNER,
    REFUSED,
    SINK,
    UNIT,
    UNKNOWNS,
    VERDICT,
    VERDICT_ERRORS,
    Integers,
    Module,
    Work,
    X,
)
from models.osdi.library import CONNECTED, OF_INSTANCE, SET
from models.osdi.native import call, fetch, store

# OSDI's flags for what to compute, and in which analysis. Numba would compile anew for each plain `int`.
WITH_CURRENTS, WITH_CHARGES, WITH_CONDUCTANCES, WITH_CAPACITANCES = 1, 2, 4, 8
DC, AC, STATIC, INITIAL_STEP = 1 << 11, 1 << 12, 1 << 15, 1 << 17
CURRENTS_ONLY = np.int64(WITH_CURRENTS | DC | STATIC | INITIAL_STEP)
LARGE_SIGNAL = CURRENTS_ONLY | WITH_CONDUCTANCES
SMALL_SIGNAL = np.int64(
    WITH_CURRENTS | WITH_CHARGES | WITH_CONDUCTANCES | WITH_CAPACITANCES | AC | INITIAL_STEP
)
GAVE_UP = 2 | 4 | 8  # $fatal, $finish, $stop

KELVINS_PER_VOLT = 30.0  # changes of these sizes move the current about equally
DUST = 1e-25  # V; rounding leaves such values at zero bias, and their powers underflow in a module


@compiled
def set_up(m: Module, w: Work, given: Integers, values: Array, kelvin: float, pulse_width: float) -> bool:
    """`given` has a row for each of `values`: the parameter's index, whether it is an integer, and whether it
    is the instance's. A value that is NaN is not given. False if the module refuses them."""
    w.model[:] = 0
    w.instance[:] = 0
    w.facts[ERRORS] = 0
    handle, model, instance = w.facts.ctypes.data, w.model.ctypes.data, w.instance.ctypes.data
    for k in range(len(values)):
        if not math.isnan(values[k]):
            place = call(m.access, (instance, model, given[k, 0], SET | OF_INSTANCE * given[k, 2]))
            if given[k, 1]:
                store(place, np.int32(values[k]))
            else:
                store(place, values[k])
    verdict = w.request.ctypes.data + 8 * VERDICT
    call(m.setup_model, (handle, model, m.settings, np.int64(verdict)))
    if not _accepted(m, w):
        return False
    call(m.setup_instance, (handle, instance, model, kelvin, CONNECTED, m.settings, np.int64(verdict)))
    if not _accepted(m, w):
        return False
    _collapse(m, w)
    _connect(m, w)
    if pulse_width > 0 and w.facts[HEATED]:
        _shorten_heating(m, w, pulse_width)
    return True


@compiled
def _accepted(m: Module, w: Work) -> bool:
    flags, out_of_range = w.request[VERDICT] & GAVE_UP, w.request[VERDICT] >> 32
    if out_of_range:
        w.facts[REFUSED] = fetch(w.request[VERDICT_ERRORS] + 4)
        call(m.free, (w.request[VERDICT_ERRORS],))
    return not (flags or out_of_range or w.facts[ERRORS])


@compiled
def _collapse(m: Module, w: Work) -> None:
    """Give each node its slot. Two terminals stay apart even if the module joins them."""
    slots, count = w.slots[0], len(m.fixed)
    for node in range(count):
        slots[node] = m.fixed[node] if m.fixed[node] >= 0 else INNER + count + node
    for k in range(len(m.pairs)):
        one, other = slots[m.pairs[k, 0]], slots[m.pairs[k, 1]]
        if w.instance[m.collapsed_offset + k] and max(one, other) >= INNER:
            _rename(slots, max(one, other), min(one, other))
    used = INNER
    for node in range(count):
        if slots[node] >= INNER + count:
            _rename(slots, slots[node], used)
            used += 1
    w.facts[UNKNOWNS] = used


@compiled
def _rename(slots: Integers, old: int, new: int) -> None:
    for node in range(len(slots)):
        if slots[node] == old:
            slots[node] = new


@compiled
def _connect(m: Module, w: Work) -> None:
    """Tell the instance where its voltages, states and matrix entries are."""
    slots, size, instance = w.slots[0], len(m.fixed), np.int64(w.instance.ctypes.data)
    w.vectors[UNIT, :] = 1.0
    w.vectors[SINK, :] = 0.0
    w.facts[HEATED] = 0
    for node in range(size - 1):
        store(instance + m.mapping_offset + 4 * node, np.int32(slots[node]))
        if m.thermal[node] and slots[node] >= INNER:
            w.vectors[UNIT, slots[node]] = KELVINS_PER_VOLT
            w.facts[HEATED] = 1
    for k in range(len(w.states)):
        store(instance + m.state_offset + 4 * k, np.int32(k))
    for k in range(len(m.entries)):
        place = np.int64(w.matrices.ctypes.data) + 8 * (
            slots[m.entries[k, 0]] * size + slots[m.entries[k, 1]]
        )
        store(instance + m.pointer_offset + 8 * k, place + 8 * CONDUCTANCE * size * size)
        if m.entries[k, 2] >= 0:
            store(instance + m.entries[k, 2], place + 8 * CAPACITANCE * size * size)


@compiled
def _shorten_heating(m: Module, w: Work, pulse_width: float) -> None:
    """A pulse reaches the share 1 - exp(-t gth / cth) of the steady rise; an added heat sink does the same.

    At zero bias there is no power, so the thermal node shows its bare conductance and capacitance.
    """
    w.vectors[X, :] = 0.0
    evaluate(m, w, SMALL_SIGNAL)
    for k in range(INNER, w.facts[UNKNOWNS]):
        gth, cth = w.matrices[CONDUCTANCE, k, k], w.matrices[CAPACITANCE, k, k]
        if w.vectors[UNIT, k] == KELVINS_PER_VOLT and gth * cth > 0:
            w.vectors[SINK, k] = gth / math.expm1(pulse_width * gth / cth)


@compiled
def evaluate(m: Module, w: Work, flags: np.int64) -> bool:
    """The currents that leave each slot at `X`, and the matrices that `flags` ask for. False if it fails."""
    size, vectors, matrices = w.facts[UNKNOWNS], w.vectors, w.matrices
    model, instance = w.model.ctypes.data, w.instance.ctypes.data
    w.request[FLAGS] = flags
    w.facts[ERRORS] = 0
    for row in range(INNER, size):
        if abs(vectors[X, row]) < DUST:
            vectors[X, row] = 0.0
    outcome = call(m.evaluate, (w.facts.ctypes.data, instance, model, w.request.ctypes.data))
    for row in range(size):
        vectors[CURRENT, row] = vectors[SINK, row] * vectors[X, row]
    call(m.load_currents, (instance, model, np.int64(vectors.ctypes.data) + CURRENT * vectors.strides[0]))
    if flags & WITH_CONDUCTANCES:
        for row in range(size):
            for column in range(size):
                matrices[CONDUCTANCE, row, column] = matrices[CAPACITANCE, row, column] = 0.0
            matrices[CONDUCTANCE, row, row] = vectors[SINK, row]
        call(m.load_conductances, (instance, model))
    if flags & WITH_CAPACITANCES:
        call(m.load_capacitances, (instance, model, 1.0))
    total = 0.0
    for row in range(size):
        total += vectors[CURRENT, row]
    return math.isfinite(total) and not (outcome & GAVE_UP or w.facts[ERRORS])
