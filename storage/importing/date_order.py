"""Decides whether 02/11/2025 is in February or November."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from calc.errors import InputError
from storage.importing.dates import DAY, Order, Stamp, parse_stamp, readings_of
from storage.importing.table import TableFile
from storage.importing.time_columns import TimeColumns

ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")
_SMOOTH_MIDNIGHT = 3600  # s between the last row of one date and the first of the next
_MAX_MIDNIGHTS = 1000


def date_order(table: TableFile, columns: TimeColumns) -> Order:
    if stated := [order for order in ORDERS if order == table.options.date_order]:
        return stated[0]
    stamps = [stamp for row in table.sample if (stamp := columns.stamp(row)) and stamp.day]
    midnights: list[tuple[Stamp, Stamp]] = []
    # On 05/05 both orders agree, though they may not on a later date.
    if len(_possible(stamps)) > 1 or (stamps and len(readings_of(stamps[0].day)) == 2):
        midnights = _midnights(columns.stamp(cells) for _, cells in table.rows())
    elif not stamps and (start := parse_stamp(table.dialect.start or "")):
        stamps = [start]
    orders = _possible([*stamps, *(after for _, after in midnights)])
    if len(orders) < 2:
        return orders[0] if orders else "dmy"

    def seconds(stamp: Stamp, order: Order) -> float:
        return readings_of(stamp.day)[order] * DAY + (stamp.seconds or 0)

    smooth = [
        order
        for order in orders
        if all(0 <= seconds(b, order) - seconds(a, order) <= _SMOOTH_MIDNIGHT for a, b in midnights)
    ]
    if not smooth:
        raise InputError(
            f"{table.path}: the date '{stamps[0].day}' is ambiguous: day and month could be swapped, which changes"
            " the elapsed time; say which with --date-order dmy or mdy"
        )
    usual: Order = "dmy" if "," in table.decimal_marks or table.source.separator == ";" else "mdy"
    stated_day = _day_above(table)
    order = max(smooth, key=lambda each: (readings_of(stamps[0].day)[each] == stated_day, each == usual))
    shown = date(1970, 1, 1) + timedelta(days=readings_of(stamps[0].day)[order])
    table.note(
        f"the date '{stamps[0].day}' is read as {shown:%d %B %Y}, but day and month"
        " could be swapped; --date-order changes that"
    )
    return order


def _day_above(table: TableFile) -> int | None:
    """The date in the preamble, if it is clear. One with AM or PM is American."""
    text = table.dialect.start or ""
    days = readings_of(start.day) if (start := parse_stamp(text)) else {}
    return days.get("mdy") if text.upper().endswith("M") or len(set(days.values())) == 1 else None


def _midnights(stamps: Iterable[Stamp | None]) -> list[tuple[Stamp, Stamp]]:
    """The rows on either side of each change of date, until a date settles the order."""
    found: list[tuple[Stamp, Stamp]] = []
    previous = None
    for stamp in stamps:
        if stamp and stamp.day:
            if previous and previous.day != stamp.day:
                found.append((previous, stamp))
                if len(readings_of(stamp.day)) == 1 or len(found) > _MAX_MIDNIGHTS:
                    break
            previous = stamp
    return found


def _possible(stamps: Sequence[Stamp]) -> list[Order]:
    """The orders under which every date exists, one for each set of days that they come to."""
    days = list(dict.fromkeys(each.day for each in stamps))
    orders = [order for order in ORDERS if all(order in readings_of(day) for day in days)]
    if "dmy" in orders and days and "." in days[0]:
        return ["dmy"]  # nobody writes the month first with dots
    meanings: dict[tuple[int, ...], Order] = {}
    for order in orders:
        meanings.setdefault(tuple(readings_of(day)[order] for day in days), order)
    return list(meanings.values())
