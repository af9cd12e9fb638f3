"""The 95 % band around modelled curves, and the model a little past their ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from extraction.data.table import VOLTAGES, to_points
from models.base.protocol import Array
from station.charts.chart import Band, Chart, Series
from station.charts.traces import Rows
from station.report.subject import Subject

PAST = 0.12  # of a chart's sweep
SAME_LINE = 0.01  # of its largest value
FEWEST, MOST = 6, 30  # points of a curve at which the interval is worked out


@dataclass(frozen=True)
class _Samples:
    """Where one curve is evaluated. Apart from its biases, each point is `like` one of the curve's."""

    x: Array
    like: Rows
    biases: Array
    is_past: NDArray[np.bool_]


def with_bands(subject: Subject, charts: Sequence[Chart]) -> list[Chart]:
    """The model is called once for all currents and once for all capacitances, since a call may be slow."""
    if not subject.predictor:
        return list(charts)
    biases, bands = subject.table[list(VOLTAGES)].to_numpy(float), {}
    for unit in ("A", "F"):
        drawn = [(chart, one) for chart in charts if chart.y.unit == unit for one in chart.series]
        curves = {
            one.rows.tobytes(): (chart, one, one.rows)
            for chart, one in drawn
            if one.rows is not None
            and one.modelled is not None
            and np.isfinite(one.x + one.modelled).sum() > 1
        }
        if not curves:
            continue
        count = int(np.clip(subject.affordable_points // len(curves), FEWEST, MOST))
        samples = [_samples(chart, one, biases[rows], count) for chart, one, rows in curves.values()]
        asked = [rows[some.like] for (_, _, rows), some in zip(curves.values(), samples, strict=True)]
        table = subject.table.iloc[np.concatenate(asked)].copy()
        table[list(VOLTAGES)] = np.concatenate([some.biases for some in samples])
        prediction = subject.predictor.predict(to_points(table))
        answers_and_bounds = np.array([prediction.value, *replace(prediction, noise=0.0).bounds()])
        start = 0
        for (key, (_, one, rows)), some in zip(curves.items(), samples, strict=True):
            part = slice(start, start := start + len(some.x))
            answers = subject.answers["id" if unit == "A" else "c"][rows]
            bands[key] = _band(one.x, answers, some, answers_and_bounds[:, part], prediction.noise)

    def banded(chart: Chart, one: Series) -> Series:
        band = None if one.rows is None else bands.get(one.rows.tobytes())
        sign = subject.polarity if chart.y.unit == "A" else 1
        return replace(one, band=_as_drawn(band, sign, chart.y.log)) if band else one

    return [replace(chart, series=[banded(chart, one) for one in chart.series]) for chart in charts]


def _samples(chart: Chart, series: Series, biases: Array, count: int) -> _Samples:
    """A sweep goes on away from zero only, and one of frequency does not go on."""
    assert series.modelled is not None
    x, good = series.x, np.flatnonzero(np.isfinite(series.x + series.modelled))
    order = good[np.argsort(x[good], kind="stable")]
    like = order[np.unique(np.linspace(0, len(order) - 1, count).round().astype(np.intp))]
    first, last = order[0], order[-1]
    shift, along = np.zeros(len(like)), np.zeros(len(VOLTAGES))
    if chart.x.unit == "V" and x[last] > x[first]:
        sweep = np.ptp(np.concatenate([one.x[np.isfinite(one.x)] for one in chart.series]))
        along = (biases[last] - biases[first]) / (x[last] - x[first])
        steps = np.linspace(0, PAST * sweep, count // 6 + 2)[1:]
        for end, way in ((first, -1), (last, 1)):
            if way * x[end] > 0.1 * sweep:
                like, shift = np.append(like, np.full(len(steps), end)), np.append(shift, way * steps)
    return _Samples(x[like] + shift, like, biases[like] + shift[:, None] * along, shift != 0)


def _band(x: Array, answers: Array, samples: _Samples, found: Array, noise: float) -> Band | None:
    """With true signs. `found` has the value and its bounds at each sample, without the noise.

    Their relative distances are interpolated, so that the band follows the line between the samples.
    """
    value, past = found[0], samples.is_past
    known = np.flatnonzero(np.isfinite(found).all(axis=0) & (np.abs(value) > 0))
    if not len(known):
        return None
    known = known[np.argsort(samples.x[known])]
    inner, outer = np.sort(found[1:, known] / value[known], axis=0)
    logs = np.log(np.maximum([1 - inner, outer - 1], 1e-9))
    # A line that has a pulser's resistance in it is not the card's, and so the card cannot carry it on.
    off = np.abs(value - answers[samples.like])[~past]
    past = past & (np.fmax.reduce(off) <= SAME_LINE * np.nanmax(np.abs(answers)))

    across, line = np.append(x, samples.x[past]), np.append(answers, value[past])
    order = np.argsort(across, kind="stable")
    order = order[np.isfinite(across + line)[order]]
    across, line = across[order], line[order]
    less, more = np.exp([np.interp(across, samples.x[known], log) for log in logs])
    low, high = np.sort([line * (1 - less), line * (1 + more)], axis=0)
    return Band(across, line, low - noise, high + noise, order >= len(x))


def _as_drawn(band: Band, sign: int, log: bool) -> Band:
    """Mirrored for a p-type device, and as magnitudes on a log axis."""
    signs = np.where(band.line < 0, -1, 1) if log else sign
    low, high = np.sort([signs * band.low, signs * band.high], axis=0)
    return replace(band, line=signs * band.line, low=low, high=high)
