import shutil
from contextlib import closing

import pytest

from calc.errors import ThermorigError
from calc.scans import Scans
from daq.session import actions
from storage.database import Database
from storage.mirror import copier as mirroring
from storage.mirror.copier import Mirror
from tests.kit import TEMPLATES, levels, record, started, station_for, write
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
