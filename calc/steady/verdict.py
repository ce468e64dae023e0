"""Is one channel steady? It is if its readings are sound, and it is either level or forecast to end nearby."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calc.scans import Floats
from calc.steady.forecast import MAX_CELLS, forecast
from calc.steady.history import BINS_PER_WINDOW, History
from calc.steady.level import AWAY, level_of

_ACCEPTED_RISK = 0.05
_ACCEPTED_TO_GO = 0.45  # bands; the margin is for tails that no model of the forecast describes
_LEAST_STAY = 10  # bins within the band, before a forecast is tried
_LEAST_LOOK_BACK = 2 * BINS_PER_WINDOW
_LOOK_BACK = 4  # the forecast covers this many times the stay within the band
_FAR_BANDS = 12  # the start of a large move is far from linear, and says little about its tail
_SETTING_OFF = 0.3  # bands a window
COARSE_BANDS = 1.5
NOISY_BANDS = 0.4  # the standard error of a window mean
_MAX_FAILED_SHARE = 0.2


@dataclass(frozen=True, slots=True)
class Flaw:
    """Why waiting alone will not help.

    `size` is the time between readings if slow, a sample's noise if noisy, and the sensor's step if coarse.
    """

    kind: Literal["no-data", "slow", "noisy", "coarse"]
    size: float = 0.0


def gap_flaw(history: History, column: int) -> Flaw | None:
    """Whether the last window lacks readings."""
    since_gap = history.bins - 1 - int(history.gap_bin[column])
    if since_gap >= BINS_PER_WINDOW and history.failed_share(column) <= _MAX_FAILED_SHARE:
        return None
    interval = float(history.interval[column])
    return Flaw("slow", interval) if interval > history.window / 2 else Flaw("no-data")


def scatter_flaw(samples: Floats, band: float, step: float) -> Flaw | None:
    """Whether the band is finer than the sensor's noise or its `step` allows."""
    count = len(samples)
    if count < 2:
        return Flaw("no-data")
    changes = samples[1:] - samples[:-1]
    if step > COARSE_BANDS * band and np.count_nonzero(changes) < count / 4:
        return Flaw("coarse", step)
    changes -= (samples[-1] - samples[0]) / (count - 1)
    white = float(changes @ changes) / (count - 1) / 2
    # One jump also makes neighbours differ, but then most of the variance is not between neighbours.
    if math.sqrt(white / count) > NOISY_BANDS * band and white > 0.5 * float(samples.var()):
        return Flaw("noisy", math.sqrt(white))
    return None


def in_bands(bins: Floats, band: float) -> Floats:
    """Bin means as distances from the present window's mean."""
    return (bins - float(bins[-BINS_PER_WINDOW:].sum()) / BINS_PER_WINDOW) / band


def settled_offset(trace: Floats) -> float | None:
    """Where the channel will end up, in bands from its present mean; None unless that is surely nearby.

    The forecast answers soon after a clean approach. The level test takes longer, and holds on any rig.
    """
    level = level_of(trace)
    return _forecast_offset(trace) if level is None else level


def as_cells(trace: Floats) -> Floats:
    """The end of a trace, averaged down to at most MAX_CELLS equal stretches."""
    width = -(-len(trace) // MAX_CELLS)
    return np.asarray(trace[len(trace) % width :].reshape(-1, width).sum(axis=1) / width)


def _forecast_offset(trace: Floats) -> float | None:
    stay = _bins_within_band(trace)
    if stay < _LEAST_STAY or np.abs(trace).max() < AWAY:
        return None  # without an approach there is nothing to extrapolate
    recent = trace[-_LOOK_BACK * stay :]
    far = np.flatnonzero(np.abs(recent) > _FAR_BANDS)
    if len(far):
        recent = recent[far[-1] + 1 :]
    if len(recent) < _LEAST_LOOK_BACK or _gathers_pace(trace):
        return None
    outlook = forecast(as_cells(recent))
    is_sure = outlook.risk <= _ACCEPTED_RISK and abs(outlook.to_go) <= _ACCEPTED_TO_GO
    return outlook.to_go if is_sure else None


def _gathers_pace(trace: Floats) -> bool:
    """What settles slows down. A damped swing could explain a rig that sets off again, but seldom rightly."""
    if len(trace) < 3 * BINS_PER_WINDOW:
        return False
    first, second, third = (trace[-3 * BINS_PER_WINDOW :].reshape(3, -1).sum(axis=1) / BINS_PER_WINDOW).tolist()
    return bool(abs(third - second) > max(abs(second - first), _SETTING_OFF))


def _bins_within_band(trace: Floats) -> int:
    """For how long half-window means have stayed within one band of the present mean."""
    outside = np.abs(trace[2:] + trace[1:-1] + trace[:-2])[::-1] > 3
    return int(outside.argmax()) + 1 if outside.any() else len(trace)
