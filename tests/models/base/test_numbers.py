import pytest

from models.base.numbers import parse_number

SPELLINGS = {
    **{"20u": 20e-6, "0.7U": 0.7e-6, "20 µm": 20e-6, "1.5meg": 1.5e6, "1M": 1e-3, "1MHz": 1e6, "100kHz": 1e5},
    **{"2e-3k": 2.0, "−.5": -0.5, "1e+009": 1e9, "100 nA": 1e-7, "1A": 1.0, "1a": 1e-18, "680.0f": 680e-15},
}


@pytest.mark.parametrize(("text", "value"), SPELLINGS.items())
def test_numbers_are_exact(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "u", "nan", "inf", "1e999", "1,5", "1_000", "2x", "1 2", "1e"])
def test_others_are_refused(text):
    with pytest.raises(ValueError):
        parse_number(text)
