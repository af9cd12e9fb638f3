"""A measurement as far as it has got."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from station.charts.chart import Chart
from station.charts.families import NUMBERS, TEXTS, families
from station.charts.views import chart, views
from station.jobs.narration import Group, group_of
from station.measure import events
from station.measure.planning.plan import Curve, Plan

Columns = dict[str, NDArray[Any]]


class Measuring:
    def __init__(self, simulated: bool, speed: float = 1.0) -> None:
        self.simulated = simulated
        self.speed = speed  # the bench's seconds to one of the user's
        self.plan: Plan | None = None
        self.states: dict[int, str] = {}  # by curve number; the keys of `themes.MARKS`
        self.changed: set[int] = set()  # the curves whose state the plan's tree has yet to show
        self.current: Curve | None = None
        self.instruments: dict[str, events.InstrumentChanged] = {}
        self.temperature: events.TemperatureChanged | None = None
        self.progress: events.ProgressMade | None = None
        self.question: events.OperatorAsked | None = None
        self.paused = self.finished = False
        self.volts = 0.0
        self._outputs = ""
        self._groups: dict[Group, list[Curve]] = {}
        self._points: dict[int, Columns] = {}

    @property
    def outputs(self) -> str:
        """`live`, `off` or `unverified`; empty until the instruments have been asked."""
        states = {self._outputs, *(instrument.state for instrument in self.instruments.values())}
        return next(
            (state for state in ("unverified", "live") if state in states), "off" if states - {""} else ""
        )

    def apply(self, event: object) -> None:
        match event:
            case events.MeasurementStarted(plan, done):
                self._add(plan, plan.curves, done)
                left = sum(curve.seconds for curve in plan.curves if curve.number not in done)
                self.progress = events.ProgressMade(len(done), len(plan.curves), 0.0, left)
            case events.PlanGrew(plan, added):
                self._add(plan, added)
            case events.InstrumentChanged():
                self.instruments[event.name] = event
            case events.OutputsChanged():
                self._outputs, self.volts = event.state, event.volts
            case events.TemperatureChanged():
                self.temperature = event
            case events.ProgressMade():
                self.progress = event
            case events.CurveStarted(curve):
                self.abandon()
                self.current = curve
                self._points.pop(curve.number, None)
                self._set(curve, "running")
            case events.PointsMeasured(curve, columns, status):
                new = _columns(curve, columns, status)
                if old := self._points.get(curve.number):
                    new = {name: np.concatenate([old[name], new[name]]) for name in new}
                self._points[curve.number] = new
            case events.CurveFinished(curve, table, flagged):
                self._points[curve.number] = {name: table[name].to_numpy() for name in (*NUMBERS, *TEXTS)}
                self._set(curve, "flagged" if flagged else "done")
            case events.CurveSkipped(curve):
                self._points.pop(curve.number, None)
                self._set(curve, "skipped")
            case events.OperatorAsked():
                self.question = event
            case events.OperatorAnswered():
                self.question = None
            case events.PauseChanged(paused):
                self.paused = paused
                if paused:
                    self.abandon()
            case events.MeasurementFinished():
                self.finished = True

    def abandon(self) -> None:
        """The curve under way, if any, will not be finished."""
        if self.current and self.states[self.current.number] == "running":
            self._set(self.current, "waiting")

    def charts(self, curve: Curve) -> list[Chart]:
        """The views of the test that `curve` belongs to, with its own family first."""
        numbers = [other.number for other in self._groups[group_of(curve)]]
        kept = {n: self._points[n] for n in numbers if n in self._points and len(self._points[n]["vg"]) > 1}
        if not kept:
            return []
        columns = {
            name: np.concatenate([part[name] for part in kept.values()]) for name in (*NUMBERS, *TEXTS)
        }
        owners = np.repeat(list(kept), [len(part["vg"]) for part in kept.values()])
        nearest = min(kept, key=lambda number: abs(number - curve.number))
        found = sorted(families(columns), key=lambda family: nearest not in owners[family.rows])
        return [chart(family, view, curve.request.polarity) for family in found for view in views(family)]

    def _add(self, plan: Plan, curves: Iterable[Curve], done: Collection[int] = ()) -> None:
        self.plan = plan
        for curve in curves:
            self._set(curve, "done" if curve.number in done else "waiting")
            self._groups.setdefault(group_of(curve), []).append(curve)

    def _set(self, curve: Curve, state: str) -> None:
        self.states[curve.number] = state
        self.changed.add(curve.number)


def _columns(curve: Curve, given: Mapping[str, list[float]], status: list[str]) -> Columns:
    """The points of an unfinished curve, with what its rows will have."""
    length = len(status)
    usual: dict[str, str | float] = {"vg": 0.0, "vd": 0.0, "vs": 0.0, "vb": 0.0, "temp": curve.temp}
    usual |= {"device": curve.device, "curve": f"#{curve.number}", "test": curve.test}
    usual |= curve.request.method.columns
    numbers = {name: np.array(given.get(name, [usual.get(name, np.nan)] * length), float) for name in NUMBERS}
    texts = {name: np.full(length, usual.get(name, ""), dtype=object) for name in TEXTS}
    return numbers | texts | {"status": np.array(status, dtype=object)}
