"""Seeded step responses with closed forms, in bands, one sample a second."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from calc.quantities.tolerance import Tolerance
from calc.scans import Quality, Scans
from calc.steady.channel_judge import Watched
from calc.steady.detector import Detector

WINDOW = 60
SETTLING = ("one lag", "two lags in series", "fast and slow lag", "damped overshoot")
NEVER_SETTLING = ("ramp", "hunting")
RESTLESS = ("wander", "on/off thermostat", "noisy meter", "filtered noise", "old upset")
KINDS = SETTLING + NEVER_SETTLING + RESTLESS


@dataclass
class Plateau:
    """The final value is 0."""

    values: np.ndarray
    ideal: float  # the time to enter the band for good, plus one window
    means_swing: float = 0.0  # the amplitude of the window means, without noise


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


def _restless(kind, rng, time):
    """What real rigs do on a plateau. Returns the approach, and what is added to it for good."""
    approach = rng.choice([-1, 1]) * rng.uniform(20, 100) * np.exp(-time / (WINDOW * rng.uniform(0.3, 2)))
    quiet = noise(rng, len(time), rng.uniform(0.03, 0.15), 0)
    phase = 2 * np.pi * rng.random()
    if kind == "wander":
        slow = rng.uniform(0.2, 0.5) * np.sin(phase + 2 * np.pi * time / (WINDOW * rng.uniform(20, 100)))
        return approach, quiet + slow + noise(rng, len(time), 0.1, 0.995)
    if kind == "on/off thermostat":
        cycles = phase + time / WINDOW * rng.uniform(1.8, 6)
        return approach, quiet + rng.uniform(1.5, 4) * (4 * np.abs(cycles % 1 - 0.5) - 1)
    if kind == "noisy meter":
        return np.where(time < WINDOW, rng.uniform(5, 20), 0), noise(rng, len(time), rng.uniform(0.5, 0.8), 0.85)
    if kind == "filtered noise":
        return approach, noise(rng, len(time), rng.uniform(0.8, 1.2), 0.5)
    ends = WINDOW * rng.uniform(4, 12)
    return np.interp(time, [0, 1, ends, ends + WINDOW * rng.uniform(0.5, 3)], [0, 0, -rng.uniform(3, 10), 0]), quiet


def plateau(kind, seed, channels=1):
    """Several channels answer together, each with a size and a noise of its own, and are the columns of `values`."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    time, ideal, swing = np.arange(200.0 * WINDOW), np.inf, 0.0
    if kind == "ramp":
        clean = rng.choice([-1, 1]) * time[: 40 * WINDOW] / WINDOW
    elif kind == "hunting":
        period = np.exp(rng.uniform(np.log(0.3), np.log(20)))
        amplitude = rng.uniform(3, 10)
        clean = amplitude * np.sin(2 * np.pi * (time[: 40 * WINDOW] / (WINDOW * period) + rng.random()))
        swing = amplitude * abs(np.sinc(1 / period))
    else:
        if kind in SETTLING:
            clean = rng.choice([-1, 1]) * rng.uniform(20, 100) * _remaining(kind, rng, time)
        else:
            clean = _restless(kind, rng, time[: 60 * WINDOW])[0]
        ideal = np.flatnonzero(np.abs(clean) > 1)[-1] + 1.0 + WINDOW
        clean = clean[: int(3 * ideal) + (5 if kind in SETTLING else 10) * WINDOW]

    def channel(size):
        rest = _restless(kind, rng, time[: len(clean)])[1] if kind in RESTLESS else noise(rng, len(clean))
        return size * clean + rest

    first = channel(1)
    others = [channel(rng.uniform(0.3, 1)) for _ in range(channels - 1)]
    return Plateau(np.column_stack([first, *others]) if others else first, ideal, swing)


def plateaus(kind, seeds, channels=1):
    """Hunting whose window means agree is a thermostat's cycle, and rightly gives a point, so it is left out."""
    cases = (plateau(kind, seed, channels) for seed in seeds)
    return [case for case in cases if kind != "hunting" or case.means_swing > 1]


def as_scans(values, elapsed=None, quality=None):
    values = np.asarray(values, dtype=float).reshape(len(values), -1)
    elapsed = np.arange(len(values), dtype=float) if elapsed is None else np.asarray(elapsed, dtype=float)
    codes = np.where(np.isnan(values), Quality.TIMEOUT if quality is None else quality, 0).astype(np.uint8)
    return Scans(elapsed, elapsed + 1.7e9, values, codes)


def detector(band=1.0, window=WINDOW, channels=1):
    names = ["T", *(f"T{number}" for number in range(2, channels + 1))]
    return Detector([Watched(name, Tolerance(band), "K") for name in names], window)


def first_point(values):
    """The end of the first window taken and its mean furthest from 0, or None."""
    scans = as_scans(values)
    watcher = detector(channels=scans.values.shape[1])
    for start in range(0, len(scans), WINDOW):
        if captures := watcher.feed(scans[start : start + WINDOW]):
            return captures[0].end, max((each.value for each in captures[0].means.values()), key=abs)
    return None
