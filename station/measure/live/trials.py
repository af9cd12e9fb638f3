"""A plan in miniature: one curve of each kind, shrunk to what an open, a resistor or a short takes unharmed.

No terminal leaves ±`LEVEL`, so two terminals and a meter's signal together stay within 1 V.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from extraction.data.vocabulary import listed
from instruments.spec import Timing
from station.measure.methods.admittance import AdmittanceMethod
from station.measure.methods.bias import TERMINAL_NAMES, UP, Bias
from station.measure.methods.contact import Contact
from station.measure.methods.dc import DcMethod, Ranging
from station.measure.methods.device_check import check_request
from station.measure.methods.gate_charge import GateChargeMethod
from station.measure.methods.hookup import Hookup
from station.measure.methods.request import Method, Request
from station.measure.methods.stress import StressMethod
from station.measure.methods.tied import TiedMethod
from station.measure.methods.two_port import TwoPortMethod
from station.measure.planning.plan import Plan
from station.measure.schema.bench import Bench

LEVEL, OTHER_LEVEL = 0.4, 0.3  # V; on the drain and what moves with it, and on the other terminals
LIMIT = 1e-3  # A
FORCED, FORCED_IN_PULSES = 1e-5, 1e-4  # A; either takes an open cable to `LEVEL` in time
AMPLITUDE = 0.1  # V rms
POWER = -5.0  # dBm, which peaks at 0.36 V on an open; some analysers give no less
BANDWIDTH = 1e3  # Hz; a narrower one is slow
BRIEF = 0.05  # s, for every hold and delay
STRESS, CHARGING = 0.3, 0.1  # s
FIXED = Ranging(lowest=None)

# Each shape of a sweep, in shares of its last level.
SHARES = {"spot": (1.0,), "even": (0.5, 0.75, 1.0), "uneven": (0.125, 0.25, 0.5, 1.0)}
LONG = tuple(k / 10 for k in range(1, 11))  # a driver may follow a longer sweep in another way
CLIMB = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)  # for a source with no compliance, which stops at its limit


@dataclass(frozen=True)
class Trial:
    """One that `scouts` finds out whether a source with no compliance may go on to the hookup's others."""

    title: str
    request: Request
    hookup: Hookup
    scouts: bool = False

    @property
    def method(self) -> Method:
        return self.request.method

    @property
    def bias(self) -> Bias:
        return self.request.biases[0]

    def but(self, method: Method | None = None, bias: Bias | None = None) -> "Trial":
        request = replace(self.request, method=method or self.method, biases=(bias or self.bias,))
        return replace(self, request=request)


def trials_of(plan: Plan) -> dict[Hookup, list[Trial]]:
    """By hookup, in the order of the plan."""
    found: dict[Hookup, dict[Hashable, Trial]] = {}
    ranged: set[Hashable] = set()
    for request, hookup in _requests(plan):
        kinds = found.setdefault(hookup, {})
        for trial in _miniatures(plan.bench, request, hookup):
            method, bias = trial.method, trial.bias
            # Which instruments are read decides whether an engine or the computer steps.
            read = method.read_terminals(plan.bench, hookup, bias) if isinstance(method, DcMethod) else ()
            if (kind := (trial.title, *read)) in kinds:
                continue
            if isinstance(method, DcMethod) and not (
                method.ranging or method.pulse or bias.forced or bias.currents
            ):
                # An open takes free ranging to the lowest range, at up to a second a reading.
                if (use := (hookup, *read, len(bias) > 1 and not method.stop)) in ranged:
                    trial = trial.but(replace(method, ranging=FIXED))
                ranged.add(use)
            kinds[kind] = trial
    return {hookup: list(kinds.values()) for hookup, kinds in found.items()}


def contacts_of(plan: Plan, hookup: Hookup) -> list[Contact]:
    """One for each set of matrix pins that the hookup is to reach."""
    contacts = (curve.request.contact for curve in plan.curves if hookup in (curve.hookup, curve.check))
    return list({str(contact.pins): contact for contact in contacts}.values())


def reference(trial: Trial) -> Trial | None:
    """A plain spot reading at the trial's last point, to hold its readings against; None if none tells."""
    method, bias = trial.method, trial.bias
    last = {terminal: levels[-1:] for terminal, levels in bias.levels.items()}
    if isinstance(method, AdmittanceMethod) and len(bias) > 1:
        return trial.but(bias=Bias(last, bias.limits, bias.frequencies[-1:]))
    if not isinstance(method, DcMethod) or isinstance(method, GateChargeMethod):
        return None
    limits = dict(bias.limits)
    if bias.forced:
        last["d"], limits["d"] = (math.copysign(limits["d"], last["d"][0]),), LIMIT
    fed = "".join(feed.terminals for feed in trial.hookup.feeds)
    spot = DcMethod(timing=Timing(delay=BRIEF), measure=fed, ranging=FIXED)
    return trial.but(spot, Bias(last, limits))


def has_compliance(bench: Bench, hookup: Hookup) -> bool:
    return all(channel.has_compliance for feed in hookup.feeds if (channel := bench.channel(feed.port)))


def _requests(plan: Plan) -> Iterator[tuple[Request, Hookup]]:
    """The curves and their devices' checks, without the repeats on other dies and at other temperatures."""
    seen: set[Hashable] = set()
    for curve in plan.curves:
        request, health = curve.request, curve.request.health
        if (key := (id(request.biases), id(request.method))) in seen:
            continue
        seen.add(key)
        if curve.check and health:
            yield check_request(request, health.points), curve.check
            if request.bias_at:
                yield check_request(request, health.threshold), curve.check
        yield request, curve.hookup


def _miniatures(bench: Bench, request: Request, hookup: Hookup) -> Iterator[Trial]:
    method, bias = request.method, max(request.biases, key=len)
    timing = Timing(min(method.timing.nplc, 1.0), method.timing.delay and min(method.timing.delay, BRIEF))
    brief = replace(method, timing=timing, hold=min(method.hold, BRIEF))

    def trial(title: str, method: Method, bias: Bias, *, scouts: bool = False) -> Trial:
        shrunk = replace(request, method=method, biases=(bias,), bias_at=None, bias_off=None)
        return Trial(title, shrunk, replace(hookup, kelvin=()), scouts)

    if isinstance(brief, TwoPortMethod):
        given = brief.settings
        gentle = {"power": min(given.power, POWER), "bandwidth": max(given.bandwidth, BANDWIDTH)}
        small = _shrunk(bias, (1.0,))
        frequencies = tuple(sorted(set(bias.frequencies)))
        yield trial(
            "S-parameters", replace(brief, settings=given.model_copy(update=gentle)), over(small, frequencies)
        )
    elif isinstance(brief, AdmittanceMethod):
        yield trial(*_admittance(brief, bias))
    elif isinstance(brief, GateChargeMethod):
        small = _shrunk(bias, (0.0, 1.0))
        forced = (math.copysign(FORCED, bias.currents[0]),) * len(small)
        gate = (0.0, math.copysign(OTHER_LEVEL, forced[0]))
        small = Bias({**small.levels, "g": gate}, {**small.limits, "d": FORCED}, currents=forced)
        yield trial("gate charge", replace(brief, charge=FORCED * CHARGING), small)
    elif isinstance(brief, TiedMethod) and bias.currents:
        small = _shrunk(bias, (1.0,))
        sought = (math.copysign(FORCED, small.levels["d"][0]),)
        small = Bias({**small.levels, "b": (0.0,)}, {**small.limits, "d": LIMIT}, currents=sought)
        yield trial("search with the gate tied to the drain", replace(brief, ranging=None), small)
    elif isinstance(brief, DcMethod):
        if not has_compliance(bench, hookup):
            pulsed = brief.driven_terminals(bench, hookup, bias)
            scout = replace(brief, stop=True, measure=pulsed, wanted="")
            levels = dict.fromkeys(UP, (0.0,) * len(CLIMB))
            levels |= {t: tuple(request.polarity * _top(t == "d") * x for x in CLIMB) for t in pulsed}
            yield trial("single pulses", scout, Bias(levels, dict.fromkeys(UP, LIMIT)), scouts=True)
        yield trial(*_dc(bench, hookup, brief, bias))
    else:
        raise NotImplementedError(f"there is no trial for {type(method).__name__}")


def over(bias: Bias, frequencies: tuple[float, ...]) -> Bias:
    """The last point of a bias, at each of these frequencies."""
    levels = {terminal: levels[-1:] * len(frequencies) for terminal, levels in bias.levels.items()}
    return Bias(levels, bias.limits, frequencies)


def _admittance(method: AdmittanceMethod, bias: Bias) -> tuple[str, Method, Bias]:
    signal = method.signal
    amplitude, delay = min(signal.amplitude, AMPLITUDE), min(signal.delay, BRIEF)
    signal = replace(signal, amplitude=amplitude, delay=delay, averages=min(signal.averages, 2))
    method, shape = replace(method, signal=signal, stop=False, hold=BRIEF), _shape(bias)
    small = _shrunk(bias, SHARES[shape])
    if len(frequencies := sorted(set(bias.frequencies))) > 1:
        ends = {frequencies[0], frequencies[len(frequencies) // 2], frequencies[-1]}
        return "C-V, sweep of the frequency", method, over(small, tuple(sorted(ends)))
    title = "C-V, spot reading" if shape == "spot" else f"C-V, {shape} sweep of the {_moving(bias)}"
    return title, method, replace(small, frequencies=bias.frequencies[:1] * len(small))


def _dc(bench: Bench, hookup: Hookup, method: DcMethod, bias: Bias) -> tuple[str, Method, Bias]:
    shape, stepwise = _shape(bias), method.is_stepwise(bench, hookup)
    amps = FORCED_IN_PULSES if method.pulse else FORCED
    if isinstance(method, StressMethod):
        title, small = "stress", _shrunk(bias, (1.0,) * len(bias), amps)
        method = replace(method, stress=STRESS)
    else:
        shape = "even" if stepwise and shape != "spot" else shape
        channels = filter(None, (bench.channel(feed.port) for feed in hookup.feeds))
        is_quick = not (stepwise or method.pulse) and all(c.settling_seconds(0) <= BRIEF for c in channels)
        small = _shrunk(bias, LONG if shape == "even" and is_quick else SHARES[shape], amps)
        title = (
            "spot reading"
            if shape == "spot"
            else f"{'stepwise' if stepwise else shape} sweep of the {_moving(bias)}"
        )
        # Reading a point again sends nothing new. A hold would make a sweep stepwise on some engines.
        method = replace(method, stop=stepwise, settle=0.0, hold=BRIEF * (stepwise or len(small) == 1))
    if method.pulse:  # a lower limit would be met in charging the cable
        small = replace(
            small, limits=dict.fromkeys(UP, LIMIT) | {"d": small.volts("d") if bias.forced else LIMIT}
        )
    words = [title, "forced current" * bias.forced, "pulsed" * bool(method.pulse)]
    words += [f"reading {listed([f'i{t}' for t in method.measure])}"] * (method.measure != "d")
    if method.ranging:
        lowest = method.ranging.lowest and min(
            method.ranging.lowest, *(small.amps(t) for t in method.measure)
        )
        method = replace(method, ranging=Ranging(lowest=lowest))
        words.append("lowest range" if lowest else "fixed range")
    return ", ".join(filter(None, words)), method, small


def _shrunk(bias: Bias, shares: Sequence[float], amps: float = FORCED) -> Bias:
    """Terminals keep their signs, and those that moved go through the `shares`.

    A forced current, of `amps`, acts alone, so that its voltage tells the load.
    """
    levels, limits = {}, {terminal: min(limit, LIMIT) for terminal, limit in bias.limits.items()}
    for terminal, given in bias.levels.items():
        top = _top(given == bias.levels["d"]) if not bias.forced else amps * (terminal == "d")
        top = math.copysign(top, max(given, key=abs)) * any(given) + 0.0
        levels[terminal] = tuple(round(top * (x if len(set(given)) > 1 else 1.0), 12) for x in shares)
    return Bias(levels, limits | ({"d": LEVEL} if bias.forced else {}), forced=bias.forced)


def _top(as_drain: bool) -> float:
    return LEVEL if as_drain else OTHER_LEVEL


def _shape(bias: Bias) -> str:
    if not (swept := [levels for levels in bias.levels.values() if len(set(levels)) > 1]):
        return "spot"
    steps = [after - before for before, after in pairwise(swept[0])]
    return "even" if all(math.isclose(step, steps[0], rel_tol=1e-6) for step in steps) else "uneven"


def _moving(bias: Bias) -> str:
    return listed([TERMINAL_NAMES[terminal] for terminal in "gdsb" if len(set(bias.levels[terminal])) > 1])
