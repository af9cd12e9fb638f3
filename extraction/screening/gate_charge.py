"""Gate-charge curves that cannot be the gate's own."""

import numpy as np

from extraction.data.kinds import Kind
from extraction.direct.turn_on import input_capacitance
from extraction.screening.findings import Finding, shown
from extraction.screening.sweeps import Device, Sweep

MISMATCH = 1.3  # between Ciss and the first slope, which sees more of Cgd as the gate rises


def check(device: Device) -> list[Finding]:
    curves = [sweep for sweep in device.sweeps if sweep.kind is Kind.GATE_CHARGE and len(sweep.rows) > 4]
    return [found for sweep in curves if (found := _backward(device, sweep) or _unlike_ciss(device, sweep))]


def _backward(device: Device, sweep: Sweep) -> Finding | None:
    charge, volts = (sweep[name] - sweep[name][0] for name in ("qg", "vgs"))
    if charge @ volts > 0:
        return None
    far = int(np.abs(charge).argmax())
    moved, rise = sweep.sign * charge[far], sweep.sign * volts[far]
    message = (
        f"the gate takes {shown(moved, 'C')} while Vgs changes by {rise:.3g} V (curve {sweep.label}); "
        "count qg into the gate, with its true sign, and check that the gate is not shorted"
    )
    return device.finding("gate-charge", message, sweep.rows, charge=moved, rise=rise)


def _unlike_ciss(device: Device, sweep: Sweep) -> Finding | None:
    """Either may be the wrong one, so both are kept."""
    slope, vds = input_capacitance(sweep["qg"], sweep["vgs"], sweep["vds"]), sweep["vds"][0]
    for other in device.sweeps:
        if other.kind is Kind.CISS and len(other.rows) and other["vds"].max() > 0.5 * vds:
            ciss = other["c"][np.abs(other["vds"] - vds).argmin()]
            if slope > MISMATCH * ciss or slope < ciss / MISMATCH:
                message = (
                    f"the gate charge starts with {shown(slope, 'F')}, but Ciss is {shown(ciss, 'F')} "
                    f"(curves {sweep.label}, {other.label}); the gate's cable or a leak may take part of the "
                    "charge, or the meter's correction is wrong"
                )
                return device.finding("gate-charge", message, sweep.rows, True, slope=slope, ciss=ciss)
    return None
