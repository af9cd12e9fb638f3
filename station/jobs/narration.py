"""Events in words, for the progress lines and for the log of the terminal UI."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from extraction import events as fit
from extraction.result import Fit, read_fit
from station.jobs.events import DataScreened, DiesProgressed, DiesStarted
from station.jobs.stages.table import stages_of
from station.measure import events as measure
from station.measure.planning.plan import Curve, Plan
from station.runs import Run, how_to_extract, how_to_resume
from station.text import count, duration
from station.wording import errors_text, step_name

Group = tuple[float, str, str]


class Line(NamedTuple):
    text: str
    warning: bool = False


def group_of(curve: Curve) -> Group:
    """The curves of one test on one device at one temperature share this."""
    return curve.temp, curve.device, curve.test


class Narrator:
    """Gives one line for each test of a device, not for each curve, so that a long run stays readable."""

    def __init__(self) -> None:
        self._waiting: dict[Group, set[int]] = {}
        self._tally: Counter[tuple[Group, str]] = Counter()
        self._total = self._left = 0
        self._seconds_left = 0.0
        self._simulated = self._several_temperatures = False

    def lines(self, event: object) -> Iterator[Line]:
        match event:
            case measure.MeasurementStarted():
                yield self._started(event)
            case measure.PlanGrew(plan, added):
                self._expect(plan, added)
                yield Line(f"The plan gains {count(len(added), 'curve')}")
            case measure.CurveFinished(curve, table, flagged):
                yield from self._curve_ended(curve, point=len(table), flagged=flagged)
            case measure.CurveSkipped(curve, why):
                yield from self._curve_ended(curve, why, skipped=1)
            case measure.InstrumentChanged(name, title, "unreachable" | "unverified" as state, detail):
                yield Line(f"{name} ({title}) is {state}. {detail}".strip(), warning=True)
            case measure.OutputsChanged("unverified"):
                yield Line("THE OUTPUTS MAY STILL BE LIVE. Switch them off by hand.", warning=True)
            case measure.TemperatureChanged(target, _, True) if self._several_temperatures:
                yield Line(f"Settled at {target:g} °C")
            case measure.DeviceFailed():
                yield Line(str(event), warning=True)
            case measure.PauseChanged(paused):
                yield Line("Paused with the outputs off" if paused else "Going on")
            case measure.Noted(text, warning):
                yield Line(text, warning)
            case measure.MeasurementFinished(curves, skipped, _, seconds):
                left_out = f", and skipped {skipped:,}" if skipped else ""
                yield Line(f"Measured {count(curves, 'curve')} in {self._bench_time(seconds)}{left_out}")
            case DataScreened(screened):
                for finding in screened.findings:
                    fate = (
                        f"Left out {count(finding['points'], 'point')}"
                        if finding["left_out"]
                        else "Suspect, but kept"
                    )
                    yield Line(f"{fate}: {finding['device']}: {finding['message']}", warning=True)
                table, setup = screened.table, screened.setup
                data = f"{count(len(table), 'point')} of {count(table['device'].nunique(), 'device')}"
                yield Line(f"Fitting {setup.model.name} to {data} with the flow {setup.flow.name}")
            case fit.PassStarted(loop, number, most):
                yield Line(f"Loop {loop}, pass {number} of at most {most}")
            case fit.StepFinished(report) if report.after:
                yield Line(f"  {step_name(report.id, report.title)}: {errors_text(report.after)}")
            case fit.StepSkipped(report):
                yield Line(f"  {step_name(report.id, report.title)}: skipped, {report.skipped}")
            case fit.StepsEnded():
                yield Line("Working out error bars and checking the model")
            case DiesStarted(parameters, waiting, total):
                yield Line(f"Fitting {', '.join(parameters)} on {count(waiting, 'die')} of {total:,}")
            case DiesProgressed(done, total, seconds_left):
                yield Line(f"{done:,}/{total:,} dies, {duration(seconds_left)} left")

    def _bench_time(self, seconds: float) -> str:
        return duration(seconds) + (" of simulated time" if self._simulated else "")

    def _started(self, event: measure.MeasurementStarted) -> Line:
        self._simulated = event.simulated
        curves = [curve for curve in event.plan.curves if curve.number not in event.done]
        self._expect(event.plan, curves)
        bench = "simulated instruments" if event.simulated else "the bench"
        what = count(len(curves), "more curve" if event.done else "curve")
        return Line(f"Measuring {what} on {bench}, in about {self._bench_time(self._seconds_left)}")

    def _expect(self, plan: Plan, curves: Sequence[Curve]) -> None:
        self._several_temperatures = len({curve.temp for curve in plan.curves}) > 1
        for curve in curves:
            self._waiting.setdefault(group_of(curve), set()).add(curve.number)
        self._total = len(plan.curves)
        self._left += len(curves)
        self._seconds_left += sum(curve.seconds for curve in curves)

    def _curve_ended(self, curve: Curve, why: str = "", **numbers: int) -> Iterator[Line]:
        group = group_of(curve)
        waiting = self._waiting.get(group, set())
        if curve.number in waiting:
            waiting.remove(curve.number)
            self._left -= 1
            self._seconds_left -= curve.seconds
        self._tally.update({(group, name): number for name, number in numbers.items()})
        if waiting:
            return
        points, flagged, skipped = (
            self._tally.pop((group, name), 0) for name in ("point", "flagged", "skipped")
        )
        facts = [
            count(points, "point") if points else "",
            f"{flagged:,} flagged" if flagged else "",
            f"{count(skipped, 'curve')} left out{why and f' ({why})'}" if skipped else "",
            f"{duration(self._seconds_left)} left" if self._left and not self._simulated else "",
        ]
        place = f"{self._total - self._left}/{self._total}".rjust(2 * len(str(self._total)) + 1)
        what = f"{curve.device} at {curve.temp:g} °C, {curve.test}"
        yield Line(f"{place}  {what}: {', '.join(filter(None, facts))}")


def fit_of(run: Run) -> Fit | None:
    return read_fit(run.path / "fit.json") if "extract" in run.record["finished"] else None


def summary(run: Run) -> list[str]:
    """What a finished run gave, and where it is."""
    if run.remaining:
        return [f"The run is unfinished. {how_to_resume(run.named)}"]
    results = [line for stage in stages_of(run).values() for line in stage.summary(run)]
    return results or [f"Data:    {run.named / 'data'}", how_to_extract(run.named)]
