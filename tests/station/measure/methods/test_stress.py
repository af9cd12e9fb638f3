import json
from itertools import groupby

import numpy as np
import pytest

import station
from instruments.simulators.device import Fault
from models.base.errors import InputError, LdmosError
from station.cli import main
from station.measure import events
from station.measure.simulated import ageing
from tests.station.measure.lab import CGG, IDVD, IDVG, TWO, as_file, recipe
from tests.station.measure.power import FAMILIES, GATE_CHARGE, gate_for, part

VTH = {"tie": "gd", "id": "250u"}
BTI = {"vth": VTH, "bti": {"vg": 10, "stress": [10, 100, 1000], "between": "vth"}}
SMALL = {"id_max": "20m"}
HCI = {"vg": 3, "vd": 40, "stress": [10, 100], "between": "idvg"}


def times_at(made, volts):
    """Makes a list of how long the gate really stood at this level, each time."""
    spells, since, watch, clock = [], [], made.world.watch, made.world.clock

    def timed(port, output):
        watch(port, output)
        if port == made.plan.curves[0].hookup.port("g"):
            spells.extend(clock.now() - start for start in since)
            since[:] = [clock.now()] * bool(output and output.level == volts)

    made.world.watch = timed
    return spells


def readings(made, test="vth"):
    return made.table.query("test == @test and stress != ''")


@pytest.mark.parametrize("family", FAMILIES)
def test_the_threshold_drifts_by_the_simulated_law(lab, family):
    made = part(lab, BTI, family, ratings=SMALL, checks={"contact": False, "reference": False})
    spells = times_at(made, 10)
    made.measure()
    made.assert_safe()
    assert spells == pytest.approx([10, 90, 900], abs=0.3)
    found = readings(made)
    assert list(found["stress_time"]) == pytest.approx([0, 10, 100, 1000], abs=0.05)
    law = ageing.SHIFT * (found["stress_time"].to_numpy() / 1000) ** 0.25
    assert found["vg"].to_numpy() - gate_for(250e-6) == pytest.approx(law, abs=1e-3)
    during = made.table.query("test == 'bti'")
    assert set(during["stress"]) == {"bti"} and (np.diff(during["stress_time"]) > 0).all()
    assert during[["id", "ig"]].abs().to_numpy().max() < 3e-11  # no reading has a trace of the one before


def test_a_device_that_no_test_stresses_does_not_age(lab):
    made = part(lab, {"wait": {"vg": 10, "hold": 1000}, "vth": VTH})
    made.measure()
    assert made.table["vg"][1] == pytest.approx(gate_for(250e-6), abs=1e-3) and "stress" not in made.table


def test_drift_is_no_failure_and_later_tests_carry_the_stress(lab):
    made = lab(recipe({"idvg": IDVG, "hci": HCI | {"vd": 50, "vg": 5, "stress": 3000}, "idvd": IDVD}))
    assert not made.measure().failures
    fresh, aged = (rows["id"].iloc[-1] for _, rows in readings(made, "idvg").groupby("stress_time"))
    assert aged < 0.9 * fresh
    after = made.table.query("test == 'idvd'")
    assert set(after["stress"]) == {"hci"} and after["stress_time"].to_numpy() == pytest.approx(3000, abs=0.1)
    assert set(made.table["status"]) == {""}


def test_a_device_that_fails_under_stress_gets_no_more(lab):
    made = lab(recipe({"idvg": IDVG, "hci": HCI}))

    def fail(event):
        if isinstance(event, events.PointsMeasured) and event.columns.get("stress_time", [0])[0] > 30:
            made.device.flaws["A"] = {"short": 1}

    (failure,) = made.measure(fail).failures
    made.assert_safe()
    assert "compliance after 37 s of stress in hci" in failure.why
    assert made.table.iloc[-1][["test", "status"]].tolist() == ["hci", "compliance"]


def at(seconds, act):
    """Acts once, when the stress has come so far."""
    left = [act]

    def react(event):
        stressing = isinstance(event, events.PointsMeasured) and event.curve.test == "bti"
        if stressing and left and event.columns["stress_time"][0] > seconds:
            left.pop()()

    return react


def test_a_period_that_is_stopped_goes_on_where_it_was(lab):
    made = part(lab, BTI)
    spells = times_at(made, 10)
    with pytest.raises(KeyboardInterrupt):
        made.measure(at(500, lambda: made.control.stop()))
    made.measure()
    assert sum(spell for spell in spells if spell > 5) == pytest.approx(1000, abs=0.5)
    assert list(readings(made)["stress_time"]) == pytest.approx([0, 10, 100, 1000], abs=0.05)
    assert not made.said("too short")
    last = made.table.query("curve == '7'")
    assert last["time"].to_numpy() == pytest.approx(last["stress_time"] - 100, abs=0.05)
    assert last["time"].iloc[0] < 1 and 0 < np.diff(last["time"]).min() < np.diff(last["time"]).max() < 46


def test_a_period_that_is_skipped_counts_only_for_what_it_lasted(lab):
    made = part(lab, BTI)
    made.measure(at(50, lambda: made.control.skips.append(None)))
    assert list(readings(made)["stress_time"]) == pytest.approx([0, 10, 50.5, 950.5], abs=0.6)


def test_after_a_fault_the_stress_time_is_in_doubt(lab):
    made = part(lab, BTI)
    faults = iter([Fault.GARBAGE])
    with pytest.raises(LdmosError):
        made.measure(at(500, lambda: setattr(made.world, "fault", lambda _: next(faults, None))))
    made.measure()
    assert made.said("bti on A broke off after 450 s")
    log = json.loads((made.out / "stress.json").read_text(encoding="utf-8"))
    assert [entry["open"] for entry in log["periods"]] == [False, False, True, False]


def test_hours_and_minutes_are_times(lab):
    made = part(
        lab, {"htgb": {"vg": 10, "stress": ["90 min", "168h", {"from": "10d", "to": "20 days", "points": 2}]}}
    )
    assert np.cumsum([c.request.method.stress for c in made.plan.curves]) / 3600 == pytest.approx(
        [1.5, 168, 240, 480]
    )
    assert (
        part(lab, {"t": {"vg": 1, "hold": "2min", "delay": "5m"}}).plan.curves[0].request.method.hold == 120
    )


@pytest.mark.parametrize(("flaw", "words"), [({"gain": 0}, "no contact"), ({"leak": 4e-6}, "the gate leaks")])
@pytest.mark.parametrize("between", [{"between": "idvg"}, {}], ids=["read", "unread"])
def test_a_contact_or_a_gate_that_fails_under_stress_is_found(lab, flaw, words, between):
    made = lab(recipe({"idvg": IDVG, "bti": {"vg": 4, "stress": [10, 20]} | between}))
    (failure,) = made.measure(at(5, lambda: made.device.flaws.update(A=flaw))).failures
    assert words in failure.why and made.table["stress_time"].max() < 11
    assert set(made.table.query("test == 'idvg' and stress_time > 0")["status"]) <= {"degraded"}


def test_the_first_test_after_a_stress_is_watched_like_any_other(lab):
    made = lab(recipe({"bti": {"vg": 4, "stress": 10}, "idvd": IDVD}))

    def harm(event):
        if isinstance(event, events.PointsMeasured) and event.curve.test == "idvd":
            made.device.flaws["A"] = {"gain": 2e-5}

    assert [failure.kind for failure in made.measure(harm).failures] == ["degraded"]


def test_a_bias_that_follows_the_threshold_keeps_the_one_from_before_the_stress(lab):
    after = {"after": {"vg": "vth", "vd": "1m"}}
    fresh, aged = (part(lab, first | after) for first in ({}, {"bti": {"vg": 20, "stress": 10_000}}))
    for made in (fresh, aged):
        made.measure()
    assert aged.table["vg"].iloc[-1] == pytest.approx(fresh.table["vg"][0], abs=0.01)
    assert aged.table["id"].iloc[-1] < fresh.table["id"][0] / 2


def test_the_readings_of_a_stress_that_is_left_out_go_with_it(lab):
    plan = lab(recipe({"idvg": IDVG, "hci": HCI | {"vb": -1, "optional": True}})).plan
    assert [curve.label for curve in plan.curves] == ["vd = 100 mV"]


def test_a_reading_that_is_not_for_the_stressed_device_is_refused(lab):
    with pytest.raises(InputError, match="'idvg' is not for B"):
        lab(recipe({"idvg": IDVG | {"devices": "A"}, "hci": HCI}, devices=TWO))


def test_the_written_order_still_visits_each_temperature_once(lab):
    given = recipe({"idvg": IDVG, "cgg": CGG, "idvd": IDVD}, temperatures=[25, 125], order="written")
    assert order(lab(given, "keysight-b1500a").plan, "A") == [
        (t, c) for c in (25, 125) for t in given["tests"]
    ]


def order(plan, device):
    return [key for key, _ in groupby((c.test, c.temp) for c in plan.curves if c.device == device)]


@pytest.mark.parametrize("wiring", ["keithley-4200a", "keysight-b1500a"])
def test_the_written_order_is_kept_around_a_stress(lab, wiring):
    tests = {
        "idvg": IDVG | {"temperatures": [125, 25]},
        "cgg": CGG,
        "hci": HCI | {"between": ["cgg", "idvg"], "temperatures": 25},
        "after": IDVG | {"temperatures": 25},
    }
    plan = lab(recipe(tests, devices=TWO, temperatures=125), wiring).plan
    block = [("cgg", 25), ("idvg", 25)]
    for device in TWO:
        taken = order(plan, device)
        assert sorted(taken[:3]) == [("cgg", 125), ("idvg", 25), ("idvg", 125)]
        assert taken[3:] == [*block, ("hci", 25), *block, ("hci", 25), *block, ("after", 25)]


def test_at_one_temperature_the_probes_stay_on_a_device_through_its_stress(lab):
    plan = lab(recipe({"idvg": IDVG, "hci": HCI, "after": IDVG}, devices=TWO)).plan
    assert [device for device, _ in groupby(curve.device for curve in plan.curves)] == ["A", "B"]


def test_tests_that_change_places_get_a_note_unless_the_order_is_to_be_kept(lab):
    tests = {"idvg": IDVG, "cgg": CGG, "idvd": IDVD}
    quickest, written = (lab(recipe(tests, order=how)).plan for how in ("quickest", "written"))
    assert "idvd is measured before cgg on A" in quickest.notes[0]
    assert [test for test, _ in order(written, "A")] == list(tests) and not written.notes


def test_check_shows_the_order_and_every_compliance(tmp_path, capsys):
    tests = {
        "idvg": IDVG | {"limits": {"ig": "1u"}},
        "hci": HCI | {"vd": 50},
        "bv": {"id": "20u"},
        "vth": VTH,
    }
    ratings = recipe()["ratings"] | {"id_max": "w * 1000", "power_max": 0.75}
    assert (
        main(["check", str(as_file(tmp_path / "r.yaml", recipe(tests, devices=TWO, ratings=ratings)))]) == 0
    )
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert lines["idvg"].endswith("id 10 mA to 20 mA*, ig 1 µA, ib 5 mA*")
    assert "id 10 mA to 15 mA*" in lines["hci"] and "vd 50 V*" in lines["bv"] and "vd 5 V*" in lines["vth"]
    assert (
        lines["25"] == "  25 °C, A and B: idvg, hci (100 s in 2 periods; idvg before and after each), bv, vth"
    )


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"stress": [10, 5]}, "the times must rise"),
        ({"stress": [0, 5]}, "the times must rise"),
        ({"vd": [30, 40]}, "a stress holds one bias"),
        ({"between": "idgv"}, "there is no test 'idgv'"),
        ({"between": "hci"}, "is a stress itself"),
        ({"vd": 60}, "vds_max"),
        ({"temperatures": [25, 125]}, "a stress has one temperature"),
    ],
)
def test_a_stress_that_cannot_be_is_refused(lab, more, words):
    with pytest.raises(InputError, match=words):
        lab(recipe({"idvg": IDVG, "hci": HCI | more}))


def test_a_replay_gives_all_of_it_back_in_its_order(lab, tmp_path):
    pulsed = {"vg": 10, "id": 15, "limits": {"vd": 4}, "pulse": {"width": "500u", "period": 0.1}}
    tests = {"qg": GATE_CHARGE, "rdson": pulsed, "bvdss": {"id": "250u"}} | BTI
    made = part(lab, tests, "keithley-power", ratings={"pulse_id_max": 20, "pulse_power_max": 100})
    made.measure()
    again = station.replay(made.out, out=tmp_path / "again").table()
    for name in ("test", "stress", "status"):
        assert list(again[name]) == list(made.table[name])
    for name in ("vg", "vd", "id", "ig", "qg", "time", "stress_time"):
        np.testing.assert_allclose(again[name], made.table[name], rtol=1e-7, atol=1e-18)
