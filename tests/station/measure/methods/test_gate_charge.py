"""With constant capacitances the charge is known: Cgs Vgs + Cgd (Vgd less where it began)."""

import numpy as np
import pytest

from models.base.errors import InputError
from station.measure import Control, prepare
from station.measure.simulated.served import serving
from station.runs import Run
from tests.station.measure.lab import as_file
from tests.station.measure.power import CGD, CGS, FAMILIES, GATE_CHARGE, gate_for, part

SLOW = GATE_CHARGE | {"id": "10m"}
SMALL = {"id_max": "20m"}


def assert_on_the_curve(table, sign=1, within=0.01):
    vg, vd, qg = (sign * table[name].to_numpy() for name in ("vg", "vd", "qg"))
    assert set(table["status"]) == {""} and len(table) > 20
    assert qg == pytest.approx((CGS + CGD) * (vg - vg[0]) - CGD * (vd - vd[0]), abs=within * qg[-1])
    assert vd[0] == pytest.approx(30, abs=0.01) and vd[-1] < 0.01 and 9.4 < vg[-1] <= 10.001
    assert vg[(vd > 2) & (vd < 28)] == pytest.approx(gate_for(0.01), abs=0.03)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("sign", [1, -1], ids="np")
def test_the_charge_on_every_family(lab, family, sign):
    amps = 2e-9 if family == "4156" else 1e-8  # it talks slowly
    made = part(lab, {"qg": SLOW | {"ig": amps}}, family, values={"type": sign}, ratings=SMALL)
    made.measure()
    made.assert_safe()
    assert_on_the_curve(made.table, sign)
    assert set(made.table["ig"]) == {sign * amps} and abs(made.table["vg"][0]) < 0.3


def test_a_wrong_guess_at_the_charge_takes_the_gate_no_further(lab):
    made = part(lab, {"qg": SLOW | {"vg": [-2, 10], "qg": "2u"}}, ratings=SMALL)
    made.measure()
    assert_on_the_curve(made.table)
    assert made.table["vg"][0] == pytest.approx(-2, abs=0.2)


def test_a_gate_that_starts_below_zero_is_emptied_first(lab):
    made = part(lab, {"qg": SLOW | {"vg": [-5, 10], "qg": "20n"}}, ratings=SMALL)
    made.measure()
    assert_on_the_curve(made.table)
    assert made.table["vg"][0] == pytest.approx(-5, abs=0.3)


@pytest.mark.parametrize(
    ("values", "more", "status"),
    [
        ({"leak": 2e-10}, {}, "leaky"),
        ({"leak": 5e-9}, {}, "unsettled"),
        ({}, {"qg": "1u", "ig": "300n"}, "too fast"),
        ({}, {"vg": [0, 2.5]}, "no plateau"),
        ({"vth": -3}, {}, "no plateau"),
    ],
)
def test_a_curve_whose_charge_cannot_be_trusted_is_flagged(lab, values, more, status):
    made = part(lab, {"qg": SLOW | more}, values=values, ratings=SMALL)
    made.measure()
    made.assert_safe()
    assert set(made.table["status"]) == {status}


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"ig": "1u"}, "too soon to follow"),
        ({"ig": "10p"}, "cannot force as little"),
        ({"vg": [2, 10]}, "turns the device on"),
        ({"vg": [0, 5, 10]}, "its two ends"),
        ({"vg": [0, 25]}, "vgs_max"),
        ({"vd": 60, "id": 0.1}, "power_max"),
        ({"limits": {"id": "1m"}}, "'limits' has no meaning"),
    ],
)
def test_what_cannot_be_followed_or_is_beyond_the_part_is_refused(lab, more, words):
    with pytest.raises(InputError, match=words):
        part(lab, {"qg": GATE_CHARGE | more})


def test_at_a_simulator_in_another_process_the_time_is_the_simulators(lab, tmp_path):
    made = part(lab, {"qg": SLOW | {"ig": "2n", "nplc": 2}}, ratings=SMALL)
    with serving(tmp_path / "served.yaml", made.device, as_file(tmp_path / "b.yaml", FAMILIES["2636A"])):
        measurement = prepare(made.recipe, tmp_path / "served.yaml")
        with Run.create(tmp_path / "run", "run", ["measure"]) as run:
            measurement.measure(run, None, Control())
    table = Run.open(tmp_path / "run").table()
    # The median, since the machine may stall between a reading and the look at the clock.
    rate = np.diff(table["vg"]) / np.diff(table["qg"])
    assert np.median(rate[table["vg"][:-1] > 5]) == pytest.approx(1 / (CGS + CGD), rel=0.1)
