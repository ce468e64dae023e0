"""Judges one channel from its history."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calc.scans import Floats
from calc.steady.forecast import MAX_CELLS, as_one_lag, forecast
from calc.steady.history import BINS_PER_WINDOW, History

State = Literal["steady", "no-data", "slow", "collecting", "moving", "swinging", "confirming", "noisy", "coarse"]

ACCEPTED_RISK = 0.05
ACCEPTED_TO_GO = 0.45  # bands; the margin is for tails that no model in the bank describes
MIN_STAY = 10  # bins within the band
MIN_SPAN = 2 * BINS_PER_WINDOW
_MIN_BLIND_SPAN = 3 * BINS_PER_WINDOW  # where the approach itself was not seen
_LEAST_EXPLAINED = 5  # bins
_LOOK_BACK = 4  # the fit covers this many times the stay within the band
_FAR_BANDS = 12  # the start of a large move is far from linear, and says little about its tail
_UNEXPLAINED_BANDS = 0.45
_SWING_BANDS = 0.8  # root mean square; hunting over three bands has 1.06
_COARSE_BANDS = 1.5
_MAX_FAILED_SHARE = 0.2
_UNENDING = 3.5  # a lag of this many spans cannot be told from none at all
_TARGET_BANDS = 0.35  # about how close a channel is when its forecast becomes sure enough


@dataclass(frozen=True, slots=True)
class Verdict:
    """`size` is in the channel's unit: what is left to go, or the noise or step that stands in the way."""

    state: State
    size: float | None = None
    seconds_left: float | None = None
    rising: bool = False


_MOVING = Verdict("moving")


def judge(history: History, column: int, band: float, step: float, *, explain: bool) -> Verdict:
    """Without `explain`, a channel that plainly moves is not forecast."""
    if flaw := _data_flaw(history, column):
        return flaw
    means = history.means(history.bins - int(history.first_bin[column]))[:, column]
    bin_seconds = history.window / BINS_PER_WINDOW
    if len(means) < BINS_PER_WINDOW:
        return Verdict("collecting", seconds_left=(_MIN_BLIND_SPAN - len(means)) * bin_seconds)
    trace = (means - means[-BINS_PER_WINDOW:].sum() / BINS_PER_WINDOW) / band
    stay = _bins_within_band(trace)
    if stay < MIN_STAY and not explain:
        return _MOVING
    span, needed = _span(trace, stay)
    verdict = _scatter_flaw(history.samples(column), band, step)
    if verdict is None and span < needed and (stay >= MIN_STAY or stay == len(trace)):
        verdict = Verdict("collecting", seconds_left=(needed - span) * bin_seconds)
    if verdict is None:
        verdict = _settled(trace, stay, span, band) if stay >= MIN_STAY else _MOVING
    return _unsettled(trace, band, bin_seconds) if explain and verdict is _MOVING else verdict


def has_stayed(history: History, column: int, band: float) -> bool:
    """Whether the last two windows lie within one band of the present mean."""
    means = history.means(MIN_SPAN)[:, column]
    return _bins_within_band((means - means[-BINS_PER_WINDOW:].mean()) / band) == MIN_SPAN


def _settled(trace: Floats, stay: int, span: int, band: float) -> Verdict:
    outlook = forecast(_cells(trace, span))
    if outlook.misfit > _UNEXPLAINED_BANDS and _MIN_BLIND_SPAN <= stay < span:
        # No smooth response made that past: it holds a disturbance, so only what came after counts.
        outlook = forecast(_cells(trace, stay))
    if outlook.risk <= ACCEPTED_RISK and abs(outlook.to_go) <= ACCEPTED_TO_GO:
        return Verdict("steady", outlook.to_go * band, 0.0)
    return _MOVING


def _data_flaw(history: History, column: int) -> Verdict | None:
    since_gap = history.bins - 1 - int(history.gap_bin[column])
    if since_gap < BINS_PER_WINDOW or history.failed_share(column) > _MAX_FAILED_SHARE:
        if history.interval[column] > history.window / 2:
            return Verdict("slow", float(history.interval[column]))
        return Verdict("no-data")
    return None


def _bins_within_band(trace: Floats) -> int:
    """For how long half-window means have stayed within one band of the present mean."""
    smooth = np.abs(trace[2:] + trace[1:-1] + trace[:-2])[::-1] > 3
    return int(smooth.argmax()) + 1 if smooth.any() else len(trace)


def _scatter_flaw(samples: Floats, band: float, step: float) -> Verdict | None:
    count = len(samples)
    if count < 2:
        return Verdict("no-data")
    changes = samples[1:] - samples[:-1]
    if step > _COARSE_BANDS * band and np.count_nonzero(changes) < count / 4:
        return Verdict("coarse", step)
    time = np.arange(count) - (count - 1) / 2
    centred = samples - samples.sum() / count
    scatter = centred - time * (time @ centred) / (time @ time)
    variance = float(scatter @ scatter) / count
    changes -= (samples[-1] - samples[0]) / (count - 1)
    white = float(changes @ changes) / (count - 1) / 2
    if white > 0.5 * variance and 3 * math.sqrt(white / count) > band:
        return Verdict("noisy", math.sqrt(white))
    if variance - white * (1 + 2 / math.sqrt(count)) > (_SWING_BANDS * band) ** 2:
        turns = np.count_nonzero(np.diff(np.sign(scatter[np.abs(scatter) > _SWING_BANDS * band])))
        return Verdict("swinging", math.sqrt(2 * variance)) if turns > 2 else _MOVING
    return None


def _span(trace: Floats, stay: int) -> tuple[int, int]:
    """How many bins the forecast looks back over, and how many it needs."""
    reach = np.abs(trace[-max(_LOOK_BACK * stay, _MIN_BLIND_SPAN) :])[::-1]
    far = reach > _FAR_BANDS
    span = int(far.argmax()) if far.any() else len(reach)
    return span, _MIN_BLIND_SPAN if stay == len(trace) else MIN_SPAN


def _cells(trace: Floats, span: int) -> Floats:
    width = -(-span // MAX_CELLS)
    cells = trace[len(trace) - span // width * width :]
    return np.asarray(cells.reshape(-1, width).sum(axis=1) / width)


def _since_disturbance(trace: Floats) -> int:
    """The bins since the last disturbance was at its fastest."""
    pace = np.abs(np.diff(trace))
    reach = BINS_PER_WINDOW
    before = sliding_window_view(np.r_[np.zeros(reach + 2), pace], reach).max(axis=1)[: len(pace)]
    onsets = np.flatnonzero(pace > np.maximum(4 * before, 1))
    pace = pace[onsets[-1] if len(onsets) else 0 :]
    return len(pace) - int((pace > 0.8 * pace.max()).argmax())


def _unsettled(trace: Floats, band: float, bin_seconds: float) -> Verdict:
    """What to tell the user. It looks back over the whole approach, which steadies the estimate."""
    span = _since_disturbance(trace)
    if span < _LEAST_EXPLAINED:
        return Verdict("moving", rising=bool(trace[-1] > trace[-3]))
    span = max(span * 4 // 5, _LEAST_EXPLAINED)
    cells = _cells(trace, span)
    outlook = as_one_lag(cells, forecast(cells))
    if outlook.swinging and outlook.likely_lag > _UNENDING and span >= MIN_SPAN:
        return Verdict("swinging", float(np.ptp(trace[-span:])) / 2 * band)
    to_go = outlook.likely_to_go - (trace[-1] if abs(trace[-1]) > 1 else 0.0)
    if abs(to_go) < ACCEPTED_TO_GO:
        return Verdict("confirming", seconds_left=max(span / 5, BINS_PER_WINDOW) * bin_seconds)
    since_it_left = min(span, max(_bins_within_band(trace) + 2, BINS_PER_WINDOW))
    rising = bool(trace[-3:].mean() > trace[-since_it_left])
    if outlook.likely_lag > _UNENDING:
        return Verdict("moving", rising=rising)
    decay = outlook.likely_lag * span * math.log(abs(to_go) / _TARGET_BANDS)
    return Verdict("moving", to_go * band, (decay + BINS_PER_WINDOW) * bin_seconds, rising)
