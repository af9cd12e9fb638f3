"""Capacitances read from a gate-charge curve. Its arrays are in order, with the signs of an n-type device."""

import numpy as np

from models.base.protocol import Array

HELD = 0.98  # of the supply; below this the drain has begun to fall


def input_capacitance(charge: Array, vgs: Array, vds: Array) -> float:
    """Ciss (F) at the supply: the slope over the first half of the way to the plateau. NaN without one."""
    held = np.logical_and.accumulate(vds >= HELD * vds[0])
    early = held & (vgs <= (vgs[0] + vgs[held].max(initial=vgs[0])) / 2)
    if early.sum() < 2 or not np.ptp(vgs[early]):
        return np.nan
    return float(np.polyfit(vgs[early], charge[early], 1)[0])


def miller_capacitance(charge: Array, vgs: Array, vds: Array) -> float:
    """About Cgd (F) at low Vds: by how much the last slope exceeds the first, the channel's part included."""
    late = vgs >= vgs.max() - 0.2 * np.ptp(vgs)
    if late.sum() < 2 or not np.ptp(vgs[late]):
        return np.nan
    return float(np.polyfit(vgs[late], charge[late], 1)[0]) - input_capacitance(charge, vgs, vds)
