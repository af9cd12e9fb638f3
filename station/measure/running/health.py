"""Watching the device: a contact check on arrival, its threshold, and a reference point after stress."""

import json
import math
from collections.abc import Iterable
from itertools import takewhile
from typing import Any

import numpy as np

from extraction.direct.tangent import threshold_at_peak_gm
from station.measure import events
from station.measure.hardware.arranger import Arranger
from station.measure.methods.bias import Bias
from station.measure.methods.contact import Contact
from station.measure.methods.device_check import check_request
from station.measure.methods.request import Health
from station.measure.methods.sweep import Readings
from station.measure.planning.duration import STRESS
from station.measure.planning.limits import beyond_bench, beyond_device
from station.measure.planning.plan import Curve
from station.measure.running.off_state import find_off
from station.measure.running.take import take
from station.runs import Run
from station.runs.record import read_json
from station.text import quantity

DEGRADED = "degraded"


class Unfit(Exception):
    def __init__(self, kind: str, why: str) -> None:
        super().__init__(why)
        self.kind = kind


class Monitor:
    """Keeps a file in checks/ for each device at each temperature, so that a resumed run knows the same."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._files: dict[tuple[Contact, float], str] = {}
        self._records: dict[tuple[Contact, float], dict[str, Any]] = {}
        self._degraded: dict[Contact, events.DeviceFailed] = {}
        self._checked: object = None
        self._unseen = False  # whether the device has been stressed since it was last checked
        self._follow_vth: set[tuple[Contact, float]] = set()

    def watch(self, curves: Iterable[Curve], *, added: bool = False) -> None:
        """Call this with each curve of the plan, in their order, before any other method.

        A file under the number of a curve that was just `added` is of another curve, in an earlier attempt.
        """
        for curve in curves:
            if curve.request.bias_at:
                self._follow_vth.add(_visit(curve))
            if (visit := _visit(curve)) not in self._files:
                name = self._files[visit] = f"checks/{curve.number:05d}.json"
                path = self._run.path / name
                if added:
                    path.unlink(missing_ok=True)
                self._records[visit] = read_json(path) if path.is_file() else {}
                self._remember_degraded(curve)

    def failure(self, curve: Curve) -> events.DeviceFailed | None:
        """Why the curve's device is passed over, if it is."""
        if found := self._records[_visit(curve)].get("failure"):
            return events.DeviceFailed(curve.device, curve.temp, found["kind"], found["why"])
        return self._degraded.get(curve.request.contact)

    def fail(self, curve: Curve, unfit: Unfit) -> events.DeviceFailed:
        self._keep(curve, failure={"kind": unfit.kind, "why": str(unfit)})
        self._remember_degraded(curve)
        return events.DeviceFailed(curve.device, curve.temp, unfit.kind, str(unfit))

    def forgive(self, curve: Curve) -> None:
        """Give a failed device a fresh start."""
        if self.failure(curve):
            self._degraded.pop(curve.request.contact, None)
            self._keep(curve, failure=None, references={}, vg_off=None)
            self._checked = None

    def gate_off(self, curve: Curve) -> float | None:
        """The gate voltage (V, as for an n-type device) that was found to turn a depletion device off."""
        return self._records[_visit(curve)].get("vg_off")

    def before(self, arranger: Arranger, curve: Curve) -> float:
        """Check the device if it has just been contacted, and give its threshold if the curve needs it."""
        health, record = curve.request.health, self._records[_visit(curve)]
        if not (health and curve.check):
            return math.nan
        arranger.arrange(
            curve.request.contact, curve.check if self._due(arranger, curve) else curve.hookup, curve.temp
        )
        if self._due(arranger, curve):
            try:
                figures = self._check(arranger, curve, health)
            except Unfit as unfit:
                if not arranger.touch_again(curve.request.contact, str(unfit)):
                    raise
                figures = self._check(arranger, curve, health)
            self._checked, self._unseen = (_visit(curve), curve.check, arranger.arrivals), False
            arranger.rack.supervisor.emit(events.DeviceChecked(curve.device, curve.temp, figures))
        # A stress moves the threshold, and biases that followed it would hide that.
        needs_vth = curve.request.bias_at or (curve.request.stress and _visit(curve) in self._follow_vth)
        if needs_vth and "vth" not in record:
            health = self._fitting(curve, health)
            vth = threshold(_read(arranger, curve, health.threshold), curve.request.polarity)
            low, high = health.vth_window
            if not low <= vth <= high:
                window = f"vth_min to vth_max ({low:g} to {high:g} V)"
                raise Unfit("threshold", f"its threshold, {quantity(vth, 'V')}, is outside {window}")
            self._keep(curve, vth=vth)
            signed = {"vth": curve.request.polarity * vth}
            arranger.rack.supervisor.emit(events.DeviceChecked(curve.device, curve.temp, signed))
        return float(record.get("vth", math.nan))

    def after(self, arranger: Arranger, curve: Curve, bias: Bias) -> None:
        """Repeat the reference point, if the curve was one that can harm the device.

        After a stress the readings come first, before the device recovers, and each is checked afterwards.
        """
        request, health = curve.request, curve.request.health
        reachable = curve.check and curve.check.cabling == curve.hookup.cabling
        if not (health and reachable) or request.method.stress:
            return
        if (request.stress and health.contact) or (health.reference and bias.volts("d") > STRESS):
            figures = _figures(_read(arranger, curve, self._fitting(curve, health).points))
            if request.stress and (unfit := _contact_fault(curve, health, figures)):
                raise Unfit(DEGRADED, f"under the stress {request.stress}: {unfit}")
            self._unseen = False
            self._compare(curve, health, figures)

    def expect_drift(self, curve: Curve) -> None:
        """A stress changes the device on purpose, so its next check becomes the reference. `vth` stays."""
        self._unseen = True
        for visit, record in self._records.items():
            if visit[0] == curve.request.contact and any(record.get("references", {}).values()):
                record["references"] = dict.fromkeys(record["references"])
                self._store(visit)

    def _fitting(self, curve: Curve, health: Health) -> Health:
        """The checks, moved to the device's own off state."""
        off = self.gate_off(curve)
        return health if off is None else health.turned_off_at(off, curve.request.polarity)

    def _due(self, arranger: Arranger, curve: Curve) -> bool:
        is_reading = curve.request.stress and not curve.request.method.stress
        return (self._unseen and not is_reading) or self._checked != (
            _visit(curve),
            curve.check,
            arranger.arrivals,
        )

    def _check(self, arranger: Arranger, curve: Curve, health: Health) -> dict[str, float]:
        readings = _read(arranger, curve, self._fitting(curve, health).points)
        references = self._records[_visit(curve)].get("references", {})
        # A device that was off at 0 V and no longer is has been damaged.
        is_new = not references and self.gate_off(curve) is None
        if is_new and abs(readings.columns["ig"][1]) <= health.gate_leakage:
            readings = self._turned_off(arranger, curve, health, readings)
        figures = _figures(readings)
        if unfit := _contact_fault(curve, health, figures):
            raise unfit
        self._compare(curve, health, figures)
        return figures

    def _turned_off(self, arranger: Arranger, curve: Curve, health: Health, at_zero: Readings) -> Readings:
        """The check's readings, taken again with the gate below 0 V if this is a depletion device."""
        request, taken = curve.request, dict[float, Readings]()

        def is_allowed(level: float) -> bool:
            assert curve.check
            bias = health.turned_off_at(level, request.polarity).points
            check = check_request(request, bias)
            return not (
                beyond_device(check, bias) or beyond_bench(arranger.rack.bench, check, curve.check, bias)
            )

        def read(level: float) -> Readings:
            taken[level] = _read(arranger, curve, health.turned_off_at(level, request.polarity).points)
            return taken[level]

        off = find_off(health, at_zero, takewhile(is_allowed, health.off_levels), read)
        if off is None:
            return at_zero
        self._keep(curve, vg_off=off)
        first, last = (quantity(readings.columns["id"][0], "A") for readings in (at_zero, taken[off]))
        text = (
            f"{curve.device} is a depletion device: Id is {first} at Vgs 0 V, and {last} at "
            f"{request.polarity * off:g} V, which is now its vg_off. An off-state test needs 'vg: vg_off'."
        )
        arranger.rack.supervisor.emit(events.Noted(text, warning=True))
        return taken[off]

    def _compare(self, curve: Curve, health: Health, figures: dict[str, float]) -> None:
        references = self._records[_visit(curve)].get("references", {})
        if not (first := references.get(str(curve.check))):
            self._keep(curve, references=references | {str(curve.check): figures})
        if not (first and health.reference):
            return
        for name, allowed in (
            ("on", health.drift * abs(first["on_current"]) + health.least_current),
            ("off", health.drift * abs(first["on_current"]) + health.least_current),
            ("gate", health.gate_leakage),
        ):
            was, now = first[f"{name}_current"], figures[f"{name}_current"]
            if not abs(now - was) <= allowed:
                change = f"its {name} current went from {quantity(was, 'A')} to {quantity(now, 'A')}"
                raise Unfit(DEGRADED, f"the device or its contact degraded: {change}")

    def _keep(self, curve: Curve, **fields: Any) -> None:
        record = self._records[_visit(curve)]
        record |= {"device": curve.device, "temp": curve.temp} | fields
        if die := curve.request.contact.die:  # for `ldmos wafer`, since a dead die leaves no rows
            record |= {"device": curve.request.contact.name, "die": die}
        self._store(_visit(curve))

    def _store(self, visit: tuple[Contact, float]) -> None:
        self._run.write(self._files[visit], json.dumps(self._records[visit], indent=2) + "\n")

    def _remember_degraded(self, curve: Curve) -> None:
        if (failure := self.failure(curve)) and failure.kind == DEGRADED:
            self._degraded[curve.request.contact] = failure


def _contact_fault(curve: Curve, health: Health, figures: dict[str, float]) -> Unfit | None:
    on, off, gate = (abs(figures[f"{name}_current"]) for name in ("on", "off", "gate"))
    if not health.contact:
        return None
    if not gate <= health.gate_leakage:
        return Unfit("leaky gate", f"the gate leaks {quantity(gate, 'A')}")
    if not on >= health.least_current:
        kind = "n" if curve.request.polarity > 0 else "p"
        return Unfit("open", f"no contact, or not {kind}-type: {quantity(on, 'A')} flows with the gate on")
    if not off < on / 2:
        return Unfit(
            "short", f"a short, or no contact to the gate: {quantity(off, 'A')} flows with the gate off"
        )
    return None


def threshold(sweep: Readings, polarity: int) -> float:
    """Vth as for an n-type device, to the millivolt; or NaN."""
    sound = np.array(sweep.status) == ""
    vg, current = (polarity * np.array(sweep.columns[name])[sound] for name in ("vg", "id"))
    return round(threshold_at_peak_gm(vg, current, abs(sweep.columns["vd"][0]), span=1)[1], 3)


def _visit(curve: Curve) -> tuple[Contact, float]:
    return curve.request.contact, curve.temp


def _read(arranger: Arranger, curve: Curve, bias: Bias) -> Readings:
    assert curve.check
    arranger.arrange(curve.request.contact, curve.check, curve.temp)
    return take(arranger.rack, check_request(curve.request, bias), curve.check, bias)


def _figures(readings: Readings) -> dict[str, float]:
    off, on = readings.columns["id"]
    return {"on_current": on, "off_current": off, "gate_current": readings.columns["ig"][1]}
