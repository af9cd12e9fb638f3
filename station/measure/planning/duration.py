"""About how long the bench takes over a curve, and over getting to it."""

from station.measure.methods.hookup import Hookup
from station.measure.methods.request import Request
from station.measure.schema.bench import Bench

SETUP_EXCHANGES = 35  # to set up a channel, read it back, and later switch it off and verify that
SETTLING = 0.4  # s for a contact check or a reference point, exchanges apart
STRESS = 1.0  # V; the reference point is repeated after a curve whose drain goes higher


def curve_seconds(bench: Bench, request: Request, hookup: Hookup, *, checked: bool) -> float:
    method, bias = request.method, request.biases[0]
    # At the lowest threshold, a gate that follows it would seem to be off, and its current slow to settle.
    point = method.point_seconds(bench, hookup, request.biases[-1])
    seconds = request.points * point + method.hold
    for feed in hookup.feeds:
        exchange, levels = bench.spec(feed.port).exchange_seconds, bias.levels[feed.terminals[-1]]
        steps = 0 if method.pulse else (abs(levels[0]) + abs(levels[-1])) / bench.ramp.step
        seconds += steps * (bench.ramp.dwell + 2 * exchange + point * method.sweeps_from_zero(bench, hookup))
    stressed = checked and not method.stress and (bias.volts("d") > STRESS or bool(request.stress))
    return seconds + _setup_seconds(bench, hookup) * (1 + stressed) + SETTLING * stressed


def _setup_seconds(bench: Bench, hookup: Hookup) -> float:
    return SETUP_EXCHANGES * sum(bench.spec(feed.port).exchange_seconds for feed in hookup.feeds)


def move_seconds(bench: Bench, before: Request | None, request: Request) -> float:
    """The time to change temperature and device, without the operator's."""
    seconds = 0.0
    change = abs(request.temp - (before.temp if before else bench.temperature.ambient))
    if bench.thermostat and change:
        seconds += change * bench.spec(bench.thermostat).move_seconds + bench.temperature.soak
    if seconds or not before or before.contact != request.contact:
        seconds += SETTLING + (bench.spec(bench.prober).move_seconds if bench.prober else 0.0)
    return seconds
