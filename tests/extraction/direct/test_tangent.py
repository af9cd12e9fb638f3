import numpy as np
import pytest

from extraction.direct.tangent import steepest_tangent, threshold_at_peak_gm

VGS = np.linspace(0, 5, 51)


@pytest.mark.parametrize("span", [1, 4])
def test_the_square_law_gives_its_gain_and_threshold(span):
    current = 2e-3 * np.maximum(VGS - 1.2 - 0.1 / 2, 0) * 0.1
    assert threshold_at_peak_gm(VGS, current, 0.1, span) == pytest.approx((2e-4, 1.2))


def test_a_longer_span_quietens_a_step():
    y = VGS + 0.1 * (VGS > 2.05)
    assert [steepest_tangent(VGS, y, span)[0] for span in (1, 10)] == pytest.approx([2, 1.1])


@pytest.mark.parametrize(("x", "y"), [(VGS, -VGS), (0 * VGS, VGS), (VGS[:1], VGS[:1]), (VGS[:0], VGS[:0])])
def test_a_curve_that_does_not_rise_has_no_threshold(x, y):
    assert np.isnan(steepest_tangent(x, y, 1)[1])
