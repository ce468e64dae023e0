"""The mean of a window, how far its scatter leaves that mean in doubt, and the drift and swing left in it."""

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


def drift_and_swing(elapsed: Floats, values: Floats, pace_of_means: Floats) -> tuple[Floats, Floats]:
    """For each column of a window: its drift a second, and the amplitude of what is neither drift nor white noise.

    `pace_of_means` is the drift from the window before, or NaN. A swing spoils the slope within a window, and an
    earlier step spoils the pace between two, so the smaller of them is the drift.
    """
    usable = ~np.isnan(values)
    count = np.maximum(usable.sum(axis=0), 1)

    def centred(columns: Floats) -> Floats:
        return np.where(usable, columns - np.where(usable, columns, 0).sum(axis=0) / count, 0)

    time, level = centred(elapsed[:, None]), centred(values - np.fmax.reduce(values))
    slope = (time * level).sum(axis=0) / np.maximum((time * time).sum(axis=0), np.finfo(float).tiny)
    drift = np.where(np.abs(pace_of_means) < np.abs(slope), pace_of_means, slope)
    rest = level - drift * time
    white = (np.diff(rest, axis=0) ** 2).sum(axis=0) / count / 2
    beyond_noise = (rest * rest).sum(axis=0) / count - white * (1 + 2 / np.sqrt(count))
    return drift, np.sqrt(2 * np.maximum(beyond_noise, 0))
