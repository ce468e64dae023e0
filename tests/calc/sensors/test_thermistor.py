import math

import numpy as np
import pytest

from calc.errors import InputError
from daq.loading import parse_rig
from tests.calc.sensors.channel import converted

# The 2252 Ω thermistor of the YSI 400 series: its table, and its Steinhart–Hart coefficients.
TABLE = {7355: 0, 2252: 25, 811.3: 50, 152.8: 100}


@pytest.mark.parametrize(
    "keys", ["a = 1.468e-3, b = 2.383e-4, c = 1.007e-7", "points = [[7355, 0], [2252, 25], [152.8, 100]]"]
)
def test_steinhart_hart_gives_the_makers_table(keys):
    found = converted(f'kind = "thermistor", {keys}', "ohm", "degC", list(TABLE))
    assert found == pytest.approx(list(TABLE.values()), abs=0.1)


def test_a_b_value_in_a_divider_and_what_an_open_or_shorted_one_gives():
    keys = 'kind = "thermistor", r0 = "10 kohm", beta = "3950 K", series = "10 kohm", supply = "3.3 V"'
    ohms = 1e4 * math.exp(3950 * (1 / 333.15 - 1 / 298.15))
    found = converted(keys, "mV", "K", [1650, 3300 * ohms / (ohms + 1e4), 3300, 0])
    assert found == pytest.approx([298.15, 333.15, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize("keys", ['r0 = "1 kohm"', "a = 1e-3, b = -2e-4, c = 0", "points = [[1, 0], [2, 10], [3, 20]]"])
def test_an_incomplete_or_rising_curve_is_refused(keys):
    with pytest.raises(InputError, match=r"give r0|does not fall"):
        parse_rig(f'channels.T = {{ raw_unit = "ohm", unit = "degC", sensor = {{ kind = "thermistor", {keys} }} }}')
