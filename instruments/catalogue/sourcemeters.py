"""Keithley's SCPI SourceMeters: the 2400 and 2450 series."""

from collections.abc import Mapping
from dataclasses import replace

from instruments.spec import ROUNDING, Channel, Corner, Spec, area

_DECADES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0)
_VOLTS_100 = (0.2, 2, 7, 10, 20, 100)

# The full scales, by model and SCPI function.
RANGES: Mapping[str, Mapping[str, tuple[float, ...]]] = {
    "2400": {"VOLT": (0.2, 2, 20, 200), "CURR": _DECADES},
    "2410": {"VOLT": (0.2, 2, 20, 1000), "CURR": (1e-6, 1e-5, 1e-4, 1e-3, 2e-2, 0.1, 1)},
    "2420": {"VOLT": (0.2, 2, 20, 60), "CURR": (*_DECADES[1:], 3)},
    "2450": {"VOLT": (0.02, 0.2, 2, 20, 200), "CURR": (1e-8, 1e-7, *_DECADES)},
    "2460": {"VOLT": _VOLTS_100, "CURR": (*_DECADES, 4, 5, 7)},
    "2461": {"VOLT": _VOLTS_100, "CURR": (*_DECADES, 4, 5, 7, 10)},
    "2470": {"VOLT": (0.2, 2, 20, 200, 1000), "CURR": (1e-8, 1e-7, *_DECADES)},
}


def reach(full_scale: float) -> float:
    """The most that a range gives or reads."""
    return full_scale * (1.1 if full_scale == 1000 else 1.05)


def range_holding(model: str, function: str, value: float) -> float:
    """The full scale of the lowest range that reaches `value`; or else of the highest."""
    ranges = RANGES[model][function]
    return next((full for full in ranges if abs(value) <= reach(full) * ROUNDING), ranges[-1])


def _offsets(model: str, *millivolts: float) -> tuple[tuple[float, float], ...]:
    """The fixed part of the data sheet's source accuracy, on each voltage range."""
    return tuple((reach(full), mv / 1e3) for full, mv in zip(RANGES[model]["VOLT"], millivolts, strict=True))


# The automatic source delay. The 1 ms of all higher ranges is within `Spec.point_seconds`.
_SETTLING = ((1e-6, 3e-3), (1e-5, 2e-3))

_2400 = Channel(
    "2400", area((21, 1.05), (210, 0.105)), settling=_SETTLING, offsets=_offsets("2400", 0.6, 0.6, 2.4, 24)
)
_2410 = Channel(
    "2410", area((21, 1.05), (1100, 0.021)), settling=_SETTLING, offsets=_offsets("2410", 0.6, 0.6, 2.4, 100)
)
_2420 = Channel(
    "2420",
    area((21, 3.15), (63, 1.05)),
    min_current_limit=1e-8,
    settling=((1e-5, 3e-3),),
    offsets=_offsets("2420", 0.6, 0.6, 2.4, 7.2),
)
_2450 = Channel(
    "2450",
    area((21, 1.05), (210, 0.105)),
    interlock_volts=21,
    settling=((1e-7, 0.05), *_SETTLING),
    offsets=_offsets("2450", 0.2, 0.2, 0.3, 2.4, 24),
)
_2460 = Channel(
    "2460",
    area((7.35, 7.35), (10.5, 5.25), (21, 4.2), (105, 1.05)),
    min_current_limit=1e-6,
    min_voltage_limit=0.2,
    interlock_volts=21,
    settling=_SETTLING,
)
# Its source can pulse for 150 µs, but a reading takes the last 430 µs of a pulse.
_2461 = replace(
    _2460, module="2461", pulsed=(*_2460.dc, Corner(100, 10, 1e-3, 0.05)), min_width=6e-4, min_rest=1e-3
)
_2470 = Channel(
    "2470",
    area((21, 1.05), (210, 0.105), (1100, 0.0105)),
    interlock_volts=21,
    settling=((1e-8, 0.15), (1e-7, 0.1), *_SETTLING),
    offsets=_offsets("2470", 0.2, 0.3, 2.4, 24, 100),
)


def _sourcemeter(channel: Channel, family: str, points: int) -> Spec:
    model = channel.module
    identity = "240[01]" if model == "2400" else model
    return Spec(model, f"Keithley {model}", family, f"MODEL {identity}", {"a": channel}, max_points=points)


SPECS = (
    *(_sourcemeter(channel, "keithley2400", 2500) for channel in (_2400, _2410, _2420)),
    # Their lists also have to hold two ramps.
    *(_sourcemeter(channel, "keithley2450", 2000) for channel in (_2450, _2460, _2461, _2470)),
)
