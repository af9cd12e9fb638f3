"""The report of a wafer: yield, spread, maps, histograms, correlations and corners."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from markupsafe import Markup
from pandas import DataFrame

from station.charts.chart import Axis, Chart, Series
from station.report.html import Section, bullets, folded, grid, long_table, note, page, table, tag
from station.runs import Run
from station.text import count, prefix, quantity
from station.wafer.die import GOOD
from station.wafer.maps import wafer_map
from station.wafer.statistics import Corner, Statistics

NAMES = {"vth": "Vth", "ron": "Ron", "idsat": "Idsat"}
UNITS = {"vth": "V", "ron": "Ω", "idsat": "A"}
_OPEN_WAFERS, _MOST_SCATTERS, _MOST_SYMBOLS = 2, 6, 1000


def report(
    run: Run,
    dies: DataFrame,
    statistics: Statistics,
    corners: Mapping[str, Corner],
    layout: str,
    doubts: Sequence[str],
) -> str:
    units = {name: UNITS[name] for name in statistics.figures}
    units |= {parameter.name: parameter.unit for parameter in statistics.space.parameters}
    facts = [
        f"model {run.record['extraction']['model']}",
        count(dies["wafer"].nunique(), "wafer"),
        count(len(dies), "die"),
        str(run.record.get("started", ""))[:10],
        "simulated instruments" if run.record.get("simulated") else "",
    ]
    sections = [
        _spread(dies, statistics, layout, doubts),
        _maps(dies, statistics.good, units),
        Section(
            "Histograms", [note("Dashed is the normal distribution."), _histograms(statistics.good, units)]
        ),
        _correlations(statistics, units),
        _corners(statistics, corners, run.record["wafer"]["sigma"]),
    ]
    if len(bad := dies[dies["status"] != GOOD]):
        rows = [[row.wafer, f"({row.die_x}, {row.die_y})", row.status, row.note] for row in bad.itertuples()]
        sections.append(
            Section("Bad dies", [long_table(["Wafer", "Die", "Status", "Why"], rows, "www-", 25, "die")])
        )
    return page("Wafer report", run.path.resolve().name, " · ".join(filter(None, facts)), sections)


def _spread(dies: DataFrame, statistics: Statistics, layout: str, doubts: Sequence[str]) -> Section:
    good, space = statistics.good, statistics.space
    headline = f"{len(good):,} of {count(len(dies), 'die')} are good ({100 * len(good) / len(dies):.1f} %)."
    support = (
        f"Their on-state current is fitted to {good['error'].median():.2g} % (median of the rms errors)."
    )
    rows = []
    for name in statistics.figures:
        mean, sigma, ends = good[name].mean(), good[name].std(), (good[name].min(), good[name].max())
        numbers = [
            quantity(mean, UNITS[name], 4),
            quantity(sigma, UNITS[name]),
            f"{100 * sigma / abs(mean):.2f} %",
        ]
        rows.append([NAMES[name], *numbers, *(quantity(end, UNITS[name], 4) for end in ends), "measured"])
    means = space.values(statistics.mean)
    for parameter, sigma in zip(space.parameters, statistics.sigma, strict=True):
        mean, column = means[parameter.name], good[parameter.name]
        numbers = [f"{value:.4g} {parameter.unit}" for value in (mean, column.min(), column.max())]
        spread = [
            f"{sigma * mean if parameter.log else sigma:.3g} {parameter.unit}",
            f"{100 * sigma:.2f} %" * parameter.log,
        ]
        rows.append([parameter.name, numbers[0], *spread, *numbers[1:], parameter.description])
    parts = [
        tag(
            "p",
            tag("b", headline),
            " ",
            tag("span", support),
            style_class=f"verdict {'fair' if doubts else 'good'}",
        ),
        *([bullets(doubts)] if doubts else []),
        table(["", "Mean", "Sigma", "Relative", "Least", "Greatest", ""], rows, "wnnnnn-"),
        note(
            f"Vth, Ron and Idsat are those of the widest short device: {layout}. From this many dies, "
            f"each sigma is itself uncertain by {100 / np.sqrt(2 * (len(good) - 1)):.0f} %."
        ),
    ]
    return Section("Spread", parts)


def _maps(dies: DataFrame, good: DataFrame, units: Mapping[str, str]) -> Section:
    parts: list[str] = [note("Dies by their x and y index. Crossed ones are bad, and count in no figure.")]
    for number, (wafer, on_wafer) in enumerate(dies.groupby("wafer")):
        figures = []
        for name, unit in units.items():
            span = good[name].min(), good[name].max()
            scale, letter = prefix(max(map(abs, span))) if name in NAMES else (1.0, "")
            figures.append(wafer_map(on_wafer, name, NAMES.get(name, name), letter + unit, span, scale))
        title = f"Wafer {wafer}".strip()
        parts.append(
            tag("h3", title) + grid(figures) if number < _OPEN_WAFERS else folded(title, grid(figures))
        )
    return Section("Wafer maps", parts)


def _axis(name: str, units: Mapping[str, str]) -> Axis:
    """A prefix would be misread before a unit such as m²/V/s, so that goes into the label."""
    unit = units[name]
    return Axis(NAMES.get(name, name), unit) if len(unit) < 2 else Axis(f"{name} [{unit}]")


def _histograms(good: DataFrame, units: Mapping[str, str]) -> Markup:
    charts = []
    for name in units:
        values = good[name].to_numpy()
        if not (sigma := values.std(ddof=1)) > 1e-9 * abs(values.mean()):
            continue
        counts, edges = np.histogram(values, bins=int(np.clip(np.sqrt(len(values)), 5, 30)))
        bars = Series("", np.repeat(edges, 2), modelled=np.pad(np.repeat(counts, 2), 1).astype(float))
        z = np.linspace(-3.5, 3.5, 71)
        expected = len(values) * (edges[1] - edges[0]) / sigma * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        normal = Series("", values.mean() + sigma * z, modelled=expected, dashed=True)
        charts.append(
            Chart(NAMES.get(name, name), _axis(name, units), Axis("Dies", from_zero=True), [bars, normal])
        )
    return grid(charts)


def _correlations(statistics: Statistics, units: Mapping[str, str]) -> Section:
    matrix = statistics.correlations()
    labels = ["|Vth|" if name == "vth" else NAMES.get(name, name) for name in matrix]

    def cell(value: float) -> str:
        return "–" if np.isnan(value) else tag("b" if abs(value) > 0.5 else "span", f"{value:+.2f}")

    rows = ([label, *map(cell, row)] for label, row in zip(labels, matrix.to_numpy(), strict=True))
    pairs = [*combinations(statistics.figures, 2), *combinations(statistics.space.names, 2)]
    pairs = sorted(pairs, key=lambda pair: -np.nan_to_num(abs(matrix.loc[pair])))[:_MOST_SCATTERS]
    shown = statistics.good.iloc[:: len(statistics.good) // _MOST_SYMBOLS + 1]
    charts = (
        Chart(
            f"{NAMES.get(y, y)}–{NAMES.get(x, x)}",
            _axis(x, units),
            _axis(y, units),
            [Series("", shown[x].to_numpy(), shown[y].to_numpy())],
        )
        for x, y in pairs
    )
    hint = f"Chance alone gives about ±{1 / np.sqrt(len(statistics.good) - 1):.2f} among this many dies."
    return Section(
        "Correlations", [table(["", *labels], rows, "w" + "n" * len(labels)), note(hint), grid(charts)]
    )


def _corners(statistics: Statistics, corners: Mapping[str, Corner], sigma: float) -> Section:
    def figure(corner: Corner, name: str) -> str:
        if name not in corner.figures:
            return "–"
        sigmas = tag("span", f" {round(corner.sigmas[name], 2) + 0.0:+.2f} σ", style_class="soft")
        return quantity(corner.figures[name], UNITS[name], 4) + sigmas

    names, figures = statistics.space.names, statistics.figures
    rows = (
        [
            label,
            *(figure(corner, name) for name in figures),
            *(f"{corner.values[name]:.5g}" for name in names),
            f"{corner.distance:.1f} σ",
        ]
        for label, corner in corners.items()
    )
    head = ["Section", *(NAMES[name] for name in figures), *names, "Distance"]
    hint = (
        "The sections of corners.lib, simulated. Slow and fast have the likeliest parameters that put both "
        f"|Vth| and Ron {sigma:g} sigma from the measured mean; the distance is that of the parameters from "
        "theirs. The section mc draws the parameters at random, with the correlations above."
    )
    return Section("Corners", [note(hint), table(head, rows, "w" + "n" * (len(head) - 1))])
