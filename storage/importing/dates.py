"""Dates and times of day as loggers and spreadsheets spell them."""

import re
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from storage.importing.zones import ABBREVIATIONS, offset_of

DAY = 86400
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = (
    "jan|jän|led",
    "feb|úno",
    "mar|mär|mrz|bře",
    "apr|dub",
    "may|mai|kvě",
    "jun|červn",
    "jul|červenc",
    "aug|srp",
    "sep|zář",
    "oct|okt|říj",
    "nov|lis",
    "dec|dez|pro",
)
_CLOCK = re.compile(
    rf"""(?<![\d:])(?P<hours>\d{{1,5}}):(?P<minutes>\d\d)
    (?: :(?P<seconds>\d\d?)(?:(?P<mark>[.,:])(?P<fraction>\d{{1,9}}))? | [.,](?P<fraction_without_hours>\d{{1,9}}) )?
    \s*(?:(?P<half>a\.?\ ?m|p\.?\ ?m|dop|odp|vorm|nachm)\.?)?
    \s*(?P<zone>z|{"|".join(ABBREVIATIONS)}|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?(?:\ utc)?$""",
    re.IGNORECASE | re.ASCII | re.VERBOSE,
)
_AFTERNOON = ("p", "o", "n")  # how PM begins in English, Czech and German
_USUAL_STAMP = re.compile(r"([\d./-]{8,10})[ T]([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d{1,9})?)(Z?)", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[T _-](\d\d)(\d\d)(\d\d)([.,]\d+)?(Z?)", re.ASCII)
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([-/.年]) ?(\d{1,2}) ?(?:\2|月) ?(\d{1,4})[.日]?", re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? +")
_NAMED_MONTH = re.compile(
    r"(?:(\d{1,4})(?:st|nd|rd|th)?[-./ ]*)?([^\W\d]{3,10})[-./ ]*(\d{1,4})(?:st|nd|rd|th)?(?:[, ]+(\d{4}))?"
)

Order = Literal["dmy", "mdy", "ymd"]


class Stamp(NamedTuple):
    """A date, a time of day or both, before it is known in which order the date's parts stand."""

    day: str  # as written; empty for a time alone
    seconds: float | None  # since midnight; None for a date alone
    offset: int | None = None  # from UTC, where it is stated


def parse_stamp(cell: str) -> Stamp | None:
    """None if the cell is neither a date nor a time of day."""
    usual = _USUAL_STAMP.fullmatch(cell)
    if usual and readings_of(usual[1]):  # nearly every row of a long log, so it is spared the rest
        day, hours, minutes, seconds, utc = usual.groups()
        return Stamp(day, int(hours) * 3600 + int(minutes) * 60 + float(seconds), 0 if utc else None)
    return _any_stamp(cell.strip().lstrip("'"))


def _any_stamp(text: str) -> Stamp | None:
    if not 4 <= len(text) <= 60:
        return None
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, fraction, zone = compact.groups("")
        text = f"{year}-{month}-{day} {hour}:{minute}:{second}{fraction}{zone}"
    text = text.replace("\u202f", " ").replace("\u00a0", " ")
    if (clock := _CLOCK.search(text)) is None:
        return Stamp(text, None) if readings_of(text) else None
    day = text[: clock.start()].rstrip(" T,_@")
    seconds = _seconds(clock)
    if seconds is None or (day and (not readings_of(day) or seconds > DAY + 1)):
        return None
    return Stamp(day, seconds, offset_of(clock["zone"]) if clock["zone"] else None)


def _seconds(clock: re.Match[str]) -> float | None:
    hours, minutes, seconds = int(clock["hours"]), int(clock["minutes"]), int(clock["seconds"] or 0)
    if minutes > 59 or seconds > 60 or (clock["half"] and hours > 12):
        return None
    if clock["fraction_without_hours"]:  # 12:34.5 is minutes and seconds
        return hours * 60 + minutes + float(f".{clock['fraction_without_hours']}")
    if clock["half"]:
        hours = hours % 12 + (12 if clock["half"].lower().startswith(_AFTERNOON) else 0)
    return hours * 3600 + minutes * 60 + seconds + _fraction(clock["mark"], clock["fraction"] or "0")


def _fraction(mark: str | None, digits: str) -> float:
    """Of a second. After a colon, BenchLink writes whole milliseconds."""
    return int(digits) / 1000 if mark == ":" and len(digits) <= 3 else float(f".{digits}")


@lru_cache(maxsize=4096)
def readings_of(text: str) -> dict[Order, int]:
    """The days since 1970 that a date can mean, by the order of its parts. Empty if it is no date."""
    text = _WEEKDAY.sub("", text.lower())
    if numeric := _NUMERIC_DATE.fullmatch(text):
        first, second, third = int(numeric[1]), int(numeric[3]), int(numeric[4])
        if len(numeric[1]) == 4:
            return _in_any_order(first, second, third)
        if len(numeric[4]) not in (2, 4):
            return {}
        candidates: dict[Order, tuple[int, int, int]] = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if len(numeric[4]) == 2:
            candidates["ymd"] = (first, second, third)
        return {order: day for order, parts in candidates.items() if (day := _day_number(*parts)) is not None}
    named = _NAMED_MONTH.fullmatch(text)
    month = next((number for number, names in enumerate(_MONTHS, 1) if named and re.match(names, named[2])), None)
    if named is None or month is None or bool(named[1]) == bool(named[4]):
        return {}
    before, _, after, last = named.groups()
    if last:  # March 14, 2024
        return _in_any_order(int(last), month, int(after))
    if len(before) == 4:  # 2024 Mar 14
        return _in_any_order(int(before), month, int(after))
    return _in_any_order(int(after), month, int(before))


def _in_any_order(year: int, month: int, day: int) -> dict[Order, int]:
    number = _day_number(year, month, day)
    return {} if number is None else {"dmy": number, "mdy": number, "ymd": number}


def _day_number(year: int, month: int, day: int) -> int | None:
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal() - _EPOCH if 1899 <= year < 2200 else None
    except ValueError:
        return None
