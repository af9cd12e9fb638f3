import json
import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import skrf

from extraction.data.dataset import Dataset
from extraction.data.table import complete
from extraction.direct.coldfet import cold_figures
from station.cli import main
from station.formats.twoport import small_signal_rows, to_s
from station.report.gains import Admittances, two_ports
from station.report.sections.rf import section

FREQ = np.linspace(1e9, 3e10, 30)
CGS, CGD, CDS, GDS, RI = 80e-15, 12e-15, 30e-15, 1e-3, 8.0


def transistor(gm, cgd=CGD):
    jw = 2j * np.pi * FREQ
    lag = 1 / (1 + jw * CGS * RI)
    y = [[jw * (CGS * lag + cgd), -jw * cgd], [gm * lag - jw * cgd, GDS + jw * (CDS + cgd)]]
    return Admittances(FREQ, np.array(y).transpose(2, 0, 1))


def table_of(sign=1, device="T"):
    parts = [
        small_signal_rows(FREQ, to_s(transistor(gm).y, "Y")).assign(vg=sign * vg, vd=sign * vd)
        for vg, vd, gm in ((0.0, 0.0, 0.0), (1.0, 5.0, 0.01), (2.0, 5.0, 0.02))
    ]
    return complete(pd.concat(parts, ignore_index=True).assign(device=device, w=5e-5, l=3e-7, temp=25.0))


def test_gains_are_those_of_scikit_rf():
    gains = transistor(0.02, cgd=1e-15)
    network = skrf.Network(f=FREQ, f_unit="Hz", s=gains.s)
    assert network.stability.min() < 1 < network.stability.max()
    assert gains.maximum_gain == pytest.approx(network.max_gain)
    assert gains.unilateral_gain == pytest.approx(network.unilateral_gain)
    assert gains.current_gain == pytest.approx(np.abs(network.h[:, 1, 0]) ** 2)


def test_cut_off_frequencies_are_the_textbook_s():
    gains, ft = transistor(0.02, cgd=0.0), 0.02 / (2 * np.pi * CGS)
    assert (gains.ft, gains.fmax) == pytest.approx((ft, ft / (2 * math.sqrt(RI * GDS))))
    assert math.isnan(transistor(0.0).ft)


def test_cold_figures_are_the_circuit_s_capacitances():
    found = cold_figures(Dataset(table_of()))
    for name, farads in (("cold_cgs", CGS), ("cold_cgd", CGD), ("cold_cds", CDS)):
        assert found[name] * 5e-5 == pytest.approx(farads, rel=0.01, abs=0)
    assert found["cold_rin"] / 5e-5 == pytest.approx(RI * (CGS / (CGS + CGD)) ** 2, rel=0.01)


def test_rows_in_any_order_give_two_ports_and_flagged_frequencies_drop_out():
    table = table_of().sample(frac=1, random_state=0)
    table.loc[(table.freq == FREQ[3]) & (table.high == "d") & (table.low == "g"), "status"] = "overflow"
    ports = list(two_ports(table, {name: 2 * table[name].to_numpy() for name in "cg"}))
    fastest = max(ports, key=lambda port: port.vgs)
    assert len(ports) == 3 and fastest.measured.y == pytest.approx(np.delete(transistor(0.02).y, 3, axis=0))
    assert fastest.modelled.y == pytest.approx(2 * fastest.measured.y)


@pytest.mark.parametrize("solved", [1.0, np.nan])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_section_shows_every_chart_even_where_the_model_has_no_answer(sign, solved):
    table = table_of(sign, "<b>T")
    answers = {name: solved * table[name].to_numpy() for name in "cg"}
    page = "".join(section(SimpleNamespace(table=table, answers=answers, polarity=sign)).parts)
    for title in ("S11", "S22", "|H21|²", "Maximum gain", "fT–Vgs", "fmax–Vgs", "&lt;b&gt;T"):
        assert title in page
    assert f"{transistor(0.02).ft / 1e9:.3g}" in page and "nan" not in page


@pytest.mark.slow
def test_touchstone_files_give_ldsp_its_capacitances(shared, tmp_path):
    assert main(["extract", str(shared / "data/lee-rf/files"), "--out", str(tmp_path / "run")]) == 0
    errors = json.loads((tmp_path / "run/fit.json").read_text(encoding="utf-8"))["errors"]
    assert errors["rf"] < 15 and errors["on"] < 2.5
    assert "fT modelled" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
