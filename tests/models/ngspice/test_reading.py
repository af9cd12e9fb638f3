import math

import pytest

from models.base.errors import InputError
from models.ngspice.model import source_hash
from models.ngspice.subcircuit import Subcircuit
from tests.models.ngspice.circuits import SQUARE_LAW


def read(folder, text):
    (folder / "device.cir").write_text(text, encoding="utf-8")
    return Subcircuit(folder / "device.cir")


def test_plain_numbers_are_parameters_and_formulas_are_not(tmp_path):
    more = ".param a = 1.5meg, b={2*a} c='3' neg=-0.2 zero=0\n.param tox=9n ; oxide fixed\n.ends"
    parameters = read(tmp_path, SQUARE_LAW.replace(".ends", more)).parameters
    assert {name: p.default for name, p in parameters.items()} == {
        **{"vto": 0.8, "kp": 1e-4, "w": 1e-5, "l": 1e-6, "rdrift": 1e-3, "cgd": 2e-15},
        **{"a": 1.5e6, "c": 3, "neg": -0.2, "zero": 0, "tox": 9e-9, "type": 1},
    }
    assert {name for name, p in parameters.items() if not p.spread} == {"w", "l", "zero", "tox", "type"}
    assert (parameters["rdrift"].unit, parameters["rdrift"].description, parameters["rdrift"].low) == (
        "Ω·m",
        "drift resistance",
        0,
    )
    assert parameters["kp"].log and not parameters["neg"].log


def test_a_hint_holds_for_its_own_line_also_after_an_export(tmp_path):
    more = ".param a=1 ; fixed\n* between\n+ b = 20 c=30 ; range=5:50\n+ e=\n+ 2 ; spread=7\n.ends"
    circuit = read(tmp_path, SQUARE_LAW.replace(".ends", more))
    for parameters in (circuit.parameters, read(tmp_path, circuit.annotated({}, "again")).parameters):
        assert [parameters[name].spread for name in "abce"] == [0, 0.5, 0.5, 7]
        assert [parameters[name].low for name in "abce"] == [-math.inf, 5, 5, -math.inf]


def test_values_go_where_the_device_sees_them(tmp_path):
    helper = ".subckt part a b\n.param vto=5\nr1 a b {vto*cgd}\n.ends\n.param cgd=7\n"
    text = read(tmp_path, SQUARE_LAW.replace(".ends", "x1 d s part\n.ends") + helper).text(
        {"vto": 1.25, "cgd": 3}
    )
    assert ".param vto=1.25 kp=0.0001" in text and ".param cgd=3\n" in text
    assert ".param vto=5\n" in text and ".param cgd=7" in text


@pytest.mark.parametrize(
    ("pins", "terminals"), [("Gate Drain Source", "gds"), ("1 2 3 4", "dgsb"), ("b s g d", "bsgd")]
)
def test_pins_go_by_name_or_else_by_order(tmp_path, pins, terminals):
    assert read(tmp_path, SQUARE_LAW.replace("d g s b params", f"{pins} params")).terminals == terminals


def test_includes_and_sections_are_followed_and_hashed(tmp_path):
    (tmp_path / "my parts").mkdir()
    corners = tmp_path / "my parts" / "corners.lib"
    corners.write_text(".lib tt\n.include shift.inc\n.endl\n.lib ff\n.param fast=1\n.endl\n")
    (tmp_path / "my parts" / "shift.inc").write_text(".param shift=0.1\n")
    circuit = read(tmp_path, SQUARE_LAW + '.LIB "my parts/corners.lib" TT\n')
    assert "shift" in circuit.parameters and "fast" not in circuit.parameters
    before = source_hash(circuit.path)
    (tmp_path / "my parts" / "shift.inc").write_text(".param shift=0.2\n")
    assert source_hash(circuit.path) != before


@pytest.mark.parametrize(
    ("old", "new", "place", "why"),
    [
        (".ends", "", ":3", "never closed"),
        ("d g s b params", "d g s b tj params", ":3", "5 pins"),
        (".param cgd=2f", ".parm cgd=2f", ":5", "Did you mean '.param'"),
        (".param cgd=2f", ".include nowhere.lib", ":5", "not there"),
        (".param cgd=2f", ".include device.cir", ":5", "never end"),
        (".param cgd=2f", ".param cgd=2f ; range=1:2", ":5", "outside its range"),
        (".param cgd=2f", ".option scale=1u", ":5", "metres"),
        (".param cgd=2f", ".param ldrift=2 r={5k*ldrift * 1e-6}", ":5", "micrometres"),
        (".param cgd=2f", "a1 d s part", ":5", "code model"),
        (".param cgd=2f", ".model part d_process", ":5", "is not run"),
        (".param cgd=2f", ".param cgd=`date`", ":5", "no meaning"),
        (".ends", ".ends\n.subckt other d g s\n.ends", ":11", "dev, other"),
        (SQUARE_LAW, ".model m nmos\n", "", "no subcircuit"),
    ],
)
def test_a_wrong_file_is_refused_with_its_place(tmp_path, old, new, place, why):
    with pytest.raises(InputError, match=why) as caught:
        read(tmp_path, SQUARE_LAW.replace(old, new))
    assert caught.value.where.endswith(f"device.cir{place}") and caught.value.remedy
