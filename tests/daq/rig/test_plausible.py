"""The limits that hold without being stated."""

import pytest

from calc.scans import QUALITY_WORDS
from daq.session.conversion import Converter, live_columns
from tests.daq.scripted import rig_with
from tests.plateaus import as_scans


def qualities(keys, *raw):
    rig = rig_with('driver = "lines"', f"input = 0; {keys}")
    scans = Converter(rig, live_columns(rig)).convert(as_scans([[each] for each in raw]))
    return [QUALITY_WORDS[code] for code in scans.quality[:, 0]]


@pytest.mark.parametrize(
    ("keys", "milliampere"),
    [
        ('raw_unit = "mA"; sensor = { kind = "linear", points = [[4, 0], [20, 500]] }', 1),
        ('raw_unit = "mA"; sensor = { kind = "linear", points = [[19.97, 150], [4.02, -50]] }', 1),
        ('raw_unit = "mA"; sensor = { kind = "linear", points = [[8, 125], [16, 375]] }', 1),
        ('raw_unit = "uA"; sensor = { kind = "linear", points = [[4000, 0], [20000, 500]] }', 1000),
        ('raw_unit = "A"; sensor = { kind = "linear", points = [[0.004, 0], [0.02, 500]] }', 0.001),
        ('raw_unit = "mA"; sensor = { kind = "linear", scale = 31.25, offset = -125 }', 1),
        ('raw_unit = "mA"; sensor = { kind = "polynomial", coefficients = [-126.6, 31.25, 0.1] }', 1),
        ('sensor = { kind = "linear", points = [[4, 0], [20, 500]] }', 1),
    ],
)
def test_the_fault_levels_of_namur_ne_43_are_bad_on_a_4_to_20_ma_scale(keys, milliampere):
    found = qualities(f'unit = "L/h"; {keys}', *(each * milliampere for each in (0, 3.6, 3.8, 20.5, 21, 22)))
    assert found == ["under-range"] * 2 + ["good"] * 2 + ["over-range"] * 2


@pytest.mark.parametrize(
    "keys",
    [
        'unit = "mA"',
        'unit = "L/h"; raw_unit = "mA"; sensor = { kind = "linear", points = [[0, 0], [20, 500]] }',
        'unit = "L/h"; raw_unit = "V"; sensor = { kind = "linear", points = [[4, 0], [20, 500]] }',
        'unit = "L/h"; raw_unit = "mA"; raw_range = [0, 24]; sensor = { kind = "linear", points = [[4, 0], [20, 5]] }',
    ],
)
def test_other_scales_and_a_stated_raw_range_have_no_fault_levels(keys):
    assert qualities(keys, 0, 22) == ["good"] * 2


@pytest.mark.parametrize(("unit", "zero"), [("degC", -273.15), ("degF", -459.67), ("K", 0)])
def test_a_temperature_below_absolute_zero_is_bad(unit, zero):
    assert qualities(f'unit = "{unit}"', zero - 0.01, zero, zero + 1) == ["under-range", "good", "good"]


@pytest.mark.parametrize(
    "keys",
    [
        'unit = "delta_K"',
        'unit = "K"; range = [-50, 50]',
        'unit = "K"; raw_unit = "mV"; sensor = { kind = "linear", scale = 2.5 }',
    ],
)
def test_a_temperature_difference_may_be_negative(keys):
    assert qualities(keys, -5) == ["good"]
