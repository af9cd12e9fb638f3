"""The keys, against the real runner and drivers on simulated instruments."""

import threading
from dataclasses import replace
from pathlib import Path

import pytest

from station.jobs.job import prepare_run
from station.measure.events import CurveFinished, PointsMeasured
from station.runs import Run
from station.tui.app import StationApp
from station.tui.screens import dialogs
from station.tui.screens.measure import MeasureScreen
from station.tui.widgets.plot import Plot
from tests.station import small
from tests.station.tui.driving import PATIENCE, driving, piloted, showing, until


class Held:
    """A run whose measuring thread waits in the middle of one sweep, with the outputs live, until let go."""

    def __init__(self, number, **options):
        self.job = prepare_run("recipe.yaml", Path("run"), sim=True, **options)
        self.job.measurement.part_seconds = 0.1
        self.job.measurement.follower = self._follow
        self.bench = self.job.measurement.access.simulated
        self.app = StationApp(self.job)
        self.reached, self.go, self.finished = threading.Event(), threading.Event(), []
        self._number, self._points = number, 0

    def _follow(self, event):
        if isinstance(event, CurveFinished):
            self.finished.append(event.curve.number)
        if isinstance(event, PointsMeasured) and event.curve.number == self._number:
            self._points += len(event.status)
            if self._points > 4:
                self.reached.set()
                self.go.wait(PATIENCE)

    @property
    def live(self):
        return any(self.bench.outputs().values())

    async def midway(self):
        await until(self.reached.is_set)
        await showing(self.app, "LIVE", "SIMULATED", "Id–Vds")
        assert self.live


@pytest.mark.parametrize("keys", [["X"], ["o", "ctrl+c"], ["question_mark", "q", "x"]])
@piloted
async def test_stop_during_a_sweep_from_any_screen(bench_folder, keys):
    held = Held(3)
    async with driving(held.app) as pilot:
        await held.midway()
        await pilot.press(*keys)
        assert held.app.work.control.stopping
        held.go.set()
        await showing(held.app, "Stopped", "OUTPUTS OFF", "ldmos resume run")
    assert not held.live
    assert (Run.open("run").state, list(Run.open("run").curves())) == ("interrupted", [1, 2])


@piloted
async def test_pause_skip_and_measure_again(bench_folder):
    held = Held(3)
    app = held.app
    async with driving(app) as pilot:
        await held.midway()
        await pilot.press("l")
        assert app.screen.query_one(Plot).chart.y.log
        await pilot.press("p")
        held.go.set()
        await showing(app, "PAUSED", "OUTPUTS OFF", "Go on")
        assert not held.live
        await pilot.press("s", "up", "a", "p")  # skip the third, and take the second again
        await showing(app, "Measured", "ldmos extract run")
        assert held.finished == [1, 2, 2, 4, 5, 6, 7, 8]
        assert app.measuring.states[3] == "skipped"
        await pilot.press("enter", "3")
        await showing(app, "No model has been extracted", "Id–Vgs")


@piloted
async def test_curves_added_during_the_run_join_the_tree(bench_folder):
    held = Held(small.CURVES + 1)
    again = replace(held.job.measurement.plan.curves[-1].request, test="added")
    held.job.measurement.more = lambda plan: [again] * (len(plan.curves) == small.CURVES)
    async with driving(held.app):
        await held.midway()
        await showing(held.app, "added", "8/9")
        held.go.set()
        await showing(held.app, "ldmos extract run", "9/9")
        assert held.app.measuring.states == dict.fromkeys(range(1, 10), "done")


@piloted
async def test_quitting_asks_first_and_waits_for_the_outputs(bench_folder):
    held = Held(3)
    async with driving(held.app) as pilot:
        await held.midway()
        await pilot.press("q")
        await showing(held.app, "Work is under way", "LIVE", "STOP")
        await pilot.press("n")
        assert isinstance(held.app.screen, MeasureScreen) and not held.app.work.control.stopping
        await pilot.press("q", "y")
        await showing(held.app, "STOPPING")
        held.go.set()
        await until(lambda: held.app.return_code is not None)
        assert not held.live


@piloted
async def test_a_crash_of_the_ui_stops_the_work(bench_folder, monkeypatch):
    held = Held(3)
    with pytest.raises(ZeroDivisionError):
        async with driving(held.app):
            await held.midway()
            monkeypatch.setattr(MeasureScreen, "redraw", lambda self: 1 / 0)
            held.app.work.events.append(object())
            await until(lambda: held.app.work.control.stopping)
            held.go.set()
    assert not held.live and len(Run.open("run").curves()) == 2


@piloted
async def test_the_operator_is_asked_and_extraction_follows(bench_folder):
    hostile = small.RECIPE.replace("  short:", '  "[red]<script>":')
    (bench_folder / "recipe.yaml").write_text(hostile)
    job = prepare_run("recipe.yaml", Path("[b]run"), sim=True, extract=True, flow="flow.yaml")
    job.measurement.ask = True
    app = StationApp(job)
    async with driving(app, (140, 40)) as pilot:
        for device in ("long", "[red]<script>"):
            await showing(app, f"probes on {device}", "OUTPUTS OFF")
            await pilot.press("escape")
            await until(lambda: isinstance(app.screen, dialogs.Question) and app.screen.focused)
            await until(lambda: not app.screen.query_one("OptionList").disabled)
            await pilot.press("enter")
        await showing(app, "Finished", str(Path("[b]run/model.lib")), "report.html")
        await pilot.press("enter")
        await showing(app, "[red]<script>", "vfbo")
        await pilot.press("2")
        await showing(app, "✓ 3 Polish", "[red]<script> at 25 °C")
        await pilot.press("1")
        await showing(app, "✓ [red]<script>", "8/8")


@pytest.mark.slow
@piloted
async def test_the_chooser_starts_a_recipe_and_opens_an_earlier_run(bench_folder):
    app = StationApp()
    async with driving(app) as pilot:
        await showing(app, "recipe.yaml", "Two devices", "NO BENCH")
        await pilot.press("e", "enter")
        await showing(app, "8 curves on simulated instruments")
        assert not Path("runs").exists()
        await pilot.press("y")
        await until(lambda: app.measuring and "done" in app.measuring.states.values())
        await pilot.press("x")
        await until(lambda: not app.busy)
    app = StationApp()
    async with driving(app) as pilot:
        await showing(app, str(Path("runs/recipe")))
        await pilot.press("tab", "tab", "enter")
        if Run.open("runs/recipe").remaining:  # unless the machine was so busy that the stop came late
            await showing(app, "Resume it")
            await pilot.press("enter")
            await showing(app, "Measure into")
            await pilot.press("y")
        await showing(app, "3 Review")
    assert len(Run.open("runs/recipe").curves()) == small.CURVES


@piloted
async def test_the_chooser_says_how_to_resume_a_wafer(bench_folder):
    with Run.create(Path("dies"), "wafer", ["wafer"]):
        pass
    app = StationApp()
    async with driving(app) as pilot:
        await showing(app, "dies")
        await pilot.press("tab", "tab", "enter")
        await showing(app, "A wafer's run", "ldmos resume dies")
