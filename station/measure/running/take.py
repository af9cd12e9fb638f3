"""Taking one curve: outputs on at zero, ramped to the first point, swept in parts, and brought down."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from station.measure.hardware.rack import Rack
from station.measure.methods.bias import UP, Bias
from station.measure.methods.hookup import Hookup
from station.measure.methods.request import Request
from station.measure.methods.sweep import AT_A_LIMIT, Readings


@contextmanager
def switched_on(rack: Rack, hookup: Hookup, volts: float) -> Iterator[None]:
    """Outputs may go on only in this block. After an exception the caller must power the rack down."""
    rack.energise(hookup, volts)
    yield
    rack.power_down()


def take(
    rack: Rack,
    request: Request,
    hookup: Hookup,
    bias: Bias,
    part_seconds: float = math.inf,
    report: Callable[[Readings], None] = lambda _: None,
) -> Readings:
    """The readings, with the outputs off again. After an exception the caller must power the rack down.

    `report` sees each part first, and may add columns to it.
    """
    method, readings = request.method, Readings()
    sweep = method.sweep(rack, hookup, bias)
    if method.sweeps_from_zero(rack.bench, hookup):
        part_seconds = math.inf
    rack.supervisor.checkpoint()
    with switched_on(rack, hookup, max(map(bias.volts, UP))):
        sweep.switch_on()
        most = part_seconds / method.point_seconds(rack.bench, hookup, request.biases[0])
        for part in sweep.taken(most, method.hold):
            report(part)
            readings.extend(part)
            if method.stop and any(status in AT_A_LIMIT for status in part.status):
                readings.cut_short = True
                break
    return readings
