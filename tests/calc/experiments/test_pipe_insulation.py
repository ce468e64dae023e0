import math

import pytest
from scipy import optimize
from uncertainties import ufloat, umath

from tests.calc.experiments.runs import PIPE, point, with_keys


def test_results_match_the_check_values_and_their_uncertainty_matches_a_library():
    results = point("insulation").results
    assert [
        results[key].value for key in ("conductivity", "loss_insulated", "loss_bare", "efficiency")
    ] == pytest.approx([0.034765, 9.710, 50.705, 0.8085], rel=1e-4)
    conductivity = (
        ufloat(46.2, 0.03 * 46.2) * 0.0669 * umath.log(66.9 / 26.9) / (2 * (ufloat(68.4, 0.1) - ufloat(27.9, 0.1)))
    )
    assert results["conductivity"].u == pytest.approx(conductivity.std_dev, rel=1e-5)


def test_a_room_temperature_gives_the_predicted_loss_and_the_economic_thickness():
    text = (
        with_keys(PIPE, 'window = "5 min"', "prices = { heat_per_kwh = 0.1, insulation_per_m3 = 800 }")
        + '[channels.ambient]\nunit = "degC"\n'
    )
    results = {key: each.value for key, each in point("insulation", text, ambient=22).results.items()}
    alpha = 46.2 / 5.9

    def cost(s):
        loss = math.pi * 46.4 / (math.log(1 + 2 * s / 0.0269) / (2 * 0.034765) + 1 / (alpha * (0.0269 + 2 * s)))
        return loss * 8.76 * 0.1 + 80 * math.pi * s * (0.0269 + s)

    assert (results["alpha_outer"], results["critical_diameter"]) == pytest.approx(
        (alpha, 2 * 0.034765 / alpha), rel=1e-4
    )
    assert results["economic_thickness"] == pytest.approx(
        optimize.minimize_scalar(cost, bounds=(0.001, 0.3)).x, rel=1e-3
    )
    # McAdams's short form for air, 1.32·(Δt/D)^0.25, is good to about 10 %.
    by_hand = 1.32 * (46.4 / 0.0269) ** 0.25 * 46.4 + 0.9 * 5.67e-8 * (341.55**4 - 295.15**4)
    assert results["loss_bare_predicted"] == pytest.approx(by_hand * math.pi * 0.0269, rel=0.1)
