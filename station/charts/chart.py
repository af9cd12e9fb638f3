"""What a chart holds, whatever draws it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.base.protocol import Array

# Okabe and Ito's colours, which colour-blind readers can tell apart; their yellow is too pale for lines.
_DISTINCT = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#6b6b6b", "#56b4e9")
# For more curves than that, a ramp through viridis, whose lightness gives the order.
_RAMP = np.array([(68, 1, 84), (62, 74, 137), (38, 130, 142), (53, 183, 121), (190, 200, 30)])


@dataclass(frozen=True)
class Axis:
    label: str
    unit: str = ""
    log: bool = False
    from_zero: bool = False


@dataclass(frozen=True)
class Band:
    """A modelled `line` and its 95 % interval over a rising x, which goes `past` the measured one."""

    x: Array
    line: Array
    low: Array
    high: Array
    past: NDArray[np.bool_]


@dataclass(frozen=True)
class Series:
    """Measured values (drawn as symbols) and modelled ones (a line) over the same x. Either may be absent."""

    label: str
    x: Array
    measured: Array | None = None
    modelled: Array | None = None
    suspect: NDArray[np.bool_] | None = None  # measured points that are not fitted, drawn as crosses
    dashed: bool = False  # a variant of the solid series that has the same label and colour
    rows: NDArray[np.intp] | None = None  # in the table, if the series is one that has an interval
    band: Band | None = None
    modelled_x: Array | None = None  # where it is x that the model answers, as for a gate's charge

    @property
    def line_x(self) -> Array:
        return self.x if self.modelled_x is None else self.modelled_x


@dataclass(frozen=True)
class Reading:
    """One figure of a spot test, in words."""

    test: str
    name: str
    measured: str
    conditions: str
    modelled: str = ""
    status: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    note: str = ""  # the conditions that all series share
    legend: str = ""  # what the series' labels are values of
    palette: Sequence[str] = ()  # the labels of the whole family, so that each has one colour in every view
    joined: bool = False  # no model applies, so a line may join the measured points
    readings: Sequence[Reading] = ()  # listed in place of any axes

    def colours(self) -> dict[str, str]:
        """A colour for each label."""
        drawn = dict.fromkeys(series.label for series in self.series)
        labels = list(dict.fromkeys(self.palette) if drawn.keys() <= set(self.palette) else drawn)
        return {
            label: _DISTINCT[k] if len(labels) <= len(_DISTINCT) else ramp(k / (len(labels) - 1))
            for k, label in enumerate(labels)
            if label in drawn
        }


def ramp(fraction: float, stops: NDArray[np.int64] = _RAMP) -> str:
    """The colour at `fraction`, from 0 to 1, of a scale through the RGB `stops`."""
    places = np.linspace(0, 1, len(stops))
    return "#" + "".join(f"{round(np.interp(fraction, places, channel)):02x}" for channel in stops.T)
