"""Units that a logger repeats in every row: after the number, as in "60.1 °F", or in a column called "Unit"."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calc.quantities.units import find_unit
from calc.scans import Codes, Floats, Quality
from storage.importing.cells import Row, folded
from storage.importing.column_names import Column, column_of
from storage.importing.table import TableFile

UNIT_COLUMN = re.compile(r"(.*[ _])?(units?|uom|einheit|jednotka)|unit_of_measurement")
_NUMBER_AND_UNIT = re.compile(r"([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*([^\d\s.,:+-].{0,19})")
_NEARLY_ALL = 0.8


@dataclass(frozen=True)
class RowUnits:
    """One such column. A row in another unit than the column's usual one is converted, or else is bad."""

    column: Column  # with its usual unit
    beside: Column | None  # holds the units; None where they follow the numbers

    def numbers(self, table: TableFile, rows: Sequence[Row]) -> tuple[Floats, Codes]:
        index, wanted = self.column.index, find_unit(self.column.unit or "?")
        split = [_split(row, index, self.beside) for row in rows]
        bare = [Row(row.line, [*[""] * index, number]) for row, (number, _) in zip(rows, split, strict=True)]
        values, quality = table.numbers(bare, self.column)
        written = np.array([unit for _, unit in split])
        for text in set(written.tolist()) - {self.column.unit}:
            unit, where = find_unit(_as_unit(text) or "?"), (written == text) & (quality == Quality.GOOD)
            if unit and wanted and unit.dimension == wanted.dimension:
                values[where] = unit.convert(values[where], wanted)
            elif where.any():
                values[where], quality[where] = np.nan, Quality.INVALID
                message = f"line {rows[int(where.argmax())].line}: '{self.column.name}' is not in {self.column.unit}"
                table.notes.add_for_line("changes of unit", f"{message}, and counts as bad while it is in '{text}'")
        return values, quality


def _split(row: Row, index: int, beside: Column | None) -> tuple[str, str]:
    """The number and the unit, as written."""
    if beside:
        return row.cell(index), row.cell(beside.index)
    both = _NUMBER_AND_UNIT.fullmatch(row.cell(index))
    return (both[1], both[2]) if both else (row.cell(index), "")


def _as_unit(text: str) -> str | None:
    return column_of(0, "", text, "number").unit


def find_row_units(table: TableFile) -> dict[int, RowUnits]:
    """By the index of their columns."""
    found: dict[int, RowUnits] = {}
    for column in table.columns:
        if column.kind != "text":
            continue
        beside = column if UNIT_COLUMN.fullmatch(folded(column.name)) else None
        reading = _neighbour(table, column, found) if beside else column
        if reading is None:
            continue
        filled = [row for row in table.sample if row.cell(column.index)]
        units = Counter(_as_unit(_split(row, reading.index, beside)[1]) for row in filled[:200])
        known = [unit for unit, _ in units.most_common() if unit and find_unit(unit)]
        if known and sum(units[each] for each in known) >= _NEARLY_ALL * units.total():
            usual = reading.unit if reading.unit and find_unit(reading.unit) else known[0]
            found[reading.index] = RowUnits(replace(reading, kind="number", unit=usual), beside)
    return found


def _neighbour(table: TableFile, units: Column, taken: dict[int, RowUnits]) -> Column | None:
    """The column of numbers before the units, or else the one after. The first column is a time or a counter."""
    beside = [table.columns[place] for place in (units.index - 1, units.index + 1) if 0 < place < len(table.columns)]
    return next((each for each in beside if each.kind == "number" and each.index not in taken), None)
