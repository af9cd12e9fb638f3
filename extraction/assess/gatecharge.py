"""The gate-charge curve of a data sheet, from the model's currents and small-signal capacitances."""

import numpy as np

from extraction.assess.specimen import Specimen
from extraction.result import GateCharge
from models.base.numbers import significant
from models.base.protocol import Array

LOAD = 0.2  # of the current at full gate drive
SWITCHING_TIME = 1e-9  # s; too short for the device to warm up
STEPS = 60


def gate_charge(
    device: Specimen, vgs_off: float, vgs_max: float, supply: float, most: float = np.inf
) -> GateCharge | None:
    """Turn-on into a clamped inductive load of at `most` so many A, as magnitudes; None if there is no curve.

    The drain stays at `supply` until the channel carries the load. From there the path follows the line of
    constant current, and along it dQ = Cgg dVgs − Cgd dVds.
    """
    gates, drains = np.linspace(vgs_off, vgs_max, STEPS), supply * np.linspace(0, 1, STEPS) ** 3
    current = device.current(gates[:, None], drains, pulse_width=SWITCHING_TIME)
    load = significant(min(LOAD * current[-1, -1], most), 2)
    if not np.isfinite(current).all() or current[0, -1] >= load or load <= 0:
        return None
    # The line is crossed along both axes, since it is flat on the plateau and steep after it.
    line = [(_crossing(gates, curve, load), vds) for vds, curve in zip(drains, current.T, strict=True)]
    line += [(vgs, _crossing(drains, curve, load)) for vgs, curve in zip(gates, current, strict=True)]
    plateau = line[STEPS - 1][0]
    corners = [(vgs, supply) for vgs in gates[gates < plateau]]
    corners += [point for point in line if np.isfinite(point).all()]
    vgs, vds = np.array(sorted(corners, key=lambda point: (-point[1], point[0]))).T
    middle = ((vgs[1:] + vgs[:-1]) / 2, (vds[1:] + vds[:-1]) / 2)
    cgg = device.capacitance("g", "dsb", *middle, pulse_width=SWITCHING_TIME)
    cgd = device.capacitance("d", "g", *middle, pulse_width=SWITCHING_TIME)
    charge = np.cumsum(np.append(0.0, cgg * np.diff(vgs) - cgd * np.diff(vds)))
    if not np.isfinite(charge).all() or charge[-1] <= 0:
        return None
    return GateCharge(device.name, supply, load, *(tuple(x.tolist()) for x in (charge, vgs, vds)))


def _crossing(volts: Array, current: Array, load: float) -> float:
    return float(np.interp(load, np.maximum.accumulate(current), volts, left=np.nan, right=np.nan))
