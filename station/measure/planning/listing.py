"""A plan in words, for `ldmos check`."""

from collections.abc import Iterator
from itertools import groupby, product

from extraction.data.vocabulary import listed
from station.measure.methods.bias import Bias
from station.measure.planning.expand import UNITS, tidy
from station.measure.planning.plan import Curve, Plan, landing, probed
from station.measure.planning.stress import stress_time
from station.text import count, duration, quantity

DERIVED = "*"
MOST_NAMED = 4  # devices in a line of the order


def describe(plan: Plan, *, every_curve: bool = False) -> Iterator[str]:
    """A line for each test, or for each curve; then the order, the totals, and what is left out."""
    if every_curve:
        rows = [
            [str(c.number), str(c), _sweep([c]), duration(c.seconds), _limits(plan, [c])] for c in plan.curves
        ]
    else:
        tests: dict[str, list[Curve]] = {}
        for curve in plan.curves:
            tests.setdefault(curve.test, []).append(curve)
        rows = [["test", "devices", "°C", "curves", "sweep", "time", "compliance"]]
        rows += [[*_summary(curves), _limits(plan, curves)] for curves in tests.values()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    if any(DERIVED in row[-1] for row in rows):
        yield f"{DERIVED} derived from the ratings; 'limits' in a test sets it."
    yield ""
    if not every_curve:
        yield from ("Order:", *_order(plan), "")
    size = f"{count(len(plan.curves), 'curve')}, {count(plan.points, 'point')}"
    yield f"{size}: about {duration(plan.seconds)}."
    visits = (f"{temp:g}" for temp, _ in groupby(curve.temp for curve in plan.curves))
    yield f"Temperatures, in order: {', '.join(visits)} °C."
    yield _handwork(plan)
    if plan.interlocked:
        yield f"The interlock must be closed on {', '.join(sorted(plan.interlocked))}."
    yield from (f"Left out, as it is optional: {entry}" for entry in plan.left_out)
    yield from (f"Note: {note}" for note in plan.notes)


def _summary(curves: list[Curve]) -> list[str]:
    temperatures = sorted({curve.temp for curve in curves})
    return [
        curves[0].test,
        str(len({curve.device for curve in curves})),
        " to ".join(dict.fromkeys(f"{temp:g}" for temp in (temperatures[0], temperatures[-1]))),
        str(len(curves)),
        _sweep(curves),
        duration(sum(curve.seconds - curve.approach for curve in curves)),
    ]


def _sweep(curves: list[Curve]) -> str:
    request = curves[0].request
    swept, unit = request.swept, UNITS.get(request.swept, "V")

    def along(bias: Bias) -> tuple[float, ...]:
        if swept == "freq":
            return bias.frequencies
        return bias.currents if bias.currents and swept == "id" else bias.levels[swept[1]]

    ends = [end(along(bias)) for curve in curves for bias in curve.request.biases for end in (min, max)]
    method = request.method
    words = [method.summary(request) or f"{swept} {_span(ends, unit)}, {count(request.points, 'point')}"]
    words += ["pulsed"] * bool(method.pulse) + ["stops at compliance"] * any(
        c.request.method.stop for c in curves
    )
    return ", ".join(words)


def _span(values: list[float], unit: str, digits: int = 4) -> str:
    return " to ".join(dict.fromkeys(quantity(end(values), unit, digits) for end in (min, max)))


def _limits(plan: Plan, curves: list[Curve]) -> str:
    """Of each source-measure unit in use, from the least to the most among these curves."""
    found: dict[str, list[float]] = {}
    for curve in curves:
        feeds = [feed for feed in reversed(curve.hookup.feeds) if plan.bench.channel(feed.port)]
        for bias, terminal in product(curve.request.biases, (feed.terminals[-1] for feed in feeds)):
            sought = terminal == "d" and bias.currents and bias.levels["d"] == bias.levels["g"]
            name = "vd" if sought or bias.is_forced(terminal) else f"i{terminal}"
            found.setdefault(name, []).append(bias.span("d") if sought else bias.limits[terminal])
    marks = {name: DERIVED * (name[1] not in curves[0].request.stated) for name in found}
    return ", ".join(f"{name} {_span(found[name], UNITS.get(name, 'V'), 3)}{marks[name]}" for name in found)


def _order(plan: Plan) -> Iterator[str]:
    """A line for each run of devices that get the same tests in turn. One die stands for the wafer."""
    die = plan.curves[0].request.contact.die
    curves = (curve for curve in plan.curves if curve.request.contact.die == die)
    visits = [
        (temp, name, _tests(list(visit)))
        for (temp, name), visit in groupby(curves, lambda c: (c.temp, c.request.contact.name))
    ]
    for (temp, tests), alike in groupby(visits, lambda visit: (visit[0], visit[2])):
        names = [name for _, name, _ in alike]
        if len(names) > MOST_NAMED:
            names[MOST_NAMED - 1 :] = [f"{len(names) - MOST_NAMED + 1} more"]
        yield f"  {temp:g} °C, {listed(names)}{' of each die' * bool(die)}: {tests}"


def _tests(curves: list[Curve]) -> str:
    words = []
    for name, same in groupby(curves, lambda curve: curve.request.stress or curve.test):
        block = list(same)
        if periods := [c.request.method.stress for c in block if c.request.method.stress]:
            readings = list(dict.fromkeys(curve.test for curve in block if curve.test != name))
            between = f"; {listed(readings)} before and after each" if readings else ""
            name += f" ({stress_time(tidy(sum(periods)))} in {count(len(periods), 'period')}{between})"
        words.append(name)
    return ", ".join(words)


def _times(number: int) -> str:
    return "once" if number == 1 else count(number, "time")


def _handwork(plan: Plan) -> str:
    bench = plan.bench
    landings = [
        next(same) for _, same in groupby(plan.curves, lambda c: landing(bench, c.request.contact, c.hookup))
    ]
    moves = sum(not probed(bench, curve.request.contact) for curve in landings[1:])
    cablings = len(list(groupby(curve.hookup.cabling for curve in plan.curves))) - 1
    changes = [f"the device {_times(moves)}"] * bool(moves) + [f"the cables {_times(cablings)}"] * bool(
        cablings
    )
    if changes:
        return f"The operator changes {' and '.join(changes)}; that time is not counted."
    return "No device or cable has to be changed by hand."
