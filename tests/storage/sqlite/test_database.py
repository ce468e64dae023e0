import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from sqlalchemy import event

from calc.errors import InputError, ThermorigError
from calc.scans import Quality, Scans
from daq.history.export_tables import samples_table
from daq.session import actions
from daq.session.station import NotSaved
from storage.database import Database
from storage.format import schema
from storage.repair.verify import backup, verify
from storage.sqlite import recorder as recording
from storage.sqlite.recorder import Recorder
from tests.kit import ROOT, levels, record, recorded, station_for, write
from tests.plateaus import as_scans
from tests.programs import wait_until

FIXTURES = ROOT / "tests" / "fixtures"
NO_EXPERIMENT = 'channels = { T1 = { unit = "degC" }, T2 = { unit = "degC" } }'


def test_sessions_share_a_file_and_any_range_reads_back(tmp_path):
    values = levels((20, 25), each=20_000)
    first = record(tmp_path / "a.db", values, NO_EXPERIMENT).session.id
    record(tmp_path / "a.db", levels((1, 2), each=5), NO_EXPERIMENT)
    with recorded(tmp_path / "a.db", first[:8].upper()) as session:
        assert [each.scans for each in session.database.sessions()] == [20_000, 5]
        for start, stop in ((0, 20_000), (1874, 1876), (5000, 19_999)):
            assert (Scans.join(list(session.raw(start, stop))).values == values[start:stop]).all()
        assert session.scans_between(99.5, 12_345) == (100, 12_346)


def test_at_most_two_bytes_a_value_with_a_commit_for_each_scan(tmp_path):
    rig, rng = "[channels]\n" + "".join(f"c{n} = {{}}\n" for n in range(32)), np.random.default_rng(0)
    sizes = []
    for count in (1, 1500):
        with station_for(path := tmp_path / f"{count}.db", rig) as station:
            event.listen(
                station.recorder.file.engine,
                "checkout",
                lambda connection, *_: connection.execute("PRAGMA synchronous=OFF"),
            )
            for second in range(count):
                station.feed(as_scans([np.r_[np.nan, rng.normal(20, 0.03, 31).round(2)]], elapsed=[second]))
                station.recorder.flush(None)
        sizes.append(path.stat().st_size)
    assert (sizes[1] - sizes[0]) / (1500 * 32) <= 2


def test_a_reader_misses_nothing_while_the_tail_is_sealed(tmp_path):
    scans = as_scans(levels((20, 25), each=3000))
    with station_for(path := tmp_path / "a.db", NO_EXPERIMENT) as station, Database(path) as database:
        seen = []
        for start in range(0, 3000, 300):
            station.feed(scans[start : start + 300])
            station.recorder.flush(None)
            seen.append(session := database.session())
            for each in seen[-2:]:
                found = Scans.join(list(database.scans(each, 250)))
                assert np.array_equal(found.values, scans.values[250 : each.scans])
            assert database.scan_at(session, start + 100.5) == start + 101
        assert database.damage == {}


def test_a_second_writer_is_refused(tmp_path):
    with station_for(tmp_path / "a.db") as station:
        with pytest.raises(ThermorigError, match="another thermorig is recording"):
            Recorder(tmp_path / "a.db")
        station.feed(as_scans(levels((20, 25))))
        station.recorder.flush()
        with recorded(tmp_path / "a.db") as session:
            assert (session.session.state, session.session.scans) == ("running", 200)


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(statement)
        connection.commit()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: write(path, "time,T\n" * 99), "not a thermorig database"),
        (lambda path: (path.unlink(), run_sql(path, "CREATE TABLE theirs (a)")), "not a thermorig database"),
        (lambda path: run_sql(path, "PRAGMA user_version = 99"), "newer"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "damaged"),
        (lambda path: write(path, path.read_bytes()[:8192] + b"\xee" * 40_000 + path.read_bytes()[48_192:]), "damaged"),
    ],
)
def test_a_foreign_newer_or_damaged_file_is_refused_untouched(tmp_path, spoil, cause):
    record(path := tmp_path / "a.db", levels((20, 25), each=5000), NO_EXPERIMENT)
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        Recorder(path)
    if cause == "damaged":
        assert not verify(path).is_sound
    else:
        with pytest.raises(InputError, match=cause):
            Database(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(("version", "table"), [(1, "chunks"), (2, "blocks")])
def test_a_missing_row_of_scans_reads_as_bad_samples(tmp_path, caplog, version, table):
    path = shutil.copy(FIXTURES / f"format-{version}.db", tmp_path / "a.db")
    run_sql(path, f"DELETE FROM {table}")
    with recorded(path) as session:
        assert Scans.join(list(session.raw())).quality.tolist() == [[Quality.CORRUPT] * 2] * 100
    assert "scans 0 to 99, from 0 to 99 s, are damaged" in caplog.text


def test_the_disk_fills_and_frees(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MAX_BACKLOG", 200_000)
    scans, pages = as_scans(levels((20, 25), each=12_000)), [1]
    with station_for(tmp_path / "a.db", NO_EXPERIMENT) as station:
        recorder = station.recorder
        recorder.flush()
        event.listen(
            recorder.file.engine,
            "checkout",
            lambda connection, *_: connection.execute(f"PRAGMA max_page_count={pages[0]}"),
        )
        for start in range(0, 10_000, 1000):
            station.feed(scans[start : start + 1000])
        with pytest.raises(NotSaved, match="full"):
            station.act(actions.Note(text="kept"))
        station.check_storage()
        status = station.status().to_json()
        assert (status["committed_scans"], status["alarms"][0]["kind"], len(status["problems"]), station.is_hung) == (
            0,
            "storage",
            1,
            False,
        )
        assert recorder.backlog < 240_000
        pages[0] = 10**6
        wait_until(recorder.flush)
        station.check_storage()
        station.feed(scans[10_000:])
    with recorded(tmp_path / "a.db") as session:
        events = list(session.database.events(session.session))
        assert Scans.join(list(session.raw())).elapsed.tolist() == [*range(7000), *range(10_000, 12_000)]
    assert [each.kind for each in events] == ["note", "alarm", "alarm-cleared", "gap"]
    assert events[-1].data == {"scans": 3000}


def test_low_disk_alarm(tmp_path, monkeypatch):
    with station_for(tmp_path / "a.db") as station:
        monkeypatch.setattr(station.recorder, "free_bytes", lambda: 50e6)
        station.check_storage()
        assert [each["text"] for each in station.status().to_json()["alarms"]] == ["Only 50 MB of disk are left"]


def test_a_half_read_export_does_not_grow_the_log(tmp_path):
    scans = as_scans(levels((20, 25), each=1_900_000))
    with station_for(path := tmp_path / "a.db", NO_EXPERIMENT) as station:
        writer = station.pipeline.writer
        writer.add_scans(scans[:100_000], None)
        station.recorder.flush(None)
        with recorded(path) as session:
            batches = iter(samples_table(session).batches)
            read = len(next(batches)[0])
            for start in range(100_000, len(scans), 50_000):
                writer.add_scans(scans[start : start + 50_000], None)
                station.recorder.flush(None)
            assert path.with_name("a.db-wal").stat().st_size < 16 * 2**20 < path.stat().st_size
            assert read + sum(len(each[0]) for each in batches) == 100_000


def test_backup_of_a_live_database(tmp_path):
    with station_for(tmp_path / "a.db") as station:
        station.feed(as_scans(levels((20, 25))))
        station.recorder.flush()
        backup(tmp_path / "a.db", tmp_path / "copy.db")
    with recorded(tmp_path / "copy.db") as copy:
        assert (copy.session.scans, copy.session.state, copy.points) == (200, "interrupted", station.pipeline.points)


@pytest.mark.parametrize("version", range(1, schema.FORMAT_VERSION + 1))
def test_each_released_format_opens_whole(tmp_path, version):
    """The fixtures hold 100 scans at 20 and 25 °C, of which the fourth has T2 bad, then a note and an exclusion."""
    path = shutil.copy(FIXTURES / f"format-{version}.db", tmp_path / "old.db")
    record(path, levels((1, 2)))
    with Database(path) as database:
        old = database.sessions()[0].id
    with recorded(path, old) as session:
        values = Scans.join(list(session.values())).values
        assert np.array_equal(values, [[20, np.nan if row == 3 else 25] for row in range(100)], equal_nan=True)
        assert [(each.status, each.results["rise"].value) for each in session.points] == [("excluded", 5)]
        assert [each.kind for each in session.database.events(session.session)] == ["point", "note", "exclude"]
        assert session.database.buckets(session.session, 0, 0, 9)["high"].tolist() == [[20, 25]] * 2


def version_of(path):
    with Database(path) as database:
        return database.access.version


def test_reading_upgrades_nothing_and_an_upgrade_is_whole_or_not_at_all(tmp_path, monkeypatch):
    path = Path(shutil.copy(FIXTURES / "format-1.db", tmp_path / "a.db"))
    step = schema.MIGRATIONS[1]
    with monkeypatch.context() as failing:
        failing.setitem(
            schema.MIGRATIONS, 1, lambda connection, _: (step(connection, ""), connection.exec_driver_sql("not sql"))
        )
        with pytest.raises(ThermorigError):
            Recorder(path)
    with Database(path) as viewer:
        assert (viewer.session().scans, version_of(path)) == (100, 1)
        record(path, levels((20, 25)))
        assert (sum(map(len, viewer.scans(viewer.session()))), version_of(path)) == (200, 2)
