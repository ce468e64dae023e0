"""Decides whether 02/11/2025 is in February or November."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from calc.errors import InputError
from storage.importing.dates import DAY, Order, Stamp, parse_stamp, readings_of
from storage.importing.table import TableFile
from storage.importing.time_columns import TimeColumns

ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")
_SMOOTH_MIDNIGHT = 3600  # s between the last row of one date and the first of the next, or else two usual steps
_MAX_MIDNIGHTS = 1000
_DAYS_BETWEEN_FILES = 7  # a swap of day and month makes it at least 28


class _Midnight(NamedTuple):
    """The rows on either side of a change of date."""

    before: Stamp
    after: Stamp

    def seconds(self, order: Order) -> float:
        days = readings_of(self.after.day)[order] - readings_of(self.before.day)[order]
        return abs(days * DAY + (self.after.seconds or 0) - (self.before.seconds or 0))


def date_order(table: TableFile, columns: TimeColumns) -> Order:
    """The order in which the log runs smoothly through midnight. Raises InputError if it matters and cannot be told."""
    if stated := [order for order in ORDERS if order == table.options.date_order]:
        return stated[0]
    stamps = dated_stamps(table, columns)
    if not stamps:
        return "dmy"
    first_day = stamps[0].day
    # The month hardly ever comes first with dots, but a year of two digits may.
    is_dotted = "." in first_day and "dmy" in _possible(stamps)
    if is_dotted and len(readings_of(first_day)) < 3 and first_day.rstrip(".")[-4:].isdigit():
        return "dmy"
    midnights: list[_Midnight] = []
    # On 05/05 both orders agree, though they may not on a later date.
    if columns.stamps and (len(_possible(stamps)) > 1 or len(readings_of(first_day)) == 2):
        midnights = _midnights(columns.stamp(row) for row in table.rows())
    orders = _possible([*stamps, *(each.after for each in midnights)])
    if len(orders) < 2:
        return orders[0] if orders else _commonest(stamps)
    longest = max(_SMOOTH_MIDNIGHT, 2 * _usual_step(stamps))
    smooth = [order for order in orders if all(each.seconds(order) <= longest for each in midnights)]
    if is_dotted and "dmy" in (smooth or orders):
        return "dmy"
    if not smooth:
        raise _ambiguous(table.file, first_day, orders)
    return _likeliest(table, first_day, smooth)


def dated_stamps(table: TableFile, columns: TimeColumns) -> list[Stamp]:
    """Those of the first rows, or else the one in the preamble."""
    stamps = [stamp for stamp in map(columns.stamp, table.sample) if stamp and stamp.day]
    start = parse_stamp(table.dialect.start or "")
    return stamps or ([start] if start and start.day else [])


def order_across(origin: str, days: Sequence[str]) -> Order | None:
    """For one run in several files, which begin on these days. None if each file can decide for itself."""
    stamps = [Stamp(day, None) for day in days]
    orders = _possible(stamps)
    if len(set(days)) < 2 or not orders or all(len(set(readings_of(day).values())) == 1 for day in days):
        return None

    def longest_pause(order: Order) -> int:
        return max(after - before for before, after in pairwise(sorted(readings_of(day)[order] for day in days)))

    best = min(orders, key=longest_pause)
    if len(orders) == 1 or longest_pause(best) <= _DAYS_BETWEEN_FILES:
        return best
    if "." in days[0] and "dmy" in orders:
        return "dmy"
    raise _ambiguous(origin, days[0], orders)


def _ambiguous(origin: object, day: str, orders: Sequence[Order]) -> InputError:
    return InputError(
        f"{origin}: the date '{day}' is ambiguous: day and month could be swapped, which changes"
        f" the elapsed time; say which with --date-order {' or '.join(orders)}"
    )


def _likeliest(table: TableFile, day: str, orders: Sequence[Order]) -> Order:
    """Elapsed time is the same in each of these orders, so a warning is enough."""
    usual: Order = "dmy" if "," in table.decimal_marks or table.source.separator == ";" else "mdy"
    stated_day = _day_above(table)
    order = max(orders, key=lambda each: (readings_of(day)[each] == stated_day, each == usual))
    shown = date(1970, 1, 1) + timedelta(days=readings_of(day)[order])
    table.notes.add(
        f"the date '{day}' is read as {shown:%d %B %Y}, but day and month could be swapped; --date-order changes that"
    )
    return order


def _commonest(stamps: Sequence[Stamp]) -> Order:
    """No order fits every date, so some are damaged."""
    return max(ORDERS, key=lambda order: sum(order in readings_of(each.day) for each in stamps))


def _usual_step(stamps: Sequence[Stamp]) -> float:
    steps = [abs((b.seconds or 0) - (a.seconds or 0)) for a, b in pairwise(stamps) if a.day == b.day]
    return median(steps) if steps else 0.0


def _day_above(table: TableFile) -> int | None:
    """The date in the preamble, if it is clear. One with AM or PM is American."""
    text = table.dialect.start or ""
    start = parse_stamp(text)
    days = readings_of(start.day) if start else {}
    return days.get("mdy") if text.upper().endswith("M") or len(set(days.values())) == 1 else None


def _midnights(stamps: Iterable[Stamp | None]) -> list[_Midnight]:
    """Each change of date, until a date settles the order. A lone row of another date is a wrong stamp."""
    found: list[_Midnight] = []
    previous = None
    for stamp in stamps:
        if not stamp or not stamp.day:
            continue
        if found and found[-1].after is previous and found[-1].before.day == stamp.day:
            found.pop()
        elif previous and previous.day != stamp.day:
            found.append(_Midnight(previous, stamp))
        elif found and (len(readings_of(stamp.day)) == 1 or len(found) > _MAX_MIDNIGHTS):
            break
        previous = stamp
    return found


def _possible(stamps: Sequence[Stamp]) -> list[Order]:
    """The orders under which every date exists, one for each set of days that they come to."""
    days = list(dict.fromkeys(each.day for each in stamps))
    meanings: dict[tuple[int, ...], Order] = {}
    for order in ORDERS:
        if all(order in readings_of(day) for day in days):
            meanings.setdefault(tuple(readings_of(day)[order] for day in days), order)
    return list(meanings.values())
