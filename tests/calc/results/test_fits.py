import numpy as np
import pytest
from scipy import stats

from calc.results.fits import Law, Sample, fit_law


def test_fits_agree_with_scipy_and_need_real_variation():
    x = np.geomspace(1e3, 1e4, 8)
    y = 0.2 * x**0.7 * np.random.default_rng(1).lognormal(0, 0.05, 8)
    samples = [
        Sample(str(run), {"x": a, "y": b, "held": 4 + 1e-4 * (run % 3)})
        for run, (a, b) in enumerate(zip(x, y, strict=True))
    ]
    (fit,), line = fit_law("e", Law("", "y", {"x": None}), samples), stats.linregress(np.log(x), np.log(y))
    assert (fit.exponents["x"].value, fit.exponents["x"].u) == pytest.approx((line.slope, line.stderr))
    assert (fit.coefficient.value, fit.coefficient.u) == pytest.approx(
        np.exp(line.intercept) * np.array([1, line.intercept_stderr])
    )
    assert fit_law("e", Law("", "y", {"held": None}), samples) == []
