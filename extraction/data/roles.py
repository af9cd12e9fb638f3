"""Xia's device roles (wide/long, the length array, ...), from the sizes alone."""

import numpy as np

from extraction.data.dataset import Dataset
from extraction.data.groups import Mask
from models.base.protocol import Array

# Where each corner lies, from 0 (widest, longest) to 1, in 1/W and 1/L
CORNERS = {"WL": (0, 0), "WS": (0, 1), "NL": (1, 0), "NS": (1, 1)}


def roles(data: Dataset, among: Mask) -> dict[str, Mask]:
    """The rows of `among` that play each role. Devices of one size share it; one size may play several."""
    curves = np.unique(data.curve[among])
    first = data.curve_first[curves]
    width, length, drift = (_rounded(size[first]) for size in (data.width, data.length, data.size("ldrift")))
    narrowness, shortness = _smallness(width), _smallness(length)
    found: dict[str, Mask] = {}
    widths: dict[str, float] = {}
    lengths: dict[str, float] = {}
    for role, (narrow, short) in CORNERS.items():
        # Length counts for more. Among nearly equal widths, take that of the long device: then the pair
        # differs in length alone.
        distance = np.abs(narrowness - narrow) + 1.5 * np.abs(shortness - short)
        if short:
            distance -= 0.3 * (width == widths[role[0] + "L"])
        best = np.argmin(distance)
        widths[role], lengths[role] = width[best], length[best]
        same_size = (width == width[best]) & (length == length[best])
        found[role] = same_size & (drift == _commonest(drift[same_size], data))
        if role == "WS":
            found["DA"] = same_size
    found["LA"] = np.isin(width, [widths["WL"], widths["WS"]]) | ((narrowness < 0.1) & (shortness > 0.9))
    found["WA"] = np.isin(length, [lengths["WL"], lengths["NL"]])
    found["sLA"] = np.isin(width, [widths["NL"], widths["NS"]])
    found["sWA"] = np.isin(length, [lengths["WS"], lengths["NS"]])
    return {role: among & np.isin(data.curve, curves[plays]) for role, plays in found.items()} | {
        "all": among
    }


def distinct(*sizes: Array) -> int:
    """How many different sizes, or sets of sizes, there are."""
    return len(np.unique([_rounded(size) for size in sizes], axis=1).T)


def _rounded(size: Array) -> Array:
    """In nm. A size that is not stated is 0, which sorts as neither large nor small."""
    return np.asarray(np.round(np.nan_to_num(size) * 1e9))


def _smallness(size: Array) -> Array:
    stated = size > 0
    inverse = 1 / size[stated]
    smallness = np.full(len(size), 0.5)
    if stated.any() and np.ptp(inverse) > 0:
        smallness[stated] = (inverse - inverse.min()) / np.ptp(inverse)
    return smallness


def _commonest(choices: Array, data: Dataset) -> float:
    """Of these drift lengths, the one with the most rows in all the data; of equals, the longest."""
    choices = np.unique(choices)[::-1]
    if len(choices) == 1:
        return float(choices[0])
    drift = _rounded(data.size("ldrift")[data.valid])
    return float(choices[np.argmax([(drift == choice).sum() for choice in choices])])
