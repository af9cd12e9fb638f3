"""The tests of a data sheet on a packaged part's card: spots, forced currents, pulses and gate charge."""

import numpy as np
import pandas as pd

from extraction.assess.specimen import Specimen
from extraction.data.table import complete
from tests.models.cases import LDSP

PULSE = 3e-4  # s
GATE_CURRENT = 5e-9  # A


def specimen(card, temp=25.0):
    return Specimen("part", LDSP, card, {}, temp, int(card["type"]))


def solve(rising, level, low, high):
    """Where a rising function of a voltage passes `level`, for an array of them."""
    level = np.atleast_1d(level).astype(float)
    low, high = np.full_like(level, low), np.full_like(level, high)
    for _ in range(40):
        middle = (low + high) / 2
        above = rising(middle) > level
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return high


def turn_on(part, supply, load, vgs_on=10.0, steps=1500):
    """Charge, Vgs and Vds along a slow turn-on, in steps so fine that any rule of integration will do."""
    drains = np.geomspace(supply, solve(lambda v: part.current(vgs_on, v), load, 0, 5)[0], steps)
    gates = solve(lambda v: part.current(v, drains), np.full(steps, load), 0, vgs_on)
    vgs = np.append(np.linspace(0, gates[0], steps), gates)
    vds = np.append(np.full(steps, supply), drains)
    cgg, cgd = (part.capacitance(*pair, vgs, vds, freq=1e-3) for pair in (("g", "dsb"), ("d", "g")))
    pieces = (cgg[1:] + cgg[:-1]) * np.diff(vgs) / 2 - (cgd[1:] + cgd[:-1]) * np.diff(vds) / 2
    return np.append(0, np.cumsum(pieces)), vgs, vds


def gate_charge_curve(part, supply=48.0, load=0.1, points=80):
    """With the signs of an n-type device, evenly in time."""
    charge, vgs, vds = turn_on(part, supply, load)
    qg = np.linspace(0, charge[-1], points)
    volts = {"vg": np.interp(qg, charge, vgs), "vd": np.interp(qg, charge, vds)}
    return pd.DataFrame({**volts, "qg": qg, "ig": GATE_CURRENT, "time": qg / GATE_CURRENT})


def curves(part, rating):
    """By test, with the signs of an n-type device. A sweep ends at its first point in compliance."""

    def swept(vg, vd, width=np.nan, limit=20.0):
        curve = pd.DataFrame({"vg": vg, "vd": vd, "id": part.current(vg, vd, pulse_width=width)})
        over = curve["id"].abs().to_numpy() > limit
        curve = curve.assign(id=curve["id"].clip(-limit, limit), status=np.where(over, "compliance", ""))
        return curve.assign(pulse_width=width)[np.cumsum(over) - over == 0]

    def forced(current, bias, high, width=np.nan):
        sign = np.sign(np.max(current))
        volts = solve(lambda v: sign * part.current(*bias(v), pulse_width=width), np.abs(current), 0, high)
        vg, vd = np.broadcast_arrays(*bias(volts))
        return pd.DataFrame({"vg": vg, "vd": vd, "id": current, "pulse_width": width})

    decades = np.outer(10.0 ** np.arange(-3, 1), [1, 2, 5]).ravel()
    yield "idss", swept(0.0, np.array([rating]))
    yield "igss", pd.DataFrame({"vg": [20.0], "vd": 0.0, "ig": 3e-12})
    yield "vth", forced([250e-6], lambda v: (v, v), 8)
    yield "tied", forced(decades * 1e-3, lambda v: (v, v), 8)
    yield "bvdss", forced([250e-6], lambda v: (0.0, v), 2 * rating)
    yield "rdson", forced([2.0], lambda v: (10.0, v), 5, PULSE)
    yield "vsd", forced([-2.0], lambda v: (0.0, -v), 5, PULSE)
    yield "diode", forced(-decades, lambda v: (0.0, -v), 5, PULSE)
    yield "subthreshold", swept(np.linspace(0, 6, 121), 0.1, limit=1e-3)
    yield "transfer", swept(np.linspace(2, 10, 41), 10.0, PULSE)
    yield "linear", swept(np.linspace(2, 10, 41), 0.1, PULSE)
    for vg in (4.5, 5.0, 6.0, 8.0, 10.0):
        yield "output", swept(vg, np.linspace(0, 10, 41), PULSE)
    for name, high, low in (("ciss", "g", "dsb"), ("coss", "d", "gsb"), ("crss", "d", "g")):
        vd = np.geomspace(0.1, 0.8 * rating, 30)
        c = part.capacitance(high, low, 0.0, vd)
        yield name, pd.DataFrame({"vg": 0.0, "vd": vd, "high": high, "low": low, "freq": 1e6, "c": c})
    yield "qg", gate_charge_curve(part, 0.8 * rating)


def measured(card, temps=(25.0,), without=(), rating=60.0):
    """A complete table with a little noise. A forced current is listed as it was set."""
    rng, found = np.random.default_rng(0), []
    for temp in temps:
        for test, curve in curves(specimen(card, temp), rating):
            if test not in without:
                if "id" in curve and test not in ("vth", "tied", "bvdss", "rdson", "vsd", "diode"):
                    noise = 1e-5 if curve["pulse_width"].notna().any() else 2e-12
                    curve["id"] += rng.normal(size=len(curve)) * np.hypot(noise, 3e-4 * curve["id"])
                signed = {
                    name: card["type"] * curve[name] for name in curve.filter(["vg", "vd", "id", "ig", "qg"])
                }
                found.append(curve.assign(**signed, test=test, temp=temp, curve=f"c{len(found)}"))
    return complete(pd.concat(found).assign(device="part"))
