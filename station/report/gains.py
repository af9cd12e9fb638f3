"""The two-ports in a table, and their gains and cut-off frequencies."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pandas import DataFrame

from extraction.data.kinds import RF_FREQUENCY
from extraction.data.table import group_codes, to_points
from models.base.protocol import Array, terminal_mask
from station.formats.parse.sheet import Matrices
from station.formats.twoport import ELEMENTS, to_s


@dataclass(frozen=True, eq=False)
class Admittances:
    """Y-parameters of the shape (frequencies, 2, 2), in rising frequency. Gains are power ratios."""

    freq: Array
    y: Matrices

    @cached_property
    def s(self) -> Matrices:
        s, known = np.full_like(self.y, np.nan), np.isfinite(self.y).all(axis=(1, 2))
        if known.any():
            s[known] = to_s(self.y[known], "Y")
        return s

    @property
    def current_gain(self) -> Array:
        """|H21|²"""
        return np.asarray(np.abs(self.y[:, 1, 0] / self.y[:, 0, 0]) ** 2)

    @property
    def maximum_gain(self) -> Array:
        """The maximum available gain where the two-port is stable, and else the maximum stable gain."""
        (y11, y12), (y21, y22) = self.y.transpose(1, 2, 0)
        k = np.maximum((2 * y11.real * y22.real - (y12 * y21).real) / np.abs(y12 * y21), 1.0)
        return np.asarray(np.abs(y21 / y12) / (k + np.sqrt(k**2 - 1)))

    @property
    def unilateral_gain(self) -> Array:
        """Mason's U"""
        (y11, y12), (y21, y22) = self.y.transpose(1, 2, 0)
        return np.asarray(np.abs(y21 - y12) ** 2 / np.abs(4 * (y11.real * y22.real - y12.real * y21.real)))

    @cached_property
    def ft(self) -> float:
        return self._unity(self.current_gain)

    @cached_property
    def fmax(self) -> float:
        return self._unity(self.unilateral_gain)

    def _unity(self, gain: Array) -> float:
        """Extrapolated at 20 dB a decade from the top third of the frequencies that still have gain.

        NaN for a device that has gain at hardly any: those few are noise.
        """
        active = np.flatnonzero(np.isfinite(gain) & (gain > 1))
        if len(active) < min(3, len(gain)) or np.mean(gain[: active[-1] + 1] > 1) < 0.8:
            return math.nan
        top = active[2 * len(active) // 3 :]
        return float(np.median(self.freq[top] * np.sqrt(gain[top])))


@dataclass(frozen=True, eq=False)
class TwoPort:
    """One device at one temperature and bias."""

    device: str
    temp: float
    vgs: float
    vds: float
    vbs: float
    measured: Admittances
    modelled: Admittances


def two_ports(table: DataFrame, answers: Mapping[str, Array]) -> Iterator[TwoPort]:
    """Each bias at which all four Y-parameters were measured, on rows without a status."""
    rows = np.flatnonzero(
        (table["freq"] > RF_FREQUENCY) & table["c"].notna() & table["g"].notna() & (table["status"] == "")
    )
    if not len(rows):
        return
    small_signal = table.iloc[rows]
    points = to_points(small_signal)
    parts = (
        (small_signal["g"].to_numpy(), small_signal["c"].to_numpy()),
        (answers["g"][rows], answers["c"][rows]),
    )
    values = np.array([g + 2j * np.pi * points.freq * c for g, c in parts])
    places = {
        place: (points.high == terminal_mask(high)) & (points.low == terminal_mask(low))
        for (high, low), place in ELEMENTS.items()
    }
    biases = group_codes(small_signal, ("device", "temp", "vg", "vd", "vs", "vb"))
    order = np.argsort(biases, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(biases[order])) + 1):
        freq, index = np.unique(points.freq[at], return_inverse=True)
        y = np.full((2, len(freq), 2, 2), complex(math.nan, math.nan))
        for (i, j, sign), element in places.items():
            y[:, index[element[at]], i, j] = sign * values[:, at[element[at]]]
        if (whole := np.isfinite(y[0]).all(axis=(1, 2))).any():
            first = at[0]
            vgs, vds, vbs = (
                float(volts[first] - points.vs[first]) for volts in (points.vg, points.vd, points.vb)
            )
            measured, modelled = (Admittances(freq[whole], side[whole]) for side in y)
            yield TwoPort(
                small_signal["device"].iloc[first],
                float(points.temp[first]),
                vgs,
                vds,
                vbs,
                measured,
                modelled,
            )
