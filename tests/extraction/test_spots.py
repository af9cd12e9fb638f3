"""A data sheet's spot tests and forced currents, beside pulsed curves."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from extraction.data.dataset import Dataset
from extraction.data.kinds import Kind
from extraction.data.table import complete
from extraction.data.targets import Targets
from extraction.direct.flow_figures import figures
from extraction.fitter import extract
from extraction.flow.flow import load_flow
from extraction.screening import screen
from tests.extraction.datasheet import PULSE, measured, solve, specimen
from tests.models.cases import LDSP, card


@cache
def table(sign=1, temps=(25.0,)):
    return measured(card("power", type=sign), temps)


def less(rows, *tests):
    return rows[~rows["test"].isin(tests)].reset_index(drop=True)


def breakdown(values, temp):
    return solve(lambda vd: specimen(values, temp).current(0.0, vd), 250e-6, 0, 200)[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_each_test_counts_for_what_it_measures_and_none_is_suspect(sign):
    rows = table(sign)
    targets = Targets(Dataset(rows))
    expected = {
        "idss": (Kind.BREAKDOWN, {"junction"}),
        "bvdss": (Kind.BREAKDOWN, {"junction"}),
        "vth": (Kind.IDVG_SAT, {"low"}),
        "tied": (Kind.IDVG_SAT, {"low"}),
        "rdson": (Kind.IDVD, {"on"}),
        "vsd": (Kind.REVERSE, {"rev"}),
        "diode": (Kind.DIODE, {"rev", "junction"}),
    }
    for test, (kind, counted) in expected.items():
        of_test = (rows["test"] == test).to_numpy()
        assert set(targets.data.kinds[of_test]) == {kind} and targets.scored[of_test].all(), test
        assert {name for name, mask in targets.masks.items() if mask[of_test].any()} == counted, test
    assert not targets.masks["on"][rows["test"] == "subthreshold"].any()
    assert not targets.data.valid[rows["test"] == "igss"].any()
    assert not targets.data.unsensed[rows["test"] == "rdson"].any()
    assert screen(rows) == []


def test_start_values_come_from_the_curves_that_show_them():
    found, plain = (
        figures(Targets(Dataset(rows))) for rows in (table(), less(table(), "subthreshold", "tied", "vth"))
    )
    assert found["vds_max"] == 10 and found["breakdown"] == pytest.approx(67.94, abs=0.01)
    assert (found["vth"], found["gain"]) == (plain["vth"], plain["gain"])
    assert 0.1 < found["slope"] < 0.4


def test_any_subset_of_the_tests_passes_screening():
    rng, rows = np.random.default_rng(1), table(1, (25.0, 125.0))
    tests = rows["test"].unique()
    for chosen in [*([test] for test in tests), *(tests[rng.random(len(tests)) < 0.4] for _ in range(40))]:
        assert screen(rows[rows["test"].isin(chosen)].reset_index(drop=True)) == [], chosen


def test_bvdss_spots_set_the_breakdown_at_each_temperature():
    true = card("power", type=-1)
    done = extract(table(-1, (25.0, 125.0)), LDSP, load_flow("xia"))
    assert done.fit.trusted and done.fit.errors["junction"] < 0.05 and done.fit.errors["rev"] < 0.5
    for temp in (25.0, 75.0, 125.0):
        assert breakdown(done.card.values, temp) == pytest.approx(breakdown(true, temp), abs=0.2)
    fitted, real = (specimen(values).current(0.0, 48.0) for values in (done.card.values, true))
    assert fitted == pytest.approx(real, rel=0.1)


def test_bvdss_is_told_from_leakage_on_a_small_part_and_from_a_hot_idss():
    small = table().assign(id=lambda rows: rows["id"].where(rows["test"] == "bvdss", rows["id"] / 1000))
    assert figures(Targets(Dataset(small)))["breakdown"] == pytest.approx(67.94, abs=0.01)
    hot = less(table(), "bvdss").assign(temp=150.0)
    hot.loc[hot["test"] == "idss", "id"] = 1e-4
    assert "breakdown" not in figures(Targets(Dataset(hot)))


def test_the_idss_of_a_depletion_part_is_channel_current():
    part = specimen(card("power", vfbo=-4.5))
    vg, vd = np.append(np.linspace(-4, 2, 30), 0.0), np.append(np.full(30, 5.0), 25.0)
    rows = pd.DataFrame({"vg": vg, "vd": vd, "id": part.current(vg, vd, pulse_width=PULSE)})
    data = Dataset(complete(rows.assign(curve=["sweep"] * 30 + ["spot"], pulse_width=PULSE)))
    assert data.curve_kinds == [Kind.IDVG_SAT] * 2


def test_a_sweep_that_steps_into_compliance_gives_the_breakdown_and_flagged_points_do_no_harm():
    vd = np.append(np.arange(0, 68, 4.0), 68.0)
    current = np.append(specimen(card("power")).current(0.0, vd[:-1]), 1e-3)
    status = ["unsettled", *[""] * (len(vd) - 2), "compliance"]
    sweep = pd.DataFrame({"vg": 0.0, "vd": vd, "id": current, "status": status})
    ended = pd.DataFrame({"vg": [10.0], "vd": 0.3, "id": 5.0, "status": "compliance"})
    more = [sweep.assign(curve="off", device="part"), ended.assign(curve="ended", device="part")]
    rows = complete(pd.concat([less(table(), "bvdss"), *more]))
    assert screen(rows) == []
    done = extract(rows, LDSP, load_flow("xia"))
    assert done.fit.trusted and not done.fitted[rows["status"] != ""].any()
    assert breakdown(done.card.values, 25.0) == pytest.approx(68, abs=2)
