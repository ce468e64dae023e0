import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import thermocouples

from tests.calc.sensors.converting import convert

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


def test_chromel_akvn_is_linear_and_gives_infinity_beyond_its_range():
    found = convert("thermocouple", "mV", "degC", [1.3, 99, -99], type="chromel-AKVN", cold_junction="0 degC")
    assert found == pytest.approx([50, np.inf, -np.inf])
