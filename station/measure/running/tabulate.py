"""A curve's readings as rows of the table."""

from typing import Any

import numpy as np
import pandas as pd

from extraction.data.table import COLUMNS, DEFAULTS, TEXT
from station.measure.methods.request import Method
from station.measure.methods.sweep import Readings
from station.measure.planning.plan import Curve


def tabulate(curve: Curve, method: Method, readings: Readings) -> pd.DataFrame:
    """The rows, labelled with the curve's number. `method` is the curve's, as it was prepared."""
    request, contact = curve.request, curve.request.contact
    # Every column is filled in here: `complete` would take longer than a short sweep does.
    columns: dict[str, Any] = {name: "" if name in TEXT else DEFAULTS.get(name, np.nan) for name in COLUMNS}
    columns |= {"device": contact.name, "curve": str(curve.number), "test": request.test}
    columns |= {**contact.sizes, "temp": float(request.temp), **method.columns}
    columns |= {**readings.columns, "status": readings.status}
    if contact.die:
        columns |= {"wafer": contact.die.wafer, "die_x": float(contact.die.x), "die_y": float(contact.die.y)}
    return method.rows(curve, pd.DataFrame(columns), readings)
