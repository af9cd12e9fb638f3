"""A stress test as curves: readings on the fresh device, then each period followed by the same readings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from station.measure.methods.request import Request

LONG = 3600  # s; from here on, whole tenths of an hour are given in hours


def stress_time(seconds: float) -> str:
    return f"{seconds / LONG:.6g} h" if seconds >= LONG and not seconds % 360 else f"{seconds:.8g} s"


def periods(stress: Request, times: Sequence[float], readings: Sequence[Request]) -> Iterator[Request]:
    """`times` (s) are the total stress after each period."""
    before = 0.0
    for time in (0.0, *times):
        if time:
            method = replace(stress.method, stress=time - before)
            yield replace(stress, label=f"to {stress_time(time)}", method=method, stress=stress.test)
        when = f"{'after ' + stress_time(time) + ' of' if time else 'before'} {stress.test}"
        for reading in readings:
            label = ", ".join(filter(None, [reading.label, when]))
            yield replace(
                reading, label=label, stress=stress.test, optional=reading.optional or stress.optional
            )
        before = time
