"""About how long the bench takes over a curve, and over getting to it."""

from collections import Counter

from instruments.spec import LINE_PERIOD
from station.measure.methods.hookup import Hookup, read_terminals
from station.measure.methods.request import Request
from station.measure.schema.bench import Bench, split_port

SETUP_EXCHANGES = 35  # to set up a channel, read it back, and later switch it off and verify that
SETTLING = 0.4  # s for a contact check or a reference point, exchanges apart
STRESS = 1.0  # V; the reference point is repeated after a curve whose drain goes higher
READ_TOGETHER = ("keithley2600",)  # families whose channels integrate at the same time
FROM_ZERO = (
    "keithley2450",
    "keithley4200",
)  # families whose engine starts and ends at zero, by ramps of points


def point_seconds(bench: Bench, request: Request, hookup: Hookup) -> float:
    """The time of one point."""
    frequencies = set(request.biases[0].frequencies)
    if signal := request.signal:
        spec = bench.spec(hookup.reader)
        each = [spec.admittance_seconds(f, signal.integration, signal.averages) for f in frequencies]
        return sum(each) / len(each) + signal.delay + spec.exchange_seconds
    if request.two_port:
        sweep = bench.spec(hookup.reader).two_port_seconds(len(frequencies), request.two_port.bandwidth)
        return (sweep + request.timing.delay) / len(frequencies)
    ports = map(hookup.port, read_terminals(bench, request, hookup, request.biases[0]))
    readers = Counter(split_port(port)[0] for port in ports)
    seconds = 0.0
    for name, channels in readers.items():
        spec = bench.spec(name)
        seconds += spec.sweep_seconds(1, request.timing, request.pulse)
        if not request.pulse and spec.family not in READ_TOGETHER:
            seconds += (channels - 1) * request.timing.nplc * LINE_PERIOD
        if len(readers) > 1:  # the computer steps and reads
            seconds += 4 * spec.exchange_seconds
    return seconds


def sweeps_from_zero(bench: Bench, request: Request, hookup: Hookup) -> bool:
    """Whether each part of the sweep costs a ramp to zero and back."""
    direct = request.method == "dc" and not request.pulse
    return direct and any(bench.spec(feed.port).family in FROM_ZERO for feed in hookup.feeds)


def curve_seconds(bench: Bench, request: Request, hookup: Hookup, *, checked: bool) -> float:
    bias, point = request.biases[0], point_seconds(bench, request, hookup)
    seconds = request.points * point
    for feed in hookup.feeds:
        exchange, levels = bench.spec(feed.port).exchange_seconds, bias.levels[feed.terminals[-1]]
        steps = 0 if request.pulse else (abs(levels[0]) + abs(levels[-1])) / bench.ramp.step
        seconds += steps * (
            bench.ramp.dwell + 2 * exchange + point * sweeps_from_zero(bench, request, hookup)
        )
    stressed = checked and bias.volts("d") > STRESS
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


def correction_seconds(bench: Bench) -> float:
    assert bench.cv
    meter = bench.spec(bench.cv.meter).meter
    assert meter
    return len(bench.cv.corrections) * meter.correction_seconds
