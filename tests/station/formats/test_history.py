"""The columns of gate charge and stress: kept in our own tables, and not read into a lab's."""

import pandas as pd
import pytest

import station
from extraction.data.table import HISTORY, complete
from models.base.errors import InputError
from station.formats import read_frame, write_table
from station.formats.writers.saving import save
from station.sources.search import read_data
from tests.extraction.datasheet import measured
from tests.extraction.test_stress import with_stress
from tests.models.cases import card


@pytest.fixture(scope="module")
def table():
    rows = complete(with_stress(measured(card("power"))))
    rows.loc[20, "status"] = "unsettled"
    return rows


def read(path, text, **options):
    path.write_text(text, encoding="utf-8")
    return read_data([path], **options)


def test_they_survive_a_file_and_a_dataframe_and_the_user_is_told_of_the_stress(table, tmp_path):
    write_table(table, tmp_path / "table.csv")
    for data in (read_data([tmp_path / "table.csv"]), read_frame(table, {}, {})):
        pd.testing.assert_frame_equal(
            data.table.drop(columns="file", errors="ignore"), table, check_exact=True
        )
        (note,) = data.notes
        assert "5 taken during a stress" in note


def test_a_new_test_name_does_not_make_the_stress_fresh(table, tmp_path):
    write_table(table[table["test"] == "htgb"], tmp_path / "table.csv")
    assert set(read_data([tmp_path / "table.csv"], constants={"test": "x"}).table["test"]) == {"htgb"}


@pytest.mark.parametrize("time", ["0.5", "2024-03-01 12:00:01"])
def test_a_lab_files_time_stress_and_qg_are_not_taken(tmp_path, time):
    text = "time,stress,vg,vd,id,qg\n" + "".join(f"{time},{k},{k},1,{k}e-3,{k}e-12\n" for k in range(6))
    data = read(tmp_path / "lab.csv", text)
    for table in (data.table, read_frame(pd.read_csv(tmp_path / "lab.csv"), {}, {}).table):
        assert not {"stress", "qg"} & set(table) and table[["curve", "test"]].value_counts().tolist() == [6]
    assert "time" not in data.table


def test_a_time_of_day_in_our_own_table_is_passed_over(table, tmp_path):
    write_table(table.assign(time="2024-03-01 12:00:01"), tmp_path / "table.csv")
    assert set(HISTORY) - set(read_data([tmp_path / "table.csv"]).table) == {"time"}


def test_a_labs_gate_charge_is_read_when_its_column_is_named(tmp_path):
    text = "Qg (nC),Vgs,Vds\n0,0,48\n2,3,48\n4,3.1,20\n6,3.3,1\n10,10,0.1\n"
    table = read(tmp_path / "lab.csv", text, columns={"qg": "Qg"}).table
    assert table["qg"].tolist() == [0, 2e-9, 4e-9, 6e-9, 1e-8]
    assert set(table["test"]) == {"gate_charge"} and table["curve"].nunique() == 1


def test_devices_csv_may_say_which_files_are_aged(tmp_path):
    for name in ("before", "after"):
        (tmp_path / f"{name}.csv").write_text("vg,vd,id\n1,1,1e-3\n2,1,2e-3\n", encoding="utf-8")
    listing = "file,device,stress,stress_time\nbefore.csv,D,htgb,0\nafter.csv,D,htgb,1k\n"
    (tmp_path / "devices.csv").write_text(listing, encoding="utf-8")
    data = read_data([tmp_path])
    assert sorted(data.table["stress_time"]) == [0, 0, 1000, 1000]
    assert any("2 of an aged device" in note for note in data.notes)


def test_an_mdm_file_does_not_pass_them_off_as_fresh_currents(table, tmp_path):
    notes = save(table, tmp_path / "all.mdm")
    plain = ((table["stress_time"] == 0) & (table["test"] != "htgb") & table["qg"].isna()).sum()
    assert f"left out ({len(table) - plain})" in notes[0]
    assert len(read_data([tmp_path / "all.mdm"]).table) == plain
    with pytest.raises(InputError, match="no place for gate charge"):
        save(table[table["test"] == "qg"], tmp_path / "qg.mdm")


def test_simulate_passes_no_measured_charge_off_as_its_own(table, tmp_path):
    write_table(table, tmp_path / "table.csv")
    for points in (table, tmp_path / "table.csv"):
        answered = station.simulate("power", points)
        assert "qg" not in answered and "stress_time" in answered and len(answered) == len(table)
