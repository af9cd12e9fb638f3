"""A run is broken at a seeded place and then resumed, on the same instruments as it left them."""

import errno
import os
import random
import re
import signal
from collections import Counter, defaultdict

import numpy as np
import pytest

from instruments.simulators.device import Fault
from models.base.errors import LdmosError
from station.measure import OutputsUnverified, events
from tests.station.measure.lab import CGD, PULSED, SPAR, bench, recipe
from tests.station.measure.power import CGD as MILLER
from tests.station.measure.power import CGS, GATE_CHARGE, part

IDVD = {"vd": {"from": 1, "to": 6, "step": 1}, "vg": 3}
DC = recipe({"idvg": {"vg": [1, 2, 3], "vd": 0.5}, "idvd": IDVD})
METERED = recipe({"idvd": IDVD, "cgg": {"high": "g", "low": "dsb", "vg": [2, 3, 4]}})
AUTOMATIC = recipe(
    {"idvd": IDVD, "cgd": CGD | {"vd": [2, 4], "vg": 1}, "spar": SPAR, "pulsed": PULSED},
    devices={"A": {"w": "1u", "l": "0.1u", "subsite": 1}},
    checks={"reference": False},
)
BENCHES = {
    "2400 with 4284A": (METERED, "keithley-2400"),
    "2450": (DC, "keithley-2450"),
    "2600B with E4980A": (METERED, "keithley-2600"),
    "B1500A": (METERED, "keysight-b1500a"),
    "4156": (DC, bench({"g": "smu.1", "d": "smu.2"}, smu="4156")),
    "4200A with matrix, prober, chuck and PNA": (AUTOMATIC, "keithley-4200a"),
}
# A packaged part, with each of a power lab's methods.
POWER = {
    "vth": {"tie": "gd", "id": "250u"},
    "leakage": {"vd": [66, 67, 68, 69], "limits": {"id": "10u"}, "stop": True, "hold": 0.1, "settle": 0.01},
    "qg": GATE_CHARGE | {"id": "10m", "qg": "80n", "nplc": 0.5},
    "bti": {"vg": 4, "stress": 2, "between": "bvdss"},
    "bvdss": {"id": "250u"},
}
RDSON = {"rdson": {"vg": 10, "id": 5, "limits": {"vd": 2}, "pulse": {"width": "1m", "period": 0.1}}}
CISS = {"ciss": {"high": "g", "low": "dsb", "vg": [-1, 0, 1]}}
POWER_BENCHES = {
    "2420 with 2461": (
        POWER | RDSON,
        bench({"g": "one.a", "d": "two.a", "kelvin": "d"}, one="2420", two="2461"),
    ),
    "2636A with 2651A": (
        POWER | RDSON,
        bench(
            [{"g": "one.a", "d": "one.b"}, {"g": "one.a", "d": "two.a", "kelvin": "d", "max_amps": 50}],
            one="2636A",
            two="2651A",
        ),
    ),
    "B2902A": (POWER | RDSON, bench({"g": "smu.1", "d": "smu.2", "kelvin": "d"}, smu="B2902A")),
    "4200A on GPIB with its C-V unit": (POWER | CISS, "keithley-4200a-cv"),
}
# "interrupt" is a KeyboardInterrupt raised inside the exchange; "dead" lasts until the run is resumed.
BREAKS = (*Fault, "signal", "interrupt", "dead")
PLACES = dict.fromkeys(BENCHES, 85) | dict.fromkeys(POWER_BENCHES, 40)


def make(lab, name):
    if name in BENCHES:
        return lab(*BENCHES[name])
    tests, wiring = POWER_BENCHES[name]
    ratings = {"vds_max": 70, "id_max": "20m", "pulse_id_max": 5, "pulse_power_max": 10}
    wiring = wiring if isinstance(wiring, str) else wiring | {"max_amps": 10, "ramp": {"step": 10}}
    return part(lab, tests, wiring, ratings=ratings, checks={"vg_on": 10, "vd": "0.5m", "reference": False})


def places(made, count, seed, by_method):
    """Exchanges of a clean run, taking each instrument's each kind of message in turn."""
    kinds, rng = defaultdict(list), random.Random(seed)

    def file(exchange):
        started = made.seen(events.CurveStarted)
        method = type(started[-1].curve.request.method) if started and by_method else None
        kinds[method, exchange.instrument, re.sub(r"[-+.,\dE ]+", "", exchange.message)[:40]].append(
            exchange.number
        )

    made.world.fault = file
    made.measure()
    groups = [rng.sample(numbers, len(numbers)) for numbers in kinds.values()]
    rng.shuffle(groups)
    turns = [group[turn] for turn in range(count) for group in groups if turn < len(group)]
    return turns[:count]


def break_and_resume(made, number, how):
    """Whether the run was in fact broken: the drivers ride out some faults."""
    world, struck = made.world, []

    def hook(exchange):
        if exchange.number != number:
            return None
        struck.append(exchange)
        if how == "signal":
            signal.raise_signal(signal.SIGINT)
        elif how == "interrupt":
            raise KeyboardInterrupt
        elif how == "dead":
            world.dead.add(exchange.instrument)
        return how if isinstance(how, Fault) else None

    world.fault, ending = hook, None
    try:
        made.measure()
    except (LdmosError, KeyboardInterrupt) as error:
        ending = error
    assert struck
    left_on = {port.partition(".")[0] for port in world.outputs()}
    assert left_on <= world.dead, struck
    assert isinstance(ending, OutputsUnverified) or not left_on, struck
    assert world.dead or not isinstance(ending, OutputsUnverified), struck
    assert isinstance(ending, KeyboardInterrupt) or how not in ("signal", "interrupt"), struck
    world.dead.clear()
    if ending:
        made.measure()
    assert (world.outputs(), world.hazards) == ({}, []), struck
    return bool(ending)


def assert_each_curve_once(made, clean):
    numbers = [curve.number for curve in made.plan.curves]
    assert made.stored == [event.curve.number for event in made.seen(events.CurveFinished)] == numbers
    assert len(made.seen(events.CurveStarted)) <= len(numbers) + 1
    for event, expected in zip(made.seen(events.CurveFinished), clean, strict=True):
        table = event.table
        assert event.flagged == (event.curve.test == "leakage")
        if "time" in table:  # its points fall where the clock puts them
            assert len(table) > 20 or "qg" not in table
            table, expected = table[-1:], expected[-1:]
        if "qg" in table:
            charge = (CGS + MILLER) * (table["vg"] - event.table["vg"][0]) + 30 * MILLER
            np.testing.assert_allclose(table["qg"], charge, rtol=0.01)
            continue
        for column, floor in (("vg", 0), ("vd", 0), ("id", 1e-5), ("c", 5e-15)):
            np.testing.assert_allclose(table[column], expected[column], rtol=0.02, atol=floor)
        if "stress_time" in expected:  # a fault within a period may lengthen it, but never unsaid
            longer = table["stress_time"].iloc[-1] - expected["stress_time"].iloc[-1]
            assert longer > -0.1 and (longer < 0.3 or made.said("may be too short")), longer


def torment(lab, name, count, seed):
    """Go on until `count` runs were broken."""
    made, broken = make(lab, name), Counter()
    numbers = places(made, 2 * count, seed, by_method=name in POWER_BENCHES)
    clean = [event.table for event in made.seen(events.CurveFinished)]
    for turn, number in enumerate(numbers):
        if broken.total() == count:
            break
        how = BREAKS[turn % len(BREAKS)]
        made.rewire(out=f"run{turn}")
        made.events.clear()
        made.device._wear.clear()
        broken[how] += break_and_resume(made, number, how)
        assert_each_curve_once(made, clean)
    return broken


@pytest.fixture
def no_sync(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.mark.parametrize("name", ["2600B with E4980A", "4156"])
def test_each_kind_of_break(lab, no_sync, name):
    assert torment(lab, name, len(BREAKS), seed=1).total() == len(BREAKS)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLACES)
def test_breaks_in_670_places(lab, no_sync, name):
    broken = torment(lab, name, PLACES[name], seed=int(os.environ.get("LDMOS_FAULT_SEED", "0")))
    assert broken.total() == PLACES[name]
    assert all(broken[how] for how in BREAKS)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLACES)
@pytest.mark.parametrize("ending", ["exception", "SIGTERM"])
def test_every_family_ends_off_however_each_curve_is_cut_short(lab, no_sync, name, ending):
    made = make(lab, name)

    def cut(event):
        if isinstance(event, events.PointsMeasured) and event.curve is curve:
            assert made.world.outputs() or curve.request.method.pulse
            if ending == "exception":
                raise ZeroDivisionError
            signal.raise_signal(signal.SIGTERM)

    for curve in made.plan.curves:
        made.rewire(out=f"run{curve.number}")
        with pytest.raises(ZeroDivisionError if ending == "exception" else KeyboardInterrupt):
            made.measure(cut)
        made.assert_safe()


@pytest.mark.parametrize("write", range(1, 7))
def test_a_full_disk_at_any_write_costs_at_most_one_curve(lab, monkeypatch, write):
    made, writes = lab(DC), iter(range(100))

    def filling(_):
        if next(writes) >= write:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        with pytest.raises(LdmosError, match="No space left"):
            made.measure()
    made.assert_safe()
    made.measure()
    assert made.stored == [1, 2]
    assert len(made.seen(events.CurveStarted)) <= 3
    assert not list(made.out.rglob("*.part"))
