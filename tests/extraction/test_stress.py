"""A card is of the fresh device, whatever a stress did to it afterwards."""

import numpy as np
import pandas as pd
import pytest

import station
from extraction.data.table import complete
from extraction.fitter import extract
from extraction.flow.flow import load_flow
from extraction.screening import screen
from tests.extraction.datasheet import measured
from tests.models.cases import CARDS, LDSP, card
from tests.station.wafer.wafers import read_dies, wafer_table


def with_stress(fresh):
    """The fresh rows, then a stress and the same curves of a device that it has ruined."""
    during = fresh.iloc[[0] * 5].assign(test="htgb", curve="held", vg=20.0, vd=1.0, id=1e-12)
    during = during.assign(stress_time=np.arange(5.0), time=np.arange(5.0))
    aged = fresh.assign(stress_time=100.0, curve="aged " + fresh["curve"], id=-10 * fresh["id"])
    return pd.concat([fresh.assign(stress_time=0.0), during, aged]).assign(stress="htgb")


@pytest.fixture(scope="module")
def fresh():
    return measured(card("power"))


def test_the_card_is_that_of_the_fresh_rows_and_the_fit_says_what_it_left_out(fresh):
    table = complete(with_stress(fresh))
    done, alone = (extract(rows, LDSP, load_flow("xia")) for rows in (table, fresh))
    assert done.card == alone.card and done.fit.errors == pytest.approx(alone.fit.errors) and done.fit.trusted
    assert done.uncertainty.extent == alone.uncertainty.extent and not done.fitted[len(fresh) :].any()
    told = f"5 taken during a stress and {len(fresh)} of an aged device"
    assert any(told in gap.what for gap in done.fit.gaps)


def test_screening_sees_only_the_fresh_rows_wherever_they_stand(fresh):
    table = complete(with_stress(fresh))
    assert screen(table) == [] and screen(table.drop(columns=["stress", "stress_time"]))
    table = complete(pd.concat([table.iloc[len(fresh) :], table.iloc[: len(fresh)]]))
    broken = (table["test"] == "coss") & (table["stress_time"] == 0)
    (found,) = screen(table.assign(c=table["c"].mask(broken, 0.0)))
    assert found.rows.tolist() == np.flatnonzero(broken).tolist()


def test_a_wafer_is_judged_by_its_fresh_dies(tmp_path):
    fresh = complete(wafer_table(10)[0])
    aged = pd.concat(with_stress(rows) for _, rows in fresh.groupby(["die_x", "die_y"]))
    runs = [
        station.fit_wafer(rows, tmp_path / name, start=CARDS / "n45.lib", workers=1)
        for name, rows in (("fresh", fresh), ("aged", aged))
    ]
    dies = [read_dies(run.path) for run in runs]
    pd.testing.assert_frame_equal(*(found.drop(columns="note") for found in dies))
    assert dies[1]["note"].str.contains("of an aged device").all()
