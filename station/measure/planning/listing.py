"""A plan in words, for `ldmos check`."""

from collections.abc import Iterator
from itertools import groupby

from station.measure.methods.bias import Bias
from station.measure.planning.expand import UNITS
from station.measure.planning.plan import Curve, Plan, landing, probed
from station.text import count, duration, quantity


def describe(plan: Plan, *, every_curve: bool = False) -> Iterator[str]:
    """A line for each test, or for each curve; then the totals, and what is left out."""
    if every_curve:
        rows = [[str(c.number), str(c), _sweep([c]), duration(c.seconds)] for c in plan.curves]
    else:
        tests: dict[str, list[Curve]] = {}
        for curve in plan.curves:
            tests.setdefault(curve.test, []).append(curve)

        rows = [["test", "devices", "°C", "curves", "sweep", "time"], *map(_summary, tests.values())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    yield ""
    size = f"{count(len(plan.curves), 'curve')}, {count(plan.points, 'point')}"
    yield f"{size}: about {duration(plan.seconds)}."
    yield f"Temperatures, in order: {', '.join(f'{temp:g}' for temp in plan.tree())} °C."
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
        return bias.frequencies if swept == "freq" else bias.levels[swept[1]]

    ends = [end(along(bias)) for curve in curves for bias in curve.request.biases for end in (min, max)]
    span = f"{swept} {quantity(min(ends), unit, 4)} to {quantity(max(ends), unit, 4)}"
    return f"{span}, {count(request.points, 'point')}" + ", pulsed" * bool(request.method.pulse)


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
