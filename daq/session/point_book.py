"""The points of one session, and their statuses."""

from dataclasses import replace

from calc.errors import InputError
from calc.results.points import Point, PointStatus


class PointBook:
    """A point's number is its place in the book. The pipeline calls it, under the station's lock."""

    def __init__(self) -> None:
        self.points: list[Point] = []
        self._superseded: set[int] = set()  # also while excluded, so that restoring does not accept them

    def add(self, point: Point) -> int:
        self.points.append(point)
        return len(self.points) - 1

    def number_of(self, identifier: str) -> int:
        for number, point in enumerate(self.points):
            if point.id == identifier:
                return number
        raise InputError(f"this session has no point '{identifier}'")

    def supersede(self, number: int) -> None:
        self._superseded.add(number)
        if self.points[number].status == "accepted":
            self._set_status(number, "superseded")

    def exclude(self, number: int) -> None:
        self._set_status(number, "excluded")

    def restore(self, number: int) -> None:
        self._set_status(number, "superseded" if number in self._superseded else "accepted")

    def _set_status(self, number: int, status: PointStatus) -> None:
        self.points[number] = replace(self.points[number], status=status)
