"""Connects to a PostgreSQL mirror, and lays out its schema and views."""

import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

from sqlalchemy import (
    ARRAY,
    REAL,
    Column,
    Connection,
    DateTime,
    Engine,
    Executable,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    create_engine,
    func,
    insert,
    inspect,
    make_url,
    select,
    text,
    update,
)
from sqlalchemy.exc import ArgumentError, DBAPIError

from calc.errors import InputError, ThermorigError
from storage.format import schema

SCHEMA = "thermorig"
_SET_UP_LOCK = schema.APPLICATION_ID
_CONNECTION = {
    "client_encoding": "utf8",
    # Without these a pulled cable would block a transfer for a quarter of an hour.
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}

_extras = MetaData()
mirror_format = Table("mirror_format", _extras, Column("version", Integer, nullable=False))
channels = Table(
    "channels",
    _extras,
    Column("session_key", Integer, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("unit", Text, nullable=False),
)
trends = Table(
    "trends",
    _extras,
    Column("id", schema.chunks.c.id.type, primary_key=True, autoincrement=False),
    Column("session_key", Integer, nullable=False),
    Column("time", DateTime(timezone=True)),
    Column("elapsed", schema.events.c.elapsed.type, nullable=False),
    *(Column(name, ARRAY(REAL), nullable=False) for name in ("low", "high", "mean")),
    Index("trends_by_time", "time"),
)

_OWN_SESSION = f"JOIN {SCHEMA}.sessions s ON s.key = x.id / {schema.row_id(1)}"
_VIEWS = {
    "channel_values": f"""
        SELECT s.rig, s.id AS session, s.simulated, t.time, t.elapsed AS elapsed_s, c.name AS channel, c.unit,
               t.mean[c.position] AS mean, t.low[c.position] AS minimum, t.high[c.position] AS maximum
        FROM {SCHEMA}.trends t JOIN {SCHEMA}.sessions s ON s.key = t.session_key
        JOIN {SCHEMA}.channels c ON c.session_key = t.session_key""",
    "point_values": f"""
        SELECT s.rig, s.id AS session, s.simulated, p->>'id' AS point, p->>'experiment' AS experiment,
               p->>'run' AS run, x.status, (p->>'forced')::boolean AS forced, (p->>'time')::timestamptz AS time,
               part.role, v.key AS name, (v.value->>'value')::float8 AS value, (v.value->>'u')::float8 AS u,
               v.value->>'unit' AS unit
        FROM {SCHEMA}.points x {_OWN_SESSION}, LATERAL CAST(x.body AS jsonb) AS p,
             LATERAL (VALUES ('input', p->'inputs'), ('result', p->'results')) AS part(role, members),
             LATERAL jsonb_each(part.members) AS v""",
    "event_log": f"""
        SELECT s.rig, s.id AS session, to_timestamp(x.wall) AS time, x.elapsed AS elapsed_s, x.kind, x.text
        FROM {SCHEMA}.events x {_OWN_SESSION}""",
}


def is_url(location: str) -> bool:
    return re.match(r"[a-zA-Z][\w+]+://", location) is not None


def without_password(text: str) -> str:
    """Any text, such as a rig file, with the passwords of the URLs in it starred out."""
    # A port that ends a quoted URL is no password, even if an @ follows later in the line.
    text = re.sub(r"(://[^\s:/@\[]{0,200}):(?!\d+[\"'](?:[,}]|$))\S{0,500}@", r"\1:***@", text)
    return re.sub(r"(?i)([?&](?:ssl)?password=)(?:[^\s&\"']|[\"'](?=[^\s,}]))*", r"\1***", text)


def _split_password(url: str) -> tuple[str, str | None]:
    """The URL with stars for its password, and the password as it was typed, whatever characters it has."""
    scheme, _, rest = url.partition("://")
    login, at, place = rest.rpartition("@")
    user, colon, password = login.partition(":")
    has_only_query = re.fullmatch(r"\d+/[^?]*\?\w+=.*", password)  # as in host:5432/lab?user=me@lab
    if not (at and colon) or "/" in user or has_only_query:
        return url, None
    return f"{scheme}://{user}:***@{place}", password


def shown_url(url: str) -> str:
    return re.sub(r"(?i)([?&](?:ssl)?password=)[^&]*", r"\1***", _split_password(url)[0])


def engine_for(url: str) -> Engine:
    """Does not connect yet."""
    name, (starred, password) = shown_url(url), _split_password(url)
    scheme, _, rest = starred.partition("://")
    if scheme.split("+")[0] not in ("postgres", "postgresql"):
        raise InputError(f"{name}: expected a URL such as postgresql://user@host/database")
    try:
        address = make_url(f"postgresql+psycopg://{rest}")
        if password is not None:
            address = address.set(password=unquote(password))
        engine = create_engine(address, pool_pre_ping=True, hide_parameters=True, connect_args=_CONNECTION)
    except ImportError as error:
        raise InputError('PostgreSQL needs the extra: pip install ".[postgres]" in the project\'s folder') from error
    except (ArgumentError, ValueError):
        raise InputError(f"{name}: cannot be read as a URL") from None
    return engine.execution_options(schema_translate_map={None: SCHEMA})


def failure(url: str, error: DBAPIError) -> ThermorigError:
    return ThermorigError(f"{shown_url(url)}: {without_password(' '.join(str(error.orig).split()))}")


class MirrorAccess:
    """Reads a mirror of any format as it is. Any thread may use it."""

    def __init__(self, url: str) -> None:
        self._url, self.engine = url, engine_for(url)
        try:
            self.version = self.read_version()
        except BaseException:
            self.close()
            raise

    def read_version(self) -> int:
        try:
            with self.engine.connect() as connection:
                version = _version(connection, self._url)
        except DBAPIError as error:
            raise failure(self._url, error) from None
        if version is None:
            raise InputError(f"{shown_url(self._url)}: holds no thermorig mirror; make one with `thermorig sync`")
        return version

    def fetch(self, query: Executable) -> Sequence[Any]:
        try:
            with self.engine.connect() as connection:
                return connection.execute(query).all()
        except DBAPIError as error:
            raise failure(self._url, error) from None

    def close(self) -> None:
        self.engine.dispose()


def open_mirror(url: str) -> Engine:
    """For writing. It lays the mirror out, or upgrades it, in one transaction."""
    engine = engine_for(url)
    try:
        with engine.begin() as connection:
            connection.execute(select(func.pg_advisory_xact_lock(_SET_UP_LOCK)))  # several rigs may start at once
            version = _version(connection, url)
            if version is None:
                _lay_out(connection, url)
            for step in range(version or schema.FORMAT_VERSION, schema.FORMAT_VERSION):
                schema.MIGRATIONS[step](connection, f"{SCHEMA}.")
                connection.execute(update(mirror_format).values(version=step + 1))
    except BaseException as error:
        engine.dispose()
        if isinstance(error, DBAPIError):
            raise failure(url, error) from None
        raise
    return engine


def _version(connection: Connection, url: str) -> int | None:
    if not inspect(connection).has_table(mirror_format.name, schema=SCHEMA):
        return None
    version = int(connection.execute(select(mirror_format.c.version)).scalar_one())
    if version > schema.FORMAT_VERSION:
        newer = f"has format {version}, newer than {schema.FORMAT_VERSION}"
        raise InputError(f"{shown_url(url)}: {newer}; upgrade thermorig")
    return version


def _lay_out(connection: Connection, url: str) -> None:
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
    if encoding != "UTF8":
        raise InputError(
            f"{shown_url(url)}: its encoding is {encoding}, which cannot hold every name and unit. Make a database"
            " with: createdb --encoding=UTF8 --locale=C --template=template0 NAME"
        )
    if not inspect(connection).has_schema(SCHEMA):
        connection.execute(text(f"CREATE SCHEMA {SCHEMA}"))
    tables = [table for table in schema.metadata.sorted_tables if table is not schema.deliveries]
    schema.metadata.create_all(connection, tables)
    _extras.create_all(connection)
    for view, query in _VIEWS.items():
        connection.exec_driver_sql(f"CREATE VIEW {SCHEMA}.{view} AS {query}")
    connection.execute(insert(mirror_format).values(version=schema.FORMAT_VERSION))
