"""Intervals of figures that are weighted sums of a card's answers, such as the integral of a capacitance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from extraction.intervals.predict import Predictor
from models.base.protocol import Array, Points

SAMPLES = 12  # of a term's points have their slopes worked out, which is slow in a simulator


@dataclass(frozen=True)
class Term:
    """Points along a path, and the weight of each in the figures that it is a part of."""

    points: Points
    weights: Mapping[str, Array]


@dataclass(frozen=True)
class Spread:
    """The 95 % half-width of a sum, and the columns in which its points lie beyond the data."""

    width: float
    outside: tuple[str, ...]


def spreads(
    predictor: Predictor, terms: Sequence[Term], measured: Mapping[str, float] | None = None
) -> dict[str, Spread]:
    """For each figure that the terms name. They are all currents or all capacitances, and take one call.

    `measured` has the half-width of the misfit for sums that were themselves measured and fitted.
    """
    if not terms:
        return {}
    # A stretch of a path is taken to be as uncertain as its middle.
    stretches = [
        (term, rows)
        for term in terms
        for rows in np.array_split(np.arange(len(term.points)), min(len(term.points), SAMPLES))
    ]
    prediction = predictor.predict(
        _joined([term.points.take(rows[[len(rows) // 2]]) for term, rows in stretches])
    )
    beyond = [predictor.known.extent.outside(term.points, predictor.values) for term in terms]
    found = {}
    for name in dict.fromkeys(name for term in terms for name in term.weights):
        weights = [
            term.weights[name][rows].sum() if name in term.weights else 0.0 for term, rows in stretches
        ]
        by_parameters, misfit = prediction.of_sum(np.array(weights))
        outside = (
            column
            for term, texts in zip(terms, beyond, strict=True)
            if name in term.weights
            for text in texts
            for column in text.split()
        )
        if measured and name in measured:
            found[name] = Spread(measured[name], ())
        else:
            width = float(np.hypot(np.linalg.norm(by_parameters), misfit))
            found[name] = Spread(width, tuple(sorted(set(outside))))
    return found


def _joined(parts: Sequence[Points]) -> Points:
    sizes = {name: np.concatenate([part.sizes[name] for part in parts]) for name in parts[0].sizes}
    names = [name for name in vars(parts[0]) if name != "sizes"]
    return Points(sizes, **{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})
