"""The OSDI back end against closed forms, and against our own kernels through the export."""

import math
import pickle

import numpy as np
import pytest

from models.base.errors import InputError, LdmosError
from models.base.protocol import Points
from models.registry import open_card
from station.shipped import find
from tests.models.export.vacask import exported
from tests.models.osdi.modules import SWITCH, named, needs_openvaf, packaged_module, written

pytestmark = needs_openvaf


@pytest.fixture(scope="module")
def switch(tmp_path_factory):
    return named(written(tmp_path_factory.mktemp("switch")))


@pytest.fixture(scope="module")
def ldsp(tmp_path_factory):
    card, model = open_card(find("card", "n65"))
    return card.values, model, exported(card, model, tmp_path_factory.mktemp("ldsp"))


def current(model, values, sizes=None, **biases):
    return model.bind(Points.of(sizes, **biases))(values).answers["id"]


def test_parameters_come_from_the_module(switch):
    parameters = switch.parameters
    assert switch.name == "switch" and "note" not in parameters
    assert (
        parameters["k"].default,
        parameters["k"].unit,
        parameters["k"].description,
        parameters["k"].log,
    ) == (
        1e-3,
        "A/V^2",
        "gain",
        True,
    )
    assert (parameters["k"].low, parameters["k"].high) == (math.nextafter(0, 1), math.inf)
    assert (parameters["rd"].low, parameters["rd"].high) == (0, math.nextafter(1e6, 0))
    assert [(parameters[name].low, parameters[name].high) for name in ("type", "nf")] == [(-1, 1), (1, 64)]
    assert parameters["w"].high == 1 and parameters["tc"].low == -math.inf
    assert [parameters[name].spread for name in ("type", "w", "l", "nf", "kp", "tc")] == [0, 0, 0, 0, 0, 1e-3]


@pytest.mark.parametrize("file", ["bsim4v8.osdi", "spice/bsim4v8.osdi"])
def test_defaults_behind_placeholders_are_those_of_the_bsim4_manual(file):
    parameters = named(packaged_module(file)).parameters
    manual = {"toxe": 3e-9, "vsat": 8e4, "rdsw": 200, "keta": -0.047, "kt1": -0.11, "dvt0": 2.2, "nf": 1}
    assert {name: parameters[name].default for name in manual} == pytest.approx(manual, rel=1e-6, abs=0)
    assert not any(parameter.default < -1e5 for parameter in parameters.values())
    assert parameters["rdsw"].spread > 0 and parameters["lrdsw"].spread == parameters["epsrox"].spread == 0


def test_sizes_reach_instance_and_model_parameters_and_fall_back_on_the_card(switch):
    sizes = {"w": [2e-6, np.nan, 2e-6], "l": [np.nan, 4e-6, 1e-6], "m": [1, 1, 3], "ldrift": 1e-6}
    found = current(switch, {"w": 8e-6, "l": 2e-6, "kp": 2e-3}, sizes, vg=1, vd=1)
    np.testing.assert_allclose(found, [2e-3, 4e-3, 12e-3])


def test_a_node_may_collapse_from_one_call_to_the_next(switch):
    evaluate = switch.bind(Points.of(vg=2, vd=[1, 50], vs=[0, 1], temp=[25, 125]))
    for rd in (0, 500, 0):
        expected = np.array([1, 49]) / (rd + 1 / np.array([2e-3, 1e-3 * 0.8]))
        answers = evaluate({"rd": rd, "tc": 2e-3}).answers
        np.testing.assert_allclose([answers["id"], -answers["is"]], [expected, expected], rtol=1e-10)


@pytest.mark.parametrize(
    ("pulse_width", "reached"), [(np.nan, 1), (1e-6, 1 - math.exp(-1)), (1e-12, 1e-6), (1, 1)]
)
def test_heating_in_dc_and_in_a_pulse(switch, pulse_width, reached):
    found = current(switch, {"rth": 1e3, "cth": 1e-9, "tc": 2e-3}, vg=1, vd=20, pulse_width=pulse_width)
    assert found == pytest.approx(0.02 / (1 + 0.02 * 20 * 1e3 * reached * 2e-3), rel=1e-9)


def test_the_hot_unstable_solution_is_never_taken(tmp_path):
    """The heat flow T (1 - T / 400) / rth balances each power twice."""
    falling = SWITCH.replace("<+ Temp(T) / rth", "<+ Temp(T) * (1 - Temp(T) / 400) / rth")
    vd = np.array([9.99, 0.1, 9.999, 9.9, 9.9999, 5, 9.99999, 1, 9.9999, 9.99])
    vg = np.array([1, 50, 1, 1.02, 1, 3.9, 1, 99, 1, 0.1])
    evaluate = named(written(tmp_path, falling)).bind(Points.of(vg=vg, vd=vd))
    for rth in (1e3, 10, 1e3):
        cold = 1e-3 * vg * vd
        rise = 200 * (1 - np.sqrt(1 - cold * vd * rth / 100))
        found = evaluate({"rth": rth, "tc": 1e-9}).answers["id"]
        np.testing.assert_allclose((1 - found / cold) / 1e-9, rise, rtol=0.01, atol=1e-3)


def test_admittance_behind_an_inner_node(switch):
    freq = np.array([0, 1e6, 1e11])
    answers = switch.bind(Points.of(vg=1, high="g", low="d", freq=freq))({"rd": 1e3}).answers
    expected = 0.5e-15 / (1 + 2j * np.pi * freq * 1e-15 * 500)
    np.testing.assert_allclose(answers["c"], expected.real, rtol=1e-9)
    assert answers["g"][2] == pytest.approx(-2 * np.pi * 1e11 * expected.imag[2], rel=1e-9)


def test_slopes_at_a_bound_and_of_a_parameter_with_a_misleading_scale(switch):
    values = {"rd": switch.parameters["rd"].high, "hidden": 1e-9}
    slopes = switch.bind(Points.of(vg=1, vd=1))(values, ["rd", "hidden", "cgd"], ["id"]).slopes["id"]
    total = 1e6 + 500
    np.testing.assert_allclose(slopes[0], [-1 / total**2, 5e11 / total**2, 0], rtol=1e-3, atol=1e-30)


def test_a_refused_card_gives_the_modules_message(switch):
    with pytest.raises(LdmosError, match="K is 2, which is absurd"):
        current(switch, {"k": 2.0}, vg=1, vd=1)
    with pytest.raises(LdmosError, match="w is outside its range"):
        current(switch, {"k": 3e-3}, {"w": 2.0}, vg=1, vd=1)
    with pytest.raises(InputError, match=r"nf is 1\.5"):
        current(switch, {}, {"nf": 1.5})


def test_a_refused_trial_or_device_is_only_unsolved(switch):
    evaluate = switch.bind(Points.of({"w": [2, 1e-6]}, vg=1, vd=1))
    assert np.isnan(evaluate({}, ["k"]).slopes["id"][:, 0]).tolist() == [True, False]
    assert np.isnan(evaluate({"k": 2.0}).answers["id"]).all()
    assert evaluate({}).answers["id"][1] == pytest.approx(1e-3)


def test_no_points_and_pickling(switch):
    assert switch.bind(Points.of(vg=[]))({}, ["k"]).slopes["id"].shape == (0, 1)
    assert current(pickle.loads(pickle.dumps(switch)), {}, vg=1, vd=1) == pytest.approx(1e-3)


def scattered(count, **others):
    random = np.random.default_rng(7).uniform
    sizes = {"w": np.repeat([5e-6, 60e-6], count // 2), "l": 1e-6, "m": 2}
    return Points.of(
        sizes, vg=random(-3, 6, count), vd=random(-0.5, 55, count), vb=random(-4, 0, count), **others
    )


@pytest.mark.parametrize("pulse_width", [np.nan, 1e-6])
def test_cold_starts_at_scattered_biases_find_the_kernels_answers(ldsp, pulse_width):
    values, kernel, module = ldsp
    points = scattered(1500, temp=-40, pulse_width=pulse_width)
    ours, theirs = (model.bind(points)(values | {"tegth": 0}).answers for model in (kernel, module))
    for name in ("id", "ib"):
        np.testing.assert_allclose(theirs[name], ours[name], rtol=1e-6, atol=1e-16)


def test_admittances_agree_with_every_effect_switched_on(ldsp):
    """The compiler derives them, and it has been seen to lose a term that the currents keep."""
    values, kernel, module = ldsp
    values = dict(values)
    for name, parameter in kernel.parameters.items():
        if not (parameter.log or values.get(name, parameter.default)):
            values[name] = min(0.03 * parameter.spread, parameter.high)
    values |= {"lover1": 1.0, "lover2": 4.0, "swvdiclmp": 1.0, "vdi0o": 10.0}
    for high, low in ("gd", "gb", "dg", "ds", "bs"):
        points = scattered(100, high=high, low=low, freq=1e7)
        ours, theirs = (model.bind(points)(values).answers for model in (kernel, module))
        np.testing.assert_allclose(theirs["c"], ours["c"], rtol=1e-4, atol=1e-20)
        np.testing.assert_allclose(theirs["g"], ours["g"], rtol=1e-4, atol=1e-13)


def test_slopes_agree_with_exact_derivatives(ldsp):
    values, kernel, module = ldsp
    points, free = scattered(60, high="d", low="gsb"), ["toxo", "vfbo", "rsh0", "gthw", "tauth", "a2o", "xw"]
    for want in (["id", "ib"], ["c", "g"]):
        exact, differences = (model.bind(points)(values, free, want).slopes for model in (kernel, module))
        for name in want:
            answer = np.abs(kernel.bind(points)(values).answers[name]).max()
            scale = np.array([values.get(freed) or 1e-6 for freed in free]) / answer
            np.testing.assert_allclose(differences[name] * scale, exact[name] * scale, rtol=1e-3, atol=1e-5)


def test_shortcuts_for_twins_and_idle_parameters_change_no_slope():
    """Alone, a parameter has no twin, and in a first call none is known to be idle."""
    model = named(packaged_module("psp103v4.osdi"))
    sizes = {"w": np.repeat([1e-6, 1e-5], 60), "l": 2e-7}
    random = np.random.default_rng(3).uniform
    points = Points.of(sizes, vg=random(0, 1.5, 120), vd=random(0.1, 2, 120), vb=random(-1, 0, 120))
    free = ["vfbo", "dphibo", "dphibl", "dphibw", "uo", "betw1", "a1o", "a1l", "a2o", "cfrw"]
    evaluate, want = model.bind(points), ["id", "ib"]
    assert not evaluate({"swimpact": 0}, free, want).slopes["id"][:, -4:].any()
    together = evaluate({"swimpact": 1}, free, want).slopes
    for k, name in enumerate(free):
        alone = model.bind(points)({"swimpact": 1}, [name], want).slopes
        assert alone["id"].any() == (name != "cfrw")
        for column in want:
            expected = alone[column][:, 0]
            np.testing.assert_allclose(together[column][:, k], expected, 2e-3, 1e-5 * np.abs(expected).max())


def test_answers_do_not_depend_on_threads(monkeypatch):
    model, results = named(packaged_module("psp103v4.osdi")), []
    points = Points.of(
        {"w": 1e-5, "l": 1e-6}, vg=np.linspace(0, 1.5, 30)[:, None], vd=np.linspace(0, 1.5, 30)
    )
    for threads in "13":
        monkeypatch.setenv("LDMOS_THREADS", threads)
        results.append(model.bind(points)({"rbulko": 100, "swimpact": 1}, ["uo", "rbulko"]))
    np.testing.assert_array_equal(results[0].answers["id"], results[1].answers["id"])
    np.testing.assert_array_equal(results[0].slopes["id"], results[1].slopes["id"])
    assert (results[0].slopes["id"][-1] != 0).all()
