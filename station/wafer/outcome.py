"""What a wafer's run leaves: dies.csv, the corners, wafer.json and the report."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from pandas import DataFrame

from extraction.data.dataset import Dataset
from extraction.screening import screen, without
from models.base.errors import LdmosError
from models.base.protocol import Values
from models.base.space import Space
from station.formats import write_table
from station.measure.methods.contact import Die
from station.runs import Run
from station.runs.record import read_json, require_format
from station.runs.setup import Setup
from station.sources.search import read_data
from station.text import count, quantity
from station.wafer.die import FIGURES, GOOD, Reference, Result
from station.wafer.dies import FEWEST_DIES, die_table, usual_layout
from station.wafer.library import library_text
from station.wafer.report import NAMES, UNITS, report
from station.wafer.statistics import AIMED, CORNERS, Corner, Statistics

TABLE, LIBRARY, FIGURES_FILE = "dies.csv", "corners.lib", "wafer.json"
FORMAT = 1
LOOSE_FIT = 5.0  # %
MISSED = 0.1  # sigmas
MOST_NAMED = 20


def write_outcome(
    run: Run,
    setup: Setup,
    names: Sequence[str],
    sigma: float,
    results: Mapping[Die, Result],
    files: Mapping[Die, list[Path]],
) -> None:
    """dies.csv is written first, whatever becomes of the statistics."""
    assert setup.start
    space, start = Space(setup.flow.parameters(setup.model), names), setup.start.values
    table = die_table(results, space)
    write_table(table, run.path / TABLE)
    good = table[table["status"] == GOOD]
    figures = [name for name in FIGURES if good[name].notna().all()]
    if len(good) < (needed := max(FEWEST_DIES, 2 * len(names))):
        why = (
            f"too few good dies for statistics: {len(good)} of {len(table)}, and at least {needed} are needed"
        )
        remedy = "\n".join([*_bad_dies(table), "Measure more dies, or mend what the file's notes name."])
        raise LdmosError(why, where=run.path / TABLE, remedy=remedy)
    if not set(figures) & set(AIMED):
        remedy = "Measure Id-Vg at Vds = 0.1 V, from off to fully on."
        raise LdmosError(
            "the dies give neither Vth nor Ron to set corners by", where=run.path / TABLE, remedy=remedy
        )
    statistics = Statistics(good, space, figures)

    # Corners are simulated at the biases of a real die, and their figures read in the same way.
    sample = good.loc[good["error"].fillna(0).idxmin()]
    readings = read_data(files[Die(sample["wafer"], sample["die_x"], sample["die_y"])]).table
    reference = Reference(Dataset(without(readings, screen(readings, compare=False)), setup.flow.spec.floors))
    evaluate = setup.model.bind(reference.data.points.take(reference.rows))

    def simulate(values: Values) -> dict[str, float]:
        current = np.full(len(reference.data), np.nan)
        current[reference.rows] = evaluate({**start, **values}, want=["id"]).answers["id"]
        return reference.figures(current)

    corners = {name: statistics.corner(side * sigma, simulate) for name, side in CORNERS.items()}
    doubts = list(_doubts(statistics, corners, sigma))
    cards = {name: setup.library(start | corner.values, *doubts) for name, corner in corners.items()}
    remark = f"Corners at {sigma:g} sigma of Vth and Ron, and Monte Carlo, from {count(len(good), 'die')}"
    centre = space.point(corners["typical"].values)
    run.write(LIBRARY, library_text(cards, space, centre, statistics.factor, remark))
    for name, text in cards.items():
        run.write(run.card.name if name == "typical" else f"{name}.lib", text)

    layout = usual_layout(results)
    record = {
        "format": FORMAT,
        "dies": len(table),
        "good": len(good),
        "bad": list(_bad_dies(table)),
        "device": layout,
        "doubts": doubts,
        "figures": {name: {"mean": good[name].mean(), "sigma": good[name].std()} for name in figures},
        "parameters": {
            name: {"mean": space.values(statistics.mean)[name], "sigma": spread, "relative": bool(log)}
            for name, spread, log in zip(names, statistics.sigma, space.log, strict=True)
        },
        "correlations": json.loads(statistics.correlations().to_json()),
        "sigma": sigma,
        "corners": {name: asdict(corner) for name, corner in corners.items()},
    }
    run.write(FIGURES_FILE, json.dumps(record, indent=1, ensure_ascii=False) + "\n")
    run.write(run.report.name, report(run, table, statistics, corners, layout, doubts))


def _doubts(statistics: Statistics, corners: Mapping[str, Corner], sigma: float) -> Iterator[str]:
    if (error := statistics.good["error"].median()) > LOOSE_FIT:
        yield f"The card follows a typical die only to {error:.2g} %; extract it from one of these dies."
    if (distance := corners["typical"].distance) > 1:
        yield f"To give the measured means, the typical card is {distance:.2g} sigma from the fitted dies."
    for name, corner in corners.items():
        for figure in AIMED:
            if abs((found := corner.sigmas.get(figure, np.nan)) - CORNERS[name] * sigma) > MISSED:
                yield f"The {name} corner's {NAMES[figure]} comes only to {found:+.2g} sigma."
        if corner.distance > 3 * sigma + distance:
            yield f"The {name} corner's parameters are {corner.distance:.2g} sigma out, unlike any die's."


def _bad_dies(table: DataFrame) -> Iterator[str]:
    """A line for each kind of fault."""
    several = table["wafer"].nunique() > 1
    for status, dies in table[table["status"] != GOOD].groupby("status"):
        shown = dies.head(MOST_NAMED).itertuples()
        places = " ".join(f"{f'{row.wafer} ' * several}({row.die_x}, {row.die_y})" for row in shown)
        why = f" - {dies['note'].iloc[0]}" if len(dies) > len(table) / 2 else ""
        yield f"  {status}, {count(len(dies), 'die')}: {places}{' ...' * (len(dies) > MOST_NAMED)}{why}"


def summary(run: Run) -> list[str]:
    """What a finished run gave, and where it is."""
    record = read_json(run.path / FIGURES_FILE)
    require_format(record, FORMAT, run.path / FIGURES_FILE)
    spreads = (
        f"{NAMES[name]} {quantity(each['mean'], UNITS[name], 4)} ± {quantity(each['sigma'], UNITS[name], 2)}"
        for name, each in record["figures"].items()
    )
    return [
        f"{record['good']:,} of {count(record['dies'], 'die')} are good.",
        *record["bad"],
        *(f"warning: {doubt}" for doubt in record["doubts"]),
        f"Spread:  {', '.join(spreads)} (one sigma)",
        f"Dies:    {run.path / TABLE}",
        f"Corners: {run.path / LIBRARY}",
        f"Report:  {run.report}",
    ]
