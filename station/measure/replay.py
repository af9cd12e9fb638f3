"""Measuring recorded data again: the record is the device, behind simulators and the real drivers."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd

from extraction.syntax.yamlfile import YamlFile
from instruments.catalogue import MODELS
from instruments.protocols import Signal
from instruments.simulators import device as simulated
from instruments.simulators.device import Array, ComplexArray
from instruments.spec import Pulse
from models.base.errors import InputError, LdmosError
from models.base.protocol import CURRENTS, TERMINALS
from models.base.textfile import read_text
from station.formats import table_text
from station.formats.twoport import ELEMENTS
from station.measure import events
from station.measure.hardware.orders import Order
from station.measure.methods.admittance import AdmittanceMethod
from station.measure.methods.bias import Bias
from station.measure.methods.contact import Contact, Die
from station.measure.methods.dc import DcMethod
from station.measure.methods.request import Method, Request
from station.measure.methods.sweep import Readings
from station.measure.methods.two_port import TwoPortMethod, TwoPortSettings
from station.measure.planning.expand import tidy
from station.measure.planning.plan import Curve
from station.measure.planning.planner import make_plan
from station.measure.running.measurement import BENCH, RECORD, Measurement
from station.measure.schema.bench import Bench
from station.measure.simulated.operator import local_access
from station.sources.search import read_data

REPLAY_BENCH = Template("""\
version: 2
description: Simulated instruments that together can take most of what labs record.
instruments:
  spa: {model: B1500A, address: <spa>, modules: {1: B1510A, 3: B1510A, 5: B1510A, 7: B1510A}}
  smu: {model: 2636B, address: <smu>}
  amps: {model: 2602B, address: <amps>}
  volts: {model: 2657A, address: <volts>}
  pulser: {model: 4200A, address: <pulser>}
  power: {model: 2651A, address: <power>}
  lcr: {model: E4980A, address: <lcr>}
  vna: {model: $analyser, address: <vna>}
max_volts: 3000
max_amps: 50
dc:
  - {g: spa.1, d: spa.3, s: spa.5, b: spa.7}
  - {g: smu.a, d: smu.b, s: spa.5, b: spa.7}
  - {g: amps.a, d: amps.b, s: spa.5, b: spa.7}
  - {g: smu.a, d: volts.a, s: spa.5, b: spa.7}
  - {g: smu.a, d: power.a, s: spa.5, b: spa.7}
  - {g: pulser.pmu1, d: pulser.pmu2, s: spa.5, b: spa.7}
cv: {meter: $meter, tees: {high: volts.a, low: amps.a}, corrections: []}
rf: {analyser: vna, g: smu.a, d: smu.b}
temperature: {control: manual}
ramp: {step: 5}
""")
METERS = {"lcr": "E4980A", "spa": "B1500A"}
ANALYSERS = ("PNA", "E5062A")
LEAST_LIMIT = 1e-6  # A
SAME_BIAS = 1e-5  # V, and the share of a frequency
WINDOW = 2000  # rows; no part of a sweep is longer


def prepare_replay(table: pd.DataFrame, *, speed: float = math.inf, wiring: str = "") -> Measurement:
    """The measurement of a complete table's curves. Those that no instrument could take are left out."""
    wiring = wiring or _bench_for(table)
    bench = YamlFile.parse(wiring, BENCH).check(Bench)
    record = Record(table.drop(columns="file", errors="ignore"))
    requests = [_request(bench, rows) for rows in record.curves.values()]
    if "stress" in table and (table["stress"] != "").any():  # the order of the curves is part of such data
        requests = [request and replace(request, phase=turn) for turn, request in enumerate(requests)]
    if not any(requests):
        raise InputError(
            "the data hold no readings to replay", remedy="Give measured currents or capacitances."
        )
    plan = make_plan(
        bench, filter(None, requests), {}, lambda r: f"curve {r.label} of {r.contact} ({r.test})"
    )
    files = {BENCH: wiring, RECORD: table_text(table)}
    access = local_access(bench, record, speed=speed, exact=True)
    return Measurement(plan, access, files, tabulate=record.tabulate, follower=record.follow)


def resume_replay(run: Path, speed: float) -> Measurement:
    """On the run's own bench, since another would give another plan."""
    wiring = read_text(run / BENCH) if (run / BENCH).is_file() else ""
    return prepare_replay(read_data([run / RECORD]).table, speed=speed, wiring=wiring)


def _bench_for(table: pd.DataFrame) -> str:
    """The bench file with the meter and the analyser that reach the frequencies of the most curves."""
    ends = table[table["high"] != ""].groupby("curve")["freq"].agg(["min", "max"])

    def reached(choice: tuple[str, str]) -> int:
        readers = MODELS[METERS[choice[0]]].meter, MODELS[choice[1]].analyser
        spans = [reader.frequency for reader in readers if reader]
        return int(
            np.any([(ends["min"] >= low) & (ends["max"] <= high) for low, high in spans], axis=0).sum()
        )

    meter, analyser = max(product(METERS, ANALYSERS), key=reached)
    return REPLAY_BENCH.substitute(meter=meter, analyser=analyser)


def _request(bench: Bench, rows: pd.DataFrame) -> Request | None:
    first = rows.iloc[0]
    readings = {name: rows[name].abs().max() for name in (*CURRENTS, "c", "g")}
    measure = "".join(t for t in "dgsb" if readings[f"i{t}"] >= 0)
    if not (readings["c"] >= 0 or readings["g"] >= 0 if first["high"] else measure):
        return None
    levels = {t: tuple(map(tidy, rows[f"v{t}"].tolist())) for t in TERMINALS}
    limits = {t: float(np.fmax(readings[f"i{t}"], LEAST_LIMIT)) for t in TERMINALS}
    frequencies = tuple(map(tidy, rows["freq"].tolist())) if first["high"] else ()
    die = None
    if all(name in rows and pd.notna(first[name]) for name in ("die_x", "die_y")):
        die = Die(str(first.get("wafer", "")), int(first["die_x"]), int(first["die_y"]))
    along = {f"v{t}": levels[t] for t in TERMINALS} | {"freq": frequencies}
    return Request(
        first["test"],
        Contact(first["device"], die=die),
        float(round(first["temp"])),
        first["curve"],
        max(along, key=lambda name: len({round(level, 2) for level in along[name]})),
        (Bias(levels, limits, frequencies),),
        _method(bench, first, measure, frequencies),
        optional=True,
    )


def _method(bench: Bench, first: pd.Series, measure: str, frequencies: tuple[float, ...]) -> Method:
    """The one that gives a curve's readings again. `first` is its first row."""
    if not frequencies:
        width = float(first["pulse_width"])
        pulse = Pulse(width, min(max(100 * width, 1e-3), max(1.0, 2 * width))) if width > 0 else None
        return DcMethod(measure=measure, pulse=pulse)
    assert bench.cv
    meter, high, low = bench.spec(bench.cv.meter).meter, first["high"], first["low"]
    if meter and max(frequencies) > meter.frequency.high and (high, low) in ELEMENTS:
        return TwoPortMethod(settings=TwoPortSettings(dummies=[]), element=(high, low))
    return AdmittanceMethod(high=high, low=low, signal=Signal(0, integration="short"))


class Record:
    """The record as a simulated device. It follows the run, so a bias that recurs gives each reading."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.curves: dict[str, pd.DataFrame] = dict(iter(table.groupby("curve", sort=False)))
        self.order = Order()
        self._request: Request | None = None
        self._sides: tuple[set[str], ...] = ()  # `high` and `low`
        self._columns: dict[str, Array] = {}
        self._taken = 0

    def follow(self, event: events.Event) -> None:
        if isinstance(event, events.CurveStarted):
            self._request, self._taken = event.curve.request, 0
            rows = self.curves[event.curve.label]
            self._sides = tuple(set(rows[side].iloc[0]) for side in ("high", "low"))
            names = *(f"v{terminal}" for terminal in TERMINALS), *CURRENTS, "freq", "c", "g"
            self._columns = {name: np.nan_to_num(rows[name].to_numpy(float)) for name in names}
        elif isinstance(event, events.PointsMeasured):
            self._taken += len(event.status)

    def currents(self, bias: simulated.Bias) -> Mapping[str, Array]:
        if not (bias.stored and self._request and isinstance(self._request.method, DcMethod)):
            return {}
        if self._request.method.pulse and math.isnan(bias.pulse_width):
            return {}  # between the pulses, a held terminal is read for its status alone
        rows = self._rows(bias)
        return {terminal: self._columns[f"i{terminal}"][rows] for terminal in TERMINALS}

    def admittance(
        self, bias: simulated.Bias, high: Collection[str], low: Collection[str], frequency: Array
    ) -> ComplexArray:
        if (set(high), set(low)) != self._sides:
            return np.zeros(len(frequency), dtype=complex)  # a two-port's other elements are other curves
        rows = self._rows(bias, frequency)
        return np.asarray(self._columns["g"][rows] + 2j * math.pi * frequency * self._columns["c"][rows])

    def _rows(self, bias: simulated.Bias, frequency: Array | None = None) -> np.typing.NDArray[np.intp]:
        """For each point, the first row at its bias that has not been taken yet."""
        ahead = slice(self._taken, self._taken + WINDOW)
        asked = {f"v{terminal}": volts for terminal, volts in bias.voltages.items()}
        distance = sum(np.abs(volts[:, None] - self._columns[name][ahead]) for name, volts in asked.items())
        if frequency is not None:
            distance = distance + np.abs(1 - self._columns["freq"][ahead] / frequency[:, None])
        distance = np.round(distance, 11)
        if (strays := np.flatnonzero(~(distance.min(axis=1, initial=np.inf) <= SAME_BIAS))).size:
            point = ", ".join(f"{name} = {volts[strays[0]]:g} V" for name, volts in asked.items())
            where = f"curve {self._request.label}" if self._request else ""
            raise LdmosError(
                f"a reading was asked for at a bias that was never recorded: {point}", where=where
            )
        return np.asarray(self._taken + distance.argmin(axis=1))

    def tabulate(self, curve: Curve, method: Method, readings: Readings) -> pd.DataFrame:
        """The record's labels, sizes and statuses, with the values that came back through the drivers."""
        rows = self.curves[curve.label].reset_index(drop=True)
        values = {name: readings.columns[name] for name in (*CURRENTS, "c", "g") if name in readings.columns}
        if isinstance(method, TwoPortMethod):
            values["c"], values["g"] = method.admittances(curve, readings)[method.element]
        return rows.assign(**{name: np.where(rows[name].isna(), np.nan, new) for name, new in values.items()})
