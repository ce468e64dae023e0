"""Writes all that is sound in a damaged file into a new database.

First every row that can be had is gathered into a scratch database: through SQL, and then from the bare pages.
That one has holes but no broken pages, so it is then read as any other and recorded anew. Scans that are lost become
bad samples, and lost events become notes of their loss, so that everything keeps its number.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Table, insert, select, update

from calc.errors import InputError, ThermorigError
from storage.database import Database
from storage.format import rows, schema
from storage.format.rows import Row
from storage.format.summaries import LEVELS, bucket_count
from storage.records import Damage, Event, Session
from storage.repair.carving import carve
from storage.sqlite.claimed_file import ClaimedFile
from storage.sqlite.recorder import Recorder
from storage.sqlite.session_writer import SessionWriter, put
from storage.sqlite.sqlite_file import NewerFormat, drafted

_ROWS_AT_ONCE = 1000
_SCANS_AT_ONCE = 8192
_CARVED_TABLES = (schema.blocks, schema.summaries, schema.events, schema.points)


@dataclass(frozen=True, slots=True)
class Rescued:
    sessions: list[Session]
    lost: list[Damage]


def rescue(source: Path, target: Path, progress: Callable[[float], None] = lambda _: None) -> Rescued:
    """The source stays as it is."""
    if not source.is_file():
        raise InputError(f"{source}: {'is a folder' if source.is_dir() else 'no such file'}")
    if target.exists():
        raise InputError(f"{target}: exists already")
    with drafted(target) as draft:
        scratch = draft.with_name(f"{draft.name}-rows")
        try:
            _gather(source, scratch)
            with Database(scratch, warns=False) as gathered, Recorder(draft) as recorder:
                sessions = gathered.sessions()
                total, done = sum(each.scans for each in sessions), 0
                for session in sessions:
                    for count in _record_anew(gathered, session, recorder):
                        done += count
                        progress(done / total)
                return Rescued(sessions, list(gathered.damage))
        finally:
            for ending in ("", "-wal", "-shm", ".lock"):
                Path(f"{scratch}{ending}").unlink(missing_ok=True)


def _gather(source: Path, scratch: Path) -> None:
    file = ClaimedFile(scratch)
    try:
        with file.engine.begin() as connection:
            sessions: dict[int, Session] = {}
            refusal: InputError | None = None
            try:
                with Database(source, warns=False) as database:
                    sessions = {each.key: each for each in database.sessions()}
                    for session in sessions.values():
                        _gather_by_sql(database, session, connection)
            except InputError as error:
                if isinstance(error, NewerFormat):
                    raise
                refusal = error
            sessions = _carved_sessions(source) | sessions
            if not sessions:
                raise InputError(f"{source}: no session can be read from it") from refusal
            _gather_by_carving(source, sessions, connection)
            for session in sessions.values():
                connection.execute(insert(schema.sessions), rows.session_row(session) | {"key": session.key})
                _mend_counts(connection, session)
    finally:
        file.close(remove=False)


def _gather_by_sql(database: Database, session: Session, connection: Connection) -> None:
    for start in range(0, session.scans, _SCANS_AT_ONCE):
        pieces = database.pieces(session, start, start + _SCANS_AT_ONCE)
        put(connection, rows.scan_table(session), session.key, [piece.row for piece in pieces])
    for table, start, stop in _numbered_stretches(session):
        put(connection, table, session.key, database.rows(table, session, start, stop))


def _numbered_stretches(session: Session) -> Iterator[tuple[Table, int, int]]:
    """Where a session's events, points and summaries can lie, a few at a time."""
    whole = [(schema.events, 0, session.events), (schema.points, 0, session.events)]
    for level in range(LEVELS):
        first = schema.summary_number(level, 0)
        whole.append((schema.summaries, first, first + bucket_count(session.scans, level)))
    for table, first, end in whole:
        for start in range(first, end, _ROWS_AT_ONCE):
            yield table, start, min(start + _ROWS_AT_ONCE, end)


def _as_row(table: Table, row_id: int, values: list[object]) -> Row | None:
    if len(values) != len(table.c):
        return None
    return dict(zip(table.c.keys(), values, strict=True)) | {"id": schema.number_of(row_id)}


def _carved_sessions(source: Path) -> dict[int, Session]:
    """From the spare rows. Their counts are those of a session's start, and are mended later."""
    found = {}
    with source.open("rb") as file:
        for carved in carve(file):
            spare = _as_row(schema.spare_sessions, carved.row_id, carved.values)
            if spare and rows.fixed_fields_of_spare(spare):
                key = schema.session_key_of(carved.row_id)
                session = rows.session_of(json.loads(spare["body"]) | {"key": key, "state": "interrupted"})
                if session:
                    found[key] = session
    return found


def _gather_by_carving(source: Path, sessions: dict[int, Session], connection: Connection) -> None:
    with source.open("rb") as file:
        for carved in carve(file):
            session = sessions.get(schema.session_key_of(carved.row_id))
            if session is None:
                continue
            for table in _CARVED_TABLES:
                row = _as_row(table, carved.row_id, carved.values)
                if row and row["checksum"] is not None and rows.is_sound(table, session, row):
                    _put_if_better(connection, table, session.key, row)


def _put_if_better(connection: Connection, table: Table, key: int, row: Row) -> None:
    """A page that is no longer in use may hold an earlier revision of a point, or the tail that a block replaced."""
    known = connection.execute(select(table).where(table.c.id == schema.row_id(key, row["id"]))).mappings().first()
    rank = {schema.points: "revision", schema.blocks: "scans"}.get(table)
    if known is None or (rank and row[rank] > known[rank]):
        put(connection, table, key, [row])


def _mend_counts(connection: Connection, session: Session) -> None:
    """A session holds at least what was found of it."""

    def last_row(table: Table) -> Row | None:
        own = table.c.id.between(schema.row_id(session.key), schema.row_id(session.key + 1) - 1)
        row = connection.execute(select(table).where(own).order_by(table.c.id.desc()).limit(1)).mappings().first()
        return None if row is None else {**row, "id": schema.number_of(row["id"])}

    changes: dict[str, Any] = {}
    event, block = last_row(schema.events), last_row(schema.blocks)
    if event and event["id"] >= session.events:
        changes["events"] = event["id"] + 1
    if block and block["id"] + block["scans"] > session.scans:
        changes |= {"scans": block["id"] + block["scans"], "duration": float(rows.scans_of(session, block).elapsed[-1])}
    if changes:
        connection.execute(update(schema.sessions).where(schema.sessions.c.key == session.key), changes)


def _record_anew(gathered: Database, session: Session, recorder: Recorder) -> Iterator[int]:
    """Yields the counts of scans as they are done."""
    writer = recorder.begin(replace(session, key=0, scans=0, events=0, format=schema.FORMAT_VERSION))
    for block in gathered.scans(session):
        writer.add_scans(block, None)
        if not recorder.has_room:
            _flush(recorder)
        yield len(block)
    for table, start, stop in _numbered_stretches(session):
        if table is not schema.events:
            found = gathered.rows(table, session, start, stop)
            writer.add_rows(table, [rows.signed(table, session.id, row) for row in found])
            _flush(recorder)
    _copy_events(gathered, session, writer)
    writer.finish(session.state)
    _flush(recorder)


def _copy_events(gathered: Database, session: Session, writer: SessionWriter) -> None:
    points, last = gathered.numbered_points(session), Event(-1, 0, 0.0, None, "", "")

    def mark_lost_until(number: int) -> None:
        for lost in range(writer.events, number):
            writer.add_event(replace(last, number=lost, kind="damage", text="This event was lost to damage", data={}))

    for event in gathered.events(session):
        mark_lost_until(event.number)
        if any(number not in points for number in event.data.get("points", ())):
            gathered.note(Damage(session.id, schema.points.name))
            event = replace(event, kind="damage", text=f"{event.text} (the point was lost to damage)", data={})
        writer.add_event(event)
        last = event
    mark_lost_until(session.events)


def _flush(recorder: Recorder) -> None:
    if not recorder.flush(None):
        raise ThermorigError(f"the copy cannot be written: {recorder.failure or recorder.trouble}")
