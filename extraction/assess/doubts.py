"""Reasons not to rely on a card: too little data, data at odds with themselves, or a fit that failed."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from extraction.assess.between import opening
from extraction.assess.scores import Scores
from extraction.assess.uncertainty import Covariance
from extraction.data.dataset import Dataset
from extraction.data.groups import largest, levels
from extraction.data.kinds import TRANSISTOR, Kind
from extraction.data.targets import Targets
from extraction.data.vocabulary import TARGET_UNITS, some
from extraction.direct.superjunction import cliff
from extraction.fit.problem import WHAT_TO_MEASURE, Problem
from extraction.flow.flow import SCALES
from extraction.result import Check, HeldOut
from models.base.protocol import Array, Values

POOR_FIT, POOR_DEVICE = 5.0, 10.0  # errors, in the flow's scales
OPEN, OPEN_OVER_ERROR = 2.0, 4.0  # the standard error of Id between curves: in %, and over the `on` error
GATE_JITTER = 0.005  # V
CONTRADICTION = 1.25  # between currents at one size, temperature and bias
LONGEST_CHANNEL = 1e-3  # m; a longer one was most likely given in µm

# A model that fails one of these where the data vary has been bent to wrong or sparse data.
TRENDS = {
    "trend with width": "widths",
    "trend with length": "lengths",
    "trend with temperature, below threshold": "temperatures",
}


def doubts(
    problem: Problem,
    answers: Mapping[str, Array],
    values: Values,
    covariance: Covariance,
    held: Sequence[HeldOut],
    checks: Sequence[Check],
    unsolved: int,
) -> tuple[str, ...]:
    """Each says what to measure or check."""
    found = []
    if _lacks_current(problem):
        found.append(
            f"There is no drain current in the first quadrant, so the card's is a guess. {WHAT_TO_MEASURE}"
        )
    if (points := int(problem.targets.scored.sum())) < 2 * (freedom := covariance.freedom):
        found.append(
            f"{points} points are too few to check the {freedom:.0f} values taken from them. "
            "Measure with finer steps."
        )
    if (length := problem.figures.get("l_max", 0.0)) > LONGEST_CHANNEL:
        found.append(f"A channel is stated as {length:g} m long. Give sizes in metres, or with a suffix: 1u.")
    found += _contradictions(problem.targets)
    scores = Scores(problem.targets, answers, spikes=False)
    found += [*_superjunctions(problem.data)] or _poor_fit(problem, scores)
    found += _open_between(problem, values, covariance, scores.overall().get("on", 0.0))
    found += _unforeseen(problem, held)
    for check in checks:
        what = TRENDS.get(check.name, "")
        if not check.passed and problem.figures.get(what, 0) > 1:
            found.append(
                f"The card has an unphysical {check.name}: {check.message}. Check the stated {what}, and "
                f"measure more {what} in between."
            )
    if unsolved:
        found.append(
            f"The model has no solution at {unsolved} measured points, which were not fitted. Check their "
            "sizes and biases, or bound the parameters in a copy of the flow."
        )
    return tuple(found)


def poor(problem: Problem, target: str) -> float:
    """The error above which a card does not follow its data."""
    return POOR_FIT * (SCALES | problem.flow.spec.scales)[target]


def _unforeseen(problem: Problem, held: Sequence[HeldOut]) -> Iterator[str]:
    """Only what lies between others is judged: an end that is left out becomes an extrapolation."""
    limit = poor(problem, "on")
    for way in held:
        if way.between_fitted.get("on", 0.0) <= limit < way.between.get("on", 0.0):
            what = {"device": "sizes", "temperature": "temperatures", "curve": "curves"}[way.by]
            yield (
                f"The card does not hold between the measured {what}: it misses a {way.by} that is left out "
                f"by {way.between['on']:.2g} %, and a fitted one by {way.between_fitted['on']:.2g} %. "
                f"Check the stated {what}, and measure more of them in between."
            )


def _superjunctions(data: Dataset) -> Iterator[str]:
    for curve in np.unique(data.curve[data.of_kind([Kind.COSS, Kind.CDS])]):
        rows = data.curve == curve
        if (vds := cliff(data.points.vd[rows] - data.points.vs[rows], data.measured["c"][rows])) is not None:
            yield (
                f"The output capacitance collapses near Vds = {vds:.3g} V, as that of a superjunction part "
                "does. Such parts are out of scope: do not use the card for switching."
            )
            return


def _open_between(problem: Problem, values: Values, covariance: Covariance, error: float) -> Iterator[str]:
    """Any misfit widens the error bars, and is judged by itself."""
    data, rows = problem.data, problem.targets.masks["on"] | problem.targets.masks["low"]
    stepped = not (problem.start or data.gate_swept[rows].any())
    if stepped and len(np.unique(levels(data.vgs[rows], GATE_JITTER))) == 2:
        yield (
            "There are only two gate voltages, which leave the current between them a guess. "
            "Measure Id-Vd at more of them, or Id-Vg."
        )
        return
    found = opening(problem, values, covariance)
    if found and found.error > max(OPEN, OPEN_OVER_ERROR * error):
        yield (
            f"The curves lie too far apart: between them Id is uncertain by {found.error:.2g} %, most of all "
            f"near Vgs = {found.vgs:.3g} V and Vds = {found.vds:.3g} V. Measure Id-Vd through that bias."
        )


def _poor_fit(problem: Problem, scores: Scores) -> Iterator[str]:
    """Neither slopes nor lone wild readings are judged: noise alone makes their errors large."""
    errors, by_device = scores.overall(), scores.by(problem.data.device, problem.data.device_names)
    scales = SCALES | problem.flow.spec.scales
    aimed_at = {target for step in problem.flow.steps.values() for target in step.targets}
    judged = [
        target
        for target in ("on", "low", "rev", "cap", "qg", "rf")
        if target in aimed_at and target in errors
    ]
    if bad := [target for target in judged if errors[target] > poor(problem, target)]:
        worst = max(by_device, key=lambda device: by_device[device].get(bad[0], 0.0))
        sizes = ", ".join(f"{target} {errors[target]:.3g} {TARGET_UNITS[target]}" for target in bad)
        yield (
            f"The model does not follow the data (errors: {sizes}), least of all on {worst}. Check that "
            "device's sizes, units, temperature and wiring, and measure it again. If they are right, "
            "the model or its flow lacks an effect that the data show."
        )
    elif "on" in judged:
        limit = POOR_DEVICE * scales["on"]
        if missed := [
            device for device, device_errors in by_device.items() if device_errors.get("on", 0.0) > limit
        ]:
            yield (
                f"The card misses {some(missed, 4)} by over {limit:.3g} %, unlike the other devices. "
                "Check the stated sizes, and measure again or leave out."
            )


def _lacks_current(problem: Problem) -> bool:
    fits_current = any(set(step.kinds) & set(TRANSISTOR) for step in problem.flow.steps.values())
    return fits_current and not problem.start and not problem.targets.masks["on"].any()


def _contradictions(targets: Targets) -> Iterator[str]:
    """Currents that differ although size, temperature and bias are the same."""
    data = targets.data
    rows = np.flatnonzero(targets.masks["on"] | targets.masks["low"])
    if not len(rows):
        return
    extents = [*data.points.sizes.values(), data.points.pulse_width]
    logs = [np.log(np.fmax(extent[rows], 1e-30)) for extent in extents]
    keys = np.round(
        1e3
        * np.array([*logs, *(column[rows] for column in (data.temperature, data.vgs, data.vds, data.vbs))])
    )
    order = np.lexsort(keys)
    rows, bias = rows[order], np.cumsum(np.diff(keys[:, order], prepend=np.nan).any(axis=0)) - 1
    size, count = np.abs(data.measured["id"][rows]), len(rows)
    compared = ((np.bincount(bias) > 1) & (np.bincount(bias, targets.masks["on"][rows]) > 0))[bias]
    ratio = (largest(bias, size, count) * largest(bias, 1 / size, count))[bias]
    device, devices = data.device[rows], len(data.device_names)
    clashes = np.bincount(device, compared & (ratio > CONTRADICTION), devices)
    suspects = np.flatnonzero((clashes >= 4) & (clashes > 0.3 * np.bincount(device, compared, devices)))
    if len(suspects):
        factor = np.median(ratio[compared & (ratio > CONTRADICTION) & np.isin(device, suspects)])
        names = some([data.device_names[code] for code in suspects], 4)
        if len(suspects) > 1 and np.isnan(data.size("w")).all():
            yield (
                f"One card cannot follow {names}: at the same bias, their currents differ by a factor of "
                f"{factor:.2g}. Extract each part by itself, or state their sizes if those differ."
            )
            return
        yield (
            f"The data contradict themselves: at the same size, temperature and bias, currents of {names} "
            f"differ by a factor of {factor:.2g}. Check the sizes and labels of the files, and measure again."
        )
