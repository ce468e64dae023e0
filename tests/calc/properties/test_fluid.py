import pytest

from calc.properties.fluid import Air
from tests.calc.reference_tables import reference_rows


def test_dry_air_agrees_with_a_printed_table():
    for row in reference_rows("dry_air_100kPa"):
        temperature, density, heat_capacity, conductivity, viscosity, _ = map(float, row.values())
        air = Air(pressure="100 kPa").at(temperature)
        assert (air.density, air.heat_capacity) == pytest.approx((density, heat_capacity), rel=0.002)
        assert (1e3 * air.conductivity, 1e6 * air.kinematic_viscosity) == pytest.approx(
            (conductivity, viscosity), rel=0.035
        )
