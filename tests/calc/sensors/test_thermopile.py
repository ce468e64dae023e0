import pytest

from tests.calc.sensors.channel import converted


def test_a_thermopile_follows_the_its_90_table_from_its_cold_side():
    # Type T gives 0.790 mV at 20 °C, 0.391 at 10 °C and 2.468 at 60 °C.
    keys = 'kind = "thermopile", type = "T", pairs = 5, cold_junction = "20 degC"'
    raw = [5 * (2.468 - 0.790), 0, 5 * (0.391 - 0.790)]
    assert converted(keys, "mV", "K", raw) == pytest.approx([40, 0, -10], abs=0.03)
    assert converted(keys, "mV", "degF", raw) == pytest.approx([72, 0, -18], abs=0.05)


def test_a_thermopile_may_be_given_by_its_sensitivity():
    assert converted('kind = "thermopile", sensitivity = "0.4 mV/K"', "uV", "K", [-800]) == pytest.approx([-2])
