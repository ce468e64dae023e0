"""Copies a rig's file into PostgreSQL. The file is the queue, and the mirror's own counts say where to go on.

Each batch is one transaction with those counts, so a transfer can stop anywhere and be repeated freely.
"""

import logging
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
from sqlalchemy import Connection, Engine, Table, delete, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.exc import DBAPIError

from calc.errors import InputError, ThermorigError
from storage.database import Database
from storage.format import rows, schema
from storage.format.packing import row_bytes
from storage.format.rows import Row
from storage.format.summaries import LEVELS, bucket_size, bucket_type
from storage.mirror import postgres
from storage.mirror.pruning import prune_session
from storage.records import Damage, Session, known_time

log = logging.getLogger(__name__)

BATCH_BYTES = 2 * 2**20
_BATCH_EVENTS = 2000
_INTERVAL = 2.0  # s
_LONGEST_RETRY = 10.0


@dataclass(frozen=True, slots=True)
class _Sent:
    """After one batch."""

    scans_sent: int
    scans_there: int
    is_last: bool


class Mirror:
    """Sends files to one server. One thread at a time may use it."""

    def __init__(self, url: str) -> None:
        postgres.engine_for(url).dispose()  # a mistyped URL is refused at once
        self.name = postgres.shown_url(url)
        self.behind = 0  # scans, as of the last attempt
        self._url = url
        self._engine: Engine | None = None
        self._settled: set[tuple[str, int, int, str]] = set()  # ended sessions that are there whole
        self._copied: dict[str, int] = {}

    def close(self) -> None:
        if self._engine:
            self._engine.dispose()
            self._engine = None

    def sync(self, source: Database, progress: Callable[[int], None] = lambda _: None) -> int:
        """Returns the number of scans sent. `progress` gets each batch's count."""
        if source.path is None:
            raise InputError(f"{source.name}: only a rig's own file can be mirrored")
        total, sessions = 0, [each for each in source.sessions() if _signature(each) not in self._settled]
        self._count_behind(sessions)
        try:
            self._engine = self._engine or postgres.open_mirror(self._url)
            for session in sessions:
                is_done = False
                while not is_done:
                    with self._engine.begin() as connection:
                        sent = _Transfer(connection, source, session).send_batch()
                    total, is_done, self._copied[session.id] = total + sent.scans_sent, sent.is_last, sent.scans_there
                    self._count_behind(sessions)
                    progress(sent.scans_sent)
                if session.state != "running":
                    self._settled.add(_signature(session))
        except DBAPIError as error:
            self.close()
            self._settled.clear()  # the server may come back from an older backup
            raise postgres.failure(self._url, error) from None
        return total

    def prune(self, source: Database, before: float) -> int:
        """Deletes the mirror's raw scans of this file's sessions from before that Unix time. Returns how many."""
        try:
            self._engine = self._engine or postgres.open_mirror(self._url)
            return sum(prune_session(self._engine, source, session, before) for session in source.sessions())
        except DBAPIError as error:
            raise postgres.failure(self._url, error) from None

    def _count_behind(self, sessions: list[Session]) -> None:
        self.behind = sum(max(each.scans - self._copied.get(each.id, 0), 0) for each in sessions)


def _signature(session: Session) -> tuple[str, int, int, str]:
    return session.id, session.scans, session.events, session.state


class _Transfer:
    """One batch of one session. Rows that are damaged in the file are left out, and so read as damaged there too."""

    def __init__(self, connection: Connection, source: Database, session: Session) -> None:
        self._connection, self._source, self._session = connection, source, session
        table = schema.sessions
        # The row's lock keeps two senders of one file apart.
        columns = (table.c.key, table.c.scans, table.c.events, table.c.state, table.c.pruned)
        mine = select(*columns).where(table.c.id == session.id).with_for_update()
        if connection.execute(mine).first() is None:
            empty = replace(session, scans=0, events=0, duration=0.0, state="running")
            connection.execute(insert(table).values(rows.session_row(empty)).on_conflict_do_nothing())
            key = connection.execute(mine).one().key
            named = [
                {"session_key": key, "position": place, "name": each.name, "unit": each.shown_unit}
                for place, each in enumerate(session.columns, 1)
            ]
            connection.execute(insert(postgres.channels).on_conflict_do_nothing(), named)
        self._there = connection.execute(mine).one()

    def send_batch(self) -> _Sent:
        session, there = self._session, self._there
        if there.scans > session.scans or there.events > session.events:
            return _Sent(0, there.scans, True)  # the file is an older copy of one that was mirrored before
        scans = min(there.scans + max(BATCH_BYTES // row_bytes(len(session.columns)), 1), session.scans)
        events = min(there.events + _BATCH_EVENTS, session.events)
        is_last = (scans, events) == (session.scans, session.events)
        has_ended = is_last and there.state not in (session.state, "finished")
        changes: dict[str, Any] = {"state": session.state} if has_ended else {}
        if scans > there.scans or (has_ended and scans):
            changes |= self._copy_scans(scans)
        if events > there.events:
            self._copy(schema.events, self._source.rows(schema.events, session, there.events, events))
            is_newer = schema.points.c.revision > there.events
            self._copy(schema.points, self._source.rows(schema.points, session, 0, session.events, is_newer))
            changes["events"] = events
        self._copy_summaries(scans, ended=is_last and session.state != "running")
        if changes:
            self._connection.execute(update(schema.sessions).where(schema.sessions.c.key == there.key), changes)
        return _Sent(scans - there.scans, scans, is_last)

    def _copy_scans(self, stop: int) -> dict[str, Any]:
        """Returns the changes to the session's row."""
        session, table, start = self._session, rows.scan_table(self._session), self._there.scans
        # The last scan that is there comes again, since its row may have been sealed into a block meanwhile.
        pieces = self._source.pieces(session, max(start - 1, self._there.pruned or 0), stop)
        for piece in [each for each in pieces if each.first < start]:
            replaced = table.c.id.between(self._placed(piece.first), self._placed(piece.stop - 1))
            self._connection.execute(delete(table).where(replaced))
        self._copy(table, [piece.row for piece in pieces])
        if sum(min(each.stop, stop) - max(each.first, start) for each in pieces) < stop - start:
            self._source.note(Damage(session.id, "raw scans"))
        changes: dict[str, Any] = {"scans": stop, "first_wall": session.first_wall}
        if stop == session.scans:
            return changes | {"duration": session.duration, "last_wall": session.last_wall}
        last = next(self._source.scans(session, stop - 1, stop))
        return changes | {"duration": float(last.elapsed[0]), "last_wall": known_time(last.wall[0])}

    def _placed(self, number: int) -> int:
        return schema.row_id(self._there.key, number)

    def _copy(self, table: Table, found: list[Row]) -> None:
        if found:
            statement = insert(table)
            fresh = {column.name: statement.excluded[column.name] for column in table.c if column.name != "id"}
            self._connection.execute(
                statement.on_conflict_do_update(index_elements=["id"], set_=fresh),
                [row | {"id": self._placed(row["id"])} for row in found],
            )

    def _copy_summaries(self, scans: int, *, ended: bool) -> None:
        for level in range(LEVELS):
            size = bucket_size(level)
            start, stop = self._there.scans // size, scans // size
            if ended and level == 0:
                stop += 1  # the last, short bucket
            if start < stop:
                first, end = schema.summary_number(level, start), schema.summary_number(level, stop)
                found = self._source.rows(schema.summaries, self._session, first, end)
                self._copy(schema.summaries, found)
                if found and level == 0:
                    trends = [self._trend(row) for row in found]
                    self._connection.execute(insert(postgres.trends).on_conflict_do_nothing(), trends)

    def _trend(self, row: Row) -> dict[str, Any]:
        bucket = np.frombuffer(row["data"], bucket_type(len(self._session.columns)))[0]
        wall = known_time(bucket["wall"])
        values = {
            name: [None if math.isnan(value) else value for value in bucket[name].tolist()]
            for name in ("low", "high", "mean")
        }
        return {
            "id": self._placed(row["id"]),
            "session_key": self._there.key,
            "time": None if wall is None else datetime.fromtimestamp(wall, UTC),
            "elapsed": float(bucket["first"]),
            **values,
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
