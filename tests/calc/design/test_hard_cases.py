"""Designs in which a plausible shortcut is far off."""

import math

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from calc.errors import Undefined
from tests.calc.design.test_solve import changed, worked

# A stream that holds the wall at its own temperature.
WALL = {"flow": "1000 kg/s", "alpha": "1e7 W/(m2 K)", "heat_capacity": "4180 J/(kg K)"}
AIR = {"density": "1.2 kg/m3", "viscosity": "1.8e-5 Pa s", "conductivity": "0.026 W/(m K)"}
OIL = {"viscosity": "0.05 Pa s", "conductivity": "0.14 W/(m K)", "heat_capacity": "2000 J/(kg K)"}
COOLER = {
    "hot": {"flow": "0.3 kg/s", "inlet": "70 degC", **OIL},
    "cold": {**WALL, "inlet": "20 degC"},
    "bundle": {"inside": "hot", "tube_outside": "20 mm", "length": "6 m"},
}


@pytest.mark.parametrize(
    ("layout", "across", "along"),
    [
        ("staggered", 2, 1.25),
        ("staggered", 1.75, 1.75),
        ("staggered", 2.5, 0.9),
        ("in-line", 1.5, 2),
        ("in-line", 2, 2),
    ],
)
def test_a_plain_bank_loses_the_pressure_that_jakob_gives(layout, across, along):
    results = worked(
        {
            "hot": {**WALL, "inlet": "60 degC"},
            "cold": {**AIR, "heat_capacity": "1007 J/(kg K)", "flow": "2 kg/s", "inlet": "20 degC"},
            "bundle": {"inside": "hot", "tube_outside": "30 mm", "parallel_tubes": 10, "layout": layout},
        },
        bundle_length="20 m",
        bundle_tube_length="1 m",
        bundle_tube_pitch=f"{30 * across} mm",
        bundle_row_pitch=f"{30 * along} mm",
    )
    speed = results["velocity_outside"]
    re = 1.2 * speed * 0.03 / 1.8e-5
    # Jakob 1938, as in Holman's Heat Transfer: Δp = 2·f·ρw²·rows.
    friction = (0.25 + 0.118 / (across - 1) ** 1.08) * re**-0.16
    if layout == "in-line":
        friction = (0.044 + 0.08 * along / (across - 1) ** (0.43 + 1.13 / along)) * re**-0.15
    assert results["dp_outside"] == pytest.approx(2 * friction * 1.2 * speed**2 * 20, rel=0.25)


def test_laminar_oil_follows_the_thermal_entry_solution():
    re = 4 * 0.3 / (math.pi * 0.02 * 0.05)
    nusselt = ht.laminar_entry_Baehr_Stephan(re, 0.05 * 2000 / 0.14, 6, 0.02)
    assert worked(COOLER)["alpha_inside"] == pytest.approx(nusselt * 0.14 / 0.02, rel=0.07)


def test_a_tall_condenser_has_a_turbulent_film():
    results = worked(
        {
            "hot": {"fluid": "steam", "inlet_quality": 1, "outlet_quality": 0},
            "cold": {**WALL, "inlet": "50 degC"},
            "bundle": {"tube_outside": "50 mm", "length": "5 m", "orientation": "vertical"},
        }
    )
    # Incropera's explicit form, with his water at 75 °C and latent heat of 2400 kJ/kg, subcooling included.
    length, root = math.cbrt((375e-6 / 975) ** 2 / 9.81), math.sqrt(375e-6 * 4193 / 0.668)
    load = 0.668 * 5 * 50 / (375e-6 * 2.4e6 * length)
    nusselt = ((0.069 * load - 151) * root + 253) ** (4 / 3) / (4 * load)
    assert results["alpha_outside"] == pytest.approx(nusselt * 0.668 / length, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        ({"hot_viscosity": None, "hot_conductivity": None}, "hot.viscosity, hot.conductivity"),
        ({"hot_flow": "20 L/min"}, "hot.density"),
        ({"hot_viscosity": None, "hot_kinematic_viscosity": "58e-6 m2/s"}, "hot.density"),
        ({"hot_heat_capacity": None}, "hot.heat_capacity"),
        ({"hot_heat_capacity": "4180 J/(kg K)", "hot_viscosity": None}, "hot.viscosity"),
    ],
)
def test_a_stream_that_is_not_water_borrows_nothing_from_water(changes, missing):
    with pytest.raises(Undefined, match=f"name the fluid, or give {missing}$"):
        worked(COOLER, **changes)


def test_an_unnamed_stream_that_fits_water_is_water():
    water = changed(
        COOLER, hot_viscosity=None, hot_conductivity=None, hot_heat_capacity="4200 J/(kg K)", hot_flow="1 L/s"
    )
    assert worked(water)["hot_flow"] == pytest.approx(0.9778, rel=1e-3)  # steam tables, at 70 °C


def gas_cooler(pressure, water_outlet, zones):
    hot = {"fluid": "CarbonDioxide", "pressure": f"{pressure} Pa", "flow": "0.2 kg/s"}
    return {
        "design": {"zones": zones},
        "hot": {**hot, "inlet": "100 degC", "outlet": "25 degC"},
        "cold": {"inlet": "15 degC", "outlet": f"{water_outlet} degC", "heat_capacity": "4180 J/(kg K)"},
    }


@pytest.mark.parametrize("zones", [1, 8])
@pytest.mark.parametrize(("pressure", "water_outlet"), [(76e5, 52), (80e5, 58), (100e5, 70)])
def test_a_near_critical_cooler_has_the_conductance_of_the_integral(pressure, water_outlet, zones):
    gas = np.linspace(25, 100, 1500)
    heat = 0.2 * PropsSI("H", "T", gas + 273.15, "P", pressure, "CO2")
    difference = gas - np.interp(heat, heat[[0, -1]], [15, water_outlet])
    exact = np.sum(np.diff(heat) * 2 / (difference[1:] + difference[:-1]))
    assert worked(gas_cooler(pressure, water_outlet, zones))["ua"] == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("zones", [1, 2, 8])
def test_streams_that_cross_between_the_edges_of_a_zone_are_refused(zones):
    with pytest.raises(Undefined, match="impossible"):
        worked(gas_cooler(80e5, 61, zones))
