"""What one curve sweeps, holds and measures. Only its rows tell, since an imported file has no method."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extraction.data.curves import voltage_jitter
from models.base.numbers import significant
from models.base.protocol import ANSWERS, Array
from station.text import quantity

Rows = NDArray[np.intp]
Columns = Mapping[str, NDArray[Any]]

NUMBERS = ("vg", "vd", "vs", "vb", "freq", "temp", "pulse_width", *ANSWERS, "qg", "time", "stress_time")
TEXTS = ("device", "curve", "test", "high", "low", "status", "stress")
AGE = "stress"  # among what a curve holds: how long its device had been stressed (s)
SPOT = ""  # what a reading at one bias sweeps
MOST_SPOTS = 2  # a curve of so few points is a list of readings, such as Igss at ±20 V
_UNITS = {"f": "Hz", "pulse": "s", "Id": "A", "Ig": "A"}
_EVEN = 1e-4  # of a step; steps that differ by less were set, not read


@dataclass(frozen=True)
class Trace:
    """Among the `answers`, `vds` and `vgs` are there where they were measured, and not set."""

    rows: Rows  # in the table
    test: str
    swept: str  # "Vgs", "Vds", "Vbs", "Vsb", "f", "Qg", "t" or `SPOT`
    x: Array
    held: dict[str, float]  # the biases that stay put, such as Vds
    port: str  # "high/low" of a small-signal curve, else empty
    answers: dict[str, Array]  # the columns that were measured
    suspect: NDArray[np.bool_]
    status: str  # of its first suspect point
    forced: bool  # the drain's current was set, and its voltage measured
    tied: bool  # the gate was on the drain

    @property
    def sweeps_current(self) -> bool:
        return self.forced and "Id" not in self.held


def bias_text(name: str, value: float) -> str:
    if name == AGE:
        return f"{significant(value, 3):g} s" if value else "fresh"
    return quantity(value, _UNITS[name]) if name in _UNITS else f"{value + 0.0:.4g} V"


def conditions_text(held: Mapping[str, float], tied: bool) -> str:
    """Such as "Vds 100 mV, Vbs -1 V". A terminal at 0 V is named only if it is the gate or the drain."""
    shown = (name for name, value in held.items() if name != AGE and (value or name in ("Vgs", "Vds")))
    parts = ["gate tied to drain"] * tied + [f"{name} {bias_text(name, held[name])}" for name in shown]
    if held.get(AGE):
        parts.append(f"after {bias_text(AGE, held[AGE])} of stress")
    return ", ".join(parts)


def trace(rows: Rows, table: Columns, forced: bool) -> Trace:
    vg, vd, vs, vb, freq = (table[name][rows] for name in ("vg", "vd", "vs", "vb", "freq"))
    first = {name: table[name][rows[0]] for name in ("test", "stress", "high", "low", "pulse_width")}
    high, low = ("".join(sorted(first[side])) for side in ("high", "low"))
    answers = {name: values for name in ANSWERS if not np.isnan(values := table[name][rows]).all()}
    if (
        is_junction := np.ptp(vs) > 0.02 and np.ptp(vs - vb) > 0.02
    ):  # of the source: the bulk is the reference
        biases = {"Vsb": vs - vb, "Vgb": vg - vb, "Vdb": vd - vb}
    else:
        biases = {"Vgs": vg - vs, "Vds": vd - vs, "Vbs": vb - vs}
    forced = forced and "id" in answers and not is_junction
    tied = not is_junction and np.abs(vd - vs).max() > 0.04 and (np.abs(vg - vd) <= voltage_jitter(vd)).all()
    if forced:
        answers["vds"] = biases.pop("Vds")
        if tied:
            del biases["Vgs"]
    swept, x, held = _swept_and_held(biases)
    if np.isfinite(charge := table["qg"][rows]).any():
        supply = {"Vdd": significant(float((vd - vs)[np.nan_to_num(np.abs(vd - vs)).argmax()]), 3)}
        currents = {name.title(): _largest(answers[name]) for name in ("id", "ig") if name in answers}
        swept, x, held, forced, tied = "Qg", charge, supply | currents, False, False
        answers = {"qg": charge, "vgs": vg - vs, "vds": vd - vs}
    elif high and freq.max() > 1.001 * freq.min():
        swept, x = "f", freq
    elif high:
        held["f"] = significant(freq[0], 4)
    elif forced and np.ptp(answers["id"]) > 0.01 * np.abs(answers["id"]).max():
        swept, x = "Vgs" if tied else "Vds", answers["vds"]
    elif forced:
        held["Id"] = significant(float(answers["id"][0]), 4)
    if first["stress"] and first["stress"] == first["test"]:
        swept, x = "t", table["stress_time"][rows]
    elif swept == SPOT and len(rows) > MOST_SPOTS and np.ptp(table["time"][rows]) > 0:
        swept, x = "t", table["time"][rows]
    if not np.isnan(first["pulse_width"]):
        held["pulse"] = float(first["pulse_width"])
    status = table["status"][rows]
    return Trace(
        rows,
        str(first["test"]),
        swept,
        x,
        held,
        f"{high}/{low}" if high else "",
        answers,
        status != "",
        next(filter(None, status), ""),
        forced,
        bool(tied and "Vds" not in held),
    )


def _swept_and_held(biases: Mapping[str, Array]) -> tuple[str, Array, dict[str, float]]:
    spans = {name: float(np.ptp(values)) for name, values in biases.items()}
    swept = max(spans, key=lambda name: round(spans[name], 3))
    x, still = biases[swept], max(0.02 * spans[swept], 0.002)  # read-back voltages jitter
    if len(x) == 1 or all(spans[name] <= voltage_jitter(biases[name][0]) for name in biases):
        swept, still = SPOT, np.inf
    held = (name for name in biases if name != swept and spans[name] <= still)
    return swept, x, {name: round(float(biases[name].mean()), 3) for name in held}


def _largest(values: Array) -> float:
    return significant(float(values[np.nanargmax(np.abs(values))]), 2)


def looks_forced(rows: Rows, table: Columns) -> bool:
    """Whether the drain's currents look set, being round or evenly spaced, and its voltages look read."""
    amps, volts = table["id"][rows], table["vd"][rows] - table["vs"][rows]
    if table["high"][rows[0]] or not np.isfinite(amps).all():
        return False
    if _are_round(volts := volts[np.isfinite(volts)], 3):
        return False
    steps, gate_span = np.diff(amps), np.ptp(table["vg"][rows] - table["vs"][rows])
    if _unevenness(volts) < _EVEN / 100:
        return False
    if not steps.any():  # a limit holds a current still as well, while the drain is swept
        is_set = _are_round(amps, 3) if len(rows) <= MOST_SPOTS else (table["status"][rows] == "").any()
        return bool(amps[0] and is_set and (gate_span > 0.02 or np.ptp(volts) < 0.2 * np.abs(volts).max()))
    if gate_span > 1.01 * np.ptp(volts) + 0.002:
        return False
    one_way = (steps > 0).all() or (steps < 0).all()
    # In breakdown the voltage hardly moves while the current rises by decades.
    clamped = 0 < np.ptp(volts) < 0.01 * np.abs(volts).min() and np.abs(amps).max() > 10 * np.abs(amps).min()
    return bool(_unevenness(amps) < _EVEN or (one_way and (clamped or _are_round(amps, 2))))


def repeat_a_current(curves: list[Rows], table: Columns) -> bool:
    """Only a current that was set comes back to the last digit, each time at another voltage."""
    amps, volts = ({table[name][rows].tobytes() for rows in curves} for name in ("id", "vd"))
    if len(amps) > 1 or len(volts) <= 2:
        return False
    rows = np.concatenate(curves)
    is_read = (np.abs(table["id"][rows]) > 0).all() and (table["status"][rows] == "").any()
    return bool(is_read and not _are_round(table["vd"][rows], 3))


def _are_round(values: Array, digits: int) -> bool:
    sizes = np.abs(values[values != 0])
    scaled = sizes / 10 ** (np.floor(np.log10(sizes)) + 1 - digits)
    return bool((np.abs(scaled - np.round(scaled)) < 1e-7 * scaled).all())


def _unevenness(values: Array) -> float:
    """By what share most steps differ from the next, on a linear or a log scale, whichever suits."""
    if len(values) <= MOST_SPOTS:
        return np.inf
    with np.errstate(all="ignore"):
        steps = np.diff([values, np.log(np.abs(values))])
        shares = np.nan_to_num(np.abs(np.diff(steps) / steps[:, 1:]), nan=np.inf, posinf=np.inf)
    return float(np.sort(shares)[:, int(0.7 * shares.shape[1])].min())
