"""Gate charge: the model's charge along a measured path, and what fitting it gives a card."""

from functools import cache

import numpy as np
import pytest

from extraction.assess.gatecharge import gate_charge
from extraction.data.dataset import Dataset
from extraction.data.kinds import Kind
from extraction.data.table import complete, to_points
from extraction.fit import pulsed
from extraction.fit.charge import charge_along
from extraction.fitter import extract
from extraction.flow.flow import load_flow
from extraction.screening import screen
from models.base.protocol import Points
from models.registry import load_model
from tests.extraction.datasheet import gate_charge_curve, measured, specimen
from tests.models.cases import LDSP, card

CV = ("ciss", "coss", "crss")


@cache
def table(sign=1):
    return measured(card("power", type=sign))


def charges(values):
    """Qg and Qgd at another supply and load than were measured."""
    curve = gate_charge(specimen(values), 0.0, 10.0, 30.0, 5.0)
    charge, vds = np.array(curve.charge), np.array(curve.vds)
    return np.array([charge[-1], np.interp(-1.0, -vds, charge) - charge[vds >= 30].max()])


@pytest.mark.parametrize("points", [6, 80])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_charge_is_right_however_far_the_drain_falls_between_points(sign, points):
    values = card("power", type=sign)
    curve = sign * gate_charge_curve(specimen(values), points=points)
    modelled = charge_along(LDSP, values, to_points(complete(curve)))
    assert np.abs(modelled - curve["qg"]).max() < 1e-3 * curve["qg"].abs().max()


def test_the_charge_depends_on_the_bias_and_its_heating_and_not_on_the_way_there():
    values = card("power")
    ways = [Points.of(vg=[0, 4, 4], vd=[48, 48, 20]), Points.of(vg=[0, 0, 4], vd=[48, 20, 20])]
    hot, cool = (charge_along(LDSP, values, way)[-1] for way in ways)
    assert hot / cool == pytest.approx(1, abs=5e-4)
    assert cool / charge_along(LDSP, values | {"swet": 0}, ways[1])[-1] > 1.004


def test_its_slopes_are_those_of_the_charge_on_any_of_the_rows():
    data, values, free = Dataset(table()), card("power"), ["lov", "pulse_scale", "novdo", "vfbo"]
    rows = data.rows(data.of_kind([Kind.GATE_CHARGE]))[5::7]
    evaluate = pulsed.bind(LDSP, data, rows)
    response = evaluate(values | {"pulse_scale": 1.2}, free, ("qg",))
    assert response.answers["qg"] == pytest.approx(data.measured["qg"][rows], rel=2e-3, abs=0)
    assert not response.slopes["qg"][:, 1].any()
    for column, name in ((0, "lov"), (2, "novdo"), (3, "vfbo")):
        step = 1e-4 * values[name]
        up, down = (
            evaluate(values | {name: values[name] + s}, (), ("qg",)).answers["qg"] for s in (step, -step)
        )
        expected = (up - down) / (2 * step)
        assert np.abs(response.slopes["qg"][:, column] - expected).max() < 1e-3 * np.abs(expected).max()


@pytest.mark.parametrize("sign", [1, -1])
def test_without_capacitances_it_puts_qg_and_qgd_right(sign):
    true, rows = charges(card("power", type=sign)), table(sign)
    without, with_it = (
        extract(rows[~rows["test"].isin(left)].reset_index(drop=True), LDSP, load_flow("xia"))
        for left in ((*CV, "qg"), CV)
    )
    assert "qg" not in without.fit.errors and np.abs(charges(without.card.values) / true - 1).min() > 0.3
    assert with_it.fit.trusted and with_it.fit.errors["qg"] < 0.3
    assert charges(with_it.card.values) == pytest.approx(true, rel=0.03, abs=0)
    qg = next(figure for figure in with_it.fit.design_figures if figure.name == "qg")
    assert not qg.outside and qg.conditions["vds"] == sign * 48 and qg.high < 1.1 * qg.low
    assert any("Coss and Eoss are a guess" in gap.what for gap in with_it.fit.gaps)


def test_it_mends_a_card_whose_capacitances_stop_at_a_low_voltage():
    rows = table()
    rows, errors = rows[~rows["test"].isin(CV) | (rows["vd"] < 1)], []
    for data in (rows[rows["test"] != "qg"], rows):
        values = extract(data.reset_index(drop=True), LDSP, load_flow("xia")).card.values
        errors.append(np.abs(charges(values) / charges(card("power")) - 1).max())
    assert errors[0] > 0.1 and errors[1] < 0.03


def test_another_model_is_fitted_to_it_too():
    rows = table()
    rows = rows[~rows["test"].isin(CV)].reset_index(drop=True)
    fit = extract(rows, load_model("mm20"), load_flow("mm20")).fit
    step = next(step for step in fit.steps if step.id == "capacitances")
    assert step.after["qg"] < 0.5 * step.before["qg"] and fit.errors["qg"] < 10


def test_a_card_that_cannot_follow_it_is_not_trusted():
    rows = table().copy()
    rows["qg"] = rows["qg"].max() * (rows["qg"] / rows["qg"].max()) ** 4
    fit = extract(rows, LDSP, load_flow("xia")).fit
    assert any("does not follow" in doubt for doubt in fit.doubts)


def test_unlabelled_curves_last_until_the_charge_starts_again():
    curve = table().query("test == 'qg'")[["vg", "vd", "qg"]]
    both = complete(curve.loc[[*curve.index, *curve.index]])
    assert both["curve"].value_counts().tolist() == [len(curve)] * 2 and set(both["test"]) == {"gate_charge"}


@pytest.mark.parametrize("sign", [1, -1])
def test_screening_names_a_wrong_sign_and_a_cable_that_takes_charge(sign):
    rows = table(sign)
    (backward,) = screen(rows.assign(qg=-rows["qg"]))
    assert backward.kind == "gate-charge" and backward.left_out and set(rows["test"][backward.rows]) == {"qg"}
    (cable,) = screen(rows.assign(qg=rows["qg"] + 300e-12 * rows["vg"]))
    assert "but Ciss is" in cable.message and not cable.left_out
