"""What users have stored, and the programs that they have written, keep working.

Each `format-N` folder was written by a release with those formats. Never rewrite one: add the next beside it.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import station
from station.measure.planning.load import load_recipe, plan_for
from station.measure.preparing import prepare_resume
from station.tui.state.reviewing import Reviewing

STORED = sorted(Path(__file__).parent.glob("format-*"))
PUBLIC = "InputError LdmosError Run demo export extract fit_wafer read_data replay resume run screen simulate"


@pytest.fixture(params=STORED, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_the_public_names_stay():
    assert set(PUBLIC.split()) <= set(station.__all__)


@pytest.mark.parametrize("name", ["n65", "mm60"])
def test_a_card_keeps_its_meaning(stored, name):
    """These cards leave most parameters at their defaults, so a changed default shows here too."""
    then = pd.read_csv(stored / f"{name}-answers.csv")
    now = station.simulate(stored / f"{name}.lib", then.drop(columns=["id", "ib", "c", "g"]))
    for column, floor in (("id", 1e-16), ("ib", 1e-16), ("c", 1e-20), ("g", 1e-14)):
        np.testing.assert_allclose(now[column], then[column], rtol=1e-5, atol=floor)


def test_a_run_opens_with_its_data_fit_and_model(stored):
    review = Reviewing.open(station.Run.open(stored / "run"))
    assert len(review.run.table()) == 65
    assert review.screened is not None and review.fit.errors["on"] == review.run.fit()["errors"]["on"] < 2


def test_an_interrupted_run_resumes_with_its_recipe_bench_and_flow(stored):
    run = station.Run.open(stored / "run")
    run.data_files()[-1].unlink()
    for name in ("fit.json", "model.lib"):
        (run.path / name).unlink()
    unfinished = run.record | {"state": "interrupted", "finished": []}
    (run.path / "run.json").write_text(json.dumps(unfinished), encoding="utf-8")
    resumed = station.resume(run.path)
    assert len(resumed.table()) == 65 and resumed.fit()["errors"]["on"] < 2


def test_a_card_keeps_its_range_and_its_intervals():
    """`uncertainty-1` has the first format of uncertainty.json, and of a card's Range lines."""
    folder = Path(__file__).with_name("uncertainty-1")
    then = pd.read_csv(folder / "answers.csv")
    now = station.simulate(folder / "model.lib", then, interval=True)
    assert now["outside"].tolist() == then["outside"].fillna("").tolist()
    for column in ("id_low", "id_high", "c_low", "c_high"):
        np.testing.assert_allclose(now[column], then[column], rtol=1e-4)
    with pytest.warns(UserWarning, match=f"{then['outside'].count()} of {len(then)} points"):
        station.simulate(folder / "model.lib", then)


def test_intervals_do_not_depend_on_how_the_rows_are_shared_out(monkeypatch):
    folder = Path(__file__).with_name("uncertainty-1")
    then = pd.read_csv(folder / "answers.csv")
    monkeypatch.setenv("LDMOS_THREADS", "2")
    monkeypatch.setattr("extraction.intervals.predict.CHUNK", 3)
    now = station.simulate(folder / "model.lib", then, interval=True)
    for column in ("id_low", "id_high", "c_low", "c_high"):
        np.testing.assert_allclose(now[column], then[column], rtol=1e-4)


def test_a_run_of_several_tests_devices_and_temperatures_resumes_in_its_own_order(tmp_path):
    """`plan-1` was stopped after 7 curves. `curves.txt` is the whole plan of the release that wrote it."""
    folder = shutil.copytree(Path(__file__).with_name("plan-1"), tmp_path / "stored")
    before = {path.name: path.read_bytes() for path in station.Run.open(folder / "run").data_files()}
    plan = prepare_resume(station.Run.open(folder / "run")).plan
    assert list(map(str, plan.curves)) == (folder / "curves.txt").read_text(encoding="utf-8").splitlines()
    assert not any(curve.request.method.stop for curve in plan.curves)
    resumed = station.resume(folder / "run")
    assert len(before) == 7 and list(resumed.curves()) == list(range(1, 31))
    assert before.items() <= {path.name: path.read_bytes() for path in resumed.data_files()}.items()


def test_the_recipes_that_were_shipped_keep_their_plans():
    """Not `breakdown`, whose curves are labelled with their `vg_off`. A run resumes from its own copy."""
    released = {
        "quick": "d0472566fb957cb5",
        "demo": "10ebb48e6f714552",
        "xia": "36d5df2217a724d7",
        "lee": "c6608c09943eb065",
        "loginov": "ca94a13f85c09ec2",
        "wafer": "033a5674891efd72",
    }
    assert {name: plan_for(load_recipe(name), None)[0].fingerprint for name in released} == released


def test_a_recipe_of_version_2_resumes_in_the_middle_of_its_stress(tmp_path):
    """`recipe-2` was stopped 33 s into its second period. It has the first format of stress.json too."""
    run = shutil.copytree(Path(__file__).with_name("recipe-2") / "run", tmp_path / "run")
    assert [curve.request.method.stop for curve in prepare_resume(station.Run.open(run)).plan.curves[:2]] == [
        False,
        True,
    ]
    table = station.resume(run).table()
    assert table.query("test == 'leakage'")["vd"].tolist() == [60, 65, 69]
    assert table.query("test == 'vth'")["stress_time"].tolist()[1:] == pytest.approx([0, 10, 120], abs=0.1)
    assert table.query("curve == '6'")["stress_time"].iloc[0] < 11 and table["qg"].max() > 1e-8
