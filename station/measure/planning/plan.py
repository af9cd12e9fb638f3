"""The plan: every curve with its hookup, checked, and in the order that moves the bench least."""

import hashlib
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from models.base.errors import InputError
from station.measure.methods.contact import Contact
from station.measure.methods.device_check import check_request
from station.measure.methods.hookup import Hookup, Unable
from station.measure.methods.request import Request
from station.measure.planning.duration import curve_seconds, move_seconds
from station.measure.planning.limits import beyond_bench, beyond_device, choose, needs_interlock
from station.measure.planning.notes import notes_on
from station.measure.schema.bench import Bench, split_port

NEAR_AMBIENT = 3.0  # K; without temperature control, a curve this near is taken at the ambient temperature


@dataclass(frozen=True, eq=False)
class Curve:
    """A request with its place in the plan, from 1. Its device is checked through the hookup `check`, if any.

    Of its `seconds`, those of `approach` go to changing temperature and device, and to corrections.
    """

    number: int
    request: Request
    hookup: Hookup
    check: Hookup | None
    seconds: float = 0.0
    approach: float = 0.0

    @property
    def device(self) -> str:
        return str(self.request.contact)

    @property
    def temp(self) -> float:
        return self.request.temp

    @property
    def test(self) -> str:
        return self.request.test

    @property
    def label(self) -> str:
        return self.request.label

    def __str__(self) -> str:
        return f"{self.device} at {self.temp:g} °C, {self.test}" + (f" ({self.label})" if self.label else "")


class LeftOut(NamedTuple):
    """The curves of one test that the bench cannot take, with the reason for the first."""

    name: str
    curves: int
    why: str

    def __str__(self) -> str:
        return f"{self.name}{f' ({self.curves:,} curves)' * (self.curves > 1)}: {self.why}"


@dataclass(frozen=True)
class Plan:
    bench: Bench
    curves: tuple[Curve, ...]
    dummies: Mapping[str, Contact]
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]

    @property
    def seconds(self) -> float:
        """About how long it takes, without the operator."""
        return sum(curve.seconds for curve in self.curves)

    @property
    def points(self) -> int:
        return sum(curve.request.points for curve in self.curves)

    def tree(self) -> dict[float, dict[str, dict[str, list[Curve]]]]:
        """The curves by temperature, device and test, each in the order in which it first comes."""
        tree: dict[float, dict[str, dict[str, list[Curve]]]] = {}
        for curve in self.curves:
            tree.setdefault(curve.temp, {}).setdefault(curve.device, {}).setdefault(curve.test, []).append(
                curve
            )
        return tree

    @cached_property
    def instruments(self) -> set[str]:
        """Those that the run cannot do without."""
        hookups = {hookup for curve in self.curves for hookup in (curve.hookup, curve.check) if hookup}
        bench = self.bench
        prober = bench.prober if any(probed(bench, c.request.contact) for c in self.curves) else None
        needed = {name for hookup in hookups for name in hookup.instruments} | {bench.thermostat, prober}
        if bench.matrix:  # no relay may move while a source on the matrix could be live
            wired = {split_port(lead)[0] for lead in bench.matrix.inputs} & bench.instruments.keys()
            needed |= {bench.matrix.switch, *(name for name in wired if bench.spec(name).channels)}
        return set(filter(None, needed))

    @cached_property
    def interlocked(self) -> set[str]:
        """The instruments whose interlock must be closed."""
        needs = (
            needs_interlock(self.bench, c.hookup, bias) for c in self.curves for bias in c.request.biases
        )
        return {split_port(port)[0] for ports in needs for port in ports}

    @property
    def fingerprint(self) -> str:
        """Changes if a curve's number would come to mean something else."""
        text = "\n".join(f"{c} {c.request.points}" for c in self.curves)
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def probed(bench: Bench, contact: Contact) -> bool:
    """Whether the prober can find a contact by itself."""
    return bool(bench.prober) and (contact.subsite is not None or contact.die is not None)


def landing(bench: Bench, contact: Contact, hookup: Hookup) -> Hashable:
    """The same for all that one touch-down reaches: the matrix tells apart those under a probe card."""
    shared = probed(bench, contact) or (hookup.switched and contact.pins)
    return (contact.die, contact.subsite) if shared else (contact.die, contact.kind, contact.name)


def make_plan(
    bench: Bench,
    requests: Iterable[Request],
    dummies: Mapping[str, Contact],
    name: Callable[[Request], str] = lambda request: request.test,
) -> Plan:
    """Raises InputError if a device's rating is exceeded, or if the bench cannot do what is not optional.

    What is left out is listed under its `name`.
    """
    curves: list[Curve] = []
    unable: dict[str, list[tuple[Request, str]]] = {}
    notes: list[str] = []
    judged: dict[Hashable, Curve] = {}
    for request in requests:
        try:
            # A curve that is repeated at other temperatures or on other dies shares its biases.
            if (key := id(request.biases)) not in judged:
                hookup, check = _judge(bench, request)
                seconds = curve_seconds(bench, request, hookup, checked=bool(check))
                judged[key] = Curve(0, request, hookup, check, seconds)
                notes += notes_on(bench, request, hookup)
            curves.append(replace(judged[key], request=_at_temperature(bench, request, notes)))
        except Unable as error:
            unable.setdefault(name(request), []).append((request, str(error)))
    left_out = [LeftOut(title, len(found), found[0][1]) for title, found in unable.items()]
    required = [entry for entry in left_out if not unable[entry.name][0][0].optional]
    if required or not curves:
        named = required or left_out
        where = unable[named[0].name][0][0].where if named else ""
        why = "the bench cannot do:" + "".join(f"\n  {entry}" for entry in named[:20])
        raise InputError(why, where=where, remedy=_remedy(required))
    timed = tuple(_numbered(bench, _ordered(bench, curves)))
    return Plan(bench, timed, dummies, tuple(left_out), tuple(dict.fromkeys(notes)))


def _remedy(required: list[LeftOut]) -> str:
    if not required:
        return "Change the test or the bench."
    remedy = "Change the test or the bench, or mark the test 'optional: true'."
    if any(" A is " in entry.why for entry in required):
        remedy += "\nA current limit is the most that the ratings allow, unless set as in limits: {id: 10m}."
    return remedy


def _judge(bench: Bench, request: Request) -> tuple[Hookup, Hookup | None]:
    """The hookups for a curve and for its device's checks."""
    health = request.health
    checked = health and (health.contact or health.reference or request.bias_at)
    check = check_request(request, health.points) if health and checked else None
    for asked in filter(None, (request, check)):
        for bias in asked.biases:
            if why := beyond_device(asked, bias):
                remedy = "Lower the bias or the limit. Raise the rating only if the device tolerates it."
                if "forward" in why:
                    remedy = "Write biases as for an n-type device; 'type: p' mirrors them. " + remedy
                why = f"{asked.test} on {request.contact}: {why}"
                raise InputError(why, where=request.where, remedy=remedy)
    hookup = choose(bench, request)
    _require_pins(bench, request.contact, hookup)
    if not check:
        return hookup, None
    direct = request.method.CARRIES_CHECKS and hookup.port("g") and hookup.port("d")
    if direct and not beyond_bench(bench, check, hookup, check.biases[0]):
        return hookup, hookup
    try:
        other = choose(bench, check)
    except Unable as error:
        if request.bias_at:
            raise Unable(f"the threshold cannot be measured: {error}") from None
        return hookup, None
    # Nobody is asked to move cables for a check alone.
    return hookup, other if request.bias_at or other.cabling == hookup.cabling else None


def _require_pins(bench: Bench, contact: Contact, hookup: Hookup) -> None:
    if bench.matrix and hookup.switched:
        pins, matrix = contact.pins or bench.matrix.pins, bench.spec(bench.matrix.switch).matrix
        assert matrix
        leads: dict[int, str] = {}
        for terminal, lead in hookup.leads:
            pin = dict[str, int](pins.items()).get(terminal, 0)
            if not 1 <= pin <= matrix.outputs:
                raise Unable(f"{contact} needs a matrix pin from 1 to {matrix.outputs} for '{terminal}'")
            if leads.setdefault(pin, lead) != lead:
                raise Unable(f"pin {pin} of {contact} would join {lead} to {leads[pin]}")


def _at_temperature(bench: Bench, request: Request, notes: list[str]) -> Request:
    ambient = bench.temperature.ambient
    if bench.thermostat:
        span = bench.spec(bench.thermostat).temperature
        if span and (why := span.refusal(request.temp, "a temperature", "°C")):
            raise Unable(f"{bench.thermostat}: {why}")
    elif not bench.temperature.control and request.temp != ambient:
        if abs(request.temp - ambient) > NEAR_AMBIENT:
            raise Unable(f"{request.temp:g} °C needs temperature control ('temperature.control')")
        notes.append(f"The bench has no temperature control: {request.temp:g} °C is taken at {ambient:g} °C.")
        return replace(request, temp=ambient)
    return request


def _groups(curves: list[Curve], key: Callable[[Curve], Hashable], last: list[Curve]) -> list[list[Curve]]:
    """Curves grouped by `key` as they first come, but beginning where the `last` curve left the bench."""
    groups: dict[Hashable, list[Curve]] = {key(curve): [] for curve in last[-1:]}
    for curve in curves:
        groups.setdefault(key(curve), []).append(curve)
    return [group for group in groups.values() if group]


def _ordered(bench: Bench, curves: list[Curve]) -> list[Curve]:
    """Each temperature once; at each, every device once, unless a prober can spare the operator cabling."""

    def spot(curve: Curve) -> Hashable:
        return landing(bench, curve.request.contact, curve.hookup)

    def cabling(curve: Curve) -> Hashable:
        return curve.hookup.cabling

    automatic = all(probed(bench, curve.request.contact) for curve in curves)
    keys = [cabling, spot] if automatic else [spot, cabling]
    ordered: list[Curve] = []
    for temp in _temperature_order({curve.temp for curve in curves}, bench.temperature.ambient):
        for outer in _groups([curve for curve in curves if curve.temp == temp], keys[0], ordered):
            for inner in _groups(outer, keys[1], ordered):
                for device in _groups(inner, lambda curve: curve.request.contact, []):
                    # The meter is corrected again whenever a tee goes in or out.
                    ordered += itertools.chain(*_groups(device, lambda curve: curve.hookup.tees, ordered))
    return ordered


def _temperature_order(temperatures: set[float], ambient: float) -> list[float]:
    """The one nearest the room first, then out to the nearer extreme, then across to the other."""
    first = min(sorted(temperatures), key=lambda temp: abs(temp - ambient))
    colder = sorted((temp for temp in temperatures if temp < first), reverse=True)
    warmer = sorted(temp for temp in temperatures if temp > first)
    sides = sorted(filter(None, (colder, warmer)), key=lambda side: abs(side[-1] - first))
    return [first, *itertools.chain(*sides)]


def _numbered(bench: Bench, curves: list[Curve]) -> Iterator[Curve]:
    before = corrected = None
    for number, curve in enumerate(curves, 1):
        approach = move_seconds(bench, before, curve.request)
        if corrected != curve.hookup.tees and (correction := curve.request.method.correction_seconds(bench)):
            approach, corrected = approach + correction, curve.hookup.tees
        yield replace(curve, number=number, seconds=curve.seconds + approach, approach=approach)
        before = curve.request
