import numpy as np
import pytest

from models.base.errors import InputError
from station.sources.search import read_data
from station.wafer.split import sort_by_die
from tests.station.wafer.wafers import wafer_table


@pytest.fixture(scope="module")
def table():
    return wafer_table(3, wafer='lot 7, "B"')[0]


def assert_sorted(table, data, folder, columns=None, constants=None):
    (folder / "out").mkdir()
    found = sort_by_die(data, folder / "out", columns or {}, constants or {})
    assert sorted(found.files) == [('lot 7, "B"', 0, y) for y in range(3)]
    for die, files in found.files.items():
        read, rows = read_data(files.values()).table, table[table.die_y == die.y]
        for name in ("id", "w", "vg"):
            np.testing.assert_array_equal(np.sort(read[name]), np.sort(rows[name]))
    return found


def test_dies_may_be_mixed_in_a_file_from_windows(table, tmp_path):
    table.sort_values("curve", kind="stable").to_csv(
        tmp_path / "all.csv", index=False, lineterminator="\r\n", encoding="utf-8-sig"
    )
    assert_sorted(table, tmp_path / "all.csv", tmp_path)


def test_columns_and_constants_apply(table, tmp_path):
    table.rename(columns={"die_x": "col", "id": "meas"}).drop(columns="w").to_csv(
        tmp_path / "a.csv", index=False
    )
    assert_sorted(table, tmp_path / "a.csv", tmp_path, {"die_x": "col", "id": "meas"}, {"w": "25u"})


def test_a_dataframe_is_sorted_with_its_notes(table, tmp_path):
    frame = table.rename(columns={"die_x": "col"}).assign(temp=85)
    found = assert_sorted(table, frame, tmp_path, {"die_x": "col"}, {"temp": 25})
    assert found.notes == ["the constant temp = 25.0 is used, but the DataFrame says 85"]


def test_a_file_without_rows_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("die_x,die_y,vg,vd,id\n#1,2\n")
    with pytest.raises(InputError, match=r"a\.csv: there are no measurements here\nName a wafer's data"):
        sort_by_die(tmp_path / "a.csv", tmp_path, {}, {})


def test_a_folder_may_mix_formats_and_hold_other_files(table, tmp_path):
    (folder := tmp_path / "data").mkdir()
    table[table.device == "long"].to_csv(folder / "long.csv", index=False)
    table[table.device == "short"].to_csv(folder / "short.txt", index=False, sep=";", decimal=",")
    (folder / "readme.md").write_text("Measured on Monday.\n")
    assert "readme.md: not read" in " ".join(assert_sorted(table, folder, tmp_path).notes)


def test_devices_csv_may_place_the_files(table, tmp_path):
    (folder := tmp_path / "data").mkdir()
    for y, rows in table.groupby("die_y"):
        rows.drop(columns=["die_x", "die_y"]).to_csv(folder / f"{y}.csv", index=False)
    (folder / "devices.csv").write_text("file,die_x,die_y\n" + "".join(f"{y}.csv,0,{y}\n" for y in range(3)))
    assert_sorted(table, folder, tmp_path)


def test_a_temperature_in_the_files_name_is_not_lost(table, tmp_path):
    table.to_csv(tmp_path / "lot_125C.csv", index=False)
    found = assert_sorted(table, tmp_path / "lot_125C.csv", tmp_path)
    assert {read_data(files.values()).table["temp"].max() for files in found.files.values()} == {125}


def test_a_row_without_its_die_is_named(table, tmp_path):
    table.assign(die_x=table.die_x.mask(table.index == 200)).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=r"a\.csv:202: die_x and die_y are '' and '1'"):
        sort_by_die(tmp_path / "a.csv", tmp_path, {}, {})


def test_joined_files_with_other_headings_keep_their_wafers_apart(table, tmp_path):
    renamed = table.rename(columns={"wafer": "Wafer", "die_x": "XDie"})
    text = "".join(renamed.assign(Wafer=name).to_csv(index=False) for name in ("é1", "è1"))
    (tmp_path / "all.csv").write_bytes(text.encode("cp1252"))
    found = sort_by_die(tmp_path / "all.csv", tmp_path, {}, {})
    assert sorted(found.files) == [(name, 0, y) for name in ("è1", "é1") for y in range(3)]
