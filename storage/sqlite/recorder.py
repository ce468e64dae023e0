"""The one writer of a database. Callers hand over rows and never wait for the disk."""

import json
import logging
import shutil
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Connection, Table, delete, insert, update
from sqlalchemy.exc import DBAPIError, OperationalError

from calc.errors import InputError, ThermorigError
from calc.results.points import Point
from calc.scans import Scans
from storage.format import schema
from storage.format.packing import pack_numbers, pack_quality, row_bytes
from storage.format.summaries import Summariser
from storage.records import Event, Session, known_time
from storage.sqlite import sqlite_file

log = logging.getLogger(__name__)

COMMIT_EVERY = 0.25  # s
MAX_BACKLOG = 64 * 2**20  # bytes of scans that may wait for the disk
_COMMIT_AT_ONCE_FROM = 4 * 2**20
_CHUNK_BYTES = 60_000


@dataclass
class _Batch:
    """What one session has handed over since its last commit."""

    numbers: bytearray = field(default_factory=bytearray)
    quality: bytearray = field(default_factory=bytearray)
    rows: dict[Table, list[dict[str, Any]]] = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)

    def extend(self, later: Self) -> None:
        self.numbers += later.numbers
        self.quality += later.quality
        self.changes |= later.changes
        for table, rows in later.rows.items():
            self.rows.setdefault(table, []).extend(rows)


class SessionWriter:
    def __init__(self, recorder: "Recorder", session: Session) -> None:
        self.session = session
        self.key: int | None = None  # known once its row is on disk
        self.scans = self.events = 0
        self.committed_scans = self.committed_events = 0
        self._recorder = recorder
        self._summariser = Summariser()

    def add_scans(self, raw: Scans, converted: Scans | None) -> None:
        numbers, summaries = pack_numbers(raw), self._summariser.add(converted) if converted else []
        with self._recorder.lock:
            batch = self._recorder.batch_of(self)
            batch.numbers += numbers
            batch.quality += raw.quality.tobytes()
            if not self.scans:
                batch.changes["first_wall"] = known_time(raw.wall[0])
            self.scans += len(raw)
            batch.changes.update(scans=self.scans, duration=float(raw.elapsed[-1]), last_wall=known_time(raw.wall[-1]))
            self._add_summaries(batch, summaries)
            self._recorder.grew_by(len(numbers))

    def _add_summaries(self, batch: _Batch, summaries: list[tuple[int, bytes]]) -> None:
        if summaries:
            batch.rows.setdefault(schema.summaries, []).extend(
                {"id": number, "data": data} for number, data in summaries
            )

    def add_event(self, event: Event, changed: dict[int, Point] | None = None) -> None:
        """An event and the points that it changed, by their numbers, are committed together."""
        row = {name: getattr(event, name) for name in ("scan", "elapsed", "wall", "kind", "text")}
        row |= {"id": event.number, "data": json.dumps(event.data, allow_nan=False)}
        points = [
            {
                "id": number,
                "revision": event.number + 1,
                "status": point.status,
                "body": json.dumps(point.to_json(), allow_nan=False),
            }
            for number, point in (changed or {}).items()
        ]
        with self._recorder.lock:
            batch = self._recorder.batch_of(self)
            batch.rows.setdefault(schema.events, []).append(row)
            if points:
                batch.rows.setdefault(schema.points, []).extend(points)
            self.events = batch.changes["events"] = event.number + 1

    def finish(self, state: str = "finished") -> None:
        with self._recorder.lock:
            batch = self._recorder.batch_of(self)
            self._add_summaries(batch, self._summariser.finish())
            batch.changes["state"] = state


class Recorder:
    """While the disk refuses, rows wait in memory and are tried again; `has_room` says when to stop adding."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lock = threading.Condition()
        self.trouble: str | None = None  # why the last commit failed
        self.failure: BaseException | None = None  # why it has given up
        self.backlog = 0
        self._batches: dict[SessionWriter, _Batch] = {}
        self._deliveries: dict[tuple[str, str], int] = {}
        self._started = self._committed = 0  # rounds of the writing thread
        self._hurry = self._closing = False
        self._sessions = 0
        self._alive_at = time.monotonic()
        self._open()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def _open(self) -> None:
        path = self.path

        def is_new() -> bool:
            return not path.exists() or (path.is_file() and not path.stat().st_size)

        if not is_new():
            sqlite_file.format_of(path)  # before a lock file appears beside someone else's
        with ExitStack() as stack:
            stack.callback(sqlite_file.claim(path).release)
            self._created = is_new()
            if self._created:
                sqlite_file.create(path)
            version = sqlite_file.format_of(path, thorough=True)
            self._engine = sqlite_file.engine_for(path, writing=True)
            stack.callback(self._engine.dispose)
            try:
                sqlite_file.upgrade(self._engine, version)
                sqlite_file.read_last_rows(self._engine)
                with self._engine.begin() as connection:
                    connection.execute(
                        update(schema.sessions).where(schema.sessions.c.state == "running").values(state="interrupted")
                    )
            except DBAPIError as error:
                raise InputError(f"{path}: cannot be written: {error.orig}") from error
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def begin(self, session: Session) -> SessionWriter:
        writer = SessionWriter(self, session)
        with self.lock:
            self.batch_of(writer)
            self._sessions += 1
        return writer

    def batch_of(self, writer: SessionWriter) -> _Batch:
        return self._batches.get(writer) or self._batches.setdefault(writer, _Batch())

    def grew_by(self, size: int) -> None:
        self.backlog += size
        if self.backlog > _COMMIT_AT_ONCE_FROM and not self.trouble:
            self._hurry = True
            self.lock.notify_all()

    def mark_delivered(self, session: str, target: str, events: int) -> None:
        with self.lock:
            self._deliveries[session, target] = events

    @property
    def has_room(self) -> bool:
        return self.backlog < MAX_BACKLOG

    @property
    def stalled_for(self) -> float:
        """Seconds since all that had been handed over was last on disk."""
        return time.monotonic() - self._alive_at

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path.resolve().parent).free

    def flush(self, timeout: float | None = 5.0) -> bool:
        """Whether all that was handed over before this call is now on disk."""
        with self.lock:
            wanted, self._hurry = self._started + 1, True
            self.lock.notify_all()
            self.lock.wait_for(
                lambda: self._committed >= wanted or self.failure or (self.trouble and self._started > wanted), timeout
            )
            return self._committed >= wanted

    def discard(self, writer: SessionWriter) -> None:
        """Remove a session that was never completed."""
        self.flush(None)
        with self.lock:
            self._batches.pop(writer, None)
            self._sessions -= 1
        if writer.key is not None:
            with self._engine.begin() as connection:
                for table in (schema.chunks, schema.summaries, schema.events, schema.points):
                    connection.execute(
                        delete(table).where(
                            table.c.id.between(schema.row_id(writer.key), schema.row_id(writer.key + 1) - 1)
                        )
                    )
                connection.execute(delete(schema.sessions).where(schema.sessions.c.key == writer.key))

    def close(self) -> None:
        """Raises ThermorigError if something could not be written. A new file that got no session is removed."""
        with self.lock:
            self._closing = True
            self.lock.notify_all()
        self._thread.join()
        with self._resources:
            if self._created and not self._sessions:
                self._engine.dispose()
                self.path.unlink(missing_ok=True)
        if self.failure or self._batches:
            lost = sum(writer.scans - writer.committed_scans for writer in self._batches)
            self._batches, failure, self.failure = {}, self.failure, None
            raise ThermorigError(f"{self.path}: the last {lost} scans could not be written: {failure or self.trouble}")

    def _run(self) -> None:
        closing = False
        while not closing and not self.failure:
            with self.lock:
                self.lock.wait_for(lambda: self._hurry or self._closing, COMMIT_EVERY)
                batches, deliveries, closing, taken_at = (
                    self._batches,
                    self._deliveries,
                    self._closing,
                    time.monotonic(),
                )
                self._batches, self._deliveries, self._hurry = {}, {}, False
                self._started += 1
            try:
                if batches or deliveries:
                    self._commit(batches, deliveries)
            except Exception as error:
                self._put_back(batches, deliveries, error)
                continue
            with self.lock:
                if self.trouble:
                    log.info("%s takes data again", self.path)
                self.backlog -= sum(len(batch.numbers) for batch in batches.values())
                self.trouble, self._committed, self._alive_at = None, self._started, taken_at
                self.lock.notify_all()

    def _put_back(
        self, batches: dict[SessionWriter, _Batch], deliveries: dict[tuple[str, str], int], error: Exception
    ) -> None:
        with self.lock:
            for writer, later in self._batches.items():
                batches.setdefault(writer, _Batch()).extend(later)
            self._batches, self._deliveries = batches, deliveries | self._deliveries
            if not isinstance(error, OperationalError):  # a full, busy or absent disk may mend itself
                self.failure = getattr(error, "orig", error)
            elif not self.trouble:
                self.trouble = str(error.orig)
                log.error("%s cannot be written (%s); scans wait in memory", self.path, self.trouble)
            self.lock.notify_all()

    def _commit(self, batches: dict[SessionWriter, _Batch], deliveries: dict[tuple[str, str], int]) -> None:
        with self._engine.begin() as connection:
            keys = {writer: _write(connection, writer, batch) for writer, batch in batches.items()}
            rows = [
                {"session": session, "target": target, "events": count}
                for (session, target), count in deliveries.items()
            ]
            _put(connection, schema.deliveries, rows)
        for writer, batch in batches.items():
            writer.key = keys[writer]
            writer.committed_scans = batch.changes.get("scans", writer.committed_scans)
            writer.committed_events = batch.changes.get("events", writer.committed_events)


def _put(connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
    if rows:
        connection.execute(insert(table).prefix_with("OR REPLACE"), rows)


def _write(connection: Connection, writer: SessionWriter, batch: _Batch) -> int:
    key = writer.key
    if key is None:
        key = int(
            connection.execute(
                insert(schema.sessions).prefix_with("OR REPLACE").values(writer.session.to_row())
            ).lastrowid
        )
    channels = len(writer.session.columns)
    size = row_bytes(channels)
    step = max(_CHUNK_BYTES // size, 1)
    chunks = [
        {
            "id": writer.committed_scans + first,
            "numbers": batch.numbers[first * size : (first + step) * size],
            "quality": pack_quality(batch.quality[first * channels : (first + step) * channels]),
        }
        for first in range(0, len(batch.numbers) // size, step)
    ]
    for table, rows in {schema.chunks: chunks, **batch.rows}.items():
        _put(connection, table, [row | {"id": schema.row_id(key, row["id"])} for row in rows])
    if batch.changes:
        connection.execute(update(schema.sessions).where(schema.sessions.c.key == key), batch.changes)
    return key
