import re

import numpy as np
import pandas as pd
import pytest

import station
from models.base.errors import InputError
from station.measure import Control, Stopped, events, prepare
from station.measure.planning.load import load_recipe
from station.measure.simulated.device import CardDevice
from station.measure.simulated.wafer import SimulatedWafer
from station.runs import Run
from station.shipped import find
from tests.station.wafer.wafers import NAMES, read_dies

SHIPPED = find("recipe", "wafer").read_text(encoding="utf-8")


def recipe_with(folder, wafer, *changes):
    text = re.sub(r"(?m)^wafer: .*", f"wafer: {wafer}", SHIPPED)
    for old, new in changes:
        text = text.replace(old, new)
    (folder / "recipe.yaml").write_text(text, encoding="utf-8")
    return folder / "recipe.yaml"


def truth_of(recipe, seed=0):
    return SimulatedWafer(CardDevice.of(find("card", "n45")), load_recipe(recipe), seed)


def test_a_round_map_holds_whole_dies_and_steps_between_neighbours(tmp_path):
    assert len(load_recipe("wafer").content.wafer.places) == 200
    wafer = "{diameter: 50m, pitch: 10m, edge: 3m, centre: [5, 5], skip: [[6, 6]]}"
    places = load_recipe(recipe_with(tmp_path, wafer)).content.wafer.places
    assert places == [(4, 4), (5, 4), (6, 4), (6, 5), (5, 5), (4, 5), (4, 6), (5, 6)]


@pytest.mark.parametrize(
    ("wafer", "changes", "message"),
    [
        ("{name: A}", [], "where the dies are"),
        ("{diameter: 200, pitch: 10}", [], "write 200m"),
        ("{diameter: 200m, pitch: 10}", [], "no die"),
        ("{dies: [[0, 0], [0, 0]]}", [], "listed twice"),
        ("{dies: [[0, 0]], skip: [[1, 0]]}", [], "not on the map"),
        ("{dies: [[0, 0]]}", [("rsh0:", "rsh00:")], "Did you mean 'rsh0'"),
        ("{dies: [[0, 0]]}", [("-0.4]", "-0.9], [vfbo, rsh0, 0.9], [uo, rsh0, 0.9]")], "contradict"),
    ],
)
def test_a_wrong_map_is_refused_with_its_line(tmp_path, wafer, changes, message):
    with pytest.raises(InputError, match=rf"(?s)recipe\.yaml:\d+.*{message}"):
        prepare(recipe_with(tmp_path, wafer, *changes), sim=True)


def assert_spread_as_in_the_recipe(parameters):
    """Within three standard errors."""
    random, radial = np.array([0.015, 0.02, 0.025]), np.array([0.012, -0.01, 0.03])
    covariance = np.outer(random, random) * [[1, -0.4, 0], [-0.4, 1, 0], [0, 0, 1]] + np.outer(radial, radial)
    sigma, error = np.sqrt(np.diag(covariance)), 3 / np.sqrt(len(parameters))
    found = parameters[NAMES].assign(uo=np.log(parameters.uo), rsh0=np.log(parameters.rsh0))
    np.testing.assert_allclose(found.std(), sigma, rtol=error / np.sqrt(2))
    np.testing.assert_allclose(found.corr(), covariance / np.outer(sigma, sigma), atol=error)


def test_the_simulated_wafer_has_the_asked_spread(tmp_path):
    wafer = truth_of(recipe_with(tmp_path, "{diameter: 200m, pitch: 3m}"))
    assert_spread_as_in_the_recipe(pd.DataFrame(wafer.dies.values()))
    assert len(wafer.faults) / len(wafer.dies) == pytest.approx(0.03, abs=0.01)
    assert (
        wafer.dies[0, 0]["rsh0"]
        < 2000
        < np.mean([values["rsh0"] for (x, _), values in wafer.dies.items() if x > 28])
    )


def assert_recovered(run, truth):
    dies = read_dies(run).set_index(["die_x", "die_y"])
    assert dies.status[dies.status != "ok"].to_dict() == truth.faults
    good = dies[dies.status == "ok"]
    np.testing.assert_allclose(
        good[NAMES], [list(truth.dies[place].values()) for place in good.index], rtol=1e-3
    )
    return good


def test_a_stopped_wafer_resumes_at_its_die_and_dead_dies_are_passed_over(tmp_path):
    recipe = recipe_with(
        tmp_path, "{diameter: 50m, pitch: 10m}", ("dead: 0.03", "dead: 0.4"), ("0.05}", "0.1}")
    )
    truth, control, heard = truth_of(recipe, seed=3), Control(), []
    assert len(set(truth.faults.values())) == 3

    def listener(event):
        if isinstance(event, events.CurveFinished):
            heard.append(event.curve)
            if len(heard) == 6:
                control.stop()

    with Run.create(tmp_path / "run", "run", ["measure"]) as run, pytest.raises(Stopped):
        prepare(recipe, sim=True, seed=3).measure(run, listener, control)
    before = {path: path.stat().st_mtime_ns for path in run.data_files()}
    station.resume(run.path)
    assert len(before) == 6 and all(path.stat().st_mtime_ns == when for path, when in before.items())
    with pytest.raises(station.LdmosError, match="too few good dies"):
        station.fit_wafer(run.path, tmp_path / "fit", start="n45", workers=1)
    assert_recovered(tmp_path / "fit", truth)


@pytest.mark.slow
def test_the_shipped_wafer_gives_back_what_was_put_in(tmp_path):
    station.run("wafer", tmp_path / "run", sim=True)
    station.fit_wafer(tmp_path / "run", tmp_path / "fit", start="n45", workers=1)
    assert_spread_as_in_the_recipe(assert_recovered(tmp_path / "fit", truth_of("wafer")))
