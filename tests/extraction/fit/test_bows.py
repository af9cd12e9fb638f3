"""Between the measured sizes, the current bows only as far as sizes that are left out bear it out."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from extraction import events
from extraction.data.table import to_points
from extraction.fit.bows import Bows, sized_rows
from extraction.fitter import Fitter
from extraction.flow.flow import parse_flow
from extraction.result import StepReport
from tests.extraction.toy import TRUTH, Toy, measure, plan

WEIGHTS = "[0.3, 0.003, 1]"
CLUSTERED = (10, 8, 7, 6, 5, 1)  # µm; nothing between 5 and 1
SCATTER = (0, -0.03, 0.03, -0.02, 0.03, 0)


def bowed(values, points, answers):
    """The toy's `idle` becomes a scaling term that does nothing at 10 µm and at 1 µm."""
    place = (1e-6 / points.sizes["l"] - 0.1) / 0.9
    return answers | {"id": answers["id"] * np.exp(4 * (values["idle"] - 1) * place * (1 - place))}


def devices(lengths, sign=1):
    return plan([(20, length) for length in lengths], temps=(25,), body=(0,), cv=False, sign=sign)


def measured(lengths, scatter, idle=1.0, sign=1):
    table = measure(devices(lengths, sign), TRUTH | {"idle": idle}, model=Toy(bowed))
    factors = {f"W20L{length}": 1 + share for length, share in zip(lengths, scatter, strict=True)}
    return table.assign(id=table.id * table.device.map(factors), ib=np.nan)


def fitter(table, weights=WEIGHTS):
    start = ", ".join(f"{name}: {value}" for name, value in TRUTH.items())
    step = (
        f"{{id: 1, targets: on, parameters: [vt, k, rsh, idle], prior_weight: 5e-4, bow_weight: {weights}}}"
    )
    return Fitter(table, Toy(bowed), parse_flow(f"start: {{{start}}}\nsteps: [{step}]"))


def error_at(length, values, idle=1.0):
    points = to_points(devices([length], values["type"]))
    truth = TRUTH | {"idle": idle, "type": values["type"]}
    got, want = (Toy(bowed).bind(points)(card).answers["id"] for card in (values, truth))
    return abs(got.sum() / want.sum() - 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_scatter_between_neighbours_does_not_bow_the_gap(sign):
    table = measured(CLUSTERED, SCATTER, sign=sign)
    assert error_at(1.8, fitter(table, "0").run().card.values) > 0.055
    assert error_at(1.8, fitter(table).run().card.values) < 0.035


def test_a_bow_that_the_inner_sizes_bear_out_is_kept():
    done = fitter(measured((10, 5, 3.5, 1), (0, 0, 0, 0), idle=1.2)).run()
    (step,) = done.fit.steps
    assert step.bow_weight == 0.003
    assert step.bow_trials["0.003"] < 0.5 * step.bow_trials["1"]
    assert error_at(1.8, done.card.values, idle=1.2) < 0.005


def test_the_held_out_error_is_that_of_a_refit():
    table = measured((10, 2, 1), (0, 0.04, 0))
    (step,) = fitter(table).run().fit.steps
    refitted = fitter(table[table.device != "W20L2"].reset_index(drop=True), "1").run().card.values
    assert step.bow_trials["1"] == pytest.approx(
        fitter(table).assess(refitted, []).fit.errors_by_device["W20L2"]["on"], rel=0.1
    )


def test_with_no_inner_size_the_first_weight_holds_and_with_one_size_none():
    (two,), (one,) = (fitter(measured(sizes, [0] * len(sizes))).run().fit.steps for sizes in ((10, 1), (1,)))
    assert (two.bow_weight, two.bow_trials) == (0.3, {})
    assert (one.bow_weight, one.bow_trials) == (0, {})


def test_the_choice_survives_a_resume_and_is_made_again_in_a_refit():
    table, heard = measured(CLUSTERED, SCATTER), []
    done = fitter(table).run(heard.append)
    on_disk = json.dumps([asdict(event.report) for event in heard if isinstance(event, events.StepFinished)])
    assert fitter(table).run(resume=[StepReport(**step) for step in json.loads(on_disk)]).fit == done.fit
    again = fitter(table).refit("1", done.card.values)
    assert set(again.bow_trials) == {"0.003", "0.3", "1"}
    assert error_at(1.8, done.card.values | again.values) < 0.035


def test_the_slopes_of_the_bows_are_those_of_their_residuals():
    table = measure(plan(((20, 10), (20, 1), (2, 1))), model=Toy(bowed))
    problem, values = fitter(table).problem, TRUTH | {"idle": 1.1}
    bows = Bows(Toy(bowed), problem.targets, sized_rows(problem.targets, np.arange(len(table))), values)
    slopes = bows.slopes(values, ["idle", "pulse_scale", "vtl"])
    for column, name in ((0, "idle"), (2, "vtl")):
        up, down = (bows.residuals(values | {name: values[name] + nudge}) for nudge in (1e-6, -1e-6))
        assert slopes[:, column].any()
        assert slopes[:, column] == pytest.approx((up - down) / 2e-6, abs=1e-5)
    assert not slopes[:, 1].any()
