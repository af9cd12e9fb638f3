"""Solves an OSDI module at fixed points."""

import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future

import numpy as np

from models.base.errors import InputError, LdmosError
from models.base.parallel import thread_count
from models.base.physics import KELVIN
from models.base.protocol import ADMITTANCES, ANSWERS, SIZES, Array, Points, Response, Values
from models.compiler.devices import distinct_devices
from models.osdi.declared import LoadedModule
from models.osdi.layout import GROUND, REFUSED, Integers, Module, Work
from models.osdi.library import open_library
from models.osdi.sweep import COLUMNS, Notes, Task, run_share
from models.osdi.tools import deadline, overdue

SHARE, SHARE_WITH_SLOPES = 1024, 192  # points; fixed, so that answers do not depend on the number of threads
SHARE_SECONDS = 60  # about a thousand times what one takes
STEP = 1e-6  # of a parameter's size or spread
NEGLIGIBLE = 1e-13  # A, F or S
LARGEST_CHANGE = 1e-3  # of the answers; a step that does more is too long for a slope, and is taken again


class OsdiEvaluator:
    """Each call starts from the last one's solution. Inside, the points are sorted by device."""

    def __init__(self, model: LoadedModule, points: Points) -> None:
        self.model, self.library = model, open_library(model.library)
        self.module = Module.of(self.library.descriptor, model.ports)
        sizes, device = distinct_devices(points)
        self.sizes = dict(zip(SIZES, np.where(sizes < 0, np.nan, sizes), strict=True))
        pulse_width = np.nan_to_num(points.pulse_width)
        order = np.lexsort((pulse_width, points.temp, device))
        self.places = np.argsort(order)
        self.device, self.pulse_width = device[order].astype(np.int64), pulse_width[order]
        self.points = points = points.take(order)
        self.voltages = np.column_stack([points.vg, points.vd, points.vs, points.vb]).astype(float)
        # At zero frequency, c is its low-frequency limit.
        self.omega = 2 * np.pi * np.where(points.freq == 0, 1e-3, points.freq)
        self.guesses = np.full((len(points), len(self.module.fixed)), np.nan)
        self.multiplier = np.ones(len(points))
        if "m" not in model.declared or not model.declared["m"].on_instance:
            self.multiplier = np.nan_to_num(self.sizes.pop("m"), nan=1.0)[self.device]
        self.first_call, self.refused = True, -1
        self.idle: set[tuple[str, bytes]] = set()  # a parameter, and the answers that it did not move

    def __call__(self, values: Values, free: Sequence[str] = (), want: Collection[str] = ANSWERS) -> Response:
        values = {name: self.model.parameters[name].default for name in free} | dict(values)
        wanted = np.array([COLUMNS.index(name) for name in want], np.int64)
        steps = np.array([self._step(name, values[name]) for name in free])
        self.library.complaint = ""
        answers, slopes = self._run(values, free, steps, wanted)
        self._check(values, answers)
        for _ in range(3 if free else 0):
            change = _largest_change(answers[:, wanted], slopes) * np.abs(steps)
            if not len(again := np.flatnonzero(change > LARGEST_CHANGE)):
                break
            steps[again] *= np.maximum(STEP / change[again], STEP)
            slopes[:, :, again] = self._run(values, [free[k] for k in again.tolist()], steps[again], wanted)[
                1
            ]
        slopes[np.isnan(answers[:, 0])] = np.nan
        factor = self.multiplier
        return Response(
            {name: (factor * answers[:, COLUMNS.index(name)])[self.places] for name in want},
            {name: (factor[:, None] * slopes[:, k])[self.places] for k, name in enumerate(want) if free},
        )

    def _step(self, name: str, value: float) -> float:
        parameter = self.model.parameters[name]
        size = (abs(value) or parameter.default) if parameter.log else max(abs(value), parameter.spread)
        return STEP * (size or 1.0)

    def _settings(self, values: Values) -> tuple[list[str], Integers, Array]:
        """The parameters that are given, how to give them, and their values for each device."""
        declared = self.model.declared
        names = [name for name in dict.fromkeys([*values, *self.sizes]) if name in declared]
        table = np.tile([values.get(name, np.nan) for name in names], (len(self.sizes["w"]), 1)).astype(float)
        for k, name in enumerate(names):
            if name in self.sizes:
                np.copyto(table[:, k], self.sizes[name], where=~np.isnan(self.sizes[name]))
            if declared[name].integer and len(broken := table[table[:, k] % 1 > 0, k]):
                why = f"{name} is {broken[0]:g}, and {self.model.name} takes only a whole number"
                raise InputError(why, remedy="Correct it in the card or the data.")
        given = [
            (declaration.index, declaration.integer, declaration.on_instance)
            for declaration in map(declared.__getitem__, names)
        ]
        return names, np.array(given, np.int64).reshape(-1, 3), table

    def _run(
        self, values: Values, free: Sequence[str], steps: Array, wanted: Integers
    ) -> tuple[Array, Array]:
        points, (names, given, table) = self.points, self._settings(values)
        small_signal = any(COLUMNS[column] in ADMITTANCES for column in wanted)
        task = Task(
            device=self.device,
            kelvin=points.temp + KELVIN,
            pulse_width=self.pulse_width,
            voltages=self.voltages,
            high=points.high * small_signal,
            low=points.low,
            omega=self.omega,
            guesses=self.guesses,
            answers=np.full((len(points), len(COLUMNS)), np.nan),
            slopes=np.zeros((len(points), len(wanted), len(free))),
            wanted=wanted,
            given=given,
            values=table,
            free=np.array([names.index(name) for name in free], np.int64),
            steps=steps,
            idle=np.array([(name, wanted.tobytes()) in self.idle for name in free], np.int64),
        )
        share = SHARE_WITH_SLOPES if free else SHARE

        def worker() -> Callable[[int], None]:
            work = Work.of(self.library.descriptor)
            notes = _blank_notes(work, task, share if free else 0)
            if not run_share.signatures:  # type: ignore[attr-defined]
                run_share(self.module, work, task, notes, 0, 0)  # compiling has no deadline

            def solve(start: int) -> None:
                run_share(self.module, work, task, notes, start, min(start + share, len(points)))
                self.refused = max(self.refused, int(work.facts[REFUSED]))

            return solve

        _watched(worker, range(0, len(points), share), self.model.source)
        for k, name in enumerate(free):
            (self.idle.discard if task.slopes[:, :, k].any() else self.idle.add)((name, wanted.tobytes()))
        return task.answers, task.slopes

    def _check(self, values: Values, answers: Array) -> None:
        """A card that the module refuses outright is an error, but a fit's trial step may go too far."""
        card, first_call, self.first_call = hash(frozenset(values.items())), self.first_call, False
        if np.isfinite(answers[:, 0]).any():
            self.model.accepted.add(card)
        elif first_call and card not in self.model.accepted:
            names = [
                name for name, declaration in self.model.declared.items() if declaration.index == self.refused
            ]
            if why := f"{names[0]} is outside its range" if names else self.library.complaint:
                remedy = "Correct the card or the sizes."
                raise LdmosError(f"the module refuses to run: {why}", where=self.model.source, remedy=remedy)


def _blank_notes(work: Work, task: Task, rows: int) -> Notes:
    slots = len(work.pivots)
    return Notes(
        solutions=np.zeros((rows, slots)),
        currents=np.zeros((rows, slots)),
        transfers=np.zeros((rows, GROUND, slots)),
        values=np.zeros(len(task.given)),
        change=np.zeros(len(COLUMNS)),
        words=np.zeros((len(work.model) + len(work.instance)) // 8, np.int64),
        footprints=np.zeros(len(task.free), np.int64),
    )


def _largest_change(answers: Array, slopes: Array) -> Array:
    """For each parameter, the slope of the answer that it moves most, in shares of that answer's size."""
    size = np.nansum(np.abs(answers) + NEGLIGIBLE, axis=0) + NEGLIGIBLE
    moved = np.abs(slopes).sum(axis=0) / size[:, None]
    return np.asarray(np.nan_to_num(moved).max(axis=0, initial=0.0))


def _watched(worker: Callable[[], Callable[[int], None]], starts: range, where: object) -> None:
    """Share the work among threads that can be abandoned, since native code cannot be interrupted."""
    shares: list[tuple[int, Future[None]]] = [(start, Future()) for start in starts]
    waiting = iter(shares)

    def take_shares(solve: Callable[[int], None]) -> None:
        for start, done in waiting:
            try:
                solve(start)
                done.set_result(None)
            except Exception as error:
                done.set_exception(error)

    for _ in range(min(thread_count(), len(shares))):
        threading.Thread(target=take_shares, args=(worker(),), name="ldmos-osdi", daemon=True).start()
    seconds = deadline(SHARE_SECONDS)
    try:
        for _, done in shares:
            done.result(seconds)
    except TimeoutError:
        raise overdue("the module", seconds, where) from None
    finally:
        shares.clear()  # the threads take no more
