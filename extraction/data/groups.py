"""Figures per group of rows. `codes` numbers the groups from 0, and there are `count` of them."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from models.base.protocol import Array

Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]


def largest(codes: Codes, values: Array, count: int) -> Array:
    """NaN is passed over, and is the answer for a group with nothing else."""
    result = np.full(count, np.nan)
    np.fmax.at(result, codes, values)
    return result


def median(codes: Codes, values: Array, count: int) -> Array:
    """The lower median; NaN for an empty group."""
    sizes = np.bincount(codes, minlength=count)
    ranked = np.append(values[np.lexsort((values, codes))], np.nan)
    return np.asarray(ranked[np.where(sizes > 0, np.cumsum(sizes) - sizes + (sizes - 1) // 2, -1)])


def positions(codes: Codes) -> Rows:
    """The place of each row in its run of equal codes, from 0."""
    index = np.arange(len(codes))
    return np.asarray(index - np.maximum.accumulate(np.where(np.diff(codes, prepend=-1) != 0, index, 0)))


def levels(values: Array, gap: float) -> Array:
    """Each value replaced by the median of those that no `gap` parts from it, as for a read-back setting."""
    distinct, inverse = np.unique(values, return_inverse=True)
    cluster = np.cumsum(np.diff(distinct, prepend=distinct[:1]) > gap, dtype=np.intp)[inverse]
    return median(cluster, values, len(distinct))[cluster]


def despiked(y: Array) -> Array:
    """A running median of three, which leaves a rising curve as it is."""
    padded = np.pad(y, 1, mode="edge")
    return np.asarray(np.median([padded[:-2], y, padded[2:]], axis=0))


def running_median(values: Array, codes: Codes | None = None) -> Array:
    """The median of seven neighbours, within each run of equal codes. A steady slope stays as it is."""
    index = np.arange(len(values))
    first = index - positions(codes) if codes is not None else np.zeros_like(index)
    last = first + np.bincount(first, minlength=len(values))[first] - 1
    around = np.minimum(np.maximum(index[:, None] + np.arange(-3, 4), first[:, None]), last[:, None])
    return np.sort(values[around], axis=1)[:, 3]


def surrounded(places: Array, slack: float) -> Mask:
    """Whether each place, a row of coordinates, has others on every side or within `slack` of that."""
    offsets, others = places[None] - places[:, None], ~np.eye(len(places), dtype=bool)
    corners = product((-1, 1), repeat=places.shape[1])
    return np.asarray(
        np.all([(others & (offsets * signs > -slack).all(axis=2)).any(axis=1) for signs in corners], axis=0)
    )
