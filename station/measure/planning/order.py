"""The order of curves that moves the bench least, and the time that the moves take."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace

from station.measure.planning.duration import move_seconds
from station.measure.planning.plan import Curve, Plan, landing, probed
from station.measure.schema.bench import Bench


def appended(plan: Plan, curves: list[Curve]) -> tuple[Curve, ...]:
    """The plan's curves, and then the new ones: in order and timed from where it leaves the bench."""
    ordered = list(plan.curves)
    for phase in _phases(plan.bench, curves):
        ordered += _ordered(plan.bench, ordered, phase)
    return (*plan.curves, *_numbered(plan.bench, plan.curves, ordered[len(plan.curves) :]))


def _phases(bench: Bench, curves: list[Curve]) -> Iterator[list[Curve]]:
    """Sets of curves that follow each other. At one temperature, a device is finished before the next."""
    one_by_one = len({curve.request.phase for curve in curves}) > 1 == len({curve.temp for curve in curves})
    for part in _groups(curves, lambda curve: one_by_one and curve.request.contact, []):
        yield from _groups(sorted(part, key=lambda c: c.request.phase), lambda c: c.request.phase, [])


def _groups(curves: list[Curve], key: Callable[[Curve], Hashable], last: list[Curve]) -> list[list[Curve]]:
    """Curves grouped by `key` as they first come, but beginning where the `last` curve left the bench."""
    groups: dict[Hashable, list[Curve]] = {key(curve): [] for curve in last[-1:]}
    for curve in curves:
        groups.setdefault(key(curve), []).append(curve)
    return [group for group in groups.values() if group]


def _ordered(bench: Bench, earlier: Sequence[Curve], curves: list[Curve]) -> list[Curve]:
    """Each temperature once; at each, every device once, unless a prober can spare the operator cabling."""

    def spot(curve: Curve) -> Hashable:
        return landing(bench, curve.request.contact, curve.hookup)

    def cabling(curve: Curve) -> Hashable:
        return curve.hookup.cabling

    def tees(curve: Curve) -> Hashable:
        """The meter is corrected again whenever a tee goes in or out."""
        return curve.hookup.tees

    def contact(curve: Curve) -> Hashable:
        return curve.request.contact

    automatic = all(probed(bench, curve.request.contact) for curve in curves)
    keys = [cabling, spot] if automatic else [spot, cabling]
    in_turn = any(curve.request.in_turn or curve.request.stress for curve in curves)
    ordered = list(earlier)
    start = earlier[-1].temp if earlier else bench.temperature.ambient
    for temp in _temperature_order({curve.temp for curve in curves}, start):
        here = [curve for curve in curves if curve.temp == temp]
        if in_turn:
            ordered += itertools.chain(*_groups(here, contact, ordered))
            continue
        for outer in _groups(here, keys[0], ordered):
            for inner in _groups(outer, keys[1], ordered):
                for device in _groups(inner, contact, []):
                    ordered += itertools.chain(*_groups(device, tees, ordered))
    return ordered[len(earlier) :]


def _temperature_order(temperatures: set[float], start: float) -> list[float]:
    """The one nearest the `start` first, then out to the nearer extreme, then across to the other."""
    first = min(sorted(temperatures), key=lambda temp: abs(temp - start))
    colder = sorted((temp for temp in temperatures if temp < first), reverse=True)
    warmer = sorted(temp for temp in temperatures if temp > first)
    sides = sorted(filter(None, (colder, warmer)), key=lambda side: abs(side[-1] - first))
    return [first, *itertools.chain(*sides)]


def _numbered(bench: Bench, earlier: Sequence[Curve], curves: list[Curve]) -> Iterator[Curve]:
    before = earlier[-1].request if earlier else None
    paths = (c.hookup.tees for c in reversed(earlier) if c.request.method.correction_seconds(bench))
    corrected = next(paths, None)
    for number, curve in enumerate(curves, len(earlier) + 1):
        approach = move_seconds(bench, before, curve.request)
        if corrected != curve.hookup.tees and (correction := curve.request.method.correction_seconds(bench)):
            approach, corrected = approach + correction, curve.hookup.tees
        yield replace(curve, number=number, seconds=curve.seconds + approach, approach=approach)
        before = curve.request
