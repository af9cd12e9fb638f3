"""Each effect's signature, against a closed form wherever there is one."""

import numpy as np
import pytest

from models.base.physics import BOLTZMANN, CHARGE, EPS_OXIDE, EPS_SILICON
from tests.models.cases import ask, card

PHIT = BOLTZMANN * 298.15
COX = EPS_OXIDE / 15e-9
# A long, uniform MOSFET with nothing else: every test switches one effect on.
IDEAL = {
    **{"w": 10e-6, "l": 10e-6, "swet": 0, "swimpact": 0, "rsh0": 0.1, "ecrito": 1e9, "mumto": 0, "npo": 1e29},
    **{"mueo": 1e-3, "themuo": 4, "thesatl": 1e-4, "alpl": 0, "aro": 1e-3, "fqd": 0},
}
# A drift region behind a channel that conducts far better.
RESISTOR = IDEAL | {"l": 1e-7, "uo": 2, "rsh0": 5000, "ldrift": 2e-6}


def drain(values, **bias):
    return ask("id", values, **bias)


def threshold(values, sizes=None, **bias):
    vg = np.linspace(0, 3, 601)
    per_square = 1e-8 * (sizes or IDEAL)["w"] / (sizes or IDEAL)["l"]
    return np.interp(np.log(per_square), np.log(ask("id", values, sizes, vg=vg, **{"vd": 0.1} | bias)), vg)


def swing(values, vg):
    low, high = drain(values, vg=[vg, vg + 0.01], vd=0.5)
    return 0.01 / np.log10(high / low)


def test_linear_gain_is_mobility_times_cox():
    low, high = drain(IDEAL, vg=[7, 8], vd=0.01)
    assert (high - low) / 0.01 == pytest.approx(0.04 * COX, rel=0.015)


def test_body_effect_and_swing_follow_the_doping():
    gamma = np.sqrt(2 * CHARGE * EPS_SILICON * 1e23) / COX
    shift = gamma * (np.sqrt(3.8) - np.sqrt(0.8))
    assert threshold(IDEAL, vb=-3) - threshold(IDEAL) == pytest.approx(shift, rel=0.04)
    assert swing(IDEAL, 0.3) == pytest.approx(np.log(10) * PHIT * (1 + gamma / 2 / np.sqrt(0.6)), rel=0.03)
    assert threshold(IDEAL | {"gfacnudo": -0.3}, vb=-3) < threshold(IDEAL, vb=-3) - 0.2


def test_p_type_mirrors_n_type():
    vg, vd = np.array([0.5, 2, 5]), np.array([30, 0.1, 12])
    np.testing.assert_array_equal(
        drain(card(type=-1), vg=-vg, vd=-vd, vb=1), -drain(card(), vg=vg, vd=vd, vb=-1)
    )


def test_the_channel_is_symmetric_and_smooth_through_zero():
    values = IDEAL | {"rsh0": 1e-6, "thesato": 0.3, "alpo": 0.05, "cfo": 0.01, "aro": 0.2, "vdscaleo": 0.2}
    x = np.linspace(-0.05, 0.05, 101)
    current = drain(values, vg=2, vd=x, vs=-x, vb=-1)
    np.testing.assert_allclose(current, -current[::-1], atol=1e-13)
    third = np.diff(current, 3)
    assert np.abs(np.diff(third)).max() < 0.1 * np.abs(third).max()


def test_gradual_turn_on_softens_the_swing_near_threshold_only():
    gradual = IDEAL | {"ctgo": 0.4, "vctg": 0.15}
    assert swing(gradual, 0.7) > 1.05 * swing(IDEAL, 0.7)
    assert swing(gradual, 0.1) == pytest.approx(swing(IDEAL, 0.1), rel=0.02)


def test_lateral_doping_raises_the_saturation_current_alone():
    linear, saturated = drain(IDEAL | {"vdscaleo": 0.75}, vg=3, vd=[0.01, 9]) / drain(
        IDEAL, vg=3, vd=[0.01, 9]
    )
    assert linear == pytest.approx(1, rel=0.003) and saturated == pytest.approx(2, rel=0.02)


def test_halo_and_narrow_width_shift_small_devices_only():
    wide_long, short, narrow = ({"w": w * 1e-6, "l": l * 1e-6} for w, l in ((50, 50), (50, 0.5), (0.5, 50)))
    for values, small in ((IDEAL | {"npck": 2e23}, short), (IDEAL | {"dphibw": 0.1}, narrow)):
        assert threshold(values, small) - threshold(IDEAL, small) > 0.15
        assert threshold(values, wide_long) == pytest.approx(threshold(IDEAL, wide_long), abs=0.005)


def test_dibl_lowers_the_threshold_in_proportion():
    values = IDEAL | {"cfo": 0.02}
    assert threshold(values, vd=2) - threshold(values, vd=7) == pytest.approx(0.1, rel=0.01)


def test_mobility_reduction_bends_gm_down():
    gm = np.diff(drain(IDEAL | {"mueo": 1, "themuo": 1.5}, vg=[1.5, 1.6, 6, 6.1], vd=0.05))[::2]
    assert gm[1] < 0.6 * gm[0]


def test_velocity_saturation_turns_the_square_law_linear():
    def power(values):
        low, high = drain(values, vg=threshold(IDEAL) + np.array([4, 8]), vd=20)
        return np.log2(high / low)

    assert power(IDEAL) > 2 and power(IDEAL | {"thesato": 5}) == pytest.approx(1.1, abs=0.1)


def test_the_knee_rounds_the_corner_and_keeps_both_ends():
    vd = [0.01, 1.8, 60]
    ratio = drain(IDEAL | {"aro": 1}, vg=3, vd=vd) / drain(IDEAL, vg=3, vd=vd)
    assert ratio[1] < 0.97 and ratio[[0, 2]] == pytest.approx(1, abs=1e-3)


def test_length_modulation_is_logarithmic_in_the_drain_voltage():
    low, high = drain(IDEAL | {"alpo": 0.02}, vg=1.5, vd=[40, 80]) / drain(IDEAL, vg=1.5, vd=40)
    assert high - low == pytest.approx(0.02 * np.log(2), rel=0.02)


def test_drift_resistance_follows_sheet_size_and_temperature():
    sizes = {"ldrift": [2e-6, 4e-6, 2e-6], "w": [1e-5, 1e-5, 2e-5]}
    np.testing.assert_allclose(0.01 / ask("id", RESISTOR, sizes, vg=8, vd=0.01), [1000, 2000, 500], rtol=2e-3)
    hot = drain(RESISTOR | {"tc1o": 4e-3, "tc2o": 1e-5}, vg=8, vd=0.01, temp=125)
    assert 0.01 / hot == pytest.approx(1500, rel=2e-3)


def test_quasi_saturation_limits_the_current_whatever_the_gate():
    values = RESISTOR | {"ecrito": 1e6, "dsato": 1}
    np.testing.assert_allclose(drain(values, vg=[6, 9], vd=80), 2 / 1000, rtol=0.003)
    assert ask("vdi", values, vg=6, vd=80) < 0.01
    early = drain(values | {"clm1o": 0.01}, vg=6, vd=51) / drain(values, vg=6, vd=51)
    assert early == pytest.approx(1.5, rel=0.005)


@pytest.mark.parametrize(
    ("effect", "change"),
    [("dfbo", {"vb": -4}), ("mumto", {"vg": 3}), ("racco", {"vg": 3})],
)
def test_bulk_and_gate_pinch_the_drift_region(effect, change):
    def ratio(values):
        return drain(values, **{"vg": 8, "vd": 0.1} | change) / drain(values, vg=8, vd=0.1)

    assert ratio(RESISTOR) == pytest.approx(1, abs=0.005)
    assert ratio(RESISTOR | {effect: 2 if effect == "racco" else 0.2}) < 0.9


def test_the_gate_pinches_the_drift_region_less_the_higher_it_is():
    pinched = RESISTOR | {"dfto": 0.2}
    assert drain(pinched, vg=5, vd=10) < 0.95 * drain(RESISTOR, vg=5, vd=10)
    assert (np.diff(drain(pinched, vg=np.linspace(2, 12, 101), vd=10)) > 0).all()


def test_a_sharper_onset_leaves_less_drift_avalanche_below_the_kirk_current():
    below = card(a1o=1e-7, fvdimp=0, jhc=400)
    soft, sharp = (-ask("ib", below | {"djhc": width}, vg=5.5, vd=15) for width in (1, 0.1))
    assert 0 < sharp < 0.01 * soft


def test_bulk_current_has_a_second_hump_from_the_kirk_effect():
    vg = np.linspace(1, 5.5, 46)
    channel = -ask("ib", card(alphabo=0, fvdimp=0), vg=vg, vd=15)
    both = -ask("ib", card(fvdimp=0), vg=vg, vd=15)
    peak = channel.argmax()
    assert 0 < peak < 35 and channel[-1] < 0.1 * channel[peak]
    assert both[peak // 2] == pytest.approx(channel[peak // 2], rel=0.01) and both[-1] > 3 * channel[peak]
    assert np.abs(ask("ib", card(swimpact=0), vg=vg, vd=15)).max() < 1e-12


def test_a_depleted_drift_region_ionises_at_low_current():
    def bulk(vdep):
        return -ask("ib", card(a1o=1e-7, jhc=1, vdep=vdep), vg=1.5, vd=[8, 30])

    depleted, undepleted = bulk(12), bulk(1e4)
    assert depleted[0] < 1e-9 and depleted[1] > 1e-6 > 100 * undepleted[1]


def test_drain_expansion_needs_high_gate_and_drain_voltage():
    bias = {"vg": [2, 8, 8], "vd": [60, 5, 60]}
    ratio = drain(card("n65"), **bias) / drain(card("n65", mumii1o=0), **bias)
    assert ratio[:2] == pytest.approx(1, abs=1e-3) and ratio[2] > 1.05


def test_clamping_removes_the_spike_in_cgg():
    def spike(values):
        """The inner drain falls from 65 V over this range of gate voltage, with the channel saturated."""
        cgg = ask("c", values, vg=np.linspace(1.7, 4, 200), vd=65, high="g", low="dsb", freq=1e8)
        return cgg.max() / cgg.min()

    assert spike(card("n65", lover1=0, swvdiclmp=0)) > 2
    assert spike(card("n65", lover1=0)) < 1.1


def test_gate_capacitance_has_the_textbook_limits():
    oxide = COX * 1e-10

    def share(low, **bias):
        return ask("c", IDEAL, high="g", low=low, **bias) / oxide

    assert share("b", vg=-12) == pytest.approx(1, abs=0.01)
    assert (share("s", vg=12), share("d", vg=12)) == pytest.approx((0.5, 0.5), abs=0.005)
    # In saturation Ward and Dutton's split of 2/3 Cox is 60 to 40.
    source, at_drain = share("s", vg=12, vd=30), share("d", vg=12, vd=30)
    assert at_drain / (source + at_drain) == pytest.approx(0.4, abs=0.02)
    assert source + at_drain == pytest.approx(2 / 3, abs=0.03)


def test_overlaps_and_fringes_add_their_plate_capacitances():
    def added(low, vg=-0.3, **values):
        return ask("c", IDEAL | values, vg=vg, high="g", low=low) - ask("c", IDEAL, vg=vg, high="g", low=low)

    heavy = {"novo": 1e27, "novdo": 1e27, "novd2o": 1e27}
    assert added("s", lov=1e-6, **heavy) == pytest.approx(COX * 1e-11, rel=0.03, abs=0)
    assert added("d", lgdov=1e-6, **heavy) == pytest.approx(COX * 1e-11, rel=0.03, abs=0)
    assert added("d", lgdov2=1e-6, **heavy) == pytest.approx(EPS_OXIDE / 1e-7 * 1e-11, rel=0.03, abs=0)
    for low, name in (("s", "cfrw"), ("d", "cfrdw"), ("b", "cgbovl"), ("b", "cgbovw")):
        assert added(low, **{name: 1e-10}) / 1e-15 == pytest.approx(1)
    # Inverted by holes from the body, the drain overlap couples the gate to the bulk.
    assert added("b", vg=-6, lgdov=1e-6) / (COX * 1e-11) == pytest.approx(1, rel=0.03)


def test_cgd_steps_down_where_sharmas_overlap_closes_and_stays_positive():
    vd, values = np.linspace(0, 40, 401), IDEAL | {"lgdov": 1e-6, "lover2": 6}
    plain = ask("c", values, vd=vd, high="d", low="g")
    ratio = ask("c", values | {"lover1": 2}, vd=vd, high="d", low="g") / plain
    begins, ends = (6 / 2) ** 2 - 0.7, (7 / 2) ** 2 - 0.7
    assert np.all(ratio > 0) and np.all(ratio[vd < begins - 2] > 0.93) and np.all(ratio[vd > ends + 3] < 0.3)


def test_the_drain_supplies_a_share_of_the_inner_charge():
    def cgd(share):
        return ask("c", card(fqd=share), vg=5, high="g", low="d")

    assert cgd(1) > 1.5 * cgd(0)


def test_junctions_follow_area_and_perimeter():
    sizes, vd = {"ad": 1e-9, "pd": 2e-4}, np.array([0, 3, 30])
    added = ask("c", IDEAL, sizes, vd=vd, high="d", low="b") - ask("c", IDEAL, vd=vd, high="d", low="b")
    np.testing.assert_allclose(added, (3e-4 * 1e-9 + 1e-10 * 2e-4) * (1 + vd / 0.8) ** -0.4, rtol=0.005)
    forward = ask("ib", IDEAL, sizes, vg=-3, vd=[-0.5, -2, -3])
    assert forward[0] / (1.021e-17 * np.exp(0.5 / PHIT)) == pytest.approx(1, rel=0.01)
    assert forward[2] - forward[1] == pytest.approx(1 / 10, rel=0.01)
    leakage = drain(IDEAL | {"vbrd": 50}, vd=[45, 52], vg=-1)
    assert leakage[0] < 1e-12 and leakage[1] == pytest.approx(100 * 1e-5 * 2, rel=0.01)


@pytest.mark.parametrize(("temp", "volts"), [(25, 50), (125, 55.25)])
def test_breakdown_rises_with_temperature(temp, volts):
    low, high = drain(IDEAL | {"vbrd": 50, "stfbr": 1e-3}, vd=[60, 61], vg=-1, temp=temp)
    assert 60 - low / (high - low) == pytest.approx(volts, abs=0.01)  # where the line meets zero current


def test_self_heating_in_dc_in_a_pulse_and_against_frequency():
    values, bias = card(tegth=0, swimpact=0), {"vg": 4, "vd": 20}
    gth = 1.2e-4 + 100 * 25e-6 + 15e-6 + 2e6 * 25e-12
    widths = np.array([np.nan, 1e-9, 1.2e-6, 1e-3])
    current, rise = (ask(name, values, pulse_width=widths, **bias) for name in ("id", "rise"))
    np.testing.assert_allclose(rise, current * 20 / gth * [1, 1 / 1200, 1 - np.exp(-1), 1], rtol=1e-3)
    assert drain(values | {"swet": 0}, temp=25 + rise[0], **bias) == pytest.approx(current[0], rel=1e-3)

    slow, corner, fast = ask(
        "g", values, freq=[1, 1 / (2 * np.pi * 1.2e-6), 2e7], high="d", low="gsb", **bias
    )
    assert slow < 0 < fast and 0.2 < (corner - slow) / (fast - slow) < 0.6


def test_heat_lowers_threshold_and_mobility():
    assert -3e-3 < (threshold(IDEAL, temp=175) - threshold(IDEAL, temp=-40)) / 215 < -0.8e-3
    cold, hot = (np.diff(drain(IDEAL, vg=[7, 8], vd=0.01, temp=temp)) for temp in (25, 175))
    assert hot / cold == pytest.approx((448.15 / 298.15) ** -1.5, rel=0.015)


def test_multiplier_and_fingers():
    one, three, fingers = ask("id", card(), {"m": [1, 3, 1], "nf": [1, 1, 10]}, vg=3, vd=0.1)
    assert three == pytest.approx(3 * one) and fingers != pytest.approx(one, rel=0.02)
