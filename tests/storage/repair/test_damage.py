"""Damage costs only what it hit, is never taken for a reading, and can be found and left behind."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from calc.scans import Quality, Scans
from daq.session import actions
from storage.database import Database
from storage.repair.rescue import rescue
from storage.repair.verify import verify
from storage.sqlite.sqlite_file import PAGE_SIZE, Damaged
from tests.kit import ROOT, levels, recorded, station_for
from tests.plateaus import as_scans

VALUES = levels((20, 25), (30, 38), each=3000)


@pytest.fixture(scope="module")
def _original(tmp_path_factory):
    with station_for(path := tmp_path_factory.mktemp("sound") / "a.db") as station:
        station.feed(as_scans(VALUES))
        station.act(actions.Note(text="door open"))
    return path


@pytest.fixture
def db(_original, tmp_path):
    return Path(shutil.copy(_original, tmp_path / "a.db"))


def change(path, table, column, spoil, offset=0):
    with closing(sqlite3.connect(path)) as connection, connection:
        row, value = connection.execute(f"SELECT rowid, {column} FROM {table} LIMIT 1 OFFSET {offset}").fetchone()
        connection.execute(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", (spoil(value), row))


def flip(data):
    return data[:5000] + bytes([data[5000] ^ 8]) + data[5001:]


def good_scans(path):
    """Their number. Those that are good must be right."""
    with recorded(path) as session:
        scans = Scans.join(list(session.raw()))
    good = (scans.quality == Quality.GOOD).all(axis=1)
    assert np.array_equal(scans.values[good], VALUES[: len(scans)][good])
    assert np.isnan(scans.values[~good]).all()
    return int(good.sum())


def test_a_flipped_bit_makes_its_block_bad_samples_with_a_warning(cli, db, caplog):
    assert cli("verify", db).code == 0
    change(db, "blocks", "data", flip, offset=2)
    rows = cli("export", db, "samples", "--quality").out.splitlines()[1:]
    assert [place for place, row in enumerate(rows) if row.endswith(",,corrupt,corrupt")] == list(range(2048, 3072))
    assert [float(row.split(",")[1]) for row in rows] == list(range(6000))
    assert "scans 2048 to 3071, from 2048 to 3071 s, are damaged" in caplog.text
    found = cli("verify", db)
    assert (found.code, "scans 2048 to 3071" in found.out) == (1, True)
    assert (cli("backup", db, "copy.db").code, Path("copy.db").exists()) == (2, False)
    assert cli("replay", db, "--headless", "--db", "again.db").code == 0


def test_a_block_in_the_wrong_place_is_damage(db):
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("UPDATE blocks SET (data, checksum) = (SELECT data, checksum FROM blocks LIMIT 1)")
    assert good_scans(db) == 1024


@pytest.mark.parametrize(
    ("table", "column", "spoil"),
    [
        ("points", "body", lambda text: text.replace('"value": 2', '"value": 3', 1)),
        ("events", "text", lambda text: text + "!"),
        ("summaries", "data", lambda data: bytes(len(data))),
        ("sessions", "rig_text", lambda text: text.replace("degC", "degF")),
        ("sessions", "scans", lambda count: count // 2),
    ],
)
def test_every_kind_of_row_is_checked(cli, db, table, column, spoil):
    sound = cli("export", db, "points", "--format", "json").json["points"]
    change(db, table, column, spoil)
    assert cli("verify", db).code == 1
    assert all(each in sound for each in cli("export", db, "points", "--format", "json").json["points"])
    assert cli("export", db, "samples").out.startswith("time,elapsed [s],T1 [degC]")
    assert cli("report", db, "-o", "report.html").code == cli("rescue", db, "saved.db").code == 0
    assert (cli("verify", "saved.db").code, good_scans("saved.db")) == (0, 6000)


def test_whichever_page_is_lost_rescue_saves_all_but_its_blocks(db, tmp_path):
    sound, saved = db.read_bytes(), tmp_path / "saved.db"
    for start in range(0, len(sound), PAGE_SIZE):
        db.write_bytes(sound[:start] + bytes(PAGE_SIZE) + sound[start + PAGE_SIZE :])
        saved.unlink(missing_ok=True)
        rescue(db, saved)
        assert verify(saved).is_sound
        kept = good_scans(saved)
        # A leaf holds the beginnings of up to seven blocks, and this file has only six.
        assert kept >= 6000 - 4 * 1024, start
        assert kept == 6000 or not verify(db).is_sound
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.db", "saved.db"]


def test_a_file_that_was_cut_off_gives_its_beginning(db, tmp_path):
    os.truncate(db, db.stat().st_size - 3 * PAGE_SIZE - 100)
    assert not verify(db).is_sound
    rescue(db, tmp_path / "saved.db")
    assert 0 < good_scans(tmp_path / "saved.db") < 6000


def test_a_lost_event_keeps_its_number_in_the_rescued_copy(cli, db):
    change(db, "events", "text", lambda text: text + "!", offset=1)
    assert "damage in its events" in cli("rescue", db, "saved.db").out
    with recorded("saved.db") as session:
        assert [each.kind for each in session.database.events(session.session)] == ["point", "damage", "note"]
        assert len(session.points) == 2


def test_a_chart_has_a_gap_where_its_summary_is_damaged(db):
    change(db, "summaries", "data", lambda data: bytes(len(data)), offset=3)
    with Database(db) as database:
        buckets = database.buckets(database.session(), 0, 0, 6)
    assert buckets["first"].tolist() == [0, 64, 128, 192, 256, 320]
    assert np.isnan(buckets["mean"][:, 0]).tolist() == [False] * 3 + [True] + [False] * 2


def test_a_file_of_format_1_is_verified_as_far_as_it_can_be_and_rescued_into_format_2(cli, tmp_path):
    old = shutil.copy(ROOT / "tests" / "fixtures" / "format-1.db", tmp_path / "old.db")
    assert len(cli("verify", old, "--json").json["without_checksums"]) == 1
    assert cli("rescue", old, "new.db").code == 0
    assert cli("verify", "new.db", "--json").json["without_checksums"] == []
    for what in ("samples", "points", "events"):
        assert cli("export", "new.db", what).out == cli("export", old, what).out != ""


def test_a_lost_table_of_sessions_points_to_rescue(db):
    with db.open("r+b") as file:
        with closing(sqlite3.connect(db)) as connection:
            (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'sessions'").fetchone()
        file.seek((page - 1) * PAGE_SIZE)
        file.write(bytes(PAGE_SIZE))
    with pytest.raises(Damaged, match="thermorig rescue"), Database(db) as database:
        database.sessions()
