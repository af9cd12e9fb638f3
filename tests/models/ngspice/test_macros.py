"""The shipped subcircuits as exported, in ngspice run the plain way."""

import numpy as np
import pytest

from extraction.flow.flow import load_flow
from extraction.flow.start import evaluate
from models.base.card import Card
from models.base.errors import InputError
from models.base.protocol import Points
from models.export import export_files
from models.registry import MACROS, load_model
from station.formats.twoport import ELEMENTS, to_s
from tests.models.ngspice.circuits import batch, needs_ngspice, printed

pytestmark = needs_ngspice
VALUES = {"vth0": 0.9, "u0": 0.035, "rdtc1": 7e-3}
SIZES = {"w": 3e-5, "l": 8e-7, "ldrift": 2e-6, "m": 2}
INSTANCE = "x1 d g 0 0 ldmos " + " ".join(f"{name}={size}" for name, size in SIZES.items())
either = pytest.mark.parametrize("sign", [1, -1])
each = pytest.mark.parametrize("name", MACROS)


def exported(folder, name, sign):
    model, values = load_model(name), VALUES | {"type": sign}
    for file, text in export_files(Card(name, values), model, "ngspice").items():
        (folder / file).write_text(text, encoding="utf-8")
    return lambda **biases: model.bind(Points.of(SIZES, temp=85, **biases))(values).answers


def bench(*lines):
    return "\n".join(
        ["test", ".include ldmos.lib", INSTANCE, ".options temp=85 gmin=1e-15", *lines, ".end\n"]
    )


@each
@either
def test_currents_agree(tmp_path, name, sign):
    ours = exported(tmp_path, name, sign)
    sweep = f".dc vd {0.1 * sign} {9 * sign} {0.4 * sign} vg {0.5 * sign} {5 * sign} {0.5 * sign}"
    vd, vg, out = printed(batch(tmp_path, bench("vg g 0 0", "vd d 0 0", sweep, ".print dc v(g) i(vd)"))).T
    assert len(vd) == 230 and (sign * out < 0).all()
    assert ours(vg=vg, vd=vd)["id"] == pytest.approx(-out, rel=1e-3)


@each
@either
def test_admittances_agree(tmp_path, name, sign):
    ours = exported(tmp_path, name, sign)
    for high, low in ("gd", "dg"):
        sources = [
            f"v{pin} {pin} 0 dc {sign * volts} ac {int(pin == high)}" for pin, volts in (("g", 2), ("d", 3))
        ]
        freq, real, imaginary = printed(
            batch(tmp_path, bench(*sources, ".ac dec 2 1meg 10g", f".print ac i(v{low})"))
        ).T
        found = ours(vg=2 * sign, vd=3 * sign, high=high, low=low, freq=freq)
        assert found["g"] + 2j * np.pi * freq * found["c"] == pytest.approx(real + 1j * imaginary, rel=1e-3)


@either
def test_s_parameters_agree_with_ngspice_s_own_analysis(tmp_path, sign):
    ours = exported(tmp_path, "rf-macro", sign)
    tees = [
        line
        for port, pin, volts in ((1, "g", 2), (2, "d", 3))
        for line in (
            *(f"vport{pin} port{pin} 0 dc 0 ac 1 portnum {port} z0 50", f"c{pin} port{pin} {pin} 1u"),
            *(f"v{pin} bias{pin} 0 {sign * volts}", f"l{pin} bias{pin} {pin} 1"),
        )
    ]
    prints = [f"print s_{i}_{j}" for i in (1, 2) for j in (1, 2)]
    rows = printed(batch(tmp_path, bench(*tees, ".control", "sp lin 6 0.4g 10.4g", *prints, "quit", ".endc")))
    freq, theirs = rows[:6, 0], (rows[:, 1] + 1j * rows[:, 2]).reshape(2, 2, 6).transpose(2, 0, 1)
    y = np.empty_like(theirs)
    for (high, low), (i, j, way) in ELEMENTS.items():
        found = ours(vg=2 * sign, vd=3 * sign, high=high, low=low, freq=freq)
        y[:, i, j] = way * (found["g"] + 2j * np.pi * freq * found["c"])
    assert to_s(y, "Y") == pytest.approx(theirs, rel=1e-4)


@each
def test_a_p_type_card_mirrors_an_n_type_one(tmp_path, name):
    vg, vd = np.linspace(-3, 5, 9), np.array([[0.0], [0.3], [8.0]])
    n, p = (exported(tmp_path, name, s)(vg=s * vg, vd=s * vd, high="d", low="gsb", freq=1e8) for s in (1, -1))
    assert p["id"] == pytest.approx(-n["id"], rel=1e-4, abs=1e-12)
    assert p["c"] == pytest.approx(n["c"], rel=0.02, abs=0)


@each
def test_the_multiplier_multiplies(name):
    points = Points.of({"m": [1, 3]}, vg=2, vd=3, high="d", low="gsb", freq=5e9)
    for column, (one, three) in load_model(name).bind(points)({}, want=["id", "c", "g"]).answers.items():
        assert three == pytest.approx(3 * one, rel=1e-5, abs=0), column


@each
@either
def test_the_example_runs(tmp_path, name, sign):
    exported(tmp_path, name, sign)
    output = batch(tmp_path, (tmp_path / "example.cir").read_text())
    assert "DC transfer" in output and "AC Analysis" in output


@each
@either
def test_switching_gives_back_the_gate_charge(tmp_path, name, sign):
    exported(tmp_path, name, sign)
    lines = [
        *(f"vin in 0 pulse(0 {4 * sign} 0.2n 0.3n 0.5n 1n)", "rin in g 50"),
        *(f"vdd top 0 {8 * sign}", "rload top d 2k", ".tran 2p 6n", ".print tran i(vin) v(d)"),
    ]
    time, gate, drain = printed(batch(tmp_path, bench(*lines))).T
    charge = np.cumsum(np.diff(time) * (gate[1:] + gate[:-1]) / 2)
    assert np.abs(drain).min() < 1 and abs(drain[-1]) > 7.9
    assert abs(charge[-1]) < 0.005 * np.abs(charge).max()


def test_other_formats_are_refused():
    with pytest.raises(InputError, match="--format ngspice"):
        export_files(Card("rf-macro", {}), load_model("rf-macro"), "veriloga")


@pytest.mark.parametrize(("measured", "tox"), [({"tox": 7e-9}, 7e-9), ({}, 1e-8)])
def test_rf_macro_starts_with_the_measured_gain_whatever_its_oxide(measured, tox):
    figures = {"vgs_max": 5.0, "gain": 6e-5} | measured
    start = evaluate(load_flow("rf-macro").spec.start, load_model("rf-macro").parameters, figures, {})
    assert start["tox"] == pytest.approx(tox, abs=0, rel=1e-9)
    assert start["u0"] * 3.45e-11 / start["tox"] == pytest.approx(2 * 6e-5)
