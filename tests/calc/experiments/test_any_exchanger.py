"""The general exchanger, against ht and CoolProp called directly."""

import math

import ht
import pytest

from calc.errors import InputError
from calc.properties.coolprop import library
from daq.loading import parse_rig
from daq.session.means_to_point import reduce_point
from tests.calc.experiments.runs import means_of

WATER = {"hot_flow": 0.2, "hot_in": 80, "hot_out": 50, "cold_flow": 0.3, "cold_in": 15, "cold_out": 35}
COLD_SIDE = {name: value for name, value in WATER.items() if name.startswith("cold")}


def enthalpy(fluid, celsius, pressure):
    return library().PropsSI("H", "T", celsius + 273.15, "P", pressure, fluid)


def reduced(keys, readings, head="", **units):
    usual = {"flow": "kg/s", "in": "degC", "out": "degC", "pressure": "bar"}
    channels = "\n".join(f'{name} = {{ unit = "{units.get(name) or usual[name.split("_")[1]]}" }}' for name in readings)
    rig = parse_rig(f'{head}\n[channels]\n{channels}\n[experiments.x]\nkind = "exchanger"\n{keys}')
    point = reduce_point(rig, rig.experiments["x"], means_of(readings), {}, id="1", run="1")
    return {name: each.value for name, each in point.results.items()}, " ".join(point.warnings)


@pytest.mark.parametrize("shells", [1, 2])
def test_shell_and_tube(shells):
    results, warnings = reduced(f'arrangement = "shell-and-tube"\npasses = {shells}\ngeometry.area = "2 m2"', WATER)
    factor = ht.F_LMTD_Fakheri(Thi=80, Tho=50, Tci=15, Tco=35, shells=shells)
    assert results["heat_hot"] == pytest.approx(
        0.2 * (enthalpy("IF97::Water", 80, 101325) - enthalpy("IF97::Water", 50, 101325))
    )
    assert (results["correction"], warnings) == (pytest.approx(factor), "")
    assert results["k"] == pytest.approx(results["heat"] / (2 * factor * ht.LMTD(80, 50, 15, 35)))


def test_parallel_flow_has_its_own_log_mean_and_without_an_area_there_is_no_k():
    results, _ = reduced('arrangement = "parallel"', WATER)
    assert (results["lmtd"], results["correction"]) == (pytest.approx(ht.LMTD(80, 50, 15, 35, counterflow=False)), 1)
    assert "k" not in results


def test_the_heat_of_a_fluid_near_its_critical_point_is_its_change_of_enthalpy():
    results, _ = reduced('hot = { fluid = "CO2", pressure = "80 bar" }', WATER | {"hot_in": 45, "hot_out": 25})
    assert results["heat_hot"] == pytest.approx(0.2 * (enthalpy("CO2", 45, 8e6) - enthalpy("CO2", 25, 8e6)))


def test_a_normal_flow_of_gas_is_a_mass_flow_whatever_its_temperature():
    results, _ = reduced('hot.fluid = "air"', WATER | {"hot_flow": 3600}, hot_flow="Nm3/h")
    assert results["heat_hot"] == pytest.approx(1.293 * 1008 * 30, rel=1e-3)


def test_steam_condenses_at_the_saturation_temperature_of_its_measured_gauge_pressure():
    readings = COLD_SIDE | {"hot_pressure": 1.02, "hot_in": 130, "hot_out": 110, "hot_flow": 0.011}
    keys = 'arrangement = "shell-and-tube"\nhot.fluid = "steam"'
    results, warnings = reduced(keys, readings, '[rig]\nbarometer = "98 kPa"', hot_pressure="barg")
    given = 0.011 * (enthalpy("IF97::Water", 130, 2e5) - enthalpy("IF97::Water", 110, 2e5))
    assert (results["heat_hot"], results["saturation_hot"]) == pytest.approx((given, 120.21), rel=1e-4)
    assert results["lmtd"] == pytest.approx(20 / math.log(105.21 / 85.21), rel=1e-4)
    assert (results["correction"], results["capacity_ratio"], warnings) == (1, 0, "")


def test_a_condensing_side_needs_only_its_pressure():
    results, _ = reduced('hot = { fluid = "steam", pressure = "1 barg" }', COLD_SIDE, '[rig]\nbarometer = "1 bar"')
    assert (results["heat"], results["imbalance"]) == (results["heat_cold"], None)
    assert results["effectiveness"] == pytest.approx(1 - math.exp(-results["ntu"]))
    assert results["effectiveness"] == pytest.approx(20 / 105.21, rel=1e-4)


def test_a_refrigerant_boils_from_its_inlet_quality_into_superheat():
    keys = 'cold = { fluid = "R134a", pressure = "3 bar", inlet_quality = 0.25 }'
    results, _ = reduced(keys, WATER | {"hot_in": 20, "hot_out": 12, "cold_flow": 0.043, "cold_in": 0.7, "cold_out": 7})
    wet = library().PropsSI("H", "P", 3e5, "Q", 0.25, "R134a")
    assert results["heat_cold"] == pytest.approx(0.043 * (enthalpy("R134a", 7, 3e5) - wet))
    assert results["dt_end"] == pytest.approx(12 - 0.672, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ('hot = { fluid = "steam", pressure = "3 bar" }', "whether it is gauge"),
        ('hot = { fluid = "R134a", pressure = "20 bar" }', "set phase_change = true"),
    ],
)
def test_readings_that_contradict_the_phase_are_warned_about(keys, warning):
    assert warning in reduced(keys, WATER)[1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "inputs.hot_flow: is missing"),
        ('hot.fluid = "steam"', "inputs.hot_in: is missing"),
        ('hot = { fluid = "air", phase_change = true }', "needs a pure fluid"),
        ('hot = { fluid = "steam", pressure = "2 bar" }\nheat_basis = "hot"', "has no flow"),
        ("passes = 2", "not counterflow"),
    ],
)
def test_what_cannot_be_reduced_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        reduced(keys, COLD_SIDE)
