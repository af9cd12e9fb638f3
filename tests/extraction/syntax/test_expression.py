import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from extraction.syntax.expression import Expression, NoValue
from extraction.syntax.yamlfile import Refusal

NAMES = {"a": 2.0, "b": 3.0, "c": 0.0}


@pytest.mark.parametrize(
    "text",
    [
        "1 + a * b - 4 / a",
        "a - b - 1",
        "-a ** 2",
        "a ** -1 * b",
        "a ** b ** a",
        "(a + b) * -(a - b)",
        "1 < a <= 2 < b",
        "1 < b < a",
        "not a > b and b > a",
        "c > 0 or a > 1 and b > 5",
        "a if c else b if a else 7",
        "max(a, b, 2.5) + min(a, b) + abs(-a) + round(2.6)",
        "1.5e-3 * a + .5",
    ],
)
def test_binds_as_python_does(text):
    assert Expression(text)(NAMES) == pytest.approx(float(eval(text, {}, NAMES)))


def test_suffixes_carets_and_names_that_python_reserves():
    assert Expression("2^3 * 20u + as + sqrt(pi)")({"as": 1}) == pytest.approx(1.00016 + math.sqrt(math.pi))


def test_only_the_side_that_is_needed_must_have_a_value():
    assert Expression("a > 1 or absent > 1")(NAMES) == 1
    assert Expression("1 / c if c else 5")(NAMES) == 5


@pytest.mark.parametrize("text", ["1 / c", "sqrt(-a)", "(-a) ** 0.5", "10 ** 10 ** 10", "absent"])
def test_no_finite_value(text):
    with pytest.raises(NoValue):
        Expression(text)(NAMES)


@pytest.mark.parametrize(
    "text", ["", "1 +", "(a", "a b", "a.b", "a[0]", "'x'", "open(a)", "min(a)", "(" * 500]
)
def test_refuses_all_but_arithmetic(text):
    with pytest.raises(Refusal) as caught:
        Expression(text)
    assert caught.value.remedy


def test_suggests_the_nearest_name():
    with pytest.raises(Refusal) as caught:
        Expression("vds_mx / 2").check_names(["vds_max", "vth"])
    assert "vds_max" in caught.value.remedy


@given(st.lists(st.sampled_from([*"ab12.e+-*/^<=(), ", "if", "else", "not", "and", "max"]), max_size=12))
def test_any_text_gives_a_number_or_a_refusal(parts):
    try:
        assert math.isfinite(Expression("".join(parts))(NAMES))
    except Refusal as refusal:
        assert str(refusal)
