"""Working through a plan, a curve at a time. Each is on disk before the next begins."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from models.base.errors import LdmosError
from station.measure import events
from station.measure.hardware.arranger import Arranger, Declined
from station.measure.methods.bias import Bias
from station.measure.methods.request import Method
from station.measure.methods.sweep import Readings
from station.measure.planning.expand import UNITS
from station.measure.planning.limits import beyond_bench, beyond_device
from station.measure.planning.plan import Curve, Plan
from station.measure.running.health import DEGRADED, Monitor, Unfit
from station.measure.running.standards import BenchStandards
from station.measure.running.stress_log import StressLog
from station.measure.running.take import take
from station.measure.supervisor import Interrupted
from station.runs import Run
from station.text import quantity

if TYPE_CHECKING:
    from pandas import DataFrame

Tabulate = Callable[[Curve, Method, Readings], "DataFrame"]


class Runner:
    """`grow` is called whenever no curve is waiting. It gives those that it added to the `plan`."""

    def __init__(
        self,
        arranger: Arranger,
        run: Run,
        tabulate: Tabulate,
        part_seconds: float,
        now: Callable[[], float],
        grow: Callable[[], Sequence[Curve]],
    ) -> None:
        self.rack, self.supervisor = arranger.rack, arranger.rack.supervisor
        self._arranger, self._run, self._tabulate, self._part_seconds = arranger, run, tabulate, part_seconds
        self._monitor, self._standards, self._grow = Monitor(run), BenchStandards(arranger, run), grow
        self._stress = StressLog(run, self.rack.clock)
        self._done = set(run.curves())
        self._waiting: deque[Curve] = deque()
        self._open: set[int] = set()
        self._now, self._start = now, now()
        self._left = 0.0  # s, as planned
        self._planned = self._spent = 0.0  # s of the sweeps so far
        self._enqueue(self.plan.curves)
        if self._done:
            self.supervisor.skipped |= set(run.record.get("skipped", ()))
        else:  # a run in which everything failed starts afresh
            for curve in self.plan.curves:
                self._monitor.forgive(curve)

    @property
    def plan(self) -> Plan:
        return self._arranger.plan

    def work(self) -> events.MeasurementFinished:
        for doubt in self._stress.doubts():
            self.supervisor.note(doubt, warning=True)
        if not self._arranger.needs_operator_first():
            self._arranger.require_interlocks()
        for curve in self._queue():
            self.supervisor.current = curve.number
            while not self._attempt(curve):
                self.rack.power_down()
            self.supervisor.collect()
            self._progress(curve)
            self.supervisor.current = None
        self._arranger.leave()
        failures = tuple(dict.fromkeys(filter(None, map(self._monitor.failure, self.plan.curves))))
        self._run.update(failures=list(map(str, failures)))
        if not self._done:
            why = "no curve was measured" + "".join(f"\n  {failure}" for failure in failures[:10])
            raise LdmosError(why, remedy="Check the probes and the recipe, then resume the run.")
        skipped = len(self.plan.curves) - len(self._done)
        return events.MeasurementFinished(len(self._done), skipped, failures, self._now() - self._start)

    def _enqueue(self, curves: Sequence[Curve], *, added: bool = False) -> bool:
        """Whether any of them is still to be measured."""
        self._monitor.watch(curves, added=added)
        waiting = [curve for curve in curves if curve.number not in self._done]
        self._waiting += waiting
        self._open |= {curve.number for curve in waiting}
        self._left += sum(curve.seconds for curve in waiting)
        return bool(waiting)

    def _queue(self) -> Iterator[Curve]:
        repeats = self.supervisor.repeats
        while repeats or self._waiting or self._enqueue(self._grow(), added=True):
            if not repeats:
                if (curve := self._waiting.popleft()).number in self._open:
                    yield curve
            elif 1 <= (number := repeats.popleft()) <= len(self.plan.curves):
                self.supervisor.skipped.discard(number)
                self._monitor.forgive(self.plan.curves[number - 1])
                yield self.plan.curves[number - 1]

    def _attempt(self, curve: Curve) -> bool:
        """Whether the curve is dealt with, one way or another."""
        supervisor = self.supervisor
        supervisor.wait_while_paused()
        supervisor.collect()
        if failure := self._monitor.failure(curve):
            supervisor.emit(events.CurveSkipped(curve, failure.why))
        elif curve.number in supervisor.skipped:
            if (skipped := sorted(supervisor.skipped - self._done)) != self._run.record.get("skipped"):
                self._run.update(skipped=skipped)
            supervisor.emit(events.CurveSkipped(curve, "skipped by the operator"))
        else:
            try:
                supervisor.checkpoint()
                self._measure(curve)
            except Interrupted:
                return False
            except Declined as declined:
                supervisor.skipped |= {
                    c.number for c in (curve, *self._waiting) if _alike(c, curve, declined)
                }
                return False
            except Unfit as unfit:
                supervisor.emit(self._monitor.fail(curve, unfit))
                return False
        return True

    def _measure(self, curve: Curve) -> None:
        request, emit = curve.request, self.supervisor.emit
        emit(events.CurveStarted(curve))
        method = request.method.prepared(curve, self._standards)
        method = self._stress.rest_of(curve, method, again=curve.number in self._done)
        bias = self._bias(curve, self._monitor.before(self._arranger, curve))
        self._arranger.arrange(request.contact, curve.hookup, curve.temp)
        start = self._now()
        readings = self._take(curve, method, bias)
        try:
            self._monitor.after(self._arranger, curve, bias)
        except Unfit as unfit:
            readings.status = [status or DEGRADED for status in readings.status]
            emit(self._monitor.fail(curve, unfit))
        self._spent += self._now() - start
        self._planned += curve.seconds - curve.approach
        for name, text in method.raw_files(curve, readings).items():
            self._run.write(name, text)
        table = self._tabulate(curve, method, readings)
        if stress := self._stress.name(curve):
            table = table.assign(stress=stress)
        self._run.add_curve(curve.number, f"{curve.device}-{curve.temp:g}C-{curve.test}", table)
        self._done.add(curve.number)
        emit(events.CurveFinished(curve, table, int((table["status"] != "").sum())))

    def _take(self, curve: Curve, method: Method, bias: Bias) -> Readings:
        request, stamp = replace(curve.request, method=method), self._stress.stamp(curve)
        if method.stress:
            self._monitor.expect_drift(curve)
        with self._stress.counting(curve) as count:

            def report(part: Readings) -> None:
                stamp(part)
                count(part)
                self.supervisor.emit(events.PointsMeasured(curve, part.columns, part.status))

            readings = take(self.rack, request, curve.hookup, bias, self._part_seconds, report)
        if readings.cut_short and method.stress:
            after = quantity(readings.columns["stress_time"][-1], "s")
            why = f"it reached {readings.status[-1]} after {after} of stress in {curve.test}"
            self.supervisor.emit(self._monitor.fail(curve, Unfit(DEGRADED, why)))
        elif readings.cut_short and len(readings.status) < len(bias):
            last = quantity(readings.columns[request.swept][-1], UNITS.get(request.swept, "V"), 4)
            self.supervisor.note(f"{curve} stopped at {request.swept} = {last}: {readings.status[-1]}.")
        return self._stress.whole(curve) if method.stress else readings

    def _bias(self, curve: Curve, vth: float) -> Bias:
        """The plan has seen the two ends of the threshold's window, but a formula need not be monotonic."""
        request = curve.request
        if request.bias_off and (off := self._monitor.gate_off(curve)) is not None:
            bias, cause = request.bias_off(vth, off), f"its gate off at {request.polarity * off:g} V"
        elif request.bias_at:
            bias, cause = request.bias_at(vth), f"its threshold of {vth:g} V"
        else:
            return request.biases[0]
        grounded = "the gate is grounded" if bias.span("g") and not curve.hookup.port("g") else ""
        if (
            why := beyond_device(request, bias)
            or beyond_bench(self.plan.bench, request, curve.hookup, bias)
            or grounded
        ):
            raise Unfit("threshold", f"with {cause}, in {curve.test} {why}")
        return bias

    def _progress(self, curve: Curve) -> None:
        if curve.number in self._open:
            self._open.remove(curve.number)
            self._left -= curve.seconds
        pace = (self._spent + 10) / (self._planned + 10)  # near 1 until there is something to go by
        total, elapsed = len(self.plan.curves), self._now() - self._start
        left = max(self._left, 0.0) * pace if self._open else 0.0
        self.supervisor.emit(events.ProgressMade(total - len(self._open), total, elapsed, left))


def _alike(one: Curve, other: Curve, declined: Declined) -> bool:
    visit = (one.request.contact, one.temp) == (other.request.contact, other.temp)
    return visit and (declined.device or one.hookup.cabling == other.hookup.cabling)
