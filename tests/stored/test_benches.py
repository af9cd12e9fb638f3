"""Bench files of each version keep their meaning. Never rewrite one: add the next folder beside it."""

from pathlib import Path

import pytest

from models.base.errors import InputError, LdmosError
from station.measure.planning.load import load_bench
from tests.station.measure.lab import CGD, CGG, IDVG, Lab, recipe

HERE = Path(__file__).parent
FINGERPRINT = "6bced16560a023ae"  # of the recipe's plan, from the release that had only version 1


def stored(version, name):
    return (HERE / f"bench-{version}" / f"{name}.yaml").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def private_locks(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.mark.parametrize(
    ("version", "name", "drains"), [(1, "listed", "2344"), (1, "usual", "2344"), (2, "usual", "3577")]
)
def test_a_b1505a_keeps_its_channels_and_runs_simulated(tmp_path, version, name, drains):
    made = Lab(tmp_path, stored(1, "recipe"), stored(version, name))
    assert [curve.hookup.port("d") for curve in made.plan.curves] == [f"b1505.{slot}" for slot in drains]
    remarks = made.plan.bench.remarks
    if version == 1:
        assert made.plan.fingerprint == FINGERPRINT
        assert ["the B1510A in slot 1 also fills slot 2" in remark for remark in remarks] == [True]
    else:
        assert remarks == []
    made.measure()
    made.assert_safe()
    assert len(made.table) == 14


def test_version_2_refuses_modules_that_overlap(tmp_path):
    path = tmp_path / "bench.yaml"
    path.write_text(stored(1, "listed").replace("version: 1", "version: 2"), encoding="utf-8")
    with pytest.raises(
        InputError, match=r"(?s)bench.yaml:9: instruments.b1505.modules: .*slot 2.*lower slot"
    ):
        load_bench(path)


def test_a_bench_with_an_scuu_measures_what_one_without_does(tmp_path):
    given, wiring = recipe({"idvg": IDVG, "cgg": CGG, "cgd": CGD}), stored(2, "listed")
    made, plain = (
        Lab(tmp_path / "a", given, wiring),
        Lab(tmp_path / "b", given, wiring.replace("/N1301A", "")),
    )
    for lab in (made, plain):
        lab.measure()
        lab.assert_safe()
    assert "SSP 6,3" in made.traffic and "SSP 6,4" in made.traffic and "SSP" not in plain.traffic
    assert (made.table["c"] > 1e-12).sum() == 8
    for column, floor in (("id", 1e-11), ("c", 1e-15)):
        expected = pytest.approx(plain.table[column].tolist(), rel=2e-3, abs=floor, nan_ok=True)
        assert made.table[column].tolist() == expected


def test_an_open_lid_ends_the_run_at_the_first_refused_voltage(tmp_path):
    made = Lab(tmp_path, recipe({"leak": {"vd": [0, 50], "vg": 0}}), stored(2, "listed"))
    made.world.interlock_closed = False
    with pytest.raises(LdmosError, match=r"(?s)interlock is open.*Close the lid"):
        made.measure()
    made.assert_safe()
    assert max(level or 0 for _, level in made.changes) <= 42
