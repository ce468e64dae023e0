"""Cells as numbers: decimal commas, grouped thousands and the words that loggers use for a fault."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from calc.errors import InputError
from calc.scans import OVERLOAD, USUAL_CODES, Codes, Floats, Quality

_FAULT_WORDS = {
    Quality.MISSING: "|-|--|–|—|n/a|na|#n/a|null|none|off|?|.|unknown|undefined",
    Quality.OFFLINE: "unavailable",
    Quality.INVALID: "nan|-nan|+nan|err|error|bad|fault|invalid|#value!|#div/0!|#num!|#ref!|#name?|ovf",
    Quality.OPEN: "burnout|burn out|open|opentc|open t/c|open tc",
    Quality.OVER_RANGE: "over|+over|overload|ovld|ol|+ol|o.l|o.l.|overflow|overrange|over range|inf|+inf|infinity|∞",
    Quality.UNDER_RANGE: "under|-over|-ol|-ovld|underflow|underrange|under range|-inf|-infinity|-∞",
}
FAULTS = {word: quality for quality, words in _FAULT_WORDS.items() for word in words.split("|")}
_RUNS = {"+": Quality.OVER_RANGE, "-": Quality.UNDER_RANGE, "*": Quality.INVALID, "#": Quality.INVALID}
_SPACES = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))|(?<=^[+-]) +")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+(?:\{mark}\d*)?)",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_TO_ASCII = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_LEDGER_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NEAR_A_CODE = 0.1  # of its size
_PLAIN = {mark: re.compile(rf"[-+\deE{mark} \n]*", re.ASCII) for mark in ".,"}


def _tidy(cell: str) -> str:
    text = _SPACES.sub("", cell.translate(_TO_ASCII).strip().lstrip("'"))
    return f"-{match[1] or match[2]}" if (match := _LEDGER_NEGATIVE.fullmatch(text)) else text


def fault_of(cell: str) -> Quality | None:
    word = cell.strip().lower()
    return FAULTS.get(word) or (_RUNS.get(word[0]) if len(word) > 2 and len(set(word)) == 1 else None)


def marks_of(cell: str) -> str:
    """The decimal marks with which the cell is a number."""
    text = _tidy(cell)
    return "".join(mark for mark, form in _FORMS.items() if len(text) < 64 and form.fullmatch(text))


def _evidence(cells: Iterable[str]) -> set[str]:
    return {marks for cell in cells if len(marks := marks_of(cell)) == 1}


@dataclass(frozen=True, slots=True)
class NumberStyle:
    """How one column writes numbers. With `doubt`, a cell such as 1,234 cannot be read."""

    mark: str
    doubt: str = ""  # the marks that could equally be decimal or grouping

    @classmethod
    def guess(cls, column: Sequence[str], in_file: set[str], separator: str) -> "NumberStyle":
        """`in_file` holds the decimal marks that cells anywhere in the table prove."""
        own = _evidence(column)
        if len(own) == 1:
            return cls(own.pop())
        if own:
            return cls(".", ",")
        unclear = {mark for cell in column if _EITHER_WAY.fullmatch(_tidy(cell)) for mark in ".," if mark in cell}
        if len(in_file) == 1:
            (mark,) = in_file
            # Beside 850, a 1.050 in a file of decimal commas is grouped. A column of nothing else is anyone's guess.
            plain = any(_tidy(cell).lstrip("+-").isdigit() for cell in column)
            return cls(mark, "" if plain else ".,".replace(mark, ""))
        if separator == ";" and "," in unclear and not in_file:
            return cls(",", ".")
        return cls(".", ",")

    def read(self, cell: str) -> float | None:
        """None if it is no number."""
        marks, text = marks_of(cell), _tidy(cell)
        if len(marks) == 2 and any(mark in text for mark in self.doubt):
            raise InputError(
                f"'{text}' could have a decimal mark or grouped thousands; say which with --decimal . or --decimal ,"
            )
        if not marks:
            return None
        mark = self.mark if self.mark in marks else marks
        return float(text.replace(",.".replace(mark, ""), "").replace(",", "."))

    def read_all(self, cells: Sequence[str]) -> Floats | None:
        """The fast way, for a column of nothing but plain numbers."""
        text = "\n".join(cells)
        if not _PLAIN[self.mark].fullmatch(text):
            return None
        try:
            values = np.array(text.replace(",", ".").split("\n") if self.mark == "," else cells, dtype=float)
        except ValueError:
            return None
        return values if len(values) == len(cells) else None


def decimal_marks(rows: Iterable[Sequence[str]]) -> set[str]:
    return _evidence(cell for row in rows for cell in row)


def without_code(values: Floats, quality: Codes, code: float) -> None:
    """In place: a number with which a logger says "no value"."""
    is_code = values == code
    quality[is_code], values[is_code] = Quality.INVALID, math.nan


def without_usual_codes(values: Floats, quality: Codes) -> None:
    """In place. Such a number is a reading only where others lie near it, as −196.6 °C is in liquid nitrogen."""
    is_code = np.isin(values, USUAL_CODES)
    for code in np.unique(values[is_code]):
        if not (np.abs(values[~is_code] - code) < _NEAR_A_CODE * abs(code)).any():
            without_code(values, quality, code)


def without_overloads(values: Floats, quality: Codes) -> None:
    """In place: 9.9E+37 is how a scanning meter says "no value"."""
    for sign, code in ((1, Quality.OVER_RANGE), (-1, Quality.UNDER_RANGE)):
        beyond = sign * values >= OVERLOAD
        quality[beyond], values[beyond] = code, math.nan
