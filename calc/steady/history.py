"""What the detector remembers: the last window's samples, and a bounded run of bin means."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from calc.scans import LAST_USABLE, Flags, Floats, Quality, Scans

BINS_PER_WINDOW = 6
MAX_BINS = 100 * BINS_PER_WINDOW
_SPIKE_BANDS = 3
_SPIKE_SIGMAS = 6
_LAST_WAITING = int(Quality.BUSY)  # up to here a sample is merely not due; above, a read has failed


@dataclass(frozen=True, slots=True)
class Bin:
    """A sixth of a window. `values` is NaN at bad samples and at lone spikes."""

    elapsed: Floats
    values: Floats
    spikes: Flags | None
    failed: Flags | None


class History:
    """Columns are channels. Bins lie on a fixed grid of elapsed time, so block sizes cannot matter."""

    def __init__(self, channels: int, window: float) -> None:
        self.window = window
        self.recent: deque[Bin] = deque(maxlen=BINS_PER_WINDOW)
        self.bins = 0
        self.first_bin = np.zeros(channels, dtype=np.intp)  # where each channel's unbroken record starts
        self.gap_bin = np.full(channels, -MAX_BINS)  # the last bin that a gap touched
        self.interval = np.full(channels, np.nan)  # the usual time between fresh readings
        self.latest = np.full(channels, np.nan)
        self._fresh_at = np.full(channels, np.nan)
        self._jitter = np.zeros(channels)  # the mean size of a second difference
        self._means = np.full((2 * MAX_BINS, channels), np.nan)
        self._end = MAX_BINS

    def means(self, bins: int) -> Floats:
        """The last bin means, oldest first. An empty bin repeats the reading before it."""
        return self._means[self._end - min(bins, MAX_BINS) : self._end]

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
        self._track_gaps(scans, end, flawless)
        self.recent.append(Bin(scans.elapsed, values, spikes, None if flawless else scans.quality > _LAST_WAITING))
        if self._end == len(self._means):
            self._means[:MAX_BINS] = self._means[MAX_BINS:]
            self._end = MAX_BINS
        self._means[self._end] = mean
        self._end += 1
        self.bins += 1

    def _mean_of_usable(self, values: Floats) -> Floats:
        usable = ~np.isnan(values)
        count = usable.sum(axis=0)
        if count.any():
            last = values[len(values) - 1 - usable[::-1].argmax(axis=0), np.arange(len(count))]
            self.latest = np.where(count > 0, last, self.latest)
        return np.where(count > 0, np.where(usable, values, 0).sum(axis=0) / np.maximum(count, 1), self.latest)

    def _without_spikes(self, values: Floats, following: Floats, bands: Floats) -> tuple[Floats, Flags | None]:
        if not len(values):
            return values, None
        padded = np.concatenate((self.latest[None], values, following[None]))
        steps = padded[1:] - padded[:-1]
        # How far a sample stands out from both neighbours: positive only at a peak or a dip.
        turn = -steps[:-1] * steps[1:]
        bend = np.abs(steps[1:] - steps[:-1])
        jitter = np.fmin(bend, 2 * (bands + self._jitter)).sum(axis=0) / len(values)
        known = ~np.isnan(jitter + bend[-1])
        limit = np.maximum(_SPIKE_BANDS * bands, _SPIKE_SIGMAS / 2 * np.maximum(self._jitter, jitter))
        self._jitter = np.where(known, 0.7 * self._jitter + 0.3 * jitter, self._jitter)
        spikes = turn > limit * limit
        if not np.count_nonzero(spikes):
            return values, None
        size = np.abs(steps)
        spikes &= np.minimum(size[:-1], size[1:]) > np.maximum(limit, np.maximum(size[:-1], size[1:]) / 3)
        return (np.where(spikes, np.nan, values), spikes) if spikes.any() else (values, None)

    def _track_gaps(self, scans: Scans, end: float, flawless: bool) -> None:
        time = scans.elapsed
        if flawless:
            inner = max(float((time[1:] - time[:-1]).max(initial=0)), end - time[-1])
            silence = np.fmax(time[0] - self._fresh_at, inner)
            newest, count = np.full(len(silence), time[-1]), np.full(len(silence), len(time))
        else:
            fresh = scans.quality < LAST_USABLE
            stamps = np.concatenate((self._fresh_at[None], np.where(fresh, time[:, None], np.nan)))
            stamps = np.fmax.accumulate(stamps, axis=0)
            silence = np.fmax.reduce(np.append(time, end)[:, None] - stamps, axis=0)
            newest, count = stamps[-1], fresh.sum(axis=0)
            self.gap_bin[np.isnan(newest)] = self.bins
        allowed = np.fmin(np.maximum(3.5 * self.interval, self.window / BINS_PER_WINDOW), self.window * 0.55)
        gaps = silence > allowed
        if np.count_nonzero(gaps) or not flawless:
            self.gap_bin[gaps] = self.bins
            self.first_bin[(silence > self.window) | np.isnan(newest)] = self.bins + 1
        seen = (newest - self._fresh_at) / np.maximum(count, 1)
        blended = np.where(np.isnan(self.interval), seen, 0.8 * self.interval + 0.2 * np.fmin(seen, 2 * self.interval))
        self.interval = np.where(seen > 0, blended, self.interval)
        self._fresh_at = newest
