"""The drift resistance, read directly from devices that differ only in drift length (Lee et al., IMS 2005).

At one gate voltage and one current, two such devices have the same voltage over their channels. What the
longer one needs on top falls over its extra drift length. Voltages have the signs of an n-type device.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice, zip_longest

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares

from extraction.data.dataset import Dataset
from extraction.data.groups import Rows
from extraction.data.kinds import TRANSISTOR, Kind
from extraction.direct.characteristics import NO_BIAS, of_rows
from models.base.protocol import Array

LEE_WIDTH, LEE_LENGTH = 45e-6, 1.2e-6  # m; equation 2 is written for a device of this size
LEAST_SLOPE = 0.3  # of the chord. On a flatter curve, a current says too little about the voltage.
LEAST_DRIVE = 0.3  # of the highest gate overdrive. Below it, a threshold mismatch swamps the drift region.
MOST_DEVICES = 9
FEWEST_POINTS = 12  # for the fit of equation 2


@dataclass(frozen=True)
class Device:
    name: str
    ldrift: float  # m
    outputs: dict[float, tuple[Array, Array]]  # Vds and Id of the rising part of Id-Vd, by Vgs
    transfers: dict[float, tuple[Array, Array]]  # Vgs and Id in the linear region, by Vds

    @property
    def repeatability(self) -> float | None:
        """The largest relative difference between Id-Vd and Id-Vg where both measured the same bias."""
        differences = [
            abs(current[np.argmin(np.abs(vds - bias))] / np.interp(vgs, gate, linear) - 1)
            for vgs, (vds, current) in self.outputs.items()
            for bias, (gate, linear) in self.transfers.items()
            if np.abs(vds - bias).min() < 1e-3 * bias and gate[0] <= vgs <= gate[-1]
        ]
        return float(max(differences)) if differences else None


@dataclass(frozen=True)
class Pair:
    """Points at which a short and a long device carry the same current at the same Vgs."""

    short: Device
    long: Device
    vgs: Array
    current: Array
    vds_short: Array
    vds: Array  # of the long device
    from_transfer: Array  # 1 for a point of Id-Vg, 0 for one of Id-Vd

    @property
    def per_length(self) -> Array:
        """Ω/m."""
        return (self.vds - self.vds_short) / self.current / (self.long.ldrift - self.short.ldrift)

    @property
    def rdn(self) -> Array:
        """Equation 1: the drift resistance of the long device, Ω."""
        return self.per_length * self.long.ldrift

    @property
    def fully_on(self) -> int:
        """The point at the highest Vgs whose Vds is nearest to 0.1 V; from Id-Vg, if both sweeps have it."""
        driven = np.flatnonzero(self.vgs >= self.vgs.max() - NO_BIAS)
        return int(driven[np.argmin(np.abs(self.vds[driven] - 0.1) - NO_BIAS * self.from_transfer[driven])])


@dataclass(frozen=True)
class LeeFit:
    """Equation 2. Only two of rd0, rd1 and rd2 can be told apart, so rd2 is always -1."""

    rd: tuple[float, ...]
    width: float  # m

    def resistance(self, vgs: Array | float, vds: Array, ldrift: float) -> Array:
        rd = self.rd
        by_gate = rd[0] + rd[1] * (rd[2] * np.tanh(rd[3] * vgs + 1) + 1)
        by_drain = 1 + rd[4] * vds + rd[5] * np.tanh(rd[6] * vds + 1)
        return np.asarray(LEE_WIDTH / self.width * ldrift / LEE_LENGTH * by_gate * by_drain)

    def intrinsic(self, vgs: Array | float, vds: Array, current: Array, ldrift: float) -> Array:
        """The drain voltage of the intrinsic transistor."""
        return vds - current * self.resistance(vgs, vds, ldrift)

    def per_length(self, pair: Pair) -> Array:
        """What `pair.per_length` would be. Each device has its resistance at its own Vds."""
        long, short = pair.long.ldrift, pair.short.ldrift
        extra = self.resistance(pair.vgs, pair.vds, long) - self.resistance(pair.vgs, pair.vds_short, short)
        return extra / (long - short)


@dataclass(frozen=True)
class DriftResistance:
    """Of one channel size at one temperature. The pair that differs most in length comes first."""

    temp: float  # °C
    width: float  # m, with the multiplier; NaN if the data state none
    devices: list[Device]
    pairs: list[Pair]
    fit: LeeFit | None  # None if the points are too few, or the longer devices do not have more resistance

    @property
    def fully_on(self) -> Array:
        """Ω/m from each pair, at its highest Vgs and about 0.1 V."""
        return np.array([pair.per_length[pair.fully_on] for pair in self.pairs])

    @property
    def per_length(self) -> float:
        """Ω/m. With these weights it is the slope of the least-squares line through all devices."""
        spans = np.array([pair.long.ldrift - pair.short.ldrift for pair in self.pairs])
        return float(np.average(self.fully_on, weights=spans**2))

    @property
    def disagreement(self) -> float | None:
        """The standard deviation of the pairs over their common value; None for a single pair."""
        if len(self.pairs) < 2 or not self.per_length:
            return None
        return float(self.fully_on.std(ddof=1) / abs(self.per_length))

    def fit_error(self, fit: LeeFit) -> float:
        """The rms relative difference between the points of equation 1 and equation 2."""
        return _rms([pair.per_length / fit.per_length(pair) - 1 for pair in self.pairs])

    def scatter(self, fit: LeeFit | None) -> float:
        """The rms difference of two devices' drain voltages at one current, over their mean: of the
        intrinsic transistors that `fit` leaves, or of the whole devices for None."""
        differences = []
        for pair in self.pairs:
            short, long = pair.vds_short, pair.vds
            if fit:
                short = fit.intrinsic(pair.vgs, short, pair.current, pair.short.ldrift)
                long = fit.intrinsic(pair.vgs, long, pair.current, pair.long.ldrift)
            differences.append(2 * (long - short) / (np.abs(long) + np.abs(short)))
        return _rms(differences)


def drift_resistances(data: Dataset) -> list[DriftResistance]:
    """One for each channel size and temperature that has two drift lengths, the most telling first: at the
    reference temperature, with the most devices, then the shortest and widest channel."""
    usable = data.of_kind(TRANSISTOR) & (np.abs(data.vbs) < NO_BIAS) & (data.size("ldrift") >= 0)
    rows = data.rows(usable & (data.vds > 0.004) & (data.polarity * data.measured["id"] > data.floor["id"]))
    nanometres = [np.round(np.nan_to_num(data.size(name)[rows]) * 1e9) for name in ("l", "w", "ldrift")]
    if len(np.unique(nanometres[-1])) < 2:
        return []
    keys = [
        data.temperature[rows],
        data.size("nf")[rows],
        data.size("m")[rows],
        *nanometres,
        data.device[rows],
    ]
    distinct, codes = np.unique(np.nan_to_num(keys).T, axis=0, return_inverse=True)
    groups: dict[tuple[float, ...], dict[float, list[Rows]]] = defaultdict(lambda: defaultdict(list))
    for code, (*channel, ldrift, _) in enumerate(distinct):
        groups[tuple(channel)][ldrift].append(rows[codes.ravel() == code])
    found = [
        ((abs(temp - data.temp_ref), -len(resistance.devices), length, -width), resistance)
        for (temp, _, _, length, width), by_length in groups.items()
        if len(by_length) > 1 and (resistance := _of_group(data, list(by_length.values())))
    ]
    return [resistance for _, resistance in sorted(found, key=lambda item: item[0])]


def start_figures(data: Dataset) -> dict[str, float]:
    """For flows: `rdrift` (Ω per square, fully on) and `lee_rd0` to `lee_rd6`, if the data give them."""
    best = next((resistance for resistance in drift_resistances(data) if resistance.per_length > 0), None)
    if best is None or not best.width > 0:
        return {}
    coefficients = best.fit.rd if best.fit else ()
    return {"rdrift": best.per_length * best.width} | {f"lee_rd{k}": rd for k, rd in enumerate(coefficients)}


def _of_group(data: Dataset, by_length: list[list[Rows]]) -> DriftResistance | None:
    in_turn = (rows for turn in zip_longest(*by_length) for rows in turn if rows is not None)
    chosen = list(islice(in_turn, MOST_DEVICES))
    thresholds = [of_rows(data, data.measured["id"], rows).get("vth", 0.0) for rows in chosen]
    vth, vgs_max = np.median(thresholds), min(data.vgs[rows].max() for rows in chosen)
    least_vgs = float(vth + LEAST_DRIVE * (vgs_max - vth))
    devices = sorted((_device(data, rows, least_vgs) for rows in chosen), key=lambda device: device.ldrift)
    pairs = [
        Pair(short, long, *np.hstack(points))
        for short, long in combinations(devices, 2)
        if long.ldrift - short.ldrift > 0.5e-9 and (points := list(_matched(short, long)))
    ]
    if not pairs:
        return None
    pairs.sort(key=lambda pair: pair.short.ldrift - pair.long.ldrift)
    first = chosen[0][0]
    width = float(data.size("w")[first] * data.size("m")[first])
    fit = _fit(pairs, width if width > 0 else LEE_WIDTH)
    return DriftResistance(float(data.temperature[first]), width, devices, pairs, fit)


def _device(data: Dataset, rows: Rows, least_vgs: float) -> Device:
    rows = rows[data.vgs[rows] >= least_vgs] if (data.vgs[rows] >= least_vgs).any() else rows[:1]
    current, linear = data.polarity * data.measured["id"], data.of_kind([Kind.IDVG_LIN])
    outputs, transfers = {}, {}
    for curve in np.split(rows, np.flatnonzero(np.diff(data.curve[rows])) + 1):
        swept = data.vgs if data.gate_swept[curve[0]] else data.vds
        points = curve[np.unique(np.round(swept[curve], 3), return_index=True)[1]]
        if linear[points[0]] and len(points) > 1:
            transfers[float(np.median(data.vds[points]))] = data.vgs[points], current[points]
        elif not data.gate_swept[points[0]]:
            vds, drain = np.append(0, data.vds[points]), np.append(0, current[points])
            steep = np.diff(drain) / np.diff(vds) > LEAST_SLOPE * drain[1:] / vds[1:]
            if (count := int(np.argmin(np.append(steep, False)))) > 1:
                outputs[float(np.median(data.vgs[points]))] = vds[: count + 1], drain[: count + 1]
    return Device(
        data.device_names[data.device[rows[0]]], float(data.size("ldrift")[rows[0]]), outputs, transfers
    )


def _matched(short: Device, long: Device) -> Iterator[Array]:
    """For each curve that both have, the arrays of a `Pair` as rows."""
    for vgs, (vds, current) in long.outputs.items():
        if other := next((output for at, output in short.outputs.items() if abs(at - vgs) < NO_BIAS), None):
            vds_short = PchipInterpolator(other[1], other[0], extrapolate=False)(current)
            if (kept := (current > 0) & np.isfinite(vds_short)).any():
                yield np.array(np.broadcast_arrays(vgs, current, vds_short, vds, 0))[:, kept]
    for bias, (gate, current) in long.transfers.items():
        at = min(short.transfers, key=lambda drain_bias: abs(drain_bias - bias), default=np.inf)
        if abs(at - bias) < 0.2 * bias:
            # The short device is nearly a resistor. What remains of its curvature is that a lower drain
            # voltage opens the channel as half as much more gate voltage would.
            other_gate, conductance = short.transfers[at][0], short.transfers[at][1] / at
            vds_short = current / np.interp(gate, other_gate, conductance)
            vds_short = current / np.interp(gate + 0.5 * (at - vds_short), other_gate, conductance)
            if (kept := (gate > other_gate[0] - NO_BIAS) & (gate < other_gate[-1] + NO_BIAS)).any():
                yield np.array(np.broadcast_arrays(gate, current, vds_short, bias, 1))[:, kept]


def _fit(pairs: list[Pair], width: float) -> LeeFit | None:
    measured = np.concatenate([pair.per_length for pair in pairs])
    if len(measured) < FEWEST_POINTS or not (typical := float(np.median(measured))) > 0:
        return None
    ohms = typical * LEE_LENGTH * width / LEE_WIDTH
    vgs_max, vds_max = (max(getattr(pair, name).max() for pair in pairs) for name in ("vgs", "vds"))
    # A pair counts by its difference in length, since that divides its noise.
    spans = np.concatenate([np.full(len(pair.vgs), pair.long.ldrift - pair.short.ldrift) for pair in pairs])
    weights = spans / np.linalg.norm(spans) / np.maximum(measured, typical)
    units = np.array([ohms, ohms, 1 / max(vgs_max, 1), 1 / max(vds_max, 1), 1, 1 / max(vds_max, 1)])

    def of(x: Array) -> LeeFit:
        rd = [float(value) for value in x * units]
        return LeeFit((*rd[:2], -1.0, *rd[2:]), width)

    def residuals(x: Array, start: Array) -> Array:
        fit = of(x)
        misses = np.concatenate([fit.per_length(pair) for pair in pairs]) - measured
        return np.append(weights * misses, 1e-3 * (x - start))  # the prior settles what the data leave open

    # The bounds keep the resistance positive at every forward bias.
    bounds = [0, 0, -10, 0, -0.9, -10], [10, 100, 10, 20, 0.9, 10]
    starts = [np.array([0.7, 1, gate, 0.2, -0.1, drain]) for gate in (1, -0.5) for drain in (-1, 1)]
    fits = [least_squares(residuals, x, bounds=bounds, args=(x,), max_nfev=40) for x in starts]
    return of(min(fits, key=lambda fit: fit.cost).x)


def _rms(parts: list[Array]) -> float:
    return float(np.sqrt(np.mean(np.concatenate(parts) ** 2)))
