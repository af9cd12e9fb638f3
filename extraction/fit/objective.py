"""What one step minimises: the sum over its targets of (root mean square error / scale)²."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from extraction.data.groups import Rows, positions
from extraction.data.targets import Targets, Term
from extraction.fit import pulsed
from extraction.fit.selection import Selection
from extraction.result import Errors
from models.base.protocol import Array, Evaluator, Model, Values

BLOCK_POINTS = 4096  # slopes are held for one block at a time
FULL_WEIGHT = 20  # points; a target with fewer counts for that much less
SIDE_CURRENTS = ("ib", "junction")  # targets


@dataclass(frozen=True)
class Block:
    """Whole curves, all DC, all small-signal or all of gate charge, evaluated in one call."""

    rows: Rows
    evaluate: Evaluator
    want: tuple[str, ...]
    terms: tuple[tuple[Term, slice], ...]  # each with its place among all residuals


@dataclass(frozen=True)
class Slopes:
    """Weighted slopes of one term's residuals, by the free parameters. Rows of zeros are left out."""

    block: Block
    term: Term
    answer: Array  # the model's, on the block's rows
    kept: Rows  # places in the term
    places: Rows  # the same among all residuals
    by_answer: Array  # of each weighted residual by its answer
    matrix: Array


class Objective:
    """Arrays have an entry for each residual. The misfit is the sum of (weights × residuals)².

    `row` is each one's row of the data, and `target` its place in `names`.
    """

    def __init__(
        self, model: Model, targets: Targets, selection: Selection, scales: Mapping[str, float]
    ) -> None:
        self.data = data = targets.data
        self.names = list(scales)
        self.rows = selection.rows
        self.blocks: list[Block] = []
        parts, count = [], 0
        ways = np.where(targets.masks["qg"], 2, data.points.high > 0)
        for at in _blocks(data.curve[self.rows], ways[self.rows]):
            rows, placed = self.rows[at], []
            for term in targets.terms(scales, rows, selection.strides[at]):
                size = len(term.rows)
                placed.append((term, slice(count, count + size)))
                count += size
                stands_for = selection.weights[at][term.rows]
                target = np.full(size, self.names.index(term.target))
                run = positions(data.curve[rows[term.rows]])
                emphasis = np.broadcast_to(term.emphasis, size)
                parts.append((rows[term.rows], target, run, stands_for, term.share * stands_for, emphasis))
            if placed:
                want = tuple(dict.fromkeys(term.column for term, _ in placed))
                self.blocks.append(Block(rows, pulsed.bind(model, data, rows), want, tuple(placed)))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)] or [np.zeros(0, int)] * 6
        self.row, self.target, run, self._stands_for, self._share, emphasis = columns
        self._run_first = np.arange(count) - run
        self._run_last = self._run_first + np.bincount(self._run_first, minlength=count)[self._run_first] - 1
        points = np.bincount(self.target, self._share, len(scales))
        per_point = 1 / np.maximum(points, FULL_WEIGHT)[self.target]
        self.weights: Array = (
            emphasis * np.sqrt(self._stands_for * per_point) / np.array([*scales.values()])[self.target]
        )

    def residuals(self, values: Values) -> Array:
        """In each target's unit; NaN where the model has no solution."""
        result = np.empty(len(self.row))
        for block in self.blocks:
            answers = block.evaluate(values, (), block.want).answers
            with np.errstate(all="ignore"):
                for term, place in block.terms:
                    result[place] = term.residuals(answers[term.column])[0]
        return np.where(np.abs(result) < 1e100, result, np.nan)

    def slopes(self, values: Values, free: Sequence[str], weights: Array) -> Iterator[Slopes]:
        for block in self.blocks:
            response = block.evaluate(values, free, block.want)
            slopes = {column: np.ascontiguousarray(response.slopes[column]) for column in block.want}
            for term, place in block.terms:
                answer, slope = response.answers[term.column], slopes[term.column]
                with np.errstate(all="ignore"):
                    factor = term.residuals(answer)[1] * weights[place]
                    kept = np.flatnonzero(np.isfinite(factor) & (factor != 0))
                    matrix = slope.take(term.rows[kept], axis=0)
                    if term.minus is not None:
                        matrix -= slope.take(term.minus[kept], axis=0)
                    matrix *= factor[kept, None]
                    if not np.isfinite(matrix.sum()):
                        matrix[~np.isfinite(matrix)] = 0.0
                yield Slopes(block, term, answer, kept, kept + place.start, factor[kept], matrix)

    def errors(self, residuals: Array) -> Errors:
        """Root mean square by target, as it would be without thinning."""
        share = np.where(np.isfinite(residuals), self._share, 0.0)
        squares = np.where(share > 0, self._stands_for * residuals**2, 0.0)
        sums = (np.bincount(self.target, part, len(self.names)) for part in (squares, share))
        return {
            name: float(np.sqrt(total / n)) for name, total, n in zip(self.names, *sums, strict=True) if n
        }

    def misfit(self, residuals: Array) -> float:
        return float(np.nansum((self.weights * residuals) ** 2))

    def smooth_share(self, weighted: Array) -> float:
        """The share of the misfit that neighbours on a curve have in common. The rest is noise."""
        follows = self._run_first[1:] == self._run_first[:-1]
        common = np.bincount(self.target[1:], follows * weighted[1:] * weighted[:-1])
        return float(np.maximum(common, 0.0).sum() / max(weighted @ weighted, 1e-300))

    def robust_weights(self, residuals: Array, sigmas: float) -> Array:
        """`weights`, less on spikes and on side currents that are far off, and 0 on unsolved rows.

        A spike stands out from its neighbours on the curve by more than `sigmas` times its target's usual
        error. A stretch where the model is off is no spike, however far off: it keeps its weight.
        """
        solved = np.isfinite(residuals)
        weights, residuals = np.where(solved, self.weights, 0.0), np.where(solved, residuals, 0.0)
        if not sigmas:
            return weights
        size, limits = np.abs(residuals), np.full(len(self.names), np.inf)
        for target in range(len(self.names)):
            if len(sizes := size[(self.target == target) & (self._share > 0)]):
                rank = int(0.9 * len(sizes))
                limits[target] = sigmas * np.partition(sizes, rank)[rank] / 1.645
        suspects = np.flatnonzero(size > limits[self.target])
        first, last = self._run_first[suspects, None], self._run_last[suspects, None]
        mirrored = last - np.abs(last - first - np.abs(suspects[:, None] + np.arange(-2, 3) - first))
        neighbours = np.sort(residuals[np.clip(mirrored, first, last)], axis=1)[:, 2]
        spike, limit = np.abs(residuals[suspects] - neighbours), limits[self.target[suspects]]
        weights[suspects] *= np.where(spike > limit, limit / np.maximum(spike, 1e-300), 1.0)
        weights *= self._restraint(weights * residuals)[self.target]
        return weights

    def _restraint(self, weighted: Array) -> Array:
        """A factor for each target, so that no side current outweighs the others together.

        They may hold leakage that the model lacks. Its misfit would stiffen the priors and end steps early.
        """
        misfits = np.bincount(self.target, weighted**2, len(self.names))
        side = np.isin(self.names, SIDE_CURRENTS)
        most = max(misfits[~side].sum(), 1.0) if misfits[~side].any() else np.inf
        return np.asarray(np.sqrt(np.where(side & (misfits > most), most / np.maximum(misfits, 1.0), 1.0)))


def _blocks(curve: Rows, ways: Rows) -> Iterator[Rows]:
    """`ways` has a number for each way in which the model is asked."""
    for group in (np.flatnonzero(ways == way) for way in np.unique(ways)):
        size = len(group) / np.ceil(len(group) / BLOCK_POINTS)
        block = (np.arange(len(group)) - positions(curve[group])) // size
        yield from np.split(group, np.flatnonzero(np.diff(block)) + 1)
