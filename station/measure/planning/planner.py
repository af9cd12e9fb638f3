"""Making a plan, and adding to one. Every curve comes in through the same checks."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

from models.base.errors import InputError
from station.measure.methods.contact import Contact
from station.measure.methods.device_check import check_request
from station.measure.methods.hookup import Hookup, Unable
from station.measure.methods.request import Request
from station.measure.planning.duration import curve_seconds
from station.measure.planning.limits import beyond_bench, beyond_device, choose
from station.measure.planning.notes import notes_on
from station.measure.planning.order import appended
from station.measure.planning.plan import Curve, LeftOut, Plan
from station.measure.schema.bench import Bench

NEAR_AMBIENT = 3.0  # K; without temperature control, a curve this near is taken at the ambient temperature


def _by_test(request: Request) -> str:
    return request.test


def make_plan(
    bench: Bench,
    requests: Iterable[Request],
    dummies: Mapping[str, Contact],
    name: Callable[[Request], str] = _by_test,
) -> Plan:
    return grown(Plan(bench, (), dummies, (), tuple(bench.remarks)), requests, name)


def grown(plan: Plan, requests: Iterable[Request], name: Callable[[Request], str] = _by_test) -> Plan:
    """The plan with more curves after those it has. What is left out is listed under its `name`.

    Raises InputError if a device's rating is exceeded, or if the bench cannot do what is not optional.
    """
    bench, asked = plan.bench, list(requests)  # all kept alive, so that no `id` comes twice
    _require_known_devices([*(curve.request for curve in plan.curves), *asked])
    curves: list[Curve] = []
    unable: dict[str, list[tuple[Request, str]]] = {}
    notes = list(plan.notes)
    judged: dict[Hashable, Curve] = {}
    for request in asked:
        try:
            # A curve that is repeated at other temperatures or on other dies is judged once.
            shared = map(id, (request.biases, request.bias_at, request.method))
            if (key := (request.contact.name, request.test, *shared)) not in judged:
                hookup, check = _judge(bench, request)
                seconds = curve_seconds(bench, request, hookup, checked=bool(check))
                judged[key] = Curve(0, request, hookup, check, seconds)
                notes += notes_on(bench, request, hookup)
            curves.append(replace(judged[key], request=_at_temperature(bench, request, notes)))
        except Unable as error:
            unable.setdefault(name(request), []).append((request, str(error)))
    stressed = {(curve.test, curve.request.contact) for curve in curves if curve.request.method.stress}
    # The readings of a stress that is left out go with it.
    curves = [c for c in curves if not c.request.stress or (c.request.stress, c.request.contact) in stressed]
    left_out = [LeftOut(title, len(found), found[0][1]) for title, found in unable.items()]
    required = [entry for entry in left_out if not unable[entry.name][0][0].optional]
    if required or not (curves or plan.curves):
        named = required or left_out
        where = unable[named[0].name][0][0].where if named else ""
        why = "the bench cannot do:" + "".join(f"\n  {entry}" for entry in named[:20])
        raise InputError(why, where=where, remedy=_remedy(required))
    all_left_out = (*plan.left_out, *left_out)
    ordered = appended(plan, curves)
    notes += _reordering(curves, ordered[len(plan.curves) :])
    return Plan(bench, ordered, plan.dummies, all_left_out, tuple(dict.fromkeys(notes)))


def _reordering(written: Sequence[Curve], taken: Sequence[Curve]) -> list[str]:
    """A note on the first test that overtakes an earlier one, on one device at one temperature."""
    tests = list(dict.fromkeys(c.test for c in written if c.request.ratings and not c.request.stress))
    latest: dict[Hashable, str] = {}
    for curve in (c for c in taken if c.test in tests and not c.request.stress):
        before = latest.get(visit := (curve.request.contact, curve.temp), curve.test)
        if tests.index(before) > tests.index(curve.test):
            return [
                f"To spare moves, {before} is measured before {curve.test} on {curve.request.contact.name}."
                " If that matters, write 'order: written' in the recipe."
            ]
        latest[visit] = curve.test
    return []


def _require_known_devices(requests: list[Request]) -> None:
    """A name means one device, with one set of ratings and checks. Only a replay has none."""
    first: dict[str, Request] = {}
    for request in requests:
        contact, known = request.contact, first.setdefault(request.contact.name, request)
        if requests[0].ratings and not (request.ratings and request.health):
            why = f"{request.test} on {contact} has no ratings or no checks"
        elif _device(request) != _device(known):
            why = f"{contact} has other sizes, pins, ratings or checks in {request.test} than in {known.test}"
        else:
            continue
        raise InputError(why, where=request.where, remedy="Describe each device once, in the recipe.")


def _device(request: Request) -> tuple[object, ...]:
    contact = request.contact
    return contact.sizes, contact.subsite, contact.pins, request.ratings, request.health, request.polarity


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
