"""The steepest tangent of a curve, from which a threshold is extrapolated."""

import numpy as np

from models.base.protocol import Array


def steepest_tangent(x: Array, y: Array, span: int) -> tuple[float, float]:
    """Its slope, and where it meets the x axis (NaN unless it rises). A slope is taken over `span` steps."""
    if len(x) <= span or not np.ptp(x):
        return 0.0, np.nan
    slopes = (y[span:] - y[:-span]) / (x[span:] - x[:-span])
    best = int(np.argmax(slopes))
    return float(slopes[best]), float(x[best] - y[best] / slopes[best]) if slopes[best] > 0 else np.nan


def threshold_at_peak_gm(vgs: Array, current: Array, vds: float, span: int) -> tuple[float, float]:
    """Peak gm (S) and Vth (V) of an n-type device at low Vds, where the tangent meets zero at Vth + Vds/2."""
    gm, crossing = steepest_tangent(vgs, current, span)
    return gm, crossing - vds / 2
