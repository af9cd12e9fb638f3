import importlib.util

import numpy as np
import pandas as pd
import pytest

from extraction.assess.scores import errors
from extraction.data.dataset import COLUMNS, Dataset
from extraction.data.table import complete, to_points
from extraction.data.targets import Targets
from extraction.fit import objective as objectives
from extraction.fit.objective import Objective
from extraction.fit.selection import thin
from extraction.flow.flow import SCALES
from tests.extraction.toy import TRUTH, Toy, measure

NEAR = TRUTH | {"vt": 1.07, "k": 1.55e-4, "a1": 0.7, "cox": 2.9e-3, "clm": 0.006}


def objective_of(table, model=None, most=10**6, scales=SCALES):
    targets = Targets(Dataset(table))
    return Objective(model or Toy(), targets, thin(targets.data, targets.used(scales), most), scales)


@pytest.mark.parametrize("name", ["sky130-p20", "psphv-n45", "lee-rf"])
def test_errors_agree_with_the_independent_scorer(shared, name):
    spec = importlib.util.spec_from_file_location("score", shared / "tools" / "score.py")
    scorer = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorer)
    points = pd.read_csv(shared / "data" / name / "points.csv.gz", low_memory=False)
    bent = points[list(COLUMNS)].mul(1 + 0.05 * np.sin(2 * points.vg + points.vd), axis=0)
    ours = errors(Dataset(complete(points)), {column: bent[column].to_numpy() for column in COLUMNS})
    for target, value in scorer.score(points, bent).items():
        # Only the noise floor is our own estimate.
        assert ours[target] == pytest.approx(value, rel=0.03 if target in ("low", "ib") else 1e-9), target


def test_the_misfit_is_the_sum_of_scaled_errors_and_thinning_keeps_it():
    table = measure(noise=0)
    plain = errors(Dataset(table), Toy().bind(to_points(table))(NEAR).answers)
    whole, thinned = objective_of(table), objective_of(table, most=1000)
    expected = sum((error / SCALES[target]) ** 2 for target, error in plain.items())
    assert whole.misfit(whole.residuals(NEAR)) == pytest.approx(expected, rel=0.05)
    for target, error in thinned.errors(thinned.residuals(NEAR)).items():
        assert error == pytest.approx(plain[target], rel=0.25), target


def test_slopes_agree_with_finite_differences(monkeypatch):
    monkeypatch.setattr(objectives, "BLOCK_POINTS", 500)
    table = measure()
    table.loc[(table.vg == 3.5) & (table.groupby("curve").vg.transform("nunique") == 1), "pulse_width"] = 1e-7
    objective = objective_of(table)
    # A low threshold lifts the model above the floor where only noise was measured.
    values = NEAR | {"vt": 0.8, "pulse_scale": 1.1, "pulse_resistance": 20.0}
    free = ["vt", "pulse_scale", "k", "a2", "cov", "pulse_resistance"]
    exact = np.zeros((len(objective.weights), len(free)))
    for part in objective.slopes(values, free, objective.weights):
        exact[part.places] = part.matrix
    assert len(objective.blocks) > 3
    for column, name in zip(exact.T, free, strict=True):
        step = 1e-6 * values[name]
        up, down = (objective.residuals(values | {name: values[name] + way}) for way in (step, -step))
        expected = objective.weights * (up - down) / (2 * step)
        assert column == pytest.approx(expected, abs=1e-5 * np.abs(expected).max()), name
        assert column.any()


def test_the_model_is_asked_only_for_what_the_targets_need():
    model = Toy()
    objective_of(measure(), model, scales={"on": 1, "cap": 1}).residuals(TRUTH)
    assert [want for _, _, want in model.calls] == [("id",), ("c",)]


@pytest.mark.parametrize("factor", [0.0, -1.0, 1e-30, 1e30])
def test_residuals_stay_finite_and_moderate_far_from_the_answer(factor):
    model = Toy(lambda values, points, answers: {name: factor * y for name, y in answers.items()})
    objective = objective_of(measure(), model, scales={"on": 1, "low": 1, "ib": 1})
    far = objective.errors(objective.residuals(TRUTH))
    assert 100 < far["on"] < 1e4
    assert 1 < far["low"] < 40


def test_only_spikes_lose_weight():
    table = measure()
    curve = table.index[table.curve == "c6"]
    table.loc[curve[10], "id"] *= 2
    table.loc[curve[25:], "id"] *= 1.2
    objective = objective_of(table, scales={"on": 1})
    kept = objective.robust_weights(objective.residuals(TRUTH), 6) / objective.weights
    assert list(objective.row[kept < 1]) == [curve[10]]
    assert kept.min() < 0.05


def test_an_off_curve_with_biases_of_its_own_is_not_on():
    table = measure()
    leak = table[table.curve == "c4"].assign(curve="leak", vg=0.5, vd=lambda t: 0.97 * t.vd + 0.11)
    both = complete(pd.concat([table, measure(complete(leak))]))
    masks = Targets(Dataset(both)).masks
    assert not masks["on"][both.curve == "leak"].any()


def test_an_up_and_down_sweep_has_no_slope_across_its_turn():
    one = measure(noise=0).query("curve == 'c0'")
    objective = objective_of(complete(pd.concat([one, one.iloc[::-1]])), scales={"gm": 1})
    assert np.abs(objective.residuals(TRUTH)).max() < 1e-3
    assert len(objective.row) >= 2 * (len(one) - 4)


@pytest.mark.parametrize("step", [0.002, 0.01, 0.025, 0.1])
def test_slopes_count_however_fine_the_sweep(step):
    volts = step * np.arange(40)
    curves = [{"vg": 1.2 + volts, "vd": 0.1}, {"vg": 5.0, "vd": 0.2 + volts}]
    table = measure(complete(pd.concat(map(pd.DataFrame, curves))), noise=0)
    targets = Targets(Dataset(table))
    gm, gds = targets.terms(["gm", "gds"], np.arange(len(table)))
    assert (len(gm.rows), len(gds.rows)) == (40 - 4, 40 - 6)


def test_leakage_that_the_model_lacks_weighs_no_more_than_the_rest():
    def misfits(table):
        objective = objective_of(table)
        residuals = objective.residuals(NEAR)
        return objective.misfit(residuals), np.sum((objective.robust_weights(residuals, 6) * residuals) ** 2)

    table = measure()
    leak = np.where((table.vg < 0.3) & (table.vd > 1), 1e-6, 0.0)
    sound, (plain, restrained) = (
        misfits(table)[0],
        misfits(table.assign(id=table.id + leak, ib=table.ib - leak)),
    )
    assert plain > 4 * sound
    assert sound < restrained < 2 * sound
