import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.base.card import Card, card_text, parse_card
from models.base.errors import InputError
from models.registry import load_model, open_card
from tests.models.cases import CARDS


@given(st.dictionaries(st.from_regex(r"[a-z][a-z0-9_]{0,8}", fullmatch=True), st.floats(-1e30, 1e30)))
def test_a_card_survives_writing_and_reading(values):
    card = Card("ldsp", values, "dut", module="ab12")
    assert parse_card(card_text(card), "card") == card


@pytest.mark.parametrize(
    "text",
    [
        ".model dut ldsp toxo=15n uo=0.04",
        ".MODEL dut LDSP (TOXO = 1.5e-8, UO = 40m)",
        "A title\n.model dut ldsp(\n* comment\n\n+ toxo=15nm $ oxide\n  +uo =0.04 ; mobility\n+ )\n.end\n",
    ],
)
def test_spice_spellings(text):
    assert parse_card(text, "card") == Card("ldsp", {"toxo": 15e-9, "uo": 0.04}, "dut")


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (".model a ldsp\n+ toxoo=1n", 2, "Did you mean 'toxo'"),
        (".model a ldsp\n+ uo=0.04\n+ toxo=15", 3, "outside its range"),
        (".model a ldsp\n+ uo=0,04", 2, "decimal point"),
        (".model a ldsp\n+ uo=nan", 2, "not a number"),
        (".model a ldsp\n+ uo= toxo=15n", 2, "uo"),
        (".model a ldsp\n+ uo=1 uo=1", 2, "twice"),
        (".model a ldsp\n+ uo 0.04", 2, "not name=value"),
        (".model a ldsp\nuo=0.04", 2, "Begin it with '\\+'"),
        (".model a ldsp\n+ type=0", 2, "-1 for p-type"),
        (".model a ldsp\n.model b ldsp", 2, "second .model"),
        (".model ldsp uo=0.04", 1, "NAME MODEL"),
        ("* ldmos-station card, format 2\n.model a ldsp", 1, "Update"),
    ],
)
def test_a_wrong_card_names_its_line(tmp_path, text, line, words):
    path = tmp_path / "card.lib"
    path.write_text(text)
    with pytest.raises(InputError, match=words) as error:
        open_card(path)
    assert error.value.where == f"{path}:{line}"


def test_a_misspelt_model_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'ldsp'"):
        load_model("ldps")


@pytest.mark.parametrize("path", sorted(CARDS.glob("*.lib")), ids=lambda path: path.stem)
def test_shipped_cards_open(path):
    card, model = open_card(path)
    assert card.model == model.name and card.values
