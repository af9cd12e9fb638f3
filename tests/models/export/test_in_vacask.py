"""The exports in a simulator that we did not write."""

import numpy as np
import pytest

import station
from models.base.card import Card
from models.base.protocol import Points
from models.registry import open_card
from station.shipped import find
from tests.models.export.vacask import EXACT, exported, instance, read_raw, run, simulate
from tests.models.osdi.modules import SWITCH, named, needs_openvaf, packaged_module, written

pytestmark = needs_openvaf

SIZES = {"w": 40e-6, "l": 1.3e-6, "nf": 2.0, "m": 3.0, "as": 2e-11, "ad": 3e-11, "pd": 8e-5, "adx": 9e-11}
CARDS = ["n45", "p45", "n65", pytest.param("mm60", marks=pytest.mark.slow)]


def sources(vg=0.0, vd=0.0, vs=0.0, vb=0.0, driven=""):
    volts = zip("gdsb", (vg, vd, vs, vb), strict=True)
    return [f"v{node} ({node} 0) vsource dc={dc} mag={int(node == driven)}" for node, dc in volts]


def check_dc(folder, card, model, sizes, gate, drain):
    """The points, once every current agrees."""
    sign = card.values.get("type", 1)
    gate, drain = sign * gate, sign * drain
    control = [
        f"{EXACT} temp=85",
        f'sweep gate instance="vg" parameter="dc" from={-0.2 * gate} to={gate} mode="lin" points=12',
        f'sweep drain instance="vd" parameter="dc" from=0 to={drain} mode="lin" points=30',
        "analysis dc op",
    ]
    nodes = " ".join(getattr(model, "ports", "dgsb"))
    circuit = [instance(card, sizes, nodes), *sources(vs=0.2 * sign, vb=-0.5 * sign)]
    simulate(folder, exported(card, model, folder), card, circuit, control)
    theirs = read_raw(folder / "dc.raw")
    points = Points.of(sizes, temp=85, **{f"v{node}": theirs[node] for node in "gdsb"})
    ours = model.bind(points)(card.values).answers
    assert len(points) == 13 * 31
    for node in "dsb":
        np.testing.assert_allclose(ours[f"i{node}"], -theirs[f"v{node}:flow(br)"], rtol=1e-6, atol=1e-15)
    return points


def check_ac(folder, card, model, sizes, vg, vd):
    module, sign = exported(card, model, folder), card.values.get("type", 1)
    for high in "gd":
        circuit = [instance(card, sizes, "d g s b"), *sources(sign * vg, sign * vd, driven=high)]
        simulate(
            folder,
            module,
            card,
            circuit,
            [f"{EXACT} temp=25", 'analysis ac ac from=1k to=1G mode="dec" points=2'],
        )
        theirs = read_raw(folder / "ac.raw")
        freq = theirs["frequency"].real
        for low in set("gdsb") - {high}:
            points = Points.of(sizes, vg=sign * vg, vd=sign * vd, high=high, low=low, freq=freq)
            ours, admittance = model.bind(points)(card.values).answers, theirs[f"v{low}:flow(br)"]
            np.testing.assert_allclose(ours["c"], admittance.imag / (2 * np.pi * freq), rtol=1e-4, atol=1e-21)
            np.testing.assert_allclose(ours["g"], admittance.real, rtol=1e-4, atol=1e-15)


@pytest.mark.parametrize("name", CARDS)
def test_dc_with_self_heating(tmp_path, name):
    card, model = open_card(find("card", name))
    points = check_dc(tmp_path, card, model, SIZES, gate=5.5, drain=42)
    assert model.bind(points)(card.values, want=["rise"]).answers["rise"].max() > 20


@pytest.mark.parametrize("name", CARDS)
@pytest.mark.parametrize(("vg", "vd"), [(4.0, 25.0), (2.0, 0.0), (-2.0, 3.0)])
def test_small_signal_through_the_thermal_corner(tmp_path, name, vg, vd):
    check_ac(tmp_path, *open_card(find("card", name)), SIZES, vg, vd)


@pytest.mark.parametrize(
    ("file", "values"),
    [
        ("psp103v4.osdi", {"type": -1.0, "rgo": 50.0, "rbulko": 200.0, "swjuncap": 3.0, "swimpact": 1.0}),
        (
            "bsimbulk106.osdi",
            {"shmod": 1.0, "rth0": 0.5, "rdsmod": 1.0, "rdw": 500.0, "rgatemod": 1.0, "vfb": -1.0},
        ),
        ("bsim4v8.osdi", {"type": 1.0, "rdsmod": 1.0, "rdw": 300.0}),
    ],
)
def test_our_osdi_solver_agrees_on_industry_models(tmp_path, file, values):
    model, sizes = named(packaged_module(file)), {"w": 1e-5, "l": 2e-7}
    card = Card(model.name, values)
    check_dc(tmp_path, card, model, sizes, gate=1.5, drain=1.8)
    check_ac(tmp_path, card, model, sizes, 1.2, 1.0)


def test_a_card_does_not_depend_on_the_simulators_least_resistance(tmp_path):
    declared = 'parameter real minr = $simparam("minr", 1);\n    real flowing;'
    text = SWITCH.replace("real flowing;", declared).replace("if (rd > 0)", "if (minr > 0)")
    model = named(written(tmp_path, text))
    check_dc(tmp_path, Card("switch", {"rd": 500.0}), model, {"w": 1e-6}, gate=5, drain=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["n45", "p45"])
def test_the_example_runs_as_written(tmp_path, name):
    station.export(name, tmp_path, format="vacask")
    run(tmp_path, "example.sim")
    theirs, (card, model) = read_raw(tmp_path / "output.raw"), open_card(find("card", name))
    ours = model.bind(Points.of(vg=theirs["g"], vd=theirs["d"]))(card.values).answers["id"]
    assert np.abs(ours).max() > 1e-3
    np.testing.assert_allclose(ours, -theirs["vd:flow(br)"], rtol=2e-3, atol=1e-9)


POWER = {"w": 25e-6, "l": 1e-6, "m": 100.0}
SUPPLY, LOAD = 28.0, 0.1  # V, A


@pytest.fixture(scope="module")
def extracted(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("extracted")
    station.extract(shared / "data" / "psphv-n45" / "files", folder / "run")
    card, model = open_card(folder / "run" / "model.lib")
    return folder, exported(card, model, folder), card, model


@pytest.mark.slow
def test_switching_transients_converge_with_an_extracted_card(extracted):
    check_gate_charge(*extracted)
    check_inductive_switching(*extracted)


def check_gate_charge(folder, module, card, model):
    """A constant current charges the gate, against a load current that a diode clamps to the supply."""
    circuit = [
        instance(card, POWER),
        f"vdd (supply 0) vsource dc={SUPPLY}",
        f"iload (supply d) isource dc={LOAD}",
        "clamp (d supply) diode",
        'igate (0 g) isource type="pulse" val0=0 val1=1m delay=1n rise=0.1n',
        "bleed (g 0) resistor r=10M",
    ]
    simulate(
        folder,
        module,
        card,
        circuit,
        ["options temp=25", "analysis charge tran step=0.05n maxstep=0.2n stop=80n"],
    )
    wave = read_raw(folder / "charge.raw")
    assert wave["time"][-1] == pytest.approx(80e-9)
    assert wave["d"][0] > SUPPLY and wave["d"][-1] < 0.1 * SUPPLY and wave["g"][-1] > 4
    # On the plateau the channel carries the load, less the little that discharges the drain.
    plateau = np.argmax(wave["d"] < SUPPLY / 2)
    at = Points.of(POWER, vg=wave["g"][plateau], vd=wave["d"][plateau], pulse_width=wave["time"][plateau])
    assert model.bind(at)(card.values).answers["id"][0] == pytest.approx(LOAD, rel=0.2)


def check_inductive_switching(folder, module, card, model):
    """Three pulses into an inductor with a freewheeling diode: its current climbs by V t / L in each."""
    circuit = [
        instance(card, POWER),
        f"vdd (supply 0) vsource dc={SUPPLY}",
        "coil (supply d) inductor l=200u",
        "freewheel (d supply) diode",
        'drive (in 0) vsource type="pulse" val0=0 val1=5 delay=50n rise=5n fall=5n width=300n period=600n',
        "rg (in g) resistor r=50",
    ]
    simulate(
        folder,
        module,
        card,
        circuit,
        ["options temp=25", "analysis switch tran step=0.5n maxstep=5n stop=1.8u"],
    )
    wave = read_raw(folder / "switch.raw")
    assert wave["time"][-1] == pytest.approx(1.8e-6)
    assert SUPPLY < wave["d"].max() < SUPPLY + 2 and wave["d"][-1] > SUPPLY
    assert -wave["vdd:flow(br)"].min() == pytest.approx(3 * SUPPLY * 305e-9 / 200e-6, rel=0.15)
