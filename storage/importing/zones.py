"""Time zones as files and users name them, and local times as Unix time."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from calc.errors import InputError

# Hours from UTC. CST, IST and BST are left out, since each stands for several zones.
ABBREVIATIONS = {
    **dict.fromkeys(["UTC", "GMT", "WET"], 0),
    **dict.fromkeys(["CET", "MEZ", "SEČ", "WEST"], 1),
    **dict.fromkeys(["CEST", "MESZ", "SELČ", "EET"], 2),
    "EEST": 3,
    "JST": 9,
    "KST": 9,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "EDT": -4,
    "EST": -5,
    "CDT": -5,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
}
# A header that names both the winter and the summer time follows the clock changes.
_BY_SUMMER_TIME = {
    "CEST": "Europe/Berlin",
    "EEST": "Europe/Helsinki",
    "EDT": "America/New_York",
    "CDT": "America/Chicago",
    "MDT": "America/Denver",
    "PDT": "America/Los_Angeles",
}
_REGION = re.compile(r"\b(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[\w/+-]+")
_CITYS_REGION = re.compile("(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/")
_OFFSET = re.compile(r"(?:(?i:utc|gmt) ?[+-] ?\d\d?(?:[:.]?\d\d|\.5)?|(?<![\w:])[+-]\d\d:?\d\d)(?=$|[\s)\],;_\"])")
_UNCLEAR = re.compile(r"(?<![A-Za-z])(?:CST|IST|BST|(?i:utc|gmt)(?: ?[-+]|.?\d))")
_LARGEST_OFFSET = 14 * 3600


def offset_of(zone: str) -> int:
    """The seconds by which a zone such as Z, CET, GMT-5 or +05:30 is ahead of UTC."""
    signed = re.search(r"([+-]) ?(\d\d??)(?:(\.5)|[:.]?(\d\d))?$", zone)
    if signed is None:
        return 3600 * ABBREVIATIONS.get(zone.upper(), 0)
    sign, hours, half_hour, minutes = signed.groups()
    return (-1 if sign == "-" else 1) * (int(hours) * 3600 + (30 if half_hour else int(minutes or 0)) * 60)


def zone_in(text: str) -> tzinfo | None:
    """The zone that a header names, if any. Raises InputError if it names one that cannot be told."""
    text = re.sub("[−–]", "-", text)
    if region := _REGION.search(text):
        return _region(region[0])
    if windows := _windows_zone(text):
        return windows
    offset = _OFFSET.search(text)
    if offset and abs(offset_of(offset[0])) <= _LARGEST_OFFSET:
        return timezone(timedelta(seconds=offset_of(offset[0])))
    words = re.findall(r"[^\W\d_]+", re.sub("(?i)utc|gmt", lambda word: word[0].upper(), text))
    for summer, name in _BY_SUMMER_TIME.items():
        if summer in words and {summer.replace("DT", "ST"), summer.replace("EST", "ET")} & (set(words) - {summer}):
            return _region(name)
    if _UNCLEAR.search(text):
        raise InputError(f"the time zone of '{text[:60]}' is unclear")
    hours = next((ABBREVIATIONS[word] for word in words if word in ABBREVIATIONS), None)
    return None if hours is None else timezone(timedelta(hours=hours))


def _windows_zone(text: str) -> tzinfo | None:
    """Windows labels a zone with its winter offset and some of its cities, all the year round."""
    label = re.search(r"\((?P<offset>(?:UTC|GMT)(?:[+-]\d\d:\d\d)?)\) +(?P<places>.+)", text)
    if label is None:
        return None
    if american := re.match(r"(Eastern|Central|Mountain|Pacific) Time \(US", label["places"]):
        return _region(f"US/{american[1]}")
    places = " ".join(["", *re.findall(r"\w+", label["places"]), ""])
    cities = {name: name.rpartition("/")[2].replace("_", " ") for name in available_timezones()}
    found = [(places.find(f" {city} "), name) for name, city in cities.items() if _CITYS_REGION.match(name)]
    zones = [_region(name) for place, name in sorted(found) if place >= 0]
    return next((zone for zone in zones if _standard_offset(zone) == offset_of(label["offset"])), None)


def _standard_offset(zone: tzinfo) -> float:
    """The lesser of January's and July's, in seconds."""
    return min((zone.utcoffset(datetime(2025, month, 1)) or timedelta()).total_seconds() for month in (1, 7))


def zone_named(name: str) -> tzinfo:
    """For --timezone."""
    if name.upper() == "UTC":
        return UTC
    return (zone_in(name) if _OFFSET.fullmatch(name) else None) or _region(name)


def _region(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown time zone '{name}'; write it like Europe/Prague or UTC+1") from None


def unix_time(local: float, zone: tzinfo | None, *, second_pass: bool = False) -> float:
    """`local` counts from 1970 on the wall clock of `zone`, where None is this computer's.

    Autumn repeats an hour, and `second_pass` picks the later one.
    """
    return local - _offset_at(int(local // 900), zone, int(second_pass))


@lru_cache(maxsize=64)
def _offset_at(quarter_hour: int, zone: tzinfo | None, fold: int) -> float:
    moment = datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=900 * quarter_hour)
    try:
        return 900 * quarter_hour - moment.replace(fold=fold).timestamp()
    except (OSError, OverflowError, ValueError):  # Windows knows no local time before 1970
        return 0.0
