"""Takes one point per plateau from the scans of one experiment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calc.quantities.tolerance import Tolerance
from calc.results.formatting import format_duration
from calc.results.points import Unrest
from calc.scans import LAST_USABLE, Floats, Quality, Scans
from calc.steady.history import BINS_PER_WINDOW, Bin, History
from calc.steady.plateau import Outcome, Plateau
from calc.steady.resolution import StepFinder
from calc.steady.status import (
    ChannelStatus,
    Evidence,
    Hold,
    SteadyStatus,
    explain,
    steady_channel,
    summarise,
    unrest_warnings,
)
from calc.steady.verdict import Flaw, gap_flaw, in_bands, scatter_flaw, settled_offset
from calc.steady.window import WindowMean, drift_and_swing, window_mean

_SMALLEST_BAND = 1e-12
_KEEPS_VERDICT = 0.6  # bands from the level at which a channel passed
_LOSES_VERDICT = 1.0
_PLAINLY_MOVING = 2.0  # bands from one window to the next
_PATIENCE_WINDOWS = 30
_FLAW_PATIENCE_WINDOWS = 10
_NOT_DUE = (Quality.MISSING, Quality.BUSY)


@dataclass(frozen=True, slots=True)
class Watched:
    """A channel as the detector sees it."""

    name: str
    band: Tolerance
    unit: str = ""  # of a difference, for messages
    setting: bool = False  # the operator sets it, so it does not creep
    gating: bool = True  # False: averaged with the point, but never waited for
    exact: bool = False  # a setting of which even a change within the band counts


@dataclass(frozen=True, slots=True)
class Capture:
    """The means over start ≤ elapsed < end. A channel without a usable sample is absent."""

    start: float
    end: float
    wall: float
    means: dict[str, WindowMean]
    unrest: dict[str, Unrest]
    warnings: tuple[str, ...] = ()
    supersedes: bool = False  # the rig has crept here from the previous capture


@dataclass(frozen=True, slots=True)
class Stall:
    """At `end`, the experiment has waited too long for a point; or, with a text of None, that is over."""

    end: float
    text: str | None


class Detector:
    """Feed it scans whose columns are `channels`. The outcome does not depend on how they are split."""

    def __init__(
        self, channels: Sequence[Watched], window: float, repeat: float | None = None, patience: float | None = None
    ) -> None:
        """With `repeat`, a steady rig gives a further point that often, and none supersedes another.

        After `patience` seconds without a point it reports a stall. By default that depends on the window.
        """
        self.channels = channels
        self.window = window
        self.held_back: Hold | None = None
        self._repeat, self._patience = repeat, patience
        self._history = History(len(channels), window)
        self._steps = StepFinder(len(channels))
        self._absolute = np.array([each.band.absolute or _SMALLEST_BAND for each in channels])
        self._relative = np.array([each.band.relative for each in channels])
        self._has_relative_bands = bool(self._relative.any())
        self._bands = self._absolute.copy()
        self._gating = np.array([each.gating for each in channels])
        self._setting = np.array([each.setting for each in channels])
        self._exact = np.array([each.exact for each in channels])
        self._order = [column for column, each in enumerate(channels) if each.gating]
        self._levels = np.full(len(channels), np.nan)  # where each channel that has passed will end up
        self._bin = 0
        self._pending: list[Scans] = []
        self._newest: Scans | None = None
        self._plateau: Plateau | None = None
        self._resting = False  # the rig lies on the last point
        self._taken_at = 0.0
        self._mixed_until = 0  # a count of bins
        self._bins_waited = 0
        self._was_flawed = False
        self._stalled = False
        self._explained: tuple[object, list[ChannelStatus]] = (None, [])

    def feed(self, scans: Scans) -> list[Capture]:
        """`watch`, for a caller that wants the points alone."""
        return [each for each in self.watch(scans) if isinstance(each, Capture)]

    def watch(self, scans: Scans) -> Iterator[Capture | Stall]:
        """Each finding as it is made, so that the caller can set `held_back` before the next."""
        if self._newest is None and len(scans):
            self._bin = self._bin_at(scans.elapsed[0])
        while len(scans) and scans.elapsed[-1] >= (end := self._edge(self._bin + 1)):
            inside = int(scans.elapsed.searchsorted(end))
            whole = Scans.join([*self._pending, scans[:inside]])
            self._pending, scans = [], scans[inside:]
            self._close_bin(whole, scans, end)
            if capture := self._look_for_point(end):
                yield capture
            if stall := self._watch_wait(end):
                yield stall
        if len(scans):
            self._pending.append(scans)
            self._newest = scans

    def disturb(self) -> None:
        """The operator changed a setting: what came before says nothing about the next plateau."""
        self._history.restart()
        self._levels[:] = np.nan
        self._plateau, self._resting, self._bins_waited = None, False, 0

    def skip_window(self) -> None:
        """A value was typed in, so no point may come from a window that holds the old one."""
        self._mixed_until = self._history.bins + 1 + BINS_PER_WINDOW

    def force(self, typed: Mapping[str, float]) -> Capture | None:
        """The window that ends with the newest scan, steady or not; None before the first scan.

        A `typed` channel counts with its present value, not with a mean of old and new.
        """
        parts: list[Bin | Scans] = [*self._history.recent, *self._pending]
        if self._newest is None or not parts:
            return None
        elapsed, values = (np.concatenate([getattr(part, name) for part in parts]) for name in ("elapsed", "values"))
        inside = elapsed > elapsed[-1] - self.window
        elapsed, values = elapsed[inside], values[inside]
        for column, channel in enumerate(self.channels):
            values[:, column] = typed.get(channel.name, values[:, column])
        return self._average(float(elapsed[0]), float(elapsed[-1]), float(self._newest.wall[-1]), elapsed, values)

    def status(self) -> SteadyStatus:
        """Changes nothing, so asking more or less often cannot alter a point."""
        channels = self._channel_statuses()
        if self.held_back and not self._resting and not any(each.blocked for each in channels):
            marked = tuple(map(self.held_back.marked, channels))
            return SteadyStatus("blocked" if self._stalled else "settling", self.held_back.reason, None, None, marked)
        if not all(each.steady for each in channels):
            bands = {each.name: float(band) for each, band in zip(self.channels, self._bands, strict=True)}
            return summarise(channels, bands, overdue=self._stalled)
        if self._resting:
            return SteadyStatus("steady", "Every channel is steady, and the point is taken", None, 0.0, tuple(channels))
        return SteadyStatus("settling", "Every channel holds; taking the point", None, 0.0, tuple(channels))

    def _channel_statuses(self) -> list[ChannelStatus]:
        newest = self._newest and self._newest.quality[-1].tobytes()
        moment = (self._history.bins, self._history.first_bin.tobytes(), self._resting, newest)
        if self._explained[0] != moment:
            self._explained = moment, [self._channel_status(column) for column in sorted(self._order)]
        return self._explained[1]

    def _channel_status(self, column: int) -> ChannelStatus:
        channel, history, flaw = self.channels[column], self._history, self._flaw(column)
        if flaw is None and (self._resting or self._final_value(column) is not None):
            return steady_channel(channel.name)
        return explain(
            Evidence(
                channel.name,
                channel.unit,
                float(self._bands[column]),
                self._steps.step(column),
                self.window,
                history.trace(column),
                history.samples(column),
                self._bins_waited,
                flaw,
                self._newest_quality(column),
            )
        )

    def _newest_quality(self, column: int) -> Quality:
        return Quality(self._newest.quality[-1, column]) if self._newest else Quality.MISSING

    def _edge(self, number: int) -> float:
        return round(number * self.window / BINS_PER_WINDOW, 6)

    def _bin_at(self, elapsed: float) -> int:
        return int(elapsed * BINS_PER_WINDOW / self.window + 1e-9)

    def _close_bin(self, scans: Scans, following: Scans, end: float) -> None:
        history = self._history
        self._newest = following[:1]
        self._steps.watch(history.latest, scans.values, history.bins, self._bands)
        history.close_bin(scans, following.values[0], end, self._bands)
        if self._has_relative_bands:
            self._bands = self._absolute + self._relative * np.fmax(np.abs(history.means(1)[0]), 0)
        self._bin += 1
        if not len(scans) and not any(len(each.values) for each in history.recent):
            # A long hole in time costs no more than a short one.
            self._bin = max(self._bin, self._bin_at(following.elapsed[0]) - 1)

    def _look_for_point(self, end: float) -> Capture | None:
        history, plateau = self._history, self._plateau
        if plateau and plateau.watch(self._bands) and self._resting:
            self._resting = False
            self._levels[:] = np.nan
        if history.bins < self._mixed_until:
            return None
        if plateau and self._repeat and end - self._taken_at >= self._repeat and self._may_repeat(plateau):
            return self._capture(end, superseded=None)
        if self._resting:
            return None
        self._levels[np.abs(history.window_mean - self._levels) > _LOSES_VERDICT * self._bands] = np.nan
        if self.held_back or (plateau and plateau.awaits_answer) or not self._all_pass():
            return None
        outcome = plateau.settle(self._levels, self._bands) if plateau else Outcome.NEW
        if outcome is Outcome.SAME:
            self._resting = True
            return None
        return self._capture(end, plateau if outcome is Outcome.CREPT and not self._repeat else None)

    def _plainly_moves(self, bands_a_window: float) -> bool:
        change = np.abs(self._history.window_change)
        return bool(np.count_nonzero(~(change <= bands_a_window * self._bands) & self._gating))

    def _may_repeat(self, plateau: Plateau) -> bool:
        """A repeated point follows a slow drift, such as fouling, which has no final value to wait for."""
        if not self._resting and (self.held_back or plateau.was_jolted):
            return False
        return not self._plainly_moves(1.0) and not any(map(self._flaw, self._order))

    def _all_pass(self) -> bool:
        """A channel keeps its verdict while it stays near its level, so they need not all pass in one bin."""
        if self._plainly_moves(_PLAINLY_MOVING):
            return False
        for place, column in enumerate(self._order):
            final = self._final_value(column)
            if final is None:
                # The channel that failed is the likeliest to fail next time, so it is asked first.
                self._order.insert(0, self._order.pop(place))
                return False
            self._levels[column] = final
        return not any(map(self._flaw, self._order))

    def _final_value(self, column: int) -> float | None:
        mean, band, level = self._history.window_mean[column], self._bands[column], self._levels[column]
        if abs(mean - level) <= _KEEPS_VERDICT * band:
            return float(level)
        bins = self._history.trace(column)
        offset = settled_offset(in_bands(bins, band)) if len(bins) >= BINS_PER_WINDOW else None
        return None if offset is None else float(mean + offset * band)

    def _flaw(self, column: int) -> Flaw | None:
        history, quality = self._history, self._newest_quality(column)
        if quality > LAST_USABLE and (quality not in _NOT_DUE or np.isnan(history.latest[column])):
            return Flaw("no-data")
        if flaw := gap_flaw(history, column):
            return flaw
        if history.bins - history.first_bin[column] < BINS_PER_WINDOW:
            return None
        return scatter_flaw(history.samples(column), float(self._bands[column]), self._steps.step(column))

    def _capture(self, end: float, superseded: Plateau | None) -> Capture:
        assert self._newest is not None
        history = self._history
        first = superseded.first if superseded else None
        self._plateau = Plateau(history, self._gating, self._setting, self._exact, first)
        self._resting, self._taken_at = True, end
        capture = self._average(
            self._edge(self._bin - len(history.recent)),
            end,
            float(self._newest.wall[-1] - (self._newest.elapsed[-1] - end)),
            np.concatenate([each.elapsed for each in history.recent]),
            np.concatenate([each.values for each in history.recent]),
        )
        for column, channel in enumerate(self.channels):
            if spikes := channel.name in capture.means and history.spike_count(column):
                capture.means[channel.name] = replace(capture.means[channel.name], spikes=spikes)
        return replace(capture, supersedes=superseded is not None)

    def _average(self, start: float, end: float, wall: float, elapsed: Floats, values: Floats) -> Capture:
        pace = self._history.window_change / self.window
        drifts, swings = drift_and_swing(elapsed, values, pace)
        means, unrest, warnings = {}, {}, []
        for column, channel in enumerate(self.channels):
            name, usable = channel.name, values[~np.isnan(values[:, column]), column]
            if len(usable):
                means[name] = window_mean(usable)
                unrest[name] = Unrest(60 * float(drifts[column]), float(swings[column]))
                band = float(self._bands[column])
                warnings += unrest_warnings(name, channel.unit, unrest[name], band, self.window, means[name].u)
        return Capture(start, end, wall, means, unrest, tuple(warnings))

    def _watch_wait(self, end: float) -> Stall | None:
        if self._resting:
            was_stalled = self._stalled
            self._bins_waited, self._stalled, self._was_flawed = 0, False, False
            return Stall(end, None) if was_stalled else None
        self._bins_waited += 1
        if self._stalled or self._bins_waited % BINS_PER_WINDOW or not self._is_overdue(end):
            return None
        self._stalled = True
        waited = format_duration(self._bins_waited / BINS_PER_WINDOW * self.window)
        return Stall(end, f"no point for {waited}. {self.status().summary}")

    def _is_overdue(self, end: float) -> bool:
        """Asked once a window."""
        windows = self._bins_waited // BINS_PER_WINDOW
        if self._plateau and self._repeat and end - self._taken_at <= self._repeat:
            return False
        if self._patience is not None:
            return windows * self.window >= self._patience
        if windows < _FLAW_PATIENCE_WINDOWS - 1:
            return False
        was_flawed, self._was_flawed = self._was_flawed, any(map(self._flaw, self._order))
        if was_flawed and self._was_flawed:
            return True
        # A slow rig that is plainly on its way needs time, not an operator.
        return windows >= _PATIENCE_WINDOWS and self.status().seconds_left is None
