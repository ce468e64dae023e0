"""Connects to a PostgreSQL mirror, and lays out its schema and views."""

import re

from sqlalchemy import (
    ARRAY,
    REAL,
    Column,
    Connection,
    DateTime,
    Engine,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    create_engine,
    func,
    insert,
    inspect,
    select,
    text,
)
from sqlalchemy.exc import ArgumentError, DBAPIError

from calc.errors import InputError, ThermorigError
from storage.format import schema

SCHEMA = "thermorig"
_SET_UP_LOCK = schema.APPLICATION_ID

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
    """Any text, with the passwords of the URLs in it starred out."""
    text = re.sub(r"(://[^\s:/@]{0,200}):[^\s\"']{0,500}@", r"\1:***@", text)
    return re.sub(r"(?i)([?&](?:ssl)?password=)[^\s&\"']*", r"\1***", text)


def engine_for(url: str) -> Engine:
    """Does not connect yet."""
    name, (scheme, _, rest) = without_password(url), url.partition("://")
    if scheme.split("+")[0] not in ("postgres", "postgresql"):
        raise InputError(f"{name}: expected a URL such as postgresql://user@host/database")
    if rest.count("@") > 1:
        raise InputError(f"{name}: write an @ in the password as %40")
    # Without these a pulled cable would block a transfer for a quarter of an hour.
    patience = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
    try:
        engine = create_engine(
            f"postgresql+psycopg://{rest}", pool_pre_ping=True, hide_parameters=True, connect_args=patience
        )
    except ImportError as error:
        raise InputError('PostgreSQL needs the extra: pip install ".[postgres]" in the project\'s folder') from error
    except (ArgumentError, ValueError):
        raise InputError(f"{name}: cannot be read as a URL") from None
    return engine.execution_options(schema_translate_map={None: SCHEMA})


def failure(url: str, error: DBAPIError) -> ThermorigError:
    return ThermorigError(without_password(f"{url}: {' '.join(str(error.orig).split())}"))


def open_mirror(url: str, *, create: bool) -> Engine:
    engine = engine_for(url)
    try:
        with engine.begin() as connection:
            _check_format(connection, without_password(url), create)
    except BaseException as error:
        engine.dispose()
        if isinstance(error, DBAPIError):
            raise failure(url, error) from None
        raise
    return engine


def _check_format(connection: Connection, name: str, create: bool) -> None:
    if create:
        connection.execute(select(func.pg_advisory_xact_lock(_SET_UP_LOCK)))  # several rigs may start at once
    if not inspect(connection).has_table(mirror_format.name, schema=SCHEMA):
        if not create:
            raise InputError(f"{name}: holds no thermorig mirror; make one with `thermorig sync`")
        if not inspect(connection).has_schema(SCHEMA):
            connection.execute(text(f"CREATE SCHEMA {SCHEMA}"))
        schema.metadata.create_all(
            connection, [table for table in schema.metadata.sorted_tables if table is not schema.deliveries]
        )
        _extras.create_all(connection)
        for view, query in _VIEWS.items():
            connection.exec_driver_sql(f"CREATE VIEW {SCHEMA}.{view} AS {query}")
        connection.execute(insert(mirror_format).values(version=schema.FORMAT_VERSION))
    version = connection.execute(select(mirror_format.c.version)).scalar_one()
    if version != schema.FORMAT_VERSION:
        raise InputError(
            f"{name}: has format {version}, and this thermorig has {schema.FORMAT_VERSION}; upgrade thermorig"
        )
