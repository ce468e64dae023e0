import math

import pytest

from calc.errors import InputError, Undefined
from calc.formulas.parser import parse_formula


@pytest.mark.parametrize(
    ("text", "value"),
    [("-a^2 + b/4", -8), ("logmean(a, a)", 3), ("mean(a, b, 2) * pi", 3 * math.pi), ("max(sqrt(b), 1)", 2)],
)
def test_operators_and_functions_give_their_usual_values(text, value):
    assert parse_formula(text, ["a", "b"])({"a": 3.0, "b": 4.0}.get) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a.real",
        "a if a else 1",
        "[a]",
        "c",
        "sqrt(a, a)",
        "-" * 500 + "a",
        "(" * 900,
        "a # b",
        "True",
    ],
)
def test_what_is_not_arithmetic_is_refused(text):
    with pytest.raises(InputError):
        parse_formula(text, ["a"])


@pytest.mark.parametrize("text", ["1/(a - 3)", "9^9^9^9", "(-a)^0.5", "ln(-a)"])
def test_a_formula_without_a_value_has_a_reason(text):
    with pytest.raises(Undefined):
        parse_formula(text, ["a"])({"a": 3.0}.get)
