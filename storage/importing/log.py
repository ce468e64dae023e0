"""Another logger's file as scans."""

from collections.abc import Generator, Sequence
from pathlib import Path

import numpy as np

from calc.errors import InputError
from calc.scans import QUALITY_WORDS, Quality, Scans
from storage.importing.header import Column, folded, kind_of
from storage.importing.options import ReadOptions
from storage.importing.sources import Row
from storage.importing.table import TableFile
from storage.importing.time_columns import COUNTER_NAME
from storage.importing.timeline import Timeline

QUALITY_SUFFIX = " quality"
RAW_SUFFIX = " raw"
TIME_HEADERS = ("time", "elapsed [s]")
_CODES = {word: code for code, word in enumerate(QUALITY_WORDS)}


class Log:
    """A table with a time for each row. A replay opens it on the main thread, and reads it on the player's."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.table = TableFile(path, options)
        self._timeline = Timeline(self.table)

    @property
    def is_our_export(self) -> bool:
        return tuple(each.header for each in self.table.columns[:2]) == TIME_HEADERS

    @property
    def channels(self) -> list[Column]:
        """The columns of numbers that are neither time nor bookkeeping."""

        def is_bookkeeping(column: Column) -> bool:
            name = folded(column.name)
            return (
                bool(COUNTER_NAME.fullmatch(name))
                or name.startswith(("alarm", "x_value"))
                or name == "comment"
                or name.endswith(QUALITY_SUFFIX)
            )

        numeric = [
            each for each in self.table.columns if each.kind == "number" or (each.kind == "empty" and each.header)
        ]
        return [each for each in numeric if each not in self._timeline.columns.all and not is_bookkeeping(each)]

    def scans(self, columns: Sequence[Column | None]) -> Generator[Scans, None, None]:
        """Once through the file. A column of None is missing throughout."""
        table, count = self.table, 0
        qualities = [
            table.find(each.name.removesuffix(RAW_SUFFIX) + QUALITY_SUFFIX) if each and self.is_our_export else None
            for each in columns
        ]
        timeless: int | None = None
        for block in table.blocks():
            rows, times = [], []
            for row in block:
                if (moment := self._timeline.read(*row)) is None:
                    timeless = timeless or (row[0] if self._has_readings(row[1]) else None)
                    continue
                if timeless:  # at the very end it would only have been a footer
                    table.bad_row(timeless, "its time cannot be read")
                    timeless = None
                rows.append(row)
                times.append(moment)
            if rows:
                count += len(rows)
                yield self._scans(rows, times, columns, qualities)
        if timeless:
            table.note(f"the rows from line {timeless} on have no time, and are left out")
        if not count:
            raise InputError(f"{table.path}: no row has a time that can be read; see --time-column and --time-format")

    def _has_readings(self, cells: Sequence[str]) -> bool:
        return any(kind_of(cell) == "number" for cell in cells)

    def _scans(
        self,
        rows: list[Row],
        times: list[tuple[float, float]],
        columns: Sequence[Column | None],
        qualities: Sequence[Column | None],
    ) -> Scans:
        table = self.table
        values = np.full((len(rows), len(columns)), np.nan)
        quality = np.full(values.shape, Quality.MISSING, np.uint8)
        for place, (column, stated) in enumerate(zip(columns, qualities, strict=True)):
            if column:
                values[:, place], quality[:, place] = table.numbers(rows, column)
            if stated:
                words = np.array(
                    [_CODES.get("".join(cells[stated.index : stated.index + 1]), 0) for _, cells in rows], np.uint8
                )
                known = (words > Quality.HELD) | ~np.isnan(values[:, place])
                quality[known, place] = words[known]
        for place, (line, cells) in enumerate(() if table.is_ragged else rows):
            if len(cells) < table.full_width:
                table.note(f"line {line} is short of cells, so its readings count as bad")
                values[place], quality[place] = np.nan, Quality.CORRUPT
        elapsed, wall = np.array(times).T
        return Scans(elapsed, wall, values, quality)
