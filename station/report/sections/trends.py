"""Vth and Ron against size and temperature, and the other figures that a data sheet gives."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from extraction.data.kinds import Kind
from extraction.result import Characteristic
from station.charts.chart import Axis, Chart, Series
from station.report.html import Section, folded, grid, note, table, tag
from station.report.sections.curves import typical
from station.report.subject import Subject
from station.text import quantity

_NAMES = {"vth": "Vth", "slope": "Subthreshold slope", "ron": "Ron", "idsat": "Idsat", "gm_peak": "Peak gm"}
_AGAINST = {"l": "L", "w": "W", "ldrift": "Ldrift", "temp": "T"}
_MOST_SERIES = 5


def section(subject: Subject) -> Section | None:
    found = subject.fit.characteristics
    if not found:
        return None
    charts = [chart for name in ("vth", "ron") for over in _AGAINST if (chart := _trend(subject, name, over))]
    parts = [
        note(
            "Each figure is read in the same way from measured and modelled curves: Vth from the steepest "
            "tangent of Id–Vgs, Ron at the highest Vgs and about 0.1 V, Idsat at the highest Vgs and Vds."
        ),
        grid(charts),
    ]
    main = typical(subject, Kind.IDVG_LIN)
    shown = [c for c in found if main and c.device == main.device and abs(c.temp - main.temp) < 3]
    if main and shown:
        rows = ([_NAMES.get(c.name, c.name), *_compared(c)] for c in shown)
        parts += [
            tag("h3", f"{subject.device_text(main.device)}, at {main.temp:g} °C"),
            table(["", "Measured", "Modelled", "Difference"], rows, "wnnn"),
        ]
    if len(shown) < len(found):
        parts.append(folded("All devices and temperatures", _all_figures(subject)))
    return Section("Size and temperature", parts)


def _trend(subject: Subject, name: str, over: str) -> Chart | None:
    """One series for each set of devices that differ in nothing else."""
    room = subject.fit.figures.get("temp_ref", 25.0)
    groups: dict[tuple[tuple[str, float], ...], list[tuple[float, float, float]]] = defaultdict(list)
    per_width = name == "ron" and all("w" in subject.sizes[c.device] for c in subject.fit.characteristics)
    for figure in subject.fit.characteristics:
        sizes = subject.sizes[figure.device]
        place = {key: sizes[key] for key in _AGAINST if key in sizes} | {"temp": figure.temp}
        if figure.name == name and over in place and (over == "temp" or figure.temp == room):
            factor = sizes["w"] * sizes.get("m", 1.0) * 1e3 if per_width else 1.0
            modelled = np.nan if figure.modelled is None else figure.modelled
            others = tuple((key, value) for key, value in place.items() if key not in (over, "temp"))
            groups[others].append((place[over], factor * figure.measured, factor * modelled))
    # A line through two points says little beside one through more.
    places = {key: min(len({row[0] for row in rows}), 3) for key, rows in groups.items()}
    groups = {key: rows for key, rows in groups.items() if places[key] == max(2, *places.values())}
    if not groups or (name, over) == ("vth", "ldrift"):
        return None
    keys = sorted(groups, key=lambda key: (-len(groups[key]), key))
    if over == "temp" and len(keys) > _MOST_SERIES:
        keys = list(_corners(keys))
    keys = sorted(keys[:_MOST_SERIES])
    differing = {size for key in keys for size, value in key if any((size, value) not in k for k in keys)}
    series = []
    for key in keys:
        label = ", ".join(f"{_AGAINST[s]} {quantity(v, 'm')}" for s, v in key if s in differing)
        series.append(Series(label, *np.array(sorted(groups[key])).T))
    shared = [f"{_AGAINST[s]} {quantity(v, 'm')}" for s, v in keys[0] if s not in differing]
    xs, ys = np.concatenate([s.x for s in series]), np.array([row[1] for key in keys for row in groups[key]])
    x = Axis("T", "°C") if over == "temp" else Axis(_AGAINST[over], "m", log=xs.max() > 8 * xs.min())
    y = Axis("Vth", "V")
    if name == "ron":
        label, unit = ("Ron·W", "Ω·mm") if per_width else ("Ron", "Ω")
        y = Axis(label, unit, log=ys.max() > 8 * ys.min())
    conditions = shared if over == "temp" else [*shared, f"{room:g} °C"]
    return Chart(f"{_NAMES[name]}–{x.label}", x, y, series, ", ".join(conditions))


def _corners(keys: list[tuple[tuple[str, float], ...]]) -> Iterator[tuple[tuple[str, float], ...]]:
    """The widest and narrowest of the longest and shortest."""
    picks = (
        max(keys, key=lambda key: (long * dict(key).get("l", 0.0), wide * dict(key).get("w", 0.0), key))
        for long in (1, -1)
        for wide in (1, -1)
    )
    yield from dict.fromkeys(picks)


def _compared(figure: Characteristic) -> list[str]:
    measured = quantity(figure.measured, figure.unit, 4)
    if figure.modelled is None:
        return [measured, "–", ""]
    if figure.name == "vth" or not figure.measured:
        difference = f"{1e3 * (figure.modelled - figure.measured):+.1f} m{figure.unit}"
    else:
        difference = f"{100 * (figure.modelled / figure.measured - 1):+.1f} %"
    return [measured, quantity(figure.modelled, figure.unit, 4), difference]


def _all_figures(subject: Subject) -> Markup:
    cells: dict[tuple[str, float], dict[str, str]] = defaultdict(dict)
    for figure in subject.fit.characteristics:
        measured, _, difference = _compared(figure)
        cells[figure.device, figure.temp][figure.name] = measured + tag(
            "span", f" {difference}", style_class="soft"
        )
    rows = (
        [device, f"{temp:g} °C", *(row.get(n, "") for n in _NAMES)] for (device, temp), row in cells.items()
    )
    return note("Measured, and the model's difference from it.") + table(
        ["Device", "T", *_NAMES.values()], rows, "-nnnnnn"
    )
