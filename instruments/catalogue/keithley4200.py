"""The Keithley 4200A-SCS and its modules."""

from dataclasses import replace

from instruments.spec import Channel, Spec, area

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
)

SPECS = (
    Spec(
        "4200A", "Keithley 4200A-SCS", "keithley4200", "KI4200",
        {"1": _SMU4210, "2": _SMU4210, "3": _SMU4200, "4": _SMU4200, "pmu1": _PMU, "pmu2": _PMU},
        (*"123456789", "pmu1", "pmu2"), (_SMU4200, _SMU4210, _PMU), max_points=1024,
    ),
)  # fmt: skip
