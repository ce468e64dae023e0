import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from uncertainties import ufloat, umath

from calc.errors import InputError, Undefined
from calc.experiments.point_set import PointSet
from calc.formulas.parser import parse_formula
from calc.results.fits import PowerLaw, Sample, fit_power_law
from calc.steady.window import WindowMean
from calc.thermal.film_probes import needle, salt_cloud
from daq.loading import parse_rig
from daq.session.means_to_point import measure, reduce_point
from tests.kit import EXAMPLES, TEMPLATES

PIPE = (TEMPLATES / "double-pipe.toml").read_text()
COOLER = (EXAMPLES / "finned-crossflow.toml").read_text()
FILM = (EXAMPLES / "falling-film.toml").read_text()
RUNS = {
    "exchanger": (PIPE, {"hot_flow": 4, "cold_flow": 6, "T4": 60, "T5": 45.64, "T6": 14, "T7": 23.23}),
    "insulation": (PIPE, {"flux_insulated": 46.2, "flux_bare": 600, "T2": 68.4, "T1": 27.9}),
    "cooler": (
        COOLER,
        {"air_flow": 700, "air_in": 30, "air_out": 21.2, "water_flow": 240, "water_in": 13.1, "water_out": 19.6},
    ),
    "film": (
        FILM,
        {
            "angle": 90,
            "water_flow": 408,
            "water_in": 38.2,
            "water_out": 56.25,
            "wall": 60.19,
            "steam_pressure": 1.19,
            "steam_temperature": 104,
            "condensate_flow": 15.2,
            "condensate_temperature": 58,
        },
    ),
}


def means_of(readings):
    return {name: WindowMean(float(value), 0.0) for name, value in readings.items() if value is not None}


def point(name, text=None, choices=None, **changes):
    rig = parse_rig(text or RUNS[name][0])
    return reduce_point(rig, rig.experiments[name], means_of(RUNS[name][1] | changes), choices or {}, id="1", run="1")


def with_keys(text, after, keys):
    return text.replace(after, f"{after}\n{keys}", 1)


def test_insulation_and_its_uncertainty():
    results = point("insulation").results
    assert [
        results[key].value for key in ("conductivity", "loss_insulated", "loss_bare", "efficiency")
    ] == pytest.approx([0.034765, 9.710, 50.705, 0.8085], rel=1e-4)
    conductivity = (
        ufloat(46.2, 0.03 * 46.2) * 0.0669 * umath.log(66.9 / 26.9) / (2 * (ufloat(68.4, 0.1) - ufloat(27.9, 0.1)))
    )
    assert results["conductivity"].u == pytest.approx(conductivity.std_dev, rel=1e-5)


def test_insulation_beside_theory_and_its_economic_thickness():
    text = (
        with_keys(PIPE, 'window = "5 min"', "prices = { heat_per_kwh = 0.1, insulation_per_m3 = 800 }")
        + '[channels.ambient]\nunit = "degC"\n'
    )
    results = {key: each.value for key, each in point("insulation", text, ambient=22).results.items()}
    alpha = 46.2 / 5.9

    def cost(s):
        loss = math.pi * 46.4 / (math.log(1 + 2 * s / 0.0269) / (2 * 0.034765) + 1 / (alpha * (0.0269 + 2 * s)))
        return loss * 8.76 * 0.1 + 80 * math.pi * s * (0.0269 + s)

    assert (results["alpha_outer"], results["critical_diameter"]) == pytest.approx(
        (alpha, 2 * 0.034765 / alpha), rel=1e-4
    )
    assert results["economic_thickness"] == pytest.approx(
        optimize.minimize_scalar(cost, bounds=(0.001, 0.3)).x, rel=1e-3
    )
    # McAdams's short form for air, 1.32·(Δt/D)^0.25, is good to about 10 %.
    by_hand = 1.32 * (46.4 / 0.0269) ** 0.25 * 46.4 + 0.9 * 5.67e-8 * (341.55**4 - 295.15**4)
    assert results["loss_bare_predicted"] == pytest.approx(by_hand * math.pi * 0.0269, rel=0.1)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("exchanger", ["k_length", "alpha_cold"]),
        ("cooler", ["k", "alpha_air"]),
        ("film", ["alpha"]),
        ("insulation", ["conductivity"]),
    ],
)
def test_monte_carlo_confirms_the_linear_uncertainty(name, keys):
    rig, rng = parse_rig(RUNS[name][0]), np.random.default_rng(5)
    experiment = rig.experiments[name]
    inputs = measure(rig, experiment, means_of(RUNS[name][1]))
    drawn = [
        {key: replace(each, value=rng.normal(each.value, each.u), u=0) for key, each in inputs.items()}
        for _ in range(1200)
    ]
    trials = [experiment.reduction.reduce(each, {}).results for each in drawn]
    for key in keys:
        assert point(name).results[key].u == pytest.approx(np.std([each[key].value for each in trials]), rel=0.1)


def test_a_shared_cold_junction_nearly_cancels_in_a_difference():
    shared = point("exchanger", CJ=23)
    assert shared.inputs["T4"].u == pytest.approx(
        math.hypot(0.1, 0.5 * 40.45 / 41.39), rel=0.01
    )  # type K's slopes, µV/K
    assert shared.results["dt_start"].u == pytest.approx(0.1 * math.sqrt(2), rel=0.01)
    assert shared.results["k_length"].budget["CJ"] < 0.01


@pytest.mark.parametrize(
    ("name", "changes", "null", "reason", "stands"),
    [
        ("exchanger", {"cold_flow": 0}, "k_length", "no flow", "heat_hot"),
        ("exchanger", {"T7": 61}, "k_length", "cross", "heat_cold"),
        ("exchanger", {"T5": 62}, "k_length", "wrong way", "heat_cold"),
        ("exchanger", {"T5": None}, "k_length", "T5 has no value", "heat_cold"),
        ("exchanger", {"T6": -20, "T7": -10}, "k_length", "no properties", "lmtd"),
        ("cooler", {"air_flow": 0}, "k", "no flow", "alpha_water"),
        ("cooler", {"water_out": 31}, "k", "cross", "heat_air"),
        ("film", {"wall": 40}, "alpha", "no warmer than the film", "heat_steam"),
        ("film", {"water_flow": 0}, "alpha", "no flow", "heat_steam"),
        ("film", {"angle": 45}, "nu_predicted", "known only at", "nu"),
        ("insulation", {"T1": 68.4}, "conductivity", "runs against", "efficiency"),
    ],
)
def test_null_with_a_reason_while_the_rest_stands(name, changes, null, reason, stands):
    results = point(name, **changes).results
    assert (results[null].value, results[null].u) == (None, None)
    assert reason in results[null].reason
    assert results[stands].value > 0


def test_limit_values():
    assert point("exchanger", T5=50, T6=20, T7=30).results["lmtd"].value == pytest.approx(30)
    boiling, freezing = point("exchanger", T4=100.5, T5=90), point("exchanger", T6=0.0, T7=9)
    assert boiling.results["heat_hot"].value == pytest.approx(4 / 60_000 * 958 * 4211 * 10.5, rel=2e-3)
    assert freezing.results["heat_cold"].value == pytest.approx(6 / 60_000 * 999.84 * 4206 * 9, rel=2e-3)
    assert "boiling point" in boiling.warnings[0]
    assert "freezing point" in freezing.warnings[0]


@settings(max_examples=40)
@given(st.sampled_from(list(RUNS)), st.data())
def test_any_readings_give_strict_json_and_no_crash(name, data):
    number = st.floats(-50, 400) | st.sampled_from([0, 1e-12, 100, 1e30, None])
    changes = data.draw(st.dictionaries(st.sampled_from(list(RUNS[name][1])), number, min_size=1))
    reduced = point(name, **changes)
    point_set = PointSet(parse_rig(RUNS[name][0]).experiments[name].reduction, [reduced, point(name)])
    assert "reduction failed" not in json.dumps(
        [reduced.to_json(), [fit.to_json() for fit in point_set.fits]], allow_nan=False
    )
    assert point_set.figures


def test_arrangement():
    assert point("exchanger", choices={"arrangement": "parallel"}).results["lmtd"].value == pytest.approx(
        (46 - 22.41) / math.log(46 / 22.41)
    )
    assert any(
        "contradicts the parallel" in each
        for each in point("exchanger", choices={"arrangement": "parallel"}, T7=50).warnings
    )
    assert point("cooler", COOLER.replace('= "counterflow"', '= "crossflow"')).results[
        "correction"
    ].value == pytest.approx(0.923, abs=6e-4)


def test_heat_bases():
    def results(basis):
        return point("exchanger", with_keys(PIPE, 'kind = "double-pipe"', f'heat_basis = "{basis}"')).results

    hot, cold = results("hot")["heat"], results("cold")["heat"]
    weights = [hot.u**-2, cold.u**-2]
    assert (hot.value, cold.value) == pytest.approx((3936.48, 3859.92), rel=0.002)
    assert (results("reconciled")["heat"].value, results("reconciled")["heat"].u) == pytest.approx(
        (np.average([hot.value, cold.value], weights=weights), sum(weights) ** -0.5)
    )


def test_the_water_may_be_the_hot_stream():
    results = point("cooler", air_in=15, air_out=25, water_in=40, water_out=33).results
    assert results["heat_water"].value == pytest.approx(240 / 3600 * 4183 * 7)
    assert results["lmtd"].value == pytest.approx(3 / math.log(18 / 15))


def test_the_plates_grid_and_map():
    text = (TEMPLATES / "falling-film.toml").read_text()
    walls = {
        f"W{number}": value for number, value in enumerate([40, 50, 54, 50, 40, 60, 64, 67, 69, 56, 66, 70, 66, 56], 1)
    }
    reduced = point("film", text, steam_pressure=117, **walls)
    (surface,) = parse_rig(text).experiments["film"].reduction.point_figures(reduced)
    assert reduced.results["wall_mean"].value == pytest.approx(58.9)
    assert np.mean(surface.grid) == pytest.approx(58.9, abs=0.01)


def test_film_gauge_pressure_room_and_steam_side():
    keys = 'barometer = "1 kp/cm2"\nroom_temperature = "20 degC"\nroom_humidity = "50 %"'
    results = point("film", with_keys(FILM, 'kind = "falling-film"', keys), steam_pressure=0.19).results
    assert results["heat_steam"].value == pytest.approx(10297.2, rel=0.005)
    # Steam tables: 10.75 kPa and 2389 kJ/kg at 47.2 °C; 2.339 kPa at 20 °C; saturation at 104.0 °C.
    evaporation = 30 / 3600 * 2389e3 * (10750 - 1170) / (461.5 * 320.4)
    assert results["surface_loss_predicted"].value == pytest.approx(0.311 * (272 + evaporation), rel=0.005)
    assert results["alpha_steam"].value == pytest.approx(10297.2 / 0.311 / (104.0 - 60.19), rel=0.005)
    nusselt = 0.943 * (9.81 * 970.5**2 * 0.668**3 * 2246e3 / (3.45e-4 * 43.8 * 1.1)) ** 0.25
    assert results["alpha_steam_predicted"].value == pytest.approx(nusselt, rel=0.01)


def test_a_rig_file_chooses_and_compares_correlations():
    text = with_keys(PIPE, 'kind = "double-pipe"', 'correlations = { hot = "along-bank", compare = ["gnielinski"] }')
    results = point("exchanger", text).results
    assert results["alpha_hot"].value == pytest.approx(4928.65 * 3.39**0.1, rel=0.002)  # Pr^0.4 for Pr^0.3
    both = with_keys(PIPE, 'kind = "double-pipe"', 'correlations = { hot = "gnielinski", cold = "gnielinski" }')
    assert results["k_length_gnielinski"] == point("exchanger", both).results["k_length_predicted"]
    assert results["k_length_gnielinski"].value != results["k_length_predicted"].value


def test_fits_agree_with_scipy_and_need_real_variation():
    x = np.geomspace(1e3, 1e4, 8)
    y = 0.2 * x**0.7 * np.random.default_rng(1).lognormal(0, 0.05, 8)
    samples = [
        Sample(str(run), {"x": a, "y": b, "held": 4 + 1e-4 * (run % 3)})
        for run, (a, b) in enumerate(zip(x, y, strict=True))
    ]
    (fit,), line = fit_power_law("e", PowerLaw("", "y", {"x": None}), samples), stats.linregress(np.log(x), np.log(y))
    assert (fit.exponents["x"].value, fit.exponents["x"].u) == pytest.approx((line.slope, line.stderr))
    assert (fit.coefficient.value, fit.coefficient.u) == pytest.approx(
        np.exp(line.intercept) * np.array([1, line.intercept_stderr])
    )
    assert fit_power_law("e", PowerLaw("", "y", {"held": None}), samples) == []


def test_an_excluded_point_takes_no_part():
    points = [point("exchanger", cold_flow=flow, T7=14 + 55 / flow) for flow in (3, 5, 7, 9)]
    reduction = parse_rig(PIPE).experiments["exchanger"].reduction
    assert (
        PointSet(reduction, [replace(points[0], status="excluded"), *points[1:]]).fits
        == PointSet(reduction, points[1:]).fits
        != []
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [("-a^2 + b/4", -8), ("logmean(a, a)", 3), ("mean(a, b, 2) * pi", 3 * math.pi), ("max(sqrt(b), 1)", 2)],
)
def test_formulas(text, value):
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


def test_needle():
    heights = np.arange(0.1e-3, 0.7e-3, 0.02e-3)
    counts = np.random.default_rng(1).poisson(900 * stats.norm.pdf(heights, 0.36e-3, 0.06e-3) * 1.5e-4)
    profile = needle(heights, counts.astype(float))
    assert [
        each.value for each in (profile.thickness, profile.residual_thickness, profile.greatest_thickness)
    ] == pytest.approx([0.36e-3, 0.18e-3, 0.54e-3], abs=6e-6)
    with pytest.raises(Undefined, match=r"peak|Gaussian"):
        needle(heights[:8], 100 * np.arange(1.0, 9) ** 2)


def test_salt_cloud():
    time, rng = np.arange(0, 3, 0.005), np.random.default_rng(1)
    first, second = (
        2 + size * np.exp(-(((time - at) / width) ** 2)) + rng.normal(0, 0.01, len(time))
        for size, at, width in ((1, 1, 0.05), (0.6, 1.2337, 0.07))
    )
    velocity = salt_cloud(time, first, second, 0.1).surface_velocity
    assert abs(velocity.value - 0.1 / 0.2337) < 2 * velocity.u < 0.02
    with pytest.raises(Undefined, match="swapped"):
        salt_cloud(time, second, first, 0.1)


def test_needle_with_symmetric_counts():
    assert needle(np.arange(1.0, 8), np.array([2.0, 10, 30, 50, 30, 10, 2])).thickness.value == pytest.approx(4)


@pytest.mark.parametrize(
    ("formula", "unit", "value"),
    [
        ("B - A", "K", 10),
        ("B - A", "degF", 18),
        ("mean(A, B)", "K", 298.15),
        ("A + D", "degF", 77),
        ("2 * D", "K", 10),
        ("100 * (B - A)", "kW", 1),
    ],
)
def test_a_custom_result_knows_a_temperature_from_a_difference(formula, unit, value):
    rig = parse_rig(
        'channels = { A = { unit = "degF" }, B = { unit = "K" }, D = { unit = "delta_K" } }\n'
        '[experiments.e]\nkind = "custom"\ninputs = ["A", "B", "D"]\n'
        f'results.r = {{ formula = "{formula}", unit = "{unit}" }}'
    )
    reduced = reduce_point(rig, rig.experiments["e"], means_of({"A": 68, "B": 303.15, "D": 5}), {}, id="1", run="1")
    assert reduced.results["r"].value == pytest.approx(value)
