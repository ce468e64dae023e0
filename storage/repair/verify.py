"""Reads everything in a database, and lists what is damaged."""

import sqlite3
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from calc.errors import InputError
from storage.database import Database
from storage.format import schema
from storage.format.summaries import LEVELS, bucket_size
from storage.records import Damage, Session
from storage.sqlite.read_access import ReadAccess
from storage.sqlite.sqlite_file import Damaged, connect, drafted, explained

_BUCKETS_AT_ONCE = 2000


@dataclass(frozen=True, slots=True)
class Verdict:
    """What reading a whole database found."""

    sessions: list[Session]
    damage: list[Damage]
    structure: str | None  # what SQLite finds wrong with the file's pages

    @property
    def is_sound(self) -> bool:
        return not self.damage and self.structure is None

    @property
    def findings(self) -> list[str]:
        pages = [f"the file's pages are damaged ({self.structure})"] if self.structure else []
        return [*pages, *map(str, self.damage)]


def verify(location: str | Path, progress: Callable[[float], None] = lambda _: None) -> Verdict:
    try:
        with Database(location, warns=False) as database:
            sessions = database.sessions()
            total, done = sum(each.scans for each in sessions), 0
            for session in sessions:
                for block in database.scans(session, session.pruned):
                    done += len(block)
                    progress(done / total)
                _read_the_rest(database, session)
            structure = _structure(database.access) if isinstance(database.access, ReadAccess) else None
            return Verdict(sessions, list(database.damage), structure)
    except Damaged as error:
        return Verdict([], [], str(error.__cause__ or error))


def _read_the_rest(database: Database, session: Session) -> None:
    points = database.numbered_points(session)
    if any(number not in points for event in database.events(session) for number in event.data.get("points", ())):
        database.note(Damage(session.id, schema.points.name))
    for level in range(LEVELS):
        starts = range(0, session.scans // bucket_size(level) + 1, _BUCKETS_AT_ONCE)
        deque((database.buckets(session, level, each, each + _BUCKETS_AT_ONCE) for each in starts), maxlen=0)
    if session.state != "running" and database.pieces(session, session.scans, session.scans + 1) and database.path:
        database.note(Damage(session.id, "count of scans"))


def _structure(access: ReadAccess) -> str | None:
    try:
        with closing(access.connect()) as connection:
            connection.execute("PRAGMA writable_schema=OFF")
            finding = connection.execute("PRAGMA integrity_check(1)").fetchone()[0]
    except sqlite3.Error as error:
        failure = explained(access.path, error)
        if not isinstance(failure, Damaged):
            raise failure from error
        finding = str(error)
    return None if finding == "ok" else " ".join(finding.removeprefix("*** in database main ***").split())


def backup(source: Path, target: Path) -> None:
    """A consistent copy, also while the source is being recorded into. It appears only if it is sound."""
    with closing(ReadAccess(source)) as access:
        if target.exists():
            raise InputError(f"{target}: exists already")
        with drafted(target) as draft:
            try:
                with closing(access.connect()) as original, closing(connect(draft, "mode=rwc")) as copy:
                    original.backup(copy)
            except sqlite3.Error as error:
                failure = explained(target, error, "written")
                raise (explained(source, error) if isinstance(failure, Damaged) else failure) from error
            verdict = verify(draft)
            if not verdict.is_sound:
                raise Damaged(f"{source}: {verdict.findings[0]}; `thermorig rescue` saves all that is sound")
