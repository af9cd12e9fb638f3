"""Terms too small to show in an effect's signature, each against its law."""

import numpy as np
import pytest
from scipy.optimize import brentq

from models.base.physics import BAND_STATES, BOLTZMANN, CHARGE, EPS_OXIDE, EPS_SILICON
from tests.models.cases import ask, card

ROOM, HOT = 298.15, 423.15  # K, at 25 and 150 °C
PHIT = BOLTZMANN * ROOM
COX = EPS_OXIDE / 15e-9
FLAT_BAND, DOPING, MOBILITY = -0.9, 1e23, 0.04
# A long, uniform, square MOSFET with nothing else.
IDEAL = {
    **{"w": 10e-6, "l": 10e-6, "toxo": 15e-9, "vfbo": FLAT_BAND, "nsubo": DOPING, "uo": MOBILITY},
    **{"swet": 0, "swimpact": 0, "rsh0": 0.1, "ecrito": 1e9, "mumto": 0, "npo": 1e29},
    **{"mueo": 1e-3, "themuo": 4, "thesatl": 1e-4, "alpl": 0, "aro": 1e-3, "fqd": 0},
}


def body_factor(doping):
    return np.sqrt(2 * CHARGE * EPS_SILICON * doping) / COX


def surface_potential(vg, channel):
    """In inversion, where the channel is at `channel` volts. The band gap is 1.125 V."""
    gamma, onset = body_factor(DOPING), 1.125 + 2 * PHIT * np.log(DOPING / BAND_STATES) + channel

    def left(psi):
        return vg - FLAT_BAND - psi - gamma * np.sqrt(psi - PHIT + PHIT * np.exp((psi - onset) / PHIT))

    return brentq(left, 0.1, onset + 0.5)


@pytest.mark.parametrize(("vg", "vd"), [(3, 0.1), (3, 1.5), (8, 3), (8, 5)])
def test_the_channel_current_is_that_of_brews_charge_sheet(vg, vd):
    """The depletion charge goes as a root along the channel, which gives the term in the power 3/2."""

    def integral(psi):
        gamma, depleted = body_factor(DOPING), psi - PHIT
        drift = (vg - FLAT_BAND) * psi - psi**2 / 2 - 2 / 3 * gamma * depleted**1.5
        return drift + PHIT * (psi + gamma * np.sqrt(depleted))

    expected = MOBILITY * COX * (integral(surface_potential(vg, vd)) - integral(surface_potential(vg, 0)))
    assert ask("id", IDEAL, vg=vg, vd=vd) == pytest.approx(expected, rel=0.003)


def test_poly_depletion_is_a_capacitor_in_series_with_the_oxide():
    """The gate's depletion layer takes (Vox / γ)², so the charge is that under a metal gate at Vox."""
    metal, doping = 8.0, 2e25
    oxide = metal - FLAT_BAND - surface_potential(metal, 0)
    lost = (oxide / body_factor(doping)) ** 2
    poly, ideal = (
        ask("c", IDEAL | {"npo": npo}, vg=vg, high="g", low="dsb")
        for npo, vg in ((doping, metal + lost), (1e29, metal))
    )
    assert ideal / poly - 1 == pytest.approx(2 * lost / oxide, rel=0.05)


def test_width_terms_go_by_the_width_of_one_finger():
    narrow = IDEAL | {"dphibw": 0.1, "betw2": 0.2, "wvaro": 1e-7, "xw": 2e-7}
    one, eight = ask("id", narrow, {"w": [1e-6, 8e-6], "nf": [1, 8]}, vg=1.5, vd=0.1)
    assert eight / one == pytest.approx(8, rel=1e-6)


def test_the_channels_avalanche_follows_its_power_of_temperature():
    def pairs_per_electron(exponent):
        values, bias = card(swet=0, alphabo=0, sta1o=exponent), {"vg": 2, "vd": 30, "temp": 150}
        return ask("ib", values, **bias) / ask("is", values, **bias)

    assert pairs_per_electron(2) / pairs_per_electron(0) == pytest.approx((ROOM / HOT) ** 2, rel=1e-3)


@pytest.mark.parametrize("ideality", [1, 1.3])
def test_a_junctions_saturation_current_goes_as_the_square_of_the_intrinsic_density(ideality):
    """That is T³ exp(−Eg / kT), and its root by the ideality as in SPICE."""
    values = IDEAL | {"phig": 1.12, "nfj": ideality, "idsatrbotd": 1e-5}  # too little to load rjun
    kelvin = np.array([ROOM, HOT])
    forward = ask("ib", values, {"ad": 1e-9}, vg=-3, vd=-0.2, temp=[25, 150])
    cold, hot = forward / np.expm1(0.2 / (ideality * BOLTZMANN * kelvin))
    expected = (HOT / ROOM) ** 3 * np.exp(1.12 / BOLTZMANN * (1 / ROOM - 1 / HOT))
    assert hot / cold == pytest.approx(expected ** (1 / ideality), rel=0.01)


def heated(gth, **changes):
    return card(gtho=gth, gthw=0, gthl=0, gtha=0, **changes)


def test_the_heat_is_all_the_power_that_the_terminals_deliver():
    """The holes of the avalanche fall from the drain to the bulk, which is further than to the source."""
    values, bias = heated(2e-3, tegth=0, a1o=3), {"vg": 4, "vd": 35, "vb": -5}
    drain, bulk, rise = (ask(name, values, **bias) for name in ("id", "ib", "rise"))
    assert -bulk > 0.02 * drain
    assert rise * 2e-3 == pytest.approx(drain * 35 + bulk * -5, rel=1e-4)


def test_the_thermal_conductance_follows_its_power_of_the_devices_temperature():
    values, bias = heated(2e-3, tegth=-1.3, swimpact=0), {"vg": 4, "vd": 20, "temp": np.array([-40, 25, 150])}
    drain, rise = (ask(name, values, **bias) for name in ("id", "rise"))
    kelvin = 273.15 + bias["temp"] + rise
    np.testing.assert_allclose(drain * 20 / rise, 2e-3 * (kelvin / ROOM) ** -1.3, rtol=1e-3)
