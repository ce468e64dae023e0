import shutil
import sqlite3
import time
import zlib
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from calc.errors import ThermorigError
from calc.scans import Scans
from daq.session import actions
from storage.database import Database
from storage.mirror import copier as mirroring
from storage.mirror.copier import Mirror
from storage.mirror.postgres import without_password
from storage.repair.verify import verify
from tests.kit import ROOT, TEMPLATES, levels, record, started, station_for, write
from tests.plateaus import as_scans
from tests.programs import wait_until


def contents(location, only=None):
    with Database(location) as database:
        return {
            each.id: (
                each.provenance(),
                [
                    scans.values.tobytes() + scans.quality.tobytes() + scans.wall.tobytes()
                    for scans in [Scans.join(list(database.scans(each)))]
                ],
                list(database.events(each)),
                database.points(each),
                [database.buckets(each, level, 0, 10**6).tobytes() for level in range(3)],
            )
            for each in database.sessions()
            if only is None or each.id in only
        }


def sync(path, url, progress=lambda _: None):
    with Database(path) as database, closing(Mirror(url)) as mirror:
        return mirror.sync(database, progress)


def test_a_transfer_resumes_after_the_server_dies_and_repeats_harmlessly(tmp_path, postgres, monkeypatch):
    monkeypatch.setattr(mirroring, "BATCH_BYTES", 50_000)
    for name in ("a", "b"):
        record(tmp_path / name, levels((20, 25), (30, 38), each=3000))
    sync(tmp_path / "a", postgres.url)
    older = shutil.copy(tmp_path / "b", tmp_path / "older")
    try:
        with pytest.raises(ThermorigError) as caught:
            sync(tmp_path / "b", postgres.url, lambda _: postgres.stop())
    finally:
        postgres.start()
    assert postgres.PASSWORD not in str(caught.value)
    assert 0 < sync(tmp_path / "b", postgres.url) < 6000
    assert sync(tmp_path / "b", postgres.url) == sync(older, postgres.url) == 0
    assert contents(postgres.url) == contents(tmp_path / "a") | contents(tmp_path / "b")


def test_later_changes_follow_and_the_views_give_engineering_units(tmp_path, postgres):
    rig = 'channels.T = { unit = "degC", raw_unit = "degF" }\n'
    rig += 'experiments.e = { kind = "custom", inputs = ["T"], window = "30 s" }'
    with station_for(path := tmp_path / "a.db", f"{rig}\n# {postgres.url}") as station:
        station.feed(as_scans([212.0] * 150))
        station.recorder.flush()
        sync(path, postgres.url)
        station.act(actions.Exclude(point=station.pipeline.points[0].id))
    sync(path, postgres.url)
    assert contents(postgres.url) == contents(path)
    assert postgres.query("SELECT status, role, name, round(value), unit FROM thermorig.point_values") == [
        ("excluded", "input", "T", 100, "degC")
    ]
    assert postgres.query("SELECT elapsed_s, channel, mean FROM thermorig.channel_values ORDER BY time") == [
        (at, "T", 100) for at in (0, 64, 128)
    ]
    assert postgres.query("SELECT kind FROM thermorig.event_log ORDER BY kind") == [("exclude",), ("point",)]
    assert postgres.PASSWORD.encode() not in path.read_bytes()


def test_commands_take_the_url_in_place_of_a_file(cli, demo_db, postgres):
    assert postgres.PASSWORD not in cli("sync", demo_db, postgres.url).out
    for command in (
        ["sessions", "--json"],
        ["export", "samples"],
        ["export", "points", "--format", "json"],
        ["export", "events"],
    ):
        assert cli(command[0], postgres.url, *command[1:]).out == cli(command[0], demo_db, *command[1:]).out != ""
    assert cli("report", postgres.url, "-o", "report.html").code == 0


def test_live_rigs_miss_nothing_while_the_server_restarts_and_one_is_killed(tmp_path, postgres):
    rig = write(tmp_path / "rig.toml", (TEMPLATES / "custom.toml").read_text())
    paths = [tmp_path / name for name in ("a.db", "b.db")]

    def run(path):
        return started("run", rig, "--simulate", "--speed", 100, "--headless", "--db", path, "--mirror", postgres.url)

    def mirrored():
        exists = postgres.query("SELECT to_regclass('thermorig.sessions')")[0][0]
        return (
            [scans for (scans,) in postgres.query("SELECT scans FROM thermorig.sessions WHERE scans > 0 ORDER BY key")]
            if exists
            else []
        )

    with run(paths[0]) as survivor, run(paths[1]) as victim:
        wait_until(lambda: len(mirrored()) == 2)
        postgres.stop()
        postgres.start()
        before = mirrored()
        wait_until(lambda: all(now > then for now, then in zip(mirrored(), before, strict=True)))
        victim.kill()
        survivor.terminate()
        assert (survivor.wait(), victim.wait() != 0) == (0, True)
    for path in paths:
        sync(path, postgres.url)
        with Database(path) as database:
            assert Scans.join(list(database.scans(session := database.session()))).elapsed.tolist() == list(
                range(session.scans)
            )
    assert contents(postgres.url) == contents(paths[0]) | contents(paths[1])


def test_the_live_tail_is_replaced_in_the_mirror_when_it_is_sealed(tmp_path, postgres):
    scans = as_scans(levels((20, 25), each=2500))
    with station_for(path := tmp_path / "a.db") as station:
        for start in range(0, 2500, 250):
            station.feed(scans[start : start + 250])
            station.recorder.flush()
            sync(path, postgres.url)
            assert contents(postgres.url) == contents(path)
    sync(path, postgres.url)
    assert postgres.query("SELECT scans FROM thermorig.blocks ORDER BY id") == [(1024,), (1024,), (452,)]


def test_damage_stops_neither_its_own_session_nor_a_later_one(tmp_path, postgres):
    for _ in range(2):
        record(path := tmp_path / "a.db", levels((20, 25), each=3000))
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE blocks SET data = zeroblob(99) WHERE id % (1 << 40) = 1024 AND id < 2 << 40")
    assert sync(path, postgres.url) == 6000
    assert contents(postgres.url) == contents(path)
    assert [each.scans for each in verify(postgres.url).damage] == [range(1024, 2048)]


def test_a_mirror_of_format_1_is_read_as_it_is_and_upgraded_by_the_next_transfer(tmp_path, postgres):
    fixtures = ROOT / "tests" / "fixtures"
    postgres.query((fixtures / "mirror-1.sql").read_text())
    views = [f"SELECT * FROM thermorig.{view}" for view in ("channel_values", "point_values", "event_log")]
    path, before = shutil.copy(fixtures / "format-1.db", tmp_path / "a.db"), list(map(postgres.query, views))
    assert contents(postgres.url) == contents(path)
    assert postgres.query("SELECT version FROM thermorig.mirror_format") == [(1,)]
    assert sync(path, postgres.url) == 0
    assert (list(map(postgres.query, views)), all(before)) == (before, True)
    record(Path(path), levels((20, 25)))
    assert sync(path, postgres.url) == 200
    assert contents(postgres.url) == contents(path)


def test_pruning_deletes_only_old_raw_scans_and_only_in_the_mirror(cli, postgres):
    scans = as_scans(levels((20, 25), each=5000))
    with station_for(Path("a.db")) as station:
        station.feed(replace(scans, wall=scans.elapsed + time.time() - 5000))
    cli("sync", "a.db", postgres.url)
    kept = [cli("export", postgres.url, what).out for what in ("points", "events")]
    means = postgres.query("SELECT * FROM thermorig.channel_values")
    assert "2048 raw scans were pruned" in cli("sync", "a.db", postgres.url, "--prune", "40 min").out
    assert "0 scans were sent" in cli("sync", "a.db", postgres.url).out
    there, here = (cli("export", each, "samples", "--quality").out.splitlines()[1:] for each in (postgres.url, "a.db"))
    assert (there[2048:], {row.split(",", 2)[2] for row in there[:2048]}) == (here[2048:], {",,missing,missing"})
    assert [cli("export", postgres.url, what).out for what in ("points", "events")] == kept
    assert postgres.query("SELECT * FROM thermorig.channel_values") == means
    assert cli("verify", postgres.url).code == cli("verify", "a.db").code == 0


@pytest.mark.parametrize("password", ["it'sS3cret", 'a"b S3cret', "p@ss/w:rd?#S3cret", "123/S3cret", "žS3cret&=+"])
def test_a_password_of_any_characters_works_and_is_never_shown(cli, demo_db, postgres, password):
    role = f"lab{zlib.crc32(password.encode())}"
    postgres.query(f"CREATE ROLE {role} LOGIN SUPERUSER PASSWORD $${password}$$")
    url = postgres.url.replace(f"rig:{postgres.PASSWORD}", f"{role}:{password}")
    done, refused = cli("sync", demo_db, url), cli("sync", demo_db, url + "_absent")
    assert (done.code, refused.code) == (0, 1)
    assert "S3cret" not in done.out + done.err + refused.out + refused.err


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("# postgresql://rig:it'sS3cret@lab/db", "# postgresql://rig:***@lab/db"),
        ("# postgresql://lab/db?password=it'sS3cret&a=1", "# postgresql://lab/db?password=***&a=1"),
        ('d={url="tcp://lab:502",driver="a@b"}', 'd={url="tcp://lab:502",driver="a@b"}'),
    ],
)
def test_passwords_are_starred_in_a_rig_files_text(text, shown):
    assert without_password(text) == shown


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "WIN1252"])
def test_a_database_that_is_not_utf_8_is_refused_with_advice(cli, demo_db, postgres, encoding):
    postgres.query(f"CREATE DATABASE {encoding} ENCODING '{encoding}' TEMPLATE template0")
    outcome = cli("sync", demo_db, f"{postgres.url.rpartition('/')[0]}/{encoding.lower()}")
    assert (outcome.code, f"its encoding is {encoding}" in outcome.err, "createdb" in outcome.err) == (2, True, True)
