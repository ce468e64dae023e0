"""Which columns of a log hold the time, and in what form."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from calc.errors import InputError
from calc.quantities.units import find_unit
from storage.importing.dates import DAY, Stamp, parse_stamp
from storage.importing.header import Column, folded
from storage.importing.table import TableFile

_TIME_WORDS = "time|timestamp|elapsed|zeit|čas|cas|tempo|temps|tiempo|czas|epoch|unix|millis|x_value|date|datum|uptime"
_TIME_NAME = re.compile(rf"(?:.*[ _.])?(?:{_TIME_WORDS})(?:[ _.].*)?|t|s|ms|secs?|seconds|minutes|hours")
COUNTER_NAME = re.compile(r"scan|record|no\.?|nr\.?|index|run|row|sample|#|n|id|number|番号")
_NAME_UNIT = re.compile(r"(?:^|[ _])(millis|msec|ms|us|mins?|minutes|h|hrs?|hours|days)\.?$")
_UNIX_SCALES = {"unix": 1.0, "unix-ms": 1e-3, "unix-us": 1e-6, "unix-ns": 1e-9}


class TimeColumns:
    """Dates and clock times, a number, or both. With neither, the file states an interval."""

    def __init__(self, table: TableFile) -> None:
        self._table = table
        self._pattern = table.options.time_format if "%" in (table.options.time_format or "") else None
        self.stamps: list[Column] = []
        self.number: Column | None = None
        self.millis: Column | None = None
        self._choose()
        self._refuse_doubtful()
        # Seconds in the number's unit, and what it counts from: "start", "1970" or "excel".
        self.scale, self.epoch = self._number_format(self.number) if self.number else (1.0, "start")
        interval = (table.dialect.interval or "").replace(",", ".")
        self.interval = float(interval) if re.fullmatch(r"\d+(\.\d*)?([eE][+-]?\d)?", interval) else 0.0
        if not self.all and not self.interval:
            raise InputError(
                f"{table.path}: no column holds the time; name it with --time-column. Found: {table.found}"
            )

    @property
    def all(self) -> list[Column]:
        return [each for each in (*self.stamps, self.number, self.millis) if each]

    def _candidates(self) -> list[Column]:
        table, wanted = self._table, self._table.options.time_column
        if not wanted:
            return table.columns
        found = [table.find(name.strip()) for name in ([wanted] if table.find(wanted) else wanted.split("+"))]
        if not all(found):
            raise InputError(f"{table.path}: no column '{wanted}'; found: {table.found}")
        return [each for each in found if each]

    def _choose(self) -> None:
        columns, stated = self._candidates(), self._table.options.time_column
        numbers = [each for each in columns if each.kind == "number"]
        timed = [each for each in numbers if _is_time(each)]
        self.stamps = (columns if stated else columns[:1]) if self._pattern else self._stamp_columns(columns)
        if self.stamps:
            dates_only = all(each.kind == "date" for each in self.stamps) and not self._pattern
            self.number = next((each for each in timed if dates_only or "elapsed" in folded(each.name)), None)
            self.millis = next((each for each in numbers if folded(each.name) in ("ms", "msec")), None)
        elif timed:
            self.number = max(timed, key=lambda each: _TIME_NAME.fullmatch(folded(each.name)) is not None)
        elif numbers and self._table.dialect.interval is None and (stated or self._counts_up(numbers[0])):
            self.number = numbers[0]

    def _refuse_doubtful(self) -> None:
        table = self._table
        if table.options.time_format:
            return
        if [each.kind for each in self.stamps] == ["clock"]:
            first = table.sample[0][self.stamps[0].index].strip()
            if re.fullmatch(r"0?0:00", first):
                raise InputError(
                    f"{table.path}: times from '{first}' could be hours or minutes; say which with"
                    " --time-format %H:%M or %M:%S"
                )
        if (column := self.number) and not self.stamps:
            if (
                column.unit
                and not ((unit := find_unit(column.unit)) and (unit.is_a("time") or unit.is_a("number")))
                and not re.search("(?i)unix|epoch|utc", column.unit)
            ):
                raise InputError(f"{table.path}, column '{column.header}': unknown unit of time; see --time-format")
            values = self._sample(column)
            rivals = sum(each.kind == "number" and _is_time(each) for each in table.columns) > 1
            if rivals and not table.options.time_column and len(set(values)) <= len(values) / 2:
                raise InputError(
                    f"{table.path}: the time seems to be spread over several columns; name them in order, as in"
                    ' --time-column Date+Time --time-format "%Y%m%d %H%M%S"'
                )

    def _stamp_columns(self, columns: list[Column]) -> list[Column]:
        first = {each.kind: each for each in reversed(columns)}
        if whole := first.get("stamp"):
            # A workbook gives a date as a stamp at midnight, with the time of day in another column.
            stamps = (parse_stamp(row[whole.index]) for row in self._table.sample[:50])
            at_midnight = all(not stamp.seconds for stamp in stamps if stamp)
            return [whole, first["clock"]] if at_midnight and "clock" in first else [whole]
        return [each for each in (first.get("date"), first.get("clock")) if each]

    def _sample(self, column: Column) -> list[float]:
        try:
            return [value for row in self._table.sample if (value := self.value(row, column)) is not None]
        except InputError as error:
            raise InputError(f"{self._table.path}, column '{column.name}': {error}") from error

    def _counts_up(self, column: Column) -> bool:
        if column.index or column.unit or COUNTER_NAME.fullmatch(folded(column.name)):
            return False
        values = self._sample(column)
        if len(values) < 2 or not all(a < b for a, b in pairwise(values)):
            return False
        if column.header:
            self._table.note(f"the column '{column.name}' is taken as the time; --time-column names another")
        return True

    def _number_format(self, column: Column) -> tuple[float, str]:
        stated, values, name = self._table.options.time_format, self._sample(column) or [0.0], folded(column.name)
        named = _NAME_UNIT.search(name)
        unit = find_unit(stated or column.unit or (named[1].replace("millis", "ms") if named else ""))
        scale = unit.factor if unit and unit.is_a("time") else None
        step = (values[-1] - values[0]) / max(len(values) - 1, 1)
        if stated == "excel" or (not stated and not scale and 30_000 < values[0] < 70_000 and 0 < step < 0.05):
            if not stated:
                self._table.note(f"'{column.name}' is read as Excel day numbers; --time-format s changes that")
            return DAY, "excel"
        if stated in _UNIX_SCALES:
            return _UNIX_SCALES[stated], "1970"
        if stated and not scale:
            raise InputError(f"--time-format is a unit of time, excel, {', '.join(_UNIX_SCALES)} or a strptime pattern")
        since_1970 = [each for each in ([scale] if scale else _UNIX_SCALES.values()) if 6e8 < values[0] * each < 5e9]
        return (since_1970[0], "1970") if since_1970 else (scale or 1.0, "start")

    def value(self, cells: Sequence[str], column: Column) -> float | None:
        return self._table.style(column).read(cells[column.index]) if column.index < len(cells) else None

    def stamp(self, cells: Sequence[str]) -> Stamp | None:
        texts = [cells[each.index].strip() if each.index < len(cells) else "" for each in self.stamps]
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
