import numpy as np
import pytest

from extraction.fitter import extract
from extraction.flow.flow import parse_flow
from models.base.card import Card
from tests.extraction.toy import TRUTH, Toy, measure


def test_a_cliff_at_one_parameter_s_bound_does_not_stop_the_others():
    """The slope invites `clm` to leave 0, but any step that way is far worse."""

    def cliff(values, points, answers):
        return answers | {"id": answers["id"] * (3.0 if np.real(values["clm"]) > 0 else 1.0)}

    flow = parse_flow("steps:\n- {id: 1, data: dc, targets: [on, low], parameters: [clm, vt]}")
    start = Card("toy", TRUTH | {"clm": 0.0, "vt": 1.15})
    found = extract(measure(truth=TRUTH | {"clm": 0.03}), Toy(cliff), flow, start).card.values
    assert found["clm"] == 0 and found["vt"] == pytest.approx(1.0, abs=0.05)
