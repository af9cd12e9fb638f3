"""Temperature, body bias and reverse operation, which the paper's own curves leave out."""

import numpy as np
import pytest

from models.base.physics import BAND_STATES, BOLTZMANN, EPS_OXIDE
from models.base.protocol import Points
from models.registry import load_model
from tests.models.cases import card

MM20 = load_model("mm20")
BARE = card("mm60", swet=0, swimpact=0, cfo=0, alpl=0, alpdr=0, dfbo=0, cfrw=0, cfrdw=0)
# A long channel, behind a drift region that conducts far better and holds next to no charge.
LONG = BARE | {"l": 100e-6, "theta1o": 0, "theta3": 1e-4, "rsh0": 0.1, "udr": 5, "tsi": 1e-5, "facov": 0.01}


def ask(column, values, sizes=None, **bias):
    return MM20.bind(Points.of(sizes, **bias))(values, want=[column]).answers[column]


@pytest.mark.parametrize("temp", [-40, 25, 150])
def test_the_thick_oxides_resistance_rises_as_its_power_of_temperature(temp):
    values, sizes = BARE | {"rsh0": 2000, "strsh": 1.8}, {"w": 20e-6, "ldrift": [3e-6, 8e-6]}
    short, long = 1e-3 / ask("id", values, sizes, vg=12, vd=1e-3, temp=temp)
    assert long - short == pytest.approx(2000 * 5 / 20 * ((273.15 + temp) / 298.15) ** 1.8, rel=1e-3)


def test_body_bias_lowers_the_mobility_as_equation_3_has_it():
    onset = 1.125 + 2 * BOLTZMANN * 298.15 * np.log(LONG["nsubo"] / BAND_STATES)  # twice the Fermi potential
    vsb = np.array([0, 2, 5])
    free, reduced = (ask("id", LONG | {"theta2": theta}, vg=12, vd=0.01, vb=-vsb) for theta in (0, 0.2))
    np.testing.assert_allclose(free / reduced, 1 + 0.2 * (np.sqrt(onset + vsb) - np.sqrt(onset)), rtol=2e-3)


@pytest.mark.parametrize(("low_end", "high_end"), ["sd", "ds"])
def test_in_saturation_the_pinched_end_has_two_fifths_of_the_charge_whichever_it_is(low_end, high_end):
    """Ward and Dutton's split of 2/3 Cox."""
    oxide = EPS_OXIDE / LONG["toxo"] * LONG["w"] * LONG["l"]
    low, high = (
        ask("c", LONG, vg=12, high="g", low=end, **{f"v{high_end}": 15}) / oxide
        for end in (low_end, high_end)
    )
    assert high / (low + high) == pytest.approx(0.4, abs=0.01)
    assert low + high == pytest.approx(2 / 3, abs=0.03)
