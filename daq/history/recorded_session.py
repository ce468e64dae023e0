"""A recorded session with its own rig file: values, points and fits, all derived again from the record."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

from calc.experiments.point_set import PointSet
from calc.results.points import Point
from calc.scans import Scans
from daq.loading import parse_stored_rig
from daq.rig.model import Rig
from daq.session.conversion import Converter
from storage.database import Database
from storage.records import Session


@lru_cache(maxsize=16)
def _stored_rig(text: str, name: str) -> Rig:
    return parse_stored_rig(text, f"{name}.toml")


@dataclass(frozen=True)
class RecordedSession:
    database: Database
    session: Session

    @property
    def rig(self) -> Rig:
        return _stored_rig(self.session.rig_text, self.session.rig.replace("/", "-"))

    @cached_property
    def points(self) -> list[Point]:
        return self.database.points(self.session)

    @property
    def point_sets(self) -> dict[str, PointSet]:
        return point_sets_of(self.rig, self.points)

    def raw(self, start: int = 0, stop: int | None = None) -> Iterator[Scans]:
        return self.database.scans(self.session, start, stop)

    def values(self, start: int = 0, stop: int | None = None) -> Iterator[Scans]:
        """Converted scans by number. Sensors that remember are first shown what came just before."""
        converter = Converter(self.rig, self.session.columns)
        if converter.memory and 0 < start < self.session.scans:
            begins = float(next(self.raw(start, start + 1)).elapsed[0])
            for block in self.raw(self.database.scan_at(self.session, begins - converter.memory), start):
                converter.convert(block)
        return map(converter.convert, self.raw(start, stop))

    def scans_between(self, start_s: float, end_s: float) -> tuple[int, int]:
        """The numbers of the scans from one time up to another, both included."""
        return self.database.scan_at(self.session, start_s), self.database.scan_at(self.session, end_s + 1e-7)


def point_sets_of(rig: Rig, points: list[Point]) -> dict[str, PointSet]:
    return {name: PointSet(experiment.reduction, points) for name, experiment in rig.experiments.items()}
