"""The covariance of the fitted parameters, and the standard errors and correlations that follow from it.

The fit moves by A⁻¹ g when the residuals change the gradient by g, where A is the normal matrix with the
prior. So the covariance is the sandwich A⁻¹ ⟨g gᵀ⟩ A⁻¹. What is independent in ⟨g gᵀ⟩ depends on the data:
stretches of a curve (single readings, if the error is noise), whole curves or whole devices. Each parameter
gets the largest of the three, plus what the prior leaves open.

All that takes the model as linear in its parameters, which over two standard errors it often is not: the size
of an effect looks well known only while its weakly determined shape stays put. So each error is widened to
what it is at other cards that fit as well.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from extraction.data.groups import Mask, Rows, positions
from extraction.fit.objective import Objective, Slopes
from extraction.fit.solver import stakes
from extraction.fit.variables import Variables
from extraction.flow.steps import Effort
from extraction.result import Correlation, State
from models.base.errors import LdmosError
from models.base.protocol import Array, Values

DETERMINED = 0.5  # spreads; a larger error means that the prior, not the data, holds the parameter
FEWEST_CLUSTERS = 4  # curves or devices, to judge their scatter by
STRONG = 0.95  # correlation
REACH = 2.0  # standard errors, over which an error bar should hold
SEED = 0


@dataclass(frozen=True)
class Covariance:
    """Of the parameters that were fitted, nuisances included. Arrays follow the order of `names`.

    The matrices are in spreads², so that parameters of any unit compare; `in_units` converts them. The first
    three are alternative estimates of what the data leave open, and `from_prior` adds to any one of them.
    `by_curve` and `by_device` are zero where there are too few curves or devices to tell.
    """

    names: tuple[str, ...]
    scales: Array  # each parameter's unit per spread; for a logarithmic one, at its fitted value
    by_reading: Array
    by_curve: Array
    by_device: Array
    from_prior: Array
    on_bound: Mask
    freedom: float = 0.0  # how many combinations of the parameters the data, not the priors, decide
    widening: Array | float = 1.0  # of each variance, where the model is not linear; the matrices lack it

    @classmethod
    def empty(cls) -> "Covariance":
        matrix = np.zeros((0, 0))
        return cls((), np.zeros(0), matrix, matrix, matrix, matrix, np.zeros(0, dtype=bool))

    def in_units(self, matrix: Array) -> Array:
        """A matrix or a sum of them in the card's units: the C of J C Jᵀ, with J a model's slopes."""
        return np.asarray(matrix * np.outer(self.scales, self.scales))

    def errors(self) -> dict[str, float]:
        """Standard errors, in each parameter's unit."""
        errors = np.sqrt(self.variances()) * self.scales
        return dict(zip(self.names, errors.tolist(), strict=True))

    def states(self) -> dict[str, State]:
        return {
            name: "bound" if stuck else "determined" if known else "prior"
            for name, stuck, known in zip(self.names, self.on_bound, self._determined(), strict=True)
        }

    def strong_correlations(self) -> tuple[Correlation, ...]:
        """The strongest comes first."""
        covariance = self.by_reading + self.from_prior
        sigmas = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        matrix = np.clip(np.triu(covariance / np.outer(sigmas, sigmas), 1), -1, 1)
        found = [
            Correlation(self.names[first], self.names[second], float(matrix[first, second]))
            for first, second in np.argwhere(np.abs(matrix) >= STRONG)
        ]
        return tuple(sorted(found, key=lambda pair: -abs(pair.coefficient)))

    def variances(self) -> Array:
        """In spreads²: the largest of the three with the prior's part, widened to one spread at most."""
        estimates = (self.by_reading, self.by_curve, self.by_device)
        linear = np.max([np.diag(matrix) for matrix in estimates], axis=0) + np.diag(self.from_prior)
        return np.asarray(np.maximum(linear, np.minimum(linear * self.widening, 1.0)))

    def _determined(self) -> Mask:
        return np.asarray(self.variances() < DETERMINED**2)


def covariance_of(objective: Objective, variables: Variables, values: Values, effort: Effort) -> Covariance:
    x, data, size = variables.of(values), objective.data, len(variables.names)
    residuals = objective.residuals(values)
    weights = objective.robust_weights(residuals, effort.outliers)
    weighted = np.where(weights > 0, weights * residuals, 0.0)
    normal, by_reading, by_curve = (
        np.zeros((size, size)),
        np.zeros((size, size)),
        np.zeros((data.curves, size)),
    )
    slopes = objective.slopes(values, variables.names, weights)
    for _, of_block in groupby(slopes, lambda part: id(part.block)):
        parts = list(of_block)
        for part in parts:
            normal += part.matrix.T @ part.matrix
            curves = data.curve[objective.row[part.places]]
            _add_runs(by_curve, curves, part.matrix * weighted[part.places, None])
        for column in parts[0].block.want:
            pulls = _pulls_of_readings(objective, [part for part in parts if part.term.column == column])
            by_reading += pulls.T @ pulls
    by_device = np.zeros((len(data.device_names), size))
    np.add.at(by_device, data.device[data.curve_first], by_curve)

    rates, prior = variables.rates(x), stakes(objective, weighted, effort)[0]
    inverse = _inverse(normal, rates, prior)
    bread = inverse * rates
    freedom = size - prior * float(np.trace(inverse))
    linear = Covariance(
        names=tuple(variables.names),
        scales=rates,
        by_reading=bread @ by_reading @ bread.T,
        by_curve=bread @ _of_clusters(by_curve) @ bread.T,
        by_device=bread @ _of_clusters(by_device) @ bread.T,
        from_prior=prior**2 * inverse @ inverse,
        on_bound=variables.on_bound(x),
        freedom=freedom,
    )

    widening = np.ones(size)
    for other in _as_good(linear, variables, x):
        with suppress(LdmosError, ArithmeticError, np.linalg.LinAlgError):  # a card that the model refuses
            there = objective.slopes({**values, **variables.values(other)}, variables.names, weights)
            normal = sum((part.matrix.T @ part.matrix for part in there), np.zeros((size, size)))
            opened = np.diag(_inverse(normal, variables.rates(other), prior))
            widening = np.fmax(widening, opened / np.diag(inverse))
    return replace(linear, widening=widening * _upper_side(replace(linear, widening=widening), variables, x))


def _inverse(normal: Array, rates: Array, prior: float) -> Array:
    """A⁻¹ in spreads, from the normal matrix in the card's units."""
    sizes, balanced = _balanced(normal * np.outer(rates, rates) + prior * np.eye(len(rates)))
    curvatures, axes = np.linalg.eigh(balanced)
    return np.asarray((axes / np.maximum(curvatures, 1e-15)) @ axes.T / np.outer(sizes, sizes))


def _balanced(matrix: Array) -> tuple[Array, Array]:
    """The roots of the diagonal, and the matrix with ones there.

    One parameter may be known 1e10 times as well as another, as the size of an effect that shows in no
    current is. Unbalanced, its rounding would swamp all that only the prior holds.
    """
    sizes = np.sqrt(np.maximum(np.diag(matrix), 1e-300))
    return sizes, matrix / np.outer(sizes, sizes)


def _as_good(covariance: Covariance, variables: Variables, x: Array) -> list[Array]:
    """Two opposite points that the data allow, with each parameter about `REACH` errors from the fit."""
    errors, correlations = _balanced(covariance.by_reading + covariance.from_prior)
    # Cholesky's root moves every pair that stand in for each other. It needs a margin over the rounding.
    margin = 1e-6 - 2 * min(np.linalg.eigvalsh(correlations)[0], 0.0)
    root = np.linalg.cholesky(correlations + margin * np.eye(len(x)))
    move = REACH * errors * (root @ np.random.default_rng(SEED).choice([-1.0, 1.0], len(x)))
    return [np.clip(x + side * move, variables.low, variables.high) for side in (1, -1)]


def _upper_side(covariance: Covariance, variables: Variables, x: Array) -> Array:
    """The factor on each variance for its bar to reach as far up as a logarithmic parameter may lie."""
    reach = REACH * np.sqrt(covariance.variances())
    at, above = (np.array([*variables.values(place).values()]) for place in (x, x + reach))
    return np.asarray(np.maximum((above - at) / np.maximum(reach * covariance.scales, 1e-300), 1.0) ** 2)


def _add_runs(total: Array, codes: Rows, rows: Array) -> None:
    if len(codes):
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        total[codes[starts]] += np.add.reduceat(rows, starts)


def _of_clusters(pulls: Array) -> Array:
    """The scatter of the clusters' pulls about their mean, which only balances the prior."""
    pulls = pulls[pulls.any(axis=1)]
    if len(pulls) < FEWEST_CLUSTERS:
        return np.zeros((pulls.shape[1], pulls.shape[1]))
    pulls = pulls - pulls.mean(axis=0)
    return np.asarray(pulls.T @ pulls * len(pulls) / (len(pulls) - 1))


def _pulls_of_readings(objective: Objective, parts: list[Slopes]) -> Array:
    """How each reading's error pulls on the gradient, through all the targets that use the reading."""
    rows, answer, column = parts[0].block.rows, parts[0].answer, parts[0].term.column
    measured = objective.data.measured[column][rows]
    pulls = np.zeros((len(rows), parts[0].matrix.shape[1]))
    for part in parts:
        term = part.term
        if term.form != "ceiling":
            pull = part.matrix * part.by_answer[:, None]
            pulls[term.rows[part.kept]] += pull
            if term.minus is not None:
                pulls[term.minus[part.kept]] -= pull
    used = np.flatnonzero(pulls.any(axis=1) & np.isfinite(answer + measured))
    answer, error = answer[used], (answer - measured)[used]
    # As in the residuals, a wild reading counts for no more than a few times the value.
    size = np.sign(answer) * np.minimum(np.abs(error), 3 * np.abs(answer))
    # Only the size of the error is used: its sign is what the fit has already balanced out.
    stretches = _stretches(objective.data.curve[rows[used]], np.sign(error))
    return np.add.reduceat(pulls[used] * size[:, None], stretches) if len(used) else pulls[used]


def _stretches(curves: Rows, signs: Array) -> Rows:
    """Where each stretch of readings that share one error begins. Pure noise has one for each reading."""
    curves = np.unique(curves, return_inverse=True)[1]
    count = np.bincount(curves)
    alike = np.bincount(curves[1:], signs[1:] * signs[:-1] * (curves[1:] == curves[:-1]), len(count))
    # Signs, because the size of the noise changes along a curve. Chance alone gives about √count.
    chance = np.sqrt(count)
    correlation = np.sin(np.pi / 2 * np.maximum(alike - chance, 0.0) / (count - chance + 1))
    length = np.rint((1 + correlation) / (1 - correlation)).astype(np.intp)
    return np.flatnonzero(positions(curves) % length[curves] == 0)
