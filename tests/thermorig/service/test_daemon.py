"""The command as a process: signals, kills, and systemd's notices."""

import json
import os
import random
import signal
import socket
import subprocess
import tempfile

import pytest

from storage.database import Database
from tests.kit import TEMPLATES, started, write
from tests.programs import free_port
from tests.trials import fast_rig, kill_once, soak, status_of

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_every_scan_written(tmp_path, monkeypatch, number):
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{folder}/notify")
        monkeypatch.setenv("NOTIFY_SOCKET", f"{folder}/notify")
        monkeypatch.setenv("WATCHDOG_USEC", "300000")
        arguments = (
            "--simulate",
            "--db",
            tmp_path / "a.db",
            "--listen",
            f"127.0.0.1:{(port := free_port())}",
            "--log-format",
            "json",
        )
        with started("run", fast_rig(tmp_path), *arguments, stderr=subprocess.PIPE) as process:
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            seen = status_of(port)["scans"]
            process.send_signal(number)
            assert process.wait() == 0
            assert {json.loads(line)["level"] for line in process.stderr} <= {"info", "warning"}
    with Database(tmp_path / "a.db") as database:
        assert (database.session().state, database.session().scans >= seen > 0) == ("finished", True)


def test_kills_lose_no_committed_scan(tmp_path):
    rng = random.Random(1)
    assert [kill_once(tmp_path, rng) for _ in range(3)] == [0, 0, 0]


def test_a_soak_with_random_faults_accounts_for_every_scan(tmp_path):
    due, made, missed, bad = soak(tmp_path, seconds=4, seed=1)
    assert made + missed == due
    assert 0 < bad < 1


def test_simulate_and_check_as_two_processes(tmp_path, cli):
    rig = write(
        tmp_path / "rig.toml",
        (TEMPLATES / "double-pipe.toml")
        .read_text()
        .replace("socket://127.0.0.1:7001", "/dev/ttyUSB0")
        .replace("5020", str(free_port())),
    )
    with started("simulate", rig, "--write-rig", tmp_path / "bench.toml", stdout=subprocess.PIPE) as process:
        assert b"/dev/" in process.stdout.readline()
        assert cli("check", "bench.toml", "--json").json["ok"]
        process.terminate()
        assert process.wait() == 0
    assert cli("run", "bench.toml", "--headless", "--duration", "0.5 s").code == 0
    assert (
        cli("export", "bench.db", "samples").out.splitlines()[1].endswith("," * 11)
    )  # never a simulator in their place
