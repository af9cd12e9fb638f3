"""What the data do not show stays off, or at a physical value."""

import numpy as np
import pytest

from benchmarks.recovery import capacitance_curves, current_curves, shipped_card, simulate, size_of
from extraction.fitter import extract
from extraction.flow.flow import load_flow
from models.base.protocol import Points
from models.registry import load_model
from tests.extraction import parts

pytestmark = pytest.mark.slow
SIZE = size_of(25, 1)
NO_AVALANCHE = {"a1o": 1e-7, "alphabo": 0, "mumii1o": 0}


def from_id_alone(card, vds):
    table = simulate(card, [SIZE | curve for curve in current_curves(5.5, vds)], seed=0)
    return extract(table.assign(ib=np.nan), load_model(), load_flow("xia"))


def answers(card, **bias):
    sizes = {name: SIZE[name] for name in load_model().parameters if name in SIZE}
    return load_model().bind(Points.of(sizes, **bias))(card).answers


@pytest.fixture(scope="module")
def flat():
    return from_id_alone(shipped_card("n45") | NO_AVALANCHE, 12)


def test_flat_curves_give_no_avalanche_past_their_end(flat):
    skipped = {step.id: step.skipped for step in flat.fit.steps}
    assert skipped["upturn"] == skipped["expansion"] == "the data show no such effect"
    beyond = answers(flat.card.values, vg=np.array([2, 3.5, 5.5]), vd=45)
    assert np.abs(beyond["ib"] / beyond["id"]).max() < 1e-4


def test_an_upturn_of_id_is_taken_for_avalanche():
    truth = shipped_card("n45") | NO_AVALANCHE | {"a1o": 0.5, "a2o": 90}
    got, want = (answers(card, vg=2, vd=45)["ib"] for card in (from_id_alone(truth, 45).card.values, truth))
    assert got == pytest.approx(want, rel=0.3)


def test_one_temperature_gives_a_usual_drift_of_the_threshold(flat):
    gate = np.linspace(0, 2.5, 251)
    currents = (answers(flat.card.values, vg=gate, vd=0.1, temp=temp)["id"] for temp in (25, 125))
    cold, hot = (np.interp(np.log(2.5e-6), np.log(current), gate) for current in currents)
    assert -2.3e-3 < (hot - cold) / 100 < -1e-3


def test_without_c_v_the_gate_still_overlaps_the_source(flat):
    per_width = answers(flat.card.values, vg=0, vd=0, high="g", low="s")["c"] / SIZE["w"]
    assert 1e-10 < per_width[0] < 5e-10


def test_cgd_gets_no_step_past_its_last_point():
    curves = [SIZE | curve for curve in (*current_curves(5.5, 5), *capacitance_curves(5.5, 5))]
    done = extract(
        simulate(shipped_card("n45") | {"lover1": 0}, curves, seed=0), load_model(), load_flow("xia")
    )
    cgd = answers(done.card.values, vd=np.arange(5.0, 45), high="d", low="g")["c"]
    assert "lover1" not in done.card.values and (cgd[1:] > 0.85 * cgd[:-1]).all()


def test_a_part_without_c_v_gets_the_capacitances_of_its_on_resistance():
    random = np.random.default_rng(0)
    done = extract(parts.measure(random, parts.draw_part(random), ["output"]), load_model(), load_flow("xia"))
    figures = {figure.name: figure.value for figure in done.fit.design_figures}
    points = Points.of(vg=done.card.values["type"] * done.fit.figures["vgs_off"], high="g", low="dsb")
    ciss = load_model().bind(points)(done.card.values).answers["c"][0]
    assert 30e-12 < figures["rdson"] * ciss < 300e-12
