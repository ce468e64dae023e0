import pytest

from tests.calc.sensors.converting import convert


def test_platinum_sensors_follow_the_table_of_iec_60751():
    assert convert("rtd", "ohm", "degC", [60.26, 100, 138.51, 247.09]) == pytest.approx([-100, 0, 100, 400], abs=0.02)
    assert convert("rtd", "kohm", "degC", [1.3871], r0="1000 ohm", lead="2 ohm") == pytest.approx([100], abs=0.02)
