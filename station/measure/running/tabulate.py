"""A curve's readings as rows of the table."""

from typing import Any

import numpy as np
import pandas as pd

from extraction.data.table import COLUMNS, DEFAULTS, TEXT
from instruments.protocols import TwoPort
from models.base.errors import InputError, LdmosError
from station.formats import twoport
from station.formats.parse.sheet import Matrices
from station.measure.planning.plan import Curve
from station.measure.running.standards import Dummies
from station.measure.running.take import Readings


def tabulate(curve: Curve, readings: Readings, dummies: Dummies) -> pd.DataFrame:
    """One curve of the table, labelled with its number; or for a two-port four, such as 12.y21."""
    request, contact = curve.request, curve.request.contact
    # Every column is filled in here: `complete` would take longer than a short sweep does.
    columns: dict[str, Any] = {name: "" if name in TEXT else DEFAULTS.get(name, np.nan) for name in COLUMNS}
    columns |= {"device": contact.name, "curve": str(curve.number), "test": request.test}
    columns |= {**contact.sizes, "temp": float(request.temp), "high": request.high, "low": request.low}
    columns |= {name: values for name, values in readings.columns.items() if name != "s21_db"}
    columns["status"] = readings.status
    if request.pulse:
        columns["pulse_width"] = request.pulse.width
    if contact.die:
        columns |= {"wafer": contact.die.wafer, "die_x": float(contact.die.x), "die_y": float(contact.die.y)}
    frame = pd.DataFrame(columns)
    if not request.two_port:
        return frame
    parts = []
    for (high, low), (c, g) in admittances(curve, readings, dummies).items():
        row, column, _ = twoport.ELEMENTS[high, low]
        parts.append(
            frame.assign(curve=f"{curve.number}.y{row + 1}{column + 1}", high=high, low=low, c=c, g=g)
        )
    return pd.concat(parts, ignore_index=True)


def admittances(curve: Curve, readings: Readings, dummies: Dummies) -> dict[tuple[str, str], tuple[Any, Any]]:
    """`c` and `g` of the de-embedded two-port, for each pair of `high` and `low`."""
    freq, s = np.array(readings.columns["freq"]), _matrices(readings.two_ports)
    lost = ~np.isfinite(s).all(axis=(1, 2))
    s[lost] = 0
    known = {
        kind: twoport.Dummy(np.array(list(points)), _matrices(list(points.values())))
        for kind, points in dummies.items()
    }
    try:
        if known:
            twoport.require_gate_first(s, str(curve))
            s = twoport.deembed(freq, s, known["open"], known.get("short"), str(curve))
    except InputError as error:  # the bench is at fault here, not a file
        raise LdmosError(error.why, where=error.where, remedy=error.remedy) from None
    found = twoport.admittances(freq, s)
    return {sides: (np.where(lost, np.nan, c), np.where(lost, np.nan, g)) for sides, (c, g) in found.items()}


def _matrices(points: list[TwoPort]) -> Matrices:
    return np.array([point[1:] for point in points], dtype=complex).reshape(-1, 2, 2)
