"""What the detector remembers: the last window's samples, and a bounded run of bin means."""

import operator
from collections import deque
from dataclasses import dataclass

import numpy as np

from calc.scans import LAST_USABLE, Flags, Floats, Quality, Scans

BINS_PER_WINDOW = 6
MAX_BINS = 100 * BINS_PER_WINDOW
_SPIKE_BANDS = 3
_SPIKE_SIGMAS = 6
_CALM_BEND = 1.6  # the mean of all but the largest tenth of second differences, in standard deviations
_LAST_WAITING = int(Quality.BUSY)  # up to here a sample is merely not due; above, a read has failed


@dataclass(frozen=True, slots=True)
class Bin:
    """A sixth of a window. `values` is NaN at bad samples and at lone spikes."""

    elapsed: Floats
    values: Floats
    spikes: Flags | None
    failed: Flags | None


class History:
    """The judge adds each bin, and the tests of steadiness read it.

    Columns are channels. Bins lie on a fixed grid of elapsed time, so block sizes cannot matter.
    """

    def __init__(self, channels: int, window: float) -> None:
        self.window = window
        self.recent: deque[Bin] = deque(maxlen=BINS_PER_WINDOW)
        self.bins = 0
        self.first_bin = np.zeros(channels, dtype=np.intp)  # where each channel's unbroken record starts
        self.gap_bin = np.full(channels, -MAX_BINS)  # the last bin that a gap touched
        self.interval = np.full(channels, np.nan)  # the usual time between fresh readings
        self.latest = np.full(channels, np.nan)
        self.window_mean = np.full(channels, np.nan)
        self.window_change = np.full(channels, np.nan)  # from the window before
        self._window_means = deque([self.window_mean], maxlen=BINS_PER_WINDOW)
        self._fresh_at = np.full(channels, np.nan)
        self._all_fresh_at = -np.inf  # the last scan, if its whole bin was flawless
        self._means = np.full((2 * MAX_BINS, channels), np.nan)
        self._end = MAX_BINS

    def means(self, bins: int) -> Floats:
        """The last bin means, oldest first. An empty bin repeats the reading before it."""
        return self._means[self._end - min(bins, MAX_BINS) : self._end]

    def trace(self, column: int) -> Floats:
        """One channel's bin means since its record was last broken."""
        return self.means(max(self.bins - int(self.first_bin[column]), 0))[:, column]

    def samples(self, column: int) -> Floats:
        """The usable samples of the last window."""
        values = np.concatenate([each.values[:, column] for each in self.recent] or [np.empty(0)])
        usable: Floats = values[~np.isnan(values)]
        return usable

    def failed_share(self, column: int) -> float:
        failed = sum(int(each.failed[:, column].sum()) for each in self.recent if each.failed is not None)
        return failed / max(sum(len(each.values) for each in self.recent), 1)

    def spike_count(self, column: int) -> int:
        return sum(int(each.spikes[:, column].sum()) for each in self.recent if each.spikes is not None)

    def restart(self) -> None:
        self.first_bin[:] = self.bins

    def close_bin(self, scans: Scans, following: Floats, end: float, bands: Floats) -> None:
        """Add a bin's scans, which may be none. `following` is the next scan, to tell a spike from a step."""
        values, spikes = self._without_spikes(scans.values, following, bands)
        flawless = len(scans) > 0 and not np.count_nonzero(scans.quality)
        if flawless and spikes is None:
            mean, self.latest = values.sum(axis=0) / len(values), values[-1]
        else:
            mean = self._mean_of_usable(values)
        if not (flawless and self._is_unbroken(scans.elapsed, end)):
            self._track_gaps(scans, end)
        self._all_fresh_at = float(scans.elapsed[-1]) if flawless else -np.inf
        self.recent.append(Bin(scans.elapsed, values, spikes, None if flawless else scans.quality > _LAST_WAITING))
        if self._end == len(self._means):
            self._means[:MAX_BINS] = self._means[MAX_BINS:]
            self._end = MAX_BINS
        self._means[self._end] = mean
        self._end += 1
        self.bins += 1
        self.window_mean = self.means(BINS_PER_WINDOW).sum(axis=0) / BINS_PER_WINDOW
        self.window_change = self.window_mean - self._window_means[0]
        self._window_means.append(self.window_mean)

    def _mean_of_usable(self, values: Floats) -> Floats:
        usable = ~np.isnan(values)
        count = usable.sum(axis=0)
        if count.any():
            last = values[len(values) - 1 - usable[::-1].argmax(axis=0), np.arange(len(count))]
            self.latest = np.where(count > 0, last, self.latest)
        return np.where(count > 0, np.where(usable, values, 0).sum(axis=0) / np.maximum(count, 1), self.latest)

    def _without_spikes(self, values: Floats, following: Floats, bands: Floats) -> tuple[Floats, Flags | None]:
        padded = np.concatenate((self.latest[None], values, following[None]))
        steps = padded[1:] - padded[:-1]
        size = np.abs(steps)
        if not np.count_nonzero(size > _SPIKE_BANDS * bands):
            return values, None
        # A spike stands out from both neighbours, by about as much from each.
        lesser, greater = np.minimum(size[:-1], size[1:]), np.maximum(size[:-1], size[1:])
        spikes = (steps[:-1] * steps[1:] < 0) & (lesser > _SPIKE_BANDS * bands) & (lesser > greater / 3)
        for column in np.flatnonzero(spikes.any(axis=0)).tolist():
            spikes[:, column] &= lesser[:, column] > _SPIKE_SIGMAS * self._noise(column, values[:, column])
        return (np.where(spikes, np.nan, values), spikes) if spikes.any() else (values, None)

    def _noise(self, column: int, newest: Floats) -> float:
        """Of one sample, from second differences. The largest are left out, since the spike itself makes three."""
        samples = np.concatenate((self.samples(column), newest[~np.isnan(newest)]))
        bends = np.sort(np.abs(np.diff(samples, 2)))
        calm = bends[: len(bends) - max(3, len(bends) // 10)] if len(bends) > 3 else bends[:0]
        return float(calm.mean()) / _CALM_BEND if len(calm) else 0.0

    def _is_unbroken(self, time: Floats, end: float) -> bool:
        """The usual case, done quickly: every channel was read in every scan, and no scan was long in coming."""
        stamps = [self._all_fresh_at, *time.tolist(), end]
        if max(map(operator.sub, stamps[1:], stamps)) > self.window / BINS_PER_WINDOW:
            return False
        self.interval.fill((stamps[-2] - stamps[0]) / len(time))
        self._fresh_at.fill(stamps[-2])
        return True

    def _track_gaps(self, scans: Scans, end: float) -> None:
        time, fresh = scans.elapsed, scans.quality < LAST_USABLE
        stamps = np.concatenate((self._fresh_at[None], np.where(fresh, time[:, None], np.nan)))
        stamps = np.fmax.accumulate(stamps, axis=0)
        silence = np.fmax.reduce(np.append(time, end)[:, None] - stamps, axis=0)
        newest, count = stamps[-1], fresh.sum(axis=0)
        allowed = np.fmin(np.maximum(3.5 * self.interval, self.window / BINS_PER_WINDOW), self.window * 0.55)
        self.gap_bin[(silence > allowed) | np.isnan(newest)] = self.bins
        self.first_bin[(silence > self.window) | np.isnan(newest)] = self.bins + 1
        seen = (newest - self._fresh_at) / np.maximum(count, 1)
        blended = np.where(np.isnan(self.interval), seen, 0.8 * self.interval + 0.2 * np.fmin(seen, 2 * self.interval))
        self.interval = np.where(seen > 0, blended, self.interval)
        self._fresh_at = newest
