"""The public Python face."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from calc.errors import InputError as InputError
from calc.errors import ThermorigError as ThermorigError
from calc.results.points import Fit as Fit
from calc.results.points import Point as Point
from calc.results.points import Value as Value
from calc.scans import Codes, Floats, Scans
from calc.scans import Quality as Quality
from daq.buses.link import DeviceError as DeviceError
from daq.drivers.base import Driver as Driver
from daq.drivers.base import Reading as Reading
from daq.history.recorded_session import RecordedSession, point_sets_of
from daq.loading import load_rig as load_rig
from daq.replay import point_table as table_reduction
from daq.rig.model import DeviceSettings as DeviceSettings
from daq.rig.model import InputSettings as InputSettings
from daq.rig.model import Rig as Rig
from storage import database
from storage.importing.options import ReadOptions


@dataclass(frozen=True)
class Results:
    points: list[Point]
    fits: list[Fit]
    notes: list[str]


@dataclass(frozen=True)
class Samples:
    """One array for each channel, with NaN where a sample is bad. `samples["T4"]` is `samples.values["T4"]`."""

    elapsed: Floats
    time: Floats  # Unix time
    values: dict[str, Floats]
    quality: dict[str, Codes]
    units: dict[str, str]

    def __getitem__(self, channel: str) -> Floats:
        return self.values[channel]


def _results(rig: Rig, points: list[Point], notes: list[str]) -> Results:
    point_sets = point_sets_of(rig, points).values()
    return Results(
        points,
        [fit for each in point_sets for fit in each.fits],
        notes + [note for each in point_sets for note in each.notes],
    )


def reduce_table(rig: Rig | str | Path, table: str | Path, *, experiment: str | None = None, **options: Any) -> Results:
    """Reduce a table with one steady point a row. `options` are the flags of `reduce`, such as `decimal=","`."""
    loaded = rig if isinstance(rig, Rig) else load_rig(rig)
    reduced = table_reduction.reduce_table(loaded, Path(table), ReadOptions(**options), experiment)
    return _results(reduced.rig, reduced.points, reduced.notes)


class Database:
    """Recorded sessions, to read. `session` is an id or its start; by default the newest is meant."""

    def __init__(self, location: str | Path) -> None:
        self._database = database.Database(location)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def _recorded(self, session: str | None) -> RecordedSession:
        return RecordedSession(self._database, self._database.session(session))

    def sessions(self) -> list[dict[str, Any]]:
        """Oldest first, as `thermorig sessions --json` gives them."""
        return [session.to_json() for session in self._database.sessions()]

    def results(self, session: str | None = None) -> Results:
        recorded = self._recorded(session)
        return _results(recorded.rig, recorded.points, [])

    def events(self, session: str | None = None) -> list[dict[str, Any]]:
        found = self._database.session(session)
        return [event.to_json(found.id) for event in self._database.events(found)]

    def samples(
        self, session: str | None = None, *, raw: bool = False, start_s: float = 0, end_s: float = np.inf
    ) -> Samples:
        recorded = self._recorded(session)
        columns, stretch = recorded.session.columns, recorded.scans_between(start_s, end_s)
        nothing = Scans(np.empty(0), np.empty(0), np.empty((0, len(columns))), np.empty((0, len(columns)), np.uint8))
        scans = Scans.join([nothing, *(recorded.raw(*stretch) if raw else recorded.values(*stretch))])
        names = [column.name for column in columns]
        return Samples(
            scans.elapsed,
            scans.wall,
            dict(zip(names, scans.values.T, strict=True)),
            dict(zip(names, scans.quality.T, strict=True)),
            {column.name: column.unit if raw else column.shown_unit for column in columns},
        )


def open_database(location: str | Path) -> Database:
    """A SQLite file, or the URL of a PostgreSQL mirror."""
    return Database(location)
