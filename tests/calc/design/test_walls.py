import pytest

from calc.design import walls
from calc.design.spec import WallSpec


def test_k_fouling_wall_temperature_and_thickness_match_worked_values():
    assert [walls.overall_k(1 / alpha, 1 / 54.3, 1, 1, 50) for alpha in (3500, 500)] == pytest.approx(
        [53.5, 49.0], abs=0.05
    )
    assert [walls.fouling_of_utilisation(30, each) for each in (0.95, 0.75)] == pytest.approx(
        [0.0018, 0.0111], abs=5e-5
    )
    assert walls.wall_temperature(100, 1000, 4000, 100) == pytest.approx(122, abs=0.5)
    wall = WallSpec(allowable_stress="120 MPa", allowance="1 mm", bend_radius="64 mm")
    assert walls.wall_thickness(wall, 0.032, 4e6) == pytest.approx(1.125 * 0.032 * 4 / 244 + 0.001)
