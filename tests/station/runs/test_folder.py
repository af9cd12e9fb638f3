import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from extraction.data.table import complete
from models.base.errors import InputError
from station.runs import Run
from station.sources.search import read_data


def curve(name, current=1e-3):
    return complete(pd.DataFrame({"curve": name, "vg": [1.0, 2.0], "vd": 0.1, "id": current}))


@pytest.mark.parametrize("occupant", ["run", "other file", "plain file"])
def test_nothing_that_exists_is_overwritten(tmp_path, occupant):
    place = tmp_path / "run"
    if occupant == "run":
        with Run.create(place, "run", ["measure"]):
            pass
    elif occupant == "other file":
        place.mkdir()
        (place / "notes.txt").write_text("mine")
    else:
        place.write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    with pytest.raises(InputError):
        Run.create(place, "extract", ["extract"])
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_state_follows_the_stages(tmp_path):
    with Run.create(tmp_path, "run", ["measure", "extract"]) as run:
        with run.stage("measure"):
            pass
        assert (run.state, run.remaining) == ("running", ["extract"])
        for error, state in ((KeyboardInterrupt, "interrupted"), (OSError, "failed")):
            with pytest.raises(error), run.stage("extract"):
                raise error
            assert Run.open(tmp_path).state == state
        with run.stage("extract"):
            pass
    assert (Run.open(tmp_path).state, Run.open(tmp_path).remaining) == ("done", [])


def test_one_process_holds_a_run_until_it_dies(tmp_path):
    create = "station.Run.create(pathlib.Path(sys.argv[1]), 'run', [])"
    code = f"import sys, pathlib, station; run = {create}; print(); input()"
    command = [sys.executable, "-u", "-c", code, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="another process"):
            Run.reopen(tmp_path)
        assert Run.open(tmp_path).state == "running"
        holder.kill()
    with Run.reopen(tmp_path) as run:
        run.update(seed=3)


def test_curves_keep_their_order_and_move_with_the_folder(tmp_path):
    with Run.create(tmp_path / "a", "run", ["measure"]) as run:
        run.add_curve(100_000, "../../W25 <idvg>", curve("last"))
        run.add_curve(99_999, "idvd", curve("first"))
        run.add_curve(99_999, "idvd", curve("first", 2e-3))
    moved = shutil.move(tmp_path / "a", tmp_path / "b")
    assert list(Run.open(moved).curves()) == [99_999, 100_000]
    assert read_data([moved]).table["id"].tolist() == [2e-3, 2e-3, 1e-3, 1e-3]
    assert str(tmp_path) not in (moved / "run.json").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda record: json.dumps(record | {"format": 2}), "Upgrade"),
        (lambda record: json.dumps(record | {"stages": 7}), "'stages'"),
        (lambda record: json.dumps(record)[:40], "run.json:1: the file is damaged"),
        (lambda record: "[]", "damaged"),
    ],
)
def test_a_newer_or_damaged_record_is_refused(tmp_path, change, message):
    with Run.create(tmp_path, "run", ["measure"]) as run:
        (tmp_path / "run.json").write_text(change(dict(run.record)))
    with pytest.raises(InputError, match=message):
        Run.open(tmp_path)
