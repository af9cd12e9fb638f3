"""A measurement as far as it has got."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame

from extraction.data.table import HISTORY
from station.charts.chart import Chart
from station.charts.families import families
from station.charts.traces import MOST_SPOTS, NUMBERS, TEXTS
from station.charts.views import chart, views
from station.measure import events
from station.measure.planning.plan import Curve, Plan

Columns = dict[str, NDArray[Any]]


class Measuring:
    def __init__(self, simulated: bool, speed: float = 1.0, record: DataFrame | None = None) -> None:
        """`record` is the table that is being replayed, if one is."""
        self.simulated = simulated
        self.speed = speed  # the bench's seconds to one of the user's
        self.plan: Plan | None = None
        self.states: dict[int, str] = {}  # by curve number; the keys of `themes.MARKS`
        self.changed: set[int] = set()  # the curves whose state the plan's tree has yet to show
        self.current: Curve | None = None
        self.last: Curve | None = None  # to have been finished
        self.instruments: dict[str, events.InstrumentChanged] = {}
        self.temperature: events.TemperatureChanged | None = None
        self.progress: events.ProgressMade | None = None
        self.question: events.OperatorAsked | None = None
        self.paused = self.finished = False
        self.volts = 0.0
        self._outputs = ""
        self._record = record
        self._recorded = {} if record is None else record.groupby("curve").indices
        self._visits: dict[tuple[float, str], list[Curve]] = {}  # by temperature and device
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
                old = self._points.get(curve.number)
                history = self._history(curve, len(old["vg"]) if old else 0, len(status))
                new = _columns(curve, {**columns, **history}, status)
                if old:
                    new = {name: np.concatenate([old[name], new[name]]) for name in new}
                self._points[curve.number] = new
            case events.CurveFinished(curve, table, flagged):
                self._points[curve.number] = _columns(curve, table, table["status"].tolist())
                self._set(curve, "flagged" if flagged else "done")
                self.last = curve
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
        """The views of the test that `curve` belongs to, with its own family first.

        A spot test comes with the device's other ones, and a stress with the drifts so far.
        """
        drawable = [other for other in self._visits[curve.temp, curve.device] if self._is_drawable(other)]
        if not (own := [other.number for other in drawable if other.test == curve.test]):
            return []
        nearest = min(own, key=lambda number: abs(number - curve.number))
        is_spot = self._is_fresh_spot(nearest)
        kept = {
            other.number: self._points[other.number]
            for other in drawable
            if curve.test in (other.test, self._points[other.number]["stress"][0])
            or (is_spot and self._is_fresh_spot(other.number))
        }
        columns = {
            name: np.concatenate([part[name] for part in kept.values()]) for name in (*NUMBERS, *TEXTS)
        }
        owners = np.repeat(list(kept), [len(part["vg"]) for part in kept.values()])
        forced = {
            other.test for other in drawable if any(b.forced or b.currents for b in other.request.biases)
        }
        found = sorted(families(columns, forced), key=lambda family: nearest not in owners[family.rows])
        charts = []
        for family in found:
            is_other = family.test != curve.test and bool(family.stress or not is_spot)
            for view in views(family):
                if view.drifts or not is_other:
                    drawn = chart(family, view, curve.request.polarity)
                    charts.append(
                        replace(drawn, title=f"{family.test}: {drawn.title}") if is_other else drawn
                    )
        return charts

    def _is_drawable(self, curve: Curve) -> bool:
        """The first points of a sweep would pass for spot tests."""
        if not (points := self._points.get(curve.number)) or not (length := len(points["vg"])):
            return False
        is_whole = self.states[curve.number] in ("done", "flagged")
        return is_whole or length > MOST_SPOTS or points["stress"][0] == curve.test

    def _is_fresh_spot(self, number: int) -> bool:
        points = self._points[number]
        return len(points["vg"]) <= MOST_SPOTS and np.isnan(points["stress_time"][0])

    def _history(self, curve: Curve, start: int, length: int) -> dict[str, Any]:
        """What a replay's record says of these points, and no instrument does."""
        if curve.label not in self._recorded or self._record is None:
            return {}
        rows = self._record.iloc[self._recorded[curve.label][start : start + length]]
        return {name: rows[name] for name in HISTORY if name in rows and len(rows) == length}

    def _add(self, plan: Plan, curves: Iterable[Curve], done: Collection[int] = ()) -> None:
        self.plan = plan
        for curve in curves:
            self._set(curve, "done" if curve.number in done else "waiting")
            self._visits.setdefault((curve.temp, curve.device), []).append(curve)

    def _set(self, curve: Curve, state: str) -> None:
        self.states[curve.number] = state
        self.changed.add(curve.number)


def _columns(curve: Curve, given: Mapping[str, Any] | DataFrame, status: list[str]) -> Columns:
    """The points of a curve. Those of an unfinished one get what its rows will have."""
    length = len(status)
    usual: dict[str, str | float] = {"vg": 0.0, "vd": 0.0, "vs": 0.0, "vb": 0.0, "temp": curve.temp}
    usual |= {"device": curve.device, "curve": f"#{curve.number}", "test": curve.test}
    usual |= {"stress": curve.request.stress}
    usual |= curve.request.method.columns
    numbers, texts = (
        {name: np.full(length, given.get(name, usual.get(name, blank)), dtype=kind) for name in names}
        for names, kind, blank in ((NUMBERS, float, np.nan), (TEXTS, object, ""))
    )
    return numbers | texts | {"status": np.array(status, dtype=object)}
