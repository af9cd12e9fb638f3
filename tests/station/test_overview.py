"""The plain lines: each must be true of the data that it describes."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from extraction.data.table import complete
from extraction.fitter import extract
from extraction.flow.flow import parse_flow
from extraction.result import DesignFigure, HeldOut
from station.jobs.narration import summary
from station.measure.control import Control
from station.overview import extent_of, figure_lines, figure_texts, plain_lines
from station.runs import Run
from station.wording import error_text
from tests.extraction import toy
from tests.station.small import table_job

STORED = Path(__file__).parents[1] / "stored/format-1/run"


def lines_of(table, flow=toy.FLOW):
    done = extract(toy.measure(table), toy.Toy(), parse_flow(flow))
    return done.fit, plain_lines(done.fit, done.uncertainty.extent)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    job = table_job(tmp_path_factory.mktemp("plain") / "run", toy.measure(), toy.Toy(), toy.FLOW)
    return job.execute(lambda event: None, Control())


@pytest.fixture(scope="module")
def fit():
    return lines_of(toy.plan(cv=False))[0]


def test_the_summary_the_card_and_the_report_begin_alike(run):
    lines, on = summary(run), error_text("on", run.fit()["errors"]["on"])
    assert lines[0].startswith("The card follows the data")
    assert lines[1] == f"On-state current within {on} rms for Vds to 20 V and Vgs to 5 V, at 25 to 125 °C."
    assert lines[2].endswith("rms for Vds 0 V, at 25 °C; Cds not measured.")
    assert lines[3].startswith("Left out in turn, on-state current is off by")
    assert [line[:9] for line in lines[4:]] == [
        "Errors:  ",
        "Figures: ",
        *[" " * 9] * 2,
        "Card:    ",
        "Report:  ",
    ]
    assert run.card.read_text(encoding="utf-8").splitlines()[1:4] == [f"* {line}" for line in lines[1:4]]
    top = run.report.read_text(encoding="utf-8").partition('class="tiles"')[0]
    assert all(line in top for line in lines[1:4])


def test_a_p_type_device_in_pulses_has_its_signs():
    line = lines_of(toy.plan(cv=False, temps=[25], sign=-1).assign(pulse_width=1e-4))[1][0]
    assert line.endswith("for Vds to -20 V and Vgs to -5 V, at 25 °C in pulses; capacitances not measured.")


def test_the_range_is_that_of_the_on_state():
    table = toy.plan(cv=False, temps=[25], sizes=[(20, 1)])
    off = pd.DataFrame(
        {"device": "W20L1", "w": 20e-6, "l": 1e-6, "vg": 0, "vd": np.arange(61.0), "curve": "off"}
    )
    table = pd.concat([table.query("vg <= 3.5 or vd <= 8"), complete(off)], ignore_index=True)
    assert "for Vds to 20 V (8 V at full gate drive) and" in lines_of(table)[1][0]


def test_capacitances_alone_claim_no_current():
    table = toy.plan().query("high != ''").reset_index(drop=True)
    fit, lines = lines_of(table, "steps:\n- {id: 1, targets: cap, parameters: [cox, cov, vt, vtl]}")
    assert lines[0].startswith(f"Capacitance within {error_text('cap', fit.errors['cap'])} rms")
    assert lines[0].endswith("on-state current and Cds not measured.") and not fit.design_figures


def test_one_capacitance_over_temperature_does_not_speak_for_all():
    table = toy.plan(sizes=[(20, 1)], temps=[25])
    crss = {"device": "W20L1", "w": 20e-6, "l": 1e-6, "vg": 0, "vd": np.arange(31.0), "high": "d", "low": "g"}
    more = [complete(pd.DataFrame(crss).assign(curve=f"crss{temp}", temp=temp)) for temp in (25, 125)]
    assert "at 25 to 125 °C (less for some);" in lines_of(pd.concat([table, *more], ignore_index=True))[1][1]


def test_each_capacitance_has_its_own_drain_voltages():
    table = toy.plan(sizes=[(20, 1)], temps=[25])
    crss = {"device": "W20L1", "w": 20e-6, "l": 1e-6, "vg": 0, "vd": np.arange(31.0), "high": "d", "low": "g"}
    table = pd.concat([table, complete(pd.DataFrame(crss).assign(curve="crss"))], ignore_index=True)
    assert "for Vds 0 V (Cgs) and Vds to 30 V (Cgd), at 25 °C; Cds not measured." in lines_of(table)[1][1]


def test_held_out_errors_are_those_between_others_where_there_are_any(fit):
    between = HeldOut("device", {"on": 9.0}, {"on": 3.0}, {"on": 1.0}, {})
    edge = HeldOut("temperature", {"on": 5.0}, {}, {}, {})
    assert plain_lines(replace(fit, errors={"on": 2.0}, held_out=(between, edge)), None)[-1] == (
        "Left out in turn, on-state current is off by 3.00 % on a device between others (1.00 % fitted) "
        "and 5.00 % on a temperature at the edge (2.00 % fitted)."
    )
    assert len(plain_lines(replace(fit, held_out=()), None)) == 1


def test_figures_are_brief_and_a_guess_is_called_unknown(fit):
    rdson = DesignFigure("rdson", "D1", 25.0, {}, "Ω", 0.08123, 0.079, 0.0835, ())
    qoss = DesignFigure("qoss", "D1", 25.0, {}, "C", 1e-9, 1e-12, 1e-6, ("c",))
    first, key = figure_lines(replace(fit, design_figures=(rdson, qoss)))
    assert first == "Rds(on) 81.2 mΩ (79 to 83.5 mΩ), Qoss unknown*" and "* goes beyond the data" in key
    assert figure_texts(qoss) == ("1 nC", "1 pC to 1 µC")


def test_a_run_of_the_last_release_has_its_lines_too(tmp_path):
    lines = summary(Run.open(shutil.copytree(STORED, tmp_path / "run")))
    assert lines[1].startswith("On-state current within") and lines[1].endswith("capacitances not measured.")
    assert [line[:7] for line in lines[2:]] == ["Errors:", "Card:  ", "Report:"]


def test_a_lost_or_spoilt_range_is_no_error(tmp_path):
    assert extent_of(tmp_path / "gone.lib") is None
    (tmp_path / "spoilt.lib").write_text("* Range id: vds=a..b\n")
    assert extent_of(tmp_path / "spoilt.lib") is None
