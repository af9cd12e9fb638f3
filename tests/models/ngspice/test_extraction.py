"""Subcircuits through the commands, from data to the exported netlist."""

import json

import numpy as np
import pandas as pd
import pytest

from models.base.card import read_card
from models.ngspice import process
from station.cli import main
from station.shipped import find
from tests.models.ngspice.circuits import SQUARE_LAW, batch, needs_ngspice, printed

pytestmark = needs_ngspice
OWN = SQUARE_LAW.replace("kp=100u", "kp=100u lam=0").replace("is=1e-30", "lambda={lam} is=1e-30")
OWN = OWN.replace("m1 di", "m1 d").replace("r1 d di {rdrift/w}\n", "")


def ldmos(*words):
    return main([str(word) for word in words])


def errors(run):
    return json.loads((run / "fit.json").read_text(encoding="utf-8"))["errors"]


def square_law(folder, sign=1):
    """The command that fits `OWN` to closed-form curves of 1.3 V, 60 µA/V² and 0.02 /V."""
    sweep = np.linspace(0, 5, 26)
    biases = [(sweep, 0.1), (sweep, 5.0), *((gate, 2 * sweep) for gate in (2.0, 3.5, 5.0))]
    table = pd.concat(pd.DataFrame({"vg": vg, "vd": vd}) for vg, vd in biases)
    drive = np.maximum(table.vg - 1.3, 0)
    across = np.minimum(table.vd, drive)
    table["id"] = 60e-6 * 20 * (drive - across / 2) * across * (1 + 0.02 * table.vd)
    (sign * table).assign(w=4e-5, l=2e-6, temp=27).to_csv(folder / "data.csv", index=False)
    text = OWN if sign > 0 else OWN.replace("nmos", "pmos").replace("0.8", "-0.8")
    (folder / "own.cir").write_text(text, encoding="utf-8")
    return "extract", folder / "data.csv", "--model", folder / "own.cir", "--out", folder / "run"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_subcircuit_of_one_s_own_is_fitted_and_then_known(tmp_path, monkeypatch, capsys, sign):
    assert ldmos(*square_law(tmp_path, sign)) == 0
    card = tmp_path / "run/model.lib"
    found = read_card(card).values
    assert [found["vto"], found["kp"], found["lam"]] == pytest.approx([sign * 1.3, 60e-6, 0.02], rel=2e-3)
    assert found["cgd"] == pytest.approx(2e-15, abs=0)  # the data say nothing of it

    simulate = "simulate", card, tmp_path / "data.csv", "-o", tmp_path / "out.csv"
    assert ldmos(*simulate) == 0
    measured, modelled = (pd.read_csv(tmp_path / name)["id"].to_numpy() for name in ("data.csv", "out.csv"))
    assert modelled == pytest.approx(measured, rel=2e-3, abs=1e-9)
    assert ldmos(*simulate, "--interval") == 0
    on = pd.read_csv(tmp_path / "out.csv").assign(measured=measured).query("abs(measured) > 1e-4")
    assert on.measured.between(on.id_low, on.id_high).mean() > 0.9 and on.outside.isna().all()
    assert ((on.id_high - on.id_low) / on.measured.abs()).max() < 0.02
    monkeypatch.setenv("LDMOS_MODULES", str(tmp_path / "someone else's"))
    assert (
        ldmos(*simulate[:-1], tmp_path / "theirs.csv") == 2 and "not in your list" in capsys.readouterr().err
    )


def test_a_simulator_that_dies_leaves_the_last_good_card(tmp_path, monkeypatch, capsys):
    run = process.Ngspice.run

    def dying(self, deck, analyses):
        if (tmp_path / "run/steps.json").exists():
            self.process.kill()
        return run(self, deck, analyses)

    with monkeypatch.context() as patch:
        patch.setattr(process.Ngspice, "run", dying)
        assert ldmos(*square_law(tmp_path)) == 1
    said = capsys.readouterr().err
    assert "ngspice ended" in said and "unfinished.lib" in said
    assert read_card(tmp_path / "run/unfinished.lib").values["vto"] == pytest.approx(1.3, rel=0.02)
    assert ldmos("resume", tmp_path / "run") == 0 and errors(tmp_path / "run")["on"] < 0.1


def test_s_parameters_without_the_cold_bias_are_refused_by_file(tmp_path, capsys):
    rows = "".join(f"{ghz} 0.9 -{ghz}0 2 170 0.02 80 0.8 -{ghz}0\n" for ghz in range(1, 6))
    (tmp_path / "hot.s2p").write_text("# GHz S MA R 50\n" + rows)
    (tmp_path / "devices.csv").write_text("file,w,l,temp,vg,vd\nhot.s2p,45u,0.25u,25,2,3.5\n")
    assert ldmos("extract", tmp_path, "--model", "rf-macro", "--out", tmp_path / "run") == 2
    said = " ".join(capsys.readouterr().err.split())
    assert "hot.s2p" in said and "cold bias, Vgs = Vds = 0 V" in said and not (tmp_path / "run").exists()


@pytest.mark.slow
def test_bsim4_macro_fits_a_measured_p_type_device_and_ngspice_agrees(shared, tmp_path):
    data, run = shared / "data/sky130-p20", tmp_path / "run"
    assert ldmos("extract", data / "files", "--model", "bsim4-macro", "--out", run) == 0
    assert ldmos("export", run, "--format", "ngspice", "-o", tmp_path) == 0
    found = errors(run)
    assert found["on"] < 1.5 and found["low"] < 0.08 and found["gm"] < 2.5 and found["gds"] < 8

    lines = ["test", ".include ldmos.lib", "x1 d g 0 0 ldmos", "vg g 0 0", "vd d 0 0", ".temp 25"]
    lines += [".dc vd -0.5 -20 -0.5 vg -1.5 -5.5 -1", ".print dc v(g) i(vd)", ".end\n"]
    vd, vg, out = printed(batch(tmp_path, "\n".join(lines))).T
    pd.DataFrame({"vg": vg, "vd": vd, "temp": 25}).to_csv(tmp_path / "ask.csv", index=False)
    assert ldmos("simulate", run / "model.lib", tmp_path / "ask.csv", "-o", tmp_path / "answer.csv") == 0
    assert pd.read_csv(tmp_path / "answer.csv")["id"].to_numpy() == pytest.approx(-out, rel=1e-3)


@pytest.mark.slow
def test_the_recipe_lee_gives_back_the_simulated_device(tmp_path):
    run = tmp_path / "run"
    assert ldmos("run", "lee", "--sim", "--extract", "--out", run) == 0
    assert errors(run)["on"] < 0.2 and errors(run)["rf"] < 1
    found, true = (read_card(path).values for path in (run / "model.lib", find("card", "rf")))
    for name in ("rg", "lg", "ld", "cdd", "rdd", "vth0", "cgs0", "cgs1", "cgd0", "cgd1"):
        assert found[name] == pytest.approx(true[name], rel=0.05, abs=0), name
    assert "fmax modelled" in (run / "report.html").read_text(encoding="utf-8")
