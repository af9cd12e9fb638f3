"""The current law that the channel and the drift region share: (2) and (5) have the form of (11) and (15)."""

from dataclasses import dataclass

from models.compiler.graph import Expr, Real, sqrt
from models.compiler.smooth import knee

ROUNDING = 0.02  # V, over which the velocity term passes smoothly through zero


@dataclass(frozen=True)
class Flow:
    """All in volts, but `current`, which is in V² and wants a gain factor."""

    current: Expr
    saturation: Expr  # the voltage at which the current would peak
    used: Expr  # the smooth minimum of that and the applied voltage


def saturating(charge: Expr, xi: Real, theta: Expr, voltage: Expr, softness: Expr) -> Flow:
    """A sheet of `charge` (over Cox) at its low end, which loses `xi` per volt; `voltage` is not negative."""
    saturation = (2 * charge / xi) / (1 + sqrt(1 + 2 * theta * charge / xi))  # (5), (15)
    used = voltage * knee(voltage / saturation, softness)
    slowing = 1 + theta * used**2 / sqrt(used**2 + ROUNDING**2)
    return Flow((charge - 0.5 * xi * used) * used / slowing, saturation, used)  # (2), (11)
