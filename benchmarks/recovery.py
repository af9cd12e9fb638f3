"""Do extractions find the answer, and are their error bars honest?

    python benchmarks/recovery.py [--cards 20] [--first 0]

Each random card is simulated with 0.3 % noise and extracted with the default flow, which never sees it.
The last line is JSON: how many extractions reached an `on` error within twice the noise, and the share of
determined parameters whose true value lies within two standard errors.
"""

import argparse
import json
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from extraction.data.table import complete, to_points
from extraction.fit.problem import Problem
from extraction.fitter import extract
from extraction.flow.flow import SHIPPED, load_flow
from extraction.result import Fit
from models.base.card import read_card
from models.registry import default_flow, load_model

NOISE = 0.003  # of each reading
FLOOR = 1e-12  # A, added to each current
VARIATION = 0.3  # of a random card about a shipped one: in spreads, or of a value that is smaller
CARDS = SHIPPED.parent / "cards"
SIZES = ((25, 25), (25, 3), (25, 1), (3, 25), (3, 1))  # W and L in µm

Curve = dict[str, object]


@dataclass(frozen=True)
class Recovery:
    fit: Fit
    truth: dict[str, float]

    @property
    def deviations(self) -> dict[str, float]:
        """Each determined parameter's distance from the truth, in its standard errors."""
        return {
            name: (report.value - self.truth[name]) / report.error
            for name, report in self.fit.parameters.items()
            if report.state == "determined" and report.error
        }

    @property
    def coverage(self) -> float:
        return float(np.mean([abs(deviation) <= 2 for deviation in self.deviations.values()]))


def shipped_card(name: str) -> dict[str, float]:
    return read_card(CARDS / f"{name}.lib").values


def random_card(seed: int) -> dict[str, float]:
    """An n-type or a p-type card with every value drawn anew that the flow fits to the data plan."""
    random, card, model = (
        np.random.default_rng(seed),
        shipped_card("p45" if seed % 2 else "n45"),
        load_model(),
    )
    problem = Problem(simulate(card, list(data_plan()), 0), model, load_flow(default_flow(model)))
    ran = [step for step in problem.flow.steps.values() if not problem.missing(step)]
    for name in dict.fromkeys(name for step in ran for name in problem.free(step)):
        parameter = model.parameters[name]
        value, draw = card.get(name, parameter.default), VARIATION * random.normal()
        if parameter.log:
            value *= 10 ** (draw * parameter.spread)
        else:
            value += draw * min(parameter.spread, abs(card.get(name, parameter.spread)))
        card[name] = float(np.clip(value, parameter.low, parameter.high))
    return card


def size_of(w: float, l: float, fingers: int = 1) -> Curve:
    """From the width of a finger and the length, in µm."""
    return {"w": fingers * w * 1e-6, "l": l * 1e-6, "nf": fingers}


def output_curves(vgs: float, vds: float, count: int = 4) -> list[Curve]:
    drain = np.concatenate([np.linspace(0, 4, 11)[:-1], np.linspace(4, vds, 25)])
    return [{"vg": gate, "vd": drain} for gate in np.linspace(0.35 * vgs, vgs, count)]


def current_curves(vgs: float, vds: float, body: bool = True) -> list[Curve]:
    gate = np.linspace(0, vgs, 56)
    linear: list[Curve] = [{"vg": gate, "vd": 0.1, "vb": vb} for vb in ((0, -2, -4) if body else (0,))]
    return [*linear, *({"vg": gate, "vd": share * vds} for share in (0.25, 0.6)), *output_curves(vgs, vds)]


def capacitance_curves(vgs: float, vds: float) -> list[Curve]:
    against_gate = [{"vg": np.linspace(-vgs, vgs, 56), "high": "g", "low": low} for low in ("dsb", *"dsb")]
    return [*against_gate, {"vd": vds * np.linspace(0, 1, 50) ** 2, "high": "d", "low": "g"}]


def data_plan(vgs: float = 5.5, vds: float = 45.0) -> Iterator[Curve]:
    """A modest form of Xia's plan: about 6,500 points."""
    for w, l in SIZES:
        size = size_of(w, l)
        for temp in (-40, 25, 150) if l != 3 else (25,):
            yield from (size | {"temp": temp} | curve for curve in current_curves(vgs, vds))
        if l != 3 and (w, l) != (3, 25):
            structure = size_of(w, l, fingers=100)
            yield from (structure | curve for curve in capacitance_curves(vgs, vds))
    short = size_of(25, 1)
    yield short | {
        "vg": vgs / 2,
        "vd": vds / 2,
        "high": "d",
        "low": "gsb",
        "freq": np.geomspace(1e4, 1e7, 31),
    }
    yield from (short | {"pulse_width": 1e-8} | curve for curve in output_curves(vgs, vds))


def simulate(card: dict[str, float], curves: list[Curve], seed: int) -> pd.DataFrame:
    """The noisy table of curves planned for an n-type device. It states the sizes, as a layout would."""
    stated = {name: card[name] for name in ("ldrift", "lgdov", "lgdov2")}
    frames = [pd.DataFrame({**stated, **curve, "curve": number}) for number, curve in enumerate(curves)]
    table = complete(pd.concat(frames))
    table[["vg", "vd", "vb"]] *= card["type"]
    answers, random = load_model().bind(to_points(table))(card).answers, np.random.default_rng(seed)
    dc, output = table["high"] == "", table["low"] == "gsb"
    for column, rows, floor in (
        ("id", dc, FLOOR),
        ("ib", dc, FLOOR),
        ("c", ~output, 0.0),
        ("g", output, 0.0),
    ):
        noisy = answers[column] * random.normal(1, NOISE, len(table)) + random.normal(0, floor, len(table))
        table[column] = np.where(rows, noisy, np.nan)
    return complete(table.drop(columns="test"))


def recover(card: dict[str, float], table: pd.DataFrame) -> Recovery:
    model = load_model()
    truth = {name: parameter.default for name, parameter in model.parameters.items()} | card
    return Recovery(extract(table, model, load_flow(default_flow(model))).fit, truth)


def recover_random(seed: int) -> Recovery:
    card = random_card(seed)
    return recover(card, simulate(card, list(data_plan()), seed))


def main() -> None:
    parser = argparse.ArgumentParser(description="Recover random cards from noisy simulated data.")
    parser.add_argument("--cards", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    reached = 0
    deviations: list[float] = []
    for seed in range(options.first, options.first + options.cards):
        began = time.process_time()
        found = recover_random(seed)
        reached += found.fit.errors["on"] <= 2 * 100 * NOISE
        deviations += found.deviations.values()
        print(
            f"card {seed}: on {found.fit.errors['on']:.3f} %, {len(found.deviations)} determined, "
            f"{found.coverage:.0%} within two errors, {time.process_time() - began:.0f} s of CPU",
            flush=True,
        )
    coverage = float(np.mean(np.abs(deviations) <= 2))
    summary = {"cards": options.cards, "within_twice_the_noise": reached, "coverage": round(coverage, 3)}
    print(json.dumps(summary))


if __name__ == "__main__":
    main()
