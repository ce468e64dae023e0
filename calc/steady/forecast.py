"""Where will a trace end up? A Bayesian average over second-order responses.

Each model is a constant plus a decaying pair: one lag, two lags or a damped swing, on a grid of time
scales, under white or correlated noise of unknown size. All are linear in their amplitudes, so their
likelihoods and final values have closed forms, and all that does not depend on the data is built once.
Values are in bands, and time is in lengths of the trace.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from calc.scans import Floats

MAX_CELLS = 24
_LAGS = np.geomspace(0.04, 4, 15)
_CYCLES = np.geomspace(0.12, 5, 17)
_DAMPING = (0.01, 0.15, 0.3, 0.5, 0.7, 0.85)
_NOISE_CORRELATION = (0.0, 0.3, 0.55)  # between neighbouring cells
_SIGNAL_TO_NOISE = np.array([0.3, 4.0, 40.0, 400.0])
_FAMILY_PRIOR = {"one lag": 0.6, "two lags": 0.25, "swing": 0.15}
_NEGLIGIBLE = -10  # log of a weight beside the best; such models are dropped to save time
_NOISE_FLOOR = 0.02  # keeps a noiseless trace from trusting the nearest grid model too much


@dataclass(frozen=True, slots=True)
class Forecast:
    to_go: float  # final value less the present mean
    risk: float  # probability that this exceeds one band, or that a swing still does


@dataclass(frozen=True, slots=True)
class _Bank:
    """The last axis runs over (noise, model, amplitude prior), flattened. The two modes of a model come before it."""

    centring: Floats  # for each noise: whitens a trace and removes its mean
    averaging: Floats  # for each noise
    projection: Floats  # a trace's score on each mode, for each noise and model
    shrinkage: Floats
    effects: Floats  # how a mode's score moves the final value, and the two parts of the present swing
    variance: Floats
    log_weight: Floats


def forecast(cells: Floats) -> Forecast:
    """`cells` are means over equal stretches, oldest first, in bands from the present window's mean."""
    count = len(cells)
    bank = _bank(count)
    centred = bank.centring @ cells
    scores = bank.projection @ cells
    total = (centred * centred).sum(axis=1) + count * _NOISE_FLOOR**2
    squares = (scores * scores).repeat(len(_SIGNAL_TO_NOISE), axis=1) * bank.shrinkage
    residual = total.repeat(squares.shape[1] // len(total)) - squares[0] - squares[1]
    log_weight = bank.log_weight - (count - 1) / 2 * np.log(residual)
    log_weight -= log_weight.max()

    kept = np.flatnonzero(log_weight > _NEGLIGIBLE)
    weight = np.exp(log_weight[kept])
    weight /= weight.sum()
    first, second = scores.take(kept // len(_SIGNAL_TO_NOISE), axis=1)
    pull, cosine, sine = (each[0] * first + each[1] * second for each in bank.effects.take(kept, axis=2))
    final = (bank.averaging @ cells)[kept * len(total) // len(residual)] - pull
    variance = bank.variance[kept] * residual[kept] / max(count - 3, 1)
    # tanh(0.85 z) follows the normal law, with the longer tails that an estimated scale calls for.
    scale = 0.85 / np.sqrt(variance)
    outside = 1 - (np.tanh((1 - final) * scale) + np.tanh((1 + final) * scale)) / 2
    still_swings = cosine * cosine + sine * sine > 1
    return Forecast(float(weight @ final), float(weight @ np.maximum(outside, still_swings)))


def _models(time: Floats) -> list[tuple[str, float, Floats, Floats]]:
    models = [("one lag", lag, np.exp(-time / lag), 0 * time) for lag in _LAGS]
    models += [
        ("two lags", lag, np.exp(-time / lag), np.exp(-time * ratio / lag))
        for lag in _LAGS
        for ratio in (2.5, 8, 30)
        if lag / ratio > _LAGS[0] / 2
    ]
    for angular in 2 * np.pi * _CYCLES:
        for damping in _DAMPING:
            lag = np.sqrt(1 - damping**2) / (damping * angular)
            envelope = np.exp(-time / lag)
            models.append(("swing", lag, envelope * np.cos(angular * time), envelope * np.sin(angular * time)))
    return models


@cache
def _bank(count: int) -> _Bank:
    families, lags, *pair = zip(*_models((np.arange(count) + 0.5) / count), strict=True)
    basis = np.stack(pair, axis=-1)
    prior = np.log([_FAMILY_PRIOR[family] / families.count(family) for family in families])
    swing_left = np.exp(-1 / np.array(lags)) * (np.array(families) == "swing")

    rho = np.array(_NOISE_CORRELATION)[:, None, None]
    whitening = np.eye(count) - rho * np.eye(count, k=-1)
    whitening[:, 0, 0] = np.sqrt(1 - rho.ravel() ** 2)
    ones = whitening.sum(axis=2)
    size = (ones * ones).sum(axis=1)
    averaging = np.einsum("ri,rij->rj", ones, whitening) / size[:, None]
    centring = whitening - ones[:, :, None] * averaging[:, None, :]

    modes, strength, rotation = np.linalg.svd(centring[:, None] @ basis, full_matrices=False)
    strength = np.moveaxis(strength, -1, 0)[..., None]
    spread = _SIGNAL_TO_NOISE**2 / (1 + (_SIGNAL_TO_NOISE * strength) ** 2)
    mode_mean = np.einsum("ri,mik,rmjk->jrm", averaging, basis, rotation)[..., None]
    noise_evidence = np.log(whitening[:, 0, 0]) - np.log(size) / 2
    occam = np.log1p((_SIGNAL_TO_NOISE * strength) ** 2).sum(axis=0) / 2
    pull = mode_mean * spread * strength
    swing_parts = np.einsum("rmjk,m,jrmg->kjrmg", rotation, swing_left, spread * strength)
    return _Bank(
        centring=centring,
        averaging=averaging,
        projection=np.einsum("rmij,rik->jrmk", modes, centring).reshape(2, -1, count).copy(),
        shrinkage=(spread * strength**2).reshape(2, -1),
        effects=np.stack((pull, *swing_parts)).reshape(3, 2, -1),
        variance=(1 / size[:, None, None] + (mode_mean**2 * spread).sum(axis=0)).ravel(),
        log_weight=(prior[:, None] + noise_evidence[:, None, None] - occam).ravel(),
    )
