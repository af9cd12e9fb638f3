"""The card's errors on devices, temperatures or curves that are left out of the fit in turn."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from extraction.data.dataset import Dataset
from extraction.data.groups import Codes, Mask, surrounded
from extraction.data.kinds import OUTPUT, TRANSFER, Kind
from extraction.fit.heldout import Linearised
from extraction.fit.solver import Unsolved
from extraction.intervals.extent import coordinates
from extraction.intervals.misfit import places
from extraction.result import HeldOut, LeftOut
from models.base.protocol import Array, Values

SAME_PLACE = 0.01  # in the units of `places`, or V
MOST_REFITS = 2

Without = Callable[[Mask], Array]  # some residuals, after a fit without them


def held_out(
    near: Linearised, values: Values, foreseen: Without, refitted: Without, limit: float
) -> tuple[HeldOut, ...]:
    """With nothing to leave out, there is no entry.

    `foreseen` is quick, but overstates the error where the parameters would move far. So before the `on`
    error between others is reported above `limit` (%), the worst groups are `refitted`.
    """
    objective, found = near.objective, []
    data, row = objective.data, objective.row
    of_transistor = data.of_kind(TRANSFER + OUTPUT)[row]
    for by, groups, names, where in _ways(data, values):
        group, kind = groups[row], data.kind_code[row]
        # A device that was measured at one temperature alone would show what its size does.
        alike = data.device[row] * (len(Kind) + 1) * (by == "temperature")
        # What no other group has measured cannot be foreseen. Any drain current tells of any other.
        told = _among_others(group, alike + np.where(of_transistor, -1, kind), np.zeros((len(names), 0)))
        if not told.any():
            continue
        between = _among_others(group, alike + kind, where[np.unique(groups, return_index=True)[1]])
        residuals = np.full(len(row), np.nan)
        for code in np.unique(group[told]):
            residuals[group == code] = foreseen(group == code)

        def errors(rows: Mask, residuals: Array = residuals, told: Mask = told) -> dict[str, float]:
            return objective.errors(np.where(rows & told, residuals, np.nan))

        inner = np.unique(group[between & told])
        worst = sorted(inner, key=lambda code: -errors(between & (group == code)).get("on", 0.0))
        for code in worst[:MOST_REFITS]:
            if errors(between).get("on", 0.0) > limit:
                with suppress(Unsolved):
                    residuals[group == code] = refitted(group == code)
        each = {names[code]: errors(group == code) for code in np.unique(group[told])}
        found.append(HeldOut(by, errors(told), errors(between), errors(between, near.residuals), each))
    return tuple(found)


def _ways(data: Dataset, values: Values) -> Iterator[tuple[LeftOut, Codes, Sequence[str], Array]]:
    """Each row's group, the groups' names, and where each row lies among the others."""
    sizes, temps = places(coordinates(data.points, values))
    temperatures, by_temperature = np.unique(data.temperature, return_inverse=True)
    # Devices that were measured for different things, such as a transistor and a diode, count as one.
    several = [_shared(data, groups) for groups in (data.device, by_temperature)]
    if several[0]:
        yield "device", data.device, data.device_names, sizes
    if several[1]:
        yield "temperature", by_temperature, [f"{temp + 0.0:.4g}" for temp in temperatures], temps
    if not any(several):
        steps = np.where(data.gate_swept, data.vds, data.vgs)
        yield "curve", data.curve, data.curve_names, np.column_stack([steps, data.vbs])


def _shared(data: Dataset, groups: Codes) -> bool:
    """Whether some kind of curve was measured in more than one group."""
    kinds = np.where(data.of_kind(TRANSFER + OUTPUT), -1, data.kind_code)[data.valid]
    return len(np.unique(kinds + 1j * groups[data.valid])) > len(np.unique(kinds))


def _among_others(group: Codes, kind: Codes, where: Array) -> Mask:
    """Whether other groups with that kind of curve lie on every side of each row's group, or at its place."""
    found = np.zeros(len(group), dtype=bool)
    for code in np.unique(kind):
        members = np.unique(group[kind == code])
        found |= (kind == code) & np.isin(group, members[surrounded(where[members], SAME_PLACE)])
    return found
