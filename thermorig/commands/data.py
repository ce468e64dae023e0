"""Commands on a database: sessions, export, report, backup and sync."""

from pathlib import Path

import click

from calc.errors import InputError
from thermorig.commands import options

_FORMATS = ("csv", "csv-excel", "json", "xlsx", "parquet")


@click.command()
@click.argument("db")
@options.json_flag
def sessions(db: str, as_json: bool) -> None:
    """List the sessions, oldest first. DB may be a PostgreSQL URL."""
    from calc.results.formatting import NO_VALUE, format_duration, iso_time
    from storage.database import Database
    from thermorig import terminal

    with Database(db) as database:
        found = database.sessions()
    if as_json:
        terminal.print_json({"sessions": [each.to_json() for each in found]})
        return
    rows = [
        [
            each.id,
            each.rig,
            (iso_time(each.first_wall and int(each.first_wall)) or NO_VALUE),
            format_duration(each.duration),
            each.state,
            str(each.scans),
            str(each.points),
            ", ".join(
                filter(
                    None,
                    [
                        each.name,
                        "simulated" * each.simulated,
                        f"replay of {next(iter(each.origin.values()))}" if each.origin else "",
                    ],
                )
            ),
        ]
        for each in found
    ]
    terminal.print_table(
        ["Session", "Rig", "Start", "Length", "State", "Scans", "Points", "Remark"], rows, right=(0, 2, 3, 5, 6)
    )


@click.command()
@click.argument("db")
@click.argument("what", type=click.Choice(["points", "samples", "events"]))
@options.session_option
@click.option(
    "--format",
    "form",
    type=click.Choice(_FORMATS),
    help="Default: by FILE's ending, else csv. csv-excel has ; and decimal commas.",
)
@click.option("--raw", is_flag=True, help="Samples as the instruments gave them.")
@click.option("--quality", is_flag=True, help="Add each sample's quality.")
@click.option("-o", "--output", type=options.FILE, metavar="FILE", help="Default: standard output.")
def export(
    db: str, what: str, session: str | None, form: str | None, raw: bool, quality: bool, output: Path | None
) -> None:
    """Write out a session's points, samples or events."""
    import sys
    from collections.abc import Iterator
    from dataclasses import replace

    from daq.history.export_tables import export_table
    from daq.history.recorded_session import RecordedSession
    from storage.database import Database
    from storage.file_writers import WRITERS, Batch
    from thermorig import terminal

    form = form or next((each for each in _FORMATS if output and output.suffix.lower() == f".{each}"), "csv")
    if form in ("xlsx", "parquet") and output is None and sys.stdout.isatty():
        raise InputError(f"{form} is not text; name a file with -o")
    with Database(db) as database:
        recorded = RecordedSession(database, database.session(session))
        table = export_table(recorded, what, raw=raw, quality=quality)
        if form.startswith("csv"):
            facts = {key: table.provenance[key] for key in ("session", "rig", "start", "state", "origin", "software")}
            terminal.remark(
                "SIMULATED; " * recorded.session.simulated
                + "; ".join(f"{key}: {fact}" for key, fact in facts.items() if fact)
            )
        with terminal.writing(output, db) as file, terminal.progress("Exporting") as on_progress:

            def counted() -> Iterator[Batch]:
                done = 0
                for batch in table.batches:
                    on_progress((done := done + len(batch[0])) / max(table.rows, 1))
                    yield batch

            for _ in WRITERS[form](replace(table, batches=counted()), file):
                file.flush()


@click.command()
@click.argument("db")
@options.session_option
@click.option("-o", "--output", type=options.FILE, metavar="FILE", required=True)
def report(db: str, session: str | None, output: Path) -> None:
    """Write one self-contained HTML lab report."""
    from daq.history.recorded_session import RecordedSession
    from dashboard.pages import session_report
    from storage.database import Database
    from thermorig import terminal

    with Database(db) as database, terminal.writing(output, db) as file:
        file.write(session_report(RecordedSession(database, database.session(session))).encode())
    terminal.remark(f"Wrote {output}")


@click.command()
@click.argument("db", type=options.FILE)
@click.argument("copy", type=options.FILE)
def backup(db: Path, copy: Path) -> None:
    """Copy a database safely, even while it is recorded into."""
    from storage.sqlite import sqlite_file
    from thermorig import terminal

    sqlite_file.backup(db, copy)
    terminal.remark(f"Wrote {copy}")


@click.command()
@click.argument("db")
@click.argument("url", envvar="THERMORIG_MIRROR")
def sync(db: str, url: str) -> None:
    """Mirror a rig's database into PostgreSQL. It goes on where it last stopped."""
    from contextlib import closing

    from storage.database import Database
    from storage.mirror.copier import Mirror
    from thermorig import terminal

    with Database(db) as database, closing(Mirror(url)) as mirror, terminal.progress("Mirroring") as on_progress:
        total = sum(each.scans for each in database.sessions())
        sent = mirror.sync(database, lambda _: on_progress(1 - mirror.behind / max(total, 1)))
    terminal.say(f"{sent} scans were sent; {mirror.name} is up to date")


COMMANDS = (sessions, export, report, backup, sync)
