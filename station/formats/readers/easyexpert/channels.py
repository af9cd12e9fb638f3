"""What each source was told to do, and what that adds to the table."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from models.base.errors import InputError
from models.base.numbers import significant
from models.base.protocol import Array
from station.formats.parse.headings import read_heading
from station.formats.parse.sheet import MAX_STEPS, Column, Sheet

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
Role = Literal["constant", "swept", "stepped"]
_ROLES: dict[str, Role] = {"VAR1": "swept", "VAR2": "stepped"}


@dataclass
class Channel:
    unit: str  # the module, such as SMU3:UHC500, or in an application test the terminal
    voltage: str  # the names that the user gave to its two quantities
    current: str
    mode: str  # V, I, VPULSE, IPULSE or COMMON
    role: Role
    values: list[float] = field(default_factory=list)  # as planned; none if the header does not tell
    limit: float | None = None
    power_limit: float | None = None  # W
    pulse_width: float | None = None  # s

    @property
    def forces_current(self) -> bool:
        return self.mode.startswith("I")

    @property
    def forced(self) -> str:
        return self.current if self.forces_current else self.voltage

    @property
    def measured(self) -> str:
        return self.voltage if self.forces_current else self.current


def role_of(function: str) -> Role:
    return _ROLES.get(function[:4].upper(), "constant")


def sweep(start: float | None, stop: float | None, count: int, log: bool = False) -> list[float]:
    """`count` values from `start` to `stop`; none if these do not make a sweep."""
    if start is None or stop is None or not 0 < count <= MAX_STEPS or (log and start * stop <= 0):
        return []
    values = (np.geomspace if log else np.linspace)(start, stop, count)
    return [significant(value, 12) if log else round(value, 12) for value in values.tolist()]


def add_channels(sheet: Sheet, channels: list[Channel], points: int, curves: int) -> None:
    """Add the biases that are no columns, the limits and the pulse width. The plan is `curves` × `points`."""
    sheet.lists_terminals = bool(channels)
    swept = next((channel for channel in channels if channel.role == "swept"), None)
    points = points or (len(swept.values) if swept else 0)
    starts = _curve_starts(sheet, swept, points, short=len(sheet) < points * curves)
    if sheet.whole:
        sheet.breaks = starts[1:].tolist()
    curve = np.searchsorted(starts, np.arange(len(sheet)), side="right") - 1
    along = np.arange(len(sheet)) - starts[curve]
    limited = np.zeros(len(sheet), dtype=bool)
    for channel in channels:
        if channel.role == "stepped" and channel.values and not points:
            points = max(len(sheet) // len(channel.values), 1)
            curve = np.arange(len(sheet)) // points
        planned = _planned(sheet, channel, curve if channel.role == "stepped" else along, points)
        if sheet.column(channel.forced) is None:
            _add_planned(sheet, channel, planned)
        if column := sheet.column(channel.measured):
            column.limit = channel.limit or 0.0
        if planned is not None:
            limited |= _at_power_limit(sheet, channel, planned) | _stalled(sheet, channel, planned, starts)
    if limited.any():
        sheet.columns.append(Column.of("status", np.where(limited, "compliance", "")))
    _mark_voltages(sheet, channels)
    pulsed = [channel for channel in channels if channel.mode.endswith("PULSE")]
    if widths := [channel.pulse_width for channel in pulsed if channel.pulse_width]:
        sheet.state("pulse_width", min(widths))  # current flows only while all pulses are on
    elif pulsed:
        sheet.notes.append(f"{sheet.at()}: the pulses' width is not stated; give --set pulse_width=SECONDS")


def _curve_starts(sheet: Sheet, swept: Channel | None, points: int, short: bool) -> Rows:
    """Each curve's first row. Where rows are missing, a one-way sweep shows where it starts over."""
    regular = np.arange(0, len(sheet), points or len(sheet))
    column = sheet.column(swept.forced) if swept else None
    if not (swept and column and short and swept.values and swept.values[0] != swept.values[-1]):
        return regular
    values = sheet.numbers(column, "A" if swept.forces_current else "V")[0]
    risen = (values - values[0]) * np.sign(swept.values[-1] - swept.values[0])
    step = abs(swept.values[-1] - swept.values[0]) / len(swept.values)
    back = (risen[1:] < risen[:-1] / 2) & (risen[:-1] - risen[1:] > step / 2)
    starts = np.flatnonzero(np.append(True, back))
    return starts if np.diff(starts, append=len(sheet)).max() <= points else regular


def _planned(sheet: Sheet, channel: Channel, place: Rows, points: int) -> Array | None:
    """What a channel was set to on each row, from the rows' `place` among its values."""
    if not channel.values or (channel.role == "swept" and points != len(channel.values)):
        return None
    if channel.role == "constant":
        return np.full(len(sheet), channel.values[0])
    if place.max() < len(channel.values):
        return np.array(channel.values)[place]
    if sheet.column(channel.forced):
        return None
    raise InputError(
        f"the header plans {len(channel.values)} curves of {points} points, but there are {len(sheet)} rows",
        where=sheet.at(),
        remedy=f"Export the file again, with {channel.forced} as a column.",
    )


def _add_planned(sheet: Sheet, channel: Channel, planned: Array | None) -> None:
    name = channel.forced
    if planned is None:
        sheet.lists_terminals = False  # so that this terminal is asked for, and not taken as grounded
        sheet.notes.append(f"{sheet.at()}: {name} is no column, and the header does not give its values")
        return
    if channel.role == "constant":
        sheet.state(name, channel.values[0])
    else:
        sheet.columns.append(Column.of(name, planned.tolist()))
    if "UHC" in channel.unit.upper() and planned.any():
        why = "an ultra-high-current unit gives less than it is set to under load"
        sheet.notes.append(f"{sheet.at()}: {name} was set but not read back, and {why}")


def _mark_voltages(sheet: Sheet, channels: list[Channel]) -> None:
    """Give a unit to the voltages whose names tell no terminal, so that none is passed over.

    In an application test, one such as `VBias` is on the terminal that its source is called after.
    """
    named = {read_heading(channel.voltage).name[:2] for channel in channels}
    for channel in channels:
        terminal = read_heading(f"{channel.unit} voltage").name
        biased_meter = "CMU" in channel.unit.upper() and channel.role == "constant" and any(channel.values)
        for item in (*sheet.columns, *sheet.settings):
            if item.header == channel.voltage and not read_heading(item.header).name:
                item.unit = "V"
                item.meaning = terminal if terminal and terminal not in named else None
                if biased_meter:
                    hint = f"if it is on the gate, give --column vg={item.header}"
                    sheet.notes.append(f"{sheet.at()}: the meter's {item.header} names no terminal; {hint}")


def _at_power_limit(sheet: Sheet, channel: Channel, planned: Array) -> Mask:
    """A source keeps to its power limit by lowering its compliance to that power over its setting."""
    column = sheet.column(channel.measured)
    if not (column and channel.power_limit):
        return np.zeros(len(sheet), dtype=bool)
    readings = sheet.numbers(column, "V" if channel.forces_current else "A")[0]
    share = np.abs(np.nan_to_num(readings) * planned / channel.power_limit)
    return np.asarray((share >= 0.995) & (share <= 1.05))


def _stalled(sheet: Sheet, channel: Channel, planned: Array, starts: Rows) -> Mask:
    """The rows at which a swept current has stopped rising, as its source is at its voltage limit.

    The limit itself may never show, since it holds before the source's output resistance.
    """
    stalled, asked = np.zeros(len(sheet), dtype=bool), np.abs(planned)
    column, levels = sheet.column(channel.forced), np.unique(asked)
    if not (column and channel.forces_current and channel.role == "swept" and len(levels) > 2):
        return stalled
    currents = np.abs(np.nan_to_num(sheet.numbers(column, "A")[0]))
    half_step = np.interp(asked, levels[1:], np.diff(levels)) / 2
    for rows in np.split(np.arange(len(sheet)), starts[1:]):
        at_top = currents[rows] >= currents[rows].max() - half_step[rows]
        beyond = asked[rows] > asked[rows][at_top].min()
        stalled[rows] = beyond & (currents[rows] < (asked - half_step)[rows])
    return stalled
