"""Standard errors and correlations of the fitted parameters.

The fit moves by A⁻¹ g when the residuals change the gradient by g, where A is the normal matrix with the
prior. So the covariance is the sandwich A⁻¹ ⟨g gᵀ⟩ A⁻¹. What is independent in ⟨g gᵀ⟩ depends on the data:
stretches of a curve (single readings, if the error is noise), whole curves or whole devices. Each parameter
gets the largest of the three, plus what the prior leaves open.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from extraction.data.groups import Rows, positions
from extraction.fit.objective import Objective, Slopes
from extraction.fit.solver import stakes
from extraction.fit.variables import Variables
from extraction.flow.steps import Effort
from extraction.result import Correlation, State
from models.base.protocol import Array, Values

DETERMINED = 0.5  # spreads; a larger error means that the prior, not the data, holds the parameter
LEAST_SCATTER = 0.3  # spreads
FEWEST_CLUSTERS = 4  # curves or devices, to judge their scatter by
STRONG = 0.95  # correlation


@dataclass(frozen=True)
class Uncertainty:
    errors: dict[str, float]  # in each parameter's unit
    states: dict[str, State]
    correlations: tuple[Correlation, ...]


def uncertainty(objective: Objective, variables: Variables, values: Values, effort: Effort) -> Uncertainty:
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
    curvatures, axes = np.linalg.eigh(normal * np.outer(rates, rates))
    inverse = (axes / (np.maximum(curvatures, 0.0) + prior)) @ axes.T
    bread, open_to_prior = inverse * rates, prior**2 * inverse @ inverse
    meats = [by_reading, _of_clusters(by_curve), _of_clusters(by_device)]
    covariances = [bread @ meat @ bread.T for meat in meats]
    from_data = np.max([np.diag(covariance) for covariance in covariances], axis=0)
    determined = from_data + np.diag(open_to_prior) < DETERMINED**2
    # How far the determined combinations lie from their starts tells how far off the others are likely to be.
    scatter = max(float(x @ x) / max(size - prior * float(np.trace(inverse)), 1.0), LEAST_SCATTER**2)
    sigmas = np.sqrt(from_data + np.diag(open_to_prior) * np.where(determined, min(scatter, 1.0), 1.0))

    bound = (x <= variables.low + 1e-6) | (x >= variables.high - 1e-6)
    states: dict[str, State] = {
        name: "bound" if stuck else "determined" if known else "prior"
        for name, stuck, known in zip(variables.names, bound, determined, strict=True)
    }
    errors = dict(zip(variables.names, (sigmas * rates).tolist(), strict=True))
    return Uncertainty(errors, states, _strong(variables.names, covariances[0] + open_to_prior))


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


def _strong(names: list[str], covariance: Array) -> tuple[Correlation, ...]:
    sigmas = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    matrix = np.clip(np.triu(covariance / np.outer(sigmas, sigmas), 1), -1, 1)
    found = [
        Correlation(names[first], names[second], float(matrix[first, second]))
        for first, second in np.argwhere(np.abs(matrix) >= STRONG)
    ]
    return tuple(sorted(found, key=lambda pair: -abs(pair.coefficient)))
