"""Do extractions find the answer, and are their error bars and intervals honest?

    python benchmarks/recovery.py [--cards 20] [--first 0] [--flow FILE] [--keep FOLDER]

A random card is the shipped n45 (even seeds) or p45 (odd ones), with every parameter drawn anew that the
default flow fits to the data plan. With z a standard normal number, a logarithmic parameter is multiplied by
10^(z × spread). Any other has z × spread added, or z × its own value if the shipped card states one that is
smaller than the spread. The result is clipped to the parameter's bounds. A card that does not solve at every
planned point, or that would heat itself by over 1000 K there, cannot be measured: it is drawn again.

Each card is simulated with 0.3 % noise, and extracted by a flow that never sees it. The last line is JSON:

    redrawn                 draws that could not be measured
    within_twice_the_noise  cards whose `on` error is that small
    trusted, trusted_beyond_twice_the_noise
    coverage                the share of determined parameters within two standard errors of the truth
    coverage_if_trusted, gross_if_trusted   the same on trusted cards, and the share beyond five errors
    intervals               for new readings of Id and C where nothing was fitted: the share within their 95 %
                            interval and its median half-width in %, each as a mean or median of the cards
    interval_coverage       the mean of those shares
"""

import argparse
import json
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from extraction.data.table import complete, to_points
from extraction.fit.problem import Problem
from extraction.fitter import extract
from extraction.flow.flow import SHIPPED, load_flow
from extraction.intervals.predict import Predictor
from extraction.result import Fit, read_fit
from models.base.card import read_card
from models.base.protocol import Values
from models.ldsp.thermal import HIGHEST_RISE
from models.registry import default_flow, load_model

NOISE = 0.003  # of each reading
FLOOR = 1e-12  # A, added to each current
FAINT = 100 * FLOOR  # A; the interval of a smaller current says little but the noise
GROSS = 5  # standard errors
VGS, VDS = 5.5, 45.0  # the highest that are fitted
CARDS = SHIPPED.parent / "cards"
SIZES = ((25, 25), (25, 3), (25, 1), (3, 25), (3, 1))  # W and L in µm

Curve = dict[str, object]


@dataclass(frozen=True)
class Recovery:
    fit: Fit
    truth: Values
    predictor: Predictor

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

    @property
    def reached(self) -> bool:
        return self.fit.errors["on"] <= 2 * 100 * NOISE

    def intervals(self, seed: int) -> dict[str, tuple[float, float]]:
        """By place and quantity: the share of new readings within their intervals, and the half-width (%)."""
        found = {}
        for number, (place, curves) in enumerate(unfitted_plans().items(), 1):
            table = simulate(self.truth, curves, [seed, number])
            bounds = self.predictor.intervals(to_points(table))
            for name, least in (("id", FAINT), ("c", 0.0)):
                rows = (table[name].abs() > least).to_numpy()
                reading = table[name].to_numpy()[rows]
                low, high = bounds[f"{name}_low"][rows], bounds[f"{name}_high"][rows]
                found[f"{name}, {place}"] = (
                    float(np.mean((low <= reading) & (reading <= high))),
                    float(np.median(50 * (high - low) / np.abs(reading))),
                )
        return found


def shipped_card(name: str) -> dict[str, float]:
    return read_card(CARDS / f"{name}.lib").values


def random_card(seed: int) -> tuple[Values, int]:
    """A card that can be measured, and how many that could not were drawn before it."""
    random, shipped, model = (
        np.random.default_rng(seed),
        shipped_card("p45" if seed % 2 else "n45"),
        load_model(),
    )
    table = simulate(shipped, list(data_plan()), 0)
    problem = Problem(table, model, load_flow(default_flow(model)))
    ran = [step for step in problem.flow.steps.values() if not problem.missing(step)]
    fitted = {name for step in ran for name in problem.free(step)}
    redrawn = 0
    while True:
        card = dict(shipped)
        # One number for every parameter of the model, so that a change in the flow leaves the others' draws.
        for name, parameter in model.parameters.items():
            value, z = shipped.get(name, parameter.default), random.normal()
            if parameter.log:
                value *= 10 ** (z * parameter.spread)
            else:
                value += z * min(parameter.spread, abs(shipped.get(name, parameter.spread)))
            if name in fitted:
                card[name] = float(np.clip(value, parameter.low, parameter.high))
        if measurable(card):
            return card, redrawn
        redrawn += 1


def measurable(card: Values) -> bool:
    table = simulate(card, list(data_plan()), 0)
    if table[["id", "c", "g"]].isna().all(axis=1).any():
        return False
    steady = table[table["pulse_width"].isna()]
    w, l = steady["w"], steady["l"]
    conductance = card["gtho"] + card["gthw"] * w + card["gthl"] * l + card["gtha"] * w * l
    return bool((steady["id"] * steady["vd"] / conductance).max() < HIGHEST_RISE)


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


def data_plan(vgs: float = VGS, vds: float = VDS) -> Iterator[Curve]:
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


def unfitted_plans() -> dict[str, list[Curve]]:
    """Biases, sizes and temperatures that `data_plan` lacks, each by itself. It has C at 25 °C alone."""

    def plan(
        sizes: Sequence[tuple[float, float]] = ((25, 25), (25, 1), (3, 1)),
        temps: Sequence[float] = (25,),
        vgs: float = VGS,
        vds: float = VDS,
    ) -> list[Curve]:
        return [
            size_of(w, l, fingers) | {"temp": temp} | curve
            for w, l in sizes
            for temp in temps
            for fingers, curves in ((1, current_curves), (100, capacitance_curves))
            for curve in curves(vgs, vds)
        ]

    def beyond(curve: Curve) -> Curve:
        vg, vd = np.broadcast_arrays(np.asarray(curve.get("vg", 0.0)), np.asarray(curve.get("vd", 0.0)))
        outside = (np.abs(vg) > VGS) | (vd > VDS)
        return curve | {"vg": vg[outside], "vd": vd[outside]}

    return {
        "biases between": plan(vgs=0.91 * VGS, vds=0.83 * VDS),
        "biases beyond": [beyond(curve) for curve in plan(vgs=1.2 * VGS, vds=1.2 * VDS)],
        "sizes between": plan(sizes=((25, 1.7), (25, 8), (8, 1), (8, 5))),
        "sizes beyond": plan(sizes=((25, 0.7), (25, 50), (1.5, 1), (50, 3))),
        "temperatures between": plan(temps=(-10, 85)),
        "temperatures beyond": plan(temps=(-55, 175)),
    }


def simulate(card: Values, curves: list[Curve], seed: int | list[int]) -> pd.DataFrame:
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


def recover(card: Values, table: pd.DataFrame, flow: str | None = None, kept: Path | None = None) -> Recovery:
    """The fit is stored in the file `kept`. If it is there already, its steps are taken over."""
    model = load_model()
    truth = {name: parameter.default for name, parameter in model.parameters.items()} | dict(card)
    earlier = read_fit(kept).steps if kept and kept.exists() else ()
    done = extract(table, model, load_flow(flow or default_flow(model)), resume=earlier)
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(done.fit.to_dict()), encoding="utf-8")
    return Recovery(done.fit, truth, Predictor(model, done.card.values, done.uncertainty))


def study(seeds: Sequence[int], flow: str | None = None, keep: Path | None = None) -> dict[str, Any]:
    """Prints a line for each card, and returns the figures of all."""
    cards, intervals, redrawn = [], [], 0
    for seed in seeds:
        began = time.process_time()
        card, refused = random_card(seed)
        found = recover(card, simulate(card, list(data_plan()), seed), flow, keep and keep / f"{seed}.json")
        cards.append(found)
        intervals.append(found.intervals(seed))
        redrawn += refused
        errors = found.fit.errors
        gross = [f"{name} {z:.0f}" for name, z in found.deviations.items() if abs(z) > GROSS]
        print(
            f"card {seed}: {'trusted' if found.fit.trusted else 'doubted'}, on {errors['on']:.3f} %, "
            f"cap {errors['cap']:.3f} %, {len(found.deviations)} determined, "
            f"{found.coverage:.0%} within two errors, beyond {GROSS}: {', '.join(gross) or 'none'}; "
            f"{np.mean([share for share, _ in intervals[-1].values()]):.0%} within intervals, "
            f"{time.process_time() - began:.0f} s of CPU",
            flush=True,
        )
    return {"cards": len(cards), "redrawn": redrawn} | _of_parameters(cards) | _of_intervals(intervals)


def _of_parameters(cards: list[Recovery]) -> dict[str, Any]:
    def share(some: list[Recovery], holds: Callable[[float], bool]) -> float | None:
        found = [holds(abs(z)) for card in some for z in card.deviations.values()]
        return round(float(np.mean(found)), 3) if found else None

    trusted = [card for card in cards if card.fit.trusted]
    return {
        "within_twice_the_noise": sum(card.reached for card in cards),
        "trusted": len(trusted),
        "trusted_beyond_twice_the_noise": sum(not card.reached for card in trusted),
        "coverage": share(cards, lambda z: z <= 2),
        "coverage_if_trusted": share(trusted, lambda z: z <= 2),
        "gross_if_trusted": share(trusted, lambda z: z > GROSS),
    }


def _of_intervals(cards: list[dict[str, tuple[float, float]]]) -> dict[str, Any]:
    places = {
        place: {
            "coverage": round(float(np.mean([card[place][0] for card in cards])), 3),
            "half_width": round(float(np.median([card[place][1] for card in cards])), 2),
        }
        for place in sorted(cards[0])
    }
    overall = np.mean([place["coverage"] for place in places.values()])
    return {"intervals": places, "interval_coverage": round(float(overall), 3)}


def main() -> None:
    parser = argparse.ArgumentParser(description="Recover random cards from noisy simulated data.")
    parser.add_argument("--cards", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--flow", help="to extract with, in place of the default")
    parser.add_argument(
        "--keep", type=Path, help="a folder of fits to reuse; empty it when the model, flow or solver changes"
    )
    options = parser.parse_args()
    if options.cards < 1:
        parser.error("--cards must be at least 1")
    print(json.dumps(study(range(options.first, options.first + options.cards), options.flow, options.keep)))


if __name__ == "__main__":
    main()
