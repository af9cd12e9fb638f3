"""The default flow finds ldsp cards again from noisy data, without seeing them."""

import numpy as np
import pytest

from benchmarks.recovery import (
    NOISE,
    capacitance_curves,
    current_curves,
    measurable,
    output_curves,
    random_card,
    recover,
    shipped_card,
    simulate,
    size_of,
    study,
)
from extraction.assess.scores import errors
from extraction.data.dataset import Dataset
from extraction.data.table import to_points
from models.registry import load_model

VGS, VDS = 8.0, 65.0
TWICE_THE_NOISE = 2 * 100 * NOISE


def plan_65v(tied):
    long, short, structure = size_of(25, 25), size_of(25, 1), size_of(25, 1, fingers=100)
    curves = [
        size | {"temp": temp} | curve
        for size in (long, short)
        for temp in (25, 125)
        for curve in current_curves(VGS, VDS, body=not tied)
    ]
    curves += [short | curve for curve in output_curves(VGS, VDS, 9)]
    curves += [
        size | c for size in (size_of(25, 25, fingers=100), structure) for c in capacitance_curves(VGS, VDS)
    ]
    from_s_parameters = {"vg": np.linspace(-VGS, VGS, 81), "high": "g", "low": "dsb", "freq": 2e9}
    return curves + [structure | from_s_parameters | {"vd": vd} for vd in (5, 10, 20, 32)]


@pytest.fixture(scope="module", params=["own bulk", "tied bulk"])
def trip(request):
    card, tied = shipped_card("n65"), request.param == "tied bulk"
    table = simulate(card, plan_65v(tied), seed=0)
    table = table.assign(ib=np.nan) if tied else table
    return table, recover(card, table)


@pytest.mark.slow
def test_the_65_v_card_is_fitted_to_the_noise(trip):
    fit = trip[1].fit
    assert fit.trusted
    assert fit.errors["on"] < TWICE_THE_NOISE
    assert fit.errors["cap"] < TWICE_THE_NOISE


@pytest.mark.slow
@pytest.mark.parametrize(
    ("switch", "target", "tolerances"),
    [
        ("mumii1o", "on", {"mumii1o": 0.3}),  # drain expansion
        ("swvdiclmp", "cap", {"vdi0o": 0.05, "vdislopeo": 0.35}),
        ("lover1", "cap", {"lover1": 0.1, "lover2": 0.1}),  # Sharma's step
    ],
)
def test_each_effect_shows_in_the_data_and_is_recovered(trip, switch, target, tolerances):
    table, found = trip
    without = load_model().bind(to_points(table))(found.truth | {switch: 0.0}).answers
    assert errors(Dataset(table), without)[target] > 3 * found.fit.errors[target]
    for name, tolerance in tolerances.items():
        report = found.fit.parameters[name]
        assert report.value == pytest.approx(found.truth[name], rel=tolerance), name
        assert abs(report.value - found.truth[name]) < 3 * report.error, name


@pytest.mark.slow
def test_random_cards_are_recovered_with_honest_error_bars_and_intervals():
    figures = study(range(4))
    assert figures["within_twice_the_noise"] == 4
    assert 0.92 <= figures["coverage"] <= 0.99
    assert figures["gross_if_trusted"] < 0.02
    assert 0.9 <= figures["interval_coverage"] <= 0.99
    intervals = figures["intervals"]
    assert len(intervals) == 2 * 6
    assert min(place["coverage"] for place in intervals.values()) >= 0.85
    # Between the measured biases and temperatures, little but the noise is left.
    for place in ("id, biases between", "c, biases between", "id, temperatures between"):
        assert intervals[place]["half_width"] < 2 * TWICE_THE_NOISE


def test_random_cards_are_drawn_at_the_full_spread():
    cards = [random_card(seed)[0] for seed in (0, 2)]
    shipped, parameters = shipped_card("n45"), load_model().parameters
    in_spreads = [
        np.log10(value / before) / parameters[name].spread
        for card in cards
        for name, value in card.items()
        if parameters[name].log and value != (before := shipped.get(name, parameters[name].default))
    ]
    assert np.std(in_spreads) == pytest.approx(1, abs=0.25)


def test_a_card_that_would_burn_cannot_be_measured():
    card = shipped_card("n45")
    assert measurable(card)
    assert not measurable(card | {"gtho": 1e-6, "gthw": 0.1, "gthl": 0.1, "gtha": 1e3})


def one_device(card, more=()):
    return simulate(card, [size_of(25, 1) | curve for curve in [*current_curves(5.5, 45), *more]], seed=0)


@pytest.mark.slow
def test_strong_gradual_turn_on_is_found():
    card = shipped_card("p45") | {"ctgo": 3.5, "vctg": 0.15, "dvctg": 0.2}
    fit = recover(card, one_device(card)).fit
    assert fit.errors["on"] < TWICE_THE_NOISE
    assert fit.parameters["ctgo"].value == pytest.approx(3.5, rel=0.2)


@pytest.mark.slow
def test_a_card_from_currents_alone_is_clamped():
    card = shipped_card("n45") | {"swvdiclmp": 1, "vdi0o": 9}
    fit = recover(card, one_device(card)).fit
    assert fit.errors["on"] < TWICE_THE_NOISE
    assert fit.parameters["swvdiclmp"].value == 1
    assert [check.name for check in fit.checks if not check.passed] == []


@pytest.mark.slow
def test_s_parameters_give_the_drain_junction():
    card = shipped_card("n45") | {"cjorgatd": 6e-10}
    ports = [("g", "dsb"), ("d", "g"), ("g", "d"), ("d", "gsb")]
    two_port = [
        {"vg": vg, "vd": vd, "high": high, "low": low, "freq": np.linspace(2e8, 2e9, 10)}
        for vg, vd in [(0, 0), (0, 5), (0, 20), (2, 20), (4, 5), (4, 20)]
        for high, low in ports
    ]
    table = one_device(card, two_port)
    exact = load_model().bind(to_points(table))(card).answers
    table = table.assign(**{name: np.where(table.high != "", exact[name], np.nan) for name in "cg"})
    fit = recover(card, table).fit
    assert fit.errors["rf"] < 1
    assert fit.parameters["cjorgatd"].value == pytest.approx(6e-10, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("points", "noises"), [(200, 2.5), (2000, 2)])
def test_noise_on_finely_stepped_sweeps_hardly_bends_the_fit(points, noises):
    """With gds weighed by its own readings, and slopes over a fixed number of rows, it is 4 to 9 noises."""
    card, gate, drain = shipped_card("n45"), np.linspace(0, 5.5, points), np.linspace(0, 45, points)
    curves = [{"vg": gate, "vd": vd} for vd in (0.1, 20)] + [{"vg": vg, "vd": drain} for vg in (2, 3, 4, 5.5)]
    table = simulate(card, [size_of(25, 1) | curve for curve in curves], seed=0)
    assert recover(card, table).fit.errors["on"] < noises * 100 * NOISE
