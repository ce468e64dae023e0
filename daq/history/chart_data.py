"""Any stretch of a session as a chart's worth of points, in bounded time, with spikes and gaps kept."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from calc.scans import Floats, Quality
from daq.history.recorded_session import RecordedSession
from storage.format.summaries import LEVELS, bucket_size

MAX_BUCKETS = 500
_MAX_RAW_SCANS = 8000
_MAX_RAW_VALUES = 1_000_000
_MAX_ROWS_READ = 2400
_GAP = 3.5  # times the usual spacing


class Piece(NamedTuple):
    """Rows that each stand for a stretch of time, or for one scan."""

    first: Floats  # elapsed seconds
    last: Floats
    low: Floats  # a column for each channel
    high: Floats


def trend(recorded: RecordedSession, start_s: float, end_s: float, names: Sequence[str]) -> dict[str, Any]:
    """`time` in elapsed seconds, and a list for each channel with null at a gap."""
    columns = [recorded.rig.column_of[name] for name in names]
    start, stop = recorded.scans_between(start_s, end_s)
    start, stop = max(start - 1, 0), min(stop + 1, recorded.session.scans)
    pieces = list(_pieces(recorded, start, stop, columns))
    if not pieces:
        return {"time": [], "channels": {name: [] for name in names}}
    first, last, low, high = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
    time, values = _thinned(first, last, low, high)
    finite = np.isfinite(values)
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(6 - np.ceil(np.log10(np.abs(values).max(axis=0, where=finite, initial=1e-12))), -22, 22)
        shown = np.where(finite, (np.round(values * scale) / scale).astype(object), np.array(None))
    return {"time": time.round(6).tolist(), "channels": dict(zip(names, shown.T.tolist(), strict=True))}


def _pieces(recorded: RecordedSession, start: int, stop: int, columns: list[int]) -> Iterator[Piece]:
    """The coarsest summaries that will do; what they do not cover yet comes from finer ones, and then from scans."""
    count, width = stop - start, len(recorded.session.columns)
    if count > min(_MAX_RAW_SCANS, max(_MAX_RAW_VALUES // width, 1000)):
        rows = min(_MAX_ROWS_READ, max(_MAX_RAW_VALUES // width, 500))
        top = next((level for level in range(LEVELS) if count / bucket_size(level) <= rows), LEVELS - 1)
        for level in range(top, -1, -1):
            size = bucket_size(level)
            buckets = recorded.database.buckets(recorded.session, level, start // size, -(-stop // size))
            if len(buckets):
                low, high = (buckets[end][:, columns].astype(float) for end in ("low", "high"))
                yield Piece(buckets["first"], buckets["last"], low, high)
                start = (start // size + len(buckets)) * size
            if start >= stop:
                return
    for scans in recorded.values(start, stop):
        values = _bridged(scans.values[:, columns], scans.quality[:, columns])
        yield Piece(scans.elapsed, scans.elapsed, values, values)


def _bridged(values: Floats, quality: Any) -> Floats:
    """A scan that a slow bus skipped is no gap, so the line is drawn across it."""
    for column in np.flatnonzero((quality == Quality.BUSY).any(axis=0)):
        known = np.flatnonzero(quality[:, column] != Quality.BUSY)
        if len(known):
            values[:, column] = np.interp(np.arange(len(values)), known, values[known, column], np.nan, np.nan)
    return values


def _thinned(first: Floats, last: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each group of rows gives its least and its greatest value. A hole in time ends a group and adds a null."""
    spacing = first[1:] - last[:-1]
    usual = float(np.median(spacing[spacing > 0])) if (spacing > 0).any() else np.inf
    holes = np.flatnonzero(spacing > max(_GAP * usual, (last[-1] - first[0]) / (4 * MAX_BUCKETS))) + 1
    if len(first) <= 2 * MAX_BUCKETS and (first == last).all():
        time, values = first, low
    else:
        starts = np.union1d(np.arange(0, len(first), -(-len(first) // MAX_BUCKETS)), holes)
        ends = np.append(starts[1:], len(first)) - 1
        least, greatest = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
        falling = np.gradient(least + greatest, axis=0) < 0 if len(starts) > 1 else False
        time = np.column_stack((first[starts], last[ends])).ravel()
        values = np.stack((np.where(falling, greatest, least), np.where(falling, least, greatest)), axis=1).reshape(
            len(time), -1
        )
        holes = 2 * starts.searchsorted(holes)
    return np.insert(time, holes, (time[holes - 1] + time[holes]) / 2), np.insert(values, holes, np.nan, axis=0)
