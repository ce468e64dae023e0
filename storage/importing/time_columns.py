"""Which columns of a log hold the time, and in what form."""

import re
from datetime import datetime
from itertools import pairwise
from typing import Literal, NamedTuple

from calc.errors import InputError
from calc.quantities.units import find_unit
from storage.importing.cells import Row, folded
from storage.importing.column_names import Column
from storage.importing.dates import DAY, Stamp, parse_stamp
from storage.importing.table import TableFile

_TIME_WORDS = "time|timestamp|elapsed|zeit|čas|cas|tempo|temps|tiempo|czas|epoch|unix|millis|x_value|date|datum|uptime"
_TIME_NAME = re.compile(
    rf"(?:.*[ _.])?(?:{_TIME_WORDS})(?:[ _.].*)?|t|s|ms|ts|secs?|seconds|minutes|hours|last_(?:changed|updated)(?:_ts)?"
)
COUNTER_NAME = re.compile(
    r"(?:scan|sweep|record|rec|index|row|sample|seq|sequence)(?:[ _.]?(?:number|num|no|nr|id|count|#)\.?)?"
    r"|(?:reading|line|data|point)[ _.]?(?:number|num|no|nr|#)\.?|no\.?|nr\.?|run|#|n|id|number|番号"
)
_READING_NAME = re.compile(r"T(?![a-z]{2}).*|(?i:.*(?:temp(?![os])|teplot|thermo).*)")
_NAME_UNIT = re.compile(r"(?:^|[ _])(millis|msec|ms|us|mins?|minutes|h|hrs?|hours|days)\.?$")
_UNIX_SCALES = {"unix": 1.0, "unix-ms": 1e-3, "unix-us": 1e-6, "unix-ns": 1e-9}
_EARLIEST_UNIX = 6e8  # 1989
_GIVE_PERIOD = 'give the time from one row to the next, as in --period "1 s"'


class NumberFormat(NamedTuple):
    """How a column of numbers tells the time."""

    seconds: float  # in one of its units
    counts_from: Literal["start", "1970", "excel"]


class TimeColumns:
    """Dates and clock times, a number, or both. With neither, the file or the user states an interval."""

    def __init__(self, table: TableFile) -> None:
        self._table = table
        self._pattern = table.options.time_format if "%" in (table.options.time_format or "") else None
        self.stamps: list[Column] = []
        self.number: Column | None = None
        self.millis: Column | None = None
        self._choose()
        self._refuse_doubtful()
        self.format = self._number_format(self.number) if self.number else NumberFormat(1.0, "start")
        interval = (table.dialect.interval or "").replace(",", ".")
        self.interval = float(interval) if re.fullmatch(r"\d+(\.\d*)?([eE][+-]?\d)?", interval) else 0.0
        if not (self.all or self.interval or table.options.period):
            raise InputError(
                f"{table.file}: no column holds the time. If there is none, {_GIVE_PERIOD}; otherwise name it with"
                f" --time-column. Found: {table.columns.listed}"
            )

    @property
    def all(self) -> list[Column]:
        return [each for each in (*self.stamps, self.number, self.millis) if each]

    def _choose(self) -> None:
        table, stated = self._table, self._table.options.time_column
        columns = table.columns.require_each(stated) if stated else list(table.columns)
        numbers = [each for each in columns if each.kind == "number"]
        timed = [each for each in numbers if _is_time(each)]
        if self._pattern:
            self.stamps = columns if stated else columns[:1]
        else:
            self.stamps = self._stamp_columns(columns)
        if self.stamps:
            dates_only = all(each.kind == "date" for each in self.stamps) and not self._pattern
            self.number = next((each for each in timed if dates_only or "elapsed" in folded(each.name)), None)
            # A board's own "ms" counts from its start, and is no part of the second.
            parts = [each for each in numbers if folded(each.name) in ("ms", "msec")]
            self.millis = next((each for each in parts if max(self._sample(each), default=0) < 1000), None)
        elif timed:
            self.number = max(timed, key=lambda each: _TIME_NAME.fullmatch(folded(each.name)) is not None)
        elif numbers and table.dialect.interval is None and (stated or self._could_be_time(numbers[0])):
            self.number = numbers[0]

    def _refuse_doubtful(self) -> None:
        table = self._table
        if table.options.time_format or table.options.period:
            return
        kinds = [each.kind for each in self.stamps]
        texts = [row.cell(self.stamps[0].index) for row in table.sample] if self.stamps else []
        if kinds == ["clock"] and re.fullmatch(r"0?0:00", texts[0]):
            raise InputError(
                f"{table.file}: times from '{texts[0]}' could be hours or minutes; say which with"
                " --time-format %H:%M or %M:%S"
            )
        if kinds == ["date"] and not self.number and len(texts) > 2 and len(set(texts)) == 1:
            raise InputError(
                f"{table.file}: the rows have a date, but no time of day that can be read. Name its column and form,"
                f' as in --time-column Date+Time --time-format "%d.%m.%Y %H.%M.%S", or {_GIVE_PERIOD}'
            )
        if self.number and not self.stamps:
            self._refuse_doubtful_number(self.number)

    def _refuse_doubtful_number(self, column: Column) -> None:
        table, unit = self._table, find_unit(column.unit or "")
        is_known = unit and (unit.is_a("time") or unit.is_a("number"))
        if not is_known and not re.search("(?i)unix|epoch|utc|gmt", column.unit or ""):
            raise InputError(
                f"{table.file}, column '{column.header}': unknown unit of time; name it, as in --time-format ms"
            )
        values = self._sample(column)
        has_rivals = sum(each.kind == "number" and _is_time(each) for each in table.columns) > 1
        if has_rivals and not table.options.time_column and len(set(values)) <= len(values) / 2:
            raise InputError(
                f"{table.file}: the time seems to be spread over several columns; name them in order, as in"
                ' --time-column Date+Time --time-format "%Y%m%d %H%M%S"'
            )

    def _stamp_columns(self, columns: list[Column]) -> list[Column]:
        whole, clock = (self._first_that_moves(columns, kind) for kind in ("stamp", "clock"))
        day = next((each for each in columns if each.kind == "date"), None)
        if whole is None:
            return [each for each in (day, clock) if each]
        # A workbook gives a date as a stamp at midnight, with the time of day in another column.
        stamps = (parse_stamp(row.cell(whole.index)) for row in self._table.sample[:50])
        at_midnight = all(not stamp.seconds for stamp in stamps if stamp)
        return [whole, clock] if at_midnight and clock else [whole]

    def _first_that_moves(self, columns: list[Column], kind: str) -> Column | None:
        """The start of a run or of a query may be repeated in every row, and is not that row's time."""
        of_kind = [each for each in columns if each.kind == kind]
        moving = [each for each in of_kind if len({row.cell(each.index) for row in self._table.sample}) > 1]
        return next(iter(moving or of_kind), None)

    def _sample(self, column: Column) -> list[float]:
        try:
            values = [self.value(row, column) for row in self._table.sample]
        except InputError as error:
            raise InputError(f"{self._table.file}, column '{column.name}': {error}") from error
        return [value for value in values if value is not None]

    def _could_be_time(self, column: Column) -> bool:
        """A first column that only counts up, unless it looks more like a rig that is warming."""
        table = self._table
        if column.index or column.unit or table.options.period or COUNTER_NAME.fullmatch(folded(column.name)):
            return False
        values = self._sample(column)
        if len(values) < 2 or not all(a < b for a, b in pairwise(values)):
            return False
        is_alone = sum(each.kind == "number" for each in table.columns) == 1
        starts_far_from_zero = 3 * (values[-1] - values[0]) < values[0] < 2000
        if is_alone or _READING_NAME.fullmatch(column.name) or starts_far_from_zero:
            return False
        if column.header or values[0] < _EARLIEST_UNIX:
            table.notes.add(f"'{column.name}' is taken as the time; if it is none, give --time-column or --period")
        return True

    def _number_format(self, column: Column) -> NumberFormat:
        stated, values, name = self._table.options.time_format, self._sample(column) or [0.0], folded(column.name)
        named = _NAME_UNIT.search(name)
        unit = find_unit(stated or column.unit or (named[1].replace("millis", "ms") if named else ""))
        scale = unit.factor if unit and unit.is_a("time") else None
        usual = sorted(values)[len(values) // 2]  # the first row may be a wrong one
        step = abs(values[-1] - values[0]) / max(len(values) - 1, 1)
        if stated == "excel" or (not stated and not scale and 30_000 < usual < 70_000 and 0 < step < 0.05):
            if not stated:
                self._table.notes.add(f"'{column.name}' is read as Excel day numbers; --time-format s changes that")
            return NumberFormat(DAY, "excel")
        if stated in _UNIX_SCALES:
            return NumberFormat(_UNIX_SCALES[stated], "1970")
        if stated and not scale:
            raise InputError(f"--time-format is a unit of time, excel, {', '.join(_UNIX_SCALES)} or a strptime pattern")
        for each in [scale] if scale else _UNIX_SCALES.values():
            if _EARLIEST_UNIX < usual * each < 5e9:
                return NumberFormat(each, "1970")
        return NumberFormat(scale or 1.0, "start")

    def value(self, row: Row, column: Column) -> float | None:
        return self._table.style(column).read(row.cell(column.index))

    def stamp(self, row: Row) -> Stamp | None:
        texts = [row.cell(each.index) for each in self.stamps]
        if self._pattern:
            return _by_pattern(" ".join(texts), self._pattern)
        first = parse_stamp(texts[0]) if texts else None
        if len(texts) < 2 or first is None:
            return first
        second = parse_stamp(texts[1])
        return Stamp(first.day, second.seconds, second.offset) if second and first.day else None


def _by_pattern(text: str, pattern: str) -> Stamp | None:
    try:
        moment = datetime.strptime(text, pattern)
    except (ValueError, re.error):
        return None
    seconds = moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6
    offset = moment.utcoffset()
    day = moment.date().isoformat() if moment.year > 1900 else ""
    return Stamp(day, seconds, None if offset is None else int(offset.total_seconds()))


def _is_time(column: Column) -> bool:
    unit = find_unit(column.unit or "")
    if unit and unit.symbol:
        return unit.is_a("time")
    return column.name != "T" and _TIME_NAME.fullmatch(folded(column.name)) is not None
