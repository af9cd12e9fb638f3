"""A chart as an inline SVG figure.

It is written directly, because a report holds up to a thousand charts and has about a millisecond for each.
"""

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import NDArray

from models.base.protocol import Array
from station.charts.chart import Band, Chart
from station.charts.scale import FEW_POINTS, Scale, scales

# Three drawing units to a screen pixel, so that whole numbers are fine enough.
WIDTH, HEIGHT = 1080, 760
_LEFT, _TOP, _RIGHT, _BOTTOM = 170, 20, 1040, 630
_RADIUS = 8
_SYMBOL_SPACING, _LINE_SPACING = 30, 12
_MOST_LABELS = 12


def figure(chart: Chart, note: str = "", below: str = "") -> Markup:
    """The chart with its caption and legend. `note` goes before the chart's own, and `below` under both."""
    x, y = scales(chart)
    colours = chart.colours()
    marks, shades = [], [_past_the_data(chart, x)]
    for series in chart.series:
        across, paths = _across(x, series.x), ""
        if series.measured is not None:
            down = _down(y, series.measured)
            if chart.joined and len(chart.series) > 1 and series.suspect is not None:
                down = np.where(series.suspect, down, np.nan)  # rings would hide how little the curves differ
            paths += symbols(across, down, series.suspect, square=series.dashed)
        if series.modelled is not None:
            paths += line(_across(x, series.line_x), _down(y, series.modelled), series.dashed)
        elif chart.joined and series.measured is not None:
            paths += line(across, _down(y, series.measured), style_class="joined")
        if series.band:
            shades.append(
                f'<path class="band" style="fill:{colours[series.label]}" d="{_outline(series.band, x, y)}"/>'
            )
            paths += _onward(series.band, x, y)
        marks.append(f'<g stroke="{colours[series.label]}">{paths}</g>')
    # An inner viewport clips what runs off the chart.
    edge = _RADIUS + 3
    box = _LEFT - edge, _TOP - edge, _RIGHT - _LEFT + 2 * edge, _BOTTOM - _TOP + 2 * edge
    view = '<svg x="{0}" y="{1}" width="{2}" height="{3}" viewBox="{0} {1} {2} {3}">'.format(*box)
    drawing = Markup(f"{''.join(shades)}{_axes(x, y)}{view}{''.join(marks)}</svg>")
    caption = escape(", ".join(filter(None, (note, chart.note))))
    if below:
        caption += Markup("<br>") + below
    return frame(chart.title, caption, drawing, legend(chart))


def frame(title: str, note: str, drawing: Markup, below: Markup | str = "") -> Markup:
    """A captioned figure around any SVG `drawing` of WIDTH by HEIGHT units."""
    return Markup(
        "<figure><figcaption><b>{0}</b> {1}</figcaption>"
        '<svg viewBox="0 0 {2} {3}" role="img" aria-label="{0}">{4}</svg>{5}</figure>'
    ).format(title, note, WIDTH, HEIGHT, drawing, below)


def legend(chart: Chart) -> Markup:
    entries = [(label, colour) for label, colour in chart.colours().items() if label]
    if len(entries) > _MOST_LABELS:  # the colours are a ramp, so a few labels explain all
        entries = [entries[round(k)] for k in np.linspace(0, len(entries) - 1, 6)]
    keys = "".join(f'<span><i style="color:{colour}"></i>{escape(label)}</span>' for label, colour in entries)
    return Markup(f'<p class="legend">{escape(chart.legend)} {keys}</p>' if keys else "")


def line(x: Array, y: Array, dashed: bool = False, style_class: str = "m") -> str:
    """A path through points in drawing units, broken where one is NaN."""
    good = np.isfinite(x + y)
    runs = [np.arange(len(x))] if good.all() else np.split(np.arange(len(x)), np.flatnonzero(~good))
    path = ""
    for run in runs:
        if len(run := run[good[run]]):
            keep = _spaced(x[run], y[run], _LINE_SPACING)
            first, *rest = _steps(x[run][keep], y[run][keep])
            path += f"M{first}l{' '.join(rest)}" if rest else f"M{first}m-20 0h40"
    return f'<path class="{style_class}{" d" * dashed}" d="{path}"/>' if path else ""


def symbols(x: Array, y: Array, suspect: NDArray[np.bool_] | None, square: bool = False) -> str:
    """Rings (or squares) at points in drawing units, and crosses at suspect ones; none where they crowd."""
    good = np.isfinite(x + y)
    crossed = np.zeros_like(good) if suspect is None else suspect
    r = _RADIUS
    # Each shape begins and ends at its top, one radius above the point.
    ring = f"h{r}v{2 * r}h-{2 * r}v-{2 * r}h{r}" if square else f"a{r} {r} 0 1 0 .01 0"
    cross = f"m-{r} 0l{2 * r} {2 * r}m-{2 * r} 0l{2 * r}-{2 * r}m-{r} 0"
    path = ""
    for rows, shape in ((good & ~crossed, ring), (good & crossed, cross)):
        if rows.any():
            keep = _spaced(x[rows], y[rows], _SYMBOL_SPACING if len(x) > FEW_POINTS else 1)
            path += "M" + f"{shape}m".join(_steps(x[rows][keep], y[rows][keep] - r)) + shape
    return f'<path d="{path}"/>' if path else ""


def _past_the_data(chart: Chart, x: Scale) -> str:
    """A grey ground where the model goes on and no curve of the chart has a point."""
    if not (bands := [_across(x, series.band.x) for series in chart.series if series.band]):
        return ""
    drawn, measured = np.concatenate(bands), _across(x, np.concatenate([series.x for series in chart.series]))
    first, last = np.nanmin(measured), np.nanmax(measured)
    ends = [(first, _LEFT)] * bool(drawn.min() < first) + [(last, _RIGHT)] * bool(drawn.max() > last)
    path = "".join(f"M{end:.0f} {_TOP}H{edge}V{_BOTTOM}H{end:.0f}z" for end, edge in ends)
    return f'<path class="past" d="{path}"/>' if path else ""


def _outline(band: Band, x: Scale, y: Scale) -> str:
    """Along the upper edge and back along the lower, within the frame. Zero is below any log axis."""
    steps = []
    across = _across(x, band.x)
    for edge, way in ((band.high, 1), (band.low, -1)):
        down = np.clip(np.nan_to_num(_down(y, edge), nan=_BOTTOM), _TOP, _BOTTOM)
        keep = _spaced(across, down, _LINE_SPACING)
        steps.append(np.array([across[keep], down[keep]])[:, ::way])
    first, *rest = _steps(*np.hstack(steps))
    return f"M{first}l{' '.join(rest)}z"


def _onward(band: Band, x: Scale, y: Scale) -> str:
    """The dotted line from each end of the measured curve."""
    across, down = _across(x, band.x), _down(y, band.line)
    runs = np.split(np.arange(len(across)), np.flatnonzero(~band.past[1:] & ~band.past[:-1]) + 1)
    return "".join(line(across[run], down[run], style_class="onward") for run in runs if band.past[run].any())


def _across(scale: Scale, values: Array) -> Array:
    return _LEFT + (_RIGHT - _LEFT) * np.clip(scale.place(values), -2, 3)


def _down(scale: Scale, values: Array) -> Array:
    return _BOTTOM - (_BOTTOM - _TOP) * np.clip(scale.place(values), -2, 3)


def _spaced(x: Array, y: Array, spacing: float) -> NDArray[np.bool_]:
    """About one point per `spacing` of distance travelled, so an outlier is always kept."""
    keep = np.ones(len(x), dtype=bool)
    travelled = np.hypot(x[1:] - x[:-1], y[1:] - y[:-1]).cumsum() // spacing
    keep[2:-1] = travelled[1:-1] != travelled[:-2]
    keep[1:-1][:1] = travelled[:-1][:1] > 0
    return keep


def _steps(x: Array, y: Array) -> list[str]:
    """The first point, then the way from each point to the next."""
    across, down = (np.rint(values).astype(int).tolist() for values in (x, y))
    before = zip(across, down, [0, *across], [0, *down], strict=False)
    return [f"{a - a0} {b - b0}" for a, b, a0, b0 in before]


def _axes(x: Scale, y: Scale) -> str:
    grid, labels = "", ""
    for place, text in x.ticks:
        at = round(_LEFT + (_RIGHT - _LEFT) * place)
        grid += f"M{at} {_TOP}V{_BOTTOM}"
        labels += f'<text x="{at}" y="{_BOTTOM + 50}">{text}</text>'
    for place, text in y.ticks:
        at = round(_BOTTOM - (_BOTTOM - _TOP) * place)
        grid += f"M{_LEFT} {at}H{_RIGHT}"
        labels += f'<text class="y" x="{_LEFT - 16}" y="{at + 11}">{text}</text>'
    return (
        f'<path class="grid" d="{grid}"/><path class="box" d="M{_LEFT} {_TOP}H{_RIGHT}V{_BOTTOM}H{_LEFT}z"/>'
        f'{labels}<text class="t" x="{(_LEFT + _RIGHT) // 2}" y="{HEIGHT - 22}">{escape(x.title)}</text>'
        f'<text class="t" transform="translate(38 {(_TOP + _BOTTOM) // 2})rotate(-90)">'
        f"{escape(y.title)}</text>"
    )
