"""Spot tests, the gate tied to the drain, and sense leads."""

import numpy as np
import pytest

from models.base.errors import InputError
from station.measure.simulated.operator import CABLES
from tests.station.measure.lab import bench
from tests.station.measure.power import BREAKDOWN, FAMILIES, GAIN, RON, VTH, gate_for, part

PULSE = {"width": "1m", "period": "100m"}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("sign", [1, -1], ids="np")
def test_threshold_and_breakdown_at_250_microamps(lab, family, sign):
    tests = {
        "vth": {"tie": "gd", "id": "250u"},
        "bvdss": {"id": "250u"},
        "idss": {"vd": 60, "limits": {"id": "1u"}},
    }
    made = part(lab, tests, family, values={"type": sign}, ratings={"id_max": "20m"})
    made.measure()
    made.assert_safe()
    vth, bvdss, idss = (row for _, row in made.table.iterrows())
    assert vth["vg"] == vth["vd"] == pytest.approx(sign * gate_for(250e-6), abs=1e-3)
    assert bvdss["vd"] == pytest.approx(sign * (BREAKDOWN + 0.1 * np.log(np.expm1(0.25))), abs=0.02)
    assert [vth["id"], bvdss["id"], idss["id"]] == pytest.approx(
        sign * np.array([250e-6, 250e-6, 6e-8]), rel=1e-3
    )
    assert set(made.table["status"]) == {""}


def test_the_search_for_a_threshold_comes_from_below_and_moves_no_cable(lab):
    made = part(
        lab,
        {"vth": {"tie": "gd", "id": ["1u", "250u", "10m", "10u"]}},
        checks={"contact": False, "reference": False},
    )
    made.measure()
    assert list(made.table["vg"]) == pytest.approx(gate_for(made.table["id"].to_numpy()), abs=1e-3)
    assert max(level or 0 for _, level in made.changes) < gate_for(10e-3) + 0.5
    assert not made.said("Connect")


def test_a_threshold_beyond_the_voltage_limit_is_flagged(lab):
    made = part(lab, {"vth": {"tie": "gd", "id": "250u", "limits": {"vd": 2}}})
    made.measure()
    assert made.table[["vg", "status"]].values.tolist() == [[2, "compliance"]]


def test_a_tied_sweep_forces_one_voltage_on_both(lab):
    made = part(lab, {"tied": {"tie": "gd", "vd": [3.1, 3.15, 3.2]}})
    made.measure()
    assert list(made.table["vg"]) == list(made.table["vd"]) == [3.1, 3.15, 3.2]
    assert gate_for(made.table["id"].to_numpy()) == pytest.approx([3.1, 3.15, 3.2], abs=1e-3)


@pytest.mark.parametrize(
    ("test", "words"),
    [
        ({"tie": "gd", "vg": 1, "id": "1u"}, "one level says all"),
        ({"tie": "gd", "id": "1u", "pulse": PULSE}, "'pulse' has no meaning"),
        ({"tie": "gd", "id": "1u", "limits": {"vd": 30}}, "above the device's vgs_max"),
        ({"tie": "gd", "vd": 25}, "above the device's vgs_max"),
        ({"tie": "gd", "id": 0.1}, "above the device's id_max"),
        ({"nplc": 1}, "which quantity is swept"),
    ],
)
def test_what_cannot_be_meant_or_is_beyond_the_part_is_refused(lab, test, words):
    with pytest.raises(InputError, match=words):
        part(lab, {"t": test})


def test_a_forced_current_stores_its_voltage_whatever_else_is_measured(lab):
    made = part(lab, {"bvdss": {"id": "250u", "measure": "ig"}})
    made.measure()
    assert made.table["vd"][0] == pytest.approx(BREAKDOWN, abs=0.2)


def resistance(lab, wiring, kelvin, test):
    setup = wiring["dc"] | ({} if kelvin is None else {"kelvin": kelvin})
    ratings = {"id_max": 1, "pulse_id_max": 10, "pulse_power_max": 50}
    made = part(lab, {"rdson": test}, wiring | {"dc": setup, "max_amps": 10}, ratings=ratings)
    made.measure()
    made.assert_safe()
    (row,) = made.table.itertuples()
    assert not row.status
    # Less what the square law adds at this current.
    return row.vd / row.id - ((10 - VTH) - np.sqrt((10 - VTH) ** 2 - 2 * row.id / GAIN)) / row.id + RON


@pytest.mark.parametrize("family", ["2400", "2460", "2636A", "B2902A", "4200A"])
@pytest.mark.parametrize("test", [{"id": 1, "limits": {"vd": 2}}, {"vd": "40m"}], ids=["current", "voltage"])
def test_sense_leads_take_the_cables_out_of_50_milliohms(lab, family, test):
    found = [resistance(lab, FAMILIES[family], kelvin, test | {"vg": 10}) for kelvin in ("d", False)]
    assert found == pytest.approx([RON, RON + CABLES.lead_ohms], rel=2e-3)


@pytest.mark.parametrize(
    "wiring",
    [
        bench({"g": "one.a", "d": "two.a"}, one="2400", two="2651A"),
        bench({"g": "one.a", "d": "two.a"}, one="2400", two="2461"),
        bench({"g": "one.a", "d": "two.1"}, one="2400", two="B2901A"),
        bench({"g": "smu.1", "d": "smu.3"}, smu="B1505A"),
        FAMILIES["2636A"],
    ],
    ids=["2651A", "2461", "B2901A", "B1505A", "2636A"],
)
def test_the_on_resistance_in_a_pulse_of_forced_current(lab, wiring):
    test = {"vg": 10, "id": 8, "limits": {"vd": 4}, "pulse": PULSE}
    assert resistance(lab, wiring, True, test) == pytest.approx(RON, rel=5e-3)


def test_a_channel_senses_remotely_only_where_its_sense_leads_are_on(lab):
    wiring = bench({"g": "smu.a", "d": "smu.b", "kelvin": "d"}, smu="2636B", lcr="E4980A")
    wiring |= {"cv": {"meter": "lcr", "tees": {"high": "smu.b"}}}
    made = part(lab, {"idss": {"vd": 50}, "crss": {"high": "d", "low": "g", "vd": 50}}, wiring)
    sensing = {}

    def look(event):
        if hasattr(event, "columns"):
            sensing[event.curve.test] = [made.world.simulators["smu"].senses_remotely(c) for c in "ab"]

    made.measure(look)
    assert sensing == {"idss": [False, True], "crss": [False, False]}
    assert made.said("drain to smu.b with sense leads")


def test_a_large_current_without_a_word_on_sense_leads_gets_a_note(lab):
    notes = part(lab, {"t": {"vg": 10, "vd": "40m"}}, ratings={"id_max": 1}).plan.notes
    assert ["kelvin" in note for note in notes] == [True]


@pytest.mark.parametrize(
    ("wiring", "words"),
    [
        (bench({"g": "smu.a", "d": "smu.b", "kelvin": "s"}, smu="2636B"), "a grounded terminal"),
        (bench({"g": "smu.1", "d": "smu.pmu1", "kelvin": "d"}, smu="4200A"), "has no sense terminals"),
        (
            bench({"g": "smu.a", "d": "smu.b", "kelvin": True}, smu="2636B", box="B2200A")
            | {
                "matrix": {"switch": "box", "inputs": {"smu.a": 1, "smu.b": 2, "ground": 3}, "pins": {"g": 1}}
            },
            "routes no sense leads",
        ),
        (
            bench({"g": "smu.a", "d": "smu.b"}, smu="2636B", lcr="E4980A")
            | {"cv": {"meter": "lcr", "cable": 3}},
            "no setting for a cable of 3 m",
        ),
    ],
)
def test_wiring_that_cannot_be_is_refused(lab, wiring, words):
    with pytest.raises(InputError, match=words):
        part(lab, {"t": {"vd": 1}}, wiring)
