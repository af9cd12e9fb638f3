import pytest

from models.base.errors import InputError
from station.formats import reading
from station.formats.parse import grid
from station.runs import Run
from station.sources.search import read_data
from tests.station.formats.samples import POINTS, TEXTS, points, write

FAMILY = TEXTS["table.csv"]


def test_devices_csv_gives_constants_by_file(tmp_path):
    write(tmp_path, "a.csv", FAMILY)
    write(tmp_path, "hot/B.csv", FAMILY)
    listing = (
        "Lot 12\n\nFile;Device;W (µm);L;Temp;operator\n a.csv ;007;20;0,7u;25;x\nhot\\b.CSV;008;5;1u;398K\n"
    )
    (tmp_path / "Devices.csv").write_bytes(listing.replace("\n", "\r\n").encode("cp1252"))
    data = read_data(tmp_path)
    firsts = data.table.drop_duplicates("device")[["device", "w", "l", "temp", "file"]].to_numpy().tolist()
    assert firsts == [["007", 2e-5, 7e-7, 25, "a.csv"], ["008", 5e-6, 1e-6, 124.85, "hot/B.csv"]]
    assert data.table["curve"].nunique() == 6 and "'operator'" in data.notes[0]
    assert set(read_data(tmp_path / "a.csv").table["device"]) == {"007"}


@pytest.mark.parametrize(
    ("listing", "message"),
    [
        ("file,ldrfit\na.csv,1u\n", "devices.csv:1: .*'ldrfit'\nDid you mean 'ldrift'"),
        ("file,w\na.csv,wide\n", "devices.csv:2: w: 'wide' is not a number"),
        ("file,w\na.csv,20\n", "devices.csv:2: w = 20 would be 20 metres"),
        ("file,temp\na.csv,298\n", "Write 298K or 298C"),
        ("file,w\na.cvs,20u\n", "devices.csv:2: there is no file 'a.cvs'\nDid you mean 'a.csv'"),
        ("file,w\na.csv,20u\na.csv,10u\n", "devices.csv:3: 'a.csv' is listed twice"),
        ("name,w\na.csv,20u\n", "no `file` column"),
    ],
)
def test_wrong_devices_csv(tmp_path, listing, message):
    write(tmp_path, "a.csv", FAMILY)
    write(tmp_path, "devices.csv", listing)
    with pytest.raises(InputError, match=message):
        read_data(tmp_path)


def test_a_file_that_is_not_data_is_named(tmp_path):
    write(tmp_path, "a.csv", FAMILY)
    write(
        tmp_path, "README.md", "This is a test of the device as of 3 May.\nIt is low, as 2 probes were up.\n"
    )
    write(tmp_path, "yield.csv", "lot,good,bad\n1,90,10\n2,80,20\n")
    (tmp_path / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    write(tmp_path, ".DS_Store", "x")
    data = read_data(tmp_path)
    assert points(data.table) == POINTS and data.files == [tmp_path / "a.csv"]
    assert [note.split(": not read")[0] for note in data.notes] == [
        str(tmp_path / name) for name in ("photo.png", "README.md", "yield.csv")
    ]


def test_damaged_data_files_stop_the_import_and_are_all_named(tmp_path):
    write(tmp_path, "a.csv", FAMILY)
    for name in ("b.csv", "c.csv"):
        write(tmp_path, name, FAMILY.replace("1.5", "1.5.", 1))
    with pytest.raises(InputError, match=r"(?s)b\.csv:5.*Also:.*c\.csv:5"):
        read_data(tmp_path)


def test_files_of_one_device_share_its_label_and_are_read_once(tmp_path):
    names = ("m2_idvd_25C.csv", "m2_IdVd_125C.csv", "m10_output.csv")
    paths = [write(tmp_path, name, FAMILY) for name in names]
    table = read_data([tmp_path, paths[0]]).table
    assert table.drop_duplicates("file")[["device", "temp"]].to_numpy().tolist() == [
        ["m2", 25],
        ["m2", 125],
        ["m10", 25],
    ]
    assert len(table) == 3 * len(POINTS)


def test_a_run_folder_gives_its_curves_and_nothing_else(tmp_path):
    table = read_data(write(tmp_path, "a.csv", FAMILY), constants={"temp": 250}).table
    with Run.create(tmp_path / "run-40C", "run", ["measure"]) as run:
        for number, (label, curve) in enumerate(table.groupby("curve")):
            run.add_curve(number, label, curve)
        run.write("other.csv", FAMILY)
    assert read_data(tmp_path / "run-40C").table.drop(columns="file").equals(table.drop(columns="file"))


def test_missing_paths_and_empty_folders(tmp_path):
    with pytest.raises(InputError, match="no measurements here"):
        read_data(tmp_path)
    write(tmp_path, "sweep.csv", FAMILY)
    with pytest.raises(InputError, match=r"Did you mean 'sweep\.csv'"):
        read_data(tmp_path / "swep.csv")


@pytest.mark.parametrize(
    ("module", "limit"), [(grid, "MAX_FILE_BYTES"), (grid, "MAX_POINTS"), (reading, "MAX_POINTS")]
)
def test_limits(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(InputError, match="the limit is"):
        read_data(write(tmp_path, "a.csv", FAMILY))
