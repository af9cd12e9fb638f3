"""The value that a module really uses for a parameter that is not given.

Modules converted from C declare a placeholder, such as 0 or -12345789, and put the true default in when they
are set up. It is found as the value that leaves the module's memory as it is without one.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from models.base.numbers import significant
from models.base.protocol import Array

Memory = Callable[[float | None], Array]  # after a set-up with this value, or with none

PLACEHOLDER = -999_990  # or less
TRIALS = (0.37, 3.7e-8, 3.7e-19, 3.7e16)  # one of about the right size gives enough digits
OWN_WORDS = 2  # the parameter itself, and the mark that it was given
MOST_GUESSES = 3


def true_default(memory: Memory, declared: float, largest: float) -> float:
    """NaN for a placeholder whose true value does not show. No value above `largest` is tried."""
    plain = memory(None)

    def fits(value: float) -> bool:
        return abs(value) <= largest and _differences(memory(value), plain) <= OWN_WORDS

    if declared > PLACEHOLDER and _differences(memory(declared), plain) < OWN_WORDS:
        return declared
    unknown, whole = declared if declared > PLACEHOLDER else math.nan, isinstance(declared, int)
    zero, one = (0, 1) if whole else (0.0, 1.0)
    if fits(zero):
        return unknown if fits(one) else zero
    trials = (trial for trial in TRIALS if trial < largest)
    guesses = [one] if whole else (guess for trial in trials for guess in _guesses(memory, plain, trial))
    return next(filter(fits, guesses), unknown)


def _differences(one: Array, other: Array) -> int:
    """Words that hold no number, but integers or flags, must be equal bit for bit."""
    with np.errstate(all="ignore"):
        near = (np.abs(one - other) < 1e-8 * np.abs(other)) & (np.abs(other) > 1e-300)
    return int((~near & (one.view(np.int64) != other.view(np.int64))).sum())


def _guesses(memory: Memory, plain: Array, trial: float) -> Iterator[float]:
    """Each word that is linear in the parameter tells its value."""
    first, second = memory(trial), memory(2 * trial)
    with np.errstate(all="ignore"):
        told = trial + trial * (plain - first) / (second - first)
    told = told[np.isfinite(told) & (told > PLACEHOLDER)]
    rounded = Counter(significant(value, 9) for value in told)
    return (value for value, _ in rounded.most_common(MOST_GUESSES))
