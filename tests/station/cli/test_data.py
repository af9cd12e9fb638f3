import json
import shutil

import pytest

from station.cli import main
from station.sources.search import read_data
from tests.station.formats.samples import POINTS, points, write


def test_import_writes_the_table_and_says_what_it_holds(tmp_path, capsys):
    source, out = write(tmp_path, "tagged.csv"), tmp_path / "new" / "table.csv"
    for _ in range(2):  # its own output may be replaced
        assert main(["import", str(source), "-o", str(out), "--set", "w=20u", "--set", "device=007"]) == 0
    assert "15 points in 3 curves of 1 device" in capsys.readouterr().out
    table = read_data(out).table
    assert points(table) == POINTS and table.loc[0, ["device", "w"]].tolist() == ["007", 2e-5]


def test_import_never_replaces_another_file_and_writes_nothing_on_an_error(tmp_path, capsys):
    source, other = write(tmp_path, "tagged.csv"), write(tmp_path, "table.csv")
    before = other.read_bytes()
    assert main(["import", str(source), "-o", str(other)]) == 2
    assert main(["import", str(source), "-o", str(tmp_path / "a.csv"), "--column", "id=Idrian"]) == 2
    assert "Did you mean 'Idrain'" in capsys.readouterr().err
    assert other.read_bytes() == before and set(tmp_path.iterdir()) == {source, other}


def test_mdm_output_is_one_file_for_each_grid_of_biases(tmp_path, capsys):
    sources = [str(write(tmp_path, name)) for name in ("table.csv", "iccap.mdm")]
    assert main(["import", sources[0], "-o", str(tmp_path / "one.mdm")]) == 0
    assert "vg V G GROUND SMU_G 0 LIN 2 1 3 3 1\n" in (tmp_path / "one.mdm").read_text()
    assert main(["import", *sources, "-o", str(tmp_path / "two.mdm")]) == 0
    assert "a folder of 2 files" in capsys.readouterr().err
    assert points(read_data(tmp_path / "two.mdm").table) == 2 * POINTS


def test_screen_prints_findings_or_says_that_there_are_none(tmp_path, capsys):
    assert main(["screen", str(write(tmp_path, "table.csv"))]) == 0
    assert "Nothing suspect in 1 device and 15 points" in capsys.readouterr().out
    assert main(["screen", str(write(tmp_path, "m1_cgg.csv", "vg,c\n-1,0\n0,0\n1,0\n"))]) == 0
    assert "m1\n  zero-capacitance: " in capsys.readouterr().out


def named(capsys, *folders):
    assert main(["screen", *map(str, folders), "--json"]) == 0
    return {(finding["device"], finding["kind"]) for finding in json.loads(capsys.readouterr().out)}


def test_the_faulty_devices_in_one_folder_with_the_sound_ones(shared, tmp_path, capsys):
    sets = [shared / "data" / name / "files" for name in ("sky130-n16", "sky130-suspect")]
    for folder in sets:
        for path in folder.glob("*.mdm"):
            shutil.copyfile(path, tmp_path / path.name)
    (tmp_path / "devices.csv").write_text("".join((folder / "devices.csv").read_text() for folder in sets))
    found = named(capsys, tmp_path)
    known = {
        ("7203_3_4", "polarity"),
        ("7203_9_10", "polarity"),
        ("7201_9_10", "size"),
        ("7210_3_4", "contact-resistance"),
    }
    assert known <= found and {device for device, _ in found} == {device for device, _ in known}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((name, set()) for name in ("psphv-n45", "sky130-p20", "lee-rf")),
        ("ihp-nhv", {("Cbdsg2_S350B_10", "impossible-capacitance"), ("Cox_S342K_3", "zero-capacitance")}),
        ("sky130-p20-drift", {("4442_1_2_6_7_12", "oscillation"), ("4442_1_2_8_9_12", "oscillation")}),
    ],
)
def test_what_is_found_in_each_set(shared, capsys, name, expected):
    assert named(capsys, shared / "data" / name / "files") == expected
