"""A small analytic transistor behind the model protocol, with a flow and data sets for it."""

import numpy as np
import pandas as pd

from extraction.data.table import complete, to_points
from models.base.protocol import ANSWERS, Parameter, Response, terminal_mask

PARAMETERS = [
    Parameter("type", 1.0),
    Parameter("tr", 21.0, "°C"),
    Parameter("w", 10e-6, "m"),
    Parameter("l", 1e-6, "m"),
    Parameter("ldrift", 2e-6, "m"),
    Parameter("vt", 0.7, "V", "threshold", spread=0.3),
    Parameter("vtl", 0.0, "V", "threshold at 1 µm", spread=0.1),
    Parameter("vtt", -1e-3, "V/K", spread=1e-3),
    Parameter("gamma", 0.5, "√V", low=0.0, spread=0.3),
    Parameter("n", 1.3, low=1.0, high=3.0, spread=0.3),
    Parameter("k", 1e-4, "A/V²", spread=0.5, log=True),
    Parameter("rsh", 1e3, "Ω", spread=0.7, log=True),
    Parameter("clm", 0.01, "1/V", low=0.0, spread=0.02),
    Parameter("a1", 0.1, spread=1.0, log=True),
    Parameter("a2", 20.0, "V", spread=0.3, log=True),
    Parameter("cox", 2e-3, "F/m²", spread=0.3, log=True),
    Parameter("cov", 3e-10, "F/m", spread=0.5, log=True),
    Parameter("idle", 1.0, description="changes nothing", spread=0.5),
]
TRUTH = {"vt": 1.05, "vtl": -0.08, "vtt": -1.6e-3, "gamma": 0.7, "n": 1.5, "k": 1.6e-4, "rsh": 2500.0}
TRUTH |= {"clm": 0.004, "a1": 0.6, "a2": 28.0, "cox": 2.8e-3, "cov": 5e-10, "tr": 25.0}

FLOW = """
version: 1
start: {vt: [vth, 0.5], k: gain, n: ideality, gamma: body, cox: cox}
lists:
  channel: [vt, n, k, {when: has_body_bias, free: gamma}]
steps:
  - {id: 1, title: Oxide, devices: WL, data: cv, targets: cap, parameters: [cox, cov]}
  - loop: 1
    repeat: 4
    steps:
      - {id: 2, title: Long, devices: WL, data: idvg_lin, temperatures: ref, targets: [on, low, gm],
         parameters: channel}
      - {id: 3, title: Short, devices: WS, data: idvg_lin, temperatures: ref, targets: [on, low, gm],
         parameters: [rsh, {when: lengths > 1, free: vtl}]}
  - {id: 4, title: Temperature, when: temperatures > 1, data: idvg_lin, parameters: vtt}
  - {id: 5, title: Saturation, data: [idvg_sat, idvd],
     parameters: [clm, idle, {when: has_ib, free: [a1, a2]}]}
  - {id: 6, title: Pulsed, data: idvd_pulse, targets: on, parameters: [pulse_scale, pulse_resistance]}
  - {id: polish, title: Polish, parameters: fitted, points: 20000, tolerance: 1e-5, prior_weight: 2e-4}
"""


def _softplus(x):
    big = x.real > 30
    return np.where(big, x, np.log1p(np.exp(np.where(big, 0, x))))


class Toy:
    """Exact slopes of the answers, by complex steps. `spoil(values, points, answers)` may alter them."""

    name = "toy"

    def __init__(self, spoil=None):
        self.parameters = {parameter.name: parameter for parameter in PARAMETERS}
        self.spoil = spoil
        self.calls = []

    def bind(self, points):
        def evaluate(values, free=(), want=ANSWERS):
            assert set(values) <= set(self.parameters)
            self.calls.append((len(points), tuple(free), tuple(want)))
            values = {
                name: values.get(name, parameter.default) for name, parameter in self.parameters.items()
            }
            answers = self.answers(values, points)
            slopes = {name: np.zeros((len(points), len(free))) for name in want}
            for index, name in enumerate(free):
                moved = self.answers(values | {name: values[name] + 1e-40j}, points)
                for column in want:
                    slopes[column][:, index] = np.imag(moved[column]) * 1e40
            return Response({name: answers[name] for name in want}, slopes)

        return evaluate

    def answers(self, p, points):
        absent = np.full(len(points), np.nan)
        w, l, ldrift = (np.nan_to_num(points.sizes.get(s, absent), nan=p[s]) for s in ("w", "l", "ldrift"))
        vgs, vds, vbs = (p["type"] * (volts - points.vs) for volts in (points.vg, points.vd, points.vb))
        kelvin = points.temp + 273.15
        vt = p["vt"] + p["vtl"] * 1e-6 / l + p["vtt"] * (points.temp - p["tr"])
        vt = vt + p["gamma"] * (np.sqrt(0.85 - vbs) - np.sqrt(0.85))
        width = 2 * p["n"] * 8.617e-5 * kelvin
        source, drain = (width * _softplus((vgs - vt - p["n"] * end) / width) for end in (0, vds))
        gain = p["k"] * w / l * (kelvin / 300) ** -1.5
        current = gain * (source**2 - drain**2) / (2 * p["n"]) * (1 + p["clm"] * vds)
        current = current / (1 + gain * source * p["rsh"] * ldrift / w)
        avalanche = current * p["a1"] * np.exp(-p["a2"] / np.maximum(vds, 0.05))
        channel = p["cox"] * w * l * (0.7 + 0.3 * np.tanh((vgs - vt) / 0.3))
        c = np.where(points.high == terminal_mask("d"), p["cov"] * w, channel + 2 * p["cov"] * w)
        small_signal = np.where(points.high > 0, 1.0, np.nan)
        answers = {"id": p["type"] * (current + avalanche), "ib": -p["type"] * avalanche}
        answers |= {
            "ig": 0 * current,
            "is": -p["type"] * current,
            "c": c * small_signal,
            "g": 0 * small_signal,
        }
        return self.spoil(p, points, answers) if self.spoil else answers


def plan(sizes=((20, 10), (20, 1), (2, 1)), temps=(25, 125), body=(0, -2), cv=True, sign=1):
    """Id-Vg, Id-Vd and C-V of each size (W and L in µm), without answers."""
    gate, drain, curves = np.linspace(0, 5, 51), np.linspace(0, 20, 41), []
    for w, l in sizes:
        device = {"device": f"W{w}L{l}", "w": w * 1e-6, "l": l * 1e-6}
        for temp in temps:
            biases = [(gate, 0.1, vb) for vb in body] + [(gate, 10, 0), (gate, 20, 0)]
            biases += [(vg, drain, 0) for vg in (2, 3.5, 5)]
            curves += [{**device, "temp": temp, "vg": vg, "vd": vd, "vb": vb} for vg, vd, vb in biases]
        if cv:
            curves.append(
                {**device, "temp": 25, "vg": 2 * gate - 5, "vd": 0, "vb": 0, "high": "g", "low": "dsb"}
            )
    table = pd.concat([pd.DataFrame(curve).assign(curve=f"c{n}") for n, curve in enumerate(curves)])
    table[["vg", "vd", "vb"]] *= sign
    return complete(table)


def measure(table=None, truth=TRUTH, noise=0.003, floor=1e-12, seed=0, model=None):
    """The table with noisy answers of the toy, or of `model`."""
    table = plan() if table is None else table
    sign = 1 if table.vd.sum() >= 0 else -1
    answers = (model or Toy()).bind(to_points(table))({"type": sign, **truth}).answers
    random, dc = np.random.default_rng(seed), table.high == ""

    def noisy(column, added):
        return answers[column] * random.normal(1, noise, len(table)) + random.normal(0, added, len(table))

    currents = {column: np.where(dc, noisy(column, floor), np.nan) for column in ("id", "ib")}
    return table.assign(**currents, c=noisy("c", 0.0))
