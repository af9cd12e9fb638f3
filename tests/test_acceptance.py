"""The measured and simulated sets, extracted by the installed command and scored by an outside script."""

import json

import pytest

pytestmark = pytest.mark.slow

# These figures may get no worse by more than a twentieth.
HELD = {
    "sky130-n16": {"on": 2.76, "low": 0.113, "gm": 2.17, "gds": 7.01, "ib": 0.0611, "cap": 1.19},
    "sky130-p20": {"on": 0.21, "low": 0.0104, "gm": 0.40, "gds": 2.68},
    "ihp-nhv": {"on": 1.64, "low": 0.0774, "gm": 1.13, "gds": 4.55, "ib": 0.0988, "cap": 1.34},
    "psphv-n45": {
        "on": 0.459,
        "low": 0.00709,
        "gm": 0.514,
        "gds": 4.29,
        "ib": 0.0274,
        "cap": 1.06,
        "y22": 0.214,
    },
}
PARTS = ["lateral-n60", "vertical-n60", "sic-80m", "datasheet-650v"]


@pytest.mark.parametrize("name", [*HELD, *PARTS, "gf180-n10"])
def test_the_default_flow_meets_the_limits_and_is_trusted(accept, name, tmp_path):
    printed = accept(name, "--keep", tmp_path)
    figures = {
        key: float(value) for key, value in (word.split("=") for word in printed.split("|")[0].split()[1:])
    }
    assert {key: figures[key] for key, held in HELD.get(name, {}).items() if figures[key] > 1.05 * held} == {}
    assert json.loads((tmp_path / "run/fit.json").read_text(encoding="utf-8"))["doubts"] == []
    assert ("are nominal: w =" in (tmp_path / "run/model.lib").read_text(encoding="utf-8")) == (name in PARTS)


def test_intervals_hold_where_the_card_saw_no_data(judge):
    assert judge("holdout.py").splitlines()[-1].startswith("0 of ")
