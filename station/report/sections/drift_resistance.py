"""The drift resistance that two drift lengths give directly, whatever the model."""

from collections.abc import Iterator

import numpy as np

from extraction.data.dataset import Dataset
from extraction.direct.drift_resistance import DriftResistance, LeeFit, Pair, drift_resistances
from station.charts.chart import Axis, Chart, Series
from station.report.html import Section, folded, grid, note, table, tag
from station.report.subject import Subject
from station.text import count, quantity

_PER_MICRON = 1e-6
_MOST_PAIRS = 6  # in a chart
_NOTABLE = 0.01  # of a device's repeatability
_UNITS = ("Ω", "Ω", "", "1/V", "1/V", "", "1/V")


def section(subject: Subject) -> Section | None:
    if subject.table["ldrift"].nunique() < 2 or not (found := drift_resistances(Dataset(subject.table))):
        return None
    best = found[0]
    parts = [
        note(
            "Read from the data alone, after Lee et al.: at one Vgs and one current, devices that differ "
            "only in drift length have the same channel voltage, so the longer one's extra Vds falls over "
            "its extra length. Symbols are the paper's equation 1, and lines its equation 2."
        ),
        tag("p", tag("b", f"{_ohms(best.per_length)} when fully on."), " ", " ".join(_remarks(best))),
        table(
            ["Shorter", "Longer", "Ldrift", "Vgs", "Vds", "Resistance"],
            (_row(pair, subject.polarity) for pair in best.pairs),
            "--nnnn",
        ),
        grid(chart for chart in _charts(best, subject.polarity) if chart.series),
    ]
    if best.fit:
        values = [f"{value:.4g} {unit}".strip() for value, unit in zip(best.fit.rd, _UNITS, strict=True)]
        formula = (
            "Rdn = (45 µm / W) (Ldrift / 1.2 µm) [rd0 + rd1 (rd2 tanh(rd3 |Vgs| + 1) + 1)] "
            "[1 + rd4 |Vds| + rd5 tanh(rd6 |Vds| + 1)]"
        )
        parts += [note(formula), table([f"rd{k}" for k in range(len(values))], [values], "n" * len(values))]
    if len(found) > 1:
        rows = (
            [
                subject.size_text(drift.devices[0].name),
                f"{drift.temp:g} °C",
                _ohms(drift.per_length),
                _spread(drift),
            ]
            for drift in found
        )
        head = ["Shortest device", "T", "Resistance", "Scatter of pairs"]
        parts.append(folded("All channel sizes and temperatures", table(head, rows, "-nnn")))
    return Section("Drift resistance", parts)


def _ohms(per_length: float) -> str:
    return quantity(per_length * _PER_MICRON, "Ω/µm")


def _percent(share: float) -> str:
    return f"{100 * share:.{1 if share < 0.1 else 0}f} %"


def _spread(drift: DriftResistance) -> str:
    return "–" if drift.disagreement is None else _percent(drift.disagreement)


def _remarks(drift: DriftResistance) -> Iterator[str]:
    yield f"That is from {count(len(drift.devices), 'device')} at {drift.temp:g} °C."
    if drift.disagreement is None:
        yield "One pair cannot show how much of it is mismatch; a third device would."
    else:
        low, high = drift.fully_on.min(), drift.fully_on.max()
        yield f"The pairs give {_ohms(low)} to {_ohms(high)}: they disagree by {_spread(drift)} (one sigma)."
    if drift.per_length <= 0:
        yield "The longer devices do not have more resistance: check the lengths and the contacts."
    for device in drift.devices:
        if (difference := device.repeatability or 0) > _NOTABLE:
            yield f"Id–Vgs and Id–Vds of {device.name} differ by {_percent(difference)} at the same bias."
    if drift.fit:
        yield (
            f"Equation 2 follows the points to {_percent(drift.fit_error(drift.fit))}. At one current the "
            f"drain voltages differ by {_percent(drift.scatter(None))}, and those of the intrinsic "
            f"transistors that it leaves by {_percent(drift.scatter(drift.fit))} (rms)."
        )


def _lengths(pair: Pair) -> str:
    return f"{pair.short.ldrift * 1e6:.3g} and {quantity(pair.long.ldrift, 'm')}"


def _row(pair: Pair, polarity: int) -> list[str]:
    at = pair.fully_on
    bias = (f"{polarity * volts[at]:.3g} V" for volts in (pair.vgs, pair.vds))
    return [pair.short.name, pair.long.name, _lengths(pair), *bias, _ohms(pair.per_length[at])]


def _charts(drift: DriftResistance, polarity: int) -> Iterator[Chart]:
    vgs, vds = (Axis(name if polarity > 0 else f"−{name}", "V") for name in ("Vgs", "Vds"))
    fit, widest = drift.fit, drift.pairs[0]
    series = []
    for pair in drift.pairs[:_MOST_PAIRS]:
        if (rows := (pair.from_transfer > 0) & (pair.vds == pair.vds[pair.fully_on])).any():
            modelled = fit.per_length(pair)[rows] * _PER_MICRON if fit else None
            series.append(
                Series(_lengths(pair), pair.vgs[rows], pair.per_length[rows] * _PER_MICRON, modelled)
            )
    per_length = Axis("Rdn / Ldrift", "Ω/µm", from_zero=True)
    yield Chart("Rdn–Vgs", vgs, per_length, series, "linear region", "Ldrift")

    series = []
    for gate in np.unique(widest.vgs[widest.from_transfer == 0]):
        rows = (widest.from_transfer == 0) & (widest.vgs == gate)
        modelled = fit.per_length(widest)[rows] * widest.long.ldrift if fit else None
        series.append(Series(f"{polarity * gate:.3g} V", widest.vds[rows], widest.rdn[rows], modelled))
    conditions = f"Ldrift {quantity(widest.long.ldrift, 'm')}"
    yield Chart("Rdn–Vds", vds, Axis("Rdn", "Ω", from_zero=True), series, conditions, "Vgs")
    if fit:
        inner = Axis("Inner |Vds|", "V")
        yield Chart(
            "Intrinsic transistor", inner, Axis("|Id|", "A"), list(_intrinsic(drift, fit)), "", "Ldrift"
        )


def _intrinsic(drift: DriftResistance, fit: LeeFit) -> Iterator[Series]:
    """Each device's output curves less its drift voltage, over the range in which that was extracted."""
    reach = max(pair.vds.max() for pair in drift.pairs)
    for device in drift.devices:
        for gate, (vds, current) in device.outputs.items():
            inner = fit.intrinsic(gate, vds, current, device.ldrift)
            yield Series(quantity(device.ldrift, "m"), inner[vds <= reach], current[vds <= reach])
