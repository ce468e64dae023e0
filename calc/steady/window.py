"""The mean of a window, and how far its scatter leaves that mean in doubt."""

import math
from dataclasses import dataclass

import numpy as np

from calc.scans import Floats


@dataclass(frozen=True, slots=True)
class WindowMean:
    value: float
    u: float  # standard uncertainty from scatter alone
    spikes: int = 0  # lone spikes that were left out


def window_mean(samples: Floats, spikes: int = 0) -> WindowMean:
    """Counts effective samples, treating the scatter as first-order autoregressive."""
    count = len(samples)
    if samples.min() == samples.max():
        return WindowMean(float(samples[0]), 0.0, spikes)
    mean = math.fsum(samples.tolist()) / count
    centred = samples - mean
    squares = math.fsum((centred * centred).tolist())
    measured = math.fsum((centred[1:] * centred[:-1]).tolist()) / squares if squares else 0.0
    # A short record understates both the correlation and the variance.
    correlation = min(max(measured + (1 + 3 * measured) / count, 0.0), max(1 - 5 / count, 0.0))
    lags = np.arange(1, count)
    share = (1 + 2 * math.fsum(((1 - lags / count) * correlation**lags).tolist())) / count
    return WindowMean(mean, math.sqrt(squares / count * share / (1 - share)), spikes)
