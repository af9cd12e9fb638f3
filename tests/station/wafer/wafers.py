"""Small wafers with known dies, made from a card without any instrument."""

import numpy as np
import pandas as pd

from extraction.data.table import complete, to_points
from models.registry import open_card
from station.shipped import find

NAMES = ["vfbo", "uo", "rsh0"]


def biases(polarity=1):
    sweeps = [{"vg": np.linspace(0, 5.5, 56), "vd": 0.1}, {"vg": 5.5, "vd": np.linspace(0, 20, 21)}]
    curves = [
        (polarity * pd.DataFrame(sweep)).assign(device=name, w=25e-6, l=length, curve=f"{name}{number}")
        for name, length in (("short", 1e-6), ("long", 25e-6))
        for number, sweep in enumerate(sweeps)
    ]
    return pd.concat(curves, ignore_index=True)


def wafer_table(dies, card="n45", wafer="A"):
    """The table, and each die's true parameters in the order of dies.csv."""
    opened, model = open_card(find("card", card))
    plan, rng = biases(opened.values["type"]), np.random.default_rng(1)
    evaluate = model.bind(to_points(complete(plan)))
    tables, truth = [], []
    for die in range(dies):
        truth.append({name: opened.values[name] * rng.lognormal(0, 0.02) for name in NAMES})
        current = evaluate(opened.values | truth[-1], want=["id"]).answers["id"]
        current = current * rng.normal(1, 1e-4, len(plan)) + rng.normal(0, 1e-13, len(plan))
        tables.append(plan.assign(id=current, wafer=wafer, die_x=die // 4, die_y=die % 4))
    return pd.concat(tables, ignore_index=True), pd.DataFrame(truth)


def read_dies(run):
    return pd.read_csv(run / "dies.csv", keep_default_na=False, na_values=[""])
