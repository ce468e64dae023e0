"""Runs in the peers' own environment: python peers.py NAME FOLDER prints values per second."""

import queue
import sqlite3
import sys
import time
from pathlib import Path

import numpy as np

NAMES = [f"T{number}" for number in range(32)]


def readings(scans):
    return np.random.default_rng(0).normal(2, 0.01, (scans, len(NAMES)))


def _measurement(folder, kind):
    from qcodes import dataset

    dataset.initialise_or_create_database_at(str(folder / "qcodes.db"))
    measurement = dataset.Measurement(dataset.load_or_create_experiment("bench", "none"))
    measurement.write_period = 1
    measurement.register_custom_parameter("t", paramtype=kind)
    return measurement


def qcodes_per_scan(folder, layout, background):
    """Each channel on the time axis; all as the axes of one row; or a scan as one array."""
    measurement, values = _measurement(folder, "numeric"), readings(1500)
    if layout == "array":
        measurement.register_custom_parameter("scan", setpoints=["t"], paramtype="array")
    else:
        for name in NAMES[:-1]:
            measurement.register_custom_parameter(name, setpoints=["t"] if layout == "channels" else None)
        measurement.register_custom_parameter(
            NAMES[-1], setpoints=["t"] if layout == "channels" else ["t", *NAMES[:-1]]
        )
    with measurement.run(write_in_background=background) as saver:
        started = time.perf_counter()
        for second, row in enumerate(values):
            saver.add_result(
                ("t", second), *([("scan", row)] if layout == "array" else zip(NAMES, row.tolist(), strict=True))
            )
        saver.flush_data_to_database(block=True)
        return values.size / (time.perf_counter() - started)


def qcodes_arrays(folder):
    measurement, values, times = _measurement(folder, "array"), readings(200_000), np.arange(1000.0)
    for name in NAMES:
        measurement.register_custom_parameter(name, setpoints=["t"], paramtype="array")
    with measurement.run() as saver:
        started = time.perf_counter()
        for block in np.split(values, 200):
            saver.add_result(("t", times), *zip(NAMES, block.T, strict=True))
        saver.flush_data_to_database(block=True)
        return values.size / (time.perf_counter() - started)


def pymeasure(folder):
    from pymeasure.experiment import Procedure, Results
    from pymeasure.experiment.listeners import Recorder

    procedure = type("Bench", (Procedure,), {"DATA_COLUMNS": ["t", *NAMES]})()
    recorder, values = Recorder(Results(procedure, str(folder / "pymeasure.csv")), queue.Queue()), readings(20_000)
    started = time.perf_counter()
    for second, row in enumerate(values.tolist()):
        recorder.handle({"t": second, **dict(zip(NAMES, row, strict=True))})
    return values.size / (time.perf_counter() - started)


def bare_sqlite(folder):
    """One packed row a scan, synced every thousand."""
    connection, values = sqlite3.connect(folder / "bare.db"), readings(200_000)
    connection.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE scans (t REAL, data BLOB)")
    started = time.perf_counter()
    for block in np.split(values, 200):
        with connection:
            connection.executemany("INSERT INTO scans VALUES (?, ?)", enumerate(map(np.ndarray.tobytes, block)))
    return values.size / (time.perf_counter() - started)


if __name__ == "__main__":
    peer, *details = sys.argv[1].split()
    arguments = [details[0], details[1] == "background"] if details else []
    print(globals()[peer](Path(sys.argv[2]), *arguments))
