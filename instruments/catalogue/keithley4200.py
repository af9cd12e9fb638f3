"""The Keithley 4200A-SCS and its modules, and what can be cabled through its remote pulse modules (RPMs)."""

from collections.abc import Collection
from dataclasses import replace

from instruments.spec import Channel, Meter, Span, Spec, area

CV_LEADS = ("high", "low")

_SMU4200 = Channel("4200-SMU", area((21, 0.105), (210, 0.0105)), min_current_limit=1e-8, interlock_volts=20)
_SMU4210 = replace(_SMU4200, module="4210-SMU", dc=area((21, 1.05), (210, 0.105)))
# The pulse unit is at most 40 V behind 50 Ω, so the more current flows, the less voltage reaches the device.
_PMU = Channel(
    "4225-PMU",
    (),
    area((10, 0.6), (20, 0.4), (30, 0.2), (35, 0.1), (39, 0.02), width=0.5),
    min_width=2.5e-7,
    width_step=1e-8,
    min_rest=2.5e-7,
    max_period=1.0,
    pulsed_together=2,
    min_current_limit=1e-6,
    forces_current=False,
    has_compliance=False,
    senses=False,
)
# The 4210-CVU's figures. A 4215-CVU has them all, and KXCI does not tell the two apart.
_CVU = Meter(
    Span(1e3, 1e7), Span(0.01, 0.1), Span(-30, 30), {"short": 0.02, "medium": 0.1, "long": 0.5}, 4096,
    grid=(*(digit * decade for decade in (1e3, 1e4, 1e5, 1e6) for digit in range(1, 10)), 1e7),
    cables=(0.0, 1.5, 3.0),
)  # fmt: skip

SPECS = (
    Spec(
        "4200A", "Keithley 4200A-SCS", "keithley4200", "KI4200",
        {"1": _SMU4210, "2": _SMU4210, "3": _SMU4200, "4": _SMU4200, "pmu1": _PMU, "pmu2": _PMU},
        (*"123456789", "pmu1", "pmu2"), (_SMU4200, _SMU4210, _PMU), max_points=1024, meter=_CVU,
    ),
)  # fmt: skip


def rpm_refusal(spec: Spec) -> str:
    """Why an instrument of any model cannot be cabled as its `rpm` says; nothing if it can."""
    pulsers = [name for name, module in spec.channels.items() if module == _PMU]
    if spec.rpm and not pulsers:
        return f"this {spec.title} has no RPM, which belongs to a 4200A's pulse unit"
    smus = [name for name in spec.channels if name not in pulsers]
    for lead, pulser in spec.rpm.items():
        if lead not in (*smus, *CV_LEADS):
            choices = ", ".join((*smus, *CV_LEADS))
            return f"an RPM passes an SMU or a lead of the C-V unit ({choices}), not '{lead}'"
        if pulser not in pulsers:
            return f"an RPM is named by its pulse channel ({', '.join(pulsers)}), not '{pulser}'"
        alike = [other for other in (smus if lead in smus else CV_LEADS) if spec.rpm.get(other) == pulser]
        if alike[1:]:
            return f"the RPM of {pulser} has one input for '{alike[0]}' and '{alike[1]}'"
    return ""


def rpm_conflict(spec: Spec, leads: Collection[str]) -> str:
    """Why these channels and leads of the C-V unit cannot be in use together; nothing if they can."""
    passing = {lead: pulser for lead, pulser in spec.rpm.items() if lead in leads}
    for lead, pulser in passing.items():
        if others := [other for other in passing if other != lead and passing[other] == pulser]:
            return f"'{lead}' and '{others[0]}' share the RPM of {pulser}, which passes one at a time"
        # Not even another channel's: setting the pulse unit up may move every RPM.
        if pulsed := [name for name in leads if spec.channels.get(name) == _PMU]:
            return f"'{lead}' passes an RPM, so it cannot be on while {pulsed[0]} pulses"
    return ""
