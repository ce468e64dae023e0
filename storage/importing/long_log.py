"""Tables with a row for each reading, as scans with a column for each sensor."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from calc.errors import InputError
from calc.quantities.units import Dimension, Unit, find_unit
from calc.scans import Quality, Scans
from storage.importing.cells import Row
from storage.importing.column_names import Column, column_of
from storage.importing.columns import Columns
from storage.importing.formats.packed import InputFile
from storage.importing.long_format import SWITCH_STATES, LongShape
from storage.importing.notes import Notes
from storage.importing.reading_spool import Reading, ReadingSpool
from storage.importing.row_clock import Moment, RowClock, TimedRow
from storage.importing.row_status import RowStatus
from storage.importing.scan_builder import ScanBuilder
from storage.importing.table import TableFile
from storage.importing.timeline import JITTER
from storage.importing.wide_log import is_short

MAX_SENSORS = 16_384
_MANY_CLASHES = 0.2
_NAMELESS_FIELDS = ("value", "_result", "")
Names = tuple[tuple[str, str], ...]  # the header and the cell of each column that names a sensor


class LongTable(NamedTuple):
    table: TableFile
    clock: RowClock
    shape: LongShape


@dataclass(frozen=True, slots=True)
class _Sensor:
    names: Names
    value: Column  # with index 0, so that files with their columns in another order agree
    is_main_value: bool
    unit: str


class LongLog:
    """Reads its tables once, when it is made, into a spool on disk. They may be in any order, and may overlap."""

    is_our_export = False

    def __init__(self, tables: Iterable[LongTable]) -> None:
        self.notes: dict[InputFile, Notes] = {}
        self._spool = ReadingSpool()
        self._sensors: dict[_Sensor, int] = {}
        self._with_numbers: set[int] = set()
        self._units: dict[Names, str] = {}  # the last that each sensor stated
        self._first_units: dict[tuple[Names, Dimension], Unit] = {}
        first = None
        for number, each in enumerate(tables):
            first = first or each
            self.notes[each.table.file] = each.table.notes
            status = RowStatus(each.table, each.shape.status) if each.shape.status else None
            for block in each.table.in_blocks(_in_order(each)):
                self._spool.add(self._readings(each, status, block), number)
        assert first is not None
        self._table, self._shape = first.table, first.shape
        self._ids = sorted(self._with_numbers)
        if not self._ids:
            raise InputError(f"{first.table.file}: no sensor has a number in the column '{first.shape.values[0].name}'")
        self.channels = self._columns()
        self.columns = Columns(str(first.table.file), self.channels)
        options = first.table.options
        self._builder = ScanBuilder(self._spool, options.period, options.hold, on_change=first.shape.on_change)
        self._refuse_if_sensors_are_mixed()
        self._tell()

    @property
    def share_read(self) -> float:
        return self._builder.share_done

    def scans(self, columns: Sequence[Column | None]) -> Iterator[Scans]:
        return self._builder.scans([self._ids[each.index] if each else None for each in columns])

    def _readings(self, long: LongTable, status: RowStatus | None, block: list[TimedRow]) -> Iterator[Reading]:
        table, shape = long.table, long.shape
        block = [each for each in block if not is_short(table, each.row)]
        for column in shape.values:
            is_main, value = column is shape.main_value, replace(column, index=0)
            filled = [each for each in block if is_main or each.row.cell(column.index)]
            values, qualities = table.numbers([_with_switch_as_number(each.row, column) for each in filled], column)
            for (row, moment), number, quality in zip(filled, values.tolist(), qualities.tolist(), strict=True):
                names = _names(row, shape)
                if shape.unit and row.cell(shape.unit.index):
                    self._units[names] = row.cell(shape.unit.index)
                number, unit = self._in_first_unit(number, names)
                sensor = self._id(table, _Sensor(names, value, is_main, unit))
                if status and status.is_bad(row):
                    number, quality = math.nan, int(Quality.INVALID)
                if quality == Quality.GOOD:
                    self._with_numbers.add(sensor)
                yield Reading(moment.seconds, moment.wall, sensor, number, quality)

    def _in_first_unit(self, number: float, names: Names) -> tuple[float, str]:
        """A sensor that is switched from °C to °F stays one channel."""
        stated = self._units.get(names, "")
        unit = find_unit(stated) if stated else None
        if unit is None:
            return number, stated
        first = self._first_units.setdefault((names, unit.dimension), unit)
        return unit.convert(number, first), first.symbol

    def _id(self, table: TableFile, sensor: _Sensor) -> int:
        if len(self._sensors) > MAX_SENSORS:
            raise _too_many_sensors(table)
        return self._sensors.setdefault(sensor, len(self._sensors))

    def _columns(self) -> list[Column]:
        """A sensor is named by those of its cells that differ between sensors, and by InfluxDB's field."""
        sensors = [sensor for sensor, number in self._sensors.items() if number in self._with_numbers]
        cells: dict[str, set[str]] = {}
        for header, cell in (pair for sensor in sensors for pair in sensor.names):
            cells.setdefault(header, set()).add(cell)
        telling = {header for header, seen in cells.items() if len(seen) > 1} | {"_field", "entity_id"}
        has_one_value = len({sensor.value for sensor in sensors}) == 1
        columns = [_column(index, sensor, telling, has_one_value) for index, sensor in enumerate(sensors)]
        if len(columns) == 1:  # a rig file may well call it "value"
            return [replace(columns[0], aliases=(*columns[0].aliases, sensors[0].value.header, sensors[0].value.name))]
        return columns

    def _refuse_if_sensors_are_mixed(self) -> None:
        shape, table = self._shape, self._table
        if self._builder.share_of_clashes > _MANY_CLASHES and shape.unused and not table.options.name_column:
            names = "+".join(table.columns.selector(each) for each in (*shape.names, *shape.unused))
            raise InputError(
                f"{table.file}: one sensor often has several readings at one time; name all the columns that tell"
                f' the sensors apart, as in --name-column "{names}"'
            )

    def _tell(self) -> None:
        notes, names = self._table.notes, " and ".join(f"'{each.name}'" for each in self._shape.names)
        notes.add(f"each row is one reading, and its sensor is named by {names}; --name-column changes that")
        notes.add(self._builder.rule)
        if self._builder.share_of_clashes > _MANY_CLASHES:
            notes.add("one sensor often has several readings at one time; are two sensors under one name?")
        known = {sensor.names for sensor, number in self._sensors.items() if number in self._with_numbers}
        silent = dict.fromkeys(sensor.names for sensor in self._sensors if sensor.names not in known)
        if silent:
            shown = ", ".join(" ".join(cell for _, cell in each) for each in list(silent)[:10])
            notes.add(f"{len(silent)} sensor(s) have no number, and are left out: {shown}")


def _too_many_sensors(table: TableFile) -> InputError:
    return InputError(f"{table.file}: names over {MAX_SENSORS:,} sensors; is --name-column the right column?")


def _names(row: Row, shape: LongShape) -> Names:
    return tuple((each.name, row.cell(each.index)[:200]) for each in shape.names)


def _with_switch_as_number(row: Row, column: Column) -> Row:
    digit = SWITCH_STATES.get(row.cell(column.index).lower())
    return row if digit is None else Row(row.line, [*row.cells[: column.index], digit])


def _column(index: int, sensor: _Sensor, telling: set[str], has_one_value: bool) -> Column:
    cells, unit = dict(sensor.names), sensor.unit or sensor.value.unit or ""
    # Home Assistant files each reading in InfluxDB under its unit.
    if "entity_id" in cells and find_unit(cells.get("_measurement") or "?"):
        unit = cells.pop("_measurement")
    named = {header: cell for header, cell in cells.items() if cell not in _NAMELESS_FIELDS}
    parts = [cell for header, cell in named.items() if header in telling]
    if sensor.is_main_value:
        parts = parts or list(named.values()) or [sensor.value.name]
    elif not (parts and has_one_value):
        parts.append(sensor.value.name)
    column = column_of(index, " ".join(parts), unit, "number")
    aliases = [*named.values(), *(cell.partition(".")[2] for header, cell in named.items() if header == "entity_id")]
    return replace(column, aliases=(*column.aliases, *filter(None, aliases)))


def _in_order(long: LongTable) -> Iterator[TimedRow]:
    """The rows, but for one whose time does not lie between those of its sensor's rows before and after it."""
    table, clock, shape = long
    before: dict[Names, Moment] = {}
    waiting: dict[Names, TimedRow] = {}  # each sensor's last row, until the next one shows that it fits
    for row, moment in clock.timed(table.rows()):
        names = _names(row, shape)
        if names in waiting:
            middle = waiting[names]
            moment = clock.after(moment, before.get(names, middle.moment))
            if names in before and _is_stray(before[names], middle.moment, moment, shape.direction):
                table.bad_row(middle.row.line, "its time does not fit the rows of its sensor around it")
            else:
                before[names] = middle.moment
                yield middle
        elif len(waiting) > MAX_SENSORS:
            raise _too_many_sensors(table)
        waiting[names] = TimedRow(row, moment)
    yield from waiting.values()


def _is_stray(before: Moment, middle: Moment, after: Moment, direction: int) -> bool:
    first, second, third = (direction * each.seconds for each in (before, middle, after))
    return first < third and not first - JITTER <= second <= third + JITTER
