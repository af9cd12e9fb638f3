"""`simulate --interval`, and the range that travels with a card."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import station
from models.base.errors import InputWarning
from station.cli.frame import main

ASKED = "vg,vd,temp,high,low\n4,5,25,,\n4,30,25,,\n4,30,150,,\n4,0,25,g,dsb\n"


@pytest.fixture(scope="module")
def extracted(tmp_path_factory):
    """A run of output and transfer curves up to 10 V, at 25 °C."""
    sweep = np.linspace(0, 5, 41)
    biases = [(sweep, 0.1), (sweep, 10.0), *((gate, 2 * sweep) for gate in (2.0, 3.0, 4.0, 5.0))]
    table = pd.concat(pd.DataFrame({"vg": vg, "vd": vd}) for vg, vd in biases).assign(w=25e-6, l=1e-6)
    table["id"] = station.simulate("n45", table)["id"].to_numpy()
    table["id"] *= np.random.default_rng(0).normal(1, 0.002, len(table))
    return station.extract(table, tmp_path_factory.mktemp("made") / "run").path


@pytest.fixture
def simulate(extracted, tmp_path, monkeypatch, capsys):
    """Runs the command beside a copy of the run. Gives its exit status and standard error."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(extracted, tmp_path / "moved")
    (tmp_path / "ask.csv").write_text(ASKED)

    def run(card, *options):
        status = main(["simulate", card, "ask.csv", "-o", "out.csv", *options])
        return status, " ".join(capsys.readouterr().err.split())

    return run


def change(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def test_a_moved_run_gives_intervals_that_hold_the_true_device(simulate):
    assert simulate("moved", "--interval") == (0, "")
    found = pd.read_csv("out.csv")
    assert list(found)[-5:] == ["id_low", "id_high", "c_low", "c_high", "outside"]
    assert found.outside.fillna("").tolist() == ["", "vd", "temp vd", "c"]
    true = station.simulate("n45", pd.read_csv("ask.csv").assign(w=25e-6, l=1e-6))
    for name, rows in (("id", found.high.isna()), ("c", found.high.notna())):
        low, high = found[f"{name}_low"], found[f"{name}_high"]
        assert (low.notna() == rows).all()
        assert ((low < true[name]) & (true[name] < high) & (low < found[name]) & (found[name] < high))[
            rows
        ].all()
    widths = (found.id_high / found.id_low)[:3].tolist()
    assert widths == sorted(widths) and widths[0] < 1.03 and widths[2] > 1.3


def test_python_gives_the_same(simulate):
    simulate("moved/model.lib", "--interval")
    found = station.simulate("moved", pd.read_csv("ask.csv"), interval=True)
    np.testing.assert_allclose(found.id_high, pd.read_csv("out.csv").id_high, rtol=1e-12)
    with pytest.warns(InputWarning, match="3 of 4 points") as caught:
        plain = station.simulate("moved", "ask.csv")
    assert len(caught) == 1 and "outside" not in plain and plain["id"].equals(found["id"])


def test_a_card_alone_states_its_range_and_warns_once(simulate, tmp_path):
    text = shutil.copy(tmp_path / "moved/model.lib", tmp_path / "alone.lib").read_text(encoding="utf-8")
    assert "temp=25 vgs=0..5 vds=0..10 " in text and "The card follows the data" in text
    status, said = simulate("alone.lib")
    assert status == 0 and said.count("warning") == 1 and "3 of 4 points" in said and "vd, temp, c" in said
    (tmp_path / "ask.csv").write_text("vg,vd\n4,5\n")
    assert simulate("alone.lib") == (0, "")
    change(tmp_path / "alone.lib", "vds=0..10", "vds=0..ten")
    assert "Range line of alone.lib cannot be read" in simulate("alone.lib")[1]


@pytest.mark.parametrize("card", ["alone.lib", "n45"])
def test_a_card_without_the_file_says_where_to_get_one(simulate, tmp_path, card):
    shutil.copy(tmp_path / "moved/model.lib", tmp_path / "alone.lib")
    status, said = simulate(card, "--interval")
    assert status == 2 and "uncertainty.json" in said and "ldmos extract" in said
    assert not (tmp_path / "out.csv").exists()


def test_the_file_is_tied_to_the_card_s_values_and_not_to_its_comments(simulate, tmp_path):
    card = tmp_path / "moved/model.lib"
    change(card, ".model ldmos", "* checked for tape-out\n.model mine")
    card.write_bytes(card.read_bytes().replace(b"\n", b"\r\n"))
    assert simulate("moved", "--interval") == (0, "")
    change(card, "+ tr=25", "+ tr=27")
    status, said = simulate("moved", "--interval")
    assert status == 2 and "values have been changed" in said


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda kept: json.dumps(kept)[:5000], "not valid JSON"),
        (lambda kept: "[]", "damaged"),
        (lambda kept: json.dumps(kept | {"version": 2}), "Upgrade"),
        (lambda kept: json.dumps(kept | {"factor": kept["factor"][1:]}), "damaged"),
        (lambda kept: json.dumps(kept | {"noise": "some"}), "damaged: noise"),
    ],
)
def test_a_spoilt_file_is_refused_by_name(simulate, tmp_path, spoil, message):
    path = tmp_path / "moved/uncertainty.json"
    path.write_text(spoil(json.loads(path.read_text())))
    status, said = simulate("moved", "--interval")
    assert status == 2 and "uncertainty.json" in said and message in said


def test_earlier_answers_that_are_asked_again_keep_no_old_interval(simulate, tmp_path):
    (tmp_path / "ask.csv").write_text("vg,vd\n4,5\n")
    simulate("moved", "--interval")
    (tmp_path / "out.csv").replace(tmp_path / "ask.csv")
    assert simulate("moved")[0] == 0
    assert pd.read_csv("out.csv")[["id", "c"]].equals(pd.read_csv("ask.csv")[["id", "c"]])
    assert list(pd.read_csv("out.csv")) == ["vg", "vd", "id", "ib", "c", "g"]


def test_a_short_flow_leaves_open_what_the_whole_flow_would(extracted, tmp_path):
    (tmp_path / "short.yaml").write_text("steps: [{id: gain, parameters: [vfbo, uo]}]")
    short = station.extract(extracted, tmp_path / "run", start=extracted, flow=tmp_path / "short.yaml")
    hot = pd.DataFrame({"vg": [1.5], "vd": 5, "temp": 150})
    whole, part = (station.simulate(card, hot, interval=True) for card in (extracted, short.card))
    assert np.log(part.id_high / part.id_low)[0] == pytest.approx(
        np.log(whole.id_high / whole.id_low)[0], rel=0.2
    )
