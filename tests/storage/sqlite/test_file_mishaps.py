"""What happens to a database's files in a lab: they are moved, deleted, made read-only, or their disk fills."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from calc.errors import InputError, ThermorigError
from storage.database import Database
from storage.sqlite.recorder import Recorder
from tests.kit import ROOT, TEMPLATES, levels, record, recorded, station_for, write
from tests.plateaus import as_scans
from tests.programs import find_program

SCANS = as_scans(levels((20, 25)))


def crashed_copy(folder):
    """A database with its log, as a kill leaves them. All 200 scans are still in the log."""
    with station_for(folder / "live.db") as station:
        station.feed(SCANS)
        station.recorder.flush()
        # Through another process, since closing a file here would drop the writer's locks on it.
        for ending in ("", "-wal"):
            subprocess.run(["cp", folder / f"live.db{ending}", folder / f"a.db{ending}"], check=True)
    return folder / "a.db"


def test_an_orphan_log_is_set_aside_and_still_completes_its_own_database(tmp_path, caplog):
    path = crashed_copy(tmp_path)
    path.rename(tmp_path / "monday.db")
    record(path, levels((1, 2), each=5))
    with Database(path) as database:
        assert [each.scans for each in database.sessions()] == [5]
    (kept,) = tmp_path.glob("a.db-wal.*")
    assert kept.name in caplog.text
    kept.rename(tmp_path / "monday.db-wal")
    with recorded(tmp_path / "monday.db") as session:
        assert session.session.scans == 200


def test_the_log_of_another_database_is_not_applied(tmp_path):
    path = crashed_copy(tmp_path)
    record(tmp_path / "other.db", levels((1, 2)))
    before = write(path, (tmp_path / "other.db").read_bytes()).read_bytes()
    with pytest.raises(InputError, match="belongs to another database"):
        Recorder(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("removed", ["a.db*", "a.db", "a.db-wal"])
def test_a_database_deleted_in_mid_run_is_written_anew_with_an_alarm(tmp_path, removed):
    with station_for(path := tmp_path / "a.db") as station, Database(path) as viewer:
        station.feed(SCANS[:120])
        station.recorder.flush()
        assert viewer.session().scans == 120
        for each in tmp_path.glob(removed):
            each.unlink()
        station.feed(SCANS[120:])
        assert station.recorder.flush()
        station.check_storage()
        assert [(each.kind, each.acknowledged) for each in station.status().alarms] == [("file", False)]
        assert (viewer.session().scans, viewer.session().state) == (200, "running")
    with recorded(path) as session:
        assert next(session.raw()).values.tobytes() == SCANS.values.tobytes()


def test_a_file_that_takes_the_databases_place_is_left_alone_and_the_record_is_saved(tmp_path):
    with pytest.raises(ThermorigError, match="another file has taken its place"):  # noqa: SIM117
        with station_for(path := tmp_path / "a.db") as station:
            station.feed(SCANS)
            station.recorder.flush()
            write(tmp_path / "theirs", "their notes").replace(path)
            station.recorder.flush()
    assert path.read_text() == "their notes"
    with recorded(next(tmp_path.glob("a-displaced-*.db"))) as session:
        assert session.session.scans == 200


def command(*arguments, before=(), **options):
    whole = [*before, sys.executable, "-m", "thermorig", *map(str, arguments)]
    return subprocess.run(whole, capture_output=True, text=True, cwd=ROOT, **options)


def without_privilege():
    """Root may write anything, unless it gives that right up."""
    rights = "--bounding-set=-dac_override,-dac_read_search,-fowner"
    return [find_program("setpriv"), rights] if os.geteuid() == 0 else []


@pytest.mark.parametrize("kind", ["format 1", "crashed"])
def test_a_database_on_read_only_media_opens_whole_and_is_backed_up(tmp_path, kind):
    (media := tmp_path / "media").mkdir()
    fixture = ROOT / "tests" / "fixtures" / "format-1.db"
    path = crashed_copy(media) if kind == "crashed" else Path(shutil.copy(fixture, media))
    for each in (*media.iterdir(), media):
        each.chmod(0o555)
    assert command("backup", path, tmp_path / "copy.db", before=without_privilege()).stderr.startswith("Wrote")
    media.chmod(0o755)
    with recorded(tmp_path / "copy.db") as session:
        assert session.session.scans == (200 if kind == "crashed" else 100)


def test_looking_at_a_read_only_file_leaves_nothing_behind_and_sees_what_is_recorded_later(tmp_path, monkeypatch):
    record(path := tmp_path / "a.db", levels((20, 25)))
    before = set(tmp_path.iterdir())
    monkeypatch.setattr("storage.sqlite.read_access.os.access", lambda *_: False)
    with Database(path) as viewer:
        assert (len(viewer.sessions()), set(tmp_path.iterdir())) == (1, before)
        monkeypatch.undo()
        record(path, levels((1, 2)))
        assert len(viewer.sessions()) == 2


def test_a_full_disk_is_no_damage_and_a_database_on_it_can_be_read(tmp_path):
    import resource

    def limited(size):
        return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}

    record(path := tmp_path / "a.db", levels((20, 25)))
    assert len(command("export", path, "samples", **limited(0)).stdout.splitlines()) == 201
    run = command("run", TEMPLATES / "custom.toml", "--simulate", "--headless", "--db", path, **limited(0))
    assert (run.returncode, "the disk may be full" in run.stderr, "damaged" in run.stderr) == (1, True, False)
    rows = "".join(f"{second},{second**0.5}\n" for second in range(100_000))
    log, rig = write(tmp_path / "log.csv", f"time,T\n{rows}"), write(tmp_path / "rig.toml", "[channels.T]")
    replay = command("replay", log, "--rig", rig, "--headless", "--db", tmp_path / "b.db", **limited(300_000))
    assert (replay.returncode, "be written" in replay.stderr, "Traceback" in replay.stderr) == (1, True, False)
