import numpy as np
import pytest

from calc.properties.fluid import Saturation
from calc.thermal.condensation import condensing_alpha


def test_a_wavy_film_agrees_with_incroperas_tube():
    # Steam at 1 atm on a tube 1 m high at 50 °C, by his explicit form: Re = (3.70·P + 4.8)^0.82, Nu = Re/(4P).
    length = ((375e-6 / 975) ** 2 / 9.81) ** (1 / 3)
    load = 0.668 * 50 / (375e-6 * 2.4e6 * length)
    alpha = condensing_alpha("steam", Saturation.at_temperature("steam", 100), 50, 1, pytest.fail, waves=True)
    assert alpha == pytest.approx((3.7 * load + 4.8) ** 0.82 / (4 * load) * 0.668 / length, rel=0.015)


@pytest.mark.parametrize(("fluid", "temperature"), [("steam", 100), ("steam", 250), ("R134a", 40), ("Ammonia", 30)])
def test_alpha_does_not_jump_between_a_smooth_a_wavy_and_a_turbulent_film(fluid, temperature):
    saturation, heights = Saturation.at_temperature(fluid, temperature), np.geomspace(1e-3, 30, 500)
    alphas = [condensing_alpha(fluid, saturation, temperature - 20, each, pytest.fail, waves=True) for each in heights]
    assert np.abs(np.diff(np.log(alphas))).max() < 0.01
