import re

import pytest

from models.base.errors import InputError
from station.cli import main
from station.measure import prepare
from station.measure.planning.load import load_bench, load_recipe, plan_for, simulated_card
from station.shipped import shipped
from tests.station.measure.lab import CGG, IDVD, IDVG, RATINGS, as_file, bench, recipe

RECIPE = """\
version: 1
ratings: {vgs_max: 5, vds_max: 50, id_max: 10m, power_max: 0.5}
devices:
  A: {w: 10u, l: 1u}
tests:
  idvd:
    vd: {from: 0, to: 30, step: 1}
    vg: [2, 4]
"""


def levels(lab, test, terminal, **options):
    return [c.request.biases[0].levels[terminal] for c in lab(recipe({"t": test}), **options).plan.curves]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("version: 1", "version: 3", 1, "Upgrade"),
        ("version: 1\n", "", 1, "'version' is missing"),
        ("vg: [2, 4]", "vgg: [2, 4]", 8, "Did you mean 'vg'?"),
        ("to: 30", "to: vds_mx", 7, "Did you mean 'vds_max'?"),
        ("to: 30", "to: 60", 6, "60 V, above the device's vds_max of 50 V"),
        ("to: 30", "to: -30", 6, "'type: p' mirrors them"),
        ("to: 30", "to: \"__import__('os').getcwd()\"", 7, "unknown function"),
        ("step: 1", "step: 0", 7, "Use a larger step"),
        ("step: 1", "step: 1n", 7, "more than 100,000 points"),
        ("step: 1", "step: 1, points: 3", 7, "either 'step' or 'points'"),
        ("step: 1", "points: 3, log: true", 7, "cannot reach or cross zero"),
        ("vg: [2, 4]", "vg: [2, 6]", 6, "above the device's vgs_max"),
        ("vg: [2, 4]", "vg: vth + 3", 6, "5.5 V, above the device's vgs_max"),
        ("vg: [2, 4]", "vg: 1 / 0", 8, "no finite value"),
        ("vg: [2, 4]", "vg: {from: 1, to: 2, step: 1}", 6, "which quantity is swept"),
        ("vg: [2, 4]", "limits: {id: 20m}", 6, "above the device's id_max"),
        ("power_max: 0.5}", "power_max: 0.5, vth_max: -1}", 2, "vth_min"),
        ("vg: [2, 4]", "freq: 1meg", 8, "no meaning in a DC test"),
        ("vg: [2, 4]", "high: d", 6, "needs 'low'"),
        ("vg: [2, 4]", "devices: B", 8, "no device or group 'B'"),
        ("w: 10u", "w: 10", 4, "write 10u"),
        ("w: 10u", "w: -10u", 4, "must be positive"),
        ("vds_max: 50", "vds_max: -50", 2, "magnitudes"),
        ("to: 30", "stop: 30", 7, "Did you mean 'to'?"),
        ("to: 30", "to:30", 7, "space after the colon"),
        ("step: 1", "step: 0,5", 7, "decimal point"),
        ("step: 1", "step: 31", 7, "longer than the range"),
        ("vg: [2, 4]", "vgs: [2, 4]", 8, "Did you mean 'vg'?"),
        ("vg: [2, 4]", "vg: 2, 4", 8, "Write a list"),
        ("vg: [2, 4]", "vg: 0:1:4", 8, "or a range"),
        ("vg: [2, 4]", "vg:", 8, "has no value"),
        ("vg: [2, 4]", "vg: true", 8, "expected a number"),
        ("vg: [2, 4]", "compliance: 1m", 8, "limits: {id: 10m}"),
        ("vg: [2, 4]", "high: drain\n    low: g", 8, "letters g, d, s and b"),
        ("vg: [2, 4]", "freq: 1M\n    high: d\n    low: g", 8, "write 1meg"),
        ("l: 1u", "l: 0.5", 4, "write 0.5u"),
        ("  A: ", "  007: ", 4, "in quotes"),
        ("version: 1", "version: 1\nflow: xai", 2, "Did you mean 'xia'?"),
        ("devices:", "instruments:", 3, "this is a bench"),
    ],
)
def test_a_wrong_recipe_is_refused_with_its_line(tmp_path, capsys, old, new, line, words):
    path = as_file(tmp_path / "r.yaml", RECIPE.replace(old, new))
    assert main(["check", str(path), "--bench", "keithley-2600"]) == 2
    message = capsys.readouterr().err
    assert f"r.yaml:{line}:" in message
    assert words in message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2636B,", "2363B,", "Did you mean"),
        ("2636B,", "2635B,", "no source-measure channel 'smu.b'"),
        ("d: smu.b, s", "d: smu.a, s", "used twice"),
        ("meter: lcr", "meter: smu", "not one of the bench's impedance instruments"),
        ("lcr-host", "smu-host", "has this address too"),
        ("max_volts: 200", "", "'max_volts' is missing"),
        ("max_volts: 200", "max_volts: 20", "more than the path's rating of 20 V"),
        ("max_volts: 200", "max_volts: 200\nmax_amps: 1m", "more than the path's rating of 0.001 A"),
        ("2636B,", "2636B, modules: {1: HPSMU},", "takes no modules"),
        ("version: 1", "version: 7", "Upgrade"),
        ("2636B,", "Keithley 2636B,", "Did you mean '2636B'?"),
        ("2636B,", "2636B, timeout: 5000,", "Give seconds"),
        ("<TCPIP::smu-host::5025::SOCKET>", "26", "not a VISA address"),
        ("{g: smu.a", "{gate: smu.a", "Did you mean 'g'?"),
        ("max_volts: 200", "max_volts: 200\nramp: {dwell: 10}", "ramp.dwell"),
        ("max_volts: 200", "max_volts: 200\nsimulator: {port: 1}", "remove the 'simulator' entry"),
    ],
)
def test_a_wrong_bench_is_refused(tmp_path, capsys, old, new, words):
    path = as_file(tmp_path / "b.yaml", load_bench("keithley-2600").text.replace(old, new))
    assert main(["check", "quick", "--bench", str(path)]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("name", shipped("recipe"))
def test_a_shipped_recipe_fits_its_bench_entirely(name, capsys):
    assert main(["check", name]) == 0
    assert "Left out" not in capsys.readouterr().out
    assert load_recipe(name).content.description


@pytest.mark.parametrize("name", shipped("bench"))
def test_a_shipped_bench_has_placeholders_and_is_never_dialled(name):
    loaded = load_bench(name)
    assert loaded.content.description
    assert all(entry.address.startswith("<") for entry in loaded.content.instruments.values())
    if loaded.content.max_volts >= 45:
        with pytest.raises(InputError, match="placeholder"):
            prepare("quick", name)


def test_xia_has_the_papers_tests_on_all_its_sizes_and_temperatures():
    plan, _ = plan_for(load_recipe("xia"), None)
    names = {"idvg_lin", "idvg_sat", "idvd", "cxg", "cgd", "y22", "cxg_spar", "idvd_pulse"}
    assert {curve.test for curve in plan.curves} == names
    assert len({(curve.device, curve.temp) for curve in plan.curves if curve.test == "idvd"}) == 12 * 4
    (y22,) = (curve for curve in plan.curves if curve.test == "y22")
    assert y22.request.biases[0].frequencies[-1] == 2e6  # as far as the E4980A goes


def test_letter_case_and_quotes_do_not_matter(lab):
    text = load_bench("keithley-4200a").text
    shouted = re.sub(r"(?<=: )(scs\.\w+|ground|lcr|vna|matrix|prober|chuck)\b", lambda m: m[0].upper(), text)
    shouted = shouted.replace("lcr.high", "LCR.High").replace("version: 1", "version: '1'")
    made = lab(recipe({"t": CGG | {"high": "G", "low": "DSB"}}, description=None), shouted)
    assert "SCS.PMU1" in shouted
    assert made.plan.bench == load_bench("keithley-4200a").content
    assert made.plan.curves[0].label == "g/dsb"


def test_a_number_may_stand_apart_from_its_unit(lab):
    test = {"vd": {"from": "−0.5 V", "to": "1 V", "step": "500 mV"}, "limits": {"id": "2 mA"}}
    (curve,) = lab(recipe({"t": test}, devices={"A": None}, sizes={"w": "10 µm"})).plan.curves
    assert curve.request.biases[0].levels["d"] == (-0.5, 0, 0.5, 1)
    assert (curve.request.biases[0].limits["d"], curve.request.contact.sizes["w"]) == (2e-3, 1e-5)


@pytest.mark.parametrize(
    ("test", "wiring", "words"),
    [
        ({"vd": {"from": 0, "to": 30, "step": 7}}, "keithley-2600", "steps of 7 end at 28, not 30"),
        ({"vg": [0, -5], "vd": -0.1}, "keithley-2600", "the drain is in reverse"),
        ({"vd": [0, 45]}, "keithley-2400", "The 2410 does that with the lid open"),
        ({"vd": {"from": 0, "to": 45, "step": 0.1}}, "keithley-2600", "may be off by 50 mV"),
        ({"vd": {"from": 0, "to": 45, "step": 1}}, "keithley-2600", None),
    ],
)
def test_what_may_not_be_meant_gets_a_note(lab, test, wiring, words):
    notes = lab(recipe({"t": test}), wiring).plan.notes
    assert [words in note for note in notes] == ([True] if words else [])


def test_ranges_land_on_their_values(lab):
    assert levels(lab, {"vg": {"from": -0.3, "to": 0.2, "step": 0.1}}, "g") == [
        (-0.3, -0.2, -0.1, 0, 0.1, 0.2)
    ]
    assert levels(lab, {"vg": {"from": 1, "to": 0, "step": 0.4}}, "g") == [(1, 0.6, 0.2)]
    assert levels(lab, {"vg": {"from": 0, "to": 2, "points": 3, "back": True}}, "g") == [(0, 1, 2, 1, 0)]
    assert levels(lab, {"vd": [0.5, {"from": 1, "to": 9, "points": 3, "log": True}]}, "d") == [(0.5, 1, 3, 9)]


def test_a_p_type_device_gets_the_mirror_image(lab):
    assert levels(lab, {"vd": [0, 1], "sweep": "vd", "vg": [2, 3]}, "g", type=-1) == [(-2, -2), (-3, -3)]
    n, p = lab(), lab(type=-1)
    n.measure(), p.measure()
    for column in ("vg", "vd", "id"):
        assert list(p.table[column]) == pytest.approx(list(-n.table[column]), rel=5e-3, abs=1e-9)


def test_the_simulated_card_follows_a_stated_type(tmp_path):
    given = as_file(tmp_path / "r.yaml", load_recipe("quick").text + "type: p\n")
    assert simulated_card(load_recipe(given)).name == "p45.lib"


def test_a_stated_type_must_be_the_simulated_cards(lab):
    with pytest.raises(InputError, match="for p-type devices, and the simulated one is n-type"):
        lab(recipe(type="p"))


def test_ratings_follow_the_size_and_set_the_default_limit(lab):
    ratings = RATINGS | {"id_max": "scale * w", "power_max": 0.45}
    devices = {"A": {"w": "10u"}, "B": {"w": "40u"}}
    plan = lab(
        recipe({"t": IDVD | {"vg": 2}}, ratings=ratings, devices=devices, constants={"scale": 500})
    ).plan
    assert [curve.request.biases[0].limits["d"] for curve in plan.curves] == pytest.approx([5e-3, 0.45 / 30])


def test_power_is_checked_at_the_limit(lab):
    with pytest.raises(InputError, match="300 mW, above the device's power_max"):
        lab(recipe({"t": IDVD | {"limits": {"id": "10m"}}}, ratings=RATINGS | {"power_max": 0.2}))


def test_the_way_up_is_checked_too(lab):
    """Vgs is 2 V at every point, but the source rises before the gate does."""
    four = bench({"g": "a.a", "d": "a.b", "s": "b.a", "b": "b.b"}, a="2636B", b="2636B")
    with pytest.raises(InputError, match="gate-source voltage reaches 10 V"):
        lab(recipe({"t": {"vs": 10, "vb": 10, "vg": 12, "vd": [10, 11]}}), four)


def test_terminals_on_the_high_lead_share_its_bias(lab):
    assert levels(lab, {"high": "dsb", "low": "g", "vd": [-3, 3]}, "b") == [(-3, 3)]


def test_names_from_a_recipe_never_reach_the_wire(lab):
    name = 'x"); smua.source.levelv = 200 --\n*RST'
    made = lab(recipe({name: IDVG, "../c": CGG}, devices={name: {"w": "10u", "l": "1u"}}))
    made.measure()
    assert set(made.table["device"]) == {name}
    assert len(made.stored) == 2
    assert "200 --" not in made.traffic
