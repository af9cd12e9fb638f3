"""Held-out errors, against fits that really lack the data."""

import numpy as np
import pandas as pd
import pytest

from extraction.assess.scores import errors
from extraction.data.dataset import Dataset
from extraction.data.table import to_points
from extraction.fitter import extract
from extraction.flow.flow import parse_flow
from station.wording import verdict
from tests.extraction.toy import FLOW, TRUTH, Toy, measure, plan

SIZES = ((20, 10), (20, 3), (20, 1), (2, 1), (2, 10))


def fit(table, flow=FLOW):
    return extract(table.reset_index(drop=True), Toy(), parse_flow(flow))


def ways(table):
    return {way.by: way for way in fit(table).fit.held_out}


def error_without(table, rows):
    card, unseen = fit(table[~rows]).card, table[rows].reset_index(drop=True)
    return errors(Dataset(unseen), Toy().bind(to_points(unseen))(card.values).answers)["on"]


@pytest.mark.parametrize("device", ["W20L3", "W2L1"])
def test_a_device_s_error_is_that_of_a_fit_without_it(device):
    table = measure(plan(SIZES))
    table["id"] *= table.device.map({"W20L3": 1.04, "W2L1": 0.97}).fillna(1)
    done = fit(table).fit
    held = done.held_out[0].each[device]["on"]
    assert held == pytest.approx(error_without(table, table.device == device), rel=0.1)
    assert held > 1.15 * done.errors_by_device[device]["on"]


def test_a_temperature_s_error_is_that_of_a_fit_without_it():
    table = measure(plan(temps=(-40, 25, 125)))
    table.loc[table.temp == 125, "id"] = measure(plan(temps=(-40, 25, 125)), TRUTH | {"vtt": -1.8e-3})["id"]
    found = ways(table)["temperature"]
    assert found.each["125"]["on"] == pytest.approx(error_without(table, table.temp == 125), rel=0.1)
    assert found.between["on"] == found.each["25"]["on"]


def test_only_a_size_with_others_on_every_side_is_between():
    found = ways(measure(plan(SIZES)))["device"]
    assert len(found.each) == 5 and found.between == found.each["W20L3"]
    assert ways(measure(plan()))["device"].between == {}


def test_with_one_device_and_temperature_curves_are_left_out():
    found = ways(measure(plan(sizes=((20, 1),), temps=(25,))))
    assert list(found) == ["curve"] and found["curve"].between["on"] == pytest.approx(0.3, rel=0.4)
    assert "cap" not in found["curve"].errors  # there is one C-V curve, and nothing to foresee it by


def test_having_nothing_to_leave_out_is_no_doubt():
    done = fit(measure(plan(sizes=((20, 1),), temps=(25,))).query("curve == 'c0'")).fit
    assert done.held_out == () and done.trusted


@pytest.mark.parametrize(("factor", "grade"), [(1.0, "good"), (1.07, "fair"), (1.2, "poor")])
def test_a_card_that_fits_each_size_but_foresees_none_is_marked_down(factor, grade):
    """`idle` lets this model give the middle length any current, so the fitted error is small."""

    def bump(values, points, answers):
        middle = np.isclose(points.sizes["l"], 3e-6, atol=0)
        return answers | {name: answers[name] * np.where(middle, values["idle"], 1) for name in ("id", "ib")}

    table = measure(plan(SIZES), TRUTH | {"idle": factor}, model=Toy(bump))
    done = extract(table, Toy(bump), parse_flow(FLOW)).fit
    assert done.errors["on"] < 0.4 and verdict(done)[0] == grade
    assert done.held_out[0].between["on"] == pytest.approx(max(100 * np.log(factor), 0.3), rel=0.15)
    assert any("between the measured sizes" in doubt for doubt in done.doubts) == (grade == "poor")


def test_a_device_that_was_measured_at_one_temperature_says_nothing_of_the_others():
    lone = measure(plan(((5, 2),), temps=(25,)))
    lone = lone.assign(id=1.1 * lone.id, curve="lone" + lone.curve)
    found = ways(pd.concat([measure(plan(SIZES, temps=(-40, 25, 125))), lone]))
    assert found["device"].each["W5L2"]["on"] > 8 and found["temperature"].between["on"] < 1
