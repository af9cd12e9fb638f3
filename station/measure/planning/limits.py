"""The checks made before any output goes on: the device's ratings, the instruments' envelopes, the path."""

from collections.abc import Iterator, Mapping

from instruments.catalogue.together import conflict
from instruments.spec import ROUNDING
from station.measure.methods.bias import TERMINAL_NAMES, UP, Bias
from station.measure.methods.hookup import Hookup, Unable, pulsed_ports, source_for
from station.measure.methods.request import Request
from station.measure.schema.bench import Bench, split_port
from station.text import quantity


def choose(bench: Bench, request: Request) -> Hookup:
    """The first hookup that can take the request; else `Unable`, for the first and the last reason."""
    reasons = []
    for hookup in request.method.hookups(bench, request.biases):
        if isinstance(hookup, Unable):
            reasons.append(str(hookup))
        elif whys := [why for bias in request.biases if (why := beyond_bench(bench, request, hookup, bias))]:
            reasons.append(whys[0])
        else:
            return hookup
    raise Unable("; and ".join(dict.fromkeys((reasons[0], reasons[-1]))))


def beyond_bench(bench: Bench, request: Request, hookup: Hookup, bias: Bias) -> str:
    """Why the instruments or the path cannot deliver a bias; nothing if they can."""
    return next(filter(None, _bench_refusals(bench, request, hookup, bias)), "")


def _bench_refusals(bench: Bench, request: Request, hookup: Hookup, bias: Bias) -> Iterator[str]:
    method = request.method
    pulsed = pulsed_ports(bench, hookup, method.pulse)
    for feed in hookup.feeds:
        source, spec, terminal = source_for(feed, bias), bench.spec(feed.port), feed.terminals[-1]
        if channel := bench.channel(feed.port):
            why = channel.refusal(
                source.quantity, source.span, source.limit, method.pulse if feed.port in pulsed else None
            )
            why = why or spec.nplc.refusal(method.timing.nplc, "an integration time", "mains cycles")
            if bias.amps(terminal) > hookup.amps * ROUNDING:
                why = why or f"{bias.amps(terminal):g} A is more than the path's rating of {hookup.amps:g} A"
        else:
            assert spec.meter
            why = spec.meter.bias.refusal(max(bias.levels[terminal], key=abs), "a bias", "V")
        if bias.volts(terminal) > hookup.volts * ROUNDING:
            why = why or f"{bias.volts(terminal):g} V is more than the path's rating of {hookup.volts:g} V"
        yield why and f"{feed.port} on the {TERMINAL_NAMES[terminal]}: {why}"
    used = (*(lead for _, lead in hookup.leads), *(port for tee in hookup.tees for port in (tee.dc, tee.ac)))
    for name in hookup.instruments:
        steady = [
            f.terminals[-1] for f in hookup.feeds if split_port(f.port)[0] == name and f.port not in pulsed
        ]
        leads = [lead for owner, lead in map(split_port, used) if owner == name]
        why = conflict(bench.spec(name), leads, [(bias.volts(t), bias.amps(t)) for t in steady])
        yield why and f"{name}: {why}"
    yield from method.refusals(bench, hookup, bias)


def beyond_device(request: Request, bias: Bias) -> str:
    """Which of the device's ratings a bias exceeds, on the way up and down too; nothing if none."""
    if request.ratings is None:
        return ""
    ratings = request.ratings
    for what, value, unit, rating in _stresses(request, bias):
        if value > ratings[rating] * ROUNDING + 1e-12:
            limit = quantity(ratings[rating], unit, 6)
            return f"{what} reaches {quantity(value, unit, 6)}, above the device's {rating} of {limit}"
    return ""


def _stresses(request: Request, bias: Bias) -> Iterator[tuple[str, float, str, str]]:
    """What the device may see, with the name of the rating that bounds it."""
    volts = dict(bias.levels)
    if bias.forced:  # the drain may go as far as its limit, in the direction of the current
        volts["d"] = tuple(bias.limits["d"] * ((level > 0) - (level < 0)) for level in volts["d"])
    states = _with_ramps(volts, request.method.joined)

    def across(first: str, second: str) -> list[float]:
        return [request.polarity * (a - b) for a, b in zip(states[first], states[second], strict=True)]

    vgs, vds, vbs = (max(map(abs, across(terminal, "s"))) for terminal in "gdb")
    yield "the gate-source voltage", vgs, "V", "vgs_max"
    yield "the drain-source voltage", vds, "V", "breakdown_max" if bias.forced else "vds_max"
    yield "the bulk-source voltage", vbs, "V", "vbs_max"
    yield "the forward bias of a junction", max(across("b", "d") + across("b", "s")), "V", "forward_max"
    pulse = "pulse_" if request.method.pulse else ""
    for terminal, rating in (
        ("d", f"{pulse}id_max"),
        ("s", f"{pulse}id_max"),
        ("g", "ig_max"),
        ("b", "ib_max"),
    ):
        yield f"the {TERMINAL_NAMES[terminal]} current", bias.amps(terminal), "A", rating
    yield "the power at the drain's limit", vds * bias.amps("d"), "W", f"{pulse}power_max"


def _with_ramps(volts: Mapping[str, tuple[float, ...]], joined: str) -> dict[str, list[float]]:
    """The points, and the stages from zero to the first and the last. `joined` terminals move as one."""
    turn = {t: max(map(UP.index, joined if t in joined else t)) for t in UP}
    stages = [(end, stage) for end in (0, -1) for stage in range(len(UP))]
    return {t: [*volts[t], *(volts[t][end] * (turn[t] <= stage) for end, stage in stages)] for t in UP}


def needs_interlock(bench: Bench, hookup: Hookup, bias: Bias) -> Iterator[str]:
    """The ports that go above the voltage that an open interlock allows."""
    for feed in hookup.feeds:
        if (channel := bench.channel(feed.port)) and bias.volts(feed.terminals[-1]) > channel.interlock_volts:
            yield feed.port
