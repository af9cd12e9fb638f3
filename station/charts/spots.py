"""The figures of a reading at one bias."""

from collections.abc import Iterator

import numpy as np

from models.base.protocol import Array
from station.charts.chart import Reading
from station.charts.families import capacitance_name
from station.charts.traces import Trace, conditions_text
from station.text import quantity

Figures = dict[str, tuple[float, str]]  # by name: the value with its true sign, and its unit

_RON = "Rds(on)"
_LEAST_DRIVE = 1.0  # V
_OHMIC = 0.25  # with less than this share of Vgs on the drain, Vds / Id is the on-resistance


def figures(spot: Trace) -> Figures:
    """What was measured, the plainest first. Repeated readings are averaged."""
    read = {name: _mean(spot, values) for name, values in spot.answers.items()}
    found = named(spot, read)
    vgs, vds = spot.held.get("Vgs", 0.0), read.get("vds", spot.held.get("Vds", 0.0))
    is_ohmic = abs(vgs) >= _LEAST_DRIVE and 0 < vds / vgs < _OHMIC
    if is_ohmic and not spot.port and vds * read.get("id", 0.0) > 0:
        return {_RON: (vds / read["id"], "Ω")} | found
    return found


def named(curve: Trace, read: dict[str, float]) -> Figures:
    """The values of one point, by column, under their usual names. A current that was set is left out."""
    if curve.port:
        name = capacitance_name(curve.port)
        names = {"c": (name, "F"), "g": (f"G{name[1:]}", "S")}
    else:
        names = {"vgs": ("Vgs", "V"), "vds": ("Vth" if curve.tied else "Vds", "V")}
        names |= {column: (column.title(), "A") for column in ("id", "ig", "ib", "is")[curve.forced :]}
    return {name: (read[column], unit) for column, (name, unit) in names.items() if column in read}


def readings(spot: Trace, answer: Array | None) -> Iterator[Reading]:
    """`answer` is a model's Id, or C, at the spot's voltages."""
    conditions = conditions_text(spot.held, spot.tied)
    if (repeats := len(spot.rows)) > 1:
        conditions += f", mean of {int((~spot.suspect).sum()) or repeats}"
    modelled, found = np.nan if answer is None else _mean(spot, answer), figures(spot)
    for name, (value, unit) in (found or {"": (np.nan, "")}).items():  # an overflow has no value
        if (
            name == "Ib"
            and len(found) > 1
            and not abs(value) > 1e-6 * abs(_mean(spot, spot.answers.get("id")))
        ):
            continue  # it is read wherever a bench can, and is mostly noise
        if not np.isfinite(modelled):
            card = ""
        elif name == _RON:
            card = quantity(value * _mean(spot, spot.answers["id"]) / modelled, unit, 4) if modelled else ""
        elif unit == "V":
            card = f"{quantity(modelled, 'A', 4)} there"
        else:
            card = quantity(modelled, unit, 4) if name == "Id" or unit == "F" else ""
        status = spot.status if spot.suspect.all() else ""
        yield Reading(spot.test, name, quantity(value, unit, 4), conditions, card, status)


def _mean(spot: Trace, values: Array | None) -> float:
    if values is None:
        return 0.0
    return float(values.mean() if spot.suspect.all() else values[~spot.suspect].mean())
