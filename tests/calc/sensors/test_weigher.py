import numpy as np
import pytest

from tests.calc.sensors.converting import convert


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
