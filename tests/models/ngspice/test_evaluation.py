import numpy as np
import pytest

from models.base.errors import InputError, LdmosError
from models.base.protocol import Points
from models.ngspice import process
from tests.models.ngspice.circuits import SQUARE_LAW, model_of, needs_ngspice

pytestmark = needs_ngspice
PASSIVE = """\
.subckt net d g s w=1u
.param r=1k c=1p tc=0.01
.options tnom=27
r1 d s {r*1u/w} tc1={tc}
r2 g x 50
c1 x d {c}
.ends
"""


@pytest.fixture
def fresh_simulator():
    process.close_idle()
    yield
    process.close_idle()


@pytest.mark.parametrize("sign", [1, -1])
def test_currents_and_slopes_are_those_of_the_square_law(tmp_path, sign):
    model = model_of(tmp_path, SQUARE_LAW if sign > 0 else SQUARE_LAW.replace("nmos", "pmos"))
    rng = np.random.default_rng(1)
    vg, w = rng.uniform(1, 3, 2500), rng.choice([5e-6, 2e-5, np.nan], 2500)
    points = Points.of({"w": w}, vg=sign * vg, vd=sign * rng.uniform(5, 9, 2500), temp=27)
    response = model.bind(points)({"vto": sign * 0.7, "w": 8e-6}, ["kp", "vto", "cgd"])
    squares = np.nan_to_num(w, nan=8e-6) / 1e-6
    current = sign * 0.5e-4 * squares * (vg - 0.7) ** 2
    assert response.answers["id"] == pytest.approx(current, rel=1e-6)
    assert response.answers["is"] == pytest.approx(-current, rel=1e-6)
    slopes = np.column_stack([current / 1e-4, -1e-4 * squares * (vg - 0.7), 0 * vg])
    assert response.slopes["id"] == pytest.approx(slopes, rel=2e-3)
    assert np.isnan(response.answers["c"]).all() and not response.slopes["c"].any()


@pytest.mark.parametrize("count", [1, 2, 3, 700])
def test_admittances_at_any_frequency_size_and_temperature(tmp_path, count):
    rng = np.random.default_rng(count)
    freq = rng.choice(np.geomspace(1, 1e11, 150), count)
    w, temp, m = (rng.choice(pair, count) for pair in ([1e-6, 3e-6], [-40.0, 127.0], [1.0, 4.0]))
    points = Points.of(
        {"w": w, "m": m}, vd=rng.uniform(-1, 1, count), temp=temp, high="d", low="gsb", freq=freq
    )
    answers = model_of(tmp_path, PASSIVE).bind(points)({}).answers
    conductance = m * w / 1e-3 / (1 + 0.01 * (temp - 27))
    y = conductance + m / (50 + 1 / (2j * np.pi * freq * 1e-12))
    assert answers["g"] == pytest.approx(y.real, rel=1e-5)
    assert answers["c"] == pytest.approx(y.imag / (2 * np.pi * freq), rel=1e-5, abs=0)
    assert answers["id"] == pytest.approx(conductance * points.vd) and not answers["ib"].any()


def test_zero_hertz_gives_the_low_frequency_limit(tmp_path):
    points = Points.of(vg=0, vd=1, temp=27, high="d", low="gsb", freq=0)
    answers = model_of(tmp_path, PASSIVE).bind(points)({}, want=["c", "g"]).answers
    assert (answers["g"].item(), answers["c"].item()) == pytest.approx((1e-3, 1e-12), rel=1e-5, abs=0)


@pytest.mark.parametrize("gap", [0, 1])
def test_even_frequency_sweeps_at_many_biases(tmp_path, gap):
    """More sweeps than one circuit takes, in any order, with a change of step, and perhaps one unsolved."""
    text = PASSIVE.replace(".ends", "b1 y 0 i=v(y)*v(y)+v(y)-v(g)\nr3 y 0 1e12\nb2 d s i=1m*v(d)*v(g)\n.ends")
    freq = np.r_[np.linspace(1e8, 9e8, 9), np.linspace(1e9, 2e10, 7), 2.1e10]
    vg, freq = (grid.ravel() for grid in np.meshgrid(np.r_[np.linspace(0, 2, 110), [-3] * gap], freq))
    order = np.random.default_rng(0).permutation(len(vg))
    points = Points.of(vg=vg[order], vd=1, temp=27, high="d", low="gsb", freq=freq[order])
    answers = model_of(tmp_path, text).bind(points)({}, want=["c", "g"]).answers
    y = np.where(vg < 0, np.nan, 1e-3 * (1 + vg) + 1 / (50 + 1 / (2j * np.pi * freq * 1e-12)))[order]
    assert answers["g"] + 2j * np.pi * points.freq * answers["c"] == pytest.approx(y, rel=1e-5, nan_ok=True)


def test_a_parameter_that_starts_at_zero_gets_a_scale_from_its_effect(tmp_path):
    more = ".param cds=0 rs=0 idle=0\n.param switch=0 ; fixed\nc2 d s {cds+switch}\nr2 si s {rs+1m}\n.ends"
    parameters = model_of(
        tmp_path, SQUARE_LAW.replace(".ends", more).replace("g s b core", "g si b core")
    ).parameters
    assert (parameters["rs"].spread, parameters["switch"].spread, parameters["idle"].spread) == (100, 0, 0)
    assert 1e-16 <= parameters["cds"].spread <= 1e-15 and "needs a spread" in parameters["idle"].description


@pytest.mark.parametrize("count", [2, 3, 2100])
def test_each_small_signal_point_has_its_own_bias(tmp_path, count):
    vg = np.random.default_rng(0).uniform(1, 2, count)
    points = Points.of(vg=vg, vd=5, high="g", low="d", temp=27)
    answers = model_of(tmp_path, SQUARE_LAW).bind(points)({}).answers
    assert answers["g"] == pytest.approx(-1e-3 * (vg - 0.8), rel=1e-5)


@pytest.mark.parametrize("high", ["", "d"])
def test_a_point_with_no_solution_spoils_no_other(tmp_path, high):
    model = model_of(
        tmp_path, ".subckt root(d g s) r=1k\nb1 x 0 i=v(x)*v(x)+v(x)-v(g)\nr1 x 0 1e12\nr2 d s {r}\n.ends"
    )
    points = Points.of(vg=[1, 2, -3, 3, np.nan, 4], vd=1, high=high, low="s")
    found = model.bind(points)({}).answers["g" if high else "id"]
    assert found == pytest.approx([1e-3, 1e-3, np.nan, 1e-3, np.nan, 1e-3], nan_ok=True)
    assert model.bind(points.take(slice(0)))({}, want=["id", "c"]).answers["c"].shape == (0,)


def test_threads_change_nothing(tmp_path, monkeypatch):
    model = model_of(tmp_path, SQUARE_LAW)
    points = Points.of({"w": [[1e-6], [2e-6], [3e-6]]}, vg=np.linspace(0, 3, 20), vd=1)
    slopes = []
    for threads in ("1", "3"):
        monkeypatch.setenv("LDMOS_THREADS", threads)
        slopes.append(model.bind(points)({}, ["vto", "rdrift"]).slopes["id"])
    assert np.array_equal(*slopes) and slopes[0].any()


def test_a_subcircuit_with_nothing_to_fit_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no \.param to fit"):
        model_of(tmp_path, ".subckt bare d g s w=1u\nr1 d s 1k\n.ends")


def test_the_wrong_polarity_is_refused(tmp_path):
    with pytest.raises(InputError, match="only n-type transistors"):
        model_of(tmp_path, SQUARE_LAW).bind(Points.of(vg=-1))({"type": -1})


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("{cgd}", "{cgx}", "cgx"), ("b core", "b cor", "cor"), ("level=1", "level=54 toxe=-1n", "Toxe")],
)
def test_a_failure_brings_the_simulators_own_words(tmp_path, old, new, said):
    with pytest.raises(LdmosError, match=f"It said: .*{said}") as caught:
        model_of(tmp_path, SQUARE_LAW.replace(old, new)).bind(Points.of(vg=1))({})
    assert caught.value.where.endswith("device.cir")
    assert model_of(tmp_path, SQUARE_LAW).bind(Points.of(vg=2, vd=3))({}).answers["id"] > 0


def test_a_trial_that_the_simulator_refuses_is_only_unsolved(tmp_path):
    text = SQUARE_LAW.replace("level=1 vto={vto} kp={kp} is=1e-30", "level=54 toxe={vto*10n}")
    evaluate = model_of(tmp_path, text).bind(Points.of(vg=2, vd=1))
    good = evaluate({}).answers["id"]
    assert np.isnan(evaluate({"vto": -1}).answers["id"]) and evaluate({}).answers["id"] == good


def test_no_command_of_a_file_or_of_the_user_is_run(tmp_path, monkeypatch, fresh_simulator):
    mark = f"shell touch {tmp_path / 'ran'}"
    (tmp_path / "part.inc").write_text(f" .CONTROL\n{mark}\npre_{mark}\n.endc\n*# {mark}\n")
    for name in (".spiceinit", "spinit", "spice.rc"):
        (tmp_path / name).write_text(f"*\n{mark}\n")
    for name in ("HOME", "SPICE_SCRIPTS", "SPICE_USERINIT_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    text = "*ng_script\n" + SQUARE_LAW.replace(".ends", f".include part.inc\n.ends\n.control\n{mark}\n.endc")
    model = model_of(tmp_path, text)
    assert model.bind(Points.of(vg=2, vd=3))({}).answers["id"] > 0
    assert not (tmp_path / "ran").exists()
    assert "touch" not in model.circuit.annotated({}, "exported")


def test_a_hung_simulator_is_ended_at_the_deadline(tmp_path, monkeypatch, fresh_simulator):
    program = tmp_path / "ngspice"
    program.write_text("#!/bin/sh\nexec sleep 600\n")
    program.chmod(0o755)
    monkeypatch.setattr(process, "program", lambda: str(program))
    monkeypatch.setenv("LDMOS_NGSPICE_SECONDS", "0.2")
    with pytest.raises(LdmosError, match=r"no result within 0\.2 s"), process.simulator() as hung:
        hung.run("", [])
    assert hung.process.poll() is not None and not hung.folder.exists()


def test_a_missing_simulator_gives_the_install_command(tmp_path, monkeypatch, fresh_simulator):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(LdmosError, match="apt install ngspice"):
        model_of(tmp_path, SQUARE_LAW).bind(Points.of(vg=1))({})
