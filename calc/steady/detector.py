"""Takes one point per plateau from the scans of one experiment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calc.scans import LAST_USABLE, Floats, Quality, Scans
from calc.steady.history import BINS_PER_WINDOW, Bin, History
from calc.steady.reasons import describe
from calc.steady.resolution import StepFinder
from calc.steady.verdict import Verdict, has_stayed, judge
from calc.steady.window import WindowMean, window_mean
from calc.tolerance import Tolerance

_SMALLEST_BAND = 1e-12
_LEFT_BANDS = 1.0  # the mean of two windows this far from the point re-arms the detector
_JOLT_BANDS = 2.0  # from one window to the next; anything slower is creep
_CREEP_BANDS = 15
_SETTING_BANDS = 3
_WAITING = (Quality.MISSING, Quality.BUSY)


@dataclass(frozen=True, slots=True)
class Watched:
    name: str
    band: Tolerance
    unit: str = ""  # of a difference, for messages
    setting: bool = False  # the operator sets it, so it does not creep
    gating: bool = True  # False: averaged with the point, but never waited for


@dataclass(frozen=True, slots=True)
class Capture:
    """The means over start ≤ elapsed < end. A channel without a usable sample is absent."""

    start: float
    end: float
    wall: float
    means: dict[str, WindowMean]
    supersedes: bool = False  # the rig has crept here from the previous capture


@dataclass(frozen=True, slots=True)
class ChannelStatus:
    name: str
    steady: bool
    reason: str
    seconds_left: float | None


@dataclass(frozen=True, slots=True)
class Status:
    state: Literal["settling", "steady", "blocked"]  # blocked: waiting alone will not help
    reason: str
    channel: str | None  # the one that holds the experiment back
    seconds_left: float | None
    channels: tuple[ChannelStatus, ...]


class Detector:
    """Feed it scans whose columns are `channels`. The outcome does not depend on how they are split."""

    def __init__(self, channels: Sequence[Watched], window: float, repeat: float | None = None) -> None:
        """With `repeat`, a steady rig gives a further point that often, and none supersedes another."""
        self.channels = channels
        self.window = window
        self._history = History(len(channels), window)
        self._steps = StepFinder(len(channels))
        self._absolute = np.array([each.band.absolute or _SMALLEST_BAND for each in channels])
        self._relative = np.array([each.band.relative for each in channels])
        self._creep = np.array([_SETTING_BANDS if each.setting else _CREEP_BANDS for each in channels])
        self._gating = np.array([each.gating for each in channels])
        self._order = [column for column, each in enumerate(channels) if each.gating]
        self._bands = self._absolute.copy()
        self._bin = 0
        self._pending: list[Scans] = []
        self._newest: Scans | None = None
        self._point: Floats | None = None  # the means of the last capture
        self._disturbed = False
        self._bins_away = 0
        self._resting = False
        self._repeat = repeat
        self._taken_at = 0.0
        self._verdicts: tuple[object, dict[int, Verdict]] = (None, {})

    def feed(self, scans: Scans) -> list[Capture]:
        captures = []
        if self._newest is None and len(scans):
            self._bin = self._bin_at(scans.elapsed[0])
        while len(scans) and scans.elapsed[-1] >= (end := self._edge(self._bin + 1)):
            inside = int(scans.elapsed.searchsorted(end))
            whole = Scans.join([*self._pending, scans[:inside]])
            self._pending, scans = [], scans[inside:]
            if capture := self._close_bin(whole, scans, end):
                captures.append(capture)
        if len(scans):
            self._pending.append(scans)
            self._newest = scans
        return captures

    def disturb(self) -> None:
        """The operator changed a setting: what came before says nothing about the next plateau."""
        self._history.restart()
        self._point, self._resting = None, False

    def force(self) -> Capture | None:
        """The window that ends with the newest scan, steady or not; None before the first scan."""
        parts: list[Bin | Scans] = [*self._history.recent, *self._pending]
        if self._newest is None or not parts:
            return None
        elapsed, values = (np.concatenate([getattr(part, name) for part in parts]) for name in ("elapsed", "values"))
        inside = elapsed > elapsed[-1] - self.window
        means = {
            channel.name: window_mean(samples[~np.isnan(samples)])
            for channel, samples in zip(self.channels, values[inside].T, strict=True)
            if not np.isnan(samples).all()
        }
        return Capture(float(elapsed[inside][0]), float(elapsed[-1]), float(self._newest.wall[-1]), means)

    def status(self) -> Status:
        """Changes nothing, so asking more or less often cannot alter a point."""
        moment = (
            self._history.bins,
            self._history.first_bin.tobytes(),
            self._newest and self._newest.quality[-1].tobytes(),
        )
        if self._verdicts[0] != moment:
            self._verdicts = (
                moment,
                {column: self._judge(column, explain=not self._resting) for column in sorted(self._order)},
            )
        verdicts = self._verdicts[1]
        channels = {column: self._channel_status(column, verdict) for column, verdict in verdicts.items()}
        listed = tuple(channels.values())
        waiting = [column for column, channel in channels.items() if not channel.steady]
        blocked = [column for column in waiting if verdicts[column].state in _BLOCKING]
        if self._resting and not blocked:
            held = tuple(ChannelStatus(each.name, True, f"{each.name} is steady", 0.0) for each in listed)
            return Status("steady", "Every channel is steady, and the point is taken", None, 0.0, held)
        if not waiting:
            return Status("settling", "Every channel holds; taking the point", None, 0.0, listed)
        worst = channels[max(blocked or waiting, key=lambda column: _delay(verdicts[column]))]
        state: Literal["settling", "blocked"] = "blocked" if blocked else "settling"
        return Status(state, worst.reason, worst.name, worst.seconds_left, listed)

    def _channel_status(self, column: int, verdict: Verdict) -> ChannelStatus:
        channel = self.channels[column]
        reason = describe(channel.name, verdict, channel.unit, float(self._bands[column]))
        quality = self._newest_quality(column)
        if verdict.state == "no-data" and quality > LAST_USABLE:
            cause = "has no value yet" if quality is Quality.MISSING else f"has no good reading ({quality.word})"
            reason = f"{channel.name} {cause}"
        return ChannelStatus(channel.name, verdict.state == "steady", reason, verdict.seconds_left)

    def _newest_quality(self, column: int) -> Quality:
        return Quality(self._newest.quality[-1, column]) if self._newest else Quality.MISSING

    def _edge(self, number: int) -> float:
        return round(number * self.window / BINS_PER_WINDOW, 6)

    def _bin_at(self, elapsed: float) -> int:
        return int(elapsed * BINS_PER_WINDOW / self.window + 1e-9)

    def _close_bin(self, scans: Scans, following: Scans, end: float) -> Capture | None:
        history = self._history
        self._newest = following[:1]
        self._steps.watch(history.latest, scans.values, history.bins, self._bands)
        history.close_bin(scans, following.values[0], end, self._bands)
        self._bands = self._absolute + self._relative * np.fmax(np.abs(history.means(1)[0]), 0)
        self._bin += 1
        if not len(scans) and not any(len(each.values) for each in history.recent):
            # A long hole in time costs no more than a short one.
            self._bin = max(self._bin, self._bin_at(following.elapsed[0]) - 1)
        if self._point is not None:
            self._watch_point(self._point)
        if self._repeat and self._point is not None and end - self._taken_at >= self._repeat and self._only_creeps():
            self._point, self._taken_at, self._resting = self._history.means(BINS_PER_WINDOW).mean(axis=0), end, True
            return self._capture(end, supersedes=False)
        return None if self._resting else self._try_capture(end)

    def _only_creeps(self) -> bool:
        """A repeated point follows a slow drift, such as fouling, which has no final value to wait for."""
        return not self._disturbed and all(
            self._judge(column, explain=False).state in ("steady", "moving")
            and has_stayed(self._history, column, float(self._bands[column]))
            for column in self._order
        )

    def _watch_point(self, point: Floats) -> None:
        shift = (self._history.means(2 * BINS_PER_WINDOW) - point) / self._bands
        before, now = shift.reshape(2, BINS_PER_WINDOW, -1).sum(axis=1) / BINS_PER_WINDOW
        disturbed = (np.abs(now) > self._creep) | (np.abs(now) - np.abs(before) > _JOLT_BANDS)
        away = bool(np.count_nonzero((np.abs(shift[-1]) > _JOLT_BANDS) & self._gating))
        self._bins_away = self._bins_away + 1 if away else 0
        self._disturbed |= bool(np.count_nonzero(disturbed & self._gating))
        if self._disturbed or away or np.count_nonzero((np.abs(now + before) > 2 * _LEFT_BANDS) & self._gating):
            self._resting = False
        if self._disturbed and self._bins_away >= BINS_PER_WINDOW:
            self._point = None  # it has really been elsewhere, so even the same values make a new point

    def _try_capture(self, end: float) -> Capture | None:
        to_go = np.zeros(len(self.channels))
        for place, column in enumerate(self._order):
            verdict = self._judge(column, explain=False)
            if verdict.state != "steady":
                # The channel that failed is the likeliest to fail next time, so it is asked first.
                self._order.insert(0, self._order.pop(place))
                return None
            to_go[column] = verdict.size or 0.0
        self._resting, disturbed, self._disturbed = True, self._disturbed, False
        means = self._history.means(BINS_PER_WINDOW).mean(axis=0)
        if self._point is not None:
            moved = np.minimum(np.abs(means + to_go - self._point), np.abs(means - self._point)) > self._bands
            if not (moved & self._gating).any():
                return None
        supersedes = self._point is not None and not disturbed and not self._repeat
        self._point, self._taken_at = means, end
        return self._capture(end, supersedes)

    def _judge(self, column: int, *, explain: bool) -> Verdict:
        quality = self._newest_quality(column)
        never_read = quality > LAST_USABLE and np.isnan(self._history.latest[column])
        if never_read or (quality > LAST_USABLE and quality not in _WAITING):
            return Verdict("no-data")
        band = float(self._bands[column])
        return judge(self._history, column, band, self._steps.step(column), explain=explain)

    def _capture(self, end: float, supersedes: bool) -> Capture:
        assert self._newest is not None
        means = {
            channel.name: window_mean(samples, self._history.spike_count(column))
            for column, channel in enumerate(self.channels)
            if len(samples := self._history.samples(column))
        }
        wall = float(self._newest.wall[-1] - (self._newest.elapsed[-1] - end))
        return Capture(self._edge(self._bin - len(self._history.recent)), end, wall, means, supersedes)


_BLOCKING = ("no-data", "slow", "noisy", "coarse")


def _delay(verdict: Verdict) -> float:
    return np.inf if verdict.seconds_left is None else verdict.seconds_left
