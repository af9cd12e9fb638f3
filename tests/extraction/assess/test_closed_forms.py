"""Error bars in cases simple enough for a textbook formula."""

import numpy as np
import pandas as pd
import pytest

from extraction.fitter import extract
from extraction.flow.flow import parse_flow
from models.base.card import Card
from tests.extraction.toy import TRUTH, Toy, measure, plan

GAIN_ALONE = "steps:\n- {id: 1, targets: on, parameters: [k], tolerance: 1e-6, prior_weight: 1e-6}"


def test_a_gain_fitted_to_four_devices_has_the_standard_error_of_their_mean():
    """That is s / √n, where s has n − 1 degrees of freedom."""
    truth, gains = TRUTH | {"rsh": 1e-3}, np.array([0.97, 0.99, 1.01, 1.03])
    table = plan([(20, 1), (21, 1), (22, 1), (23, 1)], temps=[25], cv=False)
    table = measure(table, truth, noise=0, floor=0)
    table["id"] *= gains[pd.factorize(table.device)[0]]
    k = extract(table, Toy(), parse_flow(GAIN_ALONE), start=Card("toy", truth)).fit.parameters["k"]
    assert k.value == pytest.approx(truth["k"], rel=2e-3)
    assert k.error / k.value == pytest.approx(gains.std(ddof=1) / np.sqrt(4), rel=0.03)


def test_two_errors_reach_as_far_up_as_a_logarithmic_parameter_may_lie():
    """That is a factor of exp(2 s / √n), which is further than two errors of the logarithm's slope."""
    truth, logs = TRUTH | {"rsh": 1e-3}, np.array([-0.45, -0.15, 0.15, 0.45])
    table = plan([(20, 1), (21, 1), (22, 1), (23, 1)], temps=[25], cv=False)
    table = measure(table, truth, noise=0, floor=0)
    table["id"] *= np.exp(logs)[pd.factorize(table.device)[0]]
    k = extract(table, Toy(), parse_flow(GAIN_ALONE), start=Card("toy", truth)).fit.parameters["k"]
    assert (k.value + 2 * k.error) / k.value == pytest.approx(np.exp(logs.std(ddof=1)), rel=0.02)
