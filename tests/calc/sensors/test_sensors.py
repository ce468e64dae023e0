import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import thermocouples

from calc.quantities.units import parse_unit
from calc.sensors import SENSORS
from calc.sensors.base import Readings


def convert(kind, raw_unit, unit, raw, reference=None, **keys):
    conversion = SENSORS[kind].model_validate(keys).conversion(parse_unit(raw_unit), parse_unit(unit))
    raw = np.array(raw, dtype=float).reshape(-1, 1)
    junction = None if reference is None else np.full_like(raw, reference)
    return conversion(Readings(raw, np.arange(len(raw), dtype=float), np.zeros(raw.shape, np.uint8), junction)).ravel()


SPANS = {
    "B": (300, 1800),
    "E": (-200, 990),
    "J": (-200, 1190),
    "K": (-200, 1370),
    "N": (-200, 1290),
    "R": (-40, 1760),
    "S": (-40, 1760),
    "T": (-200, 395),
}


@given(st.sampled_from(list(SPANS)), st.floats(0, 1), st.floats(0, 60))
def test_thermocouples_agree_with_an_independent_library(letter, share, junction):
    temperature = np.interp(share, [0, 1], SPANS[letter])
    hot, cold = getattr(thermocouples, f"type_{letter.lower()}").celsius_to_mv(np.array([temperature, junction]))
    found = convert("thermocouple", "mV", "degC", [hot - cold], junction, type=letter, cold_junction="CJ")
    assert found == pytest.approx([temperature], abs=1e-3)


def test_compensation_is_in_voltage():
    # NIST: type T gives 9.288 mV at 200 °C and 0.992 mV at 25 °C. Adding temperatures would give 206.1.
    assert convert("thermocouple", "V", "degC", [8.296e-3], type="t", cold_junction="25 degC") == pytest.approx(
        [200], abs=0.02
    )


def test_chromel_akvn_and_the_ends_of_a_range():
    found = convert("thermocouple", "mV", "degC", [1.3, 99, -99], type="chromel-AKVN", cold_junction="0 degC")
    assert found == pytest.approx([50, np.inf, -np.inf])


def test_pt100_by_the_table_of_iec_60751():
    assert convert("rtd", "ohm", "degC", [60.26, 100, 138.51, 247.09]) == pytest.approx([-100, 0, 100, 400], abs=0.02)
    assert convert("rtd", "kohm", "degC", [1.3871], r0="1000 ohm", lead="2 ohm") == pytest.approx([100], abs=0.02)


def test_simple_curves():
    assert convert("heat-flux", "mV", "W/m2", [2.1], constant="22 W/(m2 mV)") == pytest.approx([46.2])
    assert convert("heat-flux", "mV", "kW/m2", [2], sensitivity="50 uV/(W/m2)") == pytest.approx([0.04])
    assert convert("linear", "mA", "bar", [12], points=[[4, 0], [20, 10]]) == pytest.approx([5])
    assert convert("polynomial", "V", "bar", [2], coefficients=[1, 2, 3]) == pytest.approx([17])
    assert convert("table", "mA", "L/min", [10, 3.9, 3], table=[[4, 0], [8, 2], [12, 6]]) == pytest.approx(
        [4, -0.05, -np.inf]
    )


@pytest.mark.parametrize(
    ("unit", "keys", "reference", "factor"),
    [
        ("L/min", {"density": "800 kg/m3"}, None, np.sqrt(7100 * 1000 / (6900 * 800))),
        ("kg/h", {"density": "800 kg/m3"}, None, np.sqrt(7100 * 800 / (6900 * 1000))),
        ("L/min", {"temperature": "T"}, 80, np.sqrt((7900 - 971.8) * 1000 / (6900 * 971.8))),
    ],
)
def test_rotameter_density_correction(unit, keys, reference, factor):
    found = convert(
        "rotameter", "div", unit, [50], reference, table=[[0, 0], [100, 10]], calibration_density="1000 kg/m3", **keys
    )
    assert found == pytest.approx([5 * factor], rel=1e-4)


@pytest.mark.parametrize(
    "handling", [[], [1500, 700, 20], [-800, -800, -800, -800, 30]], ids=["tare", "pouring", "lifted off"]
)
def test_weigher_carries_on_across_an_emptying(handling):
    mass = np.r_[50 * np.arange(60), handling, 50 * np.arange(1, 60)] + np.random.default_rng(1).normal(
        0, 0.05, 119 + len(handling)
    )
    flow = convert("weigher", "g", "kg/h", mass)[10:]
    assert flow[~np.isnan(flow)] == pytest.approx(180, rel=2e-3)
    assert np.isnan(flow).sum() <= len(handling) + 1


def test_weigher_follows_a_change_of_flow_and_a_draining_vessel():
    mass = 9000 - np.cumsum(np.r_[np.full(40, 10.0), np.full(40, 30.0), np.zeros(40)])
    flow = convert("weigher", "g", "g/s", mass, direction="draining")
    assert flow[[39, 79, 119]] == pytest.approx([10, 30, 0], abs=1e-9)


def test_weigher_ignores_a_thing_put_down_but_counts_slugs():
    even, slugs = 10.0 * np.arange(80), 50.0 * (np.arange(80) // 5)
    assert convert("weigher", "g", "g/s", even + 300 * (even > 400))[10:] == pytest.approx(10)
    assert convert("weigher", "g", "g/s", slugs)[25:].mean() == pytest.approx(10, rel=0.05)
