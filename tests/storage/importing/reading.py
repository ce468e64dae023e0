"""Writes small logs, and reads them whole."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import pytest

from calc.scans import QUALITY_WORDS, Scans
from storage.importing.log import Log
from storage.importing.options import ReadOptions

BAD = pytest.approx(math.nan, nan_ok=True)
START = datetime(2024, 3, 14, 10, 30, tzinfo=UTC)


def stamp(seconds, pattern="%Y-%m-%dT%H:%M:%SZ"):
    return (START + timedelta(seconds=seconds)).strftime(pattern)


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


@dataclass
class Read:
    elapsed: list
    start: float  # Unix time
    values: dict  # by the name of each channel
    quality: dict
    units: dict
    notes: str
    log: Log


def read_log(paths, **options):
    log = Log(paths, ReadOptions(**options))
    scans = Scans.join(list(log.scans(log.channels)))
    names = [log.columns.selector(each) for each in log.channels]
    return Read(
        scans.elapsed.tolist(),
        scans.wall[0],
        dict(zip(names, scans.values.T.tolist(), strict=True)),
        {name: [QUALITY_WORDS[code] for code in codes] for name, codes in zip(names, scans.quality.T, strict=True)},
        {name: each.unit for name, each in zip(names, log.channels, strict=True)},
        "\n".join(log.notes),
        log,
    )
