"""The covariance that an extraction keeps: it explains fit.json, and predicts the scatter of answers."""

import numpy as np
import pandas as pd
import pytest

from extraction.data.table import to_points
from extraction.fitter import Fitter, extract
from extraction.flow.flow import parse_flow
from extraction.result import StepReport
from models.base.card import Card
from models.base.errors import LdmosError
from tests.extraction.toy import FLOW, TRUTH, Toy, measure, plan

SIZES = ((20, 10), (20, 3), (20, 1), (5, 2), (2, 1))


def scattered(label):
    """Data in which all rows with one `label` share an error of 1 %."""
    table = measure(plan(SIZES))
    codes = pd.factorize(table[label])[0]
    return table.assign(id=table.id * np.random.default_rng(1).normal(1, 0.01, codes.max() + 1)[codes])


def test_error_bars_follow_from_the_matrices():
    deciding = set()
    for label in ("curve", "device"):
        done = extract(scattered(label), Toy(), parse_flow(FLOW))
        kept, reports = done.covariance, done.fit.parameters
        assert set(kept.names) == {name for name, report in reports.items() if report.error}
        for i, name in enumerate(kept.names):
            variances = {way: getattr(kept, way)[i, i] for way in ("by_reading", "by_curve", "by_device")}
            way = max(variances, key=variances.get)
            from_data, from_prior = variances[way], kept.from_prior[i, i]
            determined = (from_data + from_prior) * kept.widening[i] < 0.5**2
            variance = from_data + from_prior
            variance = max(variance, min(variance * kept.widening[i], 1))
            assert reports[name].error == pytest.approx(variance**0.5 * kept.scales[i], rel=1e-12, abs=0)
            assert reports[name].state == ("determined" if determined else "prior")
            deciding.add(way if determined else "from_prior")
    assert deciding == {"by_reading", "by_curve", "by_device", "from_prior"}


def tilted(values, points, answers):
    """An effect of size `gamma`, whose shape `idle` can stand in for it."""
    return answers | {
        "id": answers["id"] * (1 + values["gamma"] * np.exp(3 * values["idle"] - 3) * points.vg)
    }


def fit_tilt(spoil):
    truth = TRUTH | {"gamma": 0.004, "idle": 0.0}
    table = measure(plan([(20, 1)], temps=[25], body=[0], cv=False), truth, model=Toy(tilted))
    flow = parse_flow("steps:\n- {id: 1, targets: on, parameters: [gamma, idle], tolerance: 1e-6}")
    return extract(table, Toy(spoil), flow, Card("toy", truth | {"gamma": 0.0, "idle": 1.0}))


def test_the_size_of_an_effect_is_no_better_known_than_its_shape_allows():
    done = fit_tilt(tilted)
    kept, gamma = done.covariance, done.fit.parameters["gamma"]
    linear = np.sqrt(kept.in_units(kept.by_reading + kept.from_prior)[0, 0])
    assert abs(gamma.value - 0.004) > 8 * linear
    assert abs(gamma.value - 0.004) < 4 * gamma.error


def test_a_model_that_refuses_cards_near_the_fit_still_has_error_bars():
    def refusing(values, points, answers):
        if abs(values["idle"].real - 1) > 0.5:
            raise LdmosError("no such card")
        return tilted(values, points, answers)

    assert fit_tilt(refusing).fit.parameters["gamma"].error > 0


def test_one_very_sharp_parameter_leaves_the_errors_of_the_others_as_they_are():
    def errors(sharpness):
        def sharp(values, points, answers):
            return answers | {"id": answers["id"] * (1 + sharpness * values["gamma"] * points.vg)}

        names = ["vt", "vtl", "k", "gamma", "rsh", "idle"]
        fitter = Fitter(table, Toy(sharp), parse_flow(f"steps:\n- {{id: 1, parameters: {names}}}"))
        step = StepReport("1", "", values=dict.fromkeys(names, 0.0))
        found = fitter.assess(truth, [step]).covariance
        return np.delete(np.diag(found.by_reading + found.from_prior), names.index("gamma")) ** 0.5

    truth = TRUTH | {"gamma": 0.0}
    table = measure(plan([(20, 1)], temps=[25], body=[0], cv=False), truth)
    assert errors(1e9) == pytest.approx(errors(10), rel=0.01)


def test_slopes_and_covariance_predict_the_scatter_of_currents_that_were_not_measured():
    flow = parse_flow("steps:\n- {id: 1, parameters: [vt, n, k, rsh], tolerance: 1e-6, prior_weight: 1e-4}")
    table = plan(temps=[25], cv=False)
    evaluate = Toy().bind(to_points(plan([(5, 3)], temps=[25], body=[0], cv=False).iloc[[5, 12, 50]]))
    deviations = []
    for seed in range(25):
        done = extract(measure(table, seed=seed), Toy(), flow, Card("toy", TRUTH))
        kept = done.covariance
        response = evaluate(done.card.values, kept.names)
        slopes = response.slopes["id"]
        variance = np.diag(slopes @ kept.in_units(kept.by_reading + kept.from_prior) @ slopes.T)
        deviations.append((response.answers["id"] - evaluate(TRUTH).answers["id"]) / np.sqrt(variance))
    assert np.std(deviations, axis=0) == pytest.approx([1, 1, 1], abs=0.4)


def test_a_card_that_was_not_fitted_has_an_empty_covariance():
    done = Fitter(measure(), Toy(), parse_flow(FLOW)).assess(TRUTH, ())
    assert done.covariance.names == () and done.covariance.by_reading.shape == (0, 0)
    assert not any(report.error for report in done.fit.parameters.values())
