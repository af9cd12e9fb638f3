"""A prior on how the current runs between the measured sizes.

Scaling terms that cancel at the measured sizes need not cancel between them. No prior on single parameters
stops that, since others take their place. So this one is on the current itself: per square, a resistance is
expected to be straight in 1/L, and a conductance straight in 1/W. A bow is a departure from that line.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extraction.data.groups import Codes, Rows
from extraction.data.kinds import TRANSISTOR
from extraction.data.roles import distinct, roles
from extraction.data.targets import Targets
from extraction.data.vocabulary import NUISANCES
from extraction.fit.selection import GOLDEN
from models.base.protocol import Array, Model, Response, Values

NODES = 5  # along each of 1/L and 1/W
BIASES = 16
USUAL = 0.02  # the bow of ln Id that counts as 1
REAL = 3.0  # a bow of many times this is taken as real, and costs little more


class Bows:
    """Each bow is that of the middle one of three sizes in a row, at one bias.

    Places are in 1/L and 1/W, from 0 to 1 over the measured range. `sizes` has the measured ones, and
    `size_of` a code into them for each row of the data, or -1.
    """

    def __init__(self, model: Model, targets: Targets, rows: Rows, values: Values) -> None:
        """`rows` are `on` rows of transistors of several sizes; see `sized_rows`."""
        data = targets.data
        inverse = 1 / np.round(np.column_stack([data.length[rows], data.width[rows]]), 12)
        least, span = inverse.min(axis=0), np.ptp(inverse, axis=0)
        varies = span > 0
        places = np.round((inverse - least) / np.where(varies, span, np.inf), 3)
        self.sizes, codes = np.unique(places, axis=0, return_inverse=True)
        of_device = np.full(len(data.device_names), -1)
        of_device[data.device[rows]] = codes
        self.size_of: Codes = of_device[data.device]

        biases = data.rows(roles(data, np.isin(np.arange(len(data)), rows))["WS"])
        biases = biases[(np.arange(BIASES) * GOLDEN % 1 * len(biases)).astype(np.intp)]
        axes = (np.linspace(0, 1, NODES if several else 1) for several in varies)
        *grid, at = np.meshgrid(*axes, biases, indexing="ij")
        nodes = np.column_stack([place.ravel() for place in grid])
        length, width = (1 / (least + nodes * span)).T
        points = data.points.take(at.ravel().astype(np.intp))
        sizes = {**points.sizes, "l": length, "w": width * points.sizes["nf"]}
        self._evaluate = model.bind(replace(points, sizes=sizes))
        self._per_square = data.polarity * length / width

        self._triples, along = _triples(at.shape)
        self._power = np.where(along == 0, -1.0, 1.0)  # a resistance along L, a conductance along W
        first, self._middle, _ = nodes[self._triples]
        self._reach = np.linalg.norm(self._middle - first, axis=1)
        # Where the ends differ much, as near threshold, so do their arithmetic and geometric means.
        low, _, high = self._levels(values)
        self._usual = np.hypot(USUAL, np.log(np.cosh((high - low) / 2)))

    def residuals(self, values: Values) -> Array:
        """In usual bows; NaN where the model has no solution."""
        low, middle, high = self._levels(values)
        with np.errstate(invalid="ignore"):
            return np.asarray((middle - np.logaddexp(low, high) + np.log(2)) / self._usual)

    def slopes(self, values: Values, free: Sequence[str]) -> Array:
        """Of the residuals, by the parameters in `free`."""
        of_model = [name for name in free if name not in NUISANCES]
        slopes = np.zeros((len(self._power), len(free)))
        if of_model:
            response = self._respond(values, of_model)
            with np.errstate(all="ignore"):
                current = response.answers["id"]
                ends = (current * self._per_square)[self._triples] ** self._power
                low, middle, high = (response.slopes["id"] / current[:, None])[self._triples]
                share = (ends[0] / (ends[0] + ends[2]))[:, None]
                found = (middle - share * low - (1 - share) * high) * (self._power / self._usual)[:, None]
            slopes[:, [free.index(name) for name in of_model]] = np.where(np.isfinite(found), found, 0.0)
        return slopes

    def weights(self, residuals: Array, without: int = -1) -> Array:
        """They fade out toward the measured sizes, where the data decide; `without` counts as unmeasured."""
        measured = self.sizes[np.arange(len(self.sizes)) != without]
        gap = np.linalg.norm(self._middle[:, None] - measured, axis=2).min(axis=1)
        weights = np.minimum(gap / self._reach, 1.0) / np.sqrt(len(gap) * (1 + (residuals / REAL) ** 2))
        return np.asarray(np.nan_to_num(weights))

    def _levels(self, values: Values) -> Array:
        """The logarithm of what should be straight, at the three sizes of each bow."""
        per_square = self._respond(values).answers["id"] * self._per_square
        return np.asarray(np.log(np.where(per_square > 0, per_square, np.nan))[self._triples] * self._power)

    def _respond(self, values: Values, free: Sequence[str] = ()) -> Response:
        return self._evaluate({name: values[name] for name in values if name not in NUISANCES}, free, ("id",))


def sized_rows(targets: Targets, among: Rows) -> Rows:
    """Those of `among` that are on, in a transistor of stated size. None, unless there are several sizes."""
    data = targets.data
    usable = targets.masks["on"] & data.of_kind(TRANSISTOR) & (data.length * data.width > 0)
    rows = among[usable[among]]
    return rows if distinct(data.length[rows], data.width[rows]) > 1 else rows[:0]


def _triples(shape: tuple[int, ...]) -> tuple[Rows, Rows]:
    """Every three evenly spaced nodes in a row of the grid, and the axis that each runs along."""
    index = np.arange(np.prod(shape)).reshape(shape)
    triples, along = [], []
    for axis in (0, 1):
        lines = np.moveaxis(index, axis, 0)
        for stride in range(1, (len(lines) + 1) // 2):
            triples.append(
                np.reshape([lines[: -2 * stride], lines[stride:-stride], lines[2 * stride :]], (3, -1))
            )
            along.append(np.full(triples[-1].shape[1], axis))
    return np.hstack(triples), np.concatenate(along)
