import math

import pytest

from station.text import SPELL_OUT, command, duration, printable, quantity


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2.5e-5, "25 µA"),
        (0.99996, "1 A"),
        (-1e-3, "-1 mA"),
        (-0.0, "0 A"),
        (120e3, "120 kA"),
        (math.nan, "–"),
    ],
)
def test_quantities_take_engineering_prefixes(value, text):
    assert quantity(value, "A") == text


def test_durations():
    assert [duration(s) for s in (1.23, 9.99, 59.7, 3725)] == ["1.2 s", "10 s", "1 min 00 s", "1 h 02 min"]


def test_names_cannot_steer_the_terminal():
    assert printable("a\x1b[2J\x9b\rb µ") == "a?[2J??b µ"


@pytest.mark.parametrize(
    ("encoding", "spelt"),
    [("cp1252", "5 kohm·µm at 25 °C, é"), ("ascii", "5 kohm*um at 25 degC, e")],
)
def test_a_legacy_code_page_spells_out_what_it_lacks(encoding, spelt):
    assert "5 kΩ·µm at 25 °C, é".encode(encoding, errors=SPELL_OUT).decode(encoding) == spelt


@pytest.mark.parametrize(("system", "quoted"), [("linux", "'lot 7&8'"), ("win32", '"lot 7&8"')])
def test_a_suggested_command_quotes_its_paths(monkeypatch, system, quoted):
    monkeypatch.setattr("sys.platform", system)
    assert command("extract", "lot 7&8", "--out", "NEW") == f"ldmos extract {quoted} --out NEW"
