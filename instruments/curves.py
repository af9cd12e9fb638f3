"""A curve across instruments, so that a bench may mix makes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from instruments.errors import Refused
from instruments.protocols import Reading, SourceMeasure, Sweep
from instruments.spec import Pulse, Timing


class Port(NamedTuple):
    instrument: SourceMeasure
    channel: str


def take_curve(
    levels: Mapping[Port, Sequence[float]],
    measure: Sequence[Port],
    timing: Timing,
    pulse: Pulse | None = None,
) -> dict[Port, list[Reading]]:
    """Step the ports in `levels` together, and read those in `measure` at each step.

    Within one instrument its own engine does that. Across several, the computer steps and reads in turn.
    """
    instruments = list(dict.fromkeys(port.instrument for port in (*levels, *measure)))
    if len(instruments) == 1:
        by_channel = {port.channel: values for port, values in levels.items()}
        taken = instruments[0].sweep(Sweep(by_channel, [port.channel for port in measure], timing, pulse))
        return {port: taken[port.channel] for port in measure}
    if pulse:
        raise Refused(
            "pulses cannot be timed across instruments",
            where=", ".join(instrument.name for instrument in instruments),
            remedy="Pulse and read on one instrument, and hold the other terminals at DC.",
        )
    channels: dict[SourceMeasure, list[str]] = {}
    for port in measure:
        channels.setdefault(port.instrument, []).append(port.channel)
    readings: dict[Port, list[Reading]] = {port: [] for port in measure}
    for step in zip(*levels.values(), strict=True):
        for port, level in zip(levels, step, strict=True):
            port.instrument.set_level(port.channel, level)
        for turn, (instrument, names) in enumerate(channels.items()):
            # The device has settled once the first instrument has waited.
            for name, reading in instrument.measure(names, Timing(timing.nplc) if turn else timing).items():
                readings[Port(instrument, name)].append(reading)
    return readings
