"""The tables of a database, the same in SQLite and in a PostgreSQL mirror. docs/service.md describes them."""

from collections.abc import Callable

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    Double,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

APPLICATION_ID = 0x54685267  # "ThRg"
FORMAT_VERSION = 1
# MIGRATIONS[n] turns format n into n + 1. Each format needs a fixture in tests/fixtures.
MIGRATIONS: dict[int, Callable[[Connection], None]] = {}

# One integer key orders a session's rows, so SQLite needs no second index.
_SESSION_SHIFT = 40
_LEVEL_SHIFT = 36
_ROW_ID = BigInteger().with_variant(Integer, "sqlite")

metadata = MetaData()

sessions = Table(
    "sessions",
    metadata,
    Column("key", Integer, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("rig", Text, nullable=False),
    Column("rig_text", Text, nullable=False),
    Column("columns", Text, nullable=False),
    Column("origin", Text),
    Column("software", Text, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("created", Double, nullable=False),
    Column("state", Text, nullable=False),
    Column("first_wall", Double),
    Column("last_wall", Double),
    Column("duration", Double, nullable=False),
    Column("scans", BigInteger, nullable=False),
    Column("events", BigInteger, nullable=False),
)
chunks = Table(
    "chunks",
    metadata,
    Column("id", _ROW_ID, primary_key=True, autoincrement=False),
    Column("numbers", LargeBinary, nullable=False),
    Column("quality", LargeBinary),
)
summaries = Table(
    "summaries",
    metadata,
    Column("id", _ROW_ID, primary_key=True, autoincrement=False),
    Column("data", LargeBinary, nullable=False),
)
events = Table(
    "events",
    metadata,
    Column("id", _ROW_ID, primary_key=True, autoincrement=False),
    Column("scan", BigInteger, nullable=False),
    Column("elapsed", Double, nullable=False),
    Column("wall", Double),
    Column("kind", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("data", Text, nullable=False),
)
points = Table(
    "points",
    metadata,
    Column("id", _ROW_ID, primary_key=True, autoincrement=False),
    Column("revision", BigInteger, nullable=False),  # the session's count of events at its last change
    Column("status", Text, nullable=False),
    Column("body", Text, nullable=False),
)
deliveries = Table(
    "deliveries",
    metadata,
    Column("session", Text, primary_key=True),
    Column("target", Text, primary_key=True),
    Column("events", BigInteger, nullable=False),
)


def row_id(session_key: int, number: int = 0) -> int:
    return (session_key << _SESSION_SHIFT) + number


def number_of(identifier: int) -> int:
    return identifier & ((1 << _SESSION_SHIFT) - 1)


def summary_number(level: int, index: int) -> int:
    return (level << _LEVEL_SHIFT) + index
