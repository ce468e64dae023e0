"""Values a second beside the peers, and bytes a value."""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from calc.scans import Scans
from daq.replay.player import Player
from daq.replay.sources import from_session
from tests.benchmarks.bench_rig import CHANNELS, RIG, scans
from tests.kit import ROOT, recorded, station_for

ROUNDS = 5


def one_scan_at_a_time(folder, count=18_000):
    block = scans(0, count)
    singles = [block[row : row + 1] for row in range(count)]
    with station_for(folder / "single.db", RIG) as station:
        started = time.perf_counter()
        for scan in singles:
            station.feed(scan)
        station.recorder.flush(None)
        seconds = time.perf_counter() - started
    assert len(station.pipeline.points) == 20
    return count * CHANNELS / seconds


def replay(folder, count=54_000):
    with station_for(folder / "source.db", RIG) as station:
        station.feed(scans(0, count))
    with recorded(folder / "source.db") as session:
        source = from_session(session, None, {})
        with station_for(folder / "copy.db", RIG, columns=source.columns, origin=source.origin) as station:
            started = time.perf_counter()
            Player(source, station, float("inf")).run()
            station.recorder.flush(None)
            return count * CHANNELS / (time.perf_counter() - started)


def bulk(folder, count=200_000):
    block = scans(0, count)
    with station_for(folder / "bulk.db", RIG) as station:
        started = time.perf_counter()
        for start in range(0, count, 1000):
            station.pipeline.writer.add_scans(block[start : start + 1000], block[start : start + 1000])
        station.recorder.flush(None)
        return count * CHANNELS / (time.perf_counter() - started)


def peer(name):
    command = [ROOT / ".venv-peers" / "bin" / "python", "-P", Path(__file__).with_name("peers.py"), name]
    return lambda folder: float(subprocess.check_output([*command, folder], text=True).split()[-1])


def median_of(folder, measure, rounds=ROUNDS):
    return statistics.median(measure(Path(tempfile.mkdtemp(dir=folder))) for _ in range(rounds))


def rates(folder):
    def best_qcodes(*layouts):
        set_ups = [
            peer(f"qcodes_per_scan {layout} {writer}") for layout in layouts for writer in ("foreground", "background")
        ]
        return median_of(folder, max(set_ups, key=lambda each: median_of(folder, each, 1)), 3)

    def beside(ours, **others):
        return f"{ours:,.0f} values/s; " + "; ".join(
            f"{ours / rate:.1f} × {name} ({rate:,.0f})" for name, rate in others.items()
        )

    single = median_of(folder, one_scan_at_a_time)
    yield (
        "One scan at a time",
        beside(
            single,
            qcodes_channels=best_qcodes("channels"),
            qcodes_one_row=best_qcodes("row"),
            qcodes_one_array=best_qcodes("array"),
        ),
    )
    yield "Replay", beside(median_of(folder, replay), pymeasure=median_of(folder, peer("pymeasure"), 3))
    yield (
        "Recording in bulk",
        beside(
            median_of(folder, bulk),
            qcodes_arrays=median_of(folder, peer("qcodes_arrays"), 3),
            sqlite3=median_of(folder, peer("bare_sqlite"), 3),
        ),
    )


def disk(folder, count=18_000):
    """Readings in steps of 1 µV, at times that jitter as a live run's do."""
    exact, rng = scans(0, count), np.random.default_rng(0)
    elapsed = (exact.elapsed + rng.uniform(0, 0.002, count)).round(6)
    wall = elapsed + 1.7e9 + rng.uniform(0, 3e-6, count)

    def bytes_a_value(name, values, scans_a_commit):
        block = Scans(elapsed, wall, values, exact.quality)
        with station_for(folder / name, RIG) as station:
            for start in range(0, count, scans_a_commit):
                station.feed(block[start : start + scans_a_commit])
                station.recorder.flush(None)
        return (folder / name).stat().st_size / values.size

    stepped = exact.values.round(3)
    live, replayed = bytes_a_value("live", stepped, 1), bytes_a_value("replayed", stepped, 1000)
    yield "Disk, whole file", f"{live:.2f} bytes a value with a commit for each scan; {replayed:.2f} as in a replay"
    yield "The same, for computed doubles", f"{bytes_a_value('computed', exact.values, 1000):.2f} bytes a value"
