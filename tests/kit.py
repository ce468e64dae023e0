"""Small rigs, and ways to run the product, that many tests share."""

import json
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.history.recorded_session import RecordedSession
from daq.loading import load_rig, parse_rig
from daq.session.station import Station
from storage.database import Database
from storage.sqlite.recorder import Recorder
from tests.plateaus import as_scans

ROOT = Path(__file__).parents[1]
TEMPLATES = ROOT / "thermorig" / "templates"
EXAMPLES = ROOT / "thermorig" / "examples"

TWO_TEMPERATURES = """
[channels]
T1 = { unit = "degC", uncertainty = "0.1 K" }
T2 = { like = "T1" }
[experiments.bath]
kind = "custom"
window = "30 s"
inputs = ["T1", "T2"]
results.rise = { formula = "T2 - T1", unit = "K" }
"""


def template(name):
    return load_rig(TEMPLATES / f"{name}.toml")


def write(path, content, encoding="utf-8"):
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def levels(*pairs, each=200, seed=0):
    """Plateaus of two temperatures, with noise of a fifth of the default band."""
    return np.repeat(np.array(pairs, dtype=float), each, axis=0) + np.random.default_rng(seed).normal(
        0, 0.02, (each * len(pairs), 2)
    )


@contextmanager
def station_for(path, rig=TWO_TEMPERATURES, **options):
    with Recorder(path) as recorder:
        station = Station(parse_rig(rig) if isinstance(rig, str) else rig, recorder, **options)
        yield station
        station.finish()


def record(path, values, rig=TWO_TEMPERATURES, **scan_options):
    with station_for(path, rig) as station:
        station.feed(as_scans(values, **scan_options))
    return station


@contextmanager
def recorded(path, session=None):
    with Database(path) as database:
        yield RecordedSession(database, database.session(session))


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err

        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


@contextmanager
def started(*arguments, **options):
    """The command as a process of its own, which is killed at the end if it still runs."""
    command = [sys.executable, "-m", "thermorig", *map(str, arguments)]
    with subprocess.Popen(
        command, **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": ROOT, **options}
    ) as process:
        try:
            yield process
        finally:
            process.kill()
