"""A recipe, a flow and a model that are small enough to run many times."""

import numpy as np
import pandas as pd

from extraction.data.table import complete, to_points
from extraction.flow.flow import load_flow
from models.base.protocol import ANSWERS, Parameter, Response
from station.jobs.fitting import ScreenedData
from station.jobs.job import Job
from station.jobs.stages.extract import ExtractStage
from station.runs.setup import Setup
from station.sources.inputs import Sources

RECIPE = """\
version: 1
description: Two devices, four curves each.
simulation: {card: n45, bench: keithley-2600}
ratings: {vgs_max: 5.5, vds_max: 45, id_max: 50m, power_max: 2}
devices:
  long: {w: 25u, l: 25u}
  short: {w: 25u, l: 1u}
tests:
  idvg: {vg: {from: 0, to: 5, points: 41}, vd: 0.1}
  idvd: {vd: {from: 0, to: 10, points: 21}, vg: [2, 3.5, 5]}
"""
CURVES = 8

# It has a base of its own, so that tests can tell whether a run keeps both.
BASE_FLOW = """\
version: 1
start: {vfbo: -1}
steps:
  - {id: 1, title: Threshold, data: idvg_lin, parameters: [vfbo, uo], iterations: 6}
  - {id: 2, title: Drift, parameters: [rsh0, uo], iterations: 4}
  - {id: 3, title: Polish, parameters: fitted, iterations: 4}
"""
FLOW = "version: 1\nextends: 'base.yaml'  # beside this file\n"

SQUARE_FLOW = """\
version: 1
steps:
  - loop: 1
    repeat: 2
    steps:
      - {id: 1, title: Threshold and gain, data: idvg_lin, parameters: [vt, k]}
      - {id: 2, title: Saturation, data: idvd, parameters: [clm]}
  - {id: 3, title: Capacitance, data: cv, parameters: [cox]}
"""
SQUARE_TRUTH = {"vt": 1.0, "k": 2e-4, "clm": 0.02}


class SquareLaw:
    name = "square"
    parameters = {  # noqa: RUF012
        parameter.name: parameter
        for parameter in (
            Parameter("type", 1.0),
            Parameter("vt", 0.7, "V", "threshold voltage", low=0.0, high=3.0, spread=0.5),
            Parameter("k", 1e-4, "A/V²", "gain of a square", spread=0.5, log=True),
            Parameter("clm", 0.01, "1/V", "channel-length modulation", spread=0.02),
            Parameter("theta", 0.0, "1/V", "mobility reduction", spread=0.1),
            Parameter("cox", 2e-3, "F/m²", "oxide capacitance", spread=0.3, log=True),
        )
    }

    def bind(self, points):
        def current(p):
            source, drain = (0.1 * np.log1p(np.exp((points.vg - p["vt"] - v) / 0.1)) for v in (0, points.vd))
            gain = p["k"] * points.sizes["w"] / points.sizes["l"] / (1 + p["theta"] * source)
            return gain * (source**2 - drain**2) / 2 * (1 + p["clm"] * points.vd)

        def evaluate(values, free=(), want=ANSWERS):
            p = {name: values.get(name, parameter.default) for name, parameter in self.parameters.items()}
            answers = {name: np.zeros(len(points)) for name in want} | {"id": current(p)}
            slopes = {name: np.zeros((len(points), len(free))) for name in answers}
            for index, name in enumerate(free):
                slopes["id"][:, index] = current(p | {name: p[name] + 1e-30j}).imag * 1e30
            return Response(answers, slopes)

        return evaluate


def square_table(devices=("W20_L10", "W20_L5")):
    gate, drain = np.linspace(0, 5, 51), np.linspace(0, 10, 41)
    biases = [("idvg", gate, 0.1), *(("idvd", vg, drain) for vg in (2, 3.5, 5))]
    curves = [
        pd.DataFrame({"device": device, "w": 20e-6, "l": l, "temp": temp, "test": test, "vg": vg, "vd": vd})
        for device, l in zip(devices, (10e-6, 5e-6), strict=True)
        for temp in (25, 125)
        for test, vg, vd in biases
    ]
    table = complete(pd.concat(curve.assign(curve=f"c{k}") for k, curve in enumerate(curves)))
    return table.assign(id=SquareLaw().bind(to_points(table))(SQUARE_TRUTH).answers["id"])


def table_job(out, table, model, flow_text):
    """The job of `ldmos extract`, for a model that is in no registry."""
    flow = out.parent / "small.yaml"
    flow.write_text(flow_text, encoding="utf-8")
    setup = Setup(model, load_flow(flow))
    sources = Sources(table, [], {})
    return Job("extract", out, [ExtractStage(setup, sources, ScreenedData(table, setup))], sources)
