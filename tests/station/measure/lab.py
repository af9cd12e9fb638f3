"""A transistor in closed form, and a simulated bench around it that records what happens."""

import json

import numpy as np

from models.base.protocol import Response, terminal_mask
from station.measure import Control, Measurement, events
from station.measure.planning.load import load_recipe, plan_for
from station.measure.simulated.device import CardDevice
from station.measure.simulated.operator import local_access
from station.runs import Run

VTH, GAIN, BREAKDOWN = 1.2, 4e-5, 60.0
FARADS_PER_METRE = 1e-7


class Toy:
    """Square law with body effect, an avalanche diode, and a capacitance for each pair of terminals."""

    name = "toy"

    def __init__(self):
        self.parameters = {}

    def bind(self, points):
        def evaluate(values, free=(), want=()):
            sign, w, l = values.get("type", 1), points.sizes.get("w", 1e-5), points.sizes.get("l", 1e-6)
            vgs, vds, vsb = (
                sign * v for v in (points.vg - points.vs, points.vd - points.vs, points.vs - points.vb)
            )
            drive = 0.05 * np.logaddexp(0, (vgs - values.get("vth", VTH) - 0.1 * vsb) / 0.05)
            heat = np.where(np.isnan(points.pulse_width), 1 + 0.005 * np.abs(vds), 1)
            gain = values.get("gain", GAIN) * w / l * (298 / (points.temp + 273)) / heat
            inner = np.minimum(vds, drive)
            junction = 1e-3 * np.logaddexp(0, (vds - BREAKDOWN) / 0.1) + 1e-9 * vds * drive
            channel = gain * (drive - inner / 2) * inner + vds * values.get("short", 0)
            gate = vgs * values.get("leak", 0)
            c = FARADS_PER_METRE * w * (points.high + 0.1 * points.low) * (2 + np.tanh(vgs - vds / 10))
            forward = (points.high == terminal_mask("g")) & (points.low == terminal_mask("d"))
            g = np.where(
                forward, -gain * inner, 1e-6 * (points.high == terminal_mask("d")) * (points.low > 1)
            )
            currents = {"id": channel + junction, "ib": -junction, "ig": gate, "is": -channel - gate}
            return Response({name: sign * value for name, value in currents.items()} | {"c": c, "g": g})

        return evaluate


class ToyDevice(CardDevice):
    """`flaws` are card values for single devices, by name."""

    def __init__(self, **values):
        super().__init__(Toy(), values)
        self.flaws = {}

    def card_values(self):
        return {**self.values, **self.flaws.get(self.order.name, {})}


RATINGS = {"vgs_max": 5, "vds_max": 50, "id_max": "10m", "power_max": 0.5}
IDVG = {"vg": {"from": 0, "to": 5, "step": 0.5}, "vd": 0.1}
IDVD = {"vd": {"from": 0, "to": 30, "step": 1}, "vg": [2, 4]}
CGG = {"high": "g", "low": "dsb", "vg": {"from": -2, "to": 2, "step": 1}}
CGD = {"high": "d", "low": "g", "vd": [0, 20, 45]}
SPAR = {"two_port": {}, "freq": [1e9, 2e9], "vg": 3, "vd": 5}
PULSED = {"pulse": {"width": "300n", "period": "1m"}, "vd": [0, 10, 20], "vg": 4}
TWO = {"A": {"w": "10u", "l": "1u", "subsite": 1}, "B": {"w": "20u", "l": "1u", "subsite": 2}}


def recipe(tests=None, **entries):
    devices = {"A": {"w": "10u", "l": "1u"}}
    tests = tests or {"idvg": IDVG, "idvd": IDVD}
    return {"version": 1, "ratings": RATINGS, "devices": devices, "tests": tests} | entries


def bench(dc, *, volts=200, **entries):
    """Instruments are given as name="model"."""
    instruments = {k: {"model": v, "address": f"<{k}>"} for k, v in entries.items() if isinstance(v, str)}
    others = {key: value for key, value in entries.items() if key not in instruments}
    return {"version": 1, "instruments": instruments, "max_volts": volts, "dc": dc} | others


def as_file(path, given):
    """A shipped file's name stays as it is. JSON is YAML too."""
    if isinstance(given, str) and "\n" not in given:
        return given
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(given if isinstance(given, str) else json.dumps(given, indent=1), encoding="utf-8")
    return path


class Lab:
    """The instruments keep their state from one `measure` to the next, as real ones do."""

    def __init__(self, folder, given=None, wiring="keithley-2600", *, seed=0, **values):
        self.folder, self.device = folder, ToyDevice(**values)
        self.recipe = as_file(folder / "recipe.yaml", given or recipe())
        self.bench = as_file(folder / "bench.yaml", wiring)
        self.plan, _ = plan_for(load_recipe(self.recipe), self.bench, self.device.type)
        self.events, self.changes = [], []
        self.rewire(seed)

    def rewire(self, seed=0, out="run"):
        """New instruments, and a new run folder."""
        self.out = self.folder / out
        self.measurement = Measurement(self.plan, local_access(self.plan.bench, self.device, seed=seed), {})
        self.world = self.measurement.access.simulated
        self.world.watch = lambda port, output: self.changes.append((port, output and output.level))

    def measure(self, react=None):
        """Start or resume. `react` is called with each event."""
        self.control = Control()

        def listen(event):
            self.events.append(event)
            if react:
                react(event)

        with Run.reopen(self.out) if self.out.exists() else Run.create(self.out, "run", ["measure"]) as run:
            return self.measurement.measure(run, listen, self.control)

    @property
    def table(self):
        return Run.open(self.out).table()

    @property
    def stored(self):
        return list(Run.open(self.out).curves())

    @property
    def traffic(self):
        return (self.out / "traffic.log").read_text(encoding="utf-8")

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def said(self, words):
        return [event.text for event in self.seen(events.Noted) if words in event.text]

    def largest_step(self):
        """Of any output, switching on and off included."""
        levels, largest = {}, 0.0
        for port, level in self.changes:
            largest = max(largest, abs((level or 0) - levels.get(port, 0)))
            levels[port] = level or 0
        return largest

    def assert_safe(self):
        assert self.world.outputs() == {}
        assert self.world.hazards == []
