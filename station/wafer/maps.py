"""Wafer maps, as figures of the report."""

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike, NDArray
from pandas import DataFrame

from station.charts.chart import ramp
from station.report.svg import HEIGHT, frame
from station.wafer.die import GOOD

SHADES = 24
_LEFT, _TOP, _SIDE = 170, 20, HEIGHT - 90
_BAR = _LEFT + _SIDE + 30
_BAD = "#d9dee5"


def wafer_map(
    dies: DataFrame, name: str, title: str, note: str, span: tuple[float, float], scale: float
) -> Markup:
    """The column `name` of one wafer's rows of dies.csv, coloured over `span` and labelled in `scale`s."""
    across, columns = _places(dies["die_x"])
    up, rows = _places(dies["die_y"])
    size = _SIDE / max(len(columns), len(rows))
    left, top = _LEFT + size * across, _TOP + size * (len(rows) - 1 - up)
    good = (dies["status"] == GOOD).to_numpy()
    shades = np.clip((dies[name].to_numpy() - span[0]) / ((span[1] - span[0]) or 1.0) * SHADES, 0, SHADES - 1)
    colours = np.array(
        [ramp(int(s) / (SHADES - 1)) if ok else _BAD for s, ok in zip(shades, good, strict=True)]
    )
    side = f"{0.94 * size:.1f}"
    drawing = ""
    for colour in dict.fromkeys(colours):
        corners = zip(left[colours == colour], top[colours == colour], strict=True)
        drawing += _filled("".join(f"M{x:.1f} {y:.1f}h{side}v{side}h-{side}z" for x, y in corners), colour)
    bad = zip(left[~good], top[~good], strict=True)
    if crosses := "".join(f"M{x:.1f} {y:.1f}l{side} {side}m0-{side}l-{side} {side}" for x, y in bad):
        drawing += f'<path stroke="#b23c00" d="{crosses}"/>'

    for k in sorted({0, len(columns) // 2, len(columns) - 1}):
        x, y = _LEFT + size * (k + 0.5), _TOP + size * len(rows) + 40
        drawing += f'<text x="{x:.0f}" y="{y:.0f}">{columns[k]}</text>'
    for k in sorted({0, len(rows) // 2, len(rows) - 1}):
        y = _TOP + size * (len(rows) - k - 0.5) + 11
        drawing += f'<text class="y" x="{_LEFT - 16}" y="{y:.0f}">{rows[k]}</text>'
    step = _SIDE / SHADES
    for shade in range(SHADES):
        band = f"M{_BAR} {_TOP + _SIDE - step * (shade + 1):.1f}h30v{step + 1:.1f}h-30z"
        drawing += _filled(band, ramp(shade / (SHADES - 1)))
    for share in (0, 0.5, 1):
        label, y = (
            f"{(span[0] + share * (span[1] - span[0])) / scale:.4g}",
            _TOP + 24 + (_SIDE - 24) * (1 - share),
        )
        drawing += f'<text style="text-anchor:start" x="{_BAR + 42}" y="{y:.0f}">{escape(label)}</text>'
    return frame(title, note, Markup(drawing))


def _filled(path: str, colour: str) -> str:
    return f'<path style="fill:{colour}" d="{path}"/>'


def _places(indices: ArrayLike) -> tuple[NDArray[np.int64], range]:
    """Each die's place along one axis, and the index at each place. A map of every third die has no gaps."""
    whole = np.asarray(indices, dtype=np.int64)
    step = int(np.gcd.reduce(whole - whole.min())) or 1
    return (whole - whole.min()) // step, range(whole.min(), whole.max() + 1, step)
