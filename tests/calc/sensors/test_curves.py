import numpy as np
import pytest

from tests.calc.sensors.converting import convert


def test_heat_flux_plates_lines_polynomials_and_tables_follow_their_equations():
    assert convert("heat-flux", "mV", "W/m2", [2.1], constant="22 W/(m2 mV)") == pytest.approx([46.2])
    assert convert("heat-flux", "mV", "kW/m2", [2], sensitivity="50 uV/(W/m2)") == pytest.approx([0.04])
    assert convert("linear", "mA", "bar", [12], points=[[4, 0], [20, 10]]) == pytest.approx([5])
    assert convert("polynomial", "V", "bar", [2], coefficients=[1, 2, 3]) == pytest.approx([17])
    assert convert("table", "mA", "L/min", [10, 3.9, 3], table=[[4, 0], [8, 2], [12, 6]]) == pytest.approx(
        [4, -0.05, -np.inf]
    )
