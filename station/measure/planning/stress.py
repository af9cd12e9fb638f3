"""A stress test as curves: readings on the fresh device, then each period followed by the same readings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from station.measure.methods.request import Request
from station.text import quantity


def periods(stress: Request, times: Sequence[float], readings: Sequence[Request]) -> Iterator[Request]:
    """`times` (s) are the total stress after each period."""
    before = 0.0
    for time in (0.0, *times):
        if time:
            method = replace(stress.method, stress=time - before)
            yield replace(stress, label=f"to {quantity(time, 's', 6)}", method=method, stress=stress.test)
        when = f"{'after ' + quantity(time, 's', 6) + ' of' if time else 'before'} {stress.test}"
        for reading in readings:
            label = ", ".join(filter(None, [reading.label, when]))
            yield replace(
                reading, label=label, stress=stress.test, optional=reading.optional or stress.optional
            )
        before = time
