"""A card's answers at given sizes and biases."""

from pathlib import Path

import numpy as np
from pandas import DataFrame

from extraction.data.table import to_points
from models.base.protocol import Array
from station.shipped import find
from station.sources.inputs import points_of
from station.wafer.library import open_corner

_CHUNK = 100_000  # rows evaluated at a time


def simulate(
    card: str | Path,
    points: str | Path | DataFrame,
    *,
    model: str | Path | None = None,
    corner: str | None = None,
) -> DataFrame:
    """The rows of `points` in their order, with `c` and `g` on those that have `high`, else `id` and `ib`.

    A point that the model cannot solve is NaN.
    """
    asked = points_of(points)
    return asked.answered(answers(card, asked.table, model, corner))


def answers(
    card: str | Path, table: DataFrame, model: str | Path | None = None, corner: str | None = None
) -> dict[str, Array]:
    """The columns `id`, `ib`, `c` and `g` for a complete table."""
    opened, loaded = open_corner(find("card", card), corner, model)
    points = to_points(table)
    found = {name: np.full(len(points), np.nan) for name in ("id", "ib", "c", "g")}
    for chosen, want in ((points.high == 0, ("id", "ib")), (points.high > 0, ("c", "g"))):
        rows = np.flatnonzero(chosen)
        for start in range(0, len(rows), _CHUNK):
            chunk = rows[start : start + _CHUNK]
            response = loaded.bind(points.take(chunk))(opened.values, want=want)
            for name in want:
                found[name][chunk] = response.answers[name]
    return found
