import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.iph.formula import derivative, evaluate, parse, rename
from twin.iph.ops import NUMPY


def value(expression, **names):
    return evaluate(expression, NUMPY, names)


def test_arithmetic_follows_the_usual_precedence():
    assert value(parse("-x**2 + 6 / y * 2 - (1 - x)"), x=3.0, y=4.0) == -9 + 3 + 2


@pytest.mark.parametrize(
    "text",
    [
        "x**3 / (1 + y * x)",
        "exp(-x) * sin(y * x)",
        "log(x) * sqrt(x) - cos(x)",
        "tanh(x * y)",
        "y**x",
        "x**x",
        "y",
    ],
)
def test_derivatives_match_differences(text):
    tree, h = parse(text), 1e-6
    expected = (value(tree, x=0.7 + h, y=1.3) - value(tree, x=0.7 - h, y=1.3)) / (2 * h)
    assert value(derivative(tree, "x"), x=0.7, y=1.3) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "print(1)",
        "x.real",
        "x[0]",
        "'a'",
        "x if y else 1",
        "x ^ 2",
        "1 / 0",
        "9**9**9",
        "(-1)**0.5",
        "1e999",
        "",
    ],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(ValueError, match="not a formula"):
        parse(text)


def test_long_and_deep_formulas_are_refused():
    with pytest.raises(ValueError, match="characters"):
        parse("x+" * 2000 + "x")
    with pytest.raises(ValueError, match="nested"):
        parse("-" * 200 + "x")


@given(st.text("xy01.e+-*/() log", max_size=14))
def test_any_text_is_a_tree_or_a_value_error(text):
    try:
        tree = parse(text)
    except ValueError as error:
        assert "not a formula" in str(error)  # noqa: PT017
    else:
        assert not isinstance(tree, float) or math.isfinite(tree)


def test_renaming_leaves_functions_and_longer_names():
    assert rename("exp(exp * x) + xx", {"exp": "e", "x": "z"}) == "exp(e * z) + xx"


def test_long_sums_and_products_are_read_and_long_slips_are_cut():
    total = parse(rename("1.e1" + "+e1-y" * 350, {"e1": "x"}))
    assert evaluate(total, NUMPY, {"x": 3.0, "y": 1.0}) == 710
    assert evaluate(derivative(parse("x*" * 99 + "2"), "x"), NUMPY, {"x": 1.0}) == 198
    with pytest.raises(ValueError, match="not a formula") as failure:
        parse("x+" * 900)
    assert len(str(failure.value)) < 300
