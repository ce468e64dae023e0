"""Finds where a table's data start, what each column holds, and which rows are its header."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from calc.errors import InputError
from storage.importing.cells import Kind, Row, kind_of, trimmed
from storage.importing.column_names import Column, columns_of
from storage.importing.formats.text import WHITESPACE, split_line
from storage.importing.header_rows import TALLEST_STACK, Header, is_unit_row, read_header


@dataclass
class Layout:
    """`first_line` is that of the first row of data, and `preamble` holds the rows before it."""

    first_line: int
    kinds: list[Kind]
    header: Header = field(default_factory=Header)
    preamble: list[Row] = field(default_factory=list)
    header_width: int = 0  # with any empty cells at its end

    def columns(self) -> list[Column]:
        header = self.header
        only_named: list[Kind] = ["empty" for _ in header.names[len(self.kinds) :]]
        return columns_of(header.names, header.units, self.kinds + only_named, header.aliases)


def find_layout(sample: Sequence[Row], separator: str, header_row: int | None) -> Layout:
    """From the first rows of a file. `header_row` is the line that the user says has the names."""
    rows = [Row(line, trimmed(cells)) for line, cells in sample if any(map(str.strip, cells))]
    typed = [[kind_of(cell) for cell in row.cells] for row in rows]
    may_be_data = [row.line > (header_row or 0) for row in rows]
    usual = _usual_kinds([kinds for kinds, may in zip(typed, may_be_data, strict=True) if may])
    if not usual:
        advice = "if it is a table, name its --separator" if separator else "--sheet picks another sheet, if it has one"
        raise InputError(f"holds no rows of numbers; {advice}")
    is_data = [may and _is_data(kinds, usual) for kinds, may in zip(typed, may_be_data, strict=True)]
    first = _first_data_row(is_data, typed, len(usual), header_row is not None)
    if first > 1 and may_be_data[first - 1] and _is_damaged_first_row(typed[first - 1], typed[first - 2], usual):
        first -= 1
    above = [row for row in rows[:first] if row.line >= (header_row or 0)]
    if header_row is None:
        fitted = [Row(line, _fitted(cells, usual, separator)) for line, cells in above[-TALLEST_STACK:]]
        header = read_header(fitted, usual)
    elif above and above[0].line == header_row:
        units = next((row.cells for row in above[1:] if is_unit_row(row.cells, usual)), [])
        header = Header(_fitted(above[0].cells, usual, separator), units)
    else:
        raise InputError(f"line {header_row} is empty, so it cannot be the header")
    last_lines = [row.line for row in above[-2:]]
    header_width = max((len(row.cells) for row in sample if row.line in last_lines), default=0)
    return Layout(rows[first].line, usual, header, rows[:first], header_width)


def _usual_kinds(typed: Sequence[list[Kind]]) -> list[Kind]:
    """What each column holds in most rows of data. Empty if there are none."""

    def values(kinds: list[Kind]) -> int:
        return len(kinds) - kinds.count("text") - kinds.count("empty")

    candidates = [kinds for kinds in typed if values(kinds) and (values(kinds) > 1 or "text" not in kinds)]
    if not candidates:
        return []
    # Counted by cells, a few rows of data outweigh a preamble's long list of channels.
    counts = sorted(map(values, candidates))
    typical = counts[bisect_left(list(accumulate(counts)), sum(counts) / 2)]
    later = [kinds for kinds in candidates if values(kinds) >= typical / 2][-200:]
    later = later[len(later) // 3 :] if len(later) < 200 else later
    usual: list[Kind] = []
    for place in range(max(map(len, later))):
        seen = Counter(kinds[place] for kinds in later if place < len(kinds) and kinds[place] != "empty")
        usual.append(max(seen, key=lambda kind: (seen[kind], kind != "text")) if seen else "empty")
    return usual


def _is_data(kinds: list[Kind], usual: list[Kind]) -> bool:
    """Most of its cells hold what their columns usually do, and so does the first."""
    timeish = ("date", "stamp")  # a spreadsheet leaves out the time at midnight
    pairs = [
        (kind, wanted)
        for kind, wanted in zip(kinds, usual, strict=False)
        if kind != "empty" and wanted not in ("text", "empty")
    ]
    fits = [kind == wanted or (kind in timeish and wanted in timeish) for kind, wanted in pairs]
    return (
        any(fits)
        and sum(fits) >= 0.6 * len(fits)
        and (fits[0] or (len(fits) > 4 and all(fits[1:]) and usual[0] == "number"))
    )


def _first_data_row(is_data: list[bool], typed: Sequence[list[Kind]], width: int, stated: bool) -> int:
    """A preamble may hold lines of numbers too, but no header follows the real ones."""
    if not any(is_data):
        raise InputError("holds no rows of numbers below its header")
    first = is_data.index(True)
    for place in range(first + 1, len(is_data)):
        before, after = sum(is_data[first:place]), sum(is_data[place:])
        wide = typed[place - 1].count("text") >= max(width / 2, 2) and not is_data[place - 1]
        narrower = all(
            len(kinds) != len(typed[place])
            for kinds, data in zip(typed[first:place], is_data[first:place], strict=True)
            if data
        )
        headed = (
            first > 0 and typed[first - 1].count("text") >= max(width / 2, 2) and len(typed[first - 1]) >= width - 1
        )
        if not stated and is_data[place] and wide and (narrower or (not headed and before <= after)):
            first = place
        if before > 100:
            break
    return first


def _is_damaged_first_row(kinds: list[Kind], above: list[Kind], usual: list[Kind]) -> bool:
    """It begins with a time and stands under a header, so it is no header itself, though it holds text."""
    return kinds[0] == usual[0] and usual[0] in ("stamp", "clock") and above == ["text"] * len(usual)


def _fitted(cells: list[str], usual: list[Kind], separator: str) -> list[str]:
    """Home-made loggers often split the header otherwise than the rows."""
    first = re.sub(r"^\s*(#|%|//)\s*", "", cells[0])
    if not first and separator != WHITESPACE:  # a "#" in a cell of its own names a counter, and begins no comment
        first = cells[0]
    cells = trimmed([first, *cells[1:]])
    if len(cells) == 1 < len(usual):
        for other in (";", ",", "\t", WHITESPACE):
            parts = _joined_units(split_line(cells[0], other)) if other == WHITESPACE else split_line(cells[0], other)
            if len(parts) == len(usual):
                return parts
    if separator == WHITESPACE:
        cells = _joined_units([cell for cell in cells if cell])
        if len(cells) == len(usual) - 1 and usual[:2] == ["date", "clock"]:
            return ["date", *cells]
    return cells


def _joined_units(words: list[str]) -> list[str]:
    if all(word[:1] in "[(" for word in words):
        return words
    joined: list[str] = []
    for word in words:
        if joined and (word[:1] in "[(" or joined[-1].count("[") > joined[-1].count("]")):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined
