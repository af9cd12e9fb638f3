import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import station
from extraction.data.dataset import Dataset
from extraction.data.table import complete
from models.base.card import read_card
from station.cli import main
from station.jobs.events import DiesProgressed, DiesStarted
from station.jobs.job import prepare_resume, prepare_wafer
from station.jobs.narration import Narrator
from station.measure.control import Control
from station.wafer.die import Reference
from tests.station.wafer.wafers import NAMES, biases, read_dies, wafer_table

BAD = {(0, 1): "open", (1, 2): "short", (2, 0): "outlier", (3, 3): "incomplete", (4, 1): "poor fit"}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A run on 24 dies, of which those in BAD were spoilt."""
    folder = tmp_path_factory.mktemp("wafer")
    table, truth = wafer_table(24, wafer="=<b>A")
    on = {status: (table.die_x == x) & (table.die_y == y) for (x, y), status in BAD.items()}
    table.loc[on["open"], "id"] = np.random.default_rng(0).normal(0, 1e-13, on["open"].sum())
    table.loc[on["short"], "id"] += table.vd / 20
    table.loc[on["outlier"], "vg"] += 0.3
    table.loc[on["poor fit"], "id"] *= 1 + 0.2 * np.sin(table.vg) * (table.vd / 20 + 1)
    table[~(on["incomplete"] & (table.device == "long"))].to_csv(folder / "data.csv", index=False)
    station.fit_wafer(folder / "data.csv", folder / "run", start="n45", sigma=2.5, workers=1)
    return folder / "run", truth


def test_each_die_is_recovered_and_each_bad_one_is_named(fitted):
    run, truth = fitted
    dies = read_dies(run)
    assert list(dies) == ["wafer", "die_x", "die_y", "status", "vth", "ron", "idsat", *NAMES, "error", "note"]
    good = dies.status == "ok"
    assert {(row.die_x, row.die_y): row.status for row in dies[~good].itertuples()} == BAD
    np.testing.assert_allclose(dies[good][NAMES], truth[good], rtol=5e-4)


def test_the_users_text_stays_text(fitted):
    assert set(read_dies(fitted[0]).wafer) == {"'=<b>A"}
    page = (fitted[0] / "report.html").read_text(encoding="utf-8")
    assert "Wafer =&lt;b&gt;A" in page and "19 of 24 dies are good" in page


def simulated_figures(card, polarity=1, **options):
    table = complete(station.simulate(card, biases(polarity), **options))
    return Reference(Dataset(table)).figures(table["id"].to_numpy())


def assert_corners_sit_at(run, sigma, polarity):
    good = read_dies(run).query("status == 'ok'")
    for corner, side in (("typical", 0), ("slow", 1), ("fast", -1)):
        figures = simulated_figures(run / "corners.lib", polarity, corner=corner)
        for name in ("vth", "ron"):
            found = (abs(figures[name]) - good[name].abs().mean()) / good[name].std()
            assert found == pytest.approx(side * sigma, abs=0.05), (corner, name)


def test_the_corners_sit_at_the_asked_sigma(fitted):
    run = fitted[0]
    assert_corners_sit_at(run, 2.5, 1)
    assert simulated_figures(run / "slow.lib") == simulated_figures(run / "corners.lib", corner="slow")
    assert simulated_figures(run / "model.lib") == simulated_figures(run / "corners.lib")


def test_a_slow_p_type_device_has_the_more_negative_threshold(tmp_path):
    run = station.fit_wafer(wafer_table(10, "p45")[0], tmp_path / "run", start="p45", workers=1)
    assert (read_dies(run.path).vth < 0).all()
    assert_corners_sit_at(run.path, 3, -1)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_ngspice_draws_the_parameters_with_their_spread_and_correlations(fitted, tmp_path):
    """Debian's ngspice cannot load the model itself, so voltage sources show its parameters."""
    library = (fitted[0] / "corners.lib").read_text()
    assert all(f"+ {name}={{ldmos_{name}}}" in library for name in NAMES)
    (tmp_path / "c.lib").write_text(re.sub(r"(?m)^(\.model|\+).*\n", "", library))
    sources = "".join(f"v{name} {name} 0 {{ldmos_{name}}}\n" for name in NAMES)
    loop = "setseed 1\nrepeat 600\nreset\nop\necho draw $&vfbo $&uo $&rsh0\ndestroy all\nend"
    (tmp_path / "mc.cir").write_text(f"mc\n.lib c.lib mc\n{sources}.control\n{loop}\n.endc\n.end\n")
    output = subprocess.run(["ngspice", "-b", "mc.cir"], cwd=tmp_path, capture_output=True, text=True).stdout
    draws = pd.DataFrame(re.findall(r"(?m)^draw (\S+) (\S+) (\S+)", output), columns=NAMES).astype(float)
    good = read_dies(fitted[0]).query("status == 'ok'")[NAMES]
    assert len(draws) == 600 and good.corr().abs().to_numpy()[np.triu_indices(3, 1)].max() > 0.25
    np.testing.assert_allclose(draws.mean(), good.mean(), rtol=0.005)
    np.testing.assert_allclose(draws.std(), good.std(), rtol=0.12)
    np.testing.assert_allclose(draws.corr(), good.corr(), atol=0.13)


def test_resume_fits_only_what_is_missing(fitted, tmp_path, capsys):
    run = shutil.copytree(fitted[0], tmp_path / "moved")
    record = json.loads((run / "run.json").read_text())
    (run / "run.json").write_text(json.dumps(record | {"finished": [], "state": "running"}))
    lines = (run / "dies.jsonl").read_text().splitlines()
    (run / "dies.jsonl").write_text("\n".join([*lines[:-3], lines[-3][:30]]))
    (run / "dies.csv").unlink()
    assert main(["resume", str(run), "--workers", "1"]) == 0
    assert "on 3 dies of 24" in capsys.readouterr().out
    assert (run / "dies.csv").read_bytes() == (fitted[0] / "dies.csv").read_bytes()
    assert main(["view", str(run)]) == 0
    assert "open, 1 die: (0, 1)" in capsys.readouterr().out


def test_progress_comes_as_events_and_an_interruption_keeps_the_fitted_dies(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("station.jobs.stages.wafer.PROGRESS_SECONDS", -1)
    events = []

    def interrupt(event):
        if isinstance(event, DiesProgressed):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match="ldmos resume"):
        prepare_wafer(wafer_table(10)[0], tmp_path / "run", start="n45", workers=1).execute(
            interrupt, Control()
        )
    assert prepare_resume(tmp_path / "run", workers=1).execute(events.append, Control()).state == "done"
    assert events[0] == DiesStarted(tuple(NAMES), 8, 10)
    assert [line.text for line in Narrator().lines(events[-1])] == ["10/10 dies, 0.0 s left"]
    assert not capsys.readouterr().out


def test_resuming_a_finished_wafer_says_so_once(fitted, capsys):
    assert main(["resume", str(fitted[0])]) == 0
    assert capsys.readouterr().out.startswith("This run is finished; there is nothing to resume.\n19 of 24")


def test_too_few_good_dies_is_an_error_that_leaves_the_table(tmp_path, capsys):
    table = wafer_table(3)[0].astype({"id": object})
    table.loc[200, "id"] = "oops"
    table.to_csv(tmp_path / "data.csv", index=False)
    words = ["wafer", tmp_path / "data.csv", "--start", "n45", "--out", tmp_path / "run", "--workers", 1]
    assert main(list(map(str, words))) == 1
    said = capsys.readouterr().err
    assert "too few good dies for statistics: 2 of 3" in said and "ldmos resume" not in said
    dies = read_dies(tmp_path / "run")
    assert list(dies.status) == ["ok", "unreadable", "ok"] and re.match(r"data/\S+:48: .*oops", dies.note[1])
    assert not (tmp_path / "run/corners.lib").exists()


@pytest.mark.parametrize(
    ("options", "dropped", "message"),
    [
        (["--parameters", "vfbo,rsh00"], [], "Did you mean 'rsh0'"),
        (["--parameters", ""], [], "no parameter to refit"),
        (["--sigma", "0"], [], "--sigma"),
        (["--workers", "0"], [], "--workers"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], [], "its own workers"),
        (["--scheduler", ""], [], "not a scheduler's address"),
        (["--start", "p45"], [], "p-type"),
        ([], ["die_x"], "which die"),
        ([], ["vg"], "vg"),
    ],
)
def test_bad_input_leaves_nothing(tmp_path, capsys, options, dropped, message):
    wafer_table(1)[0].drop(columns=dropped).to_csv(tmp_path / "data.csv", index=False)
    assert (
        main(["wafer", str(tmp_path / "data.csv"), "--start", "n45", "-o", str(tmp_path / "run"), *options])
        == 2
    )
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


@pytest.mark.parametrize(
    ("corner", "message"), [("slwo", "Did you mean 'slow'"), ("mc", "circuit simulator")]
)
def test_only_a_corner_can_be_simulated(fitted, corner, message):
    with pytest.raises(station.InputError, match=message):
        station.simulate(fitted[0] / "corners.lib", biases(), corner=corner)


def test_a_die_on_a_bound_of_the_flow_is_an_outlier(tmp_path):
    table, truth = wafer_table(16)
    low = truth["vfbo"].nsmallest(3)[1:].mean()  # two dies lie below it
    flow = tmp_path / "flow.yaml"
    flow.write_text(f"version: 1\nextends: xia\nbounds: {{vfbo: [{low}, 0]}}\n")
    run = station.fit_wafer(table, tmp_path / "run", start="n45", flow=flow, workers=1)
    dies = read_dies(run.path)
    assert list(dies.note == "vfbo is on a bound") == list(truth["vfbo"] < low)
    assert read_card(run.path / "fast.lib").values["vfbo"] >= low - 1e-9


def test_a_wafer_is_not_resumed_with_another_model(fitted):
    with pytest.raises(station.InputError, match="no other model"):
        station.resume(fitted[0], model="mm20")
