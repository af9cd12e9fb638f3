"""Every screen at two sizes, as text. After a wanted change: pytest tests/station/tui --snapshot-update

A script plays the events, so that nothing here depends on a fit, an instrument, a path or the clock.
"""

import json
import queue
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from syrupy.extensions.single_file import SingleFileSnapshotExtension, WriteMode

from extraction import events as fit
from extraction.result import Check, HeldOut, ParameterReport, StepReport, read_fit
from station.jobs.events import DataScreened
from station.measure import events as measure
from station.measure.control import Control
from station.measure.methods.contact import Contact
from station.measure.methods.dc import DcMethod
from station.measure.methods.request import Request
from station.measure.planning.plan import Curve, Plan
from station.tui.app import StationApp
from tests.station import small
from tests.station.tui.driving import driving, piloted, screen_text, showing, until

STORED = Path(__file__).resolve().parent / "__snapshots__" / "test_snapshots"
START = {"vt": 1.3, "k": 1.7e-4, "clm": 0.02}


class TextFile(SingleFileSnapshotExtension):
    _file_extension = file_extension = "txt"
    _write_mode = WriteMode.TEXT


class Script:
    """A job that passes on the events that it is given, until None."""

    command, out, paced, speed = "run", Path("run"), False, 1.0

    def __init__(self, run, screened):
        self.run, self.screened, self.events = run, screened, queue.Queue()
        self.measurement = SimpleNamespace(simulated=True)

    def play(self, *events):
        for event in events:
            self.events.put(event)

    def execute(self, listener, control):
        for event in iter(self.events.get, None):
            listener(event)
        return self.run


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job = small.table_job(Path("run"), small.square_table(), small.SquareLaw(), small.SQUARE_FLOW)
    run = job.execute(lambda event: None, Control())
    parameters = {
        name: ParameterReport(
            small.SQUARE_TRUTH[name], parameter.unit, parameter.description, 0.0, "determined", ("1",), error
        )
        for name, error in (("vt", 0.002), ("k", 3e-7), ("clm", 4e-4))
        if (parameter := small.SquareLaw.parameters[name])
    }
    fixed = replace(
        read_fit(run.path / "fit.json"),
        trusted=True,
        errors={"on": 0.42, "low": 0.013, "gm": 0.8, "gds": 31.0},
        parameters=parameters,
        checks=(Check("finite", True, ""), Check("kinks", True, "")),
        roles={},
        held_out=(HeldOut("device", {"on": 2.5}, {"on": 0.9}, {"on": 0.4}, {}),),
    )
    (run.path / "fit.json").write_text(json.dumps(fixed.to_dict()))
    run.card.write_text(job.screened.setup.library(small.SQUARE_TRUTH))
    (run.path / "run.json").write_text(json.dumps(dict(run.record) | {"started": "2025-01-02T03:04:05"}))
    script = Script(run, job.screened)
    yield script
    script.play(None)


def measuring_events():
    tables = [table for _, table in small.square_table().groupby(["temp", "device", "curve"])]
    tables.sort(key=lambda t: (t["temp"].iloc[0], t.index[0]))
    curves = []
    for number, table in enumerate(tables, 1):
        row = table.iloc[0]
        label = f"vg = {row.vg:g} V" if row.test == "idvd" else "vd = 0.1 V"
        curves.append(
            Curve(
                number,
                Request(row.test, Contact(row.device), row.temp, label, "", (), DcMethod()),
                None,
                None,
                5.0,
            )
        )
    yield measure.MeasurementStarted(Plan(None, tuple(curves), {}, (), ()), frozenset(), True)
    yield measure.InstrumentChanged("smu", "Keithley 2636B", "live")
    yield measure.TemperatureChanged(25, 25.1, True)
    yield measure.CurveSkipped(curves[0], "skipped by the operator")
    for curve, table in list(zip(curves, tables, strict=True))[1:7]:
        status = ["compliance" if curve.number == 7 and vd > 8 else "" for vd in table["vd"]]
        yield measure.CurveFinished(curve, table.assign(status=status), status.count("compliance"))
    yield measure.CurveStarted(curves[7])
    yield measure.OutputsChanged("live", 10)
    yield measure.PointsMeasured(curves[7], tables[7][["vg", "vd", "id"]][:25].to_dict("list"), [""] * 25)
    yield measure.ProgressMade(7, 16, 35, 45)


def fitting_events(screened):
    yield DataScreened(screened)
    steps = [("1", "Threshold and gain", ("1",)), ("2", "Saturation", ("1",)), ("3", "Capacitance", ())]
    yield fit.ExtractionStarted(tuple(fit.PlannedStep(*step) for step in steps), {"1": 2}, START)
    yield fit.PassStarted("1", 1, 2)
    yield fit.StepFinished(StepReport("1", "Threshold and gain", after={"on": 0.5}), START)
    yield fit.StepSkipped(StepReport("3", "Capacitance", skipped="no C-V"))
    yield fit.StepStarted("2", "Saturation", ("vt", "k", "clm"), ("W20_L10",), ("c0", "c1"), 174)
    yield fit.StepImproved("2", 1, {"on": 12.0, "gds": 40.0}, START)


@pytest.mark.parametrize("size", [(80, 24), (140, 40)], ids=["small", "large"])
@piloted
async def test_screens(script, snapshot, monkeypatch, request, size):
    async def compare(name, *words):
        def shown():
            return screen_text(app).replace("\\", "/")

        await showing(app, *words)
        if request.config.option.update_snapshots:
            await pilot.pause(2)
        else:  # however busy the machine, it gets there in the end
            stored = (STORED / f"{request.node.name}[{name}].txt").read_text(encoding="utf-8")
            with suppress(AssertionError):
                await until(lambda: shown() == stored)
        assert shown() == snapshot(name=name, extension_class=TextFile)

    Path("recipe.yaml").write_text(small.RECIPE)
    monkeypatch.setattr("station.tui.state.choices.shipped", lambda kind: {})
    app = StationApp()
    async with driving(app, size) as pilot:
        try:
            await compare("home", "Earlier runs", "Two devices", "Quit")
            app.begin(script)
            script.play(*measuring_events())
            await compare("measure", "45 s left", "Id–Vds", "vg = 5 V", "Pause")
            await pilot.press("question_mark")
            await compare("help", "Symbols", "Close")
            await pilot.press("escape", "q")
            await compare("quit", "under way", "Yes")
            await pilot.press("n")
            off = measure.InstrumentChanged("smu", "Keithley 2636B", "off"), measure.OutputsChanged("off")
            script.play(*off, measure.OperatorAsked("Outputs are off. Put the probes on W20_L10."))
            await compare("question", "Continue", "OUTPUTS OFF", "Quit")
            script.play(measure.OperatorAnswered("continue"), *fitting_events(script.screened))
            await compare("extract", "12.0 %", "Id–Vgs", "Lin/log")
        finally:
            script.play(None)
        await compare("finished", "report.html", "Close", "within 0.42 %", "threshold ")
        await pilot.press("enter")
        await compare("review", "Id–Vgs", "Refit", "threshold voltage")
