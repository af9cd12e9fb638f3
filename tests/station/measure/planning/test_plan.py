import subprocess
import sys
from itertools import groupby

import pytest

from models.base.errors import InputError
from station.cli import main
from station.measure.planning.load import load_recipe, plan_for
from tests.station.measure.lab import CGD, CGG, IDVD, IDVG, PULSED, RATINGS, SPAR, TWO, as_file, bench, recipe

PLAIN = bench({"g": "smu.a", "d": "smu.b"}, smu="2636B")


def runs_of(values):
    return [value for value, _ in groupby(values)]


def test_each_temperature_comes_once_by_the_shortest_way(lab):
    plan = lab(recipe(temperatures=[175, -40, 85, 25, 0], devices=TWO), "keithley-4200a").plan
    assert runs_of(curve.temp for curve in plan.curves) == [25, 0, -40, 85, 175]
    assert runs_of(curve.device for curve in plan.curves) == list("ABABAB")  # it stays where it is


def test_by_hand_each_device_is_contacted_once_and_cables_stay_between_devices(lab):
    plan = lab(recipe({"idvg": IDVG, "cgg": CGG, "idvd": IDVD}, devices=TWO)).plan
    assert runs_of(curve.device for curve in plan.curves) == ["A", "B"]
    assert runs_of(curve.hookup.reader for curve in plan.curves) == ["", "lcr", ""]


def test_a_prober_spares_the_operator_the_cabling(lab):
    plan = lab(recipe({"idvg": IDVG, "spar": SPAR}, devices=TWO), "keithley-4200a").plan
    assert runs_of(curve.test for curve in plan.curves) == ["idvg", "spar"]


def test_every_test_that_the_bench_cannot_do_is_named(lab):
    tests = {
        "idvg": IDVG,
        "cgg": CGG,
        "spar": SPAR,
        "body": IDVG | {"vb": -1},
        "hot": IDVG | {"temperatures": 85},
    }
    with pytest.raises(InputError) as refused:
        lab(recipe(tests), PLAIN)
    for words in (
        "cgg: the bench has no impedance",
        "spar: ",
        "body: the bulk is grounded",
        "hot: 85 °C needs",
    ):
        assert words in str(refused.value)


def test_an_optional_test_is_named_and_left_out(lab):
    made = lab(recipe({"idvg": IDVG, "cgg": CGG | {"optional": True}}), PLAIN)
    made.measure()
    assert made.said("Left out: cgg: the bench has no impedance meter")
    assert set(made.table["test"]) == {"idvg"}


def test_optional_never_excuses_the_devices_ratings(lab):
    with pytest.raises(InputError, match="vds_max"):
        lab(recipe({"idvg": IDVG, "far": {"vd": [0, 99], "optional": True}}))


@pytest.mark.parametrize(
    ("test", "wiring", "words"),
    [
        ({"vd": [0, 300]}, "keithley-2600", "outside the 2636B's DC envelope"),
        ({"vd": [0, 300]}, "keithley-2600", "unless set as in limits"),
        ({"vd": [0, 205]}, "keithley-4200a", "path's rating of 200 V"),
        ({"vd": [0, 1], "limits": {"id": "1p"}}, "keithley-2600", "below the 2636B's lowest"),
        ({"vd": [0, 1], "nplc": 500}, "keithley-2600", "integration time"),
        ({"vd": [0, 1], "delay": 500}, "keithley-2600", "60"),
        (PULSED, "keithley-2600", "a pulse width of 3e-07 s is outside"),
        (PULSED | {"measure": "ib"}, "keithley-4200a", "bulk is grounded"),
        (  # beyond the DC area, a long pulse would be cut short by the instrument
            PULSED | {"pulse": {"width": "50m", "period": 1}, "vd": [0, 100], "limits": {"id": 0.5}},
            "keithley-2600",
            "pulse width of 0.05 s",
        ),
        (CGG | {"freq": "5meg"}, "keithley-2600", "frequency"),
        (CGG | {"freq": "777k"}, "keithley-2400", "its nearest is"),
        (CGD, "agilent-4156", "a bias of 45 V is outside"),
        (SPAR | {"vd": 60}, "keithley-4200a", "path's rating of 50 V"),
        ({"vd": [0, 1], "temperatures": 300}, "keithley-4200a", "a temperature of 300"),
    ],
)
def test_what_is_beyond_an_instrument_is_refused_not_clipped(lab, test, wiring, words):
    ratings = RATINGS | {"vds_max": 500, "power_max": 100, "pulse_id_max": 0.5 * ("limits" in test) or "10m"}
    with pytest.raises(InputError, match=words):
        lab(recipe({"t": test}, ratings=ratings), wiring)


@pytest.mark.parametrize("polarity", ["n", "p"])
def test_a_forward_biased_source_junction_is_refused(lab, polarity):
    """A raised bulk would not isolate it: that comes up first, and opens the drain junction too."""
    wiring = bench({"g": "one.a", "d": "one.b", "s": "two.a"}, one="2636B", two="2636B")
    sign = 1 if polarity == "n" else -1
    assert lab(recipe({"t": {"vs": -0.2, "vd": 5, "vg": [0, 1]}}), wiring, type=sign).plan.curves
    with pytest.raises(InputError, match=r"junction reaches 1\.5 V, above the device's forward_max"):
        lab(recipe({"t": {"vs": -1.5, "vd": 5, "vg": [0, 1]}}), wiring, type=sign)


def test_a_curve_takes_the_first_setup_that_can_do_it(lab):
    ratings = RATINGS | {"vds_max": 900, "id_max": "2m", "power_max": 2}
    plan = lab(recipe({"low": IDVG, "high": {"vd": [0, 800]}}, ratings=ratings), "keysight-b1505a").plan
    assert [curve.hookup.port("d") for curve in plan.curves] == ["b1505.3", "b1505.7"]


SCUU = {"model": "B1500A", "address": "<x>", "modules": {1: "B1517A", 2: "B1517A", 3: "B1520A/N1301A"}}


@pytest.mark.parametrize(
    ("test", "wiring", "words"),
    [
        (
            CGD,
            bench({"g": "x.1", "d": "x.2"})
            | {"instruments": {"x": SCUU}, "cv": {"meter": "x", "tees": {"high": "x.2"}}},
            "channel 2 is behind the SCUU",
        ),
        (CGG | {"low": "s", "vd": 1}, "keithley-4200a-cv", "share the RPM"),
        (
            {"vg": [0, 5], "vd": 5, "limits": {"id": 3, "ig": 1.5}},
            bench({"g": "x.1", "d": "x.2"}, x="B2902A") | {"max_amps": 3},
            "the two channels share 4 A",
        ),
    ],
)
def test_channels_that_cannot_be_on_together_are_refused_before_the_run(lab, test, wiring, words):
    with pytest.raises(InputError, match=words):
        lab(
            recipe(
                {"t": test},
                ratings=RATINGS | {"id_max": 3, "ig_max": 2, "power_max": 15 if "limits" in test else 0.4},
            ),
            wiring,
        )


def test_a_source_that_cannot_see_the_lid_says_so_once(lab):
    made = lab(recipe({"a": {"vd": [0, 50]}, "b": CGG, "c": {"vd": 45}}), "keysight-b1500a")
    made.measure()
    assert len(made.said("b1500 cannot tell whether the lid is closed")) == 1


def test_the_meter_gives_what_bias_it_can_and_a_tee_the_rest(lab):
    plan = lab(recipe({"near": CGD | {"vd": [0, 40]}, "far": CGD, "on": CGD | {"vd": [0, 1], "vg": 3}})).plan
    assert [[feed.port for feed in curve.hookup.feeds] for curve in plan.curves] == [
        ["lcr.bias"],
        ["smu.b"],
        ["smu.a", "smu.b"],
    ]


def test_check_says_when_a_pulse_is_too_long_for_its_purpose(tmp_path, capsys):
    for width, wiring, warned in (("1m", "keithley-2600", True), ("300n", "keithley-4200a", False)):
        path = as_file(
            tmp_path / "r.yaml", recipe({"p": PULSED | {"pulse": {"width": width, "period": 0.1}}})
        )
        assert main(["check", str(path), "--bench", wiring]) == 0
        assert ("too long to outrun self-heating" in capsys.readouterr().out) == warned


def test_without_control_the_true_temperature_is_recorded_and_said(lab):
    made = lab(recipe({"idvg": IDVG}, temperatures=27), PLAIN)
    made.measure()
    assert made.said("27 °C is taken at 25 °C")
    assert set(made.table["temp"]) == {25}


def test_a_recipe_without_a_bench_gets_one_that_can_do_it(tmp_path):
    given = recipe({"t": {"vd": [0, 700]}}, ratings=RATINGS | {"vds_max": 700})
    _, chosen = plan_for(load_recipe(as_file(tmp_path / "r.yaml", given)), None)
    assert chosen.path.stem == "keithley-hv"


def test_check_loads_nothing_heavy():
    code = "import sys, station.cli; station.cli.main(['check', 'xia']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, errors="replace", check=True)
    assert "idvd_pulse" in done.stdout
    assert not {"numba", "textual", "numpy", "pandas", "pyvisa"} & set(done.stdout.split())


def test_check_lists_every_curve_on_request(capsys):
    assert main(["check", "quick", "--curves"]) == 0
    assert "W25_L1 at 25 °C, idvd (vg = vth + 0.5)" in capsys.readouterr().out


@pytest.mark.parametrize("wiring", ["keithley-2600", "keithley-2400", "agilent-4156", "keysight-b1500a"])
def test_quick_takes_under_a_minute_and_about_as_long_as_planned(lab, wiring):
    made = lab("quick", wiring)
    seconds = made.measure().seconds
    assert seconds < 60
    assert seconds == pytest.approx(made.plan.seconds, rel=0.4)
