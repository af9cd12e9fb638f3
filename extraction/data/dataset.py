"""The measured table as plain arrays, with what the fitter needs to know about each row."""

from collections.abc import Collection, Mapping
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extraction.data import table as tables
from extraction.data.curves import outlines
from extraction.data.floors import Floors
from extraction.data.groups import Mask, Rows, largest, levels, median
from extraction.data.kinds import OUTPUT, TRANSFER, TRANSISTOR, Kind, kinds_as_fitted
from extraction.data.noise import backward_noise, curve_noise, in_decades
from extraction.data.polarity import polarity
from extraction.data.stress import stressed
from extraction.syntax.expression import COMPARISONS, Expression
from models.base.protocol import Array

COLUMNS = ("id", "ib", "c", "g")
SAME_TEMPERATURE = 2.5  # K
ROOM = 25.0  # °C
SMALLEST_VDS = 0.04  # V; nearer to zero, an offset of the source-measure unit shows in Id
SMALLEST_FLOOR = 1e-18  # A
PULSED = 3e-5  # the least noise of a pulsed sweep, which stays on one range, as a share of its peak
OWN_RANGE = 1e-3  # the noise of a reading on the range that suits it, as a share of it

_ON_ARRAYS: dict[str, Any] = {
    **COMPARISONS,
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power},
    **{"and": np.logical_and, "or": np.logical_or, "not": np.logical_not, "if": np.where},
    **{name: getattr(np, name) for name in ("abs", "exp", "log", "log10", "round", "sqrt")},
    "negate": lambda array: -1.0 * array,
    "max": lambda *arrays: reduce(np.maximum, arrays),
    "min": lambda *arrays: reduce(np.minimum, arrays),
}


class Dataset:
    """Arrays have an entry for each row of the complete table, in its order, unless named `curve_...`.

    `vgs`, `vds` and `vbs` have the signs of an n-type device. `measured` is NaN on rows with a `status`,
    and on those of a stress or after one. It has the `COLUMNS` and the gate charge `qg`.
    """

    def __init__(self, table: pd.DataFrame, floors: Floors | None = None) -> None:
        self.table = table
        if (aged := stressed(table)).any():
            table = table.assign(status=table["status"].mask(aged, "stress"))
        self.points = points = tables.to_points(table)
        unflagged = np.asarray(table["status"] == "")
        self.polarity = polarity(table if unflagged.all() else table[unflagged])
        self.vgs, self.vds, self.vbs = (
            self.polarity * (volts - points.vs) for volts in (points.vg, points.vd, points.vb)
        )
        self.curve, self.curve_names = self.labels("curve")
        self.device, self.device_names = self.labels("device")
        self.curves = len(self.curve_names)
        self.order = np.argsort(self.curve, kind="stable")
        self.curve_first = np.unique(self.curve, return_index=True)[1]
        self.temperature = levels(points.temp, SAME_TEMPERATURE)
        self.width, self.length = self.size("w") / self.size("nf"), self.size("l")

        valid = unflagged & np.isfinite(self.vgs + self.vds + self.vbs)
        columns = {name: table[name].to_numpy(float) for name in COLUMNS}
        columns["qg"] = table["qg"].to_numpy(float) if "qg" in table else np.full(len(table), np.nan)
        self.measured = {name: np.where(valid & np.isfinite(y), y, np.nan) for name, y in columns.items()}
        # A bulk current of exactly 0 all along a curve is a filler for one that was not measured.
        self.measured["ib"][(self.curve_max(np.abs(self.measured["ib"])) == 0)[self.curve]] = np.nan
        self.valid: Mask = np.logical_or.reduce([np.isfinite(y) for y in self.measured.values()])
        curves = outlines(table, self.curve, self.polarity)
        self.gate_swept: Mask = np.array(["vgs" in curve.moving for curve in curves], dtype=bool)[self.curve]
        self.spot: Mask = np.array([curve.is_spot for curve in curves], dtype=bool)[self.curve]
        self.blocking: Mask = np.array([curve.is_blocking_test for curve in curves], dtype=bool)[self.curve]
        self.tied: Mask = (self.curve_max(np.abs(self.vgs - self.vds)) < SMALLEST_VDS)[self.curve]
        self.curve_kinds = kinds_as_fitted(curves)
        codes = {kind: code for code, kind in enumerate(Kind)}
        self.kind_code = np.array([codes[kind] for kind in self.curve_kinds], dtype=np.intp)[self.curve]
        self.noise = {name: self._noise(name) for name in ("id", "ib")}
        floors = floors or Floors()
        self.floor = {
            name: np.fmax(
                self.evaluate(getattr(floors, name), {"noise": noise, "peak": self.peak(name)}),
                SMALLEST_FLOOR,
            )
            for name, noise in self.noise.items()
        }

    def __len__(self) -> int:
        return len(self.curve)

    def labels(self, column: str) -> tuple[Rows, list[str]]:
        """A code per row, and the label that each code stands for."""
        codes, names = pd.factorize(self.table[column])
        return np.asarray(codes, dtype=np.intp), [str(name) for name in names]

    def size(self, name: str) -> Array:
        return self.points.sizes.get(name, np.full(len(self), np.nan))

    def rows(self, mask: Mask) -> Rows:
        """The rows in `mask`, curve by curve."""
        return self.order[mask[self.order]]

    def questions(self) -> list[tuple[Mask, tuple[str, ...]]]:
        """The rows that a model answers in one way, and the columns of that answer."""
        small_signal, charge = self.points.high > 0, np.isfinite(self.measured["qg"])
        with_current = np.isfinite(self.measured["id"]) | np.isfinite(self.measured["ib"])
        return [(~small_signal | with_current, COLUMNS[:2]), (small_signal, COLUMNS[2:]), (charge, ("qg",))]

    def devices_in(self, rows: Rows | Mask) -> tuple[str, ...]:
        return tuple(self.device_names[code] for code in np.unique(self.device[rows]))

    def of_kind(self, kinds: Collection[Kind]) -> Mask:
        """The valid rows of these kinds."""
        return np.asarray(np.array([kind in kinds for kind in Kind])[self.kind_code] & self.valid)

    def curve_max(self, values: Array) -> Array:
        return largest(self.curve, values, self.curves)

    def curve_median(self, values: Array) -> Array:
        return median(self.curve, values, self.curves)

    def evaluate(self, formula: Expression, names: Mapping[str, Array | float]) -> Array:
        """A formula's value on each row."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(formula.evaluate(names, _ON_ARRAYS), len(self)).astype(float)

    @property
    def kinds(self) -> NDArray[np.object_]:
        """The `Kind` of each row."""
        return np.array(self.curve_kinds, dtype=object)[self.curve]

    @cached_property
    def kinds_present(self) -> set[Kind]:
        return {self.curve_kinds[curve] for curve in np.unique(self.curve[self.valid])}

    @cached_property
    def temp_ref(self) -> float:
        """Room temperature if the transistors were measured there, or else the nearest to it."""
        transistors = self.of_kind(TRANSISTOR)
        found = np.unique(self.temperature[transistors if transistors.any() else self.valid])
        return float(found[np.argmin(np.abs(found - ROOM))])

    @cached_property
    def unsensed(self) -> Mask:
        """The rows of pulsed transfer curves whose Vds never moves: it was set, and not read back."""
        steady = (self.curve_max(self.vds) + self.curve_max(-self.vds) == 0)[self.curve]
        pulsed = self.of_kind(TRANSFER) & (self.points.pulse_width > 0) & np.isfinite(self.measured["id"])
        return np.asarray(pulsed & steady & ~self.spot & (self.vds >= SMALLEST_VDS))

    def _noise(self, column: str) -> Array:
        current = self.measured[column]
        rows = self.rows(np.isfinite(current))
        sources = self.labels("file")[0] if "file" in self.table else self.device
        backward, peak = 0.0, self.curve_max(np.abs(current))[self.curve]
        if column == "id":
            forward = self.of_kind(TRANSISTOR) & (self.vds >= SMALLEST_VDS)
            backward = backward_noise(self.polarity * current[forward], peak[forward])
        noise = curve_noise(current[rows], self.curve[rows], sources[self.curve_first], backward)[self.curve]
        if column != "id":
            return noise
        pulsed, transfer = self.points.pulse_width > 0, self.of_kind(TRANSFER) & self.gate_swept
        if (transfer & ~pulsed).any():  # that shows the turn-on better, and its noise is not that of a pulse
            noise = np.where(transfer & pulsed, np.fmax(noise, PULSED * peak), noise)
        noise = np.where(self._own_range(rows), np.fmin(noise, OWN_RANGE * np.abs(current)), noise)
        return np.maximum(noise, self._offset(current, sources))

    def _own_range(self, rows: Rows) -> Mask:
        """A data sheet's DC spots and its currents forced by decades, of whose noise no sweep tells."""
        direct, off = ~(self.points.pulse_width > 0), self.blocking & self.of_kind([Kind.BREAKDOWN])
        tied = self.tied & (self.vds > SMALLEST_VDS)
        forced = in_decades(self.measured["id"][rows], self.curve[rows], self.curves)[self.curve]
        backward = self.of_kind([Kind.DIODE, Kind.REVERSE])
        return np.asarray((direct & (off | (tied & self.spot))) | (forced & (tied | backward)))

    def _offset(self, current: Array, sources: Rows) -> Array:
        """What a family of output curves reads at Vds = 0, if all of them read at least that."""
        family = self.of_kind(OUTPUT)
        zero = family & (np.abs(self.vds) < 1e-4) & (self.vbs == 0) & np.isfinite(current)
        least = -largest(sources[zero], -np.abs(current[zero]), int(sources.max()) + 1)
        enough = np.bincount(sources, zero) >= 3
        return np.where(family & enough[sources], least[sources], 0.0)

    def peak(self, column: str) -> Array:
        """The largest current of each row's device."""
        peaks = largest(self.device, np.abs(self.measured[column]), len(self.device_names))
        return np.nan_to_num(peaks)[self.device]
