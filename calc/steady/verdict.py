"""Judges one channel from its history."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calc.scans import Floats
from calc.steady.forecast import MAX_CELLS, Forecast, forecast
from calc.steady.history import BINS_PER_WINDOW, History

State = Literal["steady", "no-data", "slow", "collecting", "moving", "swinging", "confirming", "noisy", "coarse"]

ACCEPTED_RISK = 0.05
ACCEPTED_TO_GO = 0.45  # bands; the margin is for tails that no model in the bank describes
MIN_STAY = 10  # bins within the band
MIN_SPAN = 2 * BINS_PER_WINDOW
_MIN_BLIND_SPAN = 3 * BINS_PER_WINDOW  # where the approach itself was not seen
_EXPLAINED_SPAN = 8 * BINS_PER_WINDOW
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
        return Verdict("moving")
    if flaw := _scatter_flaw(history.samples(column), band, step):
        return _too_soon(trace, 0, 0, band, bin_seconds) if explain and flaw.state == "moving" else flaw
    span, needed = _span(trace, stay)
    if span < needed or stay < MIN_STAY:
        return _too_soon(trace, stay, needed - span, band, bin_seconds) if explain else Verdict("moving")
    outlook = _forecast(trace, span)
    if outlook.misfit > _UNEXPLAINED_BANDS and _MIN_BLIND_SPAN <= stay < span:
        # No smooth response made that past: it holds a disturbance, so only what came after counts.
        span, outlook = stay, _forecast(trace, stay)
    if outlook.risk <= ACCEPTED_RISK and abs(outlook.to_go) <= ACCEPTED_TO_GO:
        return Verdict("steady", outlook.to_go * band, 0.0)
    return _unsettled(outlook, trace, span, band, bin_seconds)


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
    white = float(changes.var()) / 2
    if white > 0.5 * variance and 3 * math.sqrt(white / count) > band:
        return Verdict("noisy", math.sqrt(white))
    turns = np.count_nonzero(np.diff(np.sign(scatter[np.abs(scatter) > _SWING_BANDS * band])))
    if variance - white * (1 + 2 / math.sqrt(count)) > (_SWING_BANDS * band) ** 2:
        return (
            Verdict("swinging", math.sqrt(2 * variance))
            if turns > 2
            else Verdict("moving", rising=bool(time @ centred > 0))
        )
    return None


def _span(trace: Floats, stay: int) -> tuple[int, int]:
    """How many bins the forecast looks back over, and how many it needs."""
    reach = np.abs(trace[-max(_LOOK_BACK * stay, _MIN_BLIND_SPAN) :])[::-1]
    far = reach > _FAR_BANDS
    span = int(far.argmax()) if far.any() else len(reach)
    return span, _MIN_BLIND_SPAN if stay == len(trace) else MIN_SPAN


def _forecast(trace: Floats, span: int) -> Forecast:
    width = -(-span // MAX_CELLS)
    cells = trace[len(trace) - span // width * width :]
    return forecast(cells.reshape(-1, width).sum(axis=1) / width)


def _too_soon(trace: Floats, stay: int, missing: int, band: float, bin_seconds: float) -> Verdict:
    if stay >= MIN_STAY or stay == len(trace):
        return Verdict("collecting", seconds_left=max(missing, 1) * bin_seconds)
    # Forecast from the fastest recent change on, which leaves the disturbance itself out.
    pace = np.abs(np.diff(trace[-_EXPLAINED_SPAN:]))
    span = len(pace) - int((pace > 0.8 * pace.max()).argmax())
    if span < 5:
        return Verdict("moving", rising=bool(trace[-1] > 0))
    return _unsettled(_forecast(trace, span), trace, span, band, bin_seconds)


def _unsettled(outlook: Forecast, trace: Floats, span: int, band: float, bin_seconds: float) -> Verdict:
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
