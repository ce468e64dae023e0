"""The running service, measured from outside."""

import os
import random
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from calc.scans import Scans
from storage.database import Database
from storage.mirror.copier import ContinuousMirror, Mirror
from tests.benchmarks.bench_rig import RIG, scans
from tests.kit import TEMPLATES, started, station_for, write
from tests.programs import find_program, free_port, port_is_open, wait_until
from tests.servers import Postgres
from tests.trials import kill_once, soak, status_of

MODBUS_SECONDS = int(os.environ.get("BENCH_MODBUS_SECONDS", "600"))
# For each status that the page is sent: from its scan's start to the frame after it was drawn.
TIME_THE_PAGE = """
window.delays = [];
window.EventSource = class extends EventSource {
  set onmessage(draw) {
    super.onmessage = (event) => {
      draw(event);
      const scanned = Date.parse(JSON.parse(event.data).time);
      requestAnimationFrame(() => setTimeout(() => delays.push([scanned, Date.now()])));
    };
  }
};
"""


def start_up(folder):
    def timed(work):
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    def first_scan():
        began = time.time()
        with started(
            "run",
            TEMPLATES / "double-pipe.toml",
            "--simulate",
            "--duration",
            1,
            "--db",
            folder / "a.db",
            "--listen",
            "127.0.0.1:0",
        ) as process:
            assert process.wait() == 0
        with Database(folder / "a.db") as database:
            return database.session().first_wall - began

    helps = [timed(lambda: subprocess.check_output([sys.executable, "-m", "thermorig", "--help"])) for _ in range(9)]
    yield (
        "--help; first scan",
        f"{statistics.median(helps):.2f} s; {statistics.median(first_scan() for _ in range(5)):.2f} s",
    )


def _wide_rig(folder, device_port):
    channels = "".join(
        f'T{n} = {{ device = "io", input = {n}, register = {{ scale = 0.01 }}, unit = "degC" }}\n' for n in range(256)
    )
    return write(
        folder / "rig.toml",
        (
            f'rig.period = "20 ms"\ndevices.io = {{ driver = "modbus", url = "tcp://127.0.0.1:{device_port}" }}\n'
            f"[channels]\n{channels}"
            f'[experiments.all]\nkind = "custom"\ninputs = {[f"T{n}" for n in range(32)]}\n'
        ),
    )


def many_channels(folder):
    rig, port = _wide_rig(folder, device_port := free_port()), free_port()
    with started("simulate", rig), sync_playwright() as playwright:
        wait_until(lambda: port_is_open(device_port))
        page = playwright.chromium.launch(executable_path=find_program("chromium")).new_page()
        page.add_init_script(TIME_THE_PAGE)
        with started(
            "run", rig, "--db", folder / "a.db", "--listen", f"127.0.0.1:{port}", "--duration", MODBUS_SECONDS
        ) as process:
            wait_until(lambda: port_is_open(port) and status_of(port)["scans"])
            page.goto(f"http://127.0.0.1:{port}/")
            (watched := psutil.Process(process.pid)).cpu_percent()
            page.wait_for_timeout(1000 * (MODBUS_SECONDS - 4))
            cores, drawn = watched.cpu_percent() / 100, np.array(page.evaluate("delays")) / 1000
            assert process.wait() == 0
    with Database(folder / "a.db") as database:
        made = Scans.join(list(database.scans(database.session())))
    lateness = made.elapsed - np.floor(made.elapsed / 0.02 + 1e-6) * 0.02
    missed, bad = MODBUS_SECONDS * 50 - len(made), int((made.quality > 1).any(axis=1).sum())
    yield (
        f"256 Modbus channels at 50 Hz for {MODBUS_SECONDS} s",
        f"{missed} scans missed, {bad} with a bad sample;"
        f" p99 lateness {1000 * np.percentile(lateness, 99):.1f} ms; {cores:.2f} core",
    )
    # Every scan counts until the page shows it or a later one.
    walls = made.wall[(made.wall > drawn[5, 0]) & (made.wall < drawn[-1, 0])]
    yield (
        "Reading to screen, in that run",
        f"p95 {1000 * np.percentile(drawn[drawn[:, 0].searchsorted(walls - 1e-3), 1] - walls, 95):.0f} ms",
    )


def kills_and_soak(folder):
    def fifty_kills(seed):
        (folder / str(seed)).mkdir()
        rng = random.Random(seed)
        return sum(kill_once(folder / str(seed), rng) for _ in range(50))

    with ThreadPoolExecutor() as pool:
        yield "100 kills", f"{sum(pool.map(fifty_kills, (1, 2)))} committed scans lost; every file whole"
    due, made, missed, bad = soak(folder, 60, seed=2)
    yield (
        "Soak of 60 s at 50 Hz with 30 random faults",
        f"{due} scans due, {made} recorded, {missed} in gaps; {bad:.0%} of samples bad",
    )


def _cpu_seconds(pid):
    total, server = 0.0, psutil.Process(pid)
    for process in (server, *server.children()):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def mirror(folder, rigs=50, seconds=130):
    size = "SELECT pg_database_size(current_database())"
    with Postgres() as server, ExitStack() as stack:
        server.new_database()
        stations = [stack.enter_context(station_for(folder / f"{number}.db", RIG)) for number in range(rigs)]
        for station in stations:
            stack.enter_context(ContinuousMirror(station.recorder.path, Mirror(server.url)))
        wait_until(
            lambda: (
                server.query("SELECT to_regclass('thermorig.sessions')")[0][0]
                and server.query("SELECT count(*) FROM thermorig.sessions") == [(rigs,)]
            )
        )
        began, cpu, empty, behind = time.perf_counter(), _cpu_seconds(server.pid), server.query(size)[0][0], []
        for second in range(seconds):
            for station in stations:
                station.feed(scans(second, 1))
            time.sleep(max(began + second + 1 - time.perf_counter(), 0))
            behind.append(second + 1 - server.query("SELECT min(scans) FROM thermorig.sessions")[0][0])
        cores = (_cpu_seconds(server.pid) - cpu) / (time.perf_counter() - began)
        wait_until(lambda: server.query("SELECT sum(scans) FROM thermorig.sessions") == [(rigs * seconds,)])
        stored = (server.query(size)[0][0] - empty) / (rigs * seconds * len(RIG.channels))
    yield (
        f"{rigs} rigs × 32 channels at 1 Hz for {seconds} s",
        f"at most {max(behind)} s behind; server {cores:.3f} core; {stored:.1f} bytes a value",
    )
