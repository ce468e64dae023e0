import math

import ht
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calc.thermal import exchange

SUBTYPES = {
    "counterflow": "counterflow",
    "parallel": "parallel",
    "crossflow": "crossflow",
    "shell-and-tube": "S&T",
    "crossflow-hot-mixed": "crossflow, mixed Cmin",
    "crossflow-cold-mixed": "crossflow, mixed Cmax",
}


@given(st.sampled_from(list(SUBTYPES)), st.floats(0.05, 4), st.floats(0.05, 0.99))
def test_effectiveness_agrees_with_ht_and_the_correction_inverts_it(arrangement, ntu, ratio):
    achieved = exchange.effectiveness(ntu, ratio, arrangement)
    assert achieved == pytest.approx(ht.effectiveness_from_NTU(ntu, ratio, SUBTYPES[arrangement]), rel=1e-7)
    factor = exchange.correction((1, 1 - achieved), (0, ratio * achieved), arrangement)
    assert factor * ntu * ht.LMTD(1, 1 - achieved, 0, ratio * achieved) == pytest.approx(achieved, rel=1e-6)


def test_effectiveness_is_right_for_passes_mixed_streams_and_ratios_of_0_and_1():
    assert exchange.effectiveness(3, 0.7, "shell-and-tube", passes=3) == pytest.approx(
        ht.effectiveness_from_NTU(3, 0.7, "S&T", 3)
    )
    assert exchange.effectiveness(2, 0.7, "crossflow-mixed") == pytest.approx(
        ht.temperature_effectiveness_basic(0.7, 2, "crossflow, mixed 1&2")
    )
    assert exchange.effectiveness(2, 0, "crossflow") == pytest.approx(1 - math.exp(-2))
    assert exchange.effectiveness(2, 1, "counterflow") == pytest.approx(2 / 3)


@given(st.floats(1e-3, 1e3), st.floats(-1e-6, 1e-6) | st.floats(-0.99, 100))
def test_log_mean_lies_between_the_geometric_and_the_arithmetic_mean(a, excess):
    b = a * (1 + excess)
    assert math.sqrt(a * b) * (1 - 1e-14) <= exchange.log_mean(a, b) <= (a + b) / 2 * (1 + 1e-14)
