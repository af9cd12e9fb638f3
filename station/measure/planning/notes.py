"""What the user should know about a curve that can be taken, but perhaps not as it was meant."""

from collections.abc import Iterator

from station.measure.methods.hookup import Hookup
from station.measure.methods.request import Request
from station.measure.schema.bench import Bench
from station.text import quantity

TOUCH_VOLTS = 42.0  # instruments that have an interlock allow this much with the lid open


def notes_on(bench: Bench, request: Request, hookup: Hookup) -> Iterator[str]:
    if not request.ratings:  # a replay
        return
    remarks = *request.remarks, *_reversed(request), *_grid(bench, request, hookup)
    for remark in (*remarks, *_pulse(bench, request, hookup, request.ratings["thermal_time"])):
        yield f"{request.test}: {remark}"
    for port, terminals in hookup.feeds:
        channel, volts = bench.channel(port), max(bias.volts(terminals[-1]) for bias in request.biases)
        if channel and TOUCH_VOLTS < volts <= channel.interlock_volts:
            yield (
                f"{port} goes above {TOUCH_VOLTS:g} V. The {channel.module} does that with the lid open,"
                " unless its output-enable line is wired and armed."
            )


def _reversed(request: Request) -> Iterator[str]:
    """As when a p-type device's biases were written with their true signs, and then mirrored."""
    levels = request.biases[0].levels
    drive = [request.polarity * (d - s) for d, s in zip(levels["d"], levels["s"], strict=True)]
    if request.method == "dc" and min(drive) < 0 and max(drive) <= 0 and not any(levels["s"]):
        yield "the drain is in reverse. Write biases as for an n-type device; 'type: p' mirrors them."


def _grid(bench: Bench, request: Request, hookup: Hookup) -> Iterator[str]:
    meter = bench.spec(hookup.reader).meter if hookup.reader else None
    if meter and meter.grid and request.swept == "freq":
        yield f"{hookup.reader} has only some frequencies; a range takes the nearest of them."


def _pulse(bench: Bench, request: Request, hookup: Hookup, thermal: float) -> Iterator[str]:
    if not request.pulse:
        return
    if request.pulse.width > thermal / 2:
        yield (
            f"a pulse of {quantity(request.pulse.width, 's')} is too long to outrun self-heating, whose"
            f" time constant is {quantity(thermal, 's')}. That takes a pulse unit, as in the 4200A."
        )
    if (channel := bench.channel(hookup.port("d"))) and not channel.has_compliance:
        yield f"the {channel.module} has no compliance; excess current is only flagged."
