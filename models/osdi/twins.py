"""Finds parameters that act alike on one device, so that the slopes of one serve for the others.

Scaling rules feed several parameters, such as a threshold and its terms in 1/L and 1/W, into one local value.
Two are twins if they change the same words of the set-up module, and their slopes keep one ratio at samples.
"""

import math

import numpy as np

from models.base.parallel import compiled
from models.base.protocol import Array
from models.osdi.layout import Integers, Module, Work
from models.osdi.library import OF_INSTANCE
from models.osdi.native import call

ALIKE = 1e-3  # how nearly the ratio must hold; a finite difference is a hundred times better
FEWEST_SAMPLES = 3  # that are not zero


@compiled
def remember(w: Work, words: Integers) -> None:
    """Keep the memory of the module as it has just been set up."""
    model, instance = w.model.view(np.int64), w.instance.view(np.int64)
    for k in range(len(words)):
        words[k] = model[k] if k < len(model) else instance[k - len(model)]


@compiled
def footprint(m: Module, w: Work, words: Integers, given: Integers) -> int:
    """A hash of the places where the memory differs from `words`, but for the parameter's own; 0 if none."""
    model, instance = w.model.view(np.int64), w.instance.view(np.int64)
    address = call(m.access, (instance.ctypes.data, model.ctypes.data, given[0], OF_INSTANCE * given[2]))
    result = first = 0
    for part in (model, instance):
        for k in range(len(part)):
            if part[k] != words[first + k] and np.int64(part.ctypes.data) + 8 * k != address:
                result = 1_000_003 * result + first + k + 1
        first += len(part)
    return result


@compiled
def ratio(samples: Array, one: int, other: int) -> float:
    """Of two parameters' slopes in `samples` (by point, answer and parameter); NaN if it varies."""
    found, count = math.nan, 0
    for point in range(samples.shape[0]):
        for answer in range(samples.shape[1]):
            above, below = samples[point, answer, one], samples[point, answer, other]
            if above or below:
                if not count:
                    found = above / below
                if not abs(above - found * below) <= ALIKE * abs(above):
                    return math.nan
                count += 1
    return found if count >= FEWEST_SAMPLES else math.nan
