"""Deletes a mirror's old raw scans. Points, events, summaries and the views stay, and so does the rig's own file."""

import logging

from sqlalchemy import Engine, delete, select, update

from storage.database import Database
from storage.format import rows, schema
from storage.records import Session

log = logging.getLogger(__name__)
_SCANS_AT_ONCE = 16_384


def prune_session(engine: Engine, source: Database, session: Session, before: float) -> int:
    """Returns how many scans were deleted. It stops at damage in the file, where the mirror may be the only copy."""
    sessions, table = schema.sessions, rows.scan_table(session)
    with engine.begin() as connection:
        wanted = select(sessions.c.key, sessions.c.scans, sessions.c.pruned).where(sessions.c.id == session.id)
        there = connection.execute(wanted.with_for_update()).first()
        if there is None:
            return 0
        start = there.pruned or 0
        stop = _sound_rows_end(source, session, start, min(_scans_before(source, session, before), there.scans))
        if stop > start:
            first, last = schema.row_id(there.key, start), schema.row_id(there.key, stop - 1)
            connection.execute(delete(table).where(table.c.id.between(first, last)))
            connection.execute(update(sessions).where(sessions.c.key == there.key).values(pruned=stop))
        return stop - start


def _scans_before(source: Database, session: Session, moment: float) -> int:
    """A replay is as old as the day it was made, whatever the dates in its log."""
    if session.origin or session.first_wall is None:
        return session.scans if session.created < moment else 0
    return source.scan_at(session, moment - session.first_wall)


def _sound_rows_end(source: Database, session: Session, start: int, stop: int) -> int:
    """How far whole, sound rows reach from `start` without passing `stop`."""
    end = start
    while end < stop:
        pieces = source.pieces(session, end, min(end + _SCANS_AT_ONCE, stop))
        if not pieces or pieces[0].first > end:
            log.warning("Session %s is damaged in the file, so the mirror keeps its scans from %d on", session.id, end)
            return end
        for piece in pieces:
            if piece.stop > stop:
                return end
            if piece.first <= end:
                end = piece.stop
    return end
