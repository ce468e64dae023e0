"""What the web app is given to work with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from daq.history.recorded_session import RecordedSession
from daq.session.station import Station
from storage.database import Database


@dataclass
class Backend:
    """The database, and the station if there is one. The web server's threads all share it."""

    database: Database
    station: Station | None = None  # None when only recorded sessions are viewed
    commands: dict[str, Callable[[Mapping[str, Any]], None]] = field(default_factory=dict)  # "replay", "simulator"
    fault_menu: list[dict[str, Any]] = field(default_factory=list)
    closing: bool = False

    def close(self) -> None:
        self.closing = True

    def status(self) -> dict[str, Any]:
        if self.station:
            return self.station.status().to_json()
        return {"mode": "view", "session": None, "channels": {}, "experiments": {}, "alarms": [], "committed_scans": 0}

    def recorded(self, identifier: str) -> RecordedSession:
        """ "current" is the session being recorded, or else the newest."""
        station = self.station
        if station and identifier in ("current", station.session.id):
            if station.pipeline.writer.key is None:
                station.recorder.flush()
            identifier = station.session.id
        return RecordedSession(self.database, self.database.session(None if identifier == "current" else identifier))
