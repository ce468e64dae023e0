"""A table in a user's file: its columns by name, and its rows in blocks."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from calc.errors import InputError
from calc.scans import Codes, Floats, Quality
from storage.importing.dialects import recognise
from storage.importing.header import Column, bare_name, folded, kind_of
from storage.importing.numbers import NumberStyle, decimal_marks, fault_of, without_overloads
from storage.importing.options import ReadOptions
from storage.importing.sources import Row, Source

SAMPLE_ROWS = 1500  # a preamble may be this long
_SAMPLE_CELLS = 40_000
_BLOCK_CELLS = 150_000
_MAX_NOTES = 20
_SUMMARY_WORDS = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|min(imum)?|max(imum)?|std\.?( ?dev\.?)?|count"
    r"|celkem|součet|průměr|summe|gesamt|mittel(wert)?):?"
)


class TableFile:
    """Judges a file's layout from its first rows, and then streams its data. One thread uses it at a time."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options = path, options
        self.source = Source(path, options)
        self.notes = self.source.notes
        sample: list[Row] = []
        with closing(self.source.rows()) as rows:
            cells = 0
            for row in rows:
                sample.append(row)
                cells += len(row[1])
                if len(sample) >= SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(sample) > 20):
                    break
        try:
            self.dialect = recognise(sample, self.source.separator, options.header_row)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        layout = self.dialect.layout
        self.columns = layout.columns()
        self._header = [folded(name) for name in layout.names]
        data = [row for row in sample if row[0] >= layout.first_line and self._is_data(row[1])]
        self.sample = [[*cells, *[""] * (len(self.columns) - len(cells))] for _, cells in data]
        self.decimal_marks = decimal_marks(self.sample[:200])
        self._styles: dict[int, NumberStyle] = {}
        # A spreadsheet drops a row's empty cells at the end. A logger does not, so there a short row has lost one.
        self.full_width = max((each.index + 1 for each in self.columns if each.kind == "number"), default=0)
        short = sum(len(cells) < self.full_width for _, cells in data)
        self.is_ragged = not self.source.separator or short > max(len(data) / 5, 1)
        self._width = len(layout.names) if layout.names and self.source.separator else None

    def note(self, message: str) -> None:
        if len(self.notes) < _MAX_NOTES and message not in self.notes:
            self.notes.append(message)

    def error(self, line: int, cause: str, column: Column | None = None) -> InputError:
        return InputError(f"{self.path}, line {line}{f', column {column.name!r}' if column else ''}: {cause}")

    def bad_row(self, line: int, cause: str) -> None:
        if not self.options.skip_bad_rows:
            raise self.error(line, f"{cause}; --skip-bad-rows reads on without such rows")
        self.note(f"line {line} is left out: {cause}")

    @property
    def found(self) -> str:
        return ", ".join(each.header or each.name for each in self.columns[:150] if each.header or each.kind != "empty")

    def find(self, name: str) -> Column | None:
        """By its whole header or by its name alone, in any letter case. "X#2" is the second X."""
        wanted = folded(name)
        for matches in (
            [each for each in self.columns if name in (each.header, each.name)],
            [each for each in self.columns if wanted in map(folded, (each.header, each.name, *each.aliases))],
            [each for each in self.columns if re.sub("[ _-]", "", folded(each.name)) == re.sub("[ _-]", "", wanted)],
        ):
            if len(matches) > 1:
                raise InputError(
                    f"{self.path}: {len(matches)} columns are called '{name}'; pick one with column = \"{name}#1\""
                )
            if matches:
                return matches[0]
        if numbered := re.fullmatch(r"(.+)#([1-9]\d{0,3})", wanted):
            twins = [each for each in self.columns if folded(each.name) == numbered[1]]
            return twins[int(numbered[2]) - 1] if int(numbered[2]) <= len(twins) else None
        return None

    def _is_data(self, cells: list[str]) -> bool:
        """Blank rows, remarks, repeated headers and rows of totals are not."""
        first = cells[0].strip() if cells else ""
        if first[:1].isdigit() and len(cells) > 1:
            return True
        if first.startswith("#") and fault_of(first) is None:
            return False
        if self.dialect.is_data:
            return any(map(str.strip, cells)) and self.dialect.is_data(cells)
        label = folded(next((cell for cell in cells if cell.strip()), ""))
        labelled = self.columns[0].kind == "text"  # then min and max may well name runs
        if _SUMMARY_WORDS.fullmatch(label) and not (labelled and label.startswith(("min", "max"))):
            return False
        if [folded(cell) for cell in cells[: len(self._header)]] == self._header and self._header:
            return False
        values = sum(kind_of(cell) not in ("text", "empty") for cell in cells[:50])
        return values > 1 or (values == 1 and (labelled or kind_of(first) != "text"))

    def rows(self) -> Iterator[Row]:
        """The rows of data, each checked for its width."""
        for line, cells in self.source.rows():
            if line < self.dialect.layout.first_line:
                continue
            if not self._is_data(cells):
                self._pass_over(line, cells)
            elif self.source.ends_in_mid_line and len(cells) < self.full_width:
                self.bad_row(line, "the file is cut off in the middle of its last row")
            elif self._is_too_wide(cells):
                self.bad_row(
                    line,
                    f"has {len(cells)} cells under a header of {self._width}; are there decimal commas between commas?",
                )
            else:
                yield line, cells

    def _pass_over(self, line: int, cells: list[str]) -> None:
        if self.dialect.is_data and cells and not self.dialect.is_data(cells):
            self.dialect.note_segment(line, cells)
            return
        names = {folded(each.name) for each in self.columns if each.header}
        if [folded(cell) for cell in cells[: len(self._header)]] == self._header:
            return
        if len(names.intersection(map(bare_name, cells))) > max(len(names) / 2, 1):
            raise self.error(line, "a second header has other columns or units; split the file there")
        if any(kind_of(cell) == "number" for cell in cells[:50]):
            self.note(f"line {line} is no row of readings, and is left out: {' '.join(cells)[:40]}")

    def _is_too_wide(self, cells: list[str]) -> bool:
        if self._width is None or len(cells) <= self._width:
            return False
        extra = [place for place in range(self._width, len(cells)) if kind_of(cells[place]) == "number"]
        # Unnamed columns are common, but between commas or blanks they may as well be split numbers or names.
        return (
            bool(extra)
            and (extra[-1] >= self.full_width or self.source.separator in ", ")
            and not self._has_unnamed_tail
        )

    @property
    def _has_unnamed_tail(self) -> bool:
        """The header ends in separators, so it does count those columns."""
        return self.dialect.layout.header_width >= self.full_width > (self._width or 0)

    def blocks(self) -> Iterator[list[Row]]:
        size, block = max(_BLOCK_CELLS // len(self.columns), 1), []
        for row in self.rows():
            block.append(row)
            if len(block) >= min(size, 8192):
                yield block
                block = []
        if block:
            yield block

    def style(self, column: Column) -> NumberStyle:
        if column.index not in self._styles:
            stated = self.options.decimal or self.dialect.decimal
            cells = [row[column.index] for row in self.sample]
            self._styles[column.index] = (
                NumberStyle(stated) if stated else NumberStyle.guess(cells, self.decimal_marks, self.source.separator)
            )
        return self._styles[column.index]

    def numbers(self, rows: Sequence[Row], column: Column, *, strict: bool = False) -> tuple[Floats, Codes]:
        """With `strict`, text that is no known word for a fault is an error; otherwise it is a bad sample."""
        place, style = column.index, self.style(column)
        cells = [row[place] if place < len(row) else "" for _, row in rows]
        quality = np.zeros(len(cells), np.uint8)
        if (values := style.read_all(cells)) is None:
            values = np.full(len(cells), math.nan)
            for row, cell in enumerate(cells):
                values[row], quality[row] = self._number(rows[row][0], column, cell, strict)
        without_overloads(values, quality)
        for code in self.dialect.no_value:
            quality[values == code], values[values == code] = Quality.INVALID, math.nan
        return values, quality

    def _number(self, line: int, column: Column, cell: str, strict: bool) -> tuple[float, Quality]:
        if (fault := fault_of(cell)) is not None:
            return math.nan, fault
        try:
            if (value := self.style(column).read(cell)) is not None:
                return value, Quality.GOOD
        except InputError as error:
            raise self.error(line, str(error), column) from error
        if strict:
            raise self.error(line, f"'{cell.strip()[:40]}' is not a number", column)
        self.note(
            f"line {line}, column '{column.name}': '{cell.strip()[:40]}' is not a number, and counts as a bad sample"
        )
        return math.nan, Quality.INVALID
