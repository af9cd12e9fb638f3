"""Ranges and ticks of axes."""

import math
from dataclasses import dataclass

import numpy as np

from models.base.protocol import Array
from station.charts.chart import Axis, Chart
from station.text import prefix, quantity

_NO_PREFIX = ("", "°C", "%", "dB", "°", "dec", "mV")
_FEW_DECADES, _MOST_DECADES = 2.5, 13
FEW_POINTS = 20
_MODEL_REACH = 0.25  # how far past the measured range a model may stretch an axis, as a share of the range


@dataclass(frozen=True)
class Scale:
    """An axis with its range settled. On a log axis, `low` and `high` are powers of ten."""

    title: str
    log: bool
    low: float
    high: float
    ticks: list[tuple[float, str]]  # place from 0 to 1, and label

    def place(self, values: Array) -> Array:
        """Where values lie, from 0 to 1 within the range; NaN for those that cannot be shown."""
        return (_stretched(values, self.log) - self.low) / (self.high - self.low)


def scales(chart: Chart, x_ticks: int = 6, y_ticks: int = 6) -> tuple[Scale, Scale]:
    """Both scales of a chart, with about that many ticks at most."""
    bands = [series.band for series in chart.series if series.band]
    x = _extent([*(series.x for series in chart.series), *(band.x for band in bands)], chart.x.log)
    answered = _extent([s.modelled_x for s in chart.series if s.modelled_x is not None], chart.x.log)
    if x and answered:
        x = x[0], max(x[1], min(answered[1], x[1] + _MODEL_REACH * (x[1] - x[0])))
    measured = _extent([s.measured for s in chart.series if s.measured is not None], chart.y.log)
    lines = [*(s.modelled for s in chart.series if s.modelled is not None), *(band.line for band in bands)]
    modelled = _extent(lines, chart.y.log)
    y = measured or modelled
    if measured and modelled and measured[0] < measured[1]:
        # The data decide the range. A wild model runs off the chart, and so does one far below the noise.
        reach = _MODEL_REACH * (measured[1] - measured[0])
        low = measured[0] if chart.y.log else min(measured[0], max(modelled[0], measured[0] - reach))
        y = low, max(measured[1], min(modelled[1], measured[1] + reach))
    elif measured and modelled:
        y = min(measured[0], modelled[0]), max(measured[1], modelled[1])
    sparse = all(len(series.x) <= FEW_POINTS for series in chart.series)  # keep their symbols off the frame
    return scale(chart.x, x, x_ticks, margin=0.05 if sparse else 0.0), scale(chart.y, y, y_ticks, margin=0.04)


def scale(axis: Axis, extent: tuple[float, float] | None, most: int, margin: float) -> Scale:
    """A scale over `extent` (in powers of ten on a log axis), widened by `margin` of it at both ends."""
    low, high = extent or (0.0, 1.0)
    if axis.log:
        low = max(low, high - _MOST_DECADES)
    elif axis.from_zero:
        low, high = min(low, 0.0), max(high, 0.0)
    if high - low <= 1e-9 * abs(high) + 1e-40:
        half = 0.5 if axis.log else 0.05 * abs(high) if abs(high) > 1e-38 else 1.0
        low, high = low - half, high + half
    room = margin * (high - low)
    low, high = low - (room if low or axis.log else 0.0), high + room
    if axis.log:
        values, letter = _log_ticks(low, high, max(most, 2)), ""
        texts = [quantity(value, digits=5).replace(" ", "") for value in values]
        if axis.unit == "s":  # as stress times are given
            texts = [
                f"{value:g}" if 0.01 <= value < 1e5 else text
                for value, text in zip(values, texts, strict=True)
            ]
        elif high - low < _FEW_DECADES and axis.unit not in _NO_PREFIX:  # 0.5, 1, 2 µm; not 500n, 1µ, 2µ m
            size, letter = prefix(10 ** ((low + high) / 2))
            texts = [f"{value / size:.5g}" for value in values]
        marks = [(math.log10(value), text) for value, text in zip(values, texts, strict=True)]
    else:
        size, letter = (1.0, "") if axis.unit in _NO_PREFIX else prefix(max(abs(low), abs(high)))
        marks = [(value, f"{value / size + 0.0:.6g}") for value in _round_values(low, high, max(most, 2))]
    title = f"{axis.label} ({letter}{axis.unit})" if axis.unit else axis.label
    return Scale(title, axis.log, low, high, [((at - low) / (high - low), text) for at, text in marks])


def _stretched(values: Array, log: bool) -> Array:
    usable = np.isfinite(values) & (values > 0) if log else np.isfinite(values)
    kept = np.where(usable, values, np.nan)
    return np.log10(kept) if log else kept


def _extent(arrays: list[Array], log: bool) -> tuple[float, float] | None:
    values = _stretched(np.concatenate(arrays), log) if arrays else np.empty(0)
    values = values[~np.isnan(values)]
    if not len(values):
        return None
    low = values.min()
    if log and len(values) >= 100:
        # Noise that happens to cross zero would add empty decades.
        low = max(low, np.partition(values, len(values) // 25)[len(values) // 25] - 0.5)
    return float(low), float(values.max())


def _round_values(low: float, high: float, most: int) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    found: list[float] = []
    for step in (10 * power, 5 * power, 2 * power, power):
        steps = range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)
        if len(steps) > most + 1 and len(found) >= 2:
            break
        found = [k * step for k in steps]
    return found


def _log_ticks(low: float, high: float, most: int) -> list[float]:
    decades = range(math.ceil(low - 1e-9), math.floor(high + 1e-9) + 1)
    if len(decades) >= 3:
        stride = math.ceil(len(decades) / (most + 1))
        values = [10.0**k for k in decades if k % stride == 0]
    elif high - low >= 0.8:
        digits = (1, 2, 5) if 3 * (high - low) <= most + 1 else (1, 3)
        near = (digit * 10.0**k for k in range(math.floor(low), math.ceil(high) + 1) for digit in digits)
        values = [value for value in near if low - 1e-9 <= math.log10(value) <= high + 1e-9]
    else:
        values = _round_values(10**low, 10**high, most)
    return values
