import numpy as np
import pytest

from daq.loading import parse_rig
from tests.calc.experiments.runs import FILM, point, with_keys
from tests.kit import TEMPLATES


def test_the_wall_mean_and_the_map_both_integrate_the_grid():
    text = (TEMPLATES / "falling-film.toml").read_text()
    walls = {
        f"W{number}": value for number, value in enumerate([40, 50, 54, 50, 40, 60, 64, 67, 69, 56, 66, 70, 66, 56], 1)
    }
    reduced = point("film", text, steam_pressure=117, **walls)
    (surface,) = parse_rig(text).experiments["film"].reduction.point_figures(reduced)
    assert reduced.results["wall_mean"].value == pytest.approx(58.9)
    assert np.mean(surface.grid) == pytest.approx(58.9, abs=0.01)


def test_a_gauge_pressure_and_a_room_give_the_heat_loss_and_steam_side_worked_by_hand():
    keys = 'barometer = "1 kp/cm2"\nroom_temperature = "20 degC"\nroom_humidity = "50 %"'
    results = point("film", with_keys(FILM, 'kind = "falling-film"', keys), steam_pressure=0.19).results
    assert results["heat_steam"].value == pytest.approx(10297.2, rel=0.005)
    # Steam tables: 10.75 kPa and 2389 kJ/kg at 47.2 °C; 2.339 kPa at 20 °C; saturation at 104.0 °C.
    evaporation = 30 / 3600 * 2389e3 * (10750 - 1170) / (461.5 * 320.4)
    assert results["surface_loss_predicted"].value == pytest.approx(0.311 * (272 + evaporation), rel=0.005)
    assert results["alpha_steam"].value == pytest.approx(10297.2 / 0.311 / (104.0 - 60.19), rel=0.005)
    nusselt = 0.943 * (9.81 * 970.5**2 * 0.668**3 * 2246e3 / (3.45e-4 * 43.8 * 1.1)) ** 0.25
    assert results["alpha_steam_predicted"].value == pytest.approx(nusselt, rel=0.01)
