import numpy as np
import pytest
from scipy import stats

from calc.errors import Undefined
from calc.thermal.film_probes import needle, salt_cloud


def test_the_needle_finds_the_peak_and_ends_of_a_gaussian_and_refuses_counts_without_a_peak():
    heights = np.arange(0.1e-3, 0.7e-3, 0.02e-3)
    counts = np.random.default_rng(1).poisson(900 * stats.norm.pdf(heights, 0.36e-3, 0.06e-3) * 1.5e-4)
    profile = needle(heights, counts.astype(float))
    assert [
        each.value for each in (profile.thickness, profile.residual_thickness, profile.greatest_thickness)
    ] == pytest.approx([0.36e-3, 0.18e-3, 0.54e-3], abs=6e-6)
    with pytest.raises(Undefined, match=r"peak|Gaussian"):
        needle(heights[:8], 100 * np.arange(1.0, 9) ** 2)


def test_the_needle_finds_the_middle_of_exactly_symmetric_counts():
    assert needle(np.arange(1.0, 8), np.array([2.0, 10, 30, 50, 30, 10, 2])).thickness.value == pytest.approx(4)


def test_the_salt_cloud_gives_the_velocity_within_its_uncertainty_and_refuses_swapped_probes():
    time, rng = np.arange(0, 3, 0.005), np.random.default_rng(1)
    first, second = (
        2 + size * np.exp(-(((time - at) / width) ** 2)) + rng.normal(0, 0.01, len(time))
        for size, at, width in ((1, 1, 0.05), (0.6, 1.2337, 0.07))
    )
    velocity = salt_cloud(time, first, second, 0.1).surface_velocity
    assert abs(velocity.value - 0.1 / 0.2337) < 2 * velocity.u < 0.02
    with pytest.raises(Undefined, match="swapped"):
        salt_cloud(time, second, first, 0.1)
