"""How much the fit leaves open between the measured curves, where a card is trusted without a reading."""

from dataclasses import dataclass, replace

import numpy as np

from extraction.assess.uncertainty import Covariance
from extraction.data.vocabulary import NUISANCES
from extraction.fit.problem import Problem
from models.base.protocol import Values

PAIRS = 400
SEED = 0


@dataclass(frozen=True)
class Opening:
    """The standard error of Id (%) as a root mean square, and the bias (V, true signs) of its largest."""

    error: float
    vgs: float
    vds: float


def opening(problem: Problem, values: Values, covariance: Covariance) -> Opening | None:
    """Between random pairs of `on` points on two curves of one device and temperature."""
    data = problem.data
    rows = np.flatnonzero(problem.targets.masks["on"] & (data.vds > 0))
    known = np.array([name not in NUISANCES for name in covariance.names], dtype=bool)
    if not (len(rows) and known.any()):
        return None
    rng = np.random.default_rng(SEED)
    rows = rows[data.device[rows] == np.argmax(np.bincount(data.device[rows]))]
    first, second = rng.choice(rows, (2, 20 * PAIRS))
    alike = data.temperature[first] == data.temperature[second]
    apart = alike & (data.curve[first] != data.curve[second])
    first, second = (ends[apart if apart.any() else alike][:PAIRS] for ends in (first, second))
    start, end = data.points.take(first), data.points.take(second)
    share = rng.random(len(first))
    mixed = {
        name: (1 - share) * getattr(start, name) + share * getattr(end, name)
        for name in ("vg", "vd", "vs", "vb")
    }
    # A bias near one that was only pulsed would burn the part at DC.
    mixed["pulse_width"] = np.fmin(start.pulse_width, end.pulse_width)
    free = [name for name in covariance.names if name not in NUISANCES]
    response = problem.model.bind(replace(start, **mixed))(problem.card(values).values, free, ("id",))
    matrix = covariance.in_units(covariance.by_reading + covariance.from_prior)[np.ix_(known, known)]
    with np.errstate(all="ignore"):
        slopes = response.slopes["id"] / response.answers["id"][:, None]
        variance = np.nan_to_num(((slopes @ matrix) * slopes).sum(axis=1), posinf=0.0)
    worst = np.argmax(variance)
    vgs, vds = ((mixed[name] - mixed["vs"]).item(worst) for name in ("vg", "vd"))
    return Opening(100 * float(np.sqrt(max(variance.mean(), 0.0))), vgs, vds)
