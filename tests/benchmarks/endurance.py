"""Long sessions and large files."""

import json
import random
import time

import numpy as np
import psutil

from tests.benchmarks.bench_rig import NAMES, RIG, TEXT, scans
from tests.crashes import kills, power_cuts
from tests.kit import started, station_for, write
from tests.programs import free_port, port_is_open, wait_until
from tests.trials import fetch

DAY = 86_400


def charts(folder):
    for weeks in (1, 10):
        length, rng, path = weeks * 7 * DAY, random.Random(0), folder / f"{weeks}.db"
        with station_for(path, RIG) as station:
            for start in range(0, length, 10_800):
                station.pipeline.writer.add_scans(block := scans(start, 10_800), block)
                station.recorder.flush(None)
        with started("view", path, "--listen", f"127.0.0.1:{(port := free_port())}"):
            wait_until(lambda: port_is_open(port))
            fetch(port, "/api/sessions/current")  # as the page does first
            seconds = []
            for span in np.geomspace(60, length, 60):
                start, began = rng.uniform(0, length - span), time.perf_counter()
                reply = fetch(port, f"/api/sessions/current/trend?start={start}&end={start + span}")
                seconds.append(time.perf_counter() - began)
                assert len(json.loads(reply)["channels"]) == len(NAMES)
        yield (
            f"Chart of {weeks} week(s), 60 zooms",
            f"median {1000 * np.median(seconds):.0f} ms, worst {1000 * max(seconds):.0f} ms",
        )
        path.unlink()


def thirty_days(folder):
    resident = []
    with station_for(folder / "month.db", RIG) as station:
        for day in range(30):
            for start in range(day * DAY, (day + 1) * DAY, 600):
                station.feed(scans(start, 600))
                station.status()
                if station.recorder.backlog > 2**20:  # a live run never gets this far ahead of the disk
                    station.recorder.flush(None)
            resident.append(psutil.Process().memory_info().rss / 1e6)
    days = ", ".join(f"{resident[day - 1]:.0f}" for day in (1, 10, 20, 30))
    yield "Memory on days 1, 10, 20 and 30", f"{days} MB, with {len(station.pipeline.book)} points"


def gigabyte_log(folder):
    rows = [",".join(f"{value:.6f}" for value in row) for row in scans(0, 1800).values]
    with (folder / "log.csv").open("w") as file:
        file.write(",".join(["time [s]", *(f"{name} [mV]" for name in NAMES)]) + "\n")
        count = 0
        while file.tell() < 1e9:
            file.writelines(f"{count + place},{row}\n" for place, row in enumerate(rows))
            count += len(rows)
    rig, began, peak = write(folder / "rig.toml", TEXT), time.perf_counter(), 0
    with started("replay", folder / "log.csv", "--rig", rig, "--headless", "--db", folder / "log.db") as process:
        watched = psutil.Process(process.pid)
        while process.poll() is None:
            peak = max(peak, watched.memory_info().rss)
            time.sleep(0.05)
        assert process.returncode == 0
    yield "Replay of a 1 GB log", f"{count:,} scans in {time.perf_counter() - began:.0f} s, peak {peak / 1e6:.0f} MB"


def crashes(folder):
    lost, phases = kills(folder, 1000)
    during = ", ".join(f"{count} while {phase}" for phase, count in phases.most_common())
    yield "1000 kills of the recorder", f"{lost} committed scans lost; {during}"
    lost, cuts = power_cuts(folder, 1000, commits=150)
    yield f"{cuts} simulated power cuts", f"{lost} committed scans lost"
