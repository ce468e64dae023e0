"""Reads what is left of a table whose pages are partly damaged."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import Executable, Select, Table, select

from storage.sqlite.sqlite_file import Damaged

_LONGEST_LEAP = 256  # ids; a sound stretch between two damaged ones that is shorter could be passed over
Fetch = Callable[[Executable], Sequence[Any]]


def readable_rows(fetch: Fetch, table: Table, query: Select[Any], start: int, stop: int) -> Iterator[Any]:
    """The rows of `query` with ids from `start` up to `stop`, one at a time, so that one costs only itself."""

    def next_id(place: int) -> int | None:
        """`stop` if there is no further row, and None if the way to it is damaged."""
        try:
            found = fetch(select(table.c.id).where(table.c.id >= place).order_by(table.c.id).limit(1))
        except Damaged:
            return None
        return min(found[0].id, stop) if found and found[0].id >= place else None if found else stop

    def past_hole(place: int) -> int:
        leap = 1
        while place + leap < stop and next_id(place + leap) is None:
            place, leap = place + leap, min(2 * leap, _LONGEST_LEAP)
        candidates = range(place + 1, min(place + leap, stop))
        return place + 1 + bisect_left(candidates, True, key=lambda each: next_id(each) is not None)

    place = start
    while place < stop:
        identifier = next_id(place)
        if identifier is None:
            place = past_hole(place)
        elif identifier < stop:
            with suppress(Damaged):
                yield from fetch(query.where(table.c.id == identifier))
            place = identifier + 1
        else:
            return
