"""Makes scans from sensors that each report at times of their own."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import median
from typing import NamedTuple

import numpy as np

from calc.results.formatting import format_duration
from calc.scans import Quality, Scans
from storage.importing.reading_spool import Reading, ReadingSpool

LONGEST_SILENCE = 3600.0  # s in which no sensor reports; after that the logger is taken to have been off
_INTERVALS_HELD = 3  # of a sensor that reports regularly, before its reading is stale
_SILENCE_FILLED = 2.5  # usual intervals
_TOGETHER = 0.25  # of the usual interval, and at most a second: readings this close make one scan
_SHORTEST_FILL = 1.0  # s
_INTERVALS_JUDGED = 1000  # of each sensor
_BLOCK_VALUES = 150_000


class _Scan(NamedTuple):
    seconds: float
    wall: float
    readings: dict[int, Reading]  # the fresh ones, by sensor


class ScanBuilder:
    """There is a scan whenever a sensor reports, and the other sensors keep their last readings in it.

    Where sensors report `on_change`, or the user gives a `hold`, silence means that the value has not changed. A kept
    reading is then as good as a fresh one, and silences are filled with scans. Otherwise it is only HELD, and
    soon goes stale.
    """

    def __init__(self, spool: ReadingSpool, period: float | None, hold: float | None, *, on_change: bool) -> None:
        self._spool, self._hold = spool, hold
        self._silence_is_news = on_change or hold is not None
        self.share_done = 0.0
        self._intervals: dict[int, float] = {}  # the usual one of each sensor that reports more than once
        self._usual = 0.0  # that of the sensor with the most readings
        self.share_of_clashes = 0.0  # of the readings that have the time of their sensor's last one
        self._measure()
        self._fill_step = period or max(self._usual, _SHORTEST_FILL)
        self._fill_beyond = (1.5 if period else _SILENCE_FILLED) * self._fill_step

    @property
    def rule(self) -> str:
        """For the user."""
        if self._hold is not None:
            return f"a reading stays true for {format_duration(self._hold)}, or until its sensor's next one"
        if self._silence_is_news:
            return "a reading stays true until its sensor's next one; --hold limits that"
        return f"a reading is kept for {_INTERVALS_HELD} of its intervals; if sensors report only changes, give --hold"

    def _measure(self) -> None:
        last: dict[int, float] = {}
        intervals: dict[int, list[float]] = {}
        counts: Counter[int] = Counter()
        clashes = 0
        for seconds, _, sensor, _, _ in self._spool.by_time():
            if last.get(sensor) == seconds:
                clashes += 1
            elif sensor in last:
                counts[sensor] += 1
                if counts[sensor] <= _INTERVALS_JUDGED:
                    intervals.setdefault(sensor, []).append(seconds - last[sensor])
            last[sensor] = seconds
        self._intervals = {sensor: median(each) for sensor, each in intervals.items()}
        self._usual = self._intervals[counts.most_common(1)[0][0]] if counts else 0.0
        self.share_of_clashes = clashes / max(self._spool.count, 1)

    def _reported(self) -> Iterator[_Scan]:
        together, scan = min(_TOGETHER * self._usual, 1.0), None
        for number, reading in enumerate(self._spool.by_time()):
            if scan is None or reading.sensor in scan.readings or reading.seconds - scan.seconds > together:
                if scan:
                    yield scan
                scan, self.share_done = _Scan(reading.seconds, reading.wall, {}), number / self._spool.count
            scan.readings[reading.sensor] = reading
        if scan:
            yield scan

    def _filled(self) -> Iterator[_Scan]:
        step, last = self._fill_step, None
        for scan in self._reported():
            silence = scan.seconds - last.seconds if last else 0.0
            if last and self._silence_is_news and self._fill_beyond < silence <= (self._hold or LONGEST_SILENCE):
                for number in range(1, round(silence / step)):
                    yield _Scan(last.seconds + number * step, last.wall + number * step, {})
            yield scan
            last = scan

    def _longest_age(self, sensor: int | None) -> float:
        if self._silence_is_news:
            return self._hold or math.inf
        return _INTERVALS_HELD * self._intervals.get(-1 if sensor is None else sensor, self._usual)

    def scans(self, sensors: Sequence[int | None]) -> Iterator[Scans]:
        """A column for each of these sensors. One of None is missing throughout."""
        longest_ages = np.array([self._longest_age(each) for each in sensors])
        places: dict[int | None, list[int]] = {}
        for place, sensor in enumerate(sensors):
            places.setdefault(sensor, []).append(place)
        latest = np.array([[np.nan, Quality.MISSING, np.nan]] * len(sensors)).T  # value, quality and time read
        source, origin = self._filled(), None
        while block := list(islice(source, min(max(_BLOCK_VALUES // len(sensors), 1), 8192))):
            table = np.empty((3, len(block), len(sensors)))
            fresh = np.zeros(table.shape[1:], dtype=bool)
            for row, scan in enumerate(block):
                for sensor, reading in scan.readings.items():
                    for place in places.get(sensor, ()):
                        latest[:, place], fresh[row, place] = (reading.value, reading.quality, scan.seconds), True
                table[:, row] = latest
            values, quality, read_at = table[0], table[1].astype(np.uint8), table[2]
            seconds = np.array([each.seconds for each in block])
            kept = ~fresh & (quality == Quality.GOOD)
            stale = kept & (seconds[:, None] - read_at > longest_ages)
            if not self._silence_is_news:
                quality[kept] = Quality.HELD
            values[stale], quality[stale] = np.nan, Quality.STALE
            origin = block[0].seconds if origin is None else origin
            yield Scans((seconds - origin).round(6), np.array([each.wall for each in block]), values, quality)
