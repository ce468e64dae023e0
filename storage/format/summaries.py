"""A pyramid of least, greatest and mean values, so that a chart's cost does not depend on its span."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from calc.scans import Scans
from storage.format.schema import summary_number

FIRST_SIZE = 64  # scans in a bucket of level 0
FAN_OUT = 8
LEVELS = 7
Buckets = NDArray[np.void]


def bucket_size(level: int) -> int:
    return int(FIRST_SIZE * FAN_OUT**level)


def bucket_count(scans: int, level: int) -> int:
    """At most; only level 0 has a short last one, and only once its session has ended."""
    return -(-scans // bucket_size(level))


def with_holes_filled(buckets: Buckets, places: list[int]) -> Buckets:
    """`places` are the buckets' own. One that is absent before the last gets no values, and a time between theirs."""
    if not places or places[-1] == len(places) - 1:
        return buckets
    filled = np.empty(places[-1] + 1, buckets.dtype)
    filled["wall"] = filled["low"] = filled["high"] = filled["mean"] = np.nan
    filled["first"] = filled["last"] = np.interp(np.arange(len(filled)), places, buckets["first"])
    filled[places] = buckets
    return filled


def bucket_type(channels: int) -> np.dtype[np.void]:
    """Values are in the channels' units, and NaN where a bucket has no usable sample."""
    times = [(name, "<f8") for name in ("first", "last", "wall")]
    return np.dtype([*times, *((name, "<f4", (channels,)) for name in ("low", "high", "mean"))])


def buckets_of(scans: Scans) -> Buckets:
    """One for each scan."""
    buckets = np.empty(len(scans), bucket_type(scans.values.shape[1]))
    buckets["first"] = buckets["last"] = scans.elapsed
    buckets["wall"] = scans.wall
    buckets["low"] = buckets["high"] = buckets["mean"] = np.clip(scans.values, -3e38, 3e38)
    return buckets


def merged(buckets: Buckets, size: int) -> Buckets:
    """`size` at a time; their number must be a multiple of it."""
    grouped = buckets.reshape(-1, size)
    result = grouped[:, 0].copy()
    result["last"] = grouped["last"][:, -1]
    result["low"] = np.fmin.reduce(grouped["low"], axis=1)
    result["high"] = np.fmax.reduce(grouped["high"], axis=1)
    known = ~np.isnan(grouped["mean"])
    with np.errstate(invalid="ignore"):
        result["mean"] = np.where(known, grouped["mean"], 0).sum(axis=1, dtype=float) / known.sum(axis=1)
    return result


class Summariser:
    """Turns converted scans into rows of the `summaries` table: a number and its bytes. A session's writer has one."""

    def __init__(self) -> None:
        self._scans: list[Scans] = []
        self._waiting = 0
        self._open: list[Buckets | None] = [None] * LEVELS
        self._written = [0] * LEVELS

    def add(self, scans: Scans) -> list[tuple[int, bytes]]:
        self._scans.append(scans)
        self._waiting += len(scans)
        if self._waiting < FIRST_SIZE:
            return []
        joined, self._waiting = Scans.join(self._scans), self._waiting % FIRST_SIZE
        whole = len(joined) - self._waiting
        self._scans = [joined[whole:]]
        return list(self._emit(0, merged(buckets_of(joined[:whole]), FIRST_SIZE)))

    def finish(self) -> list[tuple[int, bytes]]:
        """The last, short bucket of level 0."""
        if not self._waiting:
            return []
        last = merged(buckets_of(Scans.join(self._scans)), self._waiting)
        return [(summary_number(0, self._written[0]), last.tobytes())]

    def _emit(self, level: int, buckets: Buckets) -> Iterator[tuple[int, bytes]]:
        for offset, bucket in enumerate(buckets):
            yield summary_number(level, self._written[level] + offset), bucket.tobytes()
        self._written[level] += len(buckets)
        if level + 1 < LEVELS:
            waiting = self._open[level]
            waiting = buckets if waiting is None else np.concatenate((waiting, buckets))
            whole = len(waiting) // FAN_OUT * FAN_OUT
            self._open[level] = waiting[whole:].copy()
            if whole:
                yield from self._emit(level + 1, merged(waiting[:whole], FAN_OUT))
