import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.base.protocol import ANSWERS, CURRENTS, Points
from tests.models.cases import LDSP, ask, card, check_slopes, random_card, random_points
from tests.models.compiler.plain import plain_currents


@pytest.mark.parametrize("polarity", [1, -1])
def test_every_slope_agrees_with_finite_differences(polarity):
    rng = np.random.default_rng(3)
    values = random_card(rng, 0.2) | {"type": polarity, "vbrd": 35.0, "vbr": 3.0, "vdep": 5.0}
    check_slopes(LDSP, values, random_points(rng, 160, polarity))


@pytest.mark.parametrize("name", ["n65", "p45"])
def test_kernel_agrees_with_plain_evaluation(name):
    values = card(name)
    points = random_points(np.random.default_rng(1), 10, values["type"], vd_max=30)
    answers = LDSP.bind(points)(values).answers
    for row in range(len(points)):
        for current, plain in plain_currents(LDSP, values, points, row).items():
            assert answers[current][row] == pytest.approx(plain, rel=1e-8, abs=1e-20)


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.sampled_from([0.3, 0.6, 1.0]), st.sampled_from([5.0, 60.0, 700.0]))
def test_inner_solve_converges_on_random_cards(seed, reach, vd_max):
    rng = np.random.default_rng(seed)
    points = random_points(rng, 256, vd_max=vd_max)
    answers = LDSP.bind(points)(random_card(rng, reach), want=[*ANSWERS, "vdi"]).answers
    assert all(np.isfinite(answer).all() for answer in answers.values())
    assert np.all(np.abs(answers["vdi"] - points.vd / 2) <= np.abs(points.vd / 2) + 1e-12)


def test_charge_and_current_are_conserved():
    points = random_points(np.random.default_rng(2), 400)
    everywhere = np.full(len(points), 15)
    answers = LDSP.bind(points)(card("n65")).answers
    np.testing.assert_allclose(sum(answers[name] for name in CURRENTS), 0, atol=1e-15)
    assert np.abs(answers["c"]).max() > 1e-13
    # Nothing flows if all terminals move together, and what flows out of all of them sums to nothing.
    for whole in (replace(points, high=everywhere), replace(points, low=everywhere)):
        answers = LDSP.bind(whole)(card("n65")).answers
        np.testing.assert_allclose(answers["c"], 0, atol=1e-20)
        np.testing.assert_allclose(answers["g"], 0, atol=1e-14)


def test_slow_small_signal_is_the_slope_of_the_heated_current():
    vg, vd, step = 4.0, np.array([0.5, 5, 20, 40]), 1e-4
    gds = (ask("id", card(), vg=vg, vd=vd + step) - ask("id", card(), vg=vg, vd=vd - step)) / (2 * step)
    gm = (ask("id", card(), vg=vg + step, vd=vd) - ask("id", card(), vg=vg - step, vd=vd)) / (2 * step)
    np.testing.assert_allclose(ask("g", card(), vg=vg, vd=vd, high="d", low="gsb", freq=0), gds, rtol=1e-5)
    np.testing.assert_allclose(ask("g", card(), vg=vg, vd=vd, high="g", low="d", freq=1), -gm, rtol=1e-5)


def test_threads_and_earlier_calls_do_not_change_the_answers(monkeypatch):
    points = random_points(np.random.default_rng(4), 3001)
    answers = {}
    for threads in ("1", "3"):
        monkeypatch.setenv("LDMOS_THREADS", threads)
        answers[threads] = LDSP.bind(points)(card()).answers["id"]
    np.testing.assert_array_equal(answers["1"], answers["3"])
    reused = LDSP.bind(points)
    assert np.isnan(reused(card(toxo=np.nan)).answers["id"]).all()
    reused(card("p45"))
    reused(card("n65"))
    np.testing.assert_allclose(reused(card()).answers["id"], answers["1"], rtol=1e-8)


def test_unstated_sizes_come_from_the_card():
    currents = ask("id", card(w=7e-6), {"w": [np.nan, 7e-6, 14e-6, np.nan]}, vg=3, vd=1)
    assert currents[0] == currents[1] == currents[3] < currents[2]


def test_no_points_and_pickled_models_work():
    model = pickle.loads(pickle.dumps(LDSP))
    assert model.bind(Points.of(vg=[]))(card(), ["uo"]).slopes["id"].shape == (0, 1)
    assert model.bind(Points.of(vg=3, vd=1))(card()).answers["id"] == ask("id", card(), vg=3, vd=1)


def test_a_sweep_has_the_answers_of_its_points_in_any_order():
    """Along a sweep the solver starts from the points before, across knees and from one curve to the next."""
    points = Points.of(vg=np.linspace(0, 5.5, 7)[:, None], vd=np.linspace(-0.4, 50, 127), temp=125)
    order = np.random.default_rng(0).permutation(len(points))
    swept, shuffled = LDSP.bind(points), LDSP.bind(points.take(order))
    for values in (card(), card() | {"rsh0": 900.0, "gtho": 5e-5}):
        expected = shuffled(values).answers["id"]
        assert np.isfinite(expected).all()
        np.testing.assert_allclose(swept(values).answers["id"][order], expected, rtol=1e-8, atol=1e-18)


@pytest.mark.parametrize("count", [0, 1, 7, 9, 145, 4001])
def test_a_sweep_of_any_length_is_solved_whole_on_any_threads(monkeypatch, count):
    points = Points.of(vg=4, vd=np.linspace(0.1, 40, count))
    answers = []
    for threads in "15":
        monkeypatch.setenv("LDMOS_THREADS", threads)
        answers.append(LDSP.bind(points)(card(), want=["id"]).answers["id"])
    np.testing.assert_array_equal(*answers)
    order = np.random.default_rng(0).permutation(count)
    scattered = LDSP.bind(points.take(order))(card(), want=["id"]).answers["id"]
    np.testing.assert_allclose(answers[0][order], scattered, rtol=1e-7, equal_nan=False)
