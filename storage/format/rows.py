"""Records as rows of the tables, and back. Every row gets a checksum here.

A checksum covers the row's content, its table, its number and its session's id. So a row that is sound but out of
place fails too, and a row keeps its checksum when it is copied to another database.
"""

import json
import struct
import zlib
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cache
from operator import itemgetter
from typing import Any

from sqlalchemy import Table

from calc.results.points import Point
from calc.scans import Scans
from storage.format import schema
from storage.format.packing import UNREADABLE, ScanBytes, packed_block, plain_block, unpack_block, unpack_chunk
from storage.records import Event, Session, StoredColumn

Row = dict[str, Any]  # its "id" is its number within the session
UNDECODABLE = (*UNREADABLE, KeyError, TypeError, AttributeError)  # what a row of format 1 can raise, having no checksum
_NUMBER = struct.Struct("<d")
# The other columns change while a session is recorded.
_FIXED = ("id", "name", "rig", "rig_text", "columns", "origin", "software", "simulated", "created", "continues")


def _as_bytes(field: object) -> bytes:
    if isinstance(field, bytes):
        return field
    if isinstance(field, str):
        return field.encode(errors="replace")
    if isinstance(field, int | float):
        return _NUMBER.pack(field + 0.0)  # a database may give 1.0 back as 1, and −0 as 0
    return b"\xff"


def _crc(*fields: object) -> int:
    return zlib.crc32(b"\0".join(map(_as_bytes, fields)))


@cache
def _content(table: Table) -> Callable[[Mapping[str, Any]], tuple[object, ...]]:
    return itemgetter(*(column.name for column in table.c if column.name != "checksum"))


def _checksum(table: Table, session_id: str, row: Mapping[str, Any]) -> int:
    return _crc(table.name, session_id, *_content(table)(row))


def signed(table: Table, session_id: str, row: Row) -> Row:
    return row | {"checksum": _checksum(table, session_id, row)}


def is_sound(table: Table, session: Session, row: Row) -> bool:
    """Rows of format 1 have no checksum, and are taken on trust."""
    if row.get("checksum") is None:
        return session.format == 1
    return bool(row["checksum"] == _checksum(table, session.id, row))


def session_row(session: Session) -> Row:
    row = {name: value for name, value in asdict(session).items() if name in schema.sessions.c and name != "key"}
    row |= {"columns": json.dumps(row["columns"]), "origin": session.origin and json.dumps(session.origin)}
    return row | {"checksum": _crc(*(row[name] for name in _FIXED)) if session.format > 1 else None}


def session_of(row: Mapping[str, Any]) -> Session | None:
    """None if the row is damaged."""
    fields = dict(row)
    checksum = fields.pop("checksum")
    if checksum is not None and checksum != _crc(*(row[name] for name in _FIXED)):
        return None
    try:
        fields["columns"] = tuple(StoredColumn(**each) for each in json.loads(row["columns"]))
        fields["origin"] = row["origin"] and json.loads(row["origin"])
        fields["simulated"], fields["pruned"] = bool(row["simulated"]), row["pruned"] or 0
        return Session(**fields, format=1 if checksum is None else 2)
    except UNDECODABLE:
        return None


def spare_row(session: Session) -> Row:
    row = {"id": 0, "session": session.id, "body": json.dumps(session_row(session))}
    return signed(schema.spare_sessions, session.id, row)


def fixed_fields_of_spare(row: Row) -> Row | None:
    """What never changes of a session's row, or None if the spare is damaged too."""
    if row["checksum"] != _checksum(schema.spare_sessions, row["session"], row):
        return None
    fields = json.loads(row["body"])
    return {name: fields[name] for name in (*_FIXED, "checksum")}


def block_row(session_id: str, first: int, scans: ScanBytes, *, sealed: bool) -> Row:
    data = packed_block(scans) if sealed else plain_block(scans)
    row = {"id": first, "scans": len(scans), "elapsed": scans.first_elapsed, "data": data}
    return signed(schema.blocks, session_id, row)


def scan_table(session: Session) -> Table:
    return schema.chunks if session.format == 1 else schema.blocks


def scans_of(session: Session, row: Row) -> Scans:
    if session.format == 1:
        return unpack_chunk(row["numbers"], row["quality"], len(session.columns))
    return unpack_block(row["data"], row["scans"], len(session.columns))


def event_row(session_id: str, event: Event) -> Row:
    row = {name: getattr(event, name) for name in ("scan", "elapsed", "wall", "kind", "text")}
    return signed(
        schema.events, session_id, row | {"id": event.number, "data": json.dumps(event.data, allow_nan=False)}
    )


def event_of(row: Row) -> Event:
    return Event(row["id"], row["scan"], row["elapsed"], row["wall"], row["kind"], row["text"], json.loads(row["data"]))


def point_row(session_id: str, number: int, point: Point, revision: int) -> Row:
    body = json.dumps(point.to_json(), allow_nan=False)
    return signed(schema.points, session_id, {"id": number, "revision": revision, "status": point.status, "body": body})


def point_of(row: Row) -> Point:
    return Point.from_json(json.loads(row["body"]))


def summary_row(session_id: str, number: int, data: bytes) -> Row:
    return signed(schema.summaries, session_id, {"id": number, "data": data})
