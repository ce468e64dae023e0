"""Splits a column's header into its name and its unit, wherever in the header the unit stands."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from calc.quantities.units import find_unit
from storage.importing.cells import Kind, folded

NO_UNIT_WORDS = ("ts", "rn", "-", "unit", "units")  # in a row of units
_LONGEST = 200
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}")
_LAST_WORD = re.compile(r"(.+?)(?:\s+in\s+|\s*,\s*|\s+/\s*|/|[\s_]+|(?=°))(\S+)")
_WORD = re.compile(r"(?i:(?:°|(?<![a-z])deg(?:rees?)?[._]?) ?[CFK](?![a-z]))|[^\s_,;:°()\[\]]+")
_BENCHLINK_NAME = re.compile(r"(\d+)\s*<(.*)>")
# Other short words are more often part of a name, as in T_in or tank_A.
_SURELY_A_UNIT = re.compile(
    r".*[°/℃℉].*|deg.*[CFK]|celsius|fahrenheit|kelvin|mV|mA|[khM]?Pa|kW|mbar|psi", re.IGNORECASE
)
_INITIALS = re.compile(r"(?!W/K)[A-Z]/[A-Z]")  # S/N, T/C, A/D
# A degree sign that went through the wrong encoding, or that a board could not print.
_DEGREE_SIGN = re.compile(r"(?:Â°|ï¿½|\ufffd+|[º˚]|(?<![^\s(\[,])[*?^])(?= ?[CF](?![a-zA-Z]))")
_TEMPERATURE_WITH_LETTER = re.compile(r"(?i:.*(?:temp|teplot).*|T\d*(?:_.+)?)[ _]([CFcf])")
_LETTER_LABEL = re.compile(r"(?:[ _][BDEbde]$|\([BDE]\))")
_FACTOR = re.compile(r"(?:(?<=[\s(\[])[xX]|[×*]) ?10+\b(?:\^-?\d+)?|\b10(?:\^\(?-?\d+|[⁻¹²³⁴-⁹]+)|\b1[eE][-+]?\d+")
_DIFFERENCE = re.compile(r"^(?:dT|[Δ∆] ?[Ttϑθ])|(?i:^delta[ _]?t(?:emp|[\d_ ]|$)|(?<![a-z])diff(?![a-z])|differen)")
_FULL_WIDTH = str.maketrans("（）［］，／", "()[],/")
_SET_OFF = " ,;:_-–"


@dataclass(frozen=True, slots=True)
class Column:
    """One column of a file, or one sensor of a file with a row for each reading."""

    index: int
    header: str
    name: str
    unit: str | None  # as written, and perhaps no unit at all
    kind: Kind
    aliases: tuple[str, ...] = ()  # further names that find it


class _Parts(NamedTuple):
    name: str
    unit: str | None = None
    aliases: tuple[str, ...] = ()


def columns_of(
    headers: Sequence[str], unit_cells: Sequence[str], kinds: Sequence[Kind], aliases: Sequence[Sequence[str]] = ()
) -> list[Column]:
    """A column for each kind. The other lists may be shorter."""
    # Beside "Probe (B)", the C of "Probe (C)" is no unit.
    letters_are_labels = any(map(_LETTER_LABEL.search, headers))
    columns = []
    for index, kind in enumerate(kinds):
        header, unit_cell = (cells[index] if index < len(cells) else "" for cells in (headers, unit_cells))
        column = column_of(index, header, unit_cell, kind, letters_are_labels=letters_are_labels)
        more = aliases[index] if index < len(aliases) else ()
        columns.append(replace(column, aliases=(*column.aliases, *more)))
    return columns


def column_of(index: int, header: str, unit_cell: str, kind: Kind, *, letters_are_labels: bool = False) -> Column:
    """`unit_cell` is the column's cell in a row of units."""
    header = " ".join(header.split()).removeprefix("'")[:_LONGEST]
    name, unit, aliases = _split(_DEGREE_SIGN.sub("°", header.translate(_FULL_WIDTH)), letters_are_labels)
    tagged = _BENCHLINK_NAME.fullmatch(name)
    if tagged:
        name, aliases = tagged[2] or tagged[1], (tagged[1], name)
    unit_cell = _DEGREE_SIGN.sub("°", unit_cell.strip())
    in_brackets = unit is not None and header.translate(_FULL_WIDTH).endswith((")", "]"))
    if unit_cell and unit_cell.lower() not in NO_UNIT_WORDS and not (in_brackets and _is_unit(unit)):
        name = name if tagged or in_brackets else header
        unit = unit_cell[1:-1] if _BRACKETS.fullmatch(unit_cell) else unit_cell
    unit = _as_meant(unit, name.strip(), f"{header} {unit_cell}") if unit else None
    return Column(index, header, name.strip() or f"column {index + 1}", unit, kind, aliases)


def _as_meant(written: str, name: str, header: str) -> str:
    """The rest of a header can change what its unit means."""
    unit = find_unit(written)
    if unit is None:
        return written
    symbol = re.escape(written)
    beside_unit = rf"(?:(?<=[\[(])|(?<= in ))(?:0[.,]0*1|(?:1/)?10+)(?= *{symbol})|(?<={symbol}) ?/ ?10+\b"
    if factor := _FACTOR.search(header) or re.search(beside_unit, header) or re.search(r"(?<![\w^-])1\d", written):
        # Writers differ on whether a factor multiplies the numbers or the unit, so this is no known unit.
        return f"({factor[0].strip()}) × {written}"
    if unit.is_a("temperature") and not unit.is_difference and _DIFFERENCE.search(name):
        return "delta_K" if unit.factor == 1 else "delta_F"
    return written


def has_factor(column: Column) -> bool:
    """Whether its header scales its unit, as in "T (0.1 °C)"."""
    return "×" in (column.unit or "")


def bare_name(header: str) -> str:
    """Without its unit, for comparing."""
    return folded(column_of(0, header, "", "number").name)


def bracketed_unit(text: str) -> str | None:
    units = [_inside(each) for each in _BRACKETS.finditer(text[:_LONGEST]) if _is_unit(_inside(each))]
    return units[-1] if units else None


def _is_unit(text: str | None) -> bool:
    return bool(text and not text.isdecimal() and find_unit(text))


def _inside(brackets: re.Match[str]) -> str:
    return brackets[0][1:-1].strip()


def _split(header: str, letters_are_labels: bool) -> _Parts:
    """The likeliest place for a unit is tried first."""
    brackets = list(_BRACKETS.finditer(header))
    # Temp(2) is an array's member.
    ends_in_brackets = brackets and brackets[-1].end() == len(header) and not re.search(r"\S\([\d,]+\)$", header)
    if ends_in_brackets:
        before, last = header[: brackets[-1].start()].rstrip(), _inside(brackets[-1])
        earlier = _unit_within(before, letters_are_labels) or _unit_at_end(before)
        is_remark = not _is_unit(last) or last.lower() == "min"  # a serial number, or the least value
        if earlier and is_remark:
            return _Parts(earlier.name, earlier.unit, (*earlier.aliases, before, last, f"{earlier.name} {last}"))
        within = None if _is_unit(last) else _unit_as_word(last)
        if not last and "°" in before:
            return _damaged_unit(before) or _Parts(before)
        return _Parts(before.removesuffix(","), within.unit if within else last, (before,))
    found = _unit_at_end(header) or _unit_within(header, letters_are_labels) or _damaged_unit(header)
    lettered = None if letters_are_labels else _TEMPERATURE_WITH_LETTER.fullmatch(header)
    return found or _Parts(header, lettered[1].upper() if lettered else None)


def _unit_at_end(header: str) -> _Parts | None:
    """As in "Temp, °F", "t/min" or "flow in L/h"."""
    ending = _LAST_WORD.fullmatch(header)
    if not ending or not find_unit(ending[2]) or _is_condition(ending[1]) or _INITIALS.fullmatch(ending[2]):
        return None
    set_off = _SURELY_A_UNIT.fullmatch(ending[2]) or re.search(r"(,|/| in ) *\S+$| (ms|sec|min|bar)$", header)
    if ending[2].lower() == "min" and _unit_within(ending[1], letters_are_labels=True):
        return None
    return _Parts(ending[1], ending[2]) if set_off else None


def _unit_within(header: str, letters_are_labels: bool) -> _Parts | None:
    """As in "101 (°C)- Inlet" or "Temp °F avg"."""
    in_brackets = [each for each in _BRACKETS.finditer(header) if _is_unit(_inside(each))]
    for brackets in reversed(in_brackets):
        if len(_inside(brackets)) > 1:
            return _around(header, brackets, _inside(brackets))
    as_word = _unit_as_word(header)
    if as_word or not in_brackets:
        return as_word
    letter = _inside(in_brackets[-1])
    is_label = letter.isalpha() and letters_are_labels and in_brackets[-1][0].startswith("(")
    return None if is_label else _around(header, in_brackets[-1], letter)


def _unit_as_word(header: str) -> _Parts | None:
    for word in _WORD.finditer(header):
        is_unit = _SURELY_A_UNIT.fullmatch(word[0]) and find_unit(word[0]) and not _INITIALS.fullmatch(word[0])
        if is_unit and not _is_condition(header[: word.start()]):
            return _around(header, word, word[0])
    return None


def _is_condition(before: str) -> bool:
    """The unit of "density at 20 °C" is not that of the column."""
    return re.search(r"(?:\b(?:at|bei|při)|@)\s*[-+]?[\d.,]+\s*$", before) is not None


def _around(header: str, place: re.Match[str], unit: str) -> _Parts:
    """The name is what stands on either side of the unit."""
    before, after = header[: place.start()].rstrip(_SET_OFF + "(["), header[place.end() :].lstrip(_SET_OFF + ")]")
    both = f"{before} {after}".strip()
    if not (before and after):
        return _Parts(both or header, unit)
    if before.isdecimal():  # an input's number, and then the name that the user gave it
        return _Parts(after, unit, (before, both))
    is_serial_number = re.search("[:#]", after)
    return _Parts(before, unit, (both,)) if is_serial_number else _Parts(both, unit, (before, after))


def _damaged_unit(header: str) -> _Parts | None:
    """What is left of a damaged unit is kept as one, so that the column is not mistaken for one without."""
    for brackets in _BRACKETS.finditer(header):
        if re.fullmatch(r"°.{0,2}|.[CF]", _inside(brackets)) and not _inside(brackets).isalnum():
            return _around(header, brackets, _inside(brackets))
    whole_ones_hidden = _BRACKETS.sub(lambda each: "·" * len(each[0]), header)
    broken = re.search(r"[\[(][^\[(]*$|\S*[\])]$|(?<![a-zA-Z])[CF][\])]|°.*", whole_ones_hidden)
    if broken is None or _is_condition(header[: broken.start()]) or header[: broken.start()][-1:] in ("N", "n"):
        return None
    return _Parts(
        header[: broken.start()].rstrip(_SET_OFF) or header, header[broken.start() : broken.end()].strip("[]() ") or "?"
    )
