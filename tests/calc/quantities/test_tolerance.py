import pytest

from calc.quantities.tolerance import Tolerance
from calc.quantities.units import parse_unit


@pytest.mark.parametrize(
    ("text", "unit", "at_4"),
    [
        ("1 % + 0.02 L/min", "L/min", 0.06),
        ("0.5 % FS", "L/min", 0.06),
        ("6 L/h", "L/min", 0.1),
        ("0.1 K", "degF", 0.18),
        ("0.2 degC", "K", 0.2),
        ("1e+0 %", "W", 0.04),
    ],
)
def test_fixed_relative_and_full_scale_parts_add_up_in_the_channels_unit(text, unit, at_4):
    assert Tolerance.parse(text, parse_unit(unit), 12).at(-4.0) == pytest.approx(at_4)
