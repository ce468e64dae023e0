"""Where will a trace end up? A Bayesian average over second-order responses.

Each model is a constant plus a decaying pair: one lag, two lags or a damped swing, on a grid of time
scales, under white or correlated noise of unknown size. All are linear in their amplitudes, so their
likelihoods and final values have closed forms, and all that does not depend on the data is built once.
Values are in bands, and time is in lengths of the trace.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from calc.scans import Floats

MAX_CELLS = 24
_LAGS = np.geomspace(0.04, 4, 15)
_FINE_LAGS = np.geomspace(0.04, 4, 120)
_CYCLES = np.geomspace(0.12, 5, 17)
_DAMPING = (0.01, 0.15, 0.3, 0.5, 0.7, 0.85)
_NOISE_CORRELATION = (0.0, 0.3, 0.55)  # between neighbouring cells
_SIGNAL_TO_NOISE = np.array([0.3, 4.0, 40.0, 400.0])
_FAMILY_PRIOR = {"one lag": 0.6, "two lags": 0.25, "swing": 0.15}
_NOISE_FLOOR = 0.02  # keeps a noiseless trace from trusting the nearest grid model too much


@dataclass(frozen=True, slots=True)
class Forecast:
    to_go: float  # final value less the present mean
    risk: float  # probability that this exceeds one band, or that a swing still does
    swinging: bool
    misfit: float  # scatter of the cells about the best model
    # For telling the user, one plain model serves better than an average that includes far-fetched ones.
    likely_to_go: float
    likely_lag: float


@dataclass(frozen=True, slots=True)
class _Bank:
    """Arrays run over (noise, model, amplitude prior), with the two modes first where they have them."""

    centring: Floats  # whitens a trace and removes its mean
    averaging: Floats
    projection: Floats
    shrinkage: Floats
    pull: Floats  # how a mode's score moves the final value
    amplitude: Floats  # how the modes' scores make the present size of a swing
    variance: Floats
    log_weight: Floats
    lags: Floats


def forecast(cells: Floats) -> Forecast:
    """`cells` are means over equal stretches, oldest first, in bands from the present window's mean."""
    count = len(cells)
    bank = _bank(count)
    centred = bank.centring @ cells
    scores = bank.projection.reshape(-1, count) @ cells
    first, second = scores.repeat(len(_SIGNAL_TO_NOISE)).reshape(bank.pull.shape)  # broadcasting costs more
    total = (centred * centred).sum(axis=1)[:, None, None] + count * _NOISE_FLOOR**2
    residual = total - bank.shrinkage[0] * (first * first) - bank.shrinkage[1] * (second * second)
    log_weight = bank.log_weight - (count - 1) / 2 * np.log(residual)
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()

    final = (bank.averaging @ cells)[:, None, None] - bank.pull[0] * first - bank.pull[1] * second
    variance = bank.variance * residual / max(count - 3, 1)
    # tanh(0.85 z) follows the normal law, with the longer tails that an estimated scale calls for.
    scale = 0.85 / np.sqrt(variance)
    outside = 1 - (np.tanh((1 - final) * scale) + np.tanh((1 + final) * scale)) / 2
    parts = bank.amplitude[0] * first + bank.amplitude[1] * second
    swings = parts[0] * parts[0] + parts[1] * parts[1] > 1
    likeliest = int(np.einsum("rmg->m", weight).argmax())
    its_weight = weight[:, likeliest]
    return Forecast(
        to_go=float(np.vdot(weight, final)),
        risk=float(np.vdot(weight, np.maximum(outside, swings))),
        likely_to_go=float(np.vdot(its_weight, final[:, likeliest]) / its_weight.sum()),
        likely_lag=float(bank.lags[likeliest]),
        swinging=float(np.vdot(weight, swings)) > 0.7,
        misfit=float(np.sqrt(residual[0].min() / count)),
    )


def as_one_lag(cells: Floats, outlook: Forecast) -> Forecast:
    """With the best single lag as its likely model, unless that fits much worse than the bank did."""
    curves = np.exp(-np.outer(1 / _FINE_LAGS, (np.arange(len(cells)) + 0.5) / len(cells)))
    centred = curves - curves.mean(axis=1, keepdims=True)
    sizes = centred @ cells / (centred * centred).sum(axis=1)
    misfits = (cells - sizes[:, None] * centred).std(axis=1)
    best = int(misfits.argmin())
    if misfits[best] > 2 * outlook.misfit + 0.02 * cells.std():
        return outlook
    final = float(cells.mean() - sizes[best] * curves[best].mean())
    return replace(outlook, likely_to_go=final, likely_lag=float(_FINE_LAGS[best]), swinging=False)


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
    return _Bank(
        centring=centring,
        averaging=averaging,
        projection=np.einsum("rmij,rik->jrmk", modes, centring).copy(),
        shrinkage=spread * strength**2,
        pull=mode_mean * spread * strength,
        amplitude=np.einsum("rmjk,m,jrmg->jkrmg", rotation, swing_left, spread * strength).copy(),
        variance=1 / size[:, None, None] + (mode_mean**2 * spread).sum(axis=0),
        log_weight=prior[:, None] + noise_evidence[:, None, None] - occam,
        lags=np.array(lags),
    )
