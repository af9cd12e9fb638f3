"""The figures that a designer takes from a data sheet, as the card gives them, each with its interval."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from extraction.assess.gatecharge import SWITCHING_TIME, gate_charge
from extraction.assess.specimen import Specimen
from extraction.assess.sums import Spread, Term, spreads
from extraction.data.kinds import C_AGAINST_VD, TRANSISTOR
from extraction.fit.problem import Problem
from extraction.intervals.predict import WIDEST, Predictor
from extraction.intervals.uncertainty import Uncertainty
from extraction.result import DesignFigure, GateCharge
from models.base.numbers import significant
from models.base.protocol import Array, Values

UNITS = {"rdson": "Ω", "vth": "V", "qg": "C", "qgd": "C", "qoss": "C", "eoss": "J"}
LINEAR_VDS = 0.1  # V
THRESHOLD_PER_SQUARE = 1e-7  # A, as foundries have it
THRESHOLD_SHARE = 1e-4  # of the largest current of a part; 250 µA to 10 mA is usual on data sheets
LEAST_SUPPLY = 0.5  # V; data that stay below twice this say nothing of switching
UNSEEN_SHARE = 0.5  # of the way from the lowest Vgs with a current down to Vth, as a half-width
FULLY_ON = 0.1  # of the supply; a gate-charge curve ends below this
OTHER_TURN_ON = 0.02  # of Qg, for a load and a speed that are not those of the measured curve
STEPS = 240  # in a sweep


@dataclass(frozen=True)
class MeasuredCharge:
    """The ends of a gate-charge curve that the card was fitted to."""

    vgs_on: float
    supply: float
    misfit: float  # C, the half-width for a charge along it


@dataclass(frozen=True)
class Conditions:
    """Of the figures, with the signs of an n-type device."""

    vgs_off: float
    vgs_on: float
    supply: float
    pulse_width: float = math.nan
    most_load: float = math.inf  # A
    threshold: float = math.nan  # A, the current at Vth
    tied: bool = False  # whether Vth is taken with the gate on the drain, and not at a low Vds
    vgs_seen: float = -math.inf  # the least at which the channel's current rose out of the noise
    charge: MeasuredCharge | None = None


@dataclass(frozen=True)
class _Figure:
    name: str
    value: float
    conditions: dict[str, float]
    unseen: float = 0.0  # V of Vth that lie below every current that was read


_Found = tuple[list[_Figure], list[Term]]


def design_figures(
    problem: Problem, values: Values, known: Uncertainty, transistor: Specimen | None, charge: Array
) -> tuple[GateCharge | None, tuple[DesignFigure, ...]]:
    """The turn-on of `transistor`, and its figures. With none, Qoss and Eoss of what has C against Vds.

    `charge` is the card's `qg` on each row.
    """
    data = problem.data
    rows = np.flatnonzero(data.of_kind(C_AGAINST_VD))
    if not (transistor or len(rows)):
        return None, ()
    device = transistor or Specimen(
        data.device_names[data.device[rows[0]]],
        problem.model,
        values,
        {name: float(size[rows[0]]) for name, size in data.points.sizes.items()},
        data.temp_ref,
        data.polarity,
    )
    at = replace(_conditions(problem, device), charge=_measured_charge(problem, device, charge))
    return figures_of(device, at, known)


def _measured_charge(problem: Problem, device: Specimen, charge: Array) -> MeasuredCharge | None:
    """Of the device's curves that turn it fully on, the one from the highest supply."""
    data = problem.data
    own = (data.device == data.device_names.index(device.name)) & (data.temperature == device.temp)
    own &= np.isfinite(charge + data.measured["qg"])
    vds, vgs = (np.where(own, volts, np.nan) for volts in (data.vds, data.vgs))
    supply = data.curve_max(vds)
    whole = -data.curve_max(-vds) < FULLY_ON * supply
    if not whole.any():
        return None
    curve = int(np.argmax(np.where(whole, supply, 0.0)))
    rows = own & (data.curve == curve)
    worst = np.abs(charge - data.measured["qg"])[rows].max()
    misfit = math.hypot(2 * worst, OTHER_TURN_ON * np.ptp(data.measured["qg"][rows]))
    return MeasuredCharge(significant(vgs[rows].max(), 2), significant(supply[curve], 2), misfit)


def figures_of(
    device: Specimen, at: Conditions, known: Uncertainty
) -> tuple[GateCharge | None, tuple[DesignFigure, ...]]:
    """A figure that the model or the conditions cannot give is left out."""
    currents, charges, curve = [], [], None
    with np.errstate(all="ignore"):
        if at.vgs_on > at.vgs_off:
            currents = [_on_resistance(device, at), _threshold(device, at)]
            ends = at.charge or at
            curve = gate_charge(device, at.vgs_off, ends.vgs_on, max(ends.supply, LINEAR_VDS), at.most_load)
        if at.supply >= LEAST_SUPPLY:
            charges = [*([_gate_charges(device, curve)] if curve else []), _output_charges(device, at)]
        predictor, found = Predictor(device.model, device.values, known), list[DesignFigure]()
        measured = dict.fromkeys(("qg", "qgd"), at.charge.misfit) if at.charge else None
        for parts in (currents, charges):
            spread = spreads(predictor, [term for _, terms in parts for term in terms], measured)
            found += _with_intervals(
                device, at, [figure for figures, _ in parts for figure in figures], spread
            )
    return curve, tuple(found)


def _conditions(problem: Problem, device: Specimen) -> Conditions:
    """The highest gate voltage, and half the highest drain voltage of any curve, as round numbers."""
    data, figures = problem.data, problem.figures
    off, supply = significant(figures["vgs_off"], 2), significant(figures.get("vds_held", 0.0) / 2, 2)
    of_device = data.of_kind(TRANSISTOR) & (data.device == data.device_names.index(device.name))
    masks = problem.targets.masks
    if not (on := of_device & masks["on"]).any():
        return Conditions(off, off, supply)
    seen = of_device & (masks["on"] | masks["low"]) & (data.temperature == device.temp)
    largest = float(np.abs(data.measured["id"][on]).max())
    at_rdson = on & (data.vds >= 0.5 * LINEAR_VDS) & (data.vgs >= data.vgs[on].max() - 1)
    squares = device.sizes.get("m", 1.0) * device.sizes.get("w", math.nan) / device.sizes.get("l", math.nan)
    is_part = not squares > 0
    threshold = (
        10.0 ** round(math.log10(THRESHOLD_SHARE * largest)) if is_part else THRESHOLD_PER_SQUARE * squares
    )
    return Conditions(
        off,
        significant(data.vgs[on].max(), 3),
        supply,
        pulse_width=float(
            data.points.pulse_width[at_rdson if at_rdson.any() else on].max()
        ),  # NaN if any is DC
        most_load=largest / 2,
        threshold=significant(threshold, 3),
        tied=is_part and off == 0,
        vgs_seen=float(data.vgs[seen if seen.any() else on].min()),
    )


def _on_resistance(device: Specimen, at: Conditions) -> _Found:
    current = device.current([at.vgs_on], LINEAR_VDS, pulse_width=at.pulse_width)
    if not current[0] > 0:
        return [], []
    points = device.points(at.vgs_on, LINEAR_VDS, pulse_width=at.pulse_width)
    figure = _Figure("rdson", LINEAR_VDS / current[0], {"vgs": at.vgs_on, "vds": LINEAR_VDS})
    return [figure], [Term(points, {"rdson": LINEAR_VDS / current**2})]


def _threshold(device: Specimen, at: Conditions) -> _Found:
    """Where Id passes a fixed small current. An error in Id moves that place by the error over gm."""
    gates = np.linspace(at.vgs_off - (0.0 if at.tied else 2.0), at.vgs_on, STEPS)
    drains = gates if at.tied else np.full(STEPS, LINEAR_VDS)
    logs = np.log(device.current(gates, drains, pulse_width=at.pulse_width) / at.threshold)
    crossings = np.flatnonzero((logs[:-1] < 0) & (logs[1:] >= 0) & np.isfinite(np.diff(logs)))
    if not len(crossings):
        return [], []
    last = crossings[-1]
    slope = (logs[last + 1] - logs[last]) / (gates[1] - gates[0])
    vth = gates[last] - logs[last] / slope
    vds = vth if at.tied else LINEAR_VDS
    figure = _Figure("vth", vth, {"vds": vds, "id": at.threshold}, max(at.vgs_seen - vth, 0.0))
    points = device.points(vth, vds, pulse_width=at.pulse_width)
    return [figure], [Term(points, {"vth": np.array([1 / (slope * at.threshold)])})]


def _gate_charges(device: Specimen, curve: GateCharge) -> _Found:
    """Qg is all of the curve, and Qgd the part of it that the falling drain draws through Cgd."""
    vgs, vds = np.array(curve.vgs), np.array(curve.vds)
    rise, fall = np.diff(vgs), -np.diff(vds)
    gates, drains = vgs[:-1] + rise / 2, vds[:-1] - fall / 2
    rising, falling = rise > 0, fall > 0
    miller = fall[falling] @ device.capacitance(
        "d", "g", gates[falling], drains[falling], pulse_width=SWITCHING_TIME
    )
    conditions = {"vgs": vgs[-1], "vds": curve.supply, "id": curve.current}
    terms = [
        Term(device.points(gates[rows], drains[rows], *pair, pulse_width=SWITCHING_TIME), weights)
        for pair, rows, weights in (
            (("g", "dsb"), rising, {"qg": rise[rising]}),
            (("d", "g"), falling, {"qg": fall[falling], "qgd": fall[falling]}),
        )
    ]
    return [_Figure("qg", curve.charge[-1], conditions), _Figure("qgd", float(miller), conditions)], terms


def _output_charges(device: Specimen, at: Conditions) -> _Found:
    """The integrals of Coss and of Vds × Coss up to the supply, in steps that are finest where Coss falls."""
    edges = at.supply * np.linspace(0, 1, STEPS + 1) ** 2
    drains, steps = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    coss = device.capacitance("d", "gsb", at.vgs_off, drains)
    if not np.isfinite(coss).all():
        return [], []
    weights = {"qoss": steps, "eoss": drains * steps}
    conditions = {"vgs": at.vgs_off, "vds": at.supply}
    figures = [_Figure(name, float(coss @ weight), conditions) for name, weight in weights.items()]
    return figures, [Term(device.points(at.vgs_off, drains, "d", "gsb"), weights)]


def _with_intervals(
    device: Specimen, at: Conditions, figures: list[_Figure], spread: dict[str, Spread]
) -> Iterator[DesignFigure]:
    for figure in figures:
        value, width = float(figure.value), spread[figure.name].width
        outside = tuple(sorted({*spread[figure.name].outside, *["id"] * bool(figure.unseen)}))
        if not math.isfinite(value + width):
            continue
        if figure.name == "vth":
            value, width = device.polarity * value, math.hypot(width, UNSEEN_SHARE * figure.unseen)
            low, high = value - width, value + width
        elif value > 0:  # a wide interval is a factor, and stays above zero
            factor = math.exp(min(width / value, WIDEST))
            low, high = value / factor, value * factor
        else:
            continue
        conditions = {name: device.polarity * float(x) + 0.0 for name, x in figure.conditions.items()}
        yield DesignFigure(
            figure.name, device.name, device.temp, conditions, UNITS[figure.name], value, low, high, outside
        )
