"""What one cell of a table holds, judged by its text alone."""

import unicodedata
from typing import Literal, NamedTuple

from storage.importing.dates import parse_stamp
from storage.importing.numbers import fault_of, marks_of

# A "stamp" is a date with a time of day. A word for a fault, such as NAN, counts as "empty".
Kind = Literal["number", "date", "clock", "stamp", "text", "empty"]
TIME_KINDS = ("date", "clock", "stamp")


class Row(NamedTuple):
    """One line of a file. Lines count from 1."""

    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        """Without blanks around it, and empty where the row is too short."""
        return self.cells[index].strip() if index < len(self.cells) else ""


def kind_of(cell: str) -> Kind:
    if marks_of(cell):
        return "number"
    stamp = parse_stamp(cell)
    if stamp is None:
        return "text" if fault_of(cell) is None else "empty"
    if stamp.seconds is None:
        return "date"
    return "stamp" if stamp.day else "clock"


def is_value(cell: str) -> bool:
    return bool(marks_of(cell) or parse_stamp(cell))


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    filled = [place for place, cell in enumerate(cells) if cell.strip()]
    return cells[: filled[-1] + 1] if filled else []


def folded(name: str) -> str:
    """For comparing names, whatever their letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
