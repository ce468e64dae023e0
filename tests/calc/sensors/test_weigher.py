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


def noisy(flow, noise, count=600):
    """Grams, once a second, of a flow in kg/h."""
    return 100 + flow / 3.6 * np.arange(count) + np.random.default_rng(2).normal(0, noise, count)


@pytest.mark.parametrize("decimals", [0, 3])
@pytest.mark.parametrize(("flow", "noise"), [(3, 1), (3, 0.4), (3, 4), (0, 1), (0.5, 1), (30, 4)])
def test_weigher_takes_no_noise_for_a_tare(flow, noise, decimals):
    measured = convert("weigher", "g", "kg/h", noisy(flow, noise).round(decimals))[40:]
    assert measured.mean() == pytest.approx(flow, abs=0.02 * noise)


@pytest.mark.parametrize(("noise", "tare"), [(1, 25), (0.01, 3)])
def test_weigher_finds_a_tare_that_stands_out_of_the_noise(noise, tare):
    mass = noisy(3, noise) - tare * (np.arange(600) // 100)
    assert convert("weigher", "g", "kg/h", mass)[40:].mean() == pytest.approx(3, rel=0.02)


def test_weigher_takes_no_long_pouring_for_noise():
    mass = noisy(36, 1) - 30 * np.clip(np.arange(600) - 200, 0, 80)
    flow = convert("weigher", "g", "kg/h", mass)[40:]
    assert flow[~np.isnan(flow)] == pytest.approx(36, rel=0.05)
