"""A card's answers at given sizes and biases, and how far off they may be."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame

from extraction.data.table import to_points
from extraction.intervals.extent_text import extent_in
from extraction.intervals.predict import Predictor
from extraction.intervals.uncertainty import FILE_NAME, Uncertainty, fingerprint, read_uncertainty
from models.base.card import Card
from models.base.errors import InputError, InputWarning
from models.base.protocol import Array, Model, Points
from models.base.textfile import read_text
from models.registry import module_hash
from station.shipped import find
from station.sources.inputs import points_of
from station.text import count
from station.wafer.library import open_corner

_CHUNK = 10_000  # rows evaluated at a time


def simulate(
    card: str | Path,
    points: str | Path | DataFrame,
    *,
    model: str | Path | None = None,
    corner: str | None = None,
    interval: bool = False,
) -> DataFrame:
    """The rows of `points` in their order, with `c` and `g` on those that have `high`, else `id` and `ib`.

    A point that the model cannot solve is NaN. `interval` adds `id_low`, `id_high`, `c_low` and `c_high`,
    between which 95 % of new readings should fall, and `outside`, which names what lies beyond the data that
    the card was fitted on. Without it, such rows give one warning.
    """
    asked = points_of(points)
    found, notes = answers(card, asked.table, model, corner, interval)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return asked.answered(found)


def answers(
    card: str | Path,
    table: DataFrame,
    model: str | Path | None = None,
    corner: str | None = None,
    interval: bool = False,
) -> tuple[dict[str, NDArray[Any]], list[str]]:
    """The columns that `simulate` fills in for a filled table, and what to warn of."""
    path = find("card", card)
    opened, loaded = open_corner(path, corner, model)
    if interval and corner:
        why = "a corner has no intervals: it stands for the spread itself"
        raise InputError(why, where=path, remedy="Ask the card that the wafer's fit started from.")
    known = _uncertainty(path, opened, loaded) if interval else None
    points = to_points(table)
    found = _answers(loaded, opened, points)
    if known is None:
        return found, _beyond_the_data(path, opened, points)
    bounds = Predictor(loaded, opened.values, known).intervals(points, found)
    return found | bounds | {"outside": known.extent.outside(points, opened.values)}, []


def _answers(model: Model, card: Card, points: Points) -> dict[str, Array]:
    found = {name: np.full(len(points), np.nan) for name in ("id", "ib", "c", "g")}
    for chosen, want in ((points.high == 0, ("id", "ib")), (points.high > 0, ("c", "g"))):
        rows = np.flatnonzero(chosen)
        for start in range(0, len(rows), _CHUNK):
            chunk = rows[start : start + _CHUNK]
            response = model.bind(points.take(chunk))(card.values, want=want)
            for name in want:
                found[name][chunk] = response.answers[name]
    return found


def _uncertainty(path: Path, card: Card, model: Model) -> Uncertainty:
    beside = path.with_name(FILE_NAME)
    again = f"`ldmos extract DATA --start {path.name} --out RUN` fits the card to its data and writes one."
    if not beside.is_file():
        remedy = f"Copy it from the run folder that the card came from. If that has none, {again}"
        raise InputError(f"intervals need {FILE_NAME} beside the card", where=path, remedy=remedy)
    known = read_uncertainty(beside)
    if known.card != fingerprint(card) or not set(known.names) <= set(model.parameters):
        why = f"it is for another card than {path.name}, or the card's values have been changed"
        raise InputError(why, where=beside, remedy=f"Use the card that the extraction wrote. Or {again}")
    if card.module and card.module != module_hash(model):
        why = "it is for the model file that the card was fitted with, and this one differs"
        raise InputError(why, where=beside, remedy="Name that file with --model, or extract again.")
    return known


def _beyond_the_data(path: Path, card: Card, points: Points) -> list[str]:
    try:
        extent = extent_in(read_text(path))
    except ValueError:
        return [f"a Range line of {path.name} cannot be read, so the points were not checked against it"]
    outside = Counter(extent.outside(points, card.values).tolist() if extent else ())
    if not (beyond := outside.total() - outside[""]):
        return []
    names = ", ".join(dict.fromkeys(name for text, _ in outside.most_common() for name in text.split()))
    return [
        f"outside the card's fitted data: {beyond:,} of {count(len(points), 'point')} ({names}). "
        "Its Range lines give their limits, and --interval says how far off it may be"
    ]
