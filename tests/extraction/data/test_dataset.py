"""What the fitter reads from a table before it fits: noise, roles, figures and the rows of a step."""

import numpy as np
import pandas as pd
import pytest

from extraction.data.dataset import Dataset
from extraction.data.roles import roles
from extraction.data.table import complete
from extraction.data.targets import Targets
from extraction.data.vocabulary import FIGURES
from extraction.direct.flow_figures import figures
from extraction.fit.problem import Problem
from extraction.fit.selection import NoData, choose, thin
from extraction.flow.flow import load_flow
from extraction.flow.steps import Step
from models.registry import load_model
from tests.extraction.toy import TRUTH, measure, plan


def step(**given):
    return Step.model_validate({"id": 1, "parameters": "vt", **given})


def test_noise_is_found_for_each_file():
    quiet, loud = measure(floor=1e-12), measure(floor=1e-9)
    table = pd.concat(
        [quiet.assign(file="a"), loud.assign(file="b", curve=loud.curve + "b")], ignore_index=True
    )
    noise = Dataset(table).noise["id"]
    assert np.median(noise[table.file == "a"]) == pytest.approx(1e-12, rel=0.4, abs=0)
    assert np.median(noise[table.file == "b"]) == pytest.approx(1e-9, rel=0.4, abs=0)


def test_gain_noise_steep_turn_on_and_spikes_are_no_noise_floor():
    table = measure(noise=0.02, floor=0)
    table.loc[::9, "id"] *= 3
    assert not Dataset(table).noise["id"].any()


@pytest.mark.parametrize("sign", [1, -1])
def test_figures_come_near_the_truth(sign):
    found = figures(Targets(Dataset(measure(plan(sign=sign)))))
    assert set(found) <= set(FIGURES)
    near = {"vth": TRUTH["vt"], "body": TRUTH["gamma"], "ideality": TRUTH["n"], "gain": TRUTH["k"]}
    for name, value in (near | {"cox": TRUTH["cox"]}).items():
        assert found[name] == pytest.approx(value, rel=0.06), name
    exact = {"polarity": sign, "temp_ref": 25, "vds_max": 20, "lengths": 2, "widths": 2, "temperatures": 2}
    exact |= {"has_ib": 1, "has_body_bias": 1, "has_y22": 0}
    assert {name: found[name] for name in exact} == exact


def test_figures_that_the_data_cannot_give_are_absent():
    found = figures(Targets(Dataset(measure(plan(body=(0,), cv=False)).assign(w=np.nan))))
    assert "vth" in found
    assert not {"body", "cox", "gain", "ron", "rdrift", "ldrift"} & set(found)


def test_drift_resistance_comes_from_two_drift_lengths():
    one = plan(sizes=[(20, 1)], temps=[25], cv=False)
    both = pd.concat([one.assign(ldrift=1e-6), one.assign(ldrift=3e-6, device="far", curve=one.curve + "b")])
    found = figures(Targets(Dataset(measure(complete(both), noise=0))))
    assert found["rdrift"] == pytest.approx(TRUTH["rsh"], rel=0.05)


def test_roles_follow_the_sizes():
    sizes = [(20, 10), (20, 2), (20, 1), (60, 1), (5, 10), (2, 10), (2, 2), (2, 1)]
    data = Dataset(measure(plan(sizes, temps=[25], cv=False)))
    cast = {role: set(data.devices_in(rows)) for role, rows in roles(data, data.valid).items()}
    assert [cast[role] for role in ("WL", "WS", "NL", "NS")] == [{"W20L10"}, {"W20L1"}, {"W2L10"}, {"W2L1"}]
    assert cast["LA"] == {"W20L10", "W20L2", "W20L1", "W60L1"}
    assert cast["WA"] == {"W20L10", "W5L10", "W2L10"}
    assert cast["sLA"] == {"W2L10", "W2L2", "W2L1"}
    assert cast["sWA"] == {"W60L1", "W20L1", "W2L1"}


def test_cv_structures_have_roles_among_themselves():
    table = measure()
    data = Dataset(table[(table.high == "") | (table.device == "W2L1")].reset_index(drop=True))
    assert data.devices_in(choose(Targets(data), step(devices="WL", data="cv"), {})) == ("W2L1",)


def test_a_heated_device_joins_one_that_was_not():
    table = measure()
    data = Dataset(table[(table.temp == 25) | (table.device == "W20L1")].reset_index(drop=True))
    targets = Targets(data)
    assert data.devices_in(choose(targets, step(devices="WL", data="idvg"), {})) == ("W20L10", "W20L1")
    assert data.devices_in(choose(targets, step(devices="WL", data="idvg", temperatures="ref"), {})) == (
        "W20L10",
    )


def test_window_has_the_signs_of_an_n_type_device_and_flagged_rows_stay_out():
    table = measure(plan(sign=-1))
    table.loc[table.vg == -5, "status"] = "compliance"
    targets = Targets(Dataset(table))
    rows = table[
        choose(targets, step(data="dc", window="2 < vds <= vds_max / 2 and vgs > 3"), {"vds_max": 20})
    ]
    assert (rows.vd.min(), rows.vd.max(), rows.vg.min()) == (-10, -2.5, pytest.approx(-4.9))
    with pytest.raises(NoData, match="where vds > 50"):
        choose(targets, step(window="vds > 50"), {})


@pytest.mark.parametrize("most", [300, 1000])
def test_thinning_keeps_every_kind_and_the_weight_of_each(most):
    data = Dataset(measure())
    selection = thin(data, data.valid, most)
    assert len(selection.rows) == pytest.approx(most, rel=0.3)
    assert np.bincount(data.kind_code[selection.rows], selection.weights) == pytest.approx(
        np.bincount(data.kind_code), rel=0.3
    )
    assert np.unique(data.curve[selection.rows], return_counts=True)[1].min() >= 12


def test_rows_that_screening_left_out_give_no_figure():
    good = measure(plan([(20, 1)], temps=[25]))
    wrong = measure(plan(sign=-1)).assign(status="left out", curve=lambda t: t.curve + "b", device="wrong")
    both = complete(pd.concat([wrong, good]))
    assert figures(Targets(Dataset(both))) == figures(Targets(Dataset(good)))


@pytest.mark.parametrize("sign", [1, -1])
def test_noise_is_found_where_each_sweep_has_only_a_few_points_of_it(sign):
    table = measure(plan(cv=False, body=[0], sign=sign), TRUTH | {"vt": 0.75}, floor=1e-9).assign(ib=np.nan)
    table = table[table.vg.abs() > 0.15].reset_index(drop=True)
    assert Dataset(table).noise["id"] == pytest.approx(1e-9, rel=0.5)


@pytest.mark.parametrize("factor", [1, 1000])
def test_the_default_width_can_carry_the_current_of_a_device_of_unstated_size(factor):
    table = measure(plan([(20, 1)], temps=[25], cv=False))
    table = table.assign(w=np.nan, l=np.nan, id=factor * table.id)
    assert Problem(table, load_model(), load_flow("xia")).centres["w"] == pytest.approx(factor * 10e-6)


@pytest.mark.parametrize(("step", "corner"), [(-3e-5, 2e4), (3e-5, 1e6), (0, 1e5)])
def test_the_thermal_corner_is_read_from_y22_where_it_has_a_step(step, corner):
    freq = np.geomspace(1e2, 1e8, 121)
    g = 1e-5 + step / (1 + (freq / corner) ** 2)
    table = complete(pd.DataFrame({"vg": 3, "vd": 20, "high": "d", "low": "gsb", "freq": freq, "g": g}))
    assert figures(Targets(Dataset(table))).get("y22_corner", 0) == pytest.approx(
        corner * bool(step), rel=0.13
    )
