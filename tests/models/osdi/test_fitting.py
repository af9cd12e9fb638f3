"""Whole extractions through OSDI, by the commands that a user gives."""

import json
import os

import numpy as np
import pandas as pd
import pytest

import station
from models.base.card import read_card
from models.base.protocol import Points
from station.cli import main
from tests.models.osdi.modules import named, needs_openvaf, needs_psphv, packaged_module, written

# A model that no flow knows. `twin` stands in for `gain`, and `absurd` has a spread a million times too wide.
SMALL = """\
`include "disciplines.vams"
module small_mos(d, g, s, b);
    inout d, g, s, b;
    electrical d, g, s, b, di;
    parameter integer type = 1 from [-1:1] exclude 0;
    (* type = "instance" *) parameter real w = 1e-5 from (0:inf);
    (* type = "instance" *) parameter real l = 1e-6 from (0:inf);
    parameter real absurd = 0;
    parameter real vto = 0.5;
    parameter real gain = 1e-4 from (0:inf);
    parameter real twin = 1 from [0.9:1.1];
    parameter real slope = 1.2 from [1:3];
    parameter real theta = 0 from [0:1];
    parameter real rdw = 1e-3 from (0:inf);
    parameter real kf = 1e-24 from [0:inf);
    real pinch, forward, reverse;
    analog begin
        pinch = (type * V(g, b) - vto) / slope;
        forward = ln(1 + exp((pinch - type * V(s, b)) / (2 * $vt)));
        reverse = ln(1 + exp((pinch - type * V(di, b)) / (2 * $vt)));
        I(di, s) <+ type * 2 * slope * gain * twin * (w + absurd) / l * $vt * $vt
            * (forward * forward - reverse * reverse) / (1 + theta * 2 * $vt * forward);
        I(d, di) <+ V(d, di) * w / rdw;
    end
endmodule
"""
TRUE = {"vto": 0.95, "gain": 4e-5, "slope": 1.45, "theta": 0.12, "rdw": 6e-3}


def curves(model, polarity):
    sweep, parts = np.linspace(0, 5, 51), []
    for length in (1e-6, 1e-5):
        for vg, vd in ((sweep, 0.1), (sweep, 4.0), (2.5, sweep), (5.0, sweep)):
            sizes, biases = {"w": 2e-5, "l": length}, {"vg": polarity * vg, "vd": polarity * vd}
            current = model.bind(Points.of(sizes, **biases))(TRUE | {"type": polarity}).answers["id"]
            parts.append(pd.DataFrame(sizes | biases | {"id": current, "temp": 25}))
    return pd.concat(parts, ignore_index=True)


@needs_openvaf
@pytest.mark.parametrize("polarity", [1, -1])
def test_the_generic_flow_recovers_an_unknown_module(tmp_path, polarity):
    source = written(tmp_path, SMALL)
    curves(named(source), polarity).to_csv(tmp_path / "data.csv", index=False)
    words = ["extract", tmp_path / "data.csv", "--model", source, "--out", tmp_path / "run"]
    assert main(list(map(str, words))) == 0
    values = read_card(tmp_path / "run" / "model.lib").values
    found = {name: values[name] for name in TRUE} | {"gain": values["gain"] * values.get("twin", 1)}
    assert found == pytest.approx(TRUE, rel=1e-3)
    assert values["type"] == polarity and not {"absurd", "kf"} & set(values)

    asked = pd.DataFrame({"w": [2e-5, 5e-5], "l": 1e-6, "vg": 3.0 * polarity, "vd": 2.0 * polarity})
    found = station.simulate(tmp_path / "run", asked, interval=True)
    true = named(source).bind(Points.of(asked[["w", "l"]].to_dict("series"), vg=asked.vg, vd=asked.vd))
    true = true(TRUE | {"type": polarity}).answers["id"]
    assert ((found.id_low < true) & (true < found.id_high)).all() and found.outside.tolist() == ["", "w"]
    within, beyond = (found.id_high - found.id_low) / np.abs(true)
    assert within < 0.01 and 0.1 < beyond < 1


@needs_openvaf
@pytest.mark.slow
def test_a_packaged_module_fits_a_measured_device(shared, tmp_path):
    files = shared / "data" / "sky130-p20" / "files"
    station.extract(files, tmp_path / "run", model=packaged_module("bsim4v8.osdi"))
    errors = json.loads((tmp_path / "run" / "fit.json").read_text())["errors"]
    assert errors["on"] < 10 and errors["low"] < 0.2


@needs_psphv
def test_the_true_card_gives_the_simulated_set_to_its_noise(shared, tmp_path):
    folder = shared / "data" / "psphv-n45"
    measured = pd.read_csv(folder / "points.csv.gz", low_memory=False).query("pulse_width.isna()")[::5]
    measured.drop(columns=["id", "ib", "c", "g", "floor"]).to_csv(tmp_path / "ask.csv", index=False)
    words = ["simulate", folder / "true-card.lib", tmp_path / "ask.csv", "-o", tmp_path / "out.csv"]
    assert main([*map(str, words), "--model", os.environ["LDMOS_PSPHV_OSDI"]]) == 0
    answers = pd.read_csv(tmp_path / "out.csv", low_memory=False).set_index(measured.index)
    for column, least, noise in (("id", 1e-8, 3e-4), ("ib", 1e-8, 3e-4), ("c", 1e-13, 1e-3)):
        errors = (answers[column] / measured[column] - 1)[measured[column].abs() > least]
        assert len(errors) > 100 and np.sqrt((errors**2).mean(skipna=False)) < 1.5 * noise


@needs_psphv
@pytest.mark.slow
@pytest.mark.parametrize("name", ["psphv-n45", "sky130-n16"])
def test_the_official_psphv_meets_the_limits(accept, name):
    accept(name, "--limits", "psphv", "--", "--model", os.environ["LDMOS_PSPHV_OSDI"])
