"""Intervals of the toy, whose true answers are known."""

from functools import cache

import numpy as np
import pytest

from extraction.data.table import to_points
from extraction.fitter import extract
from extraction.flow.flow import parse_flow
from extraction.intervals.predict import Predictor
from models.base.protocol import Points
from tests.extraction.toy import FLOW, TRUTH, Toy, measure, plan

SIZE = {"w": 20e-6, "l": 1e-6}


def predictor(table, flow=FLOW):
    done = extract(table, Toy(), parse_flow(flow))
    return Predictor(Toy(), done.card.values, done.uncertainty)


@cache
def fitted(noise=0.003, **changes):
    return predictor(measure(plan(**changes), noise=noise))


def covered(found, table, column):
    rows = np.abs(table[column]) > (1e-9 if column == "id" else 0)
    bounds = found.intervals(to_points(table[rows]))
    return np.mean(
        (bounds[f"{column}_low"] <= table[column][rows]) & (table[column][rows] <= bounds[f"{column}_high"])
    )


def half_width(found, points):
    """In ln Id."""
    bounds = found.intervals(points)
    return np.abs(np.log(bounds["id_high"] / bounds["id_low"])) / 2


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("column", ["id", "c"])
def test_about_95_in_100_new_readings_fall_inside(column, sign):
    assert 0.9 < covered(fitted(sign=sign), measure(plan(sign=sign), seed=7), column) < 0.99


@pytest.mark.parametrize("noise", [0.001, 0.01])
def test_within_the_data_the_interval_is_that_of_the_noise(noise):
    on = Points.of(SIZE, vg=np.linspace(3, 5, 9), vd=7.3)
    assert np.median(half_width(fitted(noise), on)) == pytest.approx(1.96 * noise, rel=0.2)


def test_a_parameter_that_was_never_fitted_brings_its_prior():
    """At one temperature, the threshold 100 K hotter is open by 100 times the spread of `vtt`."""
    found, hot = fitted(temps=(25,)), Points.of(SIZE, vg=0.7, vd=10, temp=125)
    response = Toy().bind(hot)(found.values, ["vtt"], ["id"])
    expected = 1.96 * 1e-3 * np.abs(response.slopes["id"][:, 0] / response.answers["id"])
    assert expected > 0.5 and half_width(found, hot) == pytest.approx(expected, rel=0.03)
    assert covered(found, measure(plan(temps=(125,), cv=False)), "id") > 0.95
    assert half_width(fitted(), hot) < 0.02


def test_a_parameter_that_the_user_fixed_is_taken_as_known():
    found = predictor(measure(plan(temps=(25,))), FLOW + "fix: {vtt: -1.6m}")
    assert half_width(found, Points.of(SIZE, vg=1.3, vd=10, temp=125)) < 0.15


def test_the_interval_widens_with_the_distance_from_the_data():
    widths = half_width(fitted(), Points.of(SIZE, vg=4, vd=[15, 20, 25, 40, 80]))
    assert widths[0] == pytest.approx(widths[1], rel=0.2) and (np.diff(widths[1:]) > 0.01).all()


def test_a_wide_interval_keeps_its_sign_and_only_noise_reaches_across_zero():
    points = Points.of(SIZE, vg=[-0.7, -1, 2], vd=-10, temp=400)
    bounds = fitted(temps=(25,), sign=-1).intervals(points)
    assert (bounds["id_low"][:2] < 10 * bounds["id_high"][:2]).all() and (bounds["id_high"][:2] < 0).all()
    assert [bounds["id_low"][2], bounds["id_high"][2]] == pytest.approx([-2e-12, 2e-12], rel=0.5, abs=0)


def test_an_unmeasured_capacitance_is_wide_and_holds_the_truth():
    found, table = fitted(cv=False), measure().query("high != ''")
    bounds = found.intervals(to_points(table))
    assert covered(found, table, "c") == 1 and (bounds["c_low"] > 0).all()
    assert (bounds["c_high"] > 2 * bounds["c_low"]).all() and np.isnan(bounds["id_low"]).all()


def test_the_scatter_between_devices_is_in_the_interval():
    def scattered(sizes, seed):
        random, table = (
            np.random.default_rng(seed),
            measure(plan(sizes=sizes, temps=(25,), cv=False), seed=seed),
        )
        factors = {device: random.normal(1, 0.03) for device in table.device.unique()}
        return table.assign(id=table.id * table.device.map(factors))

    measured = [(w, l) for w in (2, 6, 20) for l in (1, 3, 10)]
    others = [(w, l) for w in (3, 4, 9, 14) for l in (1.4, 2, 5, 7)]
    fits = [predictor(scattered(measured, seed)) for seed in range(5)]
    for sizes in (measured, others):
        assert np.mean([covered(found, scattered(sizes, 9 + k), "id") for k, found in enumerate(fits)]) > 0.9
    between = Points.of({"w": 4e-6, "l": 2e-6}, vg=4, vd=5)
    assert np.median([half_width(found, between) for found in fits]) < 5 * 0.03


def test_one_wild_reading_does_not_widen_the_interval():
    table = measure(plan(sizes=((20, 1),), temps=(25,)))
    wild = (table.vg == 5) & (table.vd == 15)
    found = predictor(table.assign(id=table.id.mask(wild, 3 * table.id)))
    assert wild.sum() == 1 and half_width(found, to_points(table[wild])) < 0.03


def test_the_interval_of_a_sum_takes_the_parameters_jointly():
    predicted = fitted(temps=(25,)).predict(Points.of(SIZE, vg=[1.3, 1.3], vd=10, temp=125))
    alone, twice, difference = (
        np.linalg.norm(predicted.of_sum(np.array(weights))[0]) for weights in ((1, 0), (1, 1), (1, -1))
    )
    assert alone > 0 and twice == pytest.approx(2 * alone) and difference < 1e-9 * alone


def test_a_guessed_spread_that_is_far_too_wide_is_narrowed():
    flow = FLOW.replace("parameters: fitted,", "parameters: every, pick: 1,") + "priors: {vtt: 1k}"
    found = predictor(measure(plan(temps=(25,)), truth=TRUTH), flow)
    assert 0.1 < half_width(found, Points.of(SIZE, vg=3, vd=10, temp=125)) < 0.3


def test_with_no_free_parameter_the_interval_is_the_misfit():
    fixed = ", ".join(f"{name}: {value}" for name, value in TRUTH.items())
    found = predictor(measure(), f"fix: {{{fixed}}}\nsteps: [{{id: a, parameters: [vt]}}]")
    assert found.known.names == () and 0.9 < covered(found, measure(seed=7), "id") < 0.99
