import numpy as np
import pandas as pd
import pytest

import station
from models.base.errors import InputError
from station.formats.readers.frames import read_frame
from station.sources.search import read_data

SWEEP, AMPS = [0.0, 1.0, 2.0], [1e-9, 1e-6, 1e-3]


@pytest.mark.parametrize(
    ("given", "constants"),
    [
        ({"Vgs": SWEEP, "vd": 0.1}, {}),
        ({"vg": SWEEP}, {"vds": 0.1}),
        ({"Vgs": SWEEP, "Vds": 0.1, "Vs": 1.0, "Vbs": -2.0}, {}),
        ({"V_G (V)": SWEEP, "DrainV": 0.1, "Vbulk": -1.0, "Temperature": 85.0, "Width": 2e-5}, {}),
        ({"vg": SWEEP, "vds": 0.1, "w": 1e-5}, {"vg": 3, "vd": 5, "w": "20u"}),
        ({"vg": SWEEP, "vd": 0.1, "Compliance": 0.01}, {"high": "g", "device": "A"}),
    ],
)
def test_a_dataframe_means_what_the_same_file_does(tmp_path, given, constants):
    frame = pd.DataFrame(given | {"Id": AMPS}, index=[7, 3, 5])
    before = frame.copy()
    frame.to_csv(tmp_path / "data.csv", index=False)
    expected = read_data(tmp_path / "data.csv", constants=constants).table
    compared = ["vg", "vd", "vs", "vb", "id", "temp", "w", "high", "status"]
    pd.testing.assert_frame_equal(read_frame(frame, {}, constants)[0][compared], expected[compared])
    pd.testing.assert_frame_equal(frame, before)


def test_a_constant_that_disagrees_is_noted():
    frame = pd.DataFrame({"vg": SWEEP, "vd": 0.1, "w": 1e-5, "id": AMPS})
    table, notes = read_frame(frame, {}, {"vg": 3, "vd": 0.1, "w": "20u"})
    assert table["vg"].tolist() == SWEEP and set(table["w"]) == {2e-5}
    assert len(notes) == 2 and "vg is not used" in notes[0] and "w = 2e-05 is used" in notes[1]


def test_a_chosen_column_wins_over_one_of_that_name():
    frame = pd.DataFrame({"vg": 9.0, "V3": SWEEP, "vd": 0.1, "id": AMPS})
    assert read_frame(frame, {"vg": "V3"}, {})[0]["vg"].tolist() == SWEEP
    with pytest.raises(InputError, match="no column 'V4'"):
        read_frame(frame, {"vg": "V4"}, {})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"vg": SWEEP, "id": AMPS}, "but no vd"),
        ({"vg": [0, np.nan, 2], "vd": 0.1, "id": AMPS}, "row 1.*no vg"),
        ({"vg": SWEEP, "vd": 0.1, "Id [mA]": AMPS}, "named id, in A"),
        ({"vg": SWEEP, "vd": 0.1, "id": AMPS, "T [K]": 300}, "named temp, in °C"),
        ({"vg": SWEEP, "vd": 0.1, "id": AMPS, "w": 20}, "20 metres"),
        ({"vg": SWEEP, "VG": SWEEP, "vd": 0.1, "id": AMPS}, "both 'vg' and 'VG'"),
        ({"vg": SWEEP, "vd": 0.1, "isd": AMPS}, "'isd' is not read"),
        ({"vg": SWEEP, "Cgd": 1e-12}, "no `high`"),
    ],
)
def test_what_would_be_misread_is_refused(given, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read_frame(pd.DataFrame(given), {}, {})


def test_simulate_takes_voltages_against_the_source():
    sizes = {"w": [25e-6], "l": 1e-6}
    grounded = station.simulate("n45", pd.DataFrame(sizes | {"vg": 5, "vd": 0.1}))
    lifted = pd.DataFrame(sizes | {"Vgs": 5, "vds": 0.1, "vs": 2, "vbs": 0, "Id [mA]": 1})
    assert station.simulate("n45", lifted)["id"].item() == pytest.approx(grounded["id"].item(), rel=1e-6)
