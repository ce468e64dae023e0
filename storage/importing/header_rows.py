"""Reads the names and the units of the columns from the rows above the data, of which there may be a whole stack."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from calc.quantities.units import find_unit
from storage.importing.cells import Kind, Row, folded, kind_of
from storage.importing.column_names import NO_UNIT_WORDS, bracketed_unit, column_of

TALLEST_STACK = 16
_NEAR = 4  # rows; remarks may stand between a header and its data
# Recorders say in the first cell of each row what the row holds.
_NAME_LABELS = re.compile(
    r"(ch|channel|tag|signal|sensor|kanal|name|label|time|timestamp)s?[ ._]?(no\.?|name|id|comment)?"
)
_UNIT_LABELS = re.compile(r"(eng\w*\.? )?(units?|einheit(en)?|jednotk[ay]|unités?|単位)")
_DETAIL_LABELS = re.compile(r"type|kind|range|mode|scal(e|ing)|gain|offset|function|process(ing)?|min|max|serial.*")
_STATISTICS = re.compile(r"max(imum)?|minimum|avg|ave\.?|average|mean|smp|inst|tot|std|meas")


@dataclass
class Header:
    """Each list has an item for each column, or fewer."""

    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    aliases: list[list[str]] = field(default_factory=list)


def is_unit_row(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    """At least half of its cells above numbers are units.

    But "Min" beside "Max", "in" beside "out" and "A" beside "time" are names.
    """
    over_numbers = _over_numbers(cells, kinds)
    if any(_STATISTICS.fullmatch(cell.lower()) or cell.lower() == "out" for cell in over_numbers):
        return False
    if _label(cells) in ("time", "date", "timestamp") and all(
        len(cell) == 1 and cell.isalpha() for cell in over_numbers
    ):
        return False
    units = [cell for cell in over_numbers if _spells_a_unit(cell)]
    return bool(units) and len(units) >= len(over_numbers) / 2


def _spells_a_unit(cell: str) -> bool:
    unit = column_of(0, "", cell, "number").unit
    return cell.lower() in NO_UNIT_WORDS or find_unit(unit or "?") is not None


def _over_numbers(cells: Sequence[str], kinds: Sequence[Kind]) -> list[str]:
    pairs = zip(cells, kinds, strict=False)
    return [cell.strip() for cell, kind in pairs if kind in ("number", "empty") and cell.strip()]


def _label(cells: Sequence[str]) -> str:
    return folded(cells[0]).rstrip(":") if cells else ""


def _cell(cells: Sequence[str], place: int) -> str:
    return cells[place].strip() if place < len(cells) else ""


def read_header(above: Sequence[Row], kinds: Sequence[Kind]) -> Header:
    """`above` are the last rows before the data, and `kinds` say what the columns hold."""
    rulers = [row.line for row in above if all(re.fullmatch(r"[-=_ :]*", cell) for cell in row.cells)]
    near = [row for row in above[-_NEAR:] if row.line not in rulers]
    wide = [row for row in near if _is_wide(row.cells, kinds)]
    if not wide:
        return Header()
    names = wide[-1]
    before = near[near.index(names) - 1] if near.index(names) else None
    if before and before in wide and len(before.cells) >= len(names.cells) - 1 and is_unit_row(names.cells, kinds):
        names = before
    below = [row.cells for row in near if row.line > names.line]
    units = next((cells for cells in below if is_unit_row(cells, kinds)), [])
    return _Stack(_touching(above, names), kinds).header(names.cells, units)


def _is_wide(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    """Whether it has about a cell for each column, unlike a title or a remark."""
    width = sum(kind != "empty" for kind in kinds)
    filled = sum(bool(cell.strip()) for cell in cells)
    return filled >= max(width / 2, min(width - 1, 2), 1) and not (len(cells) == 1 < len(kinds))


def _touching(above: Sequence[Row], names: Row) -> list[list[str]]:
    """The rows right above the names, up to a blank line; the nearest first."""
    by_line = {row.line: row.cells for row in above}
    rows: list[list[str]] = []
    while (line := names.line - len(rows) - 1) in by_line:
        rows.append(by_line[line])
    return rows


class _Stack:
    """The rows above the last row of names. They may be more of the header, or only the end of a preamble."""

    def __init__(self, rows: list[list[str]], kinds: Sequence[Kind]) -> None:
        self._kinds = kinds
        self._rows = [cells for cells in rows if 1 < len(cells) <= len(kinds) + 1]
        self._units = next((cells for cells in self._rows if self._holds_units(cells)), [])
        self._others = [cells for cells in self._rows if not self._holds_units(cells)]

    def _holds_units(self, cells: list[str]) -> bool:
        if not _is_wide(cells, self._kinds):
            return False
        if _UNIT_LABELS.fullmatch(_label(cells)):
            return True
        over_numbers = _over_numbers(cells, self._kinds)
        is_titled = kind_of(cells[0]) == "text" and not _spells_a_unit(cells[0].strip())
        is_plain = all(_spells_a_unit(cell) and not cell.isdecimal() for cell in over_numbers)
        return bool(over_numbers) and is_plain and not is_titled

    def header(self, lowest: list[str], units: list[str]) -> Header:
        names = self._better_names(lowest) or lowest
        top_down = [*reversed(self._others), lowest]
        joined = self._told_apart(names, top_down)
        width = max(len(joined), len(self._kinds))
        named = [cells for cells in top_down if _NAME_LABELS.fullmatch(_label(cells)) and self._is_full(cells)]
        also = top_down if joined != lowest else named
        aliases = [[_cell(cells, place) for cells in also if _cell(cells, place)] for place in range(width)]
        return Header(joined, units or self._units or self._units_of_groups(joined), aliases)

    def _is_full(self, cells: list[str]) -> bool:
        return _is_wide(cells, self._kinds) and len(cells) >= len(self._kinds) - 1

    def _better_names(self, lowest: list[str]) -> list[str] | None:
        """The row with the names, if the lowest one only says more about each column, such as Min or Max."""
        candidates = [cells for cells in self._others if _is_wide(cells, self._kinds)]
        labelled = [cells for cells in candidates if _NAME_LABELS.fullmatch(_label(cells))]
        if labelled and self._kinds[0] != "text" and _DETAIL_LABELS.fullmatch(_label(lowest)):
            return max(labelled, key=lambda cells: len(_over_numbers(cells, self._kinds)))
        words = [cell.lower() for cell in _over_numbers(lowest, self._kinds)]
        only_statistics = all(word == "min" or _STATISTICS.fullmatch(word) for word in words)
        if only_statistics and self._units:
            above_units = self._rows[self._rows.index(self._units) :]
            return next((cells for cells in above_units if cells in candidates), None)
        return None

    def _told_apart(self, names: list[str], top_down: list[list[str]]) -> list[str]:
        """Columns of one name get the cells of further rows, as in "Hot in" and "Cold in"."""
        counts = Counter(cell.strip() for cell in names)
        twins = [place for place, cell in enumerate(names) if cell.strip() and counts[cell.strip()] > 1]
        spread = [cells if cells is names else self._spread(cells) for cells in top_down]

        def name(place: int, rows: Sequence[int]) -> str:
            return " ".join(filter(None, (_cell(spread[row], place) for row in sorted(rows))))

        def distinct(rows: Sequence[int]) -> int:
            return len({name(place, rows) for place in twins})

        used = [next(row for row, cells in enumerate(top_down) if cells is names)]
        for row in reversed(range(len(top_down))):
            if distinct([*used, row]) > distinct(used):
                used.append(row)
        if len(used) == 1:
            return names
        width = max(len(top_down[row]) for row in used)
        return [
            name(place, used) if place in twins or not _cell(names, place) else names[place] for place in range(width)
        ]

    def _spread(self, cells: list[str]) -> list[str]:
        """A merged cell is saved in its first column only."""
        spread = [_cell(cells, 0)]
        for place in range(1, len(self._kinds)):
            spread.append(_cell(cells, place) or (spread[-1] if place > 1 else ""))
        return spread

    def _units_of_groups(self, names: list[str]) -> list[str]:
        """From a row such as "Temperature (°F),,Flow (L/h)", for the columns that state no unit themselves."""
        groups = self._spread(self._others[0]) if self._others else []
        return [
            "" if column_of(place, _cell(names, place), "", "number").unit else bracketed_unit(group) or ""
            for place, group in enumerate(groups)
        ]
