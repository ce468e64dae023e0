"""Reads a SQLite file or a PostgreSQL mirror. No transaction outlives a call, so a slow reader holds nothing up."""

import json
import zlib
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from sqlalchemy import Executable, Table, func, select
from sqlalchemy.exc import DBAPIError

from calc.errors import InputError, ThermorigError
from calc.results.points import Point
from calc.scans import Scans
from storage.format import schema
from storage.format.packing import row_bytes, unpack
from storage.format.summaries import Buckets, bucket_type
from storage.mirror import postgres
from storage.records import Event, Session
from storage.sqlite import sqlite_file

_PAGE_BYTES = 2**20
_PAGE_EVENTS = 5000


class Database:
    def __init__(self, location: str | Path) -> None:
        self.path: Path | None = None
        if postgres.is_url(str(location)):
            self.name = postgres.without_password(str(location))
            self.engine = postgres.open_mirror(str(location), create=False)
        else:
            self.path, self.name = Path(location), str(location)
            if (version := sqlite_file.format_of(self.path)) < schema.FORMAT_VERSION:
                with ExitStack() as stack:
                    stack.callback(sqlite_file.claim(self.path).release)
                    stack.callback((engine := sqlite_file.engine_for(self.path, writing=True)).dispose)
                    sqlite_file.upgrade(engine, version)
            self.engine = sqlite_file.engine_for(self.path, writing=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    def fetch(self, query: Executable) -> Sequence[Any]:
        try:
            with self.engine.connect() as connection:
                return connection.execute(query).all()
        except DBAPIError as error:
            failure = InputError if "malformed" in str(error.orig) or "no such" in str(error.orig) else ThermorigError
            raise failure(
                f"{self.name}: {'is damaged' if failure is InputError else 'cannot be read'} ({error.orig})"
            ) from error

    def _sessions(self, *conditions: Any, limit: int | None = None) -> list[Session]:
        table, points = schema.sessions, schema.points
        first = table.c.key.cast(schema.chunks.c.id.type) * schema.row_id(1)
        count = (
            select(func.count()).where(points.c.id >= first, points.c.id < first + schema.row_id(1)).scalar_subquery()
        )
        order = (table.c.key.desc(),) if self.path else (table.c.created.desc(), table.c.key.desc())
        query = select(table, count.label("points")).where(*conditions).order_by(*order).limit(limit)
        found = [Session.from_row(row._asdict()) for row in reversed(self.fetch(query))]
        if self.path and any(each.state == "running" for each in found) and not sqlite_file.is_claimed(self.path):
            # Read again, since the writer may have finished in between.
            found = [Session.from_row(row._asdict()) for row in reversed(self.fetch(query))]
            return [replace(each, state="interrupted") if each.state == "running" else each for each in found]
        return found

    def sessions(self) -> list[Session]:
        """Oldest first."""
        return self._sessions()

    def session(self, identifier: str | None = None) -> Session:
        """By its id or the start of it; the newest by default."""
        if identifier is None:
            found = self._sessions(limit=1)
        elif not identifier.isalnum():
            found = []
        else:
            found = self._sessions(schema.sessions.c.id.startswith(identifier.lower(), autoescape=True), limit=2)
        if len(found) == 1:
            return found[0]
        if identifier is None:
            raise InputError(f"{self.name}: holds no session")
        count = "several sessions start" if found else "no session starts"
        known = ", ".join(each.id[:8] for each in self._sessions(limit=10))
        raise InputError(f"{self.name}: {count} with '{identifier[:40]}'; the newest are {known}")

    def rows(
        self, table: Table, session: Session, start: int, stop: int | None, *conditions: Any, limit: int | None = None
    ) -> Sequence[Any]:
        """A session's rows with numbers from `start` up to `stop`."""
        end = schema.row_id(session.key + 1) if stop is None else schema.row_id(session.key, stop)
        within = (table.c.id >= schema.row_id(session.key, start), table.c.id < end)
        return self.fetch(select(table).where(*within, *conditions).order_by(table.c.id).limit(limit))

    def _chunk_holding(self, session: Session, scan: int) -> Any:
        table = schema.chunks
        within = table.c.id.between(schema.row_id(session.key), schema.row_id(session.key, scan))
        found = self.fetch(select(table).where(within).order_by(table.c.id.desc()).limit(1))
        if not found:
            raise InputError(f"{self.name}: is damaged (scan {scan} of session {session.id} is missing)")
        return found[0]

    def _unpack(self, session: Session, rows: Sequence[Any]) -> Scans:
        try:
            return unpack([(row.numbers, row.quality) for row in rows], len(session.columns))
        except (ValueError, zlib.error) as error:
            raise InputError(f"{self.name}: is damaged (scans of session {session.id} cannot be unpacked)") from error

    def scans(self, session: Session, start: int = 0, stop: int | None = None) -> Iterator[Scans]:
        """Raw scans by number, in blocks of bounded size."""
        stop = session.scans if stop is None else min(stop, session.scans)
        page = max(_PAGE_BYTES // row_bytes(len(session.columns) + 30), 1)
        first = schema.number_of(self._chunk_holding(session, start).id) if 0 < start < stop else start
        while first < stop:
            rows = self.rows(schema.chunks, session, first, min(max(first, start) + page, stop))
            block = self._unpack(session, rows)
            last = (
                schema.number_of(rows[-1].id) + len(rows[-1].numbers) // row_bytes(len(session.columns))
                if rows
                else None
            )
            if first + len(block) != last:
                raise InputError(f"{self.name}: is damaged (scans after {first} of session {session.id} are missing)")
            yield block[max(start - first, 0) : stop - first]
            first += len(block)

    def scan_at(self, session: Session, elapsed: float) -> int:
        """The number of the first scan at or after that time."""

        def time_of(scan: int) -> float:
            row = self._chunk_holding(session, scan)
            return float(self._unpack(session, [row]).elapsed[scan - schema.number_of(row.id)])

        if elapsed <= 0 or elapsed > session.duration:
            return 0 if elapsed <= 0 else session.scans
        return bisect_left(range(session.scans), elapsed, key=time_of)

    def buckets(self, session: Session, level: int, start: int, stop: int) -> Buckets:
        rows = self.rows(
            schema.summaries, session, schema.summary_number(level, start), schema.summary_number(level, stop)
        )
        return np.frombuffer(b"".join(row.data for row in rows), bucket_type(len(session.columns)))

    def events(self, session: Session, start: int = 0, kinds: Collection[str] | None = None) -> Iterator[Event]:
        conditions = [] if kinds is None else [schema.events.c.kind.in_(kinds)]
        while rows := self.rows(schema.events, session, start, session.events, *conditions, limit=_PAGE_EVENTS):
            for identifier, scan, elapsed, wall, kind, text, data in rows:
                start = schema.number_of(identifier) + 1
                yield Event(start - 1, scan, elapsed, wall, kind, text, json.loads(data))

    def points(self, session: Session) -> list[Point]:
        return [Point.from_json(json.loads(row.body)) for row in self.rows(schema.points, session, 0, None)]

    def point(self, session: Session, number: int) -> Point | None:
        rows = self.rows(schema.points, session, number, number + 1)
        return Point.from_json(json.loads(rows[0].body)) if rows else None

    def delivered(self, target: str) -> dict[str, int]:
        """By session, how many of its events have been sent there."""
        table = schema.deliveries
        return {row.session: row.events for row in self.fetch(select(table).where(table.c.target == target))}
