"""Cards and bias points for the model tests."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from models.base.card import read_card
from models.base.protocol import Points
from models.registry import load_model

CARDS = Path(__file__).resolve().parents[2] / "recipes" / "cards"
LDSP = load_model("ldsp")


def fittable(model):
    return [name for name, parameter in model.parameters.items() if parameter.spread]


def card(name="n45", **changes):
    return read_card(CARDS / f"{name}.lib").values | changes


def ask(column, values, sizes=None, **bias):
    return LDSP.bind(Points.of(sizes, **bias))(values, want=[column]).answers[column]


def moved(parameter, value, spreads):
    return value * 10 ** (spreads * parameter.spread) if parameter.log else value + spreads * parameter.spread


def random_card(rng, reach, base="n65", model=LDSP):
    """Every fitted parameter moved by about `reach` of its spread, and kept inside its bounds."""
    values = card(base)
    for name in fittable(model):
        parameter = model.parameters[name]
        start, spreads = values.get(name, parameter.default), reach * rng.normal()
        if not parameter.low < moved(parameter, start, spreads) < parameter.high:
            spreads = -spreads
        values[name] = float(np.clip(moved(parameter, start, spreads), parameter.low, parameter.high))
    return values


def random_points(rng, count, polarity=1, vd_max=50.0):
    """Sizes, temperatures, pulses and small-signal rows, all mixed."""
    sizes = {"w": rng.choice([3e-6, 25e-6], count), "l": rng.choice([0.7e-6, 8e-6], count)}
    sizes |= {
        "m": 2.0,
        "nf": 2.0,
        "as": 2e-11,
        "ps": 3e-5,
        "ad": 3e-11,
        "pd": 4e-5,
        "adx": 9e-11,
        "pdx": 6e-5,
    }
    points = Points.of(
        sizes,
        vg=polarity * rng.uniform(-3, 8, count),
        vd=polarity * ((vd_max + 0.3) * rng.random(count) ** 3 - 0.3),
        vb=polarity * rng.uniform(-4, 0.2, count),
        temp=rng.uniform(-40, 175, count),
        pulse_width=rng.choice([np.nan, np.nan, 5e-7], count),
        freq=10 ** rng.uniform(4, 9.5, count),
    )
    return replace(points, high=rng.integers(1, 16, count), low=rng.integers(1, 16, count))


def check_slopes(model, values, points):
    """Every parameter does something, and its slopes agree with finite differences."""
    evaluate, want = model.bind(points), ["id", "ib", "c", "g"]
    exact = evaluate(values, fittable(model), want)
    omega = 2 * np.pi * points.freq
    # An admittance is a sum of conductances up to 0.1 S, whose rounding sets the floor.
    admittance = np.hypot(exact.answers["g"], omega * exact.answers["c"]) + 1e-6
    size = {name: np.abs(exact.answers[name]) + 1e-12 for name in ("id", "ib")}
    size |= {"g": admittance, "c": admittance / omega}
    for column, name in enumerate(fittable(model)):
        low, high = (moved(model.parameters[name], values[name], step) for step in (-2e-5, 2e-5))
        below, above = (evaluate(values | {name: value}, want=want).answers for value in (low, high))
        for answer in want:
            change = exact.slopes[answer][:, column] * (high - low)
            error = np.abs(above[answer] - below[answer] - change)
            assert np.all(error <= 1e-4 * np.abs(change) + 1e-9 * size[answer]), (name, answer)
        assert any(np.any(slopes[:, column]) for slopes in exact.slopes.values()), f"{name} does nothing"
