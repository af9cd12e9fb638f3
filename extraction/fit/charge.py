"""The charge that a model's gate takes along a path of biases: the integral of Cgg dVg − Cgd dVd."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from extraction.data.dataset import Dataset
from extraction.data.groups import Codes, Rows, positions
from models.base.protocol import ANSWERS, Array, Evaluator, Model, Points, Response, Values, terminal_mask

# Between two readings the drain may fall by tens of volts, so a step is cut into pieces: even in Vg, and
# even in asinh(Vds / KNEE), since Cgd is largest and changes most within a few volts of zero.
GATE_PIECE, DRAIN_PIECE, KNEE = 0.1, 0.04, 2.0  # V, and V for the last
MOST_PIECES = 200  # of one step, whatever a wild reading says
# A DC curve takes seconds, so the heating follows it, and moves charge too. This frequency includes that.
SLOW, FAST = 0.01, 1e6  # Hz


def charge_along(model: Model, values: Values, path: Points) -> Array:
    """The gate's charge (C, with its true sign) at each point of one curve, counted from the first."""
    return _integral(model, path, np.zeros(len(path), dtype=np.intp))(values).answers["qg"]


def bind(model: Model, data: Dataset, rows: Rows) -> Evaluator:
    """The model's `qg` on `rows` of gate-charge curves, which come curve by curve.

    The path runs through all of a curve's valid rows, however few are asked for, and starts from the charge
    that was read at the first. Other rows get NaN.
    """
    path = data.rows(np.isfinite(data.measured["qg"]) & np.isin(data.curve, data.curve[rows]))
    along = _integral(model, data.points.take(path), data.curve[path])
    start = data.measured["qg"][path[np.arange(len(path)) - positions(data.curve[path])]]
    places = np.full(len(data), len(path))
    places[path] = np.arange(len(path))
    at = places[rows]

    def evaluate(values: Values, free: Sequence[str] = (), want: Collection[str] = ANSWERS) -> Response:
        response = along(values, free)
        charge = np.append(start + response.answers["qg"], np.nan)[at]
        return Response({"qg": charge}, {"qg": np.pad(response.slopes["qg"], ((0, 1), (0, 0)))[at]})

    return evaluate


def _integral(model: Model, path: Points, curves: Codes) -> Evaluator:
    """By the midpoint rule. A step that the model cannot solve leaves the rest of its curve NaN."""
    middles, weights, ends = _pieces(path, curves)
    capacitances = model.bind(middles) if len(middles) else None
    starts = np.flatnonzero(positions(curves) == 0)[1:]

    def summed(pieces: Array) -> Array:
        steps = np.zeros((len(path), *pieces.shape[1:]))
        np.add.at(steps, ends, pieces)
        return np.concatenate([np.cumsum(curve, axis=0) for curve in np.split(steps, starts)])

    def evaluate(values: Values, free: Sequence[str] = (), want: Collection[str] = ANSWERS) -> Response:
        response = capacitances(values, free, ("c",)) if capacitances else Response({"c": np.zeros(0)})
        slopes = response.slopes["c"] if free and capacitances else np.zeros((len(weights), len(free)))
        return Response(
            {"qg": summed(weights * response.answers["c"])}, {"qg": summed(weights[:, None] * slopes)}
        )

    return evaluate


def _pieces(path: Points, curves: Codes) -> tuple[Points, Array, Rows]:
    """Small-signal rows, the voltage by which each is weighed, and the point that ends its step."""
    vgs, drain = path.vg - path.vs, np.arcsinh((path.vd - path.vs) / KNEE)
    needed = np.hypot(np.diff(vgs) / GATE_PIECE, np.diff(drain) / DRAIN_PIECE)
    counts = np.where(np.diff(curves) == 0, np.ceil(np.fmin(needed, MOST_PIECES)), 0).astype(np.intp)
    step = np.repeat(np.arange(len(counts)), counts)

    def at(levels: Array, share: float) -> Array:
        return np.asarray(levels[step] + np.diff(levels)[step] * (positions(step) + share) / counts[step])

    rise = at(vgs, 1) - at(vgs, 0)
    begins, ends = (KNEE * np.sinh(at(drain, share)) for share in (0, 1))
    points = path.take(np.tile(step, 2))
    middles = replace(
        points,
        vg=points.vs + np.tile(at(vgs, 0.5), 2),
        vd=points.vs + np.tile((begins + ends) / 2, 2),
        high=np.repeat([terminal_mask("g"), terminal_mask("d")], len(step)),
        low=np.repeat([terminal_mask("dsb"), terminal_mask("g")], len(step)),
        freq=np.where(points.pulse_width > 0, FAST, SLOW),
    )
    weights = np.concatenate([rise, begins - ends])
    return middles.take(weights != 0), weights[weights != 0], np.tile(step + 1, 2)[weights != 0]
