"""Properties, correlations, regression and the orifice, against CoolProp, ht, SciPy and fluids called directly."""

import fluids
import ht
import numpy as np
import pytest
from scipy import stats

import thermorig
from calc.errors import InputError
from calc.properties.coolprop import library
from tests.calc.formulas.rigs import point_of, result_of, rig_of


def direct(*arguments):
    return library().PropsSI(*arguments)


@pytest.mark.parametrize(
    ("formula", "unit", "asked"),
    [
        ("density('air', T)", "kg/m3", ("D", "T", 378.15, "P", 101325, "Air")),
        ("viscosity('water', T, p)", "Pa s", ("V", "T", 378.15, "P", 2e5, "IF97::Water")),
        ("conductivity('N2', TK, pg)", "W/mK", ("L", "T", 378.15, "P", 301325, "Nitrogen")),
        ("prandtl('ethylene-glycol-30%', T0)", "", ("Prandtl", "T", 293.15, "P", 101325, "INCOMP::MEG-30%")),
        ("heat_capacity('R-744', T0, 40 * p)", "J/kgK", ("C", "T", 293.15, "P", 8e6, "CO2")),
        ("entropy('R290', pressure=p, quality=x)", "J/kgK", ("S", "P", 2e5, "Q", 0.25, "Propane")),
        ("enthalpy('ammonia', temperature=T0, quality=1)", "J/kg", ("H", "T", 293.15, "Q", 1, "Ammonia")),
        ("saturation_temperature('R407C', p, quality=0)", "K", ("T", "P", 2e5, "Q", 0, "R407C")),
        ("saturation_pressure('R1234yf', T0)", "Pa", ("P", "T", 293.15, "Q", 1, "R1234yf")),
        ("enthalpy('R454B', T0, p)", "J/kg", ("H", "T", 293.15, "P", 2e5, "R454B.mix")),
        ("expansion('air', T0)", "1/K", ("isobaric_expansion_coefficient", "T", 293.15, "P", 101325, "Air")),
    ],
)
def test_a_property_is_coolprops(formula, unit, asked):
    result, warnings = result_of(formula, unit)
    assert (result.value, warnings) == (pytest.approx(direct(*asked), rel=1e-6), "")


@pytest.mark.parametrize("fluid", ["R134a", "steam"])
@pytest.mark.parametrize(
    "pair", ["temperature entropy", "temperature enthalpy", "enthalpy entropy", "quality enthalpy", "quality entropy"]
)
def test_any_two_variables_fix_a_state(fluid, pair):
    wet = {"pressure": 2e5, "quality": 0.1}
    state = {name: getattr(thermorig, name)(fluid, **wet) for name in ("enthalpy", "entropy")}
    state |= {"temperature": thermorig.saturation_temperature(fluid, "2 bar"), "quality": 0.1}
    found = thermorig.density(fluid, **{name: state[name] for name in pair.split()})
    assert found == pytest.approx(thermorig.density(fluid, **wet), rel=2e-3)


@pytest.mark.parametrize(
    ("formula", "unit", "value", "warning"),
    [
        ("density('water', T)", "kg/m3", 954.7, "above its boiling point"),
        ("density('water', T, p / 4)", "kg/m3", 0.2887, 'write "steam"'),
        ("saturation_temperature('R407C', p)", "degC", -21.6, "dew point"),
        ("correlation('dittus-boelter', re=5000, pr=5)", "", ht.turbulent_Dittus_Boelter(5000, 5), "Re ≥ 10000"),
    ],
)
def test_a_doubtful_value_comes_with_a_warning(formula, unit, value, warning):
    result, warnings = result_of(formula, unit)
    assert result.value == pytest.approx(value, rel=0.01)
    assert warning in warnings


@pytest.mark.parametrize(
    ("formula", "unit", "reason"),
    [
        ("saturation_temperature('CO2', 50 * p)", "degC", "no properties of CO2"),
        ("viscosity('R134a', pressure=p, quality=x)", "Pa s", "part liquid and part vapour"),
        ("quality('R134a', T, p)", "", "no quality"),
        ("density('R134a', pressure=p, quality=8 * x)", "kg/m3", "between 0 and 1"),
        ("normal_density('water')", "kg/Nm3", "no gas"),
    ],
)
def test_a_state_that_does_not_exist_has_a_reason(formula, unit, reason):
    assert reason in result_of(formula, unit)[0].reason


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("prandtl('watter', T)", "did you mean 'Water'|did you mean 'water'"),
        ("prandtl('water', pressure=p)", "any two of"),
        ("correlation('ditus-boelter', re=x, pr=x)", "did you mean 'dittus-boelter'"),
        ("correlation('sieder-tate', re=x, pr=x)", "needs d_over_l"),
        ("correlation('dittus-boelter', re=x, pr=x, mu_ratio=x)", "no variable 'mu_ratio'"),
        ("correlation('dittus-boelter', re=m1, pr=x)", "mass flow.*plain number"),
        ("correlation('radiation', emissivity=x, t_gas=T, t_wall=dT)", "needs a temperature"),
    ],
)
def test_a_wrong_call_is_refused_when_the_file_is_loaded(formula, cause):
    with pytest.raises(InputError, match=cause):
        rig_of({"r": (formula, "")})


def test_slope_and_intercept_have_the_errors_and_the_covariance_of_a_regression():
    xs, ys = np.array([0.01, 0.02, 0.04, 0.07]), np.array([101.0, 103.4, 106.1, 112.3])
    head = "[constants]\n" + "\n".join(f'x{n} = "{x} m"' for n, x in enumerate(xs))
    lists = "[x0, x1, x2, x3], [T0, T1, T2, T3]"
    formulas = {"b": (f"slope({lists})", "K/m"), "a": (f"intercept({lists})", "degC"), "end": ("a + b * x3", "degC")}
    readings = {f"T{n}": (y, "degC") for n, y in enumerate(ys)}
    results, line = point_of(formulas, head, readings).results, stats.linregress(xs, ys)
    assert (results["b"].value, results["b"].u) == pytest.approx((line.slope, line.stderr))
    assert (results["a"].value, results["a"].u) == pytest.approx((line.intercept, line.intercept_stderr))
    assert results["end"].u == pytest.approx(stats.linregress(xs - xs[3], ys).intercept_stderr)
    assert list(results["end"].budget) == ["[scatter about the line]"]
    with_sensors = point_of(formulas, head, readings, uncertainty="0.1 K").results["b"]
    assert with_sensors.u == pytest.approx(np.hypot(line.stderr, 0.1 / np.sqrt(4 * xs.var())))


@pytest.mark.parametrize(("fluid", "taps", "theirs"), [("air", "flange", "flange"), ("water", "D-D/2", "D")])
def test_an_orifice_agrees_with_the_solver_of_fluids(fluid, taps, theirs):
    density, viscosity, sound = (direct(name, "T", 293.15, "P", 2e5, fluid) for name in ("D", "V", "A"))
    expected = fluids.differential_pressure_meter_solver(
        D=0.1, D2=0.05, P1=2e5, P2=1.8e5, rho=density, mu=viscosity, k=density * sound**2 / 2e5, taps=theirs
    )
    head = '[constants]\nD = "100 mm"\nd = "50 mm"'
    result, warnings = result_of(f"orifice_flow('{fluid}', T0, p, p / 10, D, d, taps='{taps}')", "kg/s", head)
    assert (result.value, warnings) == (pytest.approx(expected, rel=1e-4), "")
    assert result.u == pytest.approx(0.0025 * expected, rel=1e-3)


def test_an_orifice_outside_the_standard_says_which_limit_it_breaks():
    with pytest.warns(thermorig.RangeWarning) as caught:
        thermorig.orifice_flow("water", 20, "2 bar", "10 mmH2O", "25 mm", "10 mm")
    assert [str(each.message).split(": ")[1] for each in caught] == [
        "a bore of at least 12.5 mm",
        "a pipe of 50 to 1000 mm",
        "Re ≥ 5000 in the pipe",
    ]


def test_python_has_the_same_functions_with_numbers_or_quantities():
    assert thermorig.density("water", "68 degF") == thermorig.density("water", 20) == pytest.approx(998.2, abs=0.01)
    assert thermorig.latent_heat("water", "1 atm") == pytest.approx(2256.5e3, rel=1e-4)
    assert thermorig.saturation_pressure("water", 100) == pytest.approx(101418, rel=1e-5)
    assert thermorig.correlation("dittus-boelter", re=2e4, pr=5, heated=0) == ht.turbulent_Dittus_Boelter(2e4, 5, False)
    with pytest.raises(thermorig.InputError, match="measures length"):
        thermorig.density("water", "3 m")
    with pytest.raises(thermorig.InputError, match="no properties"):
        thermorig.density("water", -50)
