"""Reads the time of a single row of a log."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from typing import NamedTuple

from calc.errors import InputError
from storage.importing.cells import Row, kind_of
from storage.importing.date_order import date_order
from storage.importing.dates import DAY, Stamp, parse_stamp, readings_of
from storage.importing.table import TableFile
from storage.importing.time_columns import TimeColumns
from storage.importing.zones import unix_time, zone_in, zone_named

HOUR = 3600
_EXCEL_EPOCH = 25569  # its day number of 1970-01-01
_LATEST = 7e9
_ZONE_LINE = re.compile(r"time ?_?zone|zeitzone|(utc|gmt)[ _]offset|times? (are|is|in)\b|\btz\b", re.IGNORECASE)


class Moment(NamedTuple):
    """A row's time."""

    seconds: float  # from any origin
    wall: float  # Unix time; NaN where the log has no dates
    local: float = math.nan  # what the logger's clock showed, where that is a local time


class TimedRow(NamedTuple):
    row: Row
    moment: Moment


class RowClock:
    """Knows a table's time columns, the order of its dates and its zone. Whether rows are in order is not its job."""

    def __init__(self, table: TableFile) -> None:
        self._table = table
        self.columns = TimeColumns(table)
        self._zone = self._find_zone()
        self._order = date_order(table, self.columns)
        start = parse_stamp(table.dialect.start or "")
        self._start = self._dated(start) if start and start.day else None
        stamp = next(filter(None, map(self.columns.stamp, table.sample)), None)
        self._has_times_of_day = stamp is not None and not stamp.day
        self._counts_in_stamps = bool(self.columns.stamps) and self.columns.number is None
        # The logger's own calendar tells the time, so rows of different files can be compared.
        self.is_dated = self.columns.format.counts_from != "start" or (stamp is not None and bool(stamp.day))
        self.wraps_at_midnight = self._has_times_of_day and self._counts_in_stamps

    def _find_zone(self) -> tzinfo | None:
        """--timezone, or else the zone in the header. None stands for this computer's own."""
        table = self._table
        if table.options.timezone:
            return zone_named(table.options.timezone)
        texts = [text for each in self.columns.all for text in (each.header, each.unit or "", *each.aliases)]
        preamble = (" ".join(row.cells)[:200] for row in table.dialect.layout.preamble)
        for text in [*texts, *filter(_ZONE_LINE.search, preamble)]:
            try:
                zone = zone_in(text)
            except InputError as error:
                table.notes.add(f"{error}. This computer's zone is used; --timezone names another")
                return None
            if zone:
                table.notes.add(f"local times are read as {zone}, as the header says; --timezone changes that")
                return zone
        return None

    def read(self, row: Row) -> Moment | None:
        """None if the row has no time. The log must have a time column."""
        try:
            stamped = self._from_stamp(row) if self.columns.stamps else None
            if self.columns.number is None:
                return stamped
            value = self.columns.value(row, self.columns.number)
        except InputError as error:
            raise self._table.error(row.line, str(error)) from error
        seconds = math.nan if value is None else value * self.columns.format.seconds
        if not abs(seconds) < _LATEST:
            return None
        if self.columns.format.counts_from == "excel":
            return self._local(round(seconds - _EXCEL_EPOCH * DAY, 3))
        if stamped:
            return stamped._replace(seconds=seconds)
        return Moment(seconds, seconds) if self.columns.format.counts_from == "1970" else self._after_start(seconds)

    def after(self, moment: Moment, last: Moment) -> Moment:
        """A time of day comes round again, and so does one hour in autumn. This picks the one that follows `last`."""
        if self._has_times_of_day and moment.local < last.local - DAY / 2:
            days = math.ceil((last.local - DAY / 2 - moment.local) / DAY)
            later = self._time_of_day(moment.local + days * DAY)
            moment = later if self._counts_in_stamps else later._replace(seconds=moment.seconds)
        if moment.wall < last.wall - HOUR / 4 and not math.isnan(moment.local):
            wall = max(unix_time(moment.local, self._zone, second_pass=True), moment.wall)
            return Moment(wall if moment.seconds == moment.wall else moment.seconds, wall, moment.local)
        return moment

    def timed(self, rows: Iterable[Row], period: float | None = None) -> Iterator[TimedRow]:
        """The rows that have a time. With a `period`, or where the file states one, the rows are counted instead."""
        interval = period or (0.0 if self.columns.all else self.columns.interval)
        timed = self._counted(rows, interval) if interval else self._readable(rows)
        return self._by_segments(timed, is_counted=bool(interval)) if self._table.dialect.has_segments else timed

    def _counted(self, rows: Iterable[Row], interval: float) -> Iterator[TimedRow]:
        first = self.read(self._table.sample[0]) if self.columns.all else None
        wall = (first or self._after_start(0.0)).wall
        for number, row in enumerate(rows):
            yield TimedRow(row, Moment(number * interval, wall + number * interval))

    def _readable(self, rows: Iterable[Row]) -> Iterator[TimedRow]:
        table, any_read = self._table, False
        timeless: list[int] = []  # the lines since the last row that had a time
        for row in rows:
            moment = self.read(row)
            if moment is None:
                if any(kind_of(cell) == "number" for cell in row.cells):
                    timeless.append(row.line)
                continue
            for line in timeless:  # at the very end they would only have been a footer
                table.bad_row(line, "its time cannot be read")
            timeless, any_read = [], True
            yield TimedRow(row, moment)
        if not any_read:
            raise InputError(f"{table.file}: no row has a time that can be read; see --time-column and --time-format")
        if timeless:
            table.notes.add(f"the rows from line {timeless[0]} on have no time, and are left out")

    def _by_segments(self, timed: Iterable[TimedRow], *, is_counted: bool) -> Iterator[TimedRow]:
        """A LabVIEW segment that counts afresh, or has no times of its own, begins when its header says."""
        segments = self._table.dialect.segments
        shift, last = 0.0, -math.inf
        for row, moment in timed:
            for line in sorted(line for line in segments if line < row.line):
                stamp = parse_stamp(segments.pop(line))
                began = self._dated(stamp) if stamp and stamp.day else None
                if began and self._start and (is_counted or moment.seconds + shift <= last):
                    shift = began.wall - self._start.wall - (moment.seconds if is_counted else 0)
            last = moment.seconds + shift
            yield TimedRow(row, self._after_start(last) if shift else moment)

    def _from_stamp(self, row: Row) -> Moment | None:
        stamp, millis = self.columns.stamp(row), self.columns.millis
        if stamp is None:
            return None
        if millis:
            stamp = stamp._replace(seconds=(stamp.seconds or 0) + (self.columns.value(row, millis) or 0) / 1000)
        if stamp.day:
            return self._dated(stamp)
        midnight = self._start.local // DAY * DAY if self._start and not math.isnan(self._start.local) else 0.0
        return self._time_of_day(midnight + (stamp.seconds or 0))

    def _dated(self, stamp: Stamp) -> Moment | None:
        day = readings_of(stamp.day).get(self._order)
        if day is None:
            return None
        shown = day * DAY + (stamp.seconds or 0)
        return self._local(shown) if stamp.offset is None else Moment(shown - stamp.offset, shown - stamp.offset)

    def _local(self, local: float) -> Moment:
        wall = unix_time(local, self._zone)
        return Moment(wall, wall, local)

    def _time_of_day(self, local: float) -> Moment:
        """Its date is that in the preamble, if there is one."""
        has_date = self._start and not math.isnan(self._start.local)
        return Moment(local, unix_time(local, self._zone) if has_date else math.nan, local)

    def _after_start(self, seconds: float) -> Moment:
        return Moment(seconds, self._start.wall + seconds if self._start else math.nan)
