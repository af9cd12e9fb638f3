"""The designer's figures: their values in closed form, and their intervals against the true device."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from benchmarks.recovery import capacitance_curves, current_curves, shipped_card, simulate, size_of
from extraction.assess.design import Conditions, figures_of
from extraction.assess.specimen import Specimen
from extraction.fitter import extract
from extraction.flow.flow import load_flow, parse_flow
from extraction.intervals.extent import Extent, Span
from extraction.intervals.misfit import Band, Misfit, Spacing
from extraction.intervals.uncertainty import Uncertainty
from extraction.result import Fit
from tests.extraction import parts, toy
from tests.models.cases import LDSP

SIZES = {"w": 20e-6, "l": 1e-6}
AT = Conditions(0.0, 5.0, 10.0, threshold=2e-6)
CGD = toy.TRUTH["cov"] * SIZES["w"]


def knowing(**errors):
    """Everything was measured and fits exactly, and these parameters have these standard errors."""
    exact = Spacing(((0.0,),), 1.0, 1.0)
    bands = dict.fromkeys(("", "g/dsb", "d/g", "d/gsb"), (Band(1.0, (0.0,), (0.0,)),))
    misfits = dict.fromkeys(("id", "c"), Misfit(bands, -30.0, 0.0, 0.0, exact, exact))
    extent = Extent(
        (Span("id", "", {"temp": (25, 25)}), *(Span("c", t, {"temp": (25, 25)}) for t in bands if t))
    )
    return Uncertainty(
        version=1,
        card="",
        extent=extent,
        fully_on=(5.0, 0.1, 25.0),
        noise=0.0,
        guess=0.0,
        misfits=misfits,
        names=tuple(errors),
        factor=tuple(map(tuple, np.diag(list(errors.values())))),
        at_new_sizes=(1.0,) * len(errors),
    )


def of_toy(known, sign=1, spoil=None, at=AT, **values):
    device = Specimen("dut", toy.Toy(spoil), toy.TRUTH | values | {"type": sign}, SIZES, 25.0, sign)
    return {figure.name: figure for figure in figures_of(device, at, known)[1]}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_figures_of_a_square_law_with_constant_capacitances(sign):
    found = of_toy(knowing(), sign, cox=0.0, rsh=0.0, clm=0.0)
    n, vt, beta = 1.5, 1.05 - 0.08, 1.6e-4 * 20 * (298.15 / 300) ** -1.5
    assert found["rdson"].value == pytest.approx(1 / (beta * (5 - vt - n * 0.05)), rel=1e-6)
    width = 2 * n * 8.617e-5 * 298.15

    def current(vgs):
        source, drain = (width * np.log1p(np.exp((vgs - vt - n * end) / width)) for end in (0, 0.1))
        return beta * (source**2 - drain**2) / (2 * n)

    assert found["vth"].value == pytest.approx(sign * brentq(lambda v: current(v) - 2e-6, 0, 2), abs=1e-3)
    load = sign * found["qg"].conditions["id"]
    fall = 10 - (5 - vt - np.sqrt((5 - vt) ** 2 - 2 * n * load / beta)) / n
    charges = {"qg": CGD * (2 * 5 + fall), "qgd": CGD * fall, "qoss": CGD * 10, "eoss": CGD * 10**2 / 2}
    assert {name: found[name].value for name in charges} == pytest.approx(charges, rel=1e-3, abs=0)
    assert found["rdson"].conditions == {"vgs": sign * 5, "vds": sign * 0.1}
    assert all(figure.low == figure.value == figure.high and not figure.outside for figure in found.values())


def test_qoss_and_eoss_of_an_abrupt_junction_up_to_a_high_voltage():
    def junction(values, points, answers):
        return answers | {"c": answers["c"] / np.sqrt(1 + points.vd / 0.7)}

    found = of_toy(knowing(), spoil=junction, at=replace(AT, supply=600.0))
    assert found["qoss"].value == pytest.approx(2 * CGD * 0.7 * (np.sqrt(1 + 600 / 0.7) - 1), rel=1e-3, abs=0)
    energy = quad(lambda v: v / np.sqrt(1 + v / 0.7), 0, 600)[0]
    assert found["eoss"].value == pytest.approx(CGD * energy, rel=1e-3, abs=0)


def test_the_error_of_a_parameter_is_that_of_the_figure_which_follows_it():
    found = of_toy(knowing(vt=0.01, k=0.02 * 1.6e-4, cov=0.05 * 5e-10), cox=0.0, rsh=0.0)
    for name in ("qg", "qgd", "qoss", "eoss"):
        assert np.log(found[name].high / found[name].value) == pytest.approx(1.96 * 0.05, rel=1e-3)
    assert np.log(found["rdson"].value / found["rdson"].low) == pytest.approx(1.96 * 0.02, rel=0.02)
    vth = of_toy(knowing(vt=0.01))["vth"]
    assert vth.high - vth.value == pytest.approx(1.96 * 0.01, rel=0.05)


def test_a_threshold_below_every_current_that_was_read_says_so():
    vth = of_toy(knowing(), at=replace(AT, vgs_seen=2.0))["vth"]
    assert vth.outside == ("id",) and vth.high - vth.low == pytest.approx(2.0 - vth.value)


def test_a_model_with_no_capacitance_has_no_charges():
    assert set(of_toy(knowing(), cox=0.0, cov=0.0)) == {"rdson", "vth"}


def test_fit_json_keeps_them_and_opens_without_them():
    fit = extract(toy.measure(), toy.Toy(), parse_flow(toy.FLOW)).fit
    assert [(one.name, one.device) for one in fit.design_figures][:2] == [
        ("rdson", "W20L1"),
        ("vth", "W20L1"),
    ]
    stored = fit.to_dict()
    assert Fit.from_dict(stored) == fit
    del stored["design_figures"]
    assert Fit.from_dict(stored).design_figures == ()


def against_truth(table, card, sizes):
    """Each fitted figure, and its value for the true card at the same conditions."""
    done, sign = extract(table, LDSP, load_flow("xia")), int(card["type"])
    found = {figure.name: figure for figure in done.fit.design_figures}
    asked = {name: {key: sign * x for key, x in figure.conditions.items()} for name, figure in found.items()}
    at = Conditions(
        asked["qoss"]["vgs"],
        asked["rdson"]["vgs"],
        asked["qoss"]["vds"],
        pulse_width=table["pulse_width"].max(),
        most_load=asked["qg"]["id"],
        threshold=asked["vth"]["id"],
        tied=asked["vth"]["vds"] != 0.1,
    )
    true = figures_of(Specimen("true", LDSP, card, sizes, found["vth"].temp, sign), at, knowing())[1]
    return {figure.name: (found[figure.name], figure.value) for figure in true}


@pytest.mark.parametrize("with_cv", [True, False])
def test_qoss_of_a_chip_is_narrow_with_its_capacitances_and_wide_without(with_cv):
    card, size = shipped_card("n45"), size_of(25, 1)
    coss = {"vd": 45 * np.linspace(0, 1, 50) ** 2, "high": "d", "low": "gsb"}
    curves = current_curves(5.5, 45) + [*capacitance_curves(5.5, 45), coss] * with_cv
    table = simulate(card, [size | curve for curve in curves], seed=0)
    if with_cv:  # the study reads this pair as a conductance
        rows = table["low"] == "gsb"
        table.loc[rows, "c"] = Specimen("", LDSP, card, size, 25.0, 1).capacitance(
            "d", "gsb", 0, coss["vd"], freq=1e5
        )
        table["g"] = np.nan
    found = against_truth(table, card, size)
    for name in ("rdson", "qoss", "eoss"):
        figure, true = found[name]
        assert figure.low < true < figure.high, name
    qoss, rdson = found["qoss"][0], found["rdson"][0]
    assert rdson.high / rdson.low < 1.1 and rdson.outside == ()
    if with_cv:
        assert qoss.high / qoss.low < 1.2 and qoss.outside == ()
    else:
        assert qoss.high / qoss.low > 2 and qoss.outside == ("c",)


@pytest.mark.slow
def test_the_intervals_of_random_parts_with_some_of_their_curves_hold_the_truth():
    held, widths = {}, []
    for seed in range(100, 120):
        rng = np.random.default_rng(seed)
        part = parts.draw_part(rng)
        tests = list(dict.fromkeys([*parts.draw_tests(rng), *["capacitances"] * (seed % 2)]))
        for name, (figure, true) in against_truth(parts.measure(rng, part, tests), part.card, {}).items():
            held.setdefault(name, []).append(figure.low <= true <= figure.high)
            if name == "qoss" and "capacitances" in tests:
                widths.append(figure.high / figure.low)
    coverage = {name: np.mean(each) for name, each in held.items()}
    assert len(coverage) == 6 and min(coverage.values()) >= 0.8, coverage
    assert np.mean(list(coverage.values())) >= 0.9, coverage
    assert np.median(widths) < 1.2
