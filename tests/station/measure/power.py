"""A packaged power part in closed form: 50 mΩ at 10 V, with constant capacitances."""

import numpy as np

from models.base.protocol import Response, terminal_mask
from tests.station.measure.lab import bench, recipe

VTH, RON, BREAKDOWN, SLOPE = 3.0, 0.05, 68.0, 0.05  # V, Ω, V, V
GAIN = 1 / (RON * (10 - VTH))  # A/V²
CGS, CGD = 1e-9, 1e-10
RATINGS = {"vgs_max": 20, "vds_max": 60, "id_max": 0.1, "power_max": 5, "breakdown_max": 90}
GATE_CHARGE = {"ig": "10n", "qg": "14n", "vg": [0, 10], "vd": 30, "id": "50m", "nplc": 0.1}
# One bench for each family of source-measure units.
FAMILIES = {
    "2400": bench({"g": "one.a", "d": "two.a"}, one="2400", two="2400"),
    "2460": bench({"g": "one.a", "d": "two.a"}, one="2450", two="2460"),
    "2636A": bench({"g": "smu.a", "d": "smu.b"}, smu="2636A"),
    "B2902A": bench({"g": "smu.1", "d": "smu.2"}, smu="B2902A"),
    "B1500A": bench({"g": "smu.1", "d": "smu.2"}, smu="B1500A"),
    "4156": bench({"g": "smu.1", "d": "smu.2"}, smu="4156"),
    "4200A": bench({"g": "smu.2", "d": "smu.1"}, smu="4200A"),
}


def gate_for(amps, vth=VTH):
    """The gate voltage at which it carries this current in saturation."""
    return vth + SLOPE * np.log(np.expm1(np.sqrt(2 * amps / GAIN) / SLOPE))


class Power:
    name = "power"

    def __init__(self):
        self.parameters = {}

    def bind(self, points):
        def evaluate(values, free=(), want=()):
            sign = values.get("type", 1)
            vgs, vds = sign * (points.vg - points.vs), sign * (points.vd - points.vs)
            drive = SLOPE * np.logaddexp(0, (vgs - values.get("vth", VTH)) / SLOPE)
            inner = np.minimum(vds, drive)
            avalanche = 1e-3 * np.logaddexp(0, (vds - values.get("breakdown", BREAKDOWN)) / 0.1)
            drain = GAIN * (drive - inner / 2) * inner + avalanche + 1e-9 * vds
            gate = vgs * values.get("leak", 0)
            c = np.where(points.high == terminal_mask("g"), CGS + CGD, CGD)
            currents = {"id": drain, "ig": gate, "is": -drain - gate, "ib": 0 * gate}
            return Response({name: sign * value for name, value in currents.items()} | {"c": c, "g": 0 * c})

        return evaluate


def part(lab, tests, wiring="2636A", *, values=None, ratings=None, **entries):
    """A `Lab` with this part under the probes."""
    given = {"ratings": RATINGS | (ratings or {}), "checks": {"vg_on": 10, "vd": "1m"}} | entries
    wired = FAMILIES.get(wiring, wiring) if isinstance(wiring, str) else wiring
    made = lab(recipe(tests, **given), wired, **(values or {}))
    made.device.model = Power()
    return made
