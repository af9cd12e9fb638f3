import re
import sys

import numpy as np
import pytest

import station
from models.base.card import Card, read_card
from models.base.protocol import Parameter, Points
from models.builtin import COMPILED
from models.compiler.circuit import Branch, Circuit, Equations
from models.compiler.derivatives import root
from models.compiler.graph import ONE, exp, where
from models.compiler.model import CompiledModel
from models.export import export_files
from models.export.syntax import RESERVED, number, plain
from models.export.veriloga import module_text
from models.registry import load_model, open_card
from station.cli import main
from station.shipped import find
from tests.models.export.vacask import exported
from tests.models.osdi.modules import named, needs_openvaf, written


def cubic(x, target):
    return x**3 + x - target


def softened(x, width):
    """A soft step."""
    return x / (width + abs(x))


def toy_scale(p):
    return {"conductance": p.gain * p.w}


def toy_circuit(p, v):
    """Names that Verilog-A reserves or the card has, and every rule of precedence."""
    voltage = v.di - v.s
    gain = softened(v.g - v.s, 0.5) - (1 - (voltage - 2)) / (3 / (2 + voltage**2)) * -0.01
    inside = (voltage > -1) & (voltage < 1) | (v.g - v.s > 4)
    current = p.conductance * (2 + where(inside, 0.1, where(voltage < 0, 0.2, 0.3)) * gain)
    bent = root(cubic, 0.5 * voltage, voltage, steps=8) * (2 + voltage**2) ** 0.3 * p.level
    currents = [Branch("channel", "di", "s", current * bent), Branch("drift", "d", "di", (v.d - v.di) * 0.1)]
    charges = [Branch("gate", "g", "di", 1e-15 * exp(-(-(v.g - v.di) / 3)))]
    return Circuit(currents, charges, current * bent * voltage, 1e-3 * ONE, 1e-9 * ONE)


TOY = Equations(
    "toy",
    [
        Parameter("type", 1),
        Parameter("m", 1),
        Parameter("w", 1e-6, "m", 'default "width"', 0),
        Parameter("gain", 500, "Ω/µm²", "a gain\nof two lines", 0, 1e4, 1),
        Parameter("level", 1),
    ],
    toy_scale,
    toy_circuit,
)


def test_the_text_keeps_the_authors_names_and_words():
    text = module_text(TOY)
    assert "// A soft step.\n    analog function real softened;" in text
    assert "conductance = gain * w;" in text
    assert re.search(r"toy_circuit_gain = softened\(\w+ - \w+, 0.5\)", text)
    assert '(* units = "Ohm/um^2", desc = "a gain of two lines" *)\n    parameter real gain =' in text
    assert "parameter real gain = 500.0 from [0.0:10000.0];" in text
    assert sys.getprofile() is None


@needs_openvaf
def test_any_model_of_our_compiler_keeps_its_answers(tmp_path):
    model, card = CompiledModel(TOY), Card("toy", {"type": -1.0, "level": 0.9})
    points = Points.of(vg=np.linspace(-5, 1, 13)[:, None], vd=np.linspace(-2.1, 2.1, 10), high="g", low="d")
    ours, theirs = (
        either.bind(points)(card.values).answers for either in (model, exported(card, model, tmp_path))
    )
    for name in ("id", "c", "g"):
        np.testing.assert_allclose(theirs[name], ours[name], rtol=1e-8, atol=1e-20)


@pytest.mark.parametrize("name", COMPILED)
def test_built_in_models_are_readable(name):
    model = load_model(name)
    text = module_text(model.equations)
    assert text.isascii() and text == module_text(model.equations)
    assert set(re.findall(r"parameter \w+ (\w+) =", text)) == set(model.parameters)
    assert not RESERVED & set(model.parameters)
    assigned = re.findall(r"^ +(\w+) = ", text, re.MULTILINE)
    assert sum("term" in target for target in assigned) < 0.15 * len(assigned)
    assert max(len(line) for line in text.splitlines() if '"' not in line) <= 110


@needs_openvaf
def test_an_export_comes_back_with_its_ranges_and_spreads(tmp_path):
    card, model = open_card(find("card", "n45"))
    back = exported(card, model, tmp_path).parameters
    for name, parameter in model.parameters.items():
        assert (back[name].default, back[name].low, back[name].high) == (
            parameter.default,
            parameter.low,
            parameter.high,
        )
        assert (back[name].spread, back[name].log) == (parameter.spread, parameter.log)


@pytest.mark.parametrize(
    ("value", "text"),
    [(2, "2.0"), (1e-6, "1e-6"), (2.9e25, "2.9e25"), (1 / 3, repr(1 / 3)), (-1e-100, "-1e-100")],
)
def test_numbers_are_exact_reals(value, text):
    assert number(value) == text


def test_units_become_ascii():
    assert plain("1/√V, °C") == "1/V^0.5, degC"


@pytest.mark.parametrize(
    ("format", "names"),
    [
        ("vacask", {"n45.inc", "example.sim"}),
        ("spectre", {"n45.scs", "example.scs"}),
        ("ngspice", {"n45.lib", "example.cir"}),
        ("veriloga", {"n45.inc", "example.sim", "n45.scs", "example.scs", "n45.lib", "example.cir"}),
    ],
)
def test_the_command_writes_each_format(tmp_path, capsys, format, names):
    assert main(["export", "n45", "--format", format, "-o", str(tmp_path / "new")]) == 0
    assert {path.name for path in (tmp_path / "new").iterdir()} == {"ldsp.va", *names}
    assert "ldsp.va" in capsys.readouterr().out


def test_every_card_has_the_exact_values(tmp_path):
    station.export("p45", tmp_path)
    values = read_card(find("card", "p45")).values
    assert read_card(tmp_path / "p45.lib").values == values
    for name in ("p45.inc", "p45.scs"):
        entries = dict(re.findall(r"^ +(\w+)=(\S+)", (tmp_path / name).read_text(), re.MULTILINE))
        assert {name: float(text) for name, text in entries.items()} == values
        assert entries["type"] == "-1"


def test_nothing_is_replaced_or_half_written(tmp_path, capsys):
    (tmp_path / "example.sim").write_text("mine")
    assert main(["export", "n45", "-o", str(tmp_path)]) == 2
    assert "example.sim: the file is there already" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["example.sim"]
    assert main(["export", "n45", "-o", str(tmp_path / "example.sim")]) == 2


def test_formats_can_share_a_folder(tmp_path):
    station.export("n45", tmp_path, format="spectre")
    assert tmp_path / "ldsp.va" in station.export("n45", tmp_path, format="vacask")


def test_a_misspelt_format_gets_a_hint(tmp_path, capsys):
    assert main(["export", "n45", "--format", "specter", "-o", str(tmp_path / "out")]) == 2
    assert "Did you mean 'spectre'?" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "safe"),
    [("../up", "my____up"), ("45v", "my_45v"), ("ldsp", "my_ldsp"), ("example", "my_example")],
)
def test_a_cards_name_cannot_leave_the_folder_or_clash(name, safe):
    assert f"{safe}.scs" in export_files(Card("ldsp", {}, name), load_model("ldsp"), "spectre")


@needs_openvaf
def test_an_outside_module_is_referred_to_in_its_own_spelling(tmp_path):
    source = written(tmp_path)
    files = export_files(Card("switch", {"k": 0.002, "nf": 2.0}), named(source), "spectre")
    assert "model ldmos Switch \\\n    K=0.002 \\\n    nf=2\n" in files["ldmos.scs"]
    assert f'ahdl_include "{source.as_posix()}"' in files["example.scs"]
    assert "m1 (g d 0 0) ldmos" in files["example.scs"]
