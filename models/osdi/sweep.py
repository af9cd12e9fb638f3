"""The loop over points: answers, and their finite differences by parameters.

A difference needs no second solve. The changed module is evaluated once at the solved point, and the
unchanged one's conductances carry the imbalance of the inner nodes to the terminals.
"""

import math
from typing import NamedTuple

from models.base.parallel import compiled
from models.base.protocol import TERMINALS, Array
from models.osdi.instance import CURRENTS_ONLY, SMALL_SIGNAL, evaluate, set_up
from models.osdi.layout import (
    CAPACITANCE,
    CONDUCTANCE,
    CURRENT,
    FACTORS,
    GROUND,
    INNER,
    STEP,
    TRIAL,
    UNKNOWNS,
    Integers,
    Module,
    Work,
    X,
)
from models.osdi.newton import back_solve, factor, is_stable, newton, newton_step, walk
from models.osdi.twins import footprint, ratio, remember

COLUMNS = (*(f"i{name}" for name in TERMINALS), "c", "g")  # of `Task.answers`
C, G = GROUND, GROUND + 1
SAMPLES = 4  # points of one device that show whether a parameter is idle, or another's twin
STILL = 1e-13  # V; inner nodes that move less than this need no second evaluation


class Task(NamedTuple):
    """Arrays with an entry per point come first. Points of one device, temperature and pulse are together."""

    device: Integers
    kelvin: Array
    pulse_width: Array  # 0 for DC
    voltages: Array
    high: Integers  # 0 where no admittance is wanted
    low: Integers
    omega: Array
    guesses: Array  # by node: the last solution, or NaN
    answers: Array
    slopes: Array  # by point, wanted column and free parameter
    wanted: Integers
    given: Integers  # see `set_up`
    values: Array  # a row per device
    free: Integers  # places in `given`
    steps: Array
    idle: Integers  # 1 for a free parameter that had no effect on any point the last time


class Notes(NamedTuple):
    """What the differences need of each point in a share."""

    solutions: Array  # by slot
    currents: Array  # by slot, at the solution
    transfers: Array  # by terminal and slot: the share of a slot's imbalance that the terminal loses
    values: Array
    change: Array
    words: Integers  # see `remember`
    footprints: Integers  # by free parameter


@compiled
def run_share(m: Module, w: Work, t: Task, notes: Notes, start: int, stop: int) -> None:
    while start < stop:
        end = start + 1
        while (
            end < stop
            and t.device[end] == t.device[start]
            and t.kelvin[end] == t.kelvin[start]
            and t.pulse_width[end] == t.pulse_width[start]
        ):
            end += 1
        for k in range(len(notes.values)):
            notes.values[k] = t.values[t.device[start], k]
        if set_up(m, w, t.given, notes.values, t.kelvin[start], t.pulse_width[start]):
            remember(w, notes.words)
            _solve_points(m, w, t, notes, start, end)
            for node in range(len(m.fixed)):
                w.slots[1, node] = w.slots[0, node]
            for which in range(len(t.free)):
                _differences(m, w, t, notes, which, start, end)
        start = end


@compiled
def _solve_points(m: Module, w: Work, t: Task, notes: Notes, start: int, stop: int) -> None:
    size, vectors, solved = w.facts[UNKNOWNS], w.vectors, False
    for point in range(start, stop):
        if not math.isnan(t.guesses[point, 0]):
            for node in range(len(m.fixed)):
                slot = w.slots[0, node]
                vectors[X, slot] = t.voltages[point, slot] if slot < GROUND else t.guesses[point, node]
            vectors[X, GROUND] = 0.0
            solved = newton(m, w) and is_stable(w)
        elif solved:
            solved = walk(m, w, t.voltages[point])
        if not solved:
            vectors[X, :] = 0.0
            solved = newton(m, w) and walk(m, w, t.voltages[point])
        solved = solved and _answer(m, w, t, point)
        if not solved:
            t.answers[point, :] = math.nan
            continue
        for node in range(len(m.fixed)):
            t.guesses[point, node] = vectors[X, w.slots[0, node]]
        if len(t.free):
            for slot in range(size):
                notes.solutions[point - start, slot] = vectors[X, slot]
                notes.currents[point - start, slot] = vectors[CURRENT, slot]
            _note_transfers(w, notes.transfers[point - start])


@compiled
def _answer(m: Module, w: Work, t: Task, point: int) -> bool:
    """The answers one Newton `STEP` beyond `X`."""
    answers = t.answers[point]
    for terminal in range(GROUND):
        answers[terminal] = w.vectors[CURRENT, terminal]
        for k in range(INNER, w.facts[UNKNOWNS]):
            answers[terminal] += w.matrices[CONDUCTANCE, terminal, k] * w.vectors[STEP, k]
    # An admittance leaves its own pivots behind, and the next point needs the real factors.
    return not t.high[point] or (_small_signal(m, w, t, point, answers) and newton_step(w) >= 0)


@compiled
def _small_signal(m: Module, w: Work, t: Task, point: int, answers: Array) -> bool:
    """Takes the `STEP`, and fills in `c` and `g`."""
    for k in range(INNER, w.facts[UNKNOWNS]):
        w.vectors[X, k] += w.vectors[STEP, k]
    if not evaluate(m, w, SMALL_SIGNAL):
        return False
    _note_admittance(w, t, point, answers)
    return True


@compiled
def _note_admittance(w: Work, t: Task, point: int, answers: Array) -> None:
    admittance = _admittance(w, t.high[point], t.low[point], t.omega[point])
    answers[C], answers[G] = admittance.imag / t.omega[point], admittance.real


@compiled
def _admittance(w: Work, high: int, low: int, omega: float) -> complex:
    size, a, swing = w.facts[UNKNOWNS], w.admittances, w.admittances[-1]
    for row in range(size):
        swing[row] = (high >> row) & 1
        for column in range(size):
            a[row, column] = complex(
                w.matrices[CONDUCTANCE, row, column], omega * w.matrices[CAPACITANCE, row, column]
            )
    for row in range(INNER, size):
        for terminal in range(GROUND):
            swing[row] -= a[row, terminal] * swing[terminal]
    factor(a, w.pivots, size)
    back_solve(a, w.pivots, size, swing)
    collected = 0j
    for terminal in range(GROUND):
        if (low >> terminal) & 1:
            for column in range(size):
                collected -= a[terminal, column] * swing[column]
    return collected


@compiled
def _note_transfers(w: Work, transfers: Array) -> None:
    size, response = w.facts[UNKNOWNS], w.vectors[TRIAL]
    for source in range(INNER, size):
        response[:] = 0.0
        response[source] = 1.0
        back_solve(w.matrices[FACTORS], w.pivots, size, response)
        for terminal in range(GROUND):
            transfers[terminal, source] = 0.0
            for k in range(INNER, size):
                transfers[terminal, source] += w.matrices[CONDUCTANCE, terminal, k] * response[k]


@compiled
def _set_up_changed(m: Module, w: Work, t: Task, values: Array, which: int, point: int) -> float:
    """The step that was taken: forward, or else backward, or 0 if each is refused or changes the nodes."""
    place = t.free[which]
    value, taken = values[place], 0.0
    for step in (t.steps[which], -t.steps[which]):
        values[place] = value + step
        fits = set_up(m, w, t.given, values, t.kelvin[point], t.pulse_width[point])
        for node in range(len(m.fixed)):
            fits = fits and w.slots[0, node] == w.slots[1, node]
        if fits:
            taken = values[place] - value
            break
    values[place] = value
    return taken


@compiled
def _differences(m: Module, w: Work, t: Task, notes: Notes, which: int, start: int, stop: int) -> None:
    """Samples come first, since they may show that the other points need no evaluation."""
    step = _set_up_changed(m, w, t, notes.values, which, start)
    notes.footprints[which] = footprint(m, w, notes.words, t.given[t.free[which]]) if step else 0
    if not step:
        return
    stride = max((stop - start) // SAMPLES, 1)
    first = start + stride // 2
    for point in range(first, stop, stride):
        _difference(m, w, t, notes, which, point, point - start, step)
    samples = t.slopes[first:stop:stride]
    if t.idle[which] and not samples[:, :, which].any():
        return
    for other in range(which if notes.footprints[which] else 0):
        if notes.footprints[other] == notes.footprints[which]:
            times = ratio(samples, which, other)
            if math.isfinite(times):
                for point in range(start, stop):
                    for k in range(len(t.wanted)):
                        t.slopes[point, k, which] = times * t.slopes[point, k, other]
                return
    for point in range(start, stop):
        if (point - first) % stride:
            _difference(m, w, t, notes, which, point, point - start, step)


@compiled
def _difference(
    m: Module, w: Work, t: Task, notes: Notes, which: int, point: int, row: int, step: float
) -> None:
    """`row` is the point's in `notes`."""
    size, vectors, change = w.facts[UNKNOWNS], w.vectors, notes.change
    for slot in range(size):
        vectors[X, slot] = notes.solutions[row, slot]
    flags = SMALL_SIGNAL if t.high[point] else CURRENTS_ONLY
    if math.isnan(t.answers[point, 0]) or not evaluate(m, w, flags):
        return
    for slot in range(size):
        vectors[CURRENT, slot] -= notes.currents[row, slot]
    for terminal in range(GROUND):
        change[terminal] = vectors[CURRENT, terminal]
        for k in range(INNER, size):
            change[terminal] -= notes.transfers[row, terminal, k] * vectors[CURRENT, k]
    change[C], change[G] = t.answers[point, C], t.answers[point, G]
    if t.high[point]:
        # An admittance is taken at the new operating point.
        if newton_step(w) > STILL:
            _small_signal(m, w, t, point, change)
        else:
            _note_admittance(w, t, point, change)
    for column in (C, G):
        change[column] = change[column] - t.answers[point, column] if t.high[point] else 0.0
    for k, column in enumerate(t.wanted):
        t.slopes[point, k, which] = change[column] / step
