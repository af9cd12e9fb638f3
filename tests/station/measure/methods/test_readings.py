"""What is stored is what the device did, by every method and on every family of instruments."""

import numpy as np
import pandas as pd
import pytest
import skrf

from extraction.data.table import complete, to_points
from models.base.errors import LdmosError
from models.registry import open_card
from station.measure import events, prepare
from station.measure.simulated.served import serving
from station.runs import Run
from station.shipped import find
from tests.station.measure.lab import (
    CGD,
    CGG,
    IDVD,
    IDVG,
    PULSED,
    SPAR,
    TWO,
    Toy,
    ToyDevice,
    as_file,
    bench,
    recipe,
)

FAMILIES = {
    "2400": bench({"g": "g.a", "d": "d.a", "b": "b.a"}, g="2400", d="2410", b="2400"),
    "2450": bench({"g": "g.a", "d": "d.a", "b": "b.a"}, g="2450", d="2470", b="2450"),
    "2600B": bench({"g": "smu.a", "d": "smu.b", "b": "b.a"}, smu="2636B", b="2635B"),
    "2657A": bench({"g": "smu.a", "d": "hv.a", "b": "smu.b"}, smu="2612B", hv="2657A"),
    "B1500A": bench({"g": "smu.1", "d": "smu.2", "b": "smu.3"}, smu="B1500A"),
    "B1505A": bench({"g": "smu.1", "d": "smu.3", "b": "smu.2"}, smu="B1505A"),
    "4156": bench({"g": "smu.1", "d": "smu.2", "b": "smu.3"}, smu="4156"),
    "4200A": bench({"g": "smu.2", "d": "smu.1", "b": "smu.3"}, smu="4200A"),
    "mixed makes": bench({"g": "g.a", "d": "d.1", "b": "b.1"}, g="2400", d="B1500A", b="4200A"),
}
ONE_RECIPE = recipe(
    {
        "idvg": IDVG | {"vb": [0, -2], "measure": "id"},
        "idvd": IDVD | {"vg": 4, "measure": "id"},
        "both": {"vd": {"from": 0, "to": 30, "step": 3, "back": True}, "vg": 3, "measure": ["id", "ib"]},
    }
)


def truth(table, model=None, values=None):
    return (model or Toy()).bind(to_points(table))(values or {}).answers


def assert_true_to_the_device(table, points):
    assert len(table) == points
    assert set(table["status"]) == {""}
    expected, both = truth(table), (table["test"] == "both").to_numpy()
    np.testing.assert_allclose(table["id"], expected["id"], rtol=3e-3, atol=1e-9)
    np.testing.assert_allclose(table["ib"][both], expected["ib"][both], rtol=3e-3, atol=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_one_recipe_gives_the_same_curves_on_every_family(lab, family):
    made = lab(ONE_RECIPE, FAMILIES[family])
    made.measure()
    assert_true_to_the_device(made.table, made.plan.points)
    assert made.largest_step() <= 1 + 1e-6
    made.assert_safe()


@pytest.mark.parametrize("family", FAMILIES)
def test_and_the_same_over_loopback_tcp(tmp_path, family):
    given, layout = as_file(tmp_path / "r.yaml", ONE_RECIPE), as_file(tmp_path / "b.yaml", FAMILIES[family])
    with serving(tmp_path / "served.yaml", ToyDevice(), layout) as (world, _):
        measurement = prepare(given, tmp_path / "served.yaml")
        with Run.create(tmp_path / "run", "run", ["measure"]) as run:
            measurement.measure(run)
        assert (world.bench.outputs(), world.bench.hazards) == ({}, [])
    assert_true_to_the_device(run.table(), measurement.plan.points)


def test_what_another_program_left_behind_changes_nothing(lab):
    clean, used = lab(ONE_RECIPE, FAMILIES["2400"]), lab(ONE_RECIPE, FAMILIES["2400"])
    stranger = used.world.transport("d")
    stranger.open("\n")
    stranger.send(b":FORM:ELEM TIME\n:TRIG:COUN 7\n:SOUR:DEL 3\n*OPC?\n")  # and it never read the reply
    assert used.measure().seconds == pytest.approx(clean.measure().seconds, rel=0.01)
    assert_true_to_the_device(used.table, used.plan.points)


@pytest.mark.parametrize("wiring", ["keithley-2600", "keithley-2400", "keysight-b1500a", "keithley-4200a"])
def test_capacitances_come_out_without_the_cables(lab, wiring):
    y22 = {"high": "d", "low": "gsb", "freq": {"from": "10k", "to": "1meg", "points": 4, "log": True}}
    tests = {"cgg": CGG, "cgd": CGD, "guarded": CGG | {"low": "s", "vd": 3}, "y22": y22 | {"vg": 2, "vd": 20}}
    made = lab(recipe(tests), wiring)
    made.measure()
    table = made.table
    assert len(table) == made.plan.points
    np.testing.assert_allclose(table["c"], truth(table)["c"], rtol=3e-3)
    np.testing.assert_allclose(table.query("test == 'y22'")["g"], 1e-6, rtol=0.1)
    made.assert_safe()


def test_a_meter_that_is_not_corrected_shows_them(lab):
    wiring = bench({"g": "smu.a", "d": "smu.b"}, smu="2636B", lcr="E4980A")
    made = lab(recipe({"cgg": CGG}), wiring | {"cv": {"meter": "lcr", "corrections": []}})
    made.measure()
    np.testing.assert_allclose(made.table["c"] - truth(made.table)["c"], 120e-15, rtol=0.05)


def two_port_error(made):
    made.measure()
    table = made.table
    expected, omega = truth(table), 2 * np.pi * table["freq"]
    y, y_true = (part["g"] + 1j * omega * part["c"] for part in (table, expected))
    return np.max(np.abs(y - y_true) / np.abs(y_true))


def test_s_parameters_are_de_embedded_into_four_curves(lab):
    tests = {"f": SPAR | {"vd": [0, 5], "sweep": "freq"}, "v": SPAR | {"freq": 2e9, "vg": [1, 2, 3]}}
    made = lab(recipe(tests, devices={"A": {"w": "1u", "l": "0.1u"}}), "keithley-rf")
    assert two_port_error(made) < 0.01
    assert sorted(set(made.table.query("test == 'v'")["curve"])) == ["3.y11", "3.y12", "3.y21", "3.y22"]
    assert len(made.said("dummy")) == 2  # each is visited once
    assert list(skrf.Network(made.out / "raw" / "00001-open.s2p").f) == [1e9, 2e9]
    made.assert_safe()


@pytest.mark.parametrize("dummies", [[], ["open"]])
def test_and_both_dummies_are_needed_for_that(lab, dummies):
    given = recipe({"f": SPAR | {"two_port": {"dummies": dummies}}}, devices={"A": {"w": "1u", "l": "0.1u"}})
    assert two_port_error(lab(given, "keithley-rf")) > 0.015


def test_an_analyser_that_is_not_calibrated_is_refused(lab):
    made = lab(recipe({"f": SPAR}), "keithley-rf")
    made.world.simulators["vna"].calibrated = False
    with pytest.raises(LdmosError, match="not calibrated"):
        made.measure()


@pytest.mark.parametrize(
    ("wiring", "width"),
    [("keithley-4200a", 3e-7), ("keithley-2600", 1e-3), ("keysight-b1500a", 1e-3), ("agilent-4156", 1e-3)],
)
def test_pulses_on_every_family_that_has_them(lab, wiring, width):
    pulse = {"pulse": {"width": width, "period": 0.1}}
    made = lab(recipe({"idvd": PULSED | pulse, "idvg": pulse | {"vg": [2, 3, 4], "vd": 10}}), wiring)
    made.measure()
    assert set(made.table["pulse_width"]) == {width}
    np.testing.assert_allclose(made.table["id"], truth(made.table)["id"], rtol=0.01, atol=1e-5)
    made.assert_safe()


def test_pulsed_and_dc_curves_differ_by_the_heating_that_the_card_predicts(tmp_path):
    sweep = {"vd": {"from": 10, "to": 30, "step": 2}, "vg": 5}
    tests = {"dc": sweep, "pulsed": sweep | {"pulse": {"width": "250n", "period": "1m"}}}
    given = recipe(tests, devices={"A": {"w": "25u", "l": "1u"}})
    given["ratings"] = given["ratings"] | {"id_max": "20m", "power_max": 1}
    with Run.create(tmp_path / "run", "run", ["measure"]) as run:
        prepare(as_file(tmp_path / "r.yaml", given), sim=True).measure(run)
    table, (card, model) = run.table(), open_card(find("card", "n45"))
    ids = table["id"].to_numpy(), truth(table, model, card.values)["id"]
    measured, predicted = (current[11:] / current[:11] - 1 for current in ids)
    assert predicted.min() > 0.1
    np.testing.assert_allclose(measured, predicted, atol=0.01)


def test_matrix_prober_and_chuck_reach_each_device_at_each_temperature(lab):
    devices = TWO | {"C": {"w": "5u", "l": "1u", "subsite": 2, "pins": {"g": 7, "d": 8, "s": 3, "b": 4}}}
    made = lab(recipe({"idvg": IDVG}, devices=devices, temperatures=[25, 125]), "keithley-4200a")
    made.measure()
    np.testing.assert_allclose(made.table["id"], truth(made.table)["id"], rtol=5e-3, atol=1e-9)
    assert made.traffic.count("> MoveChuckContact") == 4  # B and C share a touch-down
    assert not made.said("operator")


def test_oscillation_is_stored_with_its_points(lab):
    made = lab(recipe({"idvg": IDVG}), FAMILIES["B1500A"])
    made.world.simulators["smu"].oscillating = True
    made.measure()
    assert set(made.table["status"]) == {"oscillation"}


def test_a_reading_that_overflows_is_stored_without_a_value(lab):
    made = lab(recipe({"idvg": IDVG}, checks={"contact": False, "reference": False}), gain=np.nan)
    made.measure()
    assert set(made.table["status"]) == {"overflow"}
    assert made.table["id"].isna().all()


def test_a_finished_curve_is_a_complete_table(lab):
    made = lab(recipe({"idvg": IDVG, "cgg": CGG, "spar": SPAR, "pulsed": PULSED}), "keithley-4200a")
    made.measure()
    for event in made.seen(events.CurveFinished):
        pd.testing.assert_frame_equal(event.table, complete(event.table))


def test_the_seed_decides_the_noise(lab):
    runs = [lab(recipe({"idvg": IDVG}), seed=seed) for seed in (1, 1, 2)]
    first, same, other = ((made.measure(), list(made.table["id"]))[1] for made in runs)
    assert first == same != other
