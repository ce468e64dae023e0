"""Reads a SQLite file wherever it lies: beside its writer, on read-only media or on a full disk."""

import os
import sqlite3
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import Executable, QueuePool, create_engine
from sqlalchemy.exc import DBAPIError

from calc.errors import InputError
from storage.sqlite.sqlite_file import connect, explained, format_of, identity_of, log_index_of, log_of

_NO_LOCKS = "win32-none" if sys.platform == "win32" else "unix-none"
_TRIES = 5


class ReadAccess:
    """Changes nothing in the file, and any thread may use it.

    SQLite's readers normally share an index of the log with the writer, in a file that they create. Where that cannot
    be done, or would leave a read-only index behind for the writer, the file is read as a snapshot. A snapshot takes
    no locks, so it is thrown away and the query is repeated whenever the file has changed.
    """

    def __init__(self, path: Path) -> None:
        """Raises InputError if the file is not ours or is newer."""
        if not path.is_file():
            raise InputError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}")
        self.path = path
        self._is_snapshot = False
        self._seen = self._signature()
        self.engine = create_engine("sqlite://", creator=self.connect, poolclass=QueuePool, max_overflow=-1)
        try:
            if not log_of(path).exists():
                with closing(connect(path, "immutable=1")) as untouched:  # no index appears beside another's file
                    untouched.execute("PRAGMA writable_schema=ON")
                    format_of(untouched, path)
            self.version = self.read_version()
        except sqlite3.Error as error:
            raise explained(path, error) from error

    def read_version(self) -> int:
        """It rises if a writer upgrades the file meanwhile."""
        try:
            with closing(self.connect()) as connection:
                return format_of(connection, self.path)
        except sqlite3.Error as error:
            raise explained(self.path, error) from error

    def connect(self) -> sqlite3.Connection:
        may_write = os.access(self.path, os.W_OK) and os.access(self.path.resolve().parent, os.W_OK)
        if may_write or log_index_of(self.path).exists():
            try:
                return self._open("mode=rw" if may_write else "mode=ro")
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith(("SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")):
                    raise
        if not self._is_snapshot:
            self._is_snapshot = True
            self._seen = self._signature()
        if _size(log_of(self.path)):
            return self._open(f"mode=ro&vfs={_NO_LOCKS}", "locking_mode=EXCLUSIVE")  # keeps the index in memory
        return self._open("immutable=1")

    def _open(self, options: str, *pragmas: str) -> sqlite3.Connection:
        connection = connect(self.path, options)
        try:
            # Despite its name, writable_schema is what lets SQLite read the rest of a file that was cut off.
            for pragma in (*pragmas, "query_only=ON", "writable_schema=ON", "user_version"):
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def fetch(self, query: Executable) -> Sequence[Any]:
        """Raises Damaged, or another ThermorigError."""
        for tries_left in reversed(range(_TRIES)):
            self._has_changed()
            try:
                with self.engine.connect() as connection:
                    found = connection.execute(query).all()
            except DBAPIError as error:
                if not (tries_left and self._has_changed()):
                    raise explained(self.path, error.orig) from error
            else:
                if not self._has_changed():
                    break
        return found

    def _has_changed(self) -> bool:
        """If so, the connections are let go."""
        signature = self._signature()
        if signature == self._seen or signature[0] is None:  # a deleted file stays readable until it is replaced
            return False
        self._seen = signature
        self.engine.dispose()
        return True

    def _signature(self) -> tuple[object, ...]:
        identity = identity_of(self.path)
        if not self._is_snapshot:
            return (identity,)
        return (identity, *((_size(each), _modified(each)) for each in (self.path, log_of(self.path))))

    def close(self) -> None:
        self.engine.dispose()


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def _modified(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return 0
