"""A table with a row for each scan and a column for each channel, as scans."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from calc.errors import InputError
from calc.quantities.units import find_unit
from calc.scans import QUALITY_WORDS, Quality, Scans
from storage.importing.cells import Row, folded
from storage.importing.column_names import Column
from storage.importing.columns import Columns
from storage.importing.own_export import QUALITY_SUFFIX, qualities_of
from storage.importing.row_clock import RowClock
from storage.importing.row_units import find_row_units
from storage.importing.table import TableFile
from storage.importing.time_columns import COUNTER_NAME
from storage.importing.timeline import PlacedRow, Timeline

_CODES = {word: code for code, word in enumerate(QUALITY_WORDS)}
_BOOKKEEPING = re.compile(rf"(alarm|x_value).*|comment|serial[ _]?(number|no\.?)|s/n|.*{QUALITY_SUFFIX}")


def is_reading(column: Column, clock: RowClock) -> bool:
    """Whether it holds numbers that are neither time nor bookkeeping."""
    name = folded(column.name)
    has_numbers = column.kind == "number" or (column.kind == "empty" and bool(column.header))
    has_unit = column.unit and (column.name != column.header or find_unit(column.unit))
    is_counter = COUNTER_NAME.fullmatch(name) and not has_unit  # a balance calls its net weight N
    is_time = any(each.index == column.index for each in clock.columns.all)
    return has_numbers and not is_time and not (is_counter or _BOOKKEEPING.fullmatch(name))


class WideLog:
    """One file of a `Log`."""

    def __init__(self, table: TableFile, clock: RowClock) -> None:
        self.table, self.clock = table, clock
        self._row_units = find_row_units(table)
        columns = [
            self._row_units[each.index].column if each.index in self._row_units else each for each in table.columns
        ]
        self.columns = Columns(table.columns.origin, columns)
        self.is_our_export = table.is_our_export
        self.channels = [each for each in columns if is_reading(each, clock)]
        self.first_seconds = 0.0  # the time of its first scan as the file counts it, once that was read

    @property
    def share_read(self) -> float:
        return self.table.source.share_read

    def scans(self, columns: Sequence[Column | None]) -> Iterator[Scans]:
        """Once through the file. A column of None is missing throughout."""
        qualities = [self._quality_column(each) for each in columns]
        blocks = self.table.in_blocks(Timeline(self.table, self.clock).rows())
        first = next(blocks, None)
        if first is None:
            raise InputError(f"{self.table.file}: none of its rows can be read")
        self.first_seconds = first[0].moment.seconds
        for block in chain([first], blocks):
            yield self._scans(block, columns, qualities)

    def _quality_column(self, column: Column | None) -> Column | None:
        if column is None or not self.is_our_export:
            return None
        return qualities_of(column, self.columns)

    def _scans(
        self, block: list[PlacedRow], columns: Sequence[Column | None], qualities: Sequence[Column | None]
    ) -> Scans:
        rows = [each.row for each in block]
        values = np.full((len(rows), len(columns)), np.nan)
        quality = np.full(values.shape, Quality.MISSING, np.uint8)
        for place, (column, stated) in enumerate(zip(columns, qualities, strict=True)):
            if column and column.index in self._row_units:
                values[:, place], quality[:, place] = self._row_units[column.index].numbers(self.table, rows)
            elif column:
                values[:, place], quality[:, place] = self.table.numbers(rows, column)
            if stated:
                words = np.array([_CODES.get(row.cell(stated.index), 0) for row in rows], np.uint8)
                known = (words > Quality.HELD) | ~np.isnan(values[:, place])
                quality[known, place] = words[known]
        for place, row in enumerate(rows):
            if is_short(self.table, row):
                values[place], quality[place] = np.nan, Quality.CORRUPT
        elapsed, wall = [each.elapsed for each in block], [each.moment.wall for each in block]
        return Scans(np.array(elapsed), np.array(wall), values, quality)


def is_short(table: TableFile, row: Row) -> bool:
    """Whether it has lost a cell, so that the others may stand in the wrong columns. If so, that is noted."""
    if table.is_ragged or len(row.cells) >= table.full_width:
        return False
    message = f"line {row.line} is short of cells, so its readings count as bad"
    table.notes.add_for_line("lines are short of cells", message)
    return True
