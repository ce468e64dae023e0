import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calc.errors import InputError, Undefined
from calc.formulas.formula import read_formula
from calc.formulas.meaning import Meaning
from calc.formulas.parser import FUNCTIONS
from calc.formulas.scope import Scope
from calc.quantities.units import parse_unit

UNITS = {"a": "1", "b": "1", "T": "degC", "K": "K", "p": "barg", "w": "rad/s"}
VALUES = {"a": 3.0, "b": 4.0, "T": 20.0, "K": 30.0, "p": 2e5, "w": 5.0}


def value_of(text, unit=""):
    names = {name: Meaning.of(name, parse_unit(symbol)) for name, symbol in UNITS.items()}
    formula = read_formula(text, parse_unit(unit), names, Scope())
    return formula.shown(lambda name: VALUES.get(name, 0.0), lambda _: None)


@pytest.mark.parametrize(
    ("text", "value"),
    [("-a^2 + b/4", -8), ("logmean(a, a)", 3), ("mean(a, b, 2) * pi", 3 * math.pi), ("max(sqrt(b), 1)", 2)],
)
def test_operators_and_functions_give_their_usual_values(text, value):
    assert value_of(text) == pytest.approx(value)


def test_the_longest_sum_that_is_allowed_can_be_read():
    assert value_of("+".join("a" * 101)) == 303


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
        "'a'",
        "sqrt('a')",
        "density(T)",
        "density('water', T, T=T)",
        "density(**a)",
        "slope([a], [b])",
        "slope(a, b)",
    ],
)
def test_what_is_not_arithmetic_is_refused(text):
    with pytest.raises(InputError):
        value_of(text)


@pytest.mark.parametrize("text", ["1/(a - 3)", "9^9^9^9", "(-a)^0.5", "ln(-a)", "slope([a, a, a], [a, b, b])"])
def test_a_formula_without_a_value_has_a_reason(text):
    with pytest.raises(Undefined):
        value_of(text)


FORMULAS = st.recursive(
    st.sampled_from([*UNITS, "0", "2", "273.15", "1e999", "180", "pi", "'water'", "'R134a'", "'hausen'", "[a, b]"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(list(FUNCTIONS)), st.lists(inner, max_size=3).map(", ".join))
    ),
    max_leaves=6,
)


@settings(max_examples=300)
@given(FORMULAS, st.sampled_from(["", "K", "degC", "W", "barg", "deg"]))
def test_any_formula_gives_a_number_or_says_why_not(text, unit):
    try:
        assert isinstance(value_of(text, unit), float)
    except (InputError, Undefined) as error:
        assert str(error)
