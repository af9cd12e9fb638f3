"""What the user should know about a curve that can be taken, but perhaps not as it was meant."""

from collections.abc import Iterator

from station.measure.methods.hookup import Hookup
from station.measure.methods.request import Request
from station.measure.schema.bench import Bench

TOUCH_VOLTS = 42.0  # instruments that have an interlock allow this much with the lid open
KELVIN_AMPS = 0.5  # a part that carries this has a resistance near that of its leads


def notes_on(bench: Bench, request: Request, hookup: Hookup) -> Iterator[str]:
    if not request.ratings:  # a replay
        return
    for remark in (*request.remarks, *request.method.remarks(bench, hookup, request)):
        yield f"{request.test}: {remark}"
    drain = hookup.port("d")
    if not hookup.reader and request.biases[0].amps("d") >= KELVIN_AMPS and not bench.states_sensing(drain):
        yield f"At the currents of {drain} the leads' resistance counts. State 'kelvin' in the bench's setup."
    for port, terminals in hookup.feeds:
        channel, volts = bench.channel(port), max(bias.volts(terminals[-1]) for bias in request.biases)
        if channel and TOUCH_VOLTS < volts <= channel.interlock_volts:
            yield (
                f"{port} goes above {TOUCH_VOLTS:g} V. The {channel.module} does that with the lid open,"
                " unless its output-enable line is wired and armed."
            )
