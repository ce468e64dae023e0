"""The points of one session, and their statuses."""

from dataclasses import replace
from pathlib import Path

from calc.errors import InputError, ThermorigError
from calc.results.points import Point, PointStatus
from storage.database import Database
from storage.sqlite.session_writer import SessionWriter

KEPT_IN_MEMORY = 32


class PointBook:
    """A point's number is its place in the book. The pipeline calls it, under the station's lock.

    Only the latest points stay in memory, so that a month's run does not grow. The others are read back from the file.
    """

    def __init__(self, writer: SessionWriter, path: Path, count: int = 0) -> None:
        """`count` points of the session are in the file already."""
        self._writer, self._path, self._count = writer, path, count
        self._held: dict[int, Point] = {}
        self._saved_with: dict[int, int] = {}  # the number of the event that stores a held point

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: int) -> Point:
        if number in self._held:
            return self._held[number]
        with Database(self._path) as database:
            point = database.point(database.session(self._writer.session.id), number)
        if point is None:
            raise ThermorigError(f"point {number + 1} cannot be read back from {self._path}")
        return point

    def all(self) -> list[Point]:
        stored: dict[int, Point] = {}
        if len(self._held) < self._count:
            with Database(self._path) as database:
                stored = database.numbered_points(database.session(self._writer.session.id))
        return [point for _, point in sorted((stored | self._held).items())]

    def add(self, point: Point) -> int:
        """The caller stores it with the next event, as it does after every change below."""
        self._count += 1
        self._hold(self._count - 1, point)
        return self._count - 1

    def next_id(self) -> str:
        return f"{self._writer.session.id}-{self._count + 1}"

    def number_of(self, identifier: str) -> int:
        session, _, place = identifier.rpartition("-")
        is_own = session == self._writer.session.id and place.isascii() and place.isdecimal()
        if not is_own or place != str(int(place)) or not 0 < int(place) <= self._count:
            raise InputError(f"this session has no point '{identifier}'")
        return int(place) - 1

    def supersede(self, number: int) -> None:
        point = self[number]
        self._hold(number, replace(point, status="superseded") if point.status == "accepted" else point)

    def exclude(self, number: int) -> None:
        self._set_status(number, "excluded")

    def restore(self, number: int, *, was_superseded: bool) -> None:
        self._set_status(number, "superseded" if was_superseded else "accepted")

    def _set_status(self, number: int, status: PointStatus) -> None:
        self._hold(number, replace(self[number], status=status))

    def _hold(self, number: int, point: Point) -> None:
        self._held.pop(number, None)
        self._held[number], self._saved_with[number] = point, self._writer.events
        for old in list(self._held)[:-KEPT_IN_MEMORY]:
            if self._saved_with[old] >= self._writer.committed_events:
                break
            del self._held[old], self._saved_with[old]
