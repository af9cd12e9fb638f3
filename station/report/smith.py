"""A Smith chart as an inline SVG figure."""

import numpy as np
from markupsafe import Markup

from models.base.protocol import Array
from station.charts.chart import Chart
from station.formats.parse.sheet import Matrices
from station.report.svg import HEIGHT, WIDTH, frame, legend, line, symbols

_X, _Y, _RADIUS = WIDTH // 2 + 40, HEIGHT // 2, HEIGHT // 2 - 50
_MARKS = (0.2, 0.5, 1.0, 2.0, 5.0)  # resistances and reactances, over the reference impedance


def smith(chart: Chart, traces: list[tuple[Matrices, Matrices]]) -> Markup:
    """`traces` has the measured and the modelled reflection coefficients of each of the chart's series."""
    colours = chart.colours()
    marks = "".join(
        f'<g stroke="{colours[series.label]}">'
        f"{symbols(*_placed(measured), None)}{line(*_placed(modelled))}</g>"
        for series, (measured, modelled) in zip(chart.series, traces, strict=True)
    )
    return frame(chart.title, chart.note, Markup(_grid() + marks), legend(chart))


def _placed(reflection: Matrices) -> tuple[Array, Array]:
    across, up = np.clip([reflection.real, reflection.imag], -3, 3)
    return _X + _RADIUS * across, _Y - _RADIUS * up


def _circle(radius: float) -> str:
    """Every circle of constant resistance passes through the open circuit."""
    return f"M{_X + _RADIUS} {_Y}" + "".join(
        f"a{radius:.0f} {radius:.0f} 0 0 0 {way * 2 * radius:.0f} 0" for way in (-1, 1)
    )


def _grid() -> str:
    grid, labels = f"M{_X - _RADIUS} {_Y}H{_X + _RADIUS}", ""
    for mark in _MARKS:
        grid += _circle(round(_RADIUS / (1 + mark)))
        labels += f'<text x="{_X + _RADIUS * (mark - 1) / (mark + 1):.0f}" y="{_Y - 10}">{mark:g}</text>'
        for sign in (1, -1):
            rim = (sign * 1j * mark - 1) / (sign * 1j * mark + 1)
            x, y, radius = _X + _RADIUS * rim.real, _Y - _RADIUS * rim.imag, _RADIUS / mark
            grid += f"M{_X + _RADIUS} {_Y}A{radius:.0f} {radius:.0f} 0 0 {int(sign > 0)} {x:.0f} {y:.0f}"
            x, y = x + 52 * rim.real, y - 28 * rim.imag + 11
            labels += f'<text x="{x:.0f}" y="{y:.0f}">{"−" * (sign < 0)}j{mark:g}</text>'
    return f'<path class="grid" d="{grid}"/><path class="box" d="{_circle(_RADIUS)}"/>{labels}'
