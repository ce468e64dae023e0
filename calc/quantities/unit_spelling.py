"""Turns the ways in which engineers write a unit into the spellings of `unit_table`."""

import re
import unicodedata
from typing import Literal

Datum = Literal["", "gauge", "absolute"]  # what a pressure is counted from, where its unit says so

_DEGREES = re.compile(r"(?:°|º|˚|ﾟ|゜|\bdeg(?:rees?)?[ ._]?)\s*(c|f|k)(?:elsius|ahrenheit)?\b", re.IGNORECASE)
_SCALE_NAMES = {"celsius": "degC", "oc": "degC", "fahrenheit": "degF", "kelvin": "K", "°": "deg"}
_NO_LETTER_BEFORE, _NO_LETTER_AFTER = r"(?<![^\W\d])", r"(?![^\W\d])"
_WATER_COLUMN = re.compile(r"\b(mm|cm|m|in|ft)(?:ch(?:es)?)?\.? ?(?:H2O|w\.?[cgs]\b\.?|Aq\b)", re.IGNORECASE)
_REWRITTEN = tuple(
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\b(?:[Nn][Mm]\^?3|m\^?3 ?(?:\([Nn]\)|[Nn](?= ?/)))", "normal_m"),
        (r"\b[Ss][Mm]\^?3", "standard_m"),
        (r"\b(?:[NnS][Ll]|[Ll]n)(?= ?/)", "normal_L"),
        (r"\b(?:N(?:m[Ll]|cm\^?3)|m[Ll]n)(?= ?/)", "normal_mL"),
        (r"\b([kmM]?W)m(?=\^?-)", r"\1 m"),
    )
)
_MARKED_PRESSURE = re.compile(
    r"(\b(?:m?bar|[hkm]?pa|psi|atm|torr|(?:mm|in)hg|[a-z]+_water|k(?:p|gf)/cm\^?2))"
    r"(?:[ _]?\((g|ü|gauge|rel|a|abs|d)\)|[ _]?(g|ü|gauge|rel|abs|a|d)\b)",
    re.IGNORECASE,
)
_DATUMS: dict[str, Datum] = {"a": "absolute", "abs": "absolute", "d": ""}
_RUN_TOGETHER = re.compile(
    rf"{_NO_LETTER_BEFORE}(mh|hm|cm|mm|m|kg|g|lbm?|ft|hr?)(K|degC|degF|C|F){_NO_LETTER_AFTER}", re.IGNORECASE
)
_HEAT = re.compile(r"[WwJj]|cal|Btu|BTU|btu")


def respelled(text: str) -> tuple[str, Datum]:
    """The unit in the table's spellings, without any mark for gauge or absolute pressure; and what that mark said."""
    text = _DEGREES.sub(_scale_symbol, text.strip())
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("−", "-")
    text = _DEGREES.sub(_scale_symbol, text)  # NFKC has just split ℃ into ° and C
    text = _SCALE_NAMES.get(text.casefold(), text)
    text = _WATER_COLUMN.sub(lambda column: f"{column[1].lower()}_water", text)
    for pattern, replacement in _REWRITTEN:
        text = pattern.sub(replacement, text)
    above, slash, below = text.partition("/")
    if _HEAT.search(above):  # in W/mK and kJ/kgK, the letters before K are no prefix
        text = above + slash + _RUN_TOGETHER.sub(_parted, below)
    mark = _MARKED_PRESSURE.search(text)
    datum = _DATUMS.get((mark[2] or mark[3]).lower(), "gauge") if mark else ""
    return without_datum(text), datum


def without_datum(text: str) -> str:
    """Such as "bar" for "bar(g)"."""
    return _MARKED_PRESSURE.sub(r"\1", text)


def _scale_symbol(match: re.Match[str]) -> str:
    return {"c": "degC", "f": "degF", "k": "K"}[match[1].lower()]


def _parted(match: re.Match[str]) -> str:
    first = match[1].lower()
    return f"{'m h' if first in ('mh', 'hm') else first} {match[2]}"


def pretty_unit(symbol: str) -> str:
    """A unit for people to read: °C, W/(m² K). Dimensionless is the empty string."""
    if symbol in ("1", "-"):
        return ""
    plain = ("degC", "degF", "delta_K", "delta_C", "delta_F", "ohm", "H2O")
    for old, new in zip(plain, ("°C", "°F", "K", "K", "°F", "Ω", "H₂O"), strict=True):
        symbol = symbol.replace(old, new)
    symbol = re.sub(r"\bu(?=(?:[VAmsWLg]|Pa)\b)", "µ", re.sub(r"^deg$", "°", symbol))
    return re.sub(r"(?<=[a-zA-Z])\^?([23])", lambda power: "²" if power[1] == "2" else "³", symbol)
