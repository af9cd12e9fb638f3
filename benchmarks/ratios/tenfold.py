"""`ldmos extract` on one simulated data plan, at its own steps and at ten times as many."""

from pathlib import Path

import numpy as np
import pandas as pd
from data_sets import extract
from recovery import data_plan, simulate

from models.base.card import Card
from station.formats import table_text

FINER = 6  # than the recovery study's plan, for about 40,000 points


def simulated(card: Card, finer: int = FINER) -> pd.DataFrame:
    def refined(swept: object) -> object:
        if not isinstance(swept, np.ndarray):
            return swept
        return np.interp(np.linspace(0, len(swept) - 1, finer * len(swept)), np.arange(len(swept)), swept)

    curves = [{name: refined(value) for name, value in curve.items()} for curve in data_plan()]
    return simulate(card.values, curves, seed=0)


def ratios(card: Card, folder: Path) -> dict[str, float]:
    times = []
    for finer in (FINER, 10 * FINER):
        table, path = simulated(card, finer), folder / f"plan-{finer}.csv"
        path.write_text(table_text(table), encoding="utf-8")
        seconds, megabytes, errors = extract(path, folder / f"run-{finer}")
        print(f"{len(table)} points: {seconds:.1f} s, {megabytes:.0f} MB, on error {errors['on']:.3f} %")
        times.append(seconds)
    return {"tenfold_time": times[1] / times[0], "tenfold_megabytes": megabytes}
