"""Gives each row of a log its elapsed time, which runs on through midnight and changes of the clock."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from calc.errors import InputError
from storage.importing.date_order import date_order
from storage.importing.dates import DAY, Stamp, parse_stamp, readings_of
from storage.importing.table import TableFile
from storage.importing.time_columns import TimeColumns

_EXCEL_EPOCH = 25569  # its day number of 1970-01-01
_HOUR = 3600
_SMALL_STEP_BACK = 5.0
_LATEST = 7e9


class Timeline:
    """A log gives it every row, in order, and gets that row's time."""

    def __init__(self, table: TableFile) -> None:
        self._table = table
        self.columns = TimeColumns(table)
        self._zone = _zone(table.options.timezone)
        self._order = date_order(table, self.columns)
        start = parse_stamp(table.dialect.start or "")
        self._start = self._naive(start) if start and start.day else None
        self._first: float | None = None
        self._last = self._shift = self._step = self._segment_shift = 0.0
        self._rows = self._days = 0
        self._last_wall = -math.inf

    def read(self, line: int, cells: Sequence[str]) -> tuple[float, float] | None:
        """Elapsed seconds and Unix time, which is NaN without dates. None if the row has no time."""
        try:
            times = self._times(cells)
        except InputError as error:
            raise self._table.error(line, str(error)) from error
        if times is None:
            return None
        if self._first is None:
            self._first = times[0]
        if self._table.dialect.segments or self._segment_shift:
            times = self._in_segment(line, times[0])
        elapsed = times[0] - self._first + self._shift
        if elapsed < self._last - 1e-6:
            elapsed = self._after_step_back(line, elapsed)
        self._rows += 1
        self._step, self._last = (elapsed - self._last) or self._step, max(round(elapsed, 6), self._last)
        return self._last, times[1]

    def _in_segment(self, line: int, seconds: float) -> tuple[float, float]:
        """A segment that counts afresh, or has no times of its own, begins when its header says."""
        segments = self._table.dialect.segments
        while segments and (at := next(iter(segments))) < line:
            stamp = parse_stamp(segments.pop(at))
            began = self._naive(stamp) if stamp and stamp.day else None
            restarts = self.columns.interval or seconds + self._segment_shift - (self._first or 0) <= self._last
            if restarts and began is not None and self._start is not None:
                self._segment_shift = began - self._start - (seconds if self.columns.interval else 0)
        seconds += self._segment_shift
        return seconds, self._after_start(seconds)

    def _times(self, cells: Sequence[str]) -> tuple[float, float] | None:
        """Seconds from any origin, and Unix time."""
        columns = self.columns
        stamped = self._from_stamp(cells) if columns.stamps else None
        if columns.stamps and columns.number is None:
            return stamped
        value = columns.value(cells, columns.number) if columns.number else self._rows * columns.interval
        if value is None or not abs(seconds := value * columns.scale) < _LATEST:
            return None
        if columns.epoch == "excel":
            seconds = self._unix(round(seconds - _EXCEL_EPOCH * DAY, 3))
        if stamped or columns.epoch != "start":
            return seconds, stamped[1] if stamped else seconds
        return seconds, self._after_start(seconds)

    def _after_start(self, seconds: float) -> float:
        return math.nan if self._start is None else _unix(self._start, self._zone, 0) + seconds

    def _from_stamp(self, cells: Sequence[str]) -> tuple[float, float] | None:
        if (stamp := self.columns.stamp(cells)) is None:
            return None
        extra = (self.columns.value(cells, self.columns.millis) or 0) / 1000 if self.columns.millis else 0
        if stamp.day:
            if (naive := self._naive(stamp)) is None:
                return None
            wall = extra + (self._unix(naive) if stamp.offset is None else naive - stamp.offset)
            return wall, wall
        seconds = (stamp.seconds or 0) + extra + self._days * DAY
        if self._first is not None and seconds - self._first + self._shift < self._last - DAY / 2:
            self._days, seconds = self._days + 1, seconds + DAY
        return seconds, math.nan if self._start is None else self._unix(self._start // DAY * DAY + seconds)

    def _naive(self, stamp: Stamp) -> float | None:
        day = readings_of(stamp.day).get(self._order)
        return None if day is None else day * DAY + (stamp.seconds or 0)

    def _unix(self, naive: float) -> float:
        """In the hour that autumn repeats, the second pass follows the first."""
        wall = _unix(naive, self._zone, 0)
        self._last_wall = _unix(naive, self._zone, 1) if wall < self._last_wall - _HOUR / 4 else wall
        return self._last_wall

    def _after_step_back(self, line: int, elapsed: float) -> float:
        back, table = self._last - elapsed, self._table
        if abs(back + self._step - _HOUR) <= max(self._step, 60) and (
            self.columns.stamps or self.columns.epoch != "start"
        ):
            table.note(f"line {line}: the clock goes back an hour; elapsed time carries on")
            shift = _HOUR if back < _HOUR else back + self._step
        elif back <= min(_SMALL_STEP_BACK, self._last / 10):
            table.note(f"line {line}: the clock goes back {back:.3g} s; the rows keep their order")
            return self._last
        elif table.options.skip_bad_rows:
            table.note(f"line {line}: the time goes back {back:.6g} s; elapsed time carries on")
            shift = back + self._step
        else:
            raise table.error(
                line, f"the time goes back by {back:.6g} s; sort the rows, or carry on with --skip-bad-rows"
            )
        self._shift += shift
        return elapsed + shift


def _unix(naive: float, zone: tzinfo | None, fold: int) -> float:
    return naive - _offset(int(naive // 900), zone, fold)


@lru_cache(maxsize=64)
def _offset(quarter_hour: int, zone: tzinfo | None, fold: int) -> float:
    moment = datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=900 * quarter_hour)
    try:
        return 900 * quarter_hour - moment.replace(fold=fold).timestamp()
    except (OSError, OverflowError, ValueError):  # Windows knows no local time before 1970
        return 0.0


def _zone(name: str | None) -> tzinfo | None:
    """None stands for this computer's own."""
    try:
        return None if name is None else UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown time zone '{name}'; write it like Europe/Prague") from None
