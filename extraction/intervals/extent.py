"""The sizes, biases and temperatures that a card was fitted on, and how far other points lie beyond them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from extraction.data.dataset import SAME_TEMPERATURE
from extraction.data.groups import Mask, largest, levels
from extraction.data.kinds import LINEAR_VDS
from extraction.data.targets import THIRD_QUADRANT
from models.base.protocol import TERMINALS, Array, Points, Values

CURRENT = "id"
DC = 10.0  # s; the pulse width that stands for DC
QUASI_STATIC = 1e7  # Hz; a capacitance that was measured below this holds up to it
STAIR = 1.1  # gate voltages whose highest Vds lie within this factor share one stair
ZERO_VDS = 0.004  # V
SAME_REACH = 0.5  # as a distance; the highest Vds of two devices may differ by this in one plan
SIZES = ("w", "finger", "l", "ldrift", "lgdov", "lgdov2")
BIASES = ("vgs", "vds", "vbs")
# The column of the table that `outside` names for each
COLUMNS = {"vgs": "vg", "vds": "vd", "vbs": "vb"}

Limits = dict[str, tuple[float, float]]
Distances = dict[str, Array]  # by column; 0 within the data, and 1 for a long way beyond them


@dataclass(frozen=True)
class Span:
    """Where one thing was measured: `id`, or the `c` or `g` between the `terminals`, written as g/dsb.

    Voltages have their true signs. `reach` has the highest Vds up to each gate voltage, as (Vgs, Vds) from
    the lowest gate voltage on: a part that held 600 V when off was not measured there when on.
    """

    answer: str
    terminals: str
    limits: Limits
    reach: tuple[tuple[float, float], ...] = ()

    def distances(self, at: Mapping[str, Array], polarity: int) -> Distances:
        found: Distances = {}
        for name, (low, high) in self.limits.items():
            found[COLUMNS.get(name, name)] = _beyond(name, at[name], low, high)
        if "finger" in found:  # within the total widths, it is the number of fingers that differs
            finger, total = found.pop("finger"), found.get("w")
            found["w"] = finger if total is None else np.where(total > 0, np.maximum(total, finger), 0.0)
            found["nf"] = np.where(found["w"] > 0, 0.0, finger)
        if self.reach:
            gates, drains = polarity * np.array(self.reach).T
            stair = np.searchsorted(gates + _slack(*self.limits["vgs"]), polarity * at["vgs"])
            most = drains[np.minimum(stair, len(gates) - 1)]
            found["vd"] = np.fmax(
                found["vd"], _beyond("vds", np.maximum(polarity * at["vds"], most), most, most)
            )
        return found


@dataclass(frozen=True)
class Extent:
    spans: tuple[Span, ...]

    @classmethod
    def of(cls, points: Points, values: Values, measured: Mapping[str, Mask]) -> "Extent":
        """From the rows that hold a reading of `id`, `c` and `g`."""
        at, polarity = coordinates(points, values), polarity_of(values)
        spans = list(_current_spans(at, measured[CURRENT] & (points.high == 0), polarity))
        for terminals, of_pair in pairs(points):
            gated = "g" in terminals  # a junction has neither channel nor gate, and follows its area
            names = (*(SIZES[1:] if gated else ()), "temp", *BIASES[not gated :], "freq")
            for answer, rows in (("c", measured["c"]), ("g", measured["g"] & ~measured["c"])):
                if terminals and (rows := rows & of_pair).any():
                    limits = _limits(at, rows, names)
                    limits["freq"] = (0.0, max(limits["freq"][1], QUASI_STATIC))
                    spans.append(Span(answer, terminals, limits, _reach(at, rows, polarity) if gated else ()))
        return cls(tuple(spans))

    def distances(self, points: Points, values: Values) -> Distances:
        """How far each point lies beyond the data. `id` or `c` is 1 if none was measured."""
        every, polarity = coordinates(points, values), polarity_of(values)
        found: Distances = {}
        for terminals, rows in pairs(points):
            at = {name: column[rows] for name, column in every.items()}
            of_pair: Distances = {}
            for spans in self._witnesses(terminals):
                nearest = _nearest([span.distances(at, polarity) for span in spans])
                for name, distance in (
                    nearest or {"c" if terminals else CURRENT: np.ones(rows.sum())}
                ).items():
                    of_pair[name] = np.maximum(distance, of_pair.get(name, 0.0))
            for name, distance in of_pair.items():
                found.setdefault(name, np.zeros(len(points)))[rows] = distance
        return found

    def outside(self, points: Points, values: Values) -> NDArray[np.object_]:
        """For each point, the columns that lie beyond the data, as in "vd temp"; "" if none does."""
        beyond = {name: distance > 0 for name, distance in self.distances(points, values).items()}
        codes = np.zeros(len(points), dtype=np.intp)
        for bit, rows in enumerate(beyond.values()):
            codes |= rows.astype(np.intp) << bit
        for span in self.spans:  # a row like those of a measured conductance asks for that, and not for `c`
            if span.answer == "g" and (alike := dict(pairs(points)).get(span.terminals)) is not None:
                distances = span.distances(coordinates(points, values), polarity_of(values))
                codes[alike & ~np.any(list(distances.values()), axis=0)] = 0
        distinct, inverse = np.unique(codes, return_inverse=True)
        texts = [" ".join(name for bit, name in enumerate(beyond) if code >> bit & 1) for code in distinct]
        return np.array(texts, dtype=object)[inverse]

    def _witnesses(self, terminals: str) -> list[list[Span]]:
        """For each part of what is asked, the spans that measured it. Coss has the parts Cgd and Cds."""
        if not terminals:
            return [[span for span in self.spans if span.answer == CURRENT]]
        measured = [span for span in self.spans if span.answer == "c"]
        return [[span for span in measured if part in _parts(span.terminals)] for part in _parts(terminals)]


def polarity_of(values: Values) -> int:
    return -1 if values.get("type", 1) < 0 else 1


def coordinates(points: Points, values: Values) -> dict[str, Array]:
    """What a range is stated in. A size that a point does not state is the card's, if the card has one."""
    unstated = np.full(len(points), np.nan)
    at = {name: points.sizes.get(name, unstated) for name in ("nf", *SIZES) if name != "finger"}
    at = {name: np.where(np.isnan(size), values.get(name, np.nan), size) for name, size in at.items()}
    at["finger"] = at["w"] / np.fmax(at.pop("nf"), 1.0)
    at |= {name: getattr(points, name[:2]) - points.vs for name in BIASES}
    return at | {"temp": points.temp, "pulse_width": np.fmin(points.pulse_width, DC), "freq": points.freq}


def pairs(points: Points) -> Iterator[tuple[str, Mask]]:
    """The rows of each pair of terminals, such as g/dsb. DC rows have ""."""

    def letters(mask: int) -> str:
        return "".join(letter for bit, letter in enumerate(TERMINALS) if mask >> bit & 1)

    codes = np.where(points.high > 0, 16 * points.high + points.low, 0)
    for code in np.unique(codes).tolist():
        yield f"{letters(code // 16)}/{letters(code % 16)}" if code else "", codes == code


def _current_spans(at: Mapping[str, Array], direct: Mask, polarity: int) -> Iterator[Span]:
    """DC and pulsed currents apart, and so the two quadrants."""
    widths, vgs, vds = at["pulse_width"], polarity * at["vgs"], polarity * at["vds"]
    # Around Vds = 0 a curve of the third quadrant is told by its gate voltage.
    lowest_gate = vgs[direct & (vds > ZERO_VDS)].min(initial=np.inf) - ZERO_VDS
    backward = (vds < THIRD_QUADRANT) | ((vds <= ZERO_VDS) & (vgs < lowest_gate))
    for timing, quadrant in product((widths == DC, widths < DC), (~backward, backward)):
        for rows, wherever in _plans(at, direct & timing & quadrant, polarity):
            limits = _limits(at, wherever, (*SIZES, "temp")) | _limits(at, rows, (*BIASES, "pulse_width"))
            # Between a pulse and DC there is only the heating to interpolate.
            limits["pulse_width"] = (widths[direct].min().item(), limits["pulse_width"][1])
            if np.abs(at["vds"][rows]).min() <= LINEAR_VDS:  # a resistor is known down to 0 V
                limits["vds"] = (min(limits["vds"][0], 0.0), max(limits["vds"][1], 0.0))
            yield Span(CURRENT, "", limits, _reach(at, rows, polarity) if quadrant is not backward else ())


def _plans(at: Mapping[str, Array], among: Mask, polarity: int) -> Iterator[tuple[Mask, Mask]]:
    """Sizes and temperatures may have been measured at different biases, such as only at a low Vds when hot.

    For each such plan, it gives its rows, and the rows of all that were measured at least as fully.
    """
    if not among.any():
        return
    where = [np.nan_to_num(at[name]) for name in SIZES] + [levels(at["temp"], SAME_TEMPERATURE)]
    cell = np.unique(np.column_stack(where)[among], axis=0, return_inverse=True)[1].ravel()
    vgs, vds, count = polarity * at["vgs"][among], np.abs(at["vds"][among]), cell.max() + 1
    driven = vgs >= (vgs.min() + vgs.max()) / 2
    highest = np.nan_to_num(largest(cell[driven], np.arcsinh(vds[driven]), count))
    traits = np.column_stack(
        [
            levels(highest, SAME_REACH),
            np.bincount(cell, vds <= LINEAR_VDS) > 0,
            np.bincount(cell, np.abs(at["vbs"][among]) > LINEAR_VDS) > 0,
        ]
    )
    for plan in np.unique(traits, axis=0)[::-1]:
        rows, wherever = among.copy(), among.copy()
        rows[among], wherever[among] = (traits == plan).all(axis=1)[cell], (traits >= plan).all(axis=1)[cell]
        yield rows, wherever


def _parts(terminals: str) -> list[str]:
    """The capacitances between two terminals that a pair adds up. For the gate, the bulk counts as source."""
    parts = {"".join(sorted(ends)).replace("bg", "gs") for ends in product(*terminals.split("/"))}
    # Beside any other, that from source to bulk does not move; and the drain's is that of its junction.
    return sorted(parts - ({"bs"} if len(parts) > 1 else set()) - ({"ds"} if "bd" in parts else set()))


def _limits(at: Mapping[str, Array], rows: Mask, names: tuple[str, ...]) -> Limits:
    known = {name: at[name][rows & np.isfinite(at[name])] for name in names}
    return {name: (x.min().item() + 0.0, x.max().item() + 0.0) for name, x in known.items() if len(x)}


def _reach(at: Mapping[str, Array], rows: Mask, polarity: int) -> tuple[tuple[float, float], ...]:
    vgs, vds = polarity * at["vgs"][rows], polarity * at["vds"][rows]
    order = np.lexsort((-vds, -vgs))
    corners = order[np.diff(np.maximum.accumulate(vds[order]), prepend=-np.inf) > 0]
    stairs: list[tuple[float, float]] = []
    for gate, drain in zip(vgs[corners[::-1]].tolist(), vds[corners[::-1]].tolist(), strict=True):
        if stairs and (stairs[-1][1] <= STAIR * drain + 0.05 or gate - stairs[-1][0] < _slack(gate, gate)):
            drain = stairs.pop()[1]
        stairs.append((gate, drain))
    return tuple((polarity * gate + 0.0, polarity * drain + 0.0) for gate, drain in stairs) * (
        len(stairs) > 1
    )


def _slack(low: float | Array, high: float | Array) -> Array:
    """What a voltage may pass its limits by: that of a read-back, or of a rounded limit (V)."""
    return np.asarray(0.01 + 0.005 * np.maximum(np.abs(low), np.abs(high)))


def _beyond(name: str, x: Array, low: float | Array, high: float | Array) -> Array:
    """A distance of 1 is a factor of e in a size or in Vds, 100 K, or about half the swing of the gate."""
    edge = np.clip(x, low, high)
    gap = np.abs(x - edge)
    if name == "temp":
        return np.where(gap > SAME_TEMPERATURE, gap / 100, 0.0)
    if name == "vds":
        return np.where(gap > _slack(edge, edge), np.abs(np.arcsinh(x) - np.arcsinh(edge)), 0.0)
    if name in BIASES:
        return np.where(gap > _slack(low, high), gap / np.maximum((high - low) / 2, 2.5), 0.0)
    # Heating changes slowly with the width of a pulse.
    factor = np.log1p(
        gap / np.maximum(np.minimum(x, edge), 0.1 * gap if name in SIZES else 1e-12).clip(1e-12)
    )
    return np.where(factor > 0.005, factor / (math.log(1e4) if name == "pulse_width" else 1.0), 0.0)


def _nearest(options: list[Distances]) -> Distances:
    """For each point, the distances from the span that is nearest in all."""
    if not options:
        return {}
    best = np.argmin([np.sum(list(option.values()), axis=0) for option in options], axis=0)
    names = dict.fromkeys(name for option in options for name in option)
    none, rows = np.zeros(len(best)), np.arange(len(best))
    return {name: np.array([option.get(name, none) for option in options])[best, rows] for name in names}
