"""Stop at compliance, hold, settling and range."""

import math

import numpy as np
import pytest

from models.base.errors import InputError
from station.measure import events
from station.measure.planning.load import load_recipe, plan_for
from station.shipped import shipped
from tests.station.measure.lab import bench
from tests.station.measure.power import BREAKDOWN, FAMILIES, part

LEAKAGE = {"vd": {"from": 50, "to": 80, "step": 1}, "limits": {"id": "10u"}}
UNCHECKED = {"contact": False, "reference": False}
HIGH = {"vds_max": 80}


def highest(made):
    return max(level or 0 for _, level in made.changes)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sweep_stops_at_its_first_point_in_compliance(lab, family):
    """psi46/pxar#218"""
    made = part(lab, {"leakage": LEAKAGE | {"stop": True}}, family, ratings=HIGH, checks=UNCHECKED)
    made.measure()
    made.assert_safe()
    assert list(made.table["vd"]) == list(range(50, 69))
    assert list(made.table["status"]) == [""] * 18 + ["compliance"]
    assert highest(made) == BREAKDOWN and made.largest_step() <= 1 + 1e-9
    assert made.said("stopped at vd = 68 V: compliance")


@pytest.mark.parametrize(
    ("version", "more", "points"),
    [(1, {}, 31), (2, {}, 19), (2, {"stop": False}, 31), (2, {"vg": -2}, 19), (2, {"vg": 1}, 31)],
)
def test_from_version_2_a_drain_sweep_with_the_gate_off_stops_by_itself(lab, version, more, points):
    made = part(lab, {"leakage": LEAKAGE | more}, ratings=HIGH, version=version)
    made.measure()
    assert len(made.table) == points


def test_a_capacitance_sweep_through_a_tee_stops_too(lab):
    test = LEAKAGE | {"high": "d", "low": "g", "stop": True}
    made = part(lab, {"crss": test}, "keithley-2600", ratings=HIGH)
    made.measure()
    assert (len(made.table), highest(made)) == (19, BREAKDOWN)


def test_pulses_that_are_taken_one_by_one_keep_their_period(lab):
    test = {"vg": 10, "vd": {"from": 0.01, "to": 0.2, "step": 0.01}, "pulse": {"width": "1m", "period": 0.5}}
    made = part(lab, {"output": test | {"stop": True}}, ratings={"pulse_id_max": 0.9}, checks=UNCHECKED)
    times = []
    made.measure(
        lambda event: isinstance(event, events.PointsMeasured) and times.append(made.world.clock.now())
    )
    assert list(made.table["status"]) == [""] * 8 + ["compliance"]
    assert min(np.diff(times)) >= 0.5


@pytest.mark.parametrize("name", shipped("recipe"))
def test_the_shipped_recipes_stop_wherever_the_drain_is_swept_with_the_device_off(name):
    for curve in plan_for(load_recipe(name), None)[0].curves:
        request = curve.request
        is_off = all(vg <= vs for vg, vs in zip(*map(request.biases[0].levels.get, "gs"), strict=True))
        assert request.method.stop or not (request.swept == "vd" and request.points > 1 and is_off), curve


def creeping(made, seconds):
    """After each step the drain takes an extra 1 µA, which dies away as in a cable's insulation."""
    steady, clock, watch, stepped = made.device.currents, made.world.clock, made.world.watch, [0.0]
    made.world.watch = lambda *change: (stepped.append(clock.now()), watch(*change))

    def currents(bias):
        found = dict(steady(bias))
        return found | {"d": found.get("d", 0) + 1e-6 * math.exp((stepped[-1] - clock.now()) / seconds)}

    made.device.currents = currents
    made.measure()
    return made.table


@pytest.mark.parametrize("family", FAMILIES)
def test_a_hold_lets_the_first_point_settle(lab, family):
    test = {"vd": [50, 50.5, 51], "limits": {"id": "10u"}}
    hasty, held = (
        creeping(part(lab, {"t": test | more}, family, checks=UNCHECKED), 1) for more in ({}, {"hold": 15})
    )
    assert hasty["id"][0] > 2e-7 and held["id"][0] == pytest.approx(5e-8, rel=1e-2)


def test_a_point_is_read_until_it_has_settled_or_is_flagged(lab):
    test = {"vd": [40, 50], "settle": 0.01}
    quick, slow = (creeping(part(lab, {"t": test}, checks=UNCHECKED), seconds) for seconds in (0.5, 5))
    assert list(quick["id"]) == pytest.approx([4e-8, 5e-8], rel=1e-2) and set(quick["status"]) == {""}
    assert set(slow["status"]) == {"unsettled"}


def test_a_stop_gets_through_a_long_hold(lab):
    made = part(lab, {"t": {"vd": 50, "hold": 3600}}, checks=UNCHECKED)
    made.world.watch = lambda _, output: output and output.level == 50 and made.control.stop()
    with pytest.raises(KeyboardInterrupt):
        made.measure()
    made.assert_safe()
    assert made.world.clock.now() < 10


@pytest.mark.parametrize("family", FAMILIES)
def test_a_higher_range_shows_in_the_noise(lab, family):
    def scatter(ranging):
        test = {"vd": {"from": 1, "to": 2, "points": 30}, "limits": {"id": "10m"}, "range": ranging}
        made = part(lab, {"t": test}, family, checks=UNCHECKED)
        made.measure()
        return np.std(made.table["id"] - 1e-9 * made.table["vd"])

    auto, floored, fixed = map(scatter, ("auto", {"lowest": "100u"}, "fixed"))
    assert 10 * auto < floored < fixed / 10


def test_with_no_delay_a_leakage_is_given_time_and_the_plan_allows_for_it(lab):
    test = {"vd": {"from": 0.1, "to": 0.9, "points": 30}, "limits": {"id": "1u"}}
    patient, hasty = (
        part(lab, {"t": test | more}, checks=UNCHECKED) for more in ({"delay": "auto"}, {"delay": 0})
    )
    assert patient.measure().seconds == pytest.approx(patient.plan.seconds, rel=0.2)
    assert hasty.measure().seconds < patient.plan.seconds / 10
    assert list(patient.table["id"]) == pytest.approx(1e-9 * patient.table["vd"], abs=1e-12)
    assert hasty.table["id"][0] < 0.6e-10


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"range": "1u"}, "as {lowest: 1n}"),
        ({"range": {"lowest": "1m"}}, "above the limit"),
        ({"range": "fixed", "pulse": {"width": "1m", "period": 1}}, "'range' has no meaning in a pulsed"),
        ({"settle": 5}, "less than 1"),
    ],
)
def test_a_range_or_a_settling_that_cannot_be_is_refused(lab, more, words):
    with pytest.raises(InputError, match=words):
        part(lab, {"t": LEAKAGE | more}, bench({"g": "smu.a", "d": "smu.b"}, smu="2636B"), ratings=HIGH)
