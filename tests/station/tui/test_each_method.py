"""A run of spots, forced currents, gate charge and a stress: live, replayed, reviewed and in the report."""

import re
from pathlib import Path

import pytest

import station
from station.charts.chart import Axis, Chart, Reading
from station.jobs.job import prepare_replay, prepare_run
from station.measure import events
from station.measure.control import Control
from station.tui.app import StationApp
from station.tui.state.measuring import Measuring
from station.tui.state.reviewing import Reviewing
from station.tui.widgets.plot_grid import _pages
from tests.station.tui.driving import driving, piloted, showing

RECIPE = """\
version: 2
simulation: {card: power, bench: keithley-power}
ratings: {vgs_max: 20, vds_max: 60, id_max: 1, power_max: 20, breakdown_max: 84, vth_max: 5}
checks: {vg_on: 10, vd: 10m}
devices: {part: {}}
tests:
  idvg: {vg: {from: 2, to: 10, points: 33}, vd: 20m}
  vth: {tie: gd, id: 250u}
  ron: {vg: 10, vd: 20m}
  tied: {tie: gd, id: {from: 1u, to: 10m, points: 5, log: true}}
  breakdown: {vg: 0, id: {from: 1u, to: 1m, points: 7, log: true}}
  charge: {ig: 1n, qg: 15n, vg: [0, 10], vd: 30, id: 0.1}
  hci: {vg: 3.5, vd: 40, stress: [1, 10], between: [vth, ron, idvg]}
"""
FLOW = "version: 1\nsteps:\n  - {id: 1, data: idvg_lin, parameters: [vfbo, uo], iterations: 3}\n"


def watched(job):
    """The run, and for each test the titles of its live charts after each part and each curve."""
    state, titles = Measuring(True, record=job.sources.table if job.sources else None), {}

    def heard(event):
        state.apply(event)
        if isinstance(event, events.PointsMeasured | events.CurveFinished):
            shown = [chart.title for chart in state.charts(event.curve)]
            titles.setdefault(event.curve.test, []).extend([shown] * bool(shown))

    job.measurement.part_seconds = 0.05
    return job.execute(heard, Control()), titles


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("methods")
    (folder / "recipe.yaml").write_text(RECIPE)
    return watched(prepare_run(folder / "recipe.yaml", folder / "run", sim=True))


@pytest.fixture(scope="module")
def fitted(measured):
    folder = Path(measured[0].path).parent
    (folder / "flow.yaml").write_text(FLOW)
    return station.extract(measured[0].path, out=folder / "fit", flow=folder / "flow.yaml")


@pytest.mark.parametrize("replayed", [False, True], ids=["measured", "replayed"])
def test_live_charts_show_what_is_measured_from_their_first_points(measured, replayed, tmp_path):
    run, titles = measured
    if replayed:
        _, titles = watched(prepare_replay(run.path, tmp_path / "again"))
    firsts = {test: {shown[0] for shown in titles[test]} for test in ("breakdown", "charge", "hci")}
    assert firsts == {"breakdown": {"Vds–Id"}, "charge": {"Vgs–Qg"}, "hci": {"Id during hci"}}
    assert titles["tied"][-1] == ["log Id–Vgs", "Id–Vgs"]
    assert titles["vth"][0] == ["Spot tests"]
    assert titles["vth"][-1][0] == "Drift of Vth"
    assert titles["idvg"][-1][:3] == ["Id–Vgs", "Drift of Vth", "Drift of Id"]
    assert {"vth: Drift of Vth", "ron: Drift of Rds(on)"} < set(titles["hci"][-1])
    assert [title for title in titles["hci"][-1] if "Drift" not in title] == [
        "Id during hci",
        "Ig during hci",
    ]


@pytest.mark.parametrize("has_fit", [False, True])
@piloted
async def test_every_test_can_be_reviewed(measured, request, has_fit):
    app = StationApp(reviewing=Reviewing.open(request.getfixturevalue("fitted") if has_fit else measured[0]))
    async with driving(app) as pilot:
        await showing(app, "Id–Vgs")
        for words in (
            ["Spot tests", "Rds(on)", "gate tied to drain, Id 250 µA", *["card "] * has_fit],
            ["Vgs = Vds"],
            ["Vds–Id"],
            ["Vgs–Qg", "Vdd 30 V", *["error "] * has_fit],
            ["Drift of Vth", "Stress time"],
            ["Drift of Rds(on)"],
            ["Id–Vgs", "fresh", "10 s"],
            ["Id during hci"],
        ):
            await pilot.press("c", "l", "l")
            await showing(app, *words)


def test_the_report_shows_what_the_fit_left_out(fitted):
    page = fitted.report.read_text(encoding="utf-8")
    sections = {
        name: re.sub(r"\s*<[^>]*>\s*", " ", body)
        for name, body in re.findall(r'<section[^>]* id="([^"]*)">(.*?)</section>', page, re.DOTALL)
    }
    curves = sections["measured-against-modelled"]
    for words in ("Vds–Id", "Vgs = Vds (V)", "Vdd 30 V, Ig 1 nA", "Vds / 3", "part, error "):
        assert words in curves
    assert "stress" not in curves + sections["all-curves"] + sections["spot-tests"]
    assert re.search(r"vth +Vth +2\.9\d+ V .* gate tied to drain, Id 250 µA", sections["spot-tests"])
    assert sections["spot-tests"].count("Vth") == 1
    assert re.search(r"ron +Rds\(on\) +[\d.]+ mΩ +[\d.]+ mΩ +[+-][\d.]+ % +10 s", sections["stress"])
    assert sections["stress"].count("Drift of") == 5
    assert "Id during hci" in sections["stress"]


def test_many_readings_take_several_pages():
    readings = [Reading("t", "Id", f"{k} A", "") for k in range(11)]
    first, second = _pages(Chart("Spot tests", Axis(""), Axis(""), [], readings=readings))
    assert (second.title, [*first.readings, *second.readings]) == ("Spot tests 2/2", readings)
