"""Keithley's System SourceMeters, which take Lua (TSP): the 2600A and 2600B series, the 2651A and 2657A."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from instruments.spec import Channel, Corner, Span, Spec, area

OVER_RANGE = 1.01  # what a range can source


class Design(NamedTuple):
    """What the models of one kind share."""

    channel: Channel
    ranges: Mapping[str, tuple[float, ...]]  # for readings, under "v" and "i"
    rise: float = 0.0  # s that a pulse needs to settle, where that can be more than half of it


def _design(
    channel: Channel,
    offsets: Mapping[float, float],
    amps: tuple[float, ...],
    *,
    pulses: tuple[Corner, ...] = (),
    rise: float = 0.0,
) -> Design:
    """`offsets` gives each voltage range, with its source's offset (V)."""
    spans = tuple((round(OVER_RANGE * full, 6), offset) for full, offset in offsets.items())
    channel = replace(channel, pulsed=channel.dc + pulses, min_rest=5e-4, offsets=spans)
    return Design(channel, {"v": tuple(offsets), "i": amps}, rise)


def _decades(first: int, last: int) -> tuple[float, ...]:
    return tuple(float(f"1e{power}") for power in range(first, last + 1))


# The automatic delays of the 2651A and the 2657A, from their manuals. The other models borrow them, for
# estimates and time-outs only: the instrument does the waiting.
_FROM_100_NA = ((1e-7, 15e-3), (1e-6, 2.5e-3), (1e-5, 5e-4), (1e-4, 1.5e-4), (1e-3, 1e-4))
_BELOW_100_NA = ((1e-9, 1.0), (1e-8, 0.15))
_OF_3000_V = (*_BELOW_100_NA, (1e-7, 15e-3), (1e-6, 2e-3), (1e-4, 1e-3), (2e-3, 5e-4), (0.12, 1e-4))

_COMMON = Channel(
    "", (), min_width=2e-4, min_current_limit=1e-8, min_voltage_limit=0.01, settling=_FROM_100_NA
)
_40_V = _design(
    replace(_COMMON, dc=area((40.4, 1.0), (6.06, 3.0))),
    {0.1: 2.5e-4, 1: 4e-4, 6: 1.8e-3, 40: 12e-3},
    (*_decades(-7, 0), 3, 10),
    pulses=(Corner(40, 1.5, 0.1, 0.25), Corner(20, 10, 1.8e-3, 0.01)),
)
# The offsets from here on were not checked against a data sheet. They only decide a warning.
_200_V = _design(
    replace(_COMMON, dc=area((20.2, 1.5), (202, 0.1)), min_voltage_limit=0.02, interlock_volts=20.2),
    {0.2: 3.75e-4, 2: 6e-4, 20: 5e-3, 200: 0.05},
    (*_decades(-7, 0), 1.5, 10),
    pulses=(Corner(180, 1, 8.5e-3, 0.01), Corner(5, 10, 1e-3, 0.022)),
)
_50_A = _design(
    replace(_COMMON, dc=area((10.1, 20), (20.2, 10), (40.4, 5)), min_width=3e-4),
    {0.1: 5e-4, 1: 5e-4, 10: 5e-3, 20: 5e-3, 40: 12e-3},
    (*_decades(-7, 0), 5, 10, 20, 50),
    pulses=(
        Corner(40, 10, 1.5e-3, 0.4),
        Corner(20, 20, 1.5e-3, 0.4),
        Corner(10, 30, 1e-3, 0.5),
        Corner(10, 50, 1e-3, 0.35),
        Corner(20, 50, 330e-6, 0.1),
        Corner(40, 50, 300e-6, 0.01),
    ),
    rise=190e-6,
)
_3000_V = _design(
    Channel("", area((1500, 0.12), (3000, 0.02)), min_width=1e-3, interlock_volts=0, settling=_OF_3000_V),
    {200: 0.05, 500: 0.125, 1500: 0.375, 3000: 0.75},
    (*_decades(-9, -3), 2e-3, 0.02, 0.12),
)


def _low_current(lowest_decade: int) -> Design:
    channel = replace(_200_V.channel, min_current_limit=1e-10, settling=_BELOW_100_NA + _FROM_100_NA)
    return Design(channel, {**_200_V.ranges, "i": _decades(lowest_decade, -8) + _200_V.ranges["i"]})


DESIGNS: Mapping[str, Design] = {
    **dict.fromkeys(("2601A", "2602A", "2601B", "2602B", "2604B"), _40_V),
    **dict.fromkeys(("2611A", "2612A", "2611B", "2612B", "2614B"), _200_V),
    "2634B": _low_current(-9),
    **dict.fromkeys(("2635A", "2636A", "2635B", "2636B"), _low_current(-10)),
    "2651A": _50_A,
    "2657A": _3000_V,
}


def _spec(model: str) -> Spec:
    names = "a" if int(model[:4]) % 2 else "ab"  # odd numbers have one channel
    channel = replace(DESIGNS[model].channel, module=model, pulsed_together=len(names))
    return Spec(
        model, f"Keithley {model}", "keithley2600", f"Model {model}", dict.fromkeys(names, channel),
        nplc=Span(0.001, 25), exchange_seconds=0.001, point_seconds=0.001,
    )  # fmt: skip


SPECS = tuple(map(_spec, DESIGNS))
