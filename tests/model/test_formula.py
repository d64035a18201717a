"""Formulas are evaluated as arithmetic, against known values, and all other syntax is refused."""

import math

import pytest

from dtrw.model.formula import Formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2 + 1", -8),
        ("2^x^2", 512),
        ("max(x, 5) * (x > 0)", 5),
        ("(x > 0) + (x > 1)", 2),
        ("−x² × cos(π)", 9),
        ("(2 < x ≤ 3) + 2*(0 < x < 1) + 4*(1 < 2 < x < 4)", 5),
    ],
)
def test_a_formula_is_evaluated_as_arithmetic(text, value):
    assert Formula(text, ["x"])(x=3.0) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "[x][0]",
        "'a'",
        "lambda: 1",
        "x if x else 1",
        "sin(x, x)",
        "0,5*x",
        "2x",
        "",
        "x # 2",
        "-" * 900 + "x",
        "9" * 400,
    ],
)
def test_text_that_is_not_arithmetic_is_refused(text):
    with pytest.raises(ValueError, match="formula"):
        Formula(text, ["x"])


def test_a_tower_of_powers_overflows_at_once():
    assert Formula("9^9^9^9", [])() == math.inf
