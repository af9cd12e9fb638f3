import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import station
from extraction.events import StepFinished, StepStarted
from models.base.card import read_card
from models.base.errors import LdmosError
from station.cli import main
from station.jobs import job
from station.jobs.stages.protocol import Stage
from station.measure.control import Control
from station.measure.events import CurveFinished
from station.runs import record
from station.sources.inputs import Sources
from tests.station import small


def stopped_after(prepared, kind, number):
    control, seen = Control(), []

    def heard(event):
        if isinstance(event, kind):
            seen.append(event)
            control.stopping = len(seen) >= number

    with pytest.raises(KeyboardInterrupt):
        prepared.execute(heard, control)
    return station.Run.open(prepared.out)


def test_the_public_names_load():
    assert {"demo", "run", "extract", "simulate", "resume", "replay", "Run"} <= set(station.__all__)
    assert all(callable(getattr(station, name)) for name in station.__all__)


def test_an_interrupted_extraction_resumes_elsewhere_to_the_same_card(bench_folder, measured_run):
    whole = station.extract(measured_run.path, "whole", flow="flow.yaml")
    prepared = job.prepare_extract(measured_run.path, bench_folder / "cut", flow="flow.yaml")
    cut = stopped_after(prepared, StepFinished, 1)
    assert cut.state == "interrupted" and not cut.card.exists()
    assert "did not finish" in (cut.path / "unfinished.lib").read_text()

    for name in ("flow.yaml", "base.yaml"):
        (bench_folder / name).unlink()
    moved, events = shutil.move(cut.path, bench_folder / "moved"), []
    resumed = job.prepare_resume(moved).execute(events.append, Control())
    assert [event.id for event in events if isinstance(event, StepStarted)] == ["2", "3"]
    assert read_card(resumed.card).values == pytest.approx(read_card(whole.card).values, rel=1e-6)
    assert {path.name for path in moved.iterdir()} == {path.name for path in whole.path.iterdir()}


def test_an_interrupted_measurement_resumes_and_goes_on_to_extract(bench_folder):
    prepared = job.prepare_run("recipe.yaml", bench_folder / "run", sim=True, extract=True, flow="flow.yaml")
    cut = stopped_after(prepared, CurveFinished, 3)
    assert (cut.state, cut.remaining, len(cut.curves())) == ("interrupted", ["measure", "extract"], 3)
    done = station.resume("run")
    assert done.state == "done" and done.table()["curve"].nunique() == small.CURVES
    assert done.fit()["flow"] == "flow" and done.report.is_file()


def test_a_run_cut_short_before_it_holds_its_input_can_be_started_again(
    bench_folder, measured_run, monkeypatch
):
    prepared = job.prepare_extract(measured_run.path, bench_folder / "run", flow="flow.yaml")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(job.Setup, "keep", Mock(side_effect=KeyboardInterrupt))
        prepared.execute(print, Control())
    assert prepared.execute(lambda event: None, Control()).state == "done"


def test_the_bench_is_free_during_the_extraction(bench_folder, monkeypatch):
    prepared = job.prepare_run("recipe.yaml", bench_folder / "run", sim=True, extract=True, flow="flow.yaml")
    holders, held = [], {}

    @contextmanager
    def reserved():
        holders.append(1)
        yield
        holders.pop()

    monkeypatch.setattr(prepared.measurement, "reserved", reserved)
    prepared.execute(lambda event: held.update({type(event): bool(holders)}), Control())
    assert held[CurveFinished] and not held[StepStarted]


def test_a_busy_bench_leaves_no_run(bench_folder, monkeypatch):
    prepared = job.prepare_run("recipe.yaml", bench_folder / "run", sim=True)
    monkeypatch.setattr(prepared.measurement, "reserved", Mock(side_effect=station.InputError("busy")))
    with pytest.raises(station.InputError, match="busy"):
        prepared.execute(print, Control())
    assert not prepared.out.exists()


def test_a_new_stage_needs_only_its_module_and_its_name(bench_folder, monkeypatch, capsys):
    class Count(Stage):
        name = "count"

        def execute(self, run, listener, control):
            run.write("count.txt", str(len(run.curves())))

        @classmethod
        def resume(cls, run, options):
            return cls()

        @classmethod
        def summary(cls, run):
            return [f"Counted {(run.path / 'count.txt').read_text()}"]

    monkeypatch.setitem(sys.modules, "station.jobs.stages.count", SimpleNamespace(STAGE=Count))
    monkeypatch.setattr(record, "STAGES", (*record.STAGES, "count"))
    prepared = job.prepare_run("recipe.yaml", bench_folder / "run", sim=True)
    prepared.stages.append(Count())
    assert stopped_after(prepared, CurveFinished, 3).remaining == ["measure", "count"]
    assert main(["resume", "run"]) == 0
    assert capsys.readouterr().out.endswith(f"\n\nCounted {small.CURVES}\n")


def test_resuming_a_finished_measurement_says_so_and_takes_no_workers(measured_run, capsys):
    assert main(["resume", str(measured_run.path)]) == 0
    assert capsys.readouterr().out.startswith("This run is finished; there is nothing to resume.\n\nData:")
    assert main(["resume", str(measured_run.path), "--workers", "2"]) == 2
    assert "not a run of 'ldmos wafer'" in capsys.readouterr().err


def test_an_extraction_loads_no_driver(bench_folder, measured_run):
    code = "import sys, station; station.extract(sys.argv[1], 'run', flow='flow.yaml'); print(*sys.modules)"
    command = [sys.executable, "-c", code, measured_run.path]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"instruments.drivers", "pyvisa", "pymeasure"} & set(loaded)


def test_a_run_names_no_folder_of_this_machine(bench_folder, measured_run):
    data = shutil.copytree(measured_run.path / "data", bench_folder / "lab")
    (data / "notes.txt").write_text("not a measurement")
    run = station.extract(data, bench_folder / "run", flow=bench_folder / "flow.yaml", start="n45")
    assert any("notes.txt" in note for note in run.record["notes"])
    files = [path for folder in (run.path, measured_run.path) for path in folder.rglob("*") if path.is_file()]
    for path in files:
        assert bench_folder.parent.name not in path.read_text(encoding="utf-8"), path


def test_a_source_keeps_its_name_within_the_given_folder(bench_folder, measured_run):
    shutil.copytree(measured_run.path / "data", "a/data")
    names = [Path(source["name"]) for source in Sources.read("a/data", None, None).record["sources"]]
    assert names == [Path("data", path.name) for path in measured_run.data_files()]


def test_replay_returns_what_was_recorded(bench_folder, measured_run):
    again = station.replay(measured_run.path, "again", extract=True, flow="flow.yaml")
    assert np.sort(again.table()["id"]) == pytest.approx(
        np.sort(measured_run.table()["id"]), rel=1e-6, abs=1e-18
    )
    assert again.card.is_file()


@pytest.mark.parametrize("keep", [False, True])
def test_what_screening_finds_is_left_out_and_said(bench_folder, measured_run, capsys, keep):
    table = measured_run.table()
    wrong = table[table["device"] == "long"].assign(device="reversed", curve=lambda t: "r" + t["curve"])
    wrong[["vg", "vd", "id"]] *= -1
    mixed = pd.concat([table, wrong])
    run = station.extract(mixed, "run", flow="flow.yaml", keep_suspect=keep, progress=True)
    assert [(one["device"], one["left_out"]) for one in run.fit()["screening"]] == [("reversed", not keep)]
    assert ("Screening left out data of 1 device" in capsys.readouterr().out) != keep
    assert (run.table()["status"] == "").all()  # the data stay as they were given
    assert keep or "reversed" not in run.fit()["errors_by_device"]


def test_a_model_that_fails_leaves_its_last_good_card(tmp_path):
    class Failing(small.SquareLaw):
        def bind(self, points):
            def evaluate(values, free=(), want=()):
                if "clm" in free:
                    raise LdmosError("the simulator hung")
                return small.SquareLaw().bind(points)(values, free, want)

            return evaluate

    with pytest.raises(LdmosError, match="hung"):
        small.table_job(tmp_path / "run", small.square_table(), Failing(), small.SQUARE_FLOW).execute(
            print, Control()
        )
    assert json.loads((tmp_path / "run/run.json").read_text())["state"] == "failed"
    assert read_card(tmp_path / "run/unfinished.lib").values["vt"] == pytest.approx(1.0, abs=0.01)


def test_a_card_that_cannot_be_trusted_says_so(tmp_path):
    table = small.square_table()
    table["id"] *= np.where(table["temp"] > 25, 30, 1)
    run = small.table_job(tmp_path / "run", table, small.SquareLaw(), small.SQUARE_FLOW).execute(
        print, Control()
    )
    card = run.card.read_text(encoding="utf-8")
    assert card.startswith("* Verdict: Do not rely on this card.\n") and "\n* Warning: " in card
    assert "Do not rely on this card." in run.report.read_text(encoding="utf-8")
    assert read_card(run.card).model == "square"


def test_simulate_answers_each_row_in_its_order(measured_run):
    measured = measured_run.table().query("abs(id) > 1e-6").sample(frac=1, random_state=0)
    answered = station.simulate("n45", measured[["w", "l", "vg", "vd"]])
    assert answered.index.equals(measured.index)
    assert answered["id"].to_numpy() == pytest.approx(measured["id"].to_numpy(), rel=0.02)


def test_a_dataframe_is_read_in_any_letter_case_and_never_as_zero_volts():
    points = pd.DataFrame({"W": [25e-6], "L": 1e-6, "Vg": 5, "VD": 0.1})
    assert station.simulate("n45", points)["id"].item() > 1e-4
    with pytest.raises(station.InputError, match="terminal voltage"):
        station.simulate("n45", points.rename(columns={"Vg": "gate", "VD": "drain"}))
