import numpy as np
import pandas as pd
import pytest

from station.sources.search import read_data
from tests.station.formats.test_twoport import admittance, scattering

SMU = {"vd": "SMU-1 Voltage (V)", "id": "SMU-1 Current (A)"}


@pytest.mark.parametrize(
    ("name", "count", "curves", "spot"),
    [
        ("easyexpert-idvg.csv", 201, 1, {"id": 0.0193863, "vg": 3, "vd": 5}),
        ("easyexpert-breakdown.csv", 120, 1, {"id": 3.3148e-11, "vg": -6, "vd": 295.0005}),
        ("easyexpert-untagged-cdg.csv", 1001, 1, {"c": 3.30144e-14, "vd": 99.9995, "freq": 1e6}),
        ("lab-2636b-idvg.csv", 201, 1, {"id": 0.01739394, "vg": 2, "vd": 5}),
        ("keithley4200-idvd.xls", 510, 10, {"id": 0.00696317, "vg": 8, "vd": 5}),
        ("keithley4200-idvg.xls", 201, 1, {"id": 2.292109e-6, "vg": 59.9998, "vd": 0.09998}),
        ("kickstart-two-terminal.csv", 419, 1, {"id": 0.002276729, "vd": 10.50013447}),
        ("hemt-device.s2p", 4 * 1536, 4, {"freq": 2917187500}),
        ("hemt-open.s2p", 4 * 1557, 4, {"freq": 2136250000}),
        ("hemt-short.s2p", 4 * 1556, 4, {"freq": 2173437500}),
    ],
)
def test_lab_files(shared, name, count, curves, spot):
    table = read_data(shared / "formats" / name, SMU if "kickstart" in name else None).table
    assert (len(table), table["curve"].nunique()) == (count, curves)
    assert np.isclose(table[list(spot)], list(spot.values()), rtol=5e-5, atol=0).all(axis=1).any()


def test_packaged_ldmos(shared):
    table = read_data(shared / "formats" / "rf-ldmos-packaged.s2p").table
    s21 = scattering(admittance(table[table["freq"] == 5e8]))[0, 1, 0]
    assert len(table) == 4 * 30 and set(table["vd"]) == {12.5}
    assert (abs(s21), np.angle(s21, deg=True)) == pytest.approx((0.97, 24))


@pytest.mark.parametrize("name", ["sky130-n16", "sky130-p20", "ihp-nhv", "psphv-n45", "lee-rf"])
def test_a_set_imports_to_its_points(shared, name):
    known = pd.read_csv(
        shared / "data" / name / "points.csv.gz", dtype=dict.fromkeys(("device", "high", "low"), str)
    )
    known = known.drop(columns=["curve", "test", "floor"]).fillna({"high": "", "low": ""})
    data = read_data(shared / "data" / name / "files")
    keys = ["device", "temp", "pulse_width", "high", "low", "vg", "vd", "vs", "vb", "freq", "id"]
    table = data.table.loc[data.table["device"].isin(known["device"]), known.columns]
    table, known = (frame.sort_values(keys).reset_index(drop=True) for frame in (table, known))
    if name == "lee-rf":  # its points are free of the noise that is in the files: 2 µS
        rf = known["high"] != ""
        assert np.abs(admittance(table[rf]) - admittance(known[rf])).mean() < 3e-6
        table, known = (frame.drop(columns=["c", "g"]) for frame in (table, known))
    pd.testing.assert_frame_equal(table, known, check_dtype=False, rtol=1e-5, atol=0)
    assert not data.notes


def test_deembedding_gives_the_foundrys_result(shared):
    folder = shared / "data" / "ihp-rf"
    dummies = {"open": folder / "dummy_open_D53.mdm", "short": folder / "dummy_short_D63.mdm"}
    ours = read_data(folder, constants=dummies).table
    theirs = read_data(folder / "spar_vb.mdm", {"s": "S_deemb"}).table
    raw = read_data(folder / "spar_vb.mdm", {"s": "S"}).table
    assert np.abs(scattering(admittance(ours)) - scattering(admittance(theirs))).max() < 1e-4
    assert np.abs(scattering(admittance(raw)) - scattering(admittance(theirs))).max() > 0.1


def test_dummies_that_start_at_other_frequencies(shared):
    dummies = {name: shared / "formats" / f"hemt-{name}.s2p" for name in ("open", "short")}
    table = read_data(shared / "formats" / "hemt-device.s2p", constants=dummies).table
    assert len(table) == 4 * 1536 and np.isfinite(table[["c", "g"]]).all(axis=None)
