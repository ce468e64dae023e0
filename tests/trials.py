"""Kills and soaks: a few in the tests, and many in the benchmarks."""

import json
import random
import sqlite3
import time
from contextlib import closing
from http.client import HTTPConnection

from calc.scans import Scans
from simulators.faults import DEVICE_FAULTS
from storage.database import Database
from tests.kit import TEMPLATES, started, write
from tests.programs import free_port, port_is_open, wait_until

PERIOD = 0.02


def fast_rig(folder):
    text = (TEMPLATES / "double-pipe.toml").read_text().partition("[experiments")[0]
    text += '[experiments.all]\nkind = "custom"\nwindow = "0.6 s"\ninputs = ["T4", "hot_flow"]\n'
    return write(
        folder / "rig.toml",
        text.replace('"1 s"', f'"{PERIOD} s"').replace("address = 1", 'address = 1\ntimeout = "50 ms"'),
    )


def fetch(port, path):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path)
        return connection.getresponse().read()


def status_of(port):
    return json.loads(fetch(port, "/api/status"))


def kill_once(folder, rng):
    """How many committed scans were lost. Every kill adds to one database."""
    port, path = free_port(), folder / "killed.db"
    with started("run", fast_rig(folder), "--simulate", "--db", path, "--listen", f"127.0.0.1:{port}") as process:
        wait_until(lambda: port_is_open(port) and status_of(port)["committed_scans"])
        time.sleep(rng.uniform(0, 0.6))
        status = status_of(port)
        process.kill()
    with Database(path) as database:
        session = database.session(status["session"]["id"])
        found = sum(map(len, database.scans(session)))
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert (session.state, found) == ("interrupted", session.scans)
    return max(status["committed_scans"] - found, 0)


def soak(folder, seconds, seed):
    """Scans due, made and accounted for as gaps, and the share of bad samples."""
    rng = random.Random(seed)
    faults = [
        f"--fault={rng.choice(list(DEVICE_FAULTS))}:{rng.choice(['adc', 'io'])}"
        f"@{rng.uniform(0, seconds):.2f}+{rng.uniform(0.1, 1.5):.2f}"
        for _ in range(max(seconds // 2, 6))
    ]
    with started(
        "run", fast_rig(folder), "--simulate", "--headless", "--db", folder / "soak.db", "--duration", seconds, *faults
    ) as process:
        assert process.wait() == 0
    with Database(folder / "soak.db") as database:
        scans = Scans.join(list(database.scans(session := database.session())))
        missed = sum(each.data["scans"] for each in database.events(session, kinds=["gap"]))
    return round(seconds / PERIOD), len(scans), missed, float((scans.quality > 1).mean())
