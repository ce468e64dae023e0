"""Lines of columns, such as `23.5,24.0`, `(23.5, 24.0)` or `23,5 C; 45 %`."""

import re
from typing import NamedTuple

from daq.drivers.text.printed import (
    FAULT_WORD,
    UNIT_START,
    DecimalMark,
    Printed,
    is_harmless,
    may_begin_a_label,
    parse_value,
    unit_words,
)

VALUE, UNIT, SIGN, TEXT = "<value>", "<unit>", "<sign>", "<text>"

_WITH_COMMA = r"[+-]?[0-9]+,[0-9]+"
_COMMAS_AND_BLANKS = re.compile(r"(?=.* )(?:[+-]?[0-9]+(?:,[0-9]+)?(?: +|$))+")
_COMMA_AND_UNIT = rf"{_WITH_COMMA} ?{UNIT_START}[^\s,]*"
_COMMAS_AND_UNITS = re.compile(rf"{_COMMA_AND_UNIT}(?:(?:, *| +){_COMMA_AND_UNIT})*")
_COMMAS_TWICE = re.compile(rf"{_WITH_COMMA}(?:, +{_WITH_COMMA})+")
_CHANGING_WORDS = re.compile(  # of a date, and of a balance's state
    r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun|st|us", re.IGNORECASE
)


class Columns(NamedTuple):
    """One line, cut into its columns."""

    values: list[Printed | None]  # None where a column holds text
    # What each column holds. A word that names the number after it, as in "T 23.5", stands for itself.
    shape: tuple[str, ...]

    @property
    def has_text(self) -> bool:
        return any(kind not in (VALUE, UNIT, SIGN) for kind in self.shape)


def parse_columns(line: str, separator: str | None, decimal: DecimalMark) -> Columns | None:
    """Empty fields are kept, so that columns cannot shift. None for an error message."""
    line = line.strip(" ")
    separator = separator or _separator_of(line, decimal)
    if separator is None:
        fields = re.findall(rf"{_WITH_COMMA}(?: ?{UNIT_START}[^\s,]*)?", line)
    else:
        fields = [field.strip() for field in line.split(None if separator == " " else separator)]
    if not fields or (FAULT_WORD.match(fields[0]) and (separator == " " or len(fields) == 2)):
        return None
    # Beside any other separator, a comma can only mark decimals; but points stay points.
    values = [_value(field, decimal or ("," if "," in field else None)) for field in fields]
    shape = [TEXT if value is None else VALUE for value in values]
    if separator == " ":
        _join_signs_and_units(fields, values, shape)
    for place, field in enumerate(fields if separator == " " else fields[:1]):
        if shape[place : place + 2] == [TEXT, VALUE] and _names_a_value(field):
            shape[place] = re.sub(r"\b[0-9]+\b", "0", field)
    return Columns(values, tuple(shape))


def _names_a_value(word: str) -> bool:
    return not (word[:1].isdigit() or is_harmless(word) or _CHANGING_WORDS.fullmatch(word))


def _separator_of(line: str, decimal: DecimalMark) -> str | None:
    """None where commas both mark decimals and separate."""
    for each in ";\t":
        if each in line:
            return each
    if "," not in line:
        return "|" if "|" in line and " |" not in line else " "
    if decimal != "." and (_COMMAS_AND_UNITS.fullmatch(line) or _COMMAS_TWICE.fullmatch(line)):
        return None
    return " " if decimal == "," or (decimal is None and _COMMAS_AND_BLANKS.fullmatch(line)) else ","


def _value(field: str, decimal: DecimalMark) -> Printed | None:
    if len(field) > 1 and field[0] == field[-1] == '"':
        field = field[1:-1]
    return parse_value(field, decimal) if field else Printed.bad()


def _join_signs_and_units(fields: list[str], values: list[Printed | None], shape: list[str]) -> None:
    """Between blanks, a sign or a unit has a column of its own, but belongs to the number beside it."""
    has_labels = len(shape) % 2 == 0 and shape == [TEXT, VALUE] * (len(shape) // 2) and fields[0] not in "+-"
    for place, value in enumerate(values):
        if value is None:
            continue
        if place and fields[place - 1] in ("+", "-"):
            shape[place - 1] = SIGN
            if fields[place - 1] == "-" and not value.reading.quality:
                is_sign = fields[0] in ("+", "-") and fields[place][0] not in "+-"
                negative = value._replace(reading=value.reading._replace(value=-value.reading.value))
                value = negative if is_sign else Printed.bad("the dash before the number may or may not be its sign")
        after = fields[place + 1 : place + 5]
        if after and not (has_labels or value.unit or values[place + 1]) and _is_unit(after):
            count = unit_words(after)
            value = value._replace(unit=" ".join(after[:count]))
            shape[place + 1 : place + 1 + count] = [UNIT] * count
        values[place] = value


def _is_unit(words: list[str]) -> bool:
    is_label = re.search("[:=]", words[0]) or (len(words) > 1 and may_begin_a_label(words[0]))
    return bool(re.match(UNIT_START, words[0])) and not is_label and not is_harmless(words[0])
