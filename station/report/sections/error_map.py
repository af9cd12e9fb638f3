"""Where the errors are: by device and temperature."""

import math

import numpy as np
from markupsafe import Markup

from station.charts.chart import ramp
from station.charts.sizes import width_by_length
from station.report.html import Section, breakable, note, tag
from station.report.sections.atlas import anchors
from station.report.subject import Subject
from station.wording import MEANINGS, error_number, error_unit, severity

# One hue that darkens with the error, so the order survives colour blindness and grey printing.
_HEAT = np.array([(247, 249, 251), (254, 232, 200), (253, 174, 107), (217, 95, 14), (127, 39, 4)])
_PALEST, _DARKEST = 0.25, 16.0  # severities
_MOST_COLUMNS = 12
_APART = {"junction": 1, "cap": 2, "y22": 2, "rf": 2}  # mostly of other devices, so in tables of their own


def section(subject: Subject) -> Section | None:
    by_device = subject.fit.error_map
    columns = {
        target: sorted({t for temps in by_device.values() for t in temps if target in temps[t]}, key=float)
        for target in MEANINGS
    }
    # As many targets side by side as the page has room for
    blocks: list[list[tuple[str, str]]] = [[]]
    for target, temps in columns.items():
        for start in range(0, len(temps), _MOST_COLUMNS):
            part = [(target, temp) for temp in temps[start : start + _MOST_COLUMNS]]
            unlike = any(_APART.get(other) != _APART.get(target) for other, _ in blocks[-1])
            if unlike or len(blocks[-1]) + len(part) > _MOST_COLUMNS:
                blocks.append([])
            blocks[-1] += part
    if not any(blocks):
        return None
    key = (tag("span", f"{times:g} ×", style=_shade(times)) for times in (0.25, 0.5, 1, 2, 4, 8, 16))
    hint = note(
        "The shade compares each error with that of a good fit to real silicon: ",
        tag("span", *key, style_class="key w"),
        tag("span", " A cell leads to its curves.", style_class="screen"),
    )
    maps = tag("div", *(_map(subject, block) for block in blocks if block), style_class="maps")
    return Section("Error map", [hint, maps])


def _map(subject: Subject, columns: list[tuple[str, str]]) -> Markup:
    targets = [target for target, _ in columns]
    styles = ["n first" if targets.index(target) == k else "n" for k, target in enumerate(targets)]
    top = (
        tag("th", f"{target} ({error_unit(target)})", colspan=str(targets.count(target)), style_class="first")
        for target in dict.fromkeys(targets)
    )
    below = (
        tag("th", f"{temp} °C", style_class=style) for (_, temp), style in zip(columns, styles, strict=True)
    )
    head = tag("tr", tag("th"), tag("th"), *top) + tag(
        "tr", tag("th", "Device"), tag("th", "W/L (µm)"), *below
    )
    places = anchors(subject)
    rows = []
    for device, temps in subject.fit.error_map.items():
        if any(target in temps.get(temp, {}) for target, temp in columns):
            links, sizes = places.get(device, {}), subject.sizes[device]
            cells = (
                _cell(target, temps.get(temp, {}).get(target), _nearest(links, float(temp)), style)
                for (target, temp), style in zip(columns, styles, strict=True)
            )
            name = tag("td", device, style_class=breakable(device))
            rows.append(tag("tr", name, tag("td", width_by_length(sizes), style_class="soft w"), *cells))
    return tag("table", tag("thead", head), tag("tbody", *rows), style_class="map")


def _nearest(links: dict[float, str], temp: float) -> str:
    return links[min(links, key=lambda linked: abs(linked - temp))] if links else ""


def _cell(target: str, error: float | None, anchor: str, style_class: str) -> Markup:
    if error is None:
        return tag("td", style_class=style_class)
    text, style = error_number(error), _shade(severity(target, error))
    return tag(
        "td", tag("a", text, href=f"#{anchor}") if anchor else text, style_class=style_class, style=style
    )


def _shade(times: float) -> str:
    heat = math.log(max(min(_DARKEST, times), _PALEST) / _PALEST, _DARKEST / _PALEST)  # NaN is darkest
    return f"background:{ramp(heat, _HEAT)}" + (";color:#fff" if heat > 0.7 else "")
