"""Copies a rig's file into PostgreSQL. The file is the queue, and the mirror's own counts say where to go on.

Each batch is one transaction with those counts, so a transfer can stop anywhere and be repeated freely.
"""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
from sqlalchemy import Connection, Engine, Row, Table, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.exc import DBAPIError

from calc.errors import InputError, ThermorigError
from storage.database import Database
from storage.format import schema
from storage.format.packing import row_bytes
from storage.format.summaries import LEVELS, bucket_size, bucket_type
from storage.mirror import postgres
from storage.records import Session, known_time

log = logging.getLogger(__name__)

BATCH_BYTES = 2 * 2**20
_BATCH_EVENTS = 2000
_INTERVAL = 2.0
_LONGEST_RETRY = 10.0


class Mirror:
    def __init__(self, url: str) -> None:
        postgres.engine_for(url).dispose()  # a mistyped URL is refused at once
        self.name = postgres.without_password(url)
        self.behind = 0  # scans, as of the last attempt
        self._url = url
        self._engine: Engine | None = None
        self._settled: set[tuple[str, int, int, str]] = set()
        self._copied: dict[str, int] = {}

    def close(self) -> None:
        if self._engine:
            self._engine.dispose()
            self._engine = None

    def sync(self, source: Database, progress: Callable[[int], None] = lambda _: None) -> int:
        """Returns the number of scans sent. `progress` gets each batch's count."""
        if source.path is None:
            raise InputError(f"{source.name}: only a rig's own file can be mirrored")
        sent, sessions = 0, [each for each in source.sessions() if _signature(each) not in self._settled]
        self.behind = sum(each.scans - self._copied.get(each.id, 0) for each in sessions)
        try:
            self._engine = self._engine or postgres.open_mirror(self._url, create=True)
            for session in sessions:
                done = False
                while not done:
                    with self._engine.begin() as connection:
                        count, self._copied[session.id], done = _Transfer(connection, source, session).send_batch()
                    sent += count
                    self.behind = sum(max(each.scans - self._copied.get(each.id, 0), 0) for each in sessions)
                    progress(count)
                if session.state != "running":
                    self._settled.add(_signature(session))
        except DBAPIError as error:
            self.close()
            self._settled.clear()  # the server may come back from an older backup
            raise postgres.failure(self._url, error) from None
        return sent


def _signature(session: Session) -> tuple[str, int, int, str]:
    return session.id, session.scans, session.events, session.state


class _Transfer:
    def __init__(self, connection: Connection, source: Database, session: Session) -> None:
        self._connection, self._source, self._session = connection, source, session
        table = schema.sessions
        # The row's lock keeps two senders of one file apart.
        mine = (
            select(table.c.key, table.c.scans, table.c.events, table.c.state)
            .where(table.c.id == session.id)
            .with_for_update()
        )
        if (row := connection.execute(mine).first()) is None:
            empty = replace(session, scans=0, events=0, duration=0.0, state="running")
            connection.execute(insert(table).values(empty.to_row()).on_conflict_do_nothing())
            row = connection.execute(mine).one()
            named = [
                {"session_key": row.key, "position": place, "name": each.name, "unit": each.shown_unit}
                for place, each in enumerate(session.columns, 1)
            ]
            connection.execute(insert(postgres.channels).on_conflict_do_nothing(), named)
        self._there = row

    def send_batch(self) -> tuple[int, int, bool]:
        """The scans sent, the scans now there, and whether that was the last batch."""
        session, there = self._session, self._there
        changes: dict[str, Any] = {}
        if there.scans > session.scans or there.events > session.events:
            return 0, there.scans, True  # the file is an older copy of one that was mirrored before
        scans = there.scans
        if scans < session.scans:
            size = row_bytes(len(session.columns))
            rows = self._source.rows(
                schema.chunks, session, scans, min(scans + max(BATCH_BYTES // size, 1), session.scans)
            )
            self._copy(schema.chunks, rows)
            scans += sum(len(row.numbers) for row in rows) // size
            if scans == there.scans:
                raise InputError(f"{self._source.name}: is damaged (scans of session {session.id} are missing)")
            elapsed, wall = np.frombuffer(rows[-1].numbers[-size:], "<f8")[:2]
            changes |= {
                "scans": scans,
                "duration": float(elapsed),
                "last_wall": known_time(wall),
                "first_wall": session.first_wall,
            }
        events = min(there.events + _BATCH_EVENTS, session.events)
        if there.events < events:
            self._copy(schema.events, self._source.rows(schema.events, session, there.events, events))
            self._copy(
                schema.points,
                self._source.rows(schema.points, session, 0, None, schema.points.c.revision > there.events),
            )
            changes["events"] = events
        done = (scans, events) == (session.scans, session.events)
        self._copy_summaries(scans, ended=done and session.state != "running")
        if done and there.state not in (session.state, "finished"):
            changes["state"] = session.state
        if changes:
            self._connection.execute(update(schema.sessions).where(schema.sessions.c.key == there.key), changes)
        return scans - there.scans, scans, done

    def _moved(self, identifier: int) -> int:
        return schema.row_id(self._there.key, schema.number_of(identifier))

    def _copy(self, table: Table, rows: Sequence[Row[Any]]) -> None:
        if rows:
            statement = insert(table)
            fresh = {column.name: statement.excluded[column.name] for column in table.c if column.name != "id"}
            self._connection.execute(
                statement.on_conflict_do_update(index_elements=["id"], set_=fresh),
                [row._asdict() | {"id": self._moved(row.id)} for row in rows],
            )

    def _copy_summaries(self, scans: int, *, ended: bool) -> None:
        for level in range(LEVELS):
            size = bucket_size(level)
            start, stop = self._there.scans // size, scans // size + (ended and level == 0)
            if start < stop:
                rows = self._source.rows(
                    schema.summaries, self._session, *(schema.summary_number(level, each) for each in (start, stop))
                )
                self._copy(schema.summaries, rows)
                if rows and level == 0:
                    self._connection.execute(
                        insert(postgres.trends).on_conflict_do_nothing(), [self._trend(row) for row in rows]
                    )

    def _trend(self, row: Row[Any]) -> dict[str, Any]:
        bucket = np.frombuffer(row.data, bucket_type(len(self._session.columns)))[0]
        wall = known_time(bucket["wall"])
        return {
            "id": self._moved(row.id),
            "session_key": self._there.key,
            "time": None if wall is None else datetime.fromtimestamp(wall, UTC),
            "elapsed": float(bucket["first"]),
            **{
                name: [None if value != value else value for value in bucket[name].tolist()]
                for name in ("low", "high", "mean")
            },
        }


class ContinuousMirror:
    """Keeps a mirror up to date from a thread of its own. Recording never waits for it."""

    def __init__(self, path: Path, mirror: Mirror) -> None:
        self.mirror = mirror
        self.error: str | None = None
        self._path = path
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mirror", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(0.7)  # what is left goes with the next sync

    def _run(self) -> None:
        delay, last_round = _INTERVAL, False
        with Database(self._path) as source:
            while not last_round:
                last_round = self._stop.is_set()
                try:
                    self.mirror.sync(source)
                    if self.error:
                        log.info("The mirror is back")
                    self.error, delay = None, _INTERVAL
                except Exception as error:
                    if not self.error:
                        log.warning("The mirror fails, and will be tried again: %s", error)
                    self.error = str(error) if isinstance(error, ThermorigError) else type(error).__name__
                    delay = min(2 * delay, _LONGEST_RETRY)
                self._stop.wait(delay)
        self.mirror.close()
