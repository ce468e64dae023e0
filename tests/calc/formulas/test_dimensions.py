"""What a formula knows of units when its file is loaded. Expected values are worked out by hand."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calc.errors import InputError
from tests.calc.formulas.rigs import point_of, result_of, rig_of

SIGMA = 5.670374e-8
CONSTANTS = """[constants]
sigma = "5.670374e-8 W/(m2 K4)"
cp = "4.18 kJ/kgK"
boiling = "100 degC"
room = "293.15 K"
offset = "0.5 K"
step = "0.5 delta_K"
beta = "0.004 1/K"
"""


@pytest.mark.parametrize(
    ("formula", "unit", "value"),
    [
        ("T - T0", "K", 85),
        ("T - T0", "degC", 85),
        ("T - T0", "degF", 153),
        ("TK - T0", "mK", 85_000),
        ("(T + T0) / 2", "K", 335.65),
        ("mean(TK, T0)", "degC", 62.5),
        ("(m1 * T + m2 * T0) / (m1 + m2)", "K", 314.4),
        ("T0 + x * (T - T0)", "degF", 106.25),
        ("max(T, T0) - min(TK, T0)", "K", 85),
        ("T + dT", "K", 383.15),
        ("T + 273.15", "K", 378.15),
        ("(TK + 273.15) / (T0 + 273.15)", "", 378.15 / 293.15),
        ("((T + 273.15)^4)^0.25 - 273.15", "K", 378.15),
        ("logmean(T - T0, dT)", "K", 80 / math.log(17)),
        ("M * w", "W", 200),
        ("M * w * pi / 180", "W", 200),
        ("M * radians(w)", "W", 200),
        ("2 * pi * n * M", "W", 40 * math.pi),
        ("2 * pi * n", "rad/s", 20 * math.pi),
        ("w / (2 * pi)", "Hz", 50 / math.pi),
        ("sin(angle)", "", 0.5),
        ("sin(radians(angle))", "", 0.5),
        ("sin(angle * pi / 180)", "", 0.5),
        ("pg", "bar", 3.01325),
        ("p", "psig", 98675 / 6894.757293),
        ("pg - pg", "barg", 0),
    ],
)
def test_what_can_be_checked_is_right_and_has_no_warning(formula, unit, value):
    result, warnings = result_of(formula, unit)
    assert (result.value, warnings) == (pytest.approx(value), "")


@pytest.mark.parametrize(
    ("formula", "unit", "value"),
    [
        ("T - boiling", "K", 5),
        ("T - room", "K", 85),
        ("m1 * cp * (T - room)", "kW", 355.3),
        ("T + offset", "degC", 105.5),
        ("T - step", "degC", 104.5),
        ("room", "degC", 20),
        ("mean(room, T)", "degC", 62.5),
        ("room - T0", "K", 0),
        ("sigma * (kelvin(T)^4 - room^4)", "W/m2", SIGMA * (378.15**4 - 293.15**4)),
        ("(room^4 + q / sigma)^0.25", "degC", (293.15**4 + 400 / SIGMA) ** 0.25 - 273.15),
        ("kelvin(T) / (T - T0)", "", 378.15 / 85),
        ("kelvin(T0) * 2^0.286", "degC", 293.15 * 2**0.286 - 273.15),
        ("kelvin(T) - T0", "K", 85),
        ("1 + beta * celsius(TK)", "", 1.42),
        ("m1 * cp * T - m1 * cp * T0", "W", 4180 * 85),
    ],
)
def test_constants_and_scales(formula, unit, value):
    result, warnings = result_of(formula, unit, CONSTANTS)
    assert (result.value, warnings) == (pytest.approx(value, abs=1e-9), "")


@pytest.mark.parametrize(
    ("formula", "unit", "value", "advice"),
    [
        ("m1 * 4180 * (T - T0)", "W", 355_300, 'c = "4180 J/(kg K)"'),
        ("q * 0.05 / (T - T0)", "W/mK", 20 / 85, 'c = "0.05 m"'),
        ("5.670374e-8 * TK^4", "W/m2", SIGMA * 378.15**4, "kelvin(TK)"),
        ("5.670374e-8 * T^4", "W/m2", SIGMA * 105**4, "kelvin(T)"),
        ("0.1 * 4180 * dK", "W", 2090, '"delta_K"'),
        ("T + dK", "degC", 110, '"delta_K"'),
        ("TK / (TK - T0)", "", 378.15 / 85, "kelvin(TK)"),
        ("1000 - 0.2 * TK - 0.003 * TK^2", "kg/m3", 945.925, "celsius(TK)"),
        ("q / (TK - 20)", "W/m2K", 400 / 85, "used in °C, 273.15 less"),
        ("100 - T0", "K", 80, '"100 degC"'),
        ("T + 0.3", "K", 378.45, "delta_K"),
        ("1.02 * T - 0.3", "K", 379.95, "delta_K"),
        ("T - 100", "degC", 5, '"100 degC"'),
        ("T - 100", "delta_K", 5, '"100 degC"'),
        ("q / (T - 100)", "W/m2K", 80, '"100 degC"'),
        ("T - q * 0.05 / 400", "K", 378.1, "[constants]"),
        ("T - T0", "", 85, 'unit = "K"'),
        ("ln(p)", "", math.log(2e5), "divide it"),
        ("angle / 90", "", 1 / 3, "[constants]"),
        ("pg + 101325", "bar", 3.01325, "added twice"),
        ("M * w / 1000", "kW", 0.0002, "leave out 1000"),
    ],
)
def test_what_cannot_be_checked_keeps_its_number_and_is_told_how_to_write_it(formula, unit, value, advice):
    result, warnings = result_of(formula, unit)
    assert result.value == pytest.approx(value)
    assert advice in warnings


def test_a_superheat_over_a_fitted_saturation_curve_is_a_difference():
    results = {"boiling": ("100 * (p / 101325)^0.25", "degC"), "superheat": ("T - boiling", "K")}
    assert point_of(results).results["superheat"].value == pytest.approx(105 - 100 * (2 / 1.01325) ** 0.25)


def test_a_number_that_may_be_a_temperature_or_a_difference_gives_no_kelvin_but_serves_later_results():
    results = point_of({"superheat": ("T - 100", "K"), "alpha": ("q / superheat", "W/m2K")}).results
    assert (results["superheat"].value, results["alpha"].value) == (None, 80)
    assert "delta_K" in results["superheat"].reason


@pytest.mark.parametrize(
    ("formula", "unit", "named"),
    [
        ("q + T", "kg/h", ["heat flux", "temperature"]),
        ("m1 * p", "W", ["kg Pa/s|Pa kg/s", "power"]),
        ("mean(T, dT)", "K", ["a temperature with a temperature difference"]),
        ("T", "delta_K", ["is a temperature", "difference"]),
        ("n", "rad/s", ["frequency", "angular speed"]),
    ],
)
def test_a_mismatch_costs_its_result_in_an_old_file_and_is_refused_in_a_new_one(formula, unit, named):
    result, _ = result_of(formula, unit)
    assert result.value is None
    for pattern in named:
        with pytest.raises(InputError, match=pattern) as refusal:
            rig_of({"r": (formula, unit)}, CONSTANTS)
        assert result.reason in str(refusal.value)


@pytest.mark.parametrize(
    ("formula", "unit", "advice"),
    [
        ("sigma * T^4", "W/m2", r"kelvin\(T\)"),
        ("m1 * cp * T", "W", r"kelvin\(T\)"),
        ("m1 * cp * dT / 2", "J", r"power \(W\).*energy \(J\)"),
        ("T - offset", "degC", "in degC or in delta_K"),
        ("T - T0 + offset", "degF", "in degC or in delta_K"),
        ("kelvin(T - T0)", "K", "is a temperature difference"),
        ("T + boiling", "degC", "zero is arbitrary"),
        ("density('water', dT)", "kg/m3", "needs a temperature"),
        ("density('water', p, T)", "kg/m3", "pressure.*temperature"),
    ],
)
def test_a_formula_with_constants_or_properties_must_be_beyond_doubt(formula, unit, advice):
    with pytest.raises(InputError, match=advice):
        rig_of({"r": (formula, unit)}, CONSTANTS)


def test_a_constant_brings_its_uncertainty_into_the_budget():
    result, _ = result_of("k * dT", "W/m", '[constants]\nk = { value = "400 W/mK", uncertainty = "2 %" }')
    assert (result.value, result.u, result.budget) == (2000, pytest.approx(40), {"k": pytest.approx(1)})


@pytest.mark.parametrize(
    ("constant", "cause"),
    [
        ('T = "1 m"', "a channel has this name"),
        ('"a b" = "1 m"', "only letters"),
        ('a = "1 furlong"', "unknown unit"),
        ("a = true", "should be a quantity"),
        ('a = { value = "1 m", uncertainty = "1 K" }', "does not fit"),
        ('a = { value = "1 m", uncertanty = "1 mm" }', "did you mean 'uncertainty'"),
        ('r = "1 m"', "name of a constant"),
    ],
)
def test_a_bad_constant_says_why(constant, cause):
    with pytest.raises(InputError, match=cause):
        rig_of({"r": ("x", "")}, f"[constants]\n{constant}")


def test_one_mistake_is_reported_once():
    results = {"wall": ("T + rise", "degC"), "excess": ("wall - boiling", "K"), "wrong": ("q", "W")}
    with pytest.raises(InputError) as refusal:
        rig_of(results, f'{CONSTANTS}rise = "five"')
    assert [line.split(": ")[1] for line in str(refusal.value).splitlines()] == [
        "constants.rise",
        "experiments.e.results.wrong.formula",
    ]


# Unit → its value for one SI unit, and at zero SI. The numbers are those of NIST Special Publication 811.
TEMPERATURES = {"degC": (1, 0), "K": (1, 273.15), "degF": (1.8, 32)}
FLOWS = {"kg/s": (1, 0), "kg/h": (3600, 0), "lb/min": (60 / 0.45359237, 0), "g/s": (1000, 0)}
LENGTHS = {"m": (1, 0), "mm": (1000, 0), "in": (1 / 0.0254, 0)}
PRESSURES = {"Pa": (1, 0), "bar": (1e-5, 0), "psia": (1 / 6894.757293, 0), "barg": (1e-5, -0.97)}
PRESSURES |= {"kPa(g)": (1e-3, -97), "mH2O": (1 / 9806.65, 0)}
RESULTS = {
    "heat": ("flow * heat_capacity('water', mean(a, b), p) * (b - a)", "Btu/h"),
    "mixed": ("(a + 3 * b) / 4", "degF"),
    "margin": ("saturation_temperature('water', p) - b", "K"),
    "ratio": ("kelvin(b) / kelvin(wall)", ""),
    "gradient": ("slope([0 * size, size, 3 * size], [a, b, wall])", "K/m"),
    "alpha": ("heat / (size^2 * logmean(wall - a, wall - b))", "W/m2K"),
    "above": ("p", "psig"),
}


def reduced_in(temperatures, flow, length, pressure, si):
    def written(name, unit, table):
        return si[name] * table[unit][0] + table[unit][1], unit

    readings = {name: written(name, unit, TEMPERATURES) for name, unit in zip("ab", temperatures, strict=False)}
    readings |= {"flow": written("flow", flow, FLOWS), "p": written("p", pressure, PRESSURES)}
    size, wall = written("size", length, LENGTHS), written("wall", temperatures[2], TEMPERATURES)
    head = '[rig]\nbarometer = "97 kPa"\n[constants]\nsize = "{!r} {}"\nwall = "{!r} {}"'.format(*size, *wall)
    return {name: each.value for name, each in point_of(RESULTS, head, readings).results.items()}


@settings(max_examples=60)
@given(
    st.tuples(*[st.sampled_from(list(TEMPERATURES))] * 3),
    *(st.sampled_from(list(table)) for table in (FLOWS, LENGTHS, PRESSURES)),
    st.fixed_dictionaries(
        {
            "a": st.floats(5, 30),
            "b": st.floats(35, 70),
            "wall": st.floats(75, 95),
            "flow": st.floats(0.01, 2),
            "size": st.floats(0.01, 1),
            "p": st.floats(1.1e5, 9e5),
        }
    ),
)
def test_results_do_not_depend_on_the_units_of_the_inputs(temperatures, flow, length, pressure, si):
    in_si = reduced_in(["degC"] * 3, "kg/s", "m", "Pa", si)
    assert None not in in_si.values()
    assert reduced_in(temperatures, flow, length, pressure, si) == pytest.approx(in_si, rel=1e-7)
