"""Keithley's SCPI SourceMeters: the 2400 and 2450 series."""

import math

from instruments.spec import Channel, Spec, area


def _sourcemeter(model: str, family: str, top: tuple[float, float], interlock: float) -> Spec:
    corners = [(21, 1.05), (210, 0.105), top] if model == "2470" else [(21, 1.05), top]
    channel = Channel(model, area(*corners), interlock_volts=interlock)
    identity = "240[01]" if model == "2400" else model
    points = 2500 if family == "keithley2400" else 2000  # the 2450's list also has to hold two ramps
    return Spec(model, f"Keithley {model}", family, f"MODEL {identity}", {"a": channel}, max_points=points)


SPECS = (
    _sourcemeter("2400", "keithley2400", (210, 0.105), math.inf),
    _sourcemeter("2410", "keithley2400", (1100, 0.021), math.inf),
    _sourcemeter("2450", "keithley2450", (210, 0.105), 21),
    _sourcemeter("2470", "keithley2450", (1100, 0.0105), 21),
)
