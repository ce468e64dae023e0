"""Seeded step responses with closed forms, in bands, one sample a second."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from calc.scans import Quality, Scans
from calc.steady.detector import Detector, Watched
from calc.tolerance import Tolerance

WINDOW = 60
SETTLING = ("one lag", "two lags in series", "fast and slow lag", "damped overshoot")
NEVER_SETTLING = ("ramp", "hunting")


@dataclass
class Plateau:
    """The final value is 0."""

    values: np.ndarray
    ideal: float  # the time to enter the band for good, plus one window


def noise(rng, count, sigma=None, correlation=None):
    sigma = rng.uniform(0.1, 0.5) if sigma is None else sigma
    correlation = rng.choice([0, rng.uniform(0.5, 0.95)]) if correlation is None else correlation
    shocks = rng.normal(size=count + 200) * np.sqrt(1 - correlation**2)
    return sigma * lfilter([1], [1, -correlation], shocks)[200:]


def _remaining(kind, rng, time):
    lag = WINDOW * np.exp(rng.uniform(np.log(0.3), np.log(8)))
    if kind == "one lag":
        return np.exp(-time / lag)
    if kind == "two lags in series":
        fast = lag * rng.uniform(0.1, 0.9)
        return (lag * np.exp(-time / lag) - fast * np.exp(-time / fast)) / (lag - fast)
    if kind == "fast and slow lag":
        share = rng.uniform(0.1, 0.5)
        return share * np.exp(-time / lag) + (1 - share) * np.exp(-time / (lag * rng.uniform(0.05, 0.3)))
    damping = rng.uniform(0.2, 0.8)
    phase = time * np.sqrt(1 - damping**2) / (damping * lag)
    return np.exp(-time / lag) * (np.cos(phase) + damping / np.sqrt(1 - damping**2) * np.sin(phase))


def plateau(kind, seed):
    rng = np.random.default_rng([seed, (SETTLING + NEVER_SETTLING).index(kind)])
    time = np.arange(200.0 * WINDOW)
    if kind == "ramp":
        clean, ideal = rng.choice([-1, 1]) * time[: 40 * WINDOW] / WINDOW, np.inf
    elif kind == "hunting":
        turns = time[: 40 * WINDOW] / (WINDOW * np.exp(rng.uniform(np.log(0.3), np.log(20))))
        clean, ideal = rng.uniform(3, 10) * np.sin(2 * np.pi * (turns + rng.random())), np.inf
    else:
        clean = rng.choice([-1, 1]) * rng.uniform(20, 100) * _remaining(kind, rng, time)
        ideal = np.flatnonzero(np.abs(clean) > 1)[-1] + 1.0 + WINDOW
        clean = clean[: int(3 * ideal) + 5 * WINDOW]
    return Plateau(clean + noise(rng, len(clean)), ideal)


def as_scans(values, elapsed=None, quality=None):
    values = np.asarray(values, dtype=float).reshape(len(values), -1)
    elapsed = np.arange(len(values), dtype=float) if elapsed is None else np.asarray(elapsed, dtype=float)
    codes = np.where(np.isnan(values), Quality.TIMEOUT if quality is None else quality, 0).astype(np.uint8)
    return Scans(elapsed, elapsed + 1.7e9, values, codes)


def detector(band=1.0, window=WINDOW):
    return Detector([Watched("T", Tolerance(band), "K")], window)


def first_point(values):
    """The end and the mean of the first window taken, or None."""
    watcher, scans = detector(), as_scans(values)
    for start in range(0, len(scans), WINDOW):
        if captures := watcher.feed(scans[start : start + WINDOW]):
            return captures[0].end, captures[0].means["T"].value
    return None
