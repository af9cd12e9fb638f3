"""What each channel of an instrument can do alone, but not while another is on."""

from collections.abc import Collection, Iterable

from instruments.catalogue.b2900 import supply_refusal
from instruments.catalogue.flex import behind_scuu
from instruments.catalogue.keithley4200 import rpm_conflict
from instruments.spec import Spec


def conflict(spec: Spec, leads: Collection[str], peaks: Iterable[tuple[float, float]]) -> str:
    """`leads` are its channels and meter leads in use, and `peaks` the volts and amps of those held at DC."""
    for channel in behind_scuu(spec.meter_slots) if {"high", "low"} & set(leads) else ():
        if channel in leads:
            return f"channel {channel} is behind the SCUU, which cuts it off during C-V"
    return supply_refusal(peaks) if spec.family == "b2900" else rpm_conflict(spec, leads)
