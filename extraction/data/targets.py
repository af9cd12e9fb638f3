"""The errors that engineers judge a model by: which rows count for each, and their residuals."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from extraction.data.dataset import SMALLEST_VDS, Dataset
from extraction.data.groups import Mask, Rows, largest, running_median
from extraction.data.kinds import C_AGAINST_VD, CAPACITANCES, JUNCTION_CURRENTS, OUTPUT, TRANSFER, Kind
from extraction.data.leakage import leaking
from models.base.protocol import Array, terminal_mask

SPANS = {"gm": 4, "gds": 6}  # a slope is the difference between rows this far apart
SPAN_ROWS = 130  # spans grow with each multiple of this in a curve's rows, or slopes would be all noise
SHORTEST_CURVE = 12  # rows, for slopes
ON_KNEE = 0.02  # `on` is logarithmic down to this share of the measured current, and linear below
FLOOR_KNEE = 1 / 30  # likewise for errors in decades, as a share of the floor
ON_FLOOR = 0.25  # share of the floor: a curve read on a coarse range still has its `on` points
CEILING = 1.5  # where only noise was measured, the model may reach this many floors at no cost
ON_GRID = 3  # rows at one Vds
THIRD_QUADRANT = -0.35  # V; on a forward curve, a Vds below this begins to open the body diode
NOISY = {"ratio": 0.02, "decades": 0.15}  # noise over current at which a reading has half its weight
NOISY_SLOPE = 2.0  # %, likewise
DECADE = math.log(10)


@dataclass(frozen=True)
class Term:
    """Residuals of one target from one answer y. With u = gain × (y[rows] − y[minus]), each compares u
    with `level`, its measured value. `rows` and `minus` index the rows that the term was made for."""

    target: str
    column: str
    form: Literal["linear", "ratio", "decades", "ceiling"]
    rows: Rows
    gain: Array
    level: Array
    minus: Rows | None = None
    share: float = 1.0  # how many points each residual counts as
    emphasis: Array | float = 1.0  # a factor on the residuals in a fit, and not in the reported error

    def residuals(self, answer: Array) -> tuple[Array, Array]:
        """Residuals in the target's unit, smooth for any answer, and their slopes by y[rows]."""
        u = self._scaled(answer)
        if self.form == "linear":
            return u - self.level, self.gain
        unit = 100.0 if self.form == "ratio" else 1 / DECADE
        slope = unit * self.gain / np.hypot(1.0, u)
        if self.form == "ceiling":
            excess = np.maximum(np.arcsinh(np.abs(u)) - self._asinh_level, 0.0)
            return unit * excess, slope * np.sign(u) * (excess > 0)
        return unit * (np.arcsinh(u) - self._asinh_level), slope

    def errors(self, answer: Array) -> Array:
        """The plain errors that are reported. Near the answer they equal the residuals."""
        u = self._scaled(answer)
        if self.form == "ratio":
            return np.asarray(100 * (u / self.level - 1))
        if self.form == "decades":
            return np.asarray(np.log10(np.maximum(u, 0.01 / FLOOR_KNEE) / self.level))
        return self.residuals(answer)[0]

    def _scaled(self, answer: Array) -> Array:
        return self.gain * (
            answer[self.rows] if self.minus is None else answer[self.rows] - answer[self.minus]
        )

    @cached_property
    def _asinh_level(self) -> Array:
        return np.arcsinh(self.level)


class Targets:
    """Which rows of a data set count for each target, and the scales that whole curves give them."""

    def __init__(self, data: Dataset) -> None:
        self.data = data
        drain, bulk = data.measured["id"], data.measured["ib"]
        size, vds = np.abs(drain), np.abs(data.vds)
        biased = vds >= np.where(data.gate_swept, 0.1 * SMALLEST_VDS, SMALLEST_VDS)
        channel = data.of_kind(TRANSFER + OUTPUT) & np.isfinite(drain)
        third, self.leakage = _third_quadrant(data, channel), leaking(data)
        transistor = channel & ~third
        fully_on = self._on_threshold(np.where(transistor, size, 0.0))
        on = transistor & biased & (size >= np.maximum(fully_on, ON_FLOOR * data.floor["id"]))
        on &= ~self.leakage
        usable = on | (transistor & biased & (size >= data.floor["id"]))
        bulk_seen = np.abs(bulk) >= data.floor["ib"]
        low = usable & ~on & ~self.leakage & ~(bulk_seen & (np.abs(bulk) > 0.1 * size))
        avalanche = (on | low) & (vds >= 1) & bulk_seen & (bulk * drain < 0)

        junction = data.of_kind(JUNCTION_CURRENTS)
        self._junction_bulk = junction & np.isnan(drain)
        self._junction_drain = (junction & np.isfinite(drain)) | (usable & ~on & ~low & (bulk * drain < 0))
        self._rev_scale = _tenth_of_largest(data, size, third)
        rev = third & (size >= np.maximum(self._rev_scale, data.floor["id"]))
        self._below_knee = third & ~rev & ~junction
        self._junction_drain |= usable & self.leakage
        self._quiet_drain = transistor & biased & ~usable
        self._quiet_bulk = on & (vds >= 1) & (np.abs(bulk) < data.floor["ib"])

        rows = np.bincount(data.curve, transistor, data.curves)[data.curve]
        rows_on = np.bincount(data.curve, on, data.curves)[data.curve]
        self._fineness = np.maximum(rows // SPAN_ROWS, 1).astype(np.intp)
        sloped = transistor & (rows >= SHORTEST_CURVE) & (rows_on > 0)
        has_c, has_g = np.isfinite(data.measured["c"]), np.isfinite(data.measured["g"])
        self.masks: dict[str, Mask] = {
            "on": on,
            "low": low,
            "rev": rev,
            "gm": sloped & data.gate_swept,
            "gds": sloped & ~data.gate_swept & (rows_on > 0.5 * rows),
            "ib": avalanche,
            "junction": (self._junction_drain & (size >= data.floor["id"]))
            | (self._junction_bulk & bulk_seen),
            "cap": data.of_kind(CAPACITANCES) & has_c,
            "qg": data.of_kind([Kind.GATE_CHARGE]) & np.isfinite(data.measured["qg"]),
            "y22": data.of_kind([Kind.Y22]) & has_g,
            "rf": data.of_kind([Kind.RF]) & has_c & has_g,
        }
        self.scored: Mask = np.any(list(self.masks.values()), axis=0)
        self._peak = {
            name: data.curve_max(np.abs(data.measured[name]))[data.curve] for name in ("c", "g", "qg")
        }
        self._falling = data.of_kind(C_AGAINST_VD)
        self._chord = (data.curve_max(size) / np.maximum(data.curve_max(vds), 1e-9))[data.curve]
        rows_gm = data.rows(self.masks["gm"])
        plus, minus, step = self._pairs(rows_gm, data.vgs, SPANS["gm"] * self._fineness[rows_gm])
        gm = np.abs((drain[rows_gm[plus]] - drain[rows_gm[minus]]) / step)
        self._peak_gm = largest(data.curve[rows_gm[plus]], gm, data.curves)[data.curve]

    def counted(self, targets: Collection[str]) -> dict[str, Mask]:
        """The rows of each target. S-parameters serve `cap` and `y22` where `rf` is not asked for."""
        masks = {target: self.masks[target] for target in targets}
        if "rf" not in targets:
            points, two_port = self.data.points, self.masks["rf"]
            output = (points.high == terminal_mask("d")) & (points.low & terminal_mask("s") > 0)
            for target, more in (("cap", two_port & ~output), ("y22", two_port & output)):
                if target in masks:
                    masks[target] = masks[target] | more
        return masks

    def used(self, targets: Collection[str]) -> Mask:
        """The rows that a fit to these targets evaluates: those that count, and the quiet ones."""
        quiet = {
            "low": self._quiet_drain,
            "rev": self._below_knee,
            "ib": self._quiet_bulk,
            "junction": self._junction_drain | self._junction_bulk,
        }
        masks = [*self.counted(targets).values(), *(quiet[name] for name in targets if name in quiet)]
        return np.asarray(np.any([np.zeros(len(self.data), dtype=bool), *masks], axis=0))

    def terms(self, targets: Collection[str], rows: Rows, strides: Rows | None = None) -> list[Term]:
        """The terms on `rows`, which come curve by curve. For a fit, `strides` says how each was thinned."""
        found = (
            term
            for target, mask in self.counted(targets).items()
            for term in self._terms(target, rows, np.flatnonzero(mask[rows]), strides)
        )
        return [term for term in found if len(term.rows)]

    def _terms(self, target: str, rows: Rows, at: Rows, strides: Rows | None) -> Iterator[Term]:
        measured, chosen = self.data.measured, rows[at]
        if target in ("on", "rev"):
            gain, level = 1 / (ON_KNEE * measured["id"][chosen]), np.full(len(at), 1 / ON_KNEE)
            yield Term(target, "id", "ratio", at, gain, level, emphasis=self._trust(chosen, "ratio"))
            if target == "rev":  # smaller currents only hold the knee in place
                at = np.flatnonzero(self._below_knee[rows])
                yield _linear(
                    target, "id", at, measured["id"][rows[at]], 2 * self._rev_scale[rows[at]], share=0.0
                )
        elif target == "low":
            yield from self._in_decades(target, "id", rows, self.masks[target] | self._quiet_drain)
        elif target == "ib":
            yield from self._in_decades(target, "ib", rows, self.masks[target] | self._quiet_bulk)
        elif target == "junction":
            yield from self._in_decades(target, "id", rows, self._junction_drain)
            yield from self._in_decades(target, "ib", rows, self._junction_bulk)
        elif target in SPANS:
            yield self._slopes(target, rows, at, strides)
        elif target == "qg":
            yield _linear(target, "qg", at, measured["qg"][chosen], self._peak["qg"][chosen])
        elif target == "rf":
            omega = 2 * np.pi * self.data.points.freq[chosen]
            magnitude = np.hypot(measured["g"][chosen], omega * measured["c"][chosen])
            yield _linear(target, "g", at, measured["g"][chosen], magnitude, share=0.5)
            yield _linear(target, "c", at, measured["c"][chosen], magnitude / omega, share=0.5)
        else:
            column = "c" if target == "cap" else "g"
            value = measured[column][chosen]
            size, peak = np.abs(value), self._peak[column][chosen]
            # Against Vds a capacitance falls by decades, and its tail holds much of the charge and energy.
            fine = np.where(self._falling[chosen], (size + 0.1 * peak) / (size + 0.02 * peak + 1e-300), 1.0)
            yield _linear(target, column, at, value, size + 0.1 * peak, emphasis=fine)

    def _trust(self, rows: Rows, form: str) -> Array:
        """Less than 1 where the noise of Id is a fair part of the reading."""
        return 1 / np.hypot(1, self.data.noise["id"][rows] / (NOISY[form] * self.data.measured["id"][rows]))

    def _in_decades(self, target: str, column: str, rows: Rows, mask: Mask) -> Iterator[Term]:
        at = np.flatnonzero(mask[rows])
        value, floor = self.data.measured[column][rows[at]], self.data.floor[column][rows[at]]
        seen, quiet = np.abs(value) >= floor, np.abs(value) < floor
        gain = np.where(value < 0, -1.0, 1.0) / (FLOOR_KNEE * floor)
        trust = self._trust(rows[at[seen]], "decades") if column == "id" else 1.0
        yield Term(target, column, "decades", at[seen], gain[seen], (gain * value)[seen], emphasis=trust)
        ceiling = np.full(quiet.sum(), CEILING / FLOOR_KNEE)
        yield Term(target, column, "ceiling", at[quiet], gain[quiet], ceiling, share=0.0)

    def _slopes(self, target: str, rows: Rows, at: Rows, strides: Rows | None) -> Term:
        data, chosen = self.data, rows[at]
        span = SPANS[target] * self._fineness[chosen]
        if strides is not None:
            span = np.maximum(np.rint(span / strides[at]), 1).astype(np.intp)
        plus, minus, step = self._pairs(chosen, data.vgs if target == "gm" else data.vds, span)
        rise = data.measured["id"][chosen[plus]] - data.measured["id"][chosen[minus]]
        if target == "gm":
            scale = self._peak_gm[chosen[plus]]
        else:
            # A weight that shared a reading's noise would make the fit favour flat curves.
            slopes = rise / step if strides is None else running_median(rise / step, data.curve[chosen[plus]])
            scale = np.abs(slopes) + 0.2 * self._chord[chosen[plus]]
        keep = scale > 0
        gain = 100 / (step * scale)[keep]
        trust = 1 / np.hypot(1, gain * data.noise["id"][chosen[plus[keep]]] / NOISY_SLOPE)
        return Term(
            target, "id", "linear", at[plus[keep]], gain, gain * rise[keep], at[minus[keep]], emphasis=trust
        )

    def _pairs(self, rows: Rows, volts: Array, span: Rows | int) -> tuple[Rows, Rows, Array]:
        """Places in `rows` that are `span` apart on a stretch that sweeps one way, and the step between."""
        x, curve = volts[rows], self.data.curve[rows]
        minus = np.arange(len(rows))
        plus = minus + span
        minus, plus = minus[plus < len(rows)], plus[plus < len(rows)]
        path = np.cumsum(np.abs(np.diff(x, prepend=x[:1])))
        step = x[plus] - x[minus]
        one_way = np.abs(step) > np.maximum(0.99 * (path[plus] - path[minus]), 1e-3)
        keep = (curve[plus] == curve[minus]) & one_way
        return plus[keep], minus[keep], step[keep]

    def _on_threshold(self, size: Array) -> Array:
        """A tenth of the largest current at that Vds, for that device, temperature and pulse width."""
        data = self.data
        vds = np.abs(data.vds)
        held = data.gate_swept & (data.curve_max(vds) + data.curve_max(-vds) < 0.05)[data.curve]
        vds = np.round(np.nan_to_num(np.where(held, data.curve_median(vds)[data.curve], vds)), 3)
        keys = (np.nan_to_num(data.points.pulse_width), data.temperature, data.device)
        order = np.lexsort((vds, *keys))
        new_setup = np.any([np.diff(key[order], prepend=np.nan) != 0 for key in keys], axis=0)
        bias = np.cumsum(new_setup | (np.diff(vds[order], prepend=np.nan) != 0)) - 1
        fully_on = largest(bias, size[order], len(size))[bias]
        # An off curve with Vds values of its own would be the largest there; lower Vds shows that it is off.
        so_far = [np.maximum.accumulate(part) for part in np.split(fully_on, np.flatnonzero(new_setup))]
        # Where biases lie on no grid, few rows share a Vds, and the largest so far must stand in.
        on_grid = np.bincount(bias, size[order] > 0)[bias] >= ON_GRID
        threshold = np.empty(len(size))
        threshold[order] = np.maximum(0.1 * fully_on, np.where(on_grid, 0.01, 0.1) * np.concatenate(so_far))
        # With the gate tied to the drain, every row is the largest so far.
        tied = data.gate_swept & ~held
        threshold[tied] = np.maximum(threshold, 0.1 * data.curve_max(size)[data.curve])[tied]
        # Where the full currents were pulsed, a DC curve may stay below threshold from end to end.
        direct = ~(data.points.pulse_width > 0)
        if (size[direct] > 0).any() and (size[~direct] > 0).any():
            threshold[direct] = np.maximum(threshold, 0.01 * _largest_so_far(data, vds, size))[direct]
        return threshold


def _largest_so_far(data: Dataset, vds: Array, size: Array) -> Array:
    """The largest current of each row's device, at its Vds or a lower one, whatever the temperature."""
    order = np.lexsort((-size, vds, data.device))
    parts = np.split(size[order], np.flatnonzero(np.diff(data.device[order])) + 1)
    found = np.empty(len(size))
    found[order] = np.concatenate([np.maximum.accumulate(part) for part in parts])
    return found


def _third_quadrant(data: Dataset, channel: Mask) -> Mask:
    """The rows where Id flows backwards through a transistor: through its body diode, its channel or both."""
    has_channel = np.isin(data.device, data.device[channel])
    backward = (channel & (data.vds < THIRD_QUADRANT)) | data.of_kind([Kind.REVERSE])
    backward |= data.of_kind([Kind.DIODE]) & has_channel
    return np.asarray(backward & (data.vds < 0) & np.isfinite(data.measured["id"]))


def _tenth_of_largest(data: Dataset, size: Array, among: Mask) -> Array:
    """For the device and temperature of each row in `among`, and 0 on the others."""
    setups = np.unique(data.device[among] + 1j * data.temperature[among], return_inverse=True)[1]
    tenths = np.zeros(len(size))
    tenths[among] = 0.1 * largest(setups, size[among], len(setups))[setups]
    return tenths


def _linear(
    target: str,
    column: str,
    at: Rows,
    value: Array,
    scale: Array,
    share: float = 1.0,
    emphasis: Array | float = 1.0,
) -> Term:
    keep = scale > 0
    gain, emphasis = 100 / scale[keep], np.broadcast_to(emphasis, len(at))[keep]
    return Term(target, column, "linear", at[keep], gain, gain * value[keep], share=share, emphasis=emphasis)
