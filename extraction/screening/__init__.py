"""Finding bad data before they are fitted. Every check judges by the readings, never by a name."""

from dataclasses import replace

import numpy as np
import pandas as pd

from extraction.data.polarity import polarity
from extraction.data.stress import stressed
from extraction.screening import capacitance, crossings, devices, gate_charge, peers, sweep_faults
from extraction.screening.findings import Finding, without
from extraction.screening.sweeps import Device, devices_of

__all__ = ["Finding", "screen", "without"]


def screen(table: pd.DataFrame, sign: int | None = None, compare: bool = True) -> list[Finding]:
    """What is suspect in a complete table, device by device.

    `sign` is the polarity, if it is known. Without `compare`, the table is one die of many: no device is
    held against its twins or the other sizes, and none is spared for being the only one.

    What a stress does to a device is no fault, so only the rows from before it are looked at.
    """
    if (aged := stressed(table)).any():
        fresh = np.flatnonzero(~aged)
        found = screen(table.iloc[fresh].reset_index(drop=True), sign, compare)
        return [replace(finding, rows=fresh[finding.rows]) for finding in found]
    if table.empty:
        return []
    sign = sign or polarity(table)
    found = []
    sound: list[Device] = []
    everything = devices_of(table, sign)
    firm = [devices.not_a_transistor(device, sign) for device in everything]
    working = sum(
        bool(device.currents) and not faults for device, faults in zip(everything, firm, strict=True)
    )
    for device, faults in zip(everything, firm, strict=True):
        # Nothing more can be learnt from a device that is no transistor of this type.
        if not faults:
            faults = _faults(replace(device, alone=compare and working == 1))
            sound.append(device.without(finding for finding in faults if finding.kind == "compliance"))
        found += faults
    found += (_compared(sound, found) if compare else []) + capacitance.check(everything)
    found += [finding for device in everything for finding in gate_charge.check(device)]
    order = {device.name: place for place, device in enumerate(everything)}
    return sorted(found, key=lambda finding: order[finding.device])


def _faults(device: Device) -> list[Finding]:
    """The faults of a transistor's curves. They never cost the only device most of what it conducts."""
    faults = sweep_faults.check(device)
    faults += crossings.disagreement(device.without(faults))
    stuck = [finding for finding in faults if finding.kind == "compliance"]
    if not device.alone or _conducting(device.without(faults)) >= _conducting(device.without(stuck)) / 3:
        return faults
    return [replace(finding, left_out=finding.kind == "compliance") for finding in faults]


def _conducting(device: Device) -> int:
    return sum(int(np.sum(np.abs(sweep["id"]) > 0.01 * device.peak)) for sweep in device.currents)


def _compared(devices: list[Device], found: list[Finding]) -> list[Finding]:
    """A device that is left out already may be held against the others, but casts no doubt on them."""
    gone = {id(finding.rows) for finding in found if finding.left_out}
    trusted = [device for device in devices if id(device.dc_rows) not in gone]
    if len(trusted) == len(devices):
        return peers.check(devices)
    further = [finding for finding in peers.check(devices) if finding.left_out and id(finding.rows) in gone]
    return peers.check(trusted) + further
