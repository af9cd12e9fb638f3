import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from extraction.fitter import extract
from extraction.flow.flow import load_flow
from models.base.physics import BOLTZMANN, CHARGE, EPS_OXIDE, EPS_SILICON
from models.base.protocol import ANSWERS, CURRENTS, Points
from models.compiler.circuit import Bias, Names
from models.compiler.graph import lift
from models.ldsp.thermal import device_temperature
from models.mm20.channel import channel
from models.mm20.device import scale
from models.mm20.drift import drift
from models.registry import default_flow, load_model
from station.sources.search import read_data
from tests.models.cases import card, check_slopes, random_card, random_points
from tests.models.compiler.kernels import run

MM20 = load_model("mm20")
PAPER = {name: parameter.default for name, parameter in MM20.parameters.items()} | card("mm60")
COX = EPS_OXIDE / PAPER["toxo"]


def ask(column, values, **bias):
    return MM20.bind(Points.of(**bias))(values, want=[column]).answers[column]


def inside(values, vg, vd):
    """The voltages over the channel and the thin-oxide drift region, their saturation voltages, and the
    current of the drift region. Self-heating is off."""

    def equations(g, d, di):
        given = Names(lambda name: lift(values[name]))
        local = scale(given)
        p, zero = Names(lambda name: local[name] if name in local else given[name]), lift(0)
        v = Bias(g, d, zero, zero, di, zero, lift(298.15))
        t = device_temperature(p, v)
        region = drift(p, t, v)
        return [channel(p, t, v).flow.saturation, region.voltage, region.flow.saturation, region.current]

    inner = ask("vdi", values | {"swet": 0}, vg=vg, vd=vd)
    return inner, *run(equations, vg, vd, inner)


def test_the_channel_saturates_first_at_low_vgs_and_the_drift_region_at_high_vgs():
    vd = np.linspace(0, 40, 401)
    over_channel, channel_limit, over_drift, drift_limit, _ = inside(PAPER, np.full(401, 3.4), vd)
    assert 0 < np.argmax(over_channel > channel_limit) < np.argmax(over_drift > drift_limit)
    assert over_drift[-1] > 20
    over_channel, channel_limit, over_drift, drift_limit, _ = inside(PAPER, np.full(401, 12.0), vd)
    assert np.all(over_channel < channel_limit) and over_drift[-1] > 20 > drift_limit[-1]


def test_quasi_saturation_flattens_the_transfer_curve_and_heating_bends_the_output_curve():
    steps = np.diff(ask("id", PAPER, vg=[4, 6, 8, 10, 12], vd=20))
    unlimited = np.diff(ask("id", PAPER | {"theta3dr": 1e-4}, vg=[4, 6, 8, 10, 12], vd=20))
    assert steps[-1] < 0.7 * steps[0] and steps[-1] < 0.6 * unlimited[-1]
    assert (
        np.diff(ask("id", PAPER, vg=4.4, vd=[20, 30]))
        < 0
        < np.diff(ask("id", PAPER | {"swet": 0}, vg=4.4, vd=[20, 30]))
    )


@pytest.mark.parametrize("vg", [1.0, 3.4, 6.0, 12.0])
def test_the_inner_drain_voltage_is_smooth(vg):
    """Halving the step quarters a second difference. At a kink it would only halve it."""
    bends = [
        np.abs(np.diff(ask("vdi", PAPER, vg=vg, vd=np.arange(-0.3, 40, step)), 2)).max()
        for step in (2e-3, 1e-3)
    ]
    assert bends[0] / bends[1] == pytest.approx(4, rel=0.1)


def paper_current(values, vg, vd):
    """Equations 1 to 15 as printed, with hard minima and the textbook charge in strong inversion."""
    p = Names(values.get)
    gamma, gamma_dr = (np.sqrt(2 * CHARGE * EPS_SILICON * doping) / COX for doping in (p.nsubo, p.nd))
    phit = BOLTZMANN * 298.15
    onset = 2 * phit * np.log(p.nsubo / 0.9e16)
    psi = brentq(lambda x: vg - p.vfbo - x - gamma * np.sqrt(x + phit * np.exp((x - onset) / phit)), 0.1, 1.5)
    vinv, xi = vg - p.vfbo - psi - gamma * np.sqrt(psi), 1 + gamma / (2 * np.sqrt(1 + psi))
    theta3, theta3_dr, resistance = p.theta3 * 1e-6 / p.l, 0.9, 330

    def in_channel(v):
        v = min(v, 2 * vinv / xi / (1 + np.sqrt(1 + 2 * theta3 * vinv / xi)))
        return p.w * p.uo / (1 + p.theta1o * vinv) * COX / p.l * (vinv - xi * v / 2) * v / (1 + theta3 * v)

    def in_drift(di, outer):
        over = vg - di - p.vfbdr
        surface = over if over > 0 else -gamma_dr * (np.sqrt(gamma_dr**2 / 4 - over) - gamma_dr / 2)
        vn = max(CHARGE * p.nd * p.tsi / COX + surface, 0)
        v = np.clip(outer - di, 0, 2 * vn / (1 + np.sqrt(1 + 2 * theta3_dr * vn)))
        mobility = p.udr / (1 + p.theta1acc * max(vg - outer / 2 - p.vfbdr, 0))
        return p.w * mobility * COX / p.lgdov * (vn - v / 2) * v / (1 + theta3_dr * v)

    return in_channel(
        brentq(lambda di: in_channel(di) - in_drift(di, vd - resistance * in_channel(di)), 0, vd)
    )


def test_without_the_additions_it_is_the_papers_model():
    bare = PAPER | {
        "swet": 0,
        "swimpact": 0,
        "cto": 1e-3,
        "cfo": 0,
        "alpl": 0,
        "alpdr": 0,
        "aro": 1e-3,
        "ardr": 3e-3,
    }
    for vg in (6, 9, 12):
        vd = [0.25, 3, 6, 12, 40]
        expected = [paper_current(bare, vg, volts) for volts in vd]
        diffusion = 0.1 / (vg - 2)  # 2 xi kT/q over the overdrive; equation 2 is drift alone
        np.testing.assert_allclose(ask("id", bare, vg=vg, vd=vd), expected, rtol=diffusion)


def test_weak_inversion_and_the_gate_capacitance_have_their_textbook_limits():
    values = PAPER | {"cto": 1e-3, "cfo": 0, "alpl": 0, "cfrw": 0, "cfrdw": 0}
    vg, gamma = np.array([1.1, 1.3]), np.sqrt(2 * CHARGE * EPS_SILICON * 1e23) / COX
    psi = (np.sqrt(vg - values["vfbo"] + gamma**2 / 4) - gamma / 2) ** 2
    current, charge = ask("id", values, vg=vg, vd=1), np.exp(psi / (BOLTZMANN * 298.15)) / np.sqrt(psi)
    assert current[1] / current[0] == pytest.approx(charge[1] / charge[0], rel=0.04)
    assert ask("c", values, vg=12, high="g", low="dsb") == pytest.approx(
        COX * 20e-6 * 2.6e-6, rel=0.02, abs=0
    )


@pytest.mark.parametrize("polarity", [1, -1])
def test_every_slope_agrees_with_finite_differences(polarity):
    rng = np.random.default_rng(5)
    values = PAPER | random_card(rng, 0.2, "mm60", MM20) | {"type": polarity, "vbrd": 35.0, "vbr": 3.0}
    check_slopes(MM20, values, random_points(rng, 120, polarity))


@given(st.integers(0, 2**32), st.sampled_from([0.3, 1.0]), st.sampled_from([5.0, 60.0, 700.0]))
def test_the_inner_solve_converges_and_conserves_current(seed, reach, vd_max):
    rng = np.random.default_rng(seed)
    answers = MM20.bind(random_points(rng, 256, vd_max=vd_max))(
        PAPER | random_card(rng, reach, "mm60", MM20), want=ANSWERS
    ).answers
    assert all(np.isfinite(answer).all() for answer in answers.values())
    np.testing.assert_allclose(sum(answers[name] for name in CURRENTS), 0, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_node_between_the_two_drift_parts_is_solved(seed):
    rng = np.random.default_rng(seed)
    values = PAPER | random_card(rng, 1.0, "mm60", MM20) | {"xl": 0, "xw": 0}
    vg, vd = rng.uniform(0, 15, 4000), 100 * rng.random(4000) ** 3 - 1
    inner, _, over_drift, _, current = inside(values, vg, vd)
    resistance = values["rsh0"] * 3.5 / 20
    np.testing.assert_allclose(over_drift + resistance * current, vd - inner, rtol=1e-4, atol=1e-9)


def test_the_flow_fits_real_silicon(shared):
    table = read_data([shared / "data/sky130-p20/files"]).table
    fit = extract(table, MM20, load_flow(default_flow(MM20))).fit
    assert fit.errors["on"] < 2 and fit.errors["gm"] < 2 and fit.errors["gds"] < 6
    assert all(check.passed for check in fit.checks)
