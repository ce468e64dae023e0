"""Tells a table with a row for each reading from one with a row for each scan.

In the first kind, the long format, a column says which sensor each row belongs to.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from statistics import median

from calc.errors import InputError
from storage.importing.cells import TIME_KINDS, Row, folded
from storage.importing.column_names import Column
from storage.importing.options import NO_NAME_COLUMN
from storage.importing.row_clock import RowClock
from storage.importing.row_units import UNIT_COLUMN
from storage.importing.table import TableFile
from storage.importing.timeline import direction_of
from storage.importing.wide_log import is_reading

SWITCH_STATES = {"on": "1", "off": "0", "true": "1", "false": "0"}
_NAME_COLUMN = re.compile(
    r"_?(entity|statistic|field|measurement|sensor|channel|ch|tag|variable|parameter|signal|metric|series|topic|device"
    r"|probe|item|key|node|address|host|location|quantity|kanal|messstelle|čidlo)s?([ _]?(id|name|no\.?))?"
    r"|name|(.*[ _])?id"
)
_VALUE_COLUMN = re.compile(r"_?(value|val|state|reading|payload|wert|messwert|hodnota|valeur|valor)")
_STATUS_COLUMN = re.compile(r"quality|status")
_IDS_TRIED, _NAMES_TRIED = 4, 20  # columns
_OFTEN = 0.2  # of the rows
_APART = 5  # how much more the sensors differ from one another than each does from its own last reading


@dataclass(frozen=True)
class LongShape:
    """The roles of a long table's columns."""

    names: list[Column]  # together they name the sensor
    values: list[Column]
    main_value: Column | None  # one that is only called "value" or the like, and adds nothing to a sensor's name
    unit: Column | None
    status: Column | None
    unused: list[Column]  # other columns that could be part of a name
    on_change: bool  # a sensor reports only when its value changes
    direction: int  # of time within one sensor's rows, as `direction_of` gives it


def long_shape(table: TableFile, clock: RowClock) -> LongShape | None:
    """None for a table with a row for each scan."""
    if table.options.name_column == NO_NAME_COLUMN or not clock.columns.all:
        return None
    others = [each for each in table.columns if each not in clock.columns.all and each.kind not in TIME_KINDS]
    unit, status = (_called(pattern, others, "text") for pattern in (UNIT_COLUMN, _STATUS_COLUMN))
    others = [each for each in others if each is not unit]
    main_value = _called(_VALUE_COLUMN, others, "number")
    if main_value:  # beside it, these hold codes; elsewhere a column of that name may be steam's quality
        status = status or _called(_STATUS_COLUMN, others, "number")
    judge = _Judge(table, clock, [each for each in others if is_reading(each, clock)])
    names = judge.name_columns([each for each in others if each is not status], has_main_value=main_value is not None)
    if not names:
        return None
    is_home_assistant = any(each.name == "entity_id" for each in names)
    numbers = [
        each for each in others if each not in (*names, status) and (each is main_value or is_reading(each, clock))
    ]
    # Beside "value" other numbers are mostly ids, but Home Assistant adds a thermostat's readings there.
    only_main = main_value is not None and not table.columns.begin_with("entity_id", "state")
    values = [each for each in numbers if each is main_value or not only_main]
    if not values:
        raise InputError(f"{table.file}: has no column of readings beside the time. Found: {table.columns.listed}")
    unused = [each for each in others if each not in (*names, *values, status) and judge.recurs(each)]
    return LongShape(names, values, main_value, unit, status, unused, is_home_assistant, judge.direction(names))


def _called(pattern: re.Pattern[str], columns: Sequence[Column], kind: str) -> Column | None:
    return next((each for each in columns if each.kind == kind and pattern.fullmatch(folded(each.name))), None)


class _Judge:
    """Looks at how the time and the readings behave where a column's cell changes."""

    def __init__(self, table: TableFile, clock: RowClock, readings: Sequence[Column]) -> None:
        self._table, self._clock, self._readings = table, clock, readings

    def name_columns(self, others: Sequence[Column], *, has_main_value: bool) -> list[Column]:
        table = self._table
        if table.options.name_column:
            return table.columns.require_each(table.options.name_column)
        if table.source.declared and table.source.declared.name_columns:
            return [table.columns[place] for place in table.source.declared.name_columns]
        if table.columns.begin_with("entity_id", "state"):
            return [table.columns[0]]
        named = [each for each in others if _NAME_COLUMN.fullmatch(folded(each.name)) and not each.unit]
        # A column of whole numbers near the front may be an id too, but only where the times repeat.
        times_repeat = self._distinct([]) < 0.6 * len(table.sample)
        may_be_ids = [*named, *(others[:_IDS_TRIED] if times_repeat else [])]
        candidates = [each for each in others if each.kind == "text" or (each in may_be_ids and self._is_whole(each))]
        candidates = list(filter(self.recurs, candidates))[:_NAMES_TRIED]
        named_texts = [each for each in candidates if each in named and each.kind == "text"]
        if has_main_value and named_texts:
            found = named_texts
        else:
            telling = [each for each in candidates if self._tells_sensors_apart(each, is_named=each in named)]
            found = list(dict.fromkeys([*telling[:1], *named_texts])) if telling else []
        for column in candidates if found else []:
            is_a_name = column.kind == "text" or column in named
            if is_a_name and column not in found and self._distinct([*found, column]) > 1.2 * self._distinct(found):
                found.append(column)
        return sorted(found, key=lambda each: each.index)

    def recurs(self, column: Column) -> bool:
        """Unlike a remark or a row's number, a sensor's name is in nearly every row and comes again."""
        cells = [row.cell(column.index) for row in self._table.sample]
        is_switch = all(cell.lower() in SWITCH_STATES for cell in cells)
        return cells.count("") <= len(cells) / 10 and len(set(cells)) <= max(0.7 * len(cells), 1) and not is_switch

    def _is_whole(self, column: Column) -> bool:
        """A column called "sensor" that holds 1, 2, 1, 2 is an id; one that holds 20.5, 20.6 is a reading."""
        return not column.unit and all(row.cell(column.index).isdecimal() for row in self._table.sample)

    def _distinct(self, names: Sequence[Column]) -> int:
        """How many rows of the sample these columns and the time tell apart."""
        columns = [*names, *self._clock.columns.all]
        return len({tuple(row.cell(each.index) for each in columns) for row in self._table.sample})

    def _step(self, before: Row, after: Row) -> float:
        first, second = self._clock.read(before), self._clock.read(after)
        return self._clock.after(second, first).seconds - first.seconds if first and second else 0.0

    def direction(self, names: Sequence[Column]) -> int:
        return direction_of([self._step(*pair) for pair in self._same_sensor(names)])

    def _same_sensor(self, names: Sequence[Column]) -> Iterable[tuple[Row, Row]]:
        """Each row of the sample, after the last one with the same names."""
        rows: dict[tuple[str, ...], list[Row]] = {}
        for row in self._table.sample:
            rows.setdefault(tuple(row.cell(each.index) for each in names), []).append(row)
        return chain.from_iterable(map(pairwise, rows.values()))

    def _tells_sensors_apart(self, column: Column, *, is_named: bool) -> bool:
        sample = self._table.sample
        changes = [(a, b) for a, b in pairwise(sample) if a.cell(column.index) != b.cell(column.index)]
        if not changes and is_named:  # the first sensor's rows may fill the whole sample
            later = ((a, b) for a, b in pairwise(self._table.rows()) if a.cell(column.index) != b.cell(column.index))
            changes = list(islice(later, 1))
        if not changes:
            return False
        if column.kind != "text" and not is_named and not self._readings_jump(column, changes, is_named):
            return False
        direction = self.direction([column]) or 1
        steps = [direction * self._step(*pair) for pair in changes]
        if sum(step < 0 for step in steps) >= len(steps) / 2:
            return True  # one sensor after the other
        if len(changes) < _OFTEN * len(sample):
            return False
        shares_times = self._distinct([column]) > 0.9 * len(sample) and steps.count(0) >= 0.4 * len(steps)
        return shares_times or (is_named and column.kind == "text") or self._readings_jump(column, changes, is_named)

    def _readings_jump(self, column: Column, changes: Sequence[tuple[Row, Row]], is_named: bool) -> bool:
        """Whether the readings leap to and fro with this column."""

        def usual_change(pairs: Iterable[tuple[Row, Row]], reading: Column) -> float:
            values = ([self._clock.columns.value(row, reading) for row in pair] for pair in pairs)
            return median([abs(a - b) for a, b in values if a is not None and b is not None] or [0.0])

        readings = [each for each in self._readings if each is not column and each.kind == "number"][:10]
        between = {each: usual_change(changes, each) for each in readings}
        jumps = [between[each] > _APART * usual_change(self._same_sensor([column]), each) for each in readings]
        return bool(jumps) and (any(jumps) if is_named else all(jumps))
