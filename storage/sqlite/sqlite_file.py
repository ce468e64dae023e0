"""Opens, creates, checks and upgrades a SQLite file. One that is not ours, is damaged or is newer stays untouched."""

import os
import sqlite3
import uuid
from contextlib import closing
from pathlib import Path

import filelock
from sqlalchemy import Engine, QueuePool, create_engine, func, select
from sqlalchemy.exc import DBAPIError

from calc.errors import InputError, ThermorigError
from storage.format import schema

SQLITE_MAGIC = b"SQLite format 3\0"
_FULL_CHECK_UP_TO = 100 * 2**20  # a larger file would delay the first scan
_WAL_LIMIT = 16 * 2**20
_BUSY_TIMEOUT = 5.0


def _connect(path: Path, options: str) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?{options}".replace(
        "file://", "file:////", path.resolve().drive.startswith("\\\\")
    )
    return sqlite3.connect(uri, uri=True, timeout=_BUSY_TIMEOUT, check_same_thread=False)


def engine_for(path: Path, *, writing: bool) -> Engine:
    # On a read-only medium SQLite cannot make its shared-memory file, and need not.
    frozen = not writing and not os.access(path.resolve().parent, os.W_OK) and not _has_log(path)

    def connect() -> sqlite3.Connection:
        connection = _connect(path, "immutable=1" if frozen else "mode=rw")
        pragmas = ("journal_mode=WAL", "synchronous=FULL", "fullfsync=ON", f"journal_size_limit={_WAL_LIMIT}")
        try:
            for pragma in pragmas if writing else ("query_only=ON",):
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    return create_engine("sqlite://", creator=connect, poolclass=QueuePool, max_overflow=-1)


def _has_log(path: Path) -> bool:
    return Path(f"{path.resolve()}-wal").exists()


def format_of(path: Path, *, thorough: bool = False) -> int:
    """The file's format version. Raises InputError if it cannot be used."""
    if not path.is_file():
        raise InputError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}")
    try:
        with closing(_connect(path, "mode=ro" if _has_log(path) else "immutable=1")) as connection:
            ours, version = (
                connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
            )
            if ours != schema.APPLICATION_ID or version < 1:
                raise InputError(f"{path}: is not a thermorig database")
            if version > schema.FORMAT_VERSION:
                raise InputError(f"{path}: has format {version}, newer than {schema.FORMAT_VERSION}; upgrade thermorig")
            small = thorough and path.stat().st_size <= _FULL_CHECK_UP_TO
            if small and (finding := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(" ".join(finding.split()))
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        cause = {"SQLITE_NOTADB": "is not a thermorig database", "SQLITE_CANTOPEN": "cannot be opened"}.get(
            name, f"is damaged ({error})"
        )
        raise InputError(f"{path}: {cause}") from error
    return int(version)


def create(path: Path) -> None:
    """Built beside its place and then renamed, so that a crash never leaves half a database."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    engine = create_engine("sqlite://", creator=lambda: _connect(draft, "mode=rwc"))
    try:
        with engine.begin() as connection:
            for pragma in (
                "page_size=8192",
                f"application_id={schema.APPLICATION_ID}",
                f"user_version={schema.FORMAT_VERSION}",
            ):
                connection.exec_driver_sql(f"PRAGMA {pragma}")
            schema.metadata.create_all(connection)
            connection.commit()
        with closing(engine.raw_connection()) as raw:
            raw.cursor().execute("PRAGMA journal_mode=WAL")
        engine.dispose()
        draft.replace(path)
    except (DBAPIError, OSError) as error:
        raise InputError(f"{path}: cannot be created: {getattr(error, 'orig', error)}") from error
    finally:
        engine.dispose()
        draft.unlink(missing_ok=True)


def upgrade(engine: Engine, version: int) -> None:
    """Each step is one transaction with its version number."""
    for step in range(version, schema.FORMAT_VERSION):
        with engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            schema.MIGRATIONS[step](connection)
            connection.exec_driver_sql(f"PRAGMA user_version={step + 1}")


def read_last_rows(engine: Engine) -> None:
    """Walks to where the next rows will go, which finds a cut-off or overwritten end of a large file."""
    with engine.connect() as connection:
        for table in schema.metadata.tables.values():
            connection.execute(select(func.max(next(iter(table.primary_key)))))


def _lock_of(path: Path) -> filelock.BaseFileLock:
    return filelock.FileLock(f"{path.resolve()}.lock", thread_local=False)


def claim(path: Path) -> filelock.BaseFileLock:
    """The right to write. The system gives it back when the process dies."""
    if not path.resolve().parent.is_dir():
        raise InputError(f"{path}: its folder does not exist")
    lock = _lock_of(path)
    try:
        lock.acquire(timeout=0.5)  # a reader may just be looking at it
    except filelock.Timeout:
        raise ThermorigError(
            f"{path} is in use: another thermorig is recording into it. Choose another file with --db"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    return lock


def is_claimed(path: Path) -> bool:
    lock = _lock_of(path)
    if not Path(lock.lock_file).exists():
        return False
    try:
        with lock.acquire(timeout=0.05, poll_interval=0.01):
            return False
    except OSError:  # a timeout, or another user's lock, which cannot be asked
        return True


def backup(source: Path, target: Path) -> None:
    """A consistent copy, also while the source is being recorded into."""
    format_of(source)
    if target.exists():
        raise InputError(f"{target}: exists already")
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
    try:
        with closing(_connect(source, "mode=rw")) as original, closing(_connect(draft, "mode=rwc")) as copy:
            original.backup(copy)
            if (finding := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise InputError(f"{source}: is damaged ({finding})")
        draft.replace(target)
    except sqlite3.Error as error:
        raise ThermorigError(f"{target}: the backup failed: {error}") from error
    finally:
        draft.unlink(missing_ok=True)
