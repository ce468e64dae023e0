"""Sorts any number of single readings by time, on disk."""

import math
import sqlite3
import weakref
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from calc.errors import ThermorigError


class Reading(NamedTuple):
    """One sensor's value at one time."""

    seconds: float  # from any origin
    wall: float  # Unix time, or NaN
    sensor: int
    value: float
    quality: int


class ReadingSpool:
    """A temporary SQLite database, which goes when this object does. One thread uses it at a time."""

    def __init__(self) -> None:
        self.count = 0
        # The thread that fills it is not the one that plays it.
        self._database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self._database.execute("CREATE TABLE readings (seconds, wall, sensor, value, quality, file)")

    def add(self, readings: Iterable[Reading], file: int) -> None:
        rows = [(*each, file) for each in readings]
        self.count += len(rows)
        try:
            self._database.executemany("INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?)", rows)
        except sqlite3.OperationalError as error:
            raise _no_room(error) from error

    def by_time(self) -> Iterator[Reading]:
        """A reading that two files both hold comes once."""
        now, files = math.nan, dict[tuple[int, float | None], int]()
        try:
            rows = self._database.execute("SELECT * FROM readings ORDER BY seconds, rowid")
            for seconds, wall, sensor, value, quality, file in rows:
                if seconds != now:
                    now, files = seconds, {}
                if files.setdefault((sensor, value), file) == file:
                    yield Reading(seconds, _number(wall), sensor, _number(value), quality)
        except sqlite3.OperationalError as error:
            raise _no_room(error) from error


def _number(stored: float | None) -> float:
    """SQLite stores NaN as NULL."""
    return math.nan if stored is None else stored


def _no_room(error: Exception) -> ThermorigError:
    return ThermorigError(f"the log cannot be sorted in the folder for temporary files: {error}")
