"""The table as devices and their sweeps, turned so that every device looks n-type."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from extraction.data.curves import outlines, voltage_jitter
from extraction.data.kinds import C_AGAINST_VG, OUTPUT, TRANSFER, Kind, kinds_as_measured
from extraction.data.table import DIE, curve_codes, group_codes
from extraction.data.vocabulary import some
from extraction.screening.findings import Finding, Rows
from models.base.protocol import CURRENTS, SIZES, Array

MIN_VDS = 0.04  # V; below this, offsets decide the sign and size of the current
QUIETEST = 1e-13  # A; no bench is trusted to be quieter
HEATING = 0.5  # W; from here on, a current depends on how long it has flowed


def leakage(temp: Array | float) -> Array:
    """What a sound device may leak (A) at these temperatures (°C)."""
    return np.where(np.asarray(temp) > 70, 2e-4, 1e-6)


@dataclass(frozen=True)
class Sweep:
    """The points of one curve that have no status."""

    label: str
    kind: Kind
    temp: float
    pulsed: bool
    high: str
    low: str
    sign: int
    rows: Rows
    columns: dict[str, Array]  # of the whole table

    def __getitem__(self, name: str) -> Array:
        return self.columns[name][self.rows]

    @property
    def swept(self) -> Array:
        """The voltage along the curve; in the third quadrant, its size."""
        if self.kind is Kind.REVERSE:
            return -self["vds"]
        return self["vgs" if self.kind in TRANSFER + C_AGAINST_VG else "vds"]

    @cached_property
    def legs(self) -> list[Rows]:
        """The stretches that go one way, each as positions in order of rising voltage."""
        steps = np.diff(self.swept)
        if not len(steps):
            return []
        moving = np.flatnonzero(np.abs(steps) > 0.2 * np.median(np.abs(steps)))
        turns = moving[1:][np.diff(np.sign(steps[moving])) != 0]
        legs = np.split(np.arange(len(self.rows)), turns + 1)
        return [leg[np.argsort(self.swept[leg], kind="stable")] for leg in legs if len(leg) > 4]

    @cached_property
    def _larger_readings(self) -> Array:
        size = np.abs(self["id"])
        return np.asarray(size[size > 0.1 * size.max(initial=0.0)])

    @cached_property
    def is_stuck(self) -> bool:
        return len(np.unique(self._larger_readings)) == 1

    @cached_property
    def resolution(self) -> float:
        """The step (A) in which the larger readings of Id come; 0 if they show none."""
        size = self._larger_readings
        if not len(size):
            return 0.0
        if len(stairs := np.unique(size[1:][np.diff(size) == 0])) > 3:
            return float(max(np.median(np.diff(stairs)), stairs[-1] - stairs[-2]))
        if (
            len(stairs) > 1 and stairs[-1] < 1.11 * stairs[-2]
        ):  # a last digit is worth more past a power of ten
            return float(stairs[-1] - stairs[-2])
        size = np.unique(size)
        steps = 10.0 ** (np.floor(np.log10(size[-1])) - np.arange(5))
        if 2 < len(size) < len(self.rows):  # a converter's step need not be a power of ten
            steps = np.append(steps, np.diff(size).min())
        counts = size / steps[:, None]
        return float(steps[np.abs(counts - counts.round()).max(axis=1) < 1e-3].max(initial=0.0))

    def bias(self, index: int) -> str:
        """A point's bias with its true signs, for a message."""
        vgs, vds, vbs = (round(self.sign * self[name][index], 3) + 0.0 for name in ("vgs", "vds", "vbs"))
        return f"Vgs {vgs:g} V, Vds {vds:g} V" + (f", Vbs {vbs:g} V" if vbs else "")


@dataclass(frozen=True)
class Hit:
    """A fault on one curve. Of a device's hits of one kind, the largest `size` speaks for all."""

    kind: str
    sweep: Sweep
    rows: Rows
    size: float
    message: str
    evidence: dict[str, float]
    keep: bool = False


@dataclass(frozen=True)
class Device:
    name: str
    die: str  # where it is on the wafer, if the table says
    sizes: dict[str, float]
    sweeps: list[Sweep]
    dc_rows: Rows  # with a drain current, flagged or not
    columns: dict[str, Array]
    table: pd.DataFrame  # the whole of it, with the true signs
    alone: bool = False  # whether there is no other device to fit

    @property
    def currents(self) -> list[Sweep]:
        """The Id-Vg and Id-Vd curves."""
        return [sweep for sweep in self.sweeps if sweep.kind in TRANSFER + OUTPUT and len(sweep.rows)]

    @cached_property
    def noise(self) -> dict[str, float]:
        """The scatter of each current (A), from the roughness of its smallest readings."""
        noise = dict.fromkeys(CURRENTS, QUIETEST)
        sweeps = [sweep for sweep in self.currents if len(sweep.rows) > 4]
        for name in CURRENTS if sweeps else ():
            readings = [sweep[name] for sweep in sweeps]
            level = np.concatenate([np.abs(values[1:-1]) for values in readings])
            rough = np.concatenate([np.abs(np.diff(values, 3, append=np.nan)) for values in readings])
            if (known := np.isfinite(rough)).any():
                quiet = level[known] <= np.quantile(level[known], 0.2)
                # A third difference of white noise has a median size of 3 sigma.
                noise[name] = max(QUIETEST, float(np.median(rough[known][quiet])) / 3)
        return noise

    def resolution_of(self, sweep: Sweep) -> float:
        """A curve that is stuck at one value cannot show its resolution (A), so the others speak for it."""
        if sweep.is_stuck and (others := [other.resolution for other in self.currents if not other.is_stuck]):
            return min(sweep.resolution, float(np.median(others)))
        return sweep.resolution

    def noise_of(self, sweep: Sweep) -> float:
        """The scatter of Id (A) on one curve, which may be on a coarser range than the others."""
        backward = np.abs(sweep["id"][sweep["id"] * sweep["vds"] < 0])
        offset = float(np.median(backward)) if len(backward) > 2 else 0.0
        rough = np.median(np.abs(np.diff(sweep["id"], 3))) / 3 if len(sweep.rows) > 20 else 0.0
        # These two are seen in full, so they need less of a margin. Scatter of over 2 % is a fault.
        own = max(self.resolution_of(sweep) / 6, min(rough, 0.02 * np.abs(sweep["id"]).max(initial=0.0)) / 3)
        return float(max(self.noise["id"], offset, own))

    @cached_property
    def peak(self) -> float:
        """The largest drain current (A)."""
        return float(np.abs(self.columns["id"][self.dc_rows]).max(initial=0.0))

    @cached_property
    def _envelope(self) -> tuple[Array, Array]:
        rows = self.dc_rows[np.argsort(self.columns["vds"][self.dc_rows])]
        rows = rows[self.columns["vds"][rows] >= 0] if self.columns["vds"][rows[-1]] >= 0 else rows
        return self.columns["vds"][rows], np.maximum.accumulate(np.abs(self.columns["id"][rows]))

    def fully_on(self, vds: Array) -> Array:
        """The largest current that the device carries at these drain voltages or lower ones."""
        return np.interp(np.abs(vds) + voltage_jitter(vds), *self._envelope)

    def finding(
        self, kind: str, message: str, rows: Rows | None = None, keep: bool = False, **evidence: float | str
    ) -> Finding:
        """A finding on `rows`, or on all of the device's currents."""
        rows = self.dc_rows if rows is None else np.unique(rows)
        if self.die:
            message, evidence = f"{self.die}: {message}", evidence | {"die": self.die}
        return Finding(self.name, kind, message, evidence, rows, left_out=not keep)

    def without(self, findings: Iterable[Finding]) -> "Device":
        """The device less the points that are left out."""
        gone = [finding.rows for finding in findings if finding.left_out]
        if not gone:
            return self
        rows = np.concatenate(gone)
        return replace(self, sweeps=[replace(s, rows=s.rows[~np.isin(s.rows, rows)]) for s in self.sweeps])


def devices_of(table: pd.DataFrame, sign: int) -> list[Device]:
    def array(name: str) -> Array:
        return np.asarray(table[name], dtype=float)

    columns = {name: sign * array(name) for name in CURRENTS} | {
        name: array(name) for name in ("c", "g", "freq", "temp")
    }
    columns |= {f"v{letter}s": sign * (array(f"v{letter}") - array("vs")) for letter in "gdb"}
    if "qg" in table:
        columns["qg"] = sign * array("qg")
    curves = curve_codes(table)
    kinds = kinds_as_measured(outlines(table, curves, sign))
    owners = group_codes(table, ("device", *DIE, *SIZES))
    good = (table["status"] == "").to_numpy()
    by_curve = np.split(np.argsort(curves, kind="stable"), np.cumsum(np.bincount(curves))[:-1])
    names = [n for n in ("device", "curve", "temp", "pulse_width", "high", "low", *DIE, *SIZES) if n in table]
    starts = [rows[0] for rows in by_curve]
    cells = zip(*(np.asarray(table[name].array)[starts].tolist() for name in names), strict=True)
    firsts = [dict(zip(names, row, strict=True)) for row in cells]
    parts: dict[int, list[int]] = {}
    for curve, rows in enumerate(by_curve):
        parts.setdefault(int(owners[rows[0]]), []).append(curve)

    def sweep(curve: int) -> Sweep:
        first, rows = firsts[curve], by_curve[curve]
        reading = "qg" if kinds[curve] is Kind.GATE_CHARGE else "c" if first["high"] else "id"
        read = np.isfinite(columns[reading][rows])
        setup = (first["temp"], first["pulse_width"] > 0, first["high"], first["low"])
        return Sweep(first["curve"], kinds[curve], *setup, sign, rows[good[rows] & read], columns)

    devices = []
    for members in parts.values():
        first = firsts[members[0]]
        rows = np.concatenate(
            [by_curve[curve] for curve in members if not firsts[curve]["high"]] or [curves[:0]]
        )
        die = [f"wafer {first['wafer']}"] if first.get("wafer") else []
        if np.isfinite(first.get("die_x", np.nan)):
            die.append(f"die ({first['die_x']:g}, {first.get('die_y', 0):g})")
        sizes = {name: first[name] for name in SIZES}
        dc_rows = np.sort(rows[np.isfinite(columns["id"][rows])])
        sweeps = list(map(sweep, members))
        devices.append(Device(first["device"], ", ".join(die), sizes, sweeps, dc_rows, columns, table))
    return devices


def curves_named(sweeps: Iterable[Sweep]) -> str:
    """`curve 3`, or `curves 3, 4 and 12 more`."""
    labels = list(dict.fromkeys(sweep.label for sweep in sweeps))
    return f"curve{'s' * (len(labels) > 1)} {some(labels, 3)}"
