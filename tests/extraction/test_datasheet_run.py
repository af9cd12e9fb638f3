"""The `datasheet` recipe on simulated instruments, to a card that is held against the simulated part."""

import numpy as np
import pandas as pd
import pytest

import station
from extraction.assess.gatecharge import gate_charge
from models.base.card import Card, card_text, read_card
from station.shipped import find
from tests.extraction.datasheet import PULSE, solve, specimen
from tests.models.cases import card

PARTS = {
    "power": {},
    "logic level, with steps in Coss": {
        **{"w": 0.8, "l": 0.6e-6, "toxo": 35e-9, "vfbo": -0.9, "nsubo": 1.6e23, "uo": 0.025, "thesatl": 0.2},
        **{
            "lov": 0.7e-6,
            "xlgdovq": 0.35e-6,
            "novdo": 6e22,
            "toxovd2o": 90e-9,
            "xlgdov2q": 0.5e-6,
            "fqd": 0.6,
        },
        **{"fjstep": 0.4, "vjstep": 14, "vpt": 40, "vdi0o": 9, "csrhgatd": 2e-8, "nfj": 1.15, "vbrd": 77},
    },
    "p-type": {"type": -1, "uo": 0.014, "rsh0": 7000, "vfbo": -0.9, "lov": 2.2e-6, "novdo": 4e22, "vbrd": 74},
}


def data_sheet(values):
    part = specimen(values)
    turn_on = gate_charge(part, 0.0, 10.0, 48.0, 5.0)
    charge, vds = np.array(turn_on.charge), np.array(turn_on.vds)
    pairs = {"ciss": ("g", "dsb"), "coss": ("d", "gsb"), "crss": ("d", "g")}
    return {
        "vth": solve(lambda v: part.current(v, v), 250e-6, 0, 8)[0],
        "rdson": 0.2 / part.current(10.0, 0.2, pulse_width=PULSE),
        "idss": part.current(0.0, 48.0),
        "bvdss": solve(lambda v: part.current(0.0, v), 250e-6, 0, 200)[0],
        "vsd": solve(lambda v: -part.current(0.0, -v, pulse_width=PULSE), 2.0, 0, 5)[0],
        **{name: part.capacitance(*pair, 0.0, 25.0) for name, pair in pairs.items()},
        "qg": charge[-1],
        "qgd": np.interp(-2.0, -vds, charge) - charge[vds >= 48].max(),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", PARTS)
def test_the_card_is_trusted_and_has_the_figures_of_the_part(name, tmp_path):
    true = card("power", **PARTS[name])
    (tmp_path / "part.lib").write_text(card_text(Card("ldsp", true)), encoding="utf-8")
    recipe = find("recipe", "datasheet").read_text(encoding="utf-8") + "type: p\n" * (true["type"] < 0)
    (tmp_path / "recipe.yaml").write_text(recipe, encoding="utf-8")
    run = station.run(tmp_path / "recipe.yaml", tmp_path / "run", sim=tmp_path / "part.lib", extract=True)
    fit = run.fit()
    assert fit["trusted"] and not fit["screening"] and all(check["passed"] for check in fit["checks"])
    for target, most in {"on": 0.5, "low": 0.02, "rev": 2, "junction": 0.05, "cap": 1.5, "qg": 0.5}.items():
        assert fit["errors"][target] < most, target
    off = pd.DataFrame({"vg": [0.0], "vd": [true["type"] * 48.0]})
    leakage = station.simulate(run.card, off, interval=True)
    assert leakage["id_high"][0] - leakage["id_low"][0] < 1e-6  # not the noise of the pulses
    fitted = data_sheet(read_card(run.card).values)
    for figure, value in data_sheet(true).items():
        tolerance = 0.003 if figure in ("vth", "bvdss") else 0.03
        assert fitted[figure] == pytest.approx(value, rel=tolerance, abs=0), figure
