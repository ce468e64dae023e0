"""Finds where a table starts, and what its columns are called and measured in."""

import re
import unicodedata
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Literal

from calc.errors import InputError
from calc.quantities.units import find_unit
from storage.importing.dates import parse_stamp
from storage.importing.numbers import fault_of, marks_of
from storage.importing.sources import WHITESPACE, Row, split_line

Kind = Literal["number", "date", "clock", "stamp", "text", "empty"]
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_TRAILING_UNIT = re.compile(r"(.+?)(?:\s+in\s+|\s*,\s*|\s+/\s*|/|[\s_]+|(?=°))(\S+)")
_BENCHLINK_NAME = re.compile(r"(\d+)\s*<(.*)>")
_UNIT_ROW_WORDS = ("ts", "rn", "-", "unit", "units")
# Other short endings are more often part of a name, as in T_in or tank_A.
_SAFE_ENDING = re.compile(r".*[°/].*|deg ?[CF]|mV|mA|k?Pa|kW", re.IGNORECASE)


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    name: str
    unit: str | None  # as written, and perhaps no unit at all
    kind: Kind
    aliases: tuple[str, ...] = ()


@dataclass
class Layout:
    """`first_line` is that of the first row of data."""

    first_line: int
    kinds: list[Kind]
    names: list[str]
    units: list[str] = field(default_factory=list)
    preamble: list[Row] = field(default_factory=list)
    header_width: int = 0  # with any empty cells at its end

    def columns(self) -> list[Column]:
        width = max(len(self.kinds), len(self.names))
        kinds: list[Kind] = [self.kinds[index] if index < len(self.kinds) else "empty" for index in range(width)]
        names, units = [*self.names, *[""] * width], [*self.units, *[""] * width]
        return [_column(index, names[index], units[index], kinds[index]) for index in range(width)]


def bare_name(header: str) -> str:
    return folded(_column(0, header, "", "number").name)


def _column(index: int, header: str, unit_cell: str, kind: Kind) -> Column:
    header = " ".join(header.split()).removeprefix("'")[:200]
    name, unit, aliases = header, None, []
    # Temp(2) is an array's member.
    if (bracketed := _BRACKETED.fullmatch(header)) and not re.search(r"\S\([\d,]+\)$", header):
        name, unit = bracketed[1], (bracketed[2] or bracketed[3] or "").strip()
    elif (ending := _TRAILING_UNIT.fullmatch(header)) and find_unit(ending[2]):
        set_off = _SAFE_ENDING.fullmatch(ending[2]) or re.search(r"(,|/| in ) *\S+$| (ms|sec|min|bar)$", header)
        name, unit = (ending[1], ending[2]) if set_off else (header, None)
    if tagged := _BENCHLINK_NAME.fullmatch(name):
        name, aliases = tagged[2] or tagged[1], [tagged[1], name]
    unit_cell = unit_cell.strip()
    if unit_cell and unit_cell.lower() not in _UNIT_ROW_WORDS and not (bracketed and unit):
        name = name if tagged else header
        unit = unit_cell[1:-1] if _BRACKETED.fullmatch(unit_cell) and unit_cell[0] in "[(" else unit_cell
    return Column(index, header, name.strip() or f"column {index + 1}", unit or None, kind, tuple(aliases))


def kind_of(cell: str) -> Kind:
    if marks_of(cell):
        return "number"
    if stamp := parse_stamp(cell):
        return "date" if stamp.seconds is None else "stamp" if stamp.day else "clock"
    return "text" if fault_of(cell) is None else "empty"


def _trimmed(cells: Sequence[str]) -> list[str]:
    filled = [place for place, cell in enumerate(cells) if cell.strip()]
    return list(cells[: filled[-1] + 1]) if filled else []


def find_layout(sample: Sequence[Row], separator: str, header_row: int | None) -> Layout:
    rows = [(number, cells) for number, row in sample if (cells := _trimmed(row))]
    typed = [[kind_of(cell) for cell in cells] for _, cells in rows]
    below = [kinds for (number, _), kinds in zip(rows, typed, strict=True) if number > (header_row or 0)]
    usual = _usual_kinds(below)
    is_data = [
        _is_data(kinds, usual) and number > (header_row or 0) for (number, _), kinds in zip(rows, typed, strict=True)
    ]
    first = _first_data_row(is_data, typed, len(usual), header_row is not None)
    above = [row for row in rows[:first] if row[0] >= (header_row or 0)]
    layout = Layout(rows[first][0], usual, [], preamble=rows[:first])
    if header_row is not None:
        if not above or above[0][0] != header_row:
            raise InputError(f"line {header_row} is empty, so it cannot be the header")
        layout.names = _fitted(above[0][1], usual, separator)
        layout.units = next((cells for _, cells in above[1:] if _is_unit_row(cells, usual)), [])
    else:
        _find_header(layout, [_fitted(cells, usual, separator) for _, cells in above[-4:]])
    layout.header_width = max(
        (len(row) for number, row in sample if above and above[-2:][0][0] <= number <= above[-1][0]), default=0
    )
    return layout


def _usual_kinds(typed: Sequence[list[Kind]]) -> list[Kind]:
    def values(kinds: list[Kind]) -> int:
        return len(kinds) - kinds.count("text") - kinds.count("empty")

    candidates = [kinds for kinds in typed if values(kinds) and (values(kinds) > 1 or "text" not in kinds)]
    if not candidates:
        raise InputError("holds no rows of numbers; if it is a table, name its --separator")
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


def _fitted(cells: list[str], usual: list[Kind], separator: str) -> list[str]:
    """Home-made loggers often split the header otherwise than the rows."""
    cells = _trimmed(
        [re.sub(r"^\s*(#|%|//)\s*", "", cells[0]) or ("" if separator == WHITESPACE else cells[0]), *cells[1:]]
    )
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


def _is_unit_row(cells: Sequence[str], usual: Sequence[Kind]) -> bool:
    over_numbers = [
        cell.strip() for cell, kind in zip(cells, usual, strict=False) if kind in ("number", "empty") and cell.strip()
    ]
    units = [
        cell
        for cell in over_numbers
        if find_unit(cell.strip("[]") if cell[0] == "[" else cell) or cell.lower() in _UNIT_ROW_WORDS
    ]
    return bool(units) and len(units) >= len(over_numbers) / 2


def _find_header(layout: Layout, above: list[list[str]]) -> None:
    def filled(cells: Sequence[str]) -> int:
        return sum(bool(cell.strip()) for cell in cells)

    width = sum(kind != "empty" for kind in layout.kinds)
    above = [cells for cells in above if not all(re.fullmatch(r"[-=_ :]*", cell) for cell in cells)]
    wide = [
        place
        for place, cells in enumerate(above)
        if filled(cells) >= max(width / 2, min(width - 1, 2), 1) and not _is_remark(cells, layout.kinds)
    ]
    if not wide:
        return
    last = wide[-1]
    if last - 1 in wide and len(above[last - 1]) >= len(above[last]) - 1 and _is_unit_row(above[last], layout.kinds):
        layout.names, layout.units = above[last - 1], above[last]
    else:
        layout.names = above[last]
        layout.units = next((cells for cells in above[last + 1 :] if _is_unit_row(cells, layout.kinds)), [])


def _is_remark(cells: Sequence[str], usual: Sequence[Kind]) -> bool:
    return len(cells) == 1 and len(usual) > 1
