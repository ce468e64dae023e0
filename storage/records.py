"""Sessions and events as the rest of the program sees them."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

from calc.results.formatting import iso_time

# raw: before the sensor. measured: past the sensor, not yet corrected. final: as it is shown.
Stage = Literal["raw", "measured", "final"]


@dataclass(frozen=True, slots=True)
class StoredColumn:
    """What one column of a session's scans holds."""

    name: str
    unit: str
    shown_unit: str  # the channel's unit, which the summaries are in
    stage: Stage = "raw"
    assumed: bool = False  # only the rig file said that the numbers are in this unit
    wire: str | None = None  # the device and input that it was read from
    scale: float = 1.0  # what a register map had already applied
    offset: float = 0.0


@dataclass(frozen=True, slots=True)
class Session:
    id: str
    name: str
    rig: str
    rig_text: str
    columns: tuple[StoredColumn, ...]
    software: str
    created: float
    simulated: bool = False
    origin: Mapping[str, str] | None = None  # what was replayed
    state: str = "running"
    first_wall: float | None = None
    last_wall: float | None = None
    duration: float = 0.0
    scans: int = 0
    events: int = 0
    points: int = 0
    key: int = 0  # its number within one database

    def to_row(self) -> dict[str, Any]:
        row = asdict(self)
        del row["points"], row["key"]
        return row | {"columns": json.dumps(row["columns"]), "origin": self.origin and json.dumps(self.origin)}

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        decoded = {
            "columns": tuple(StoredColumn(**each) for each in json.loads(row["columns"])),
            "origin": row["origin"] and json.loads(row["origin"]),
        }
        return cls(**{**row, **decoded})

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "rig": self.rig,
            "name": self.name,
            "start": iso_time(self.first_wall),
            "end": None if self.state == "running" else iso_time(self.last_wall),
            "last_scan": iso_time(self.last_wall),
            "state": self.state,
            "scans": self.scans,
            "points": self.points,
            "duration_s": self.duration,
            "simulated": self.simulated,
            "origin": self.origin,
        }

    def about(self) -> dict[str, Any]:
        """What every message that leaves the service says of its session."""
        return {"rig": self.rig, "session": self.id, "simulated": self.simulated}

    def provenance(self) -> dict[str, Any]:
        return {**self.to_json(), "session": self.id, "software": self.software, "rig_file": self.rig_text}


@dataclass(frozen=True, slots=True)
class Event:
    number: int
    scan: int  # how many scans came before it
    elapsed: float
    wall: float | None
    kind: str
    text: str
    data: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self, session: str) -> dict[str, Any]:
        return {
            "id": f"{session}-e{self.number}",
            "time": iso_time(self.wall),
            "elapsed_s": self.elapsed,
            "kind": self.kind,
            "text": self.text,
            "data": dict(self.data),
        }


def known_time(wall: float) -> float | None:
    return float(wall) if math.isfinite(wall) else None
