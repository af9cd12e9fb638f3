"""The dies' results: kept on disk as they come, then judged against each other and made a table."""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
from pandas import DataFrame

from extraction.data.table import DIE
from models.base.numbers import significant
from models.base.space import Space
from station.measure.methods.contact import Die
from station.wafer.die import FIGURES, GOOD, Result

FEWEST_DIES = 10  # for any statistics
OUTLYING = 6.0  # robust sigmas from the median of its wafer
POOR_FIT = 3.0, 1.0  # a poor fit's error is over this many times the median, and this many % above it
MAD_TO_SIGMA = 1.4826
DIGITS = 7


def read_journal(path: Path) -> dict[Die, Result]:
    """The finished dies. A line that a crash cut short is passed over, so its die is fitted again."""
    results = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with suppress(ValueError, KeyError, TypeError):
            entry = json.loads(line)
            results[Die(*entry["die"])] = Result(**entry["result"])
    return results


@contextmanager
def journal(path: Path) -> Iterator[Callable[[Die, Result], None]]:
    """Gives the function that adds a die."""
    with path.open("a", encoding="utf-8") as stream:

        def add(die: Die, result: Result) -> None:
            stream.write("\n" + json.dumps({"die": die, "result": asdict(result)}))
            stream.flush()
            os.fsync(stream.fileno())

        yield add


def usual_layout(results: Mapping[Die, Result]) -> str:
    layouts = Counter(results[die].layout for die in sorted(results) if results[die].status == GOOD)
    return layouts.most_common(1)[0][0] if layouts else ""


def die_table(results: Mapping[Die, Result], space: Space) -> DataFrame:
    """The content of dies.csv. It does not depend on the order in which the dies were finished."""
    numbers = [*FIGURES, *space.names, "error"]
    rows = [
        (
            *die,
            result.status,
            *(significant(result.values.get(name, np.nan), DIGITS) for name in numbers),
            result.note,
        )
        for die, result in sorted(results.items())
    ]
    table = DataFrame(rows, columns=[*DIE, "status", *numbers, "note"])

    def mark(chosen: object, status: str, note: str) -> None:
        table.loc[(table["status"] == GOOD) & chosen, ["status", "note"]] = status, note

    usual = usual_layout(results)
    unusual = np.array([results[die].layout != usual for die in sorted(results)])
    mark(unusual, "incomplete", "other devices or temperatures were measured than on most dies")
    for name in FIGURES:
        if table[name][table["status"] == GOOD].notna().mean() > 0.5:
            mark(table[name].isna(), "incomplete", f"its curves do not give {name}")
    error = table["error"][table["status"] == GOOD].median()
    poor = table["error"] > max(POOR_FIT[0] * error, error + POOR_FIT[1])
    mark(poor, "poor fit", f"most dies are fitted to {error:.2g} %")
    for parameter in space.parameters:
        near = np.isclose(table[parameter.name].to_numpy()[:, None], [parameter.low, parameter.high], 1e-6, 0)
        mark(near.any(axis=1), "outlier", f"{parameter.name} is on a bound")
    for name in (*FIGURES, *space.names):
        good = table[name].where(table["status"] == GOOD)
        wafers = good.groupby(table["wafer"])
        distance = (good - wafers.transform("median")).abs()
        sigma = MAD_TO_SIGMA * distance.groupby(table["wafer"]).transform("median")
        far = (distance > OUTLYING * sigma) & (distance > 0.02 * good.abs())
        mark(far & (wafers.transform("count") >= FEWEST_DIES), "outlier", f"{name} is far from the others")
    return table
