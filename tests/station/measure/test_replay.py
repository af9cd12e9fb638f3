import numpy as np
import pandas as pd
import pytest

from extraction.data.table import complete
from instruments.simulators.device import Bias
from models.base.errors import InputError, LdmosError
from station.cli import main
from station.measure import Control, Stopped, events, prepare_replay, prepare_resume
from station.runs import Run
from station.sources.search import read_data
from tests.station.measure.lab import CGD, CGG, IDVD, IDVG, PULSED, SPAR, recipe


def assert_same(replayed, recorded):
    first, second = (
        t.sort_values("curve", kind="stable").reset_index(drop=True) for t in (replayed, recorded)
    )
    columns = [name for name in recorded if name != "file"]
    pd.testing.assert_frame_equal(first[columns], second[columns], rtol=1e-9, atol=0)


def replay(table, out, listener=None, control=None):
    measurement = prepare_replay(table)
    with Run.create(out, "replay", ["measure"]) as run:
        measurement.measure(run, listener, control)
    return measurement, read_data([out]).table


def test_a_run_folder_comes_back_as_it_was(lab, tmp_path):
    tests = {
        "idvg": IDVG | {"vb": -1},
        "idvd": IDVD,
        "cgg": CGG,
        "cgd": CGD | {"vg": 1},
        "s": SPAR,
        "p": PULSED,
    }
    made = lab(recipe(tests), "keithley-4200a")
    made.measure()
    assert main(["replay", str(made.out), "--out", str(tmp_path / "again")]) == 0
    assert_same(read_data([tmp_path / "again"]).table, read_data([made.out]).table)
    assert "spa > XE" in (tmp_path / "again" / "traffic.log").read_text()  # by way of the drivers


def test_hysteresis_repeats_gaps_and_statuses_are_kept(tmp_path):
    table = complete(
        pd.DataFrame(
            {
                "curve": "loop",
                "vg": 3.0,
                "vd": [0, 1, 1, 30, 1.0003, 1, 0],
                "id": [1e-12, 1e-3, 1.1e-3, np.nan, 1.3e-3, 1.4e-3, -2e-12],
                "ib": -np.arange(7) * 1e-9,
                "temp": 25 + np.arange(7) / 10,
                "status": ["", "", "", "overflow", "", "oscillation", ""],
            }
        )
    )
    assert_same(replay(table, tmp_path / "run")[1], table)


def test_a_curve_that_no_instrument_could_take_is_named_and_left_out(tmp_path):
    rows = {"curve": ["ok", "ok", "kv", "kv"], "device": "A", "vd": [0, 600, 0, 9000], "id": 1e-6}
    heard = []
    _, replayed = replay(complete(pd.DataFrame(rows | {"temp": 125})), tmp_path / "run", heard.append)
    assert list(replayed["vd"]) == [0, 600]
    (note,) = (event.text for event in heard if isinstance(event, events.Noted) and event.warning)
    assert note.startswith("Left out: curve kv of A")
    assert "9000 V" in note


@pytest.mark.parametrize(
    ("low", "freq"), [("gsb", [20, 2e6]), ("b", [1e3, 5e6]), ("gsb", [3e5, 3e9]), ("g", [1e7, 6.7e10])]
)
def test_each_meters_and_analysers_frequencies_come_back(tmp_path, low, freq):
    rows = {"high": "d", "low": low, "freq": freq, "vg": 2, "vd": 30, "c": 1e-12 / 3, "g": [1e-4, 1e-3 / 7]}
    table = complete(pd.DataFrame(rows | {"curve": "y"}))
    assert_same(replay(table, tmp_path / "run")[1], table)


def test_data_with_nothing_to_replay_are_refused():
    with pytest.raises(InputError, match="no readings"):
        prepare_replay(complete(pd.DataFrame({"vg": [0, 1]})))
    with pytest.raises(InputError, match="9000 V"):
        prepare_replay(complete(pd.DataFrame({"vd": [0, 9000], "id": 1e-6})))


def test_a_stored_reading_at_a_bias_never_recorded_is_an_error_and_a_ramp_is_not():
    measurement = prepare_replay(complete(pd.DataFrame({"vd": [4.0, 5.0], "id": [1e-3, 2e-3]})))
    measurement.follower(events.CurveStarted(measurement.plan.curves[0]))
    world = measurement.access.simulated

    def at(volts, stored):
        voltages = {terminal: np.array([volts * (terminal == "d")]) for terminal in "gdsb"}
        return world.device.currents(Bias(voltages, 25, world.site, stored))

    assert at(5.0, True)["d"] == [2e-3]
    assert at(4.5, False) == {}
    with pytest.raises(LdmosError, match=r"never recorded: .*vd = 4.5 V"):
        at(4.5, True)


def test_a_replay_resumes_from_its_own_folder(tmp_path):
    rows = {
        "device": "=A",
        "vg": [1, 1, 2, 2],
        "vd": [0, 1 / 3] * 2,
        "id": np.arange(4) / 7e3,
        "curve": list("aabb"),
    }
    table, control = complete(pd.DataFrame(rows)), Control()
    with pytest.raises(Stopped):
        replay(
            table, tmp_path / "run", lambda e: isinstance(e, events.CurveFinished) and control.stop(), control
        )
    with Run.reopen(tmp_path / "run") as run:
        assert list(run.curves()) == [1]
        prepare_resume(run).measure(run)
    assert_same(read_data([run.path]).table, table)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sky130-p20", "lee-rf"])
def test_files_from_a_lab_come_back_as_they_were(shared, tmp_path, name):
    table = read_data([shared / "data" / name / "files"]).table
    assert_same(replay(table, tmp_path / "run")[1], table)
