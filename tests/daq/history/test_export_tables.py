"""An export of samples replays, whatever the channels are called."""

import csv
from pathlib import Path

import numpy as np
import pytest

from tests.kit import station_for, write
from tests.plateaus import as_scans

RIG = """
[channels]
elapsed = { unit = "s" }
time = { unit = "s" }
steam = { unit = "Pa" }
"steam quality" = { unit = "%" }
"-dp" = { unit = "Pa" }
U = { unit = "mV", correction = "100 mV" }
"U raw" = { unit = "mV" }
"""


@pytest.mark.parametrize("flags", [(), ("--quality",), ("--raw",), ("--raw", "--quality")])
def test_names_that_look_like_other_headers_keep_their_own_readings(cli, flags):
    with station_for(Path("a.db"), RIG) as station:
        station.feed(as_scans(np.tile([11.0, 12, 13, 14, 15, 16, 17], (5, 1))))
    assert cli("export", "a.db", "samples", *flags, "-o", "s.csv").code == 0
    assert cli("replay", "s.csv", "--rig", write(Path("rig.toml"), RIG), "--headless").code == 0
    header, *rows = csv.reader(cli("export", "s.db", "samples").out.splitlines())
    assert header[:4] == ["time", "elapsed [s]", "elapsed value [s]", "time [s]"]
    assert [[float(cell) for cell in row[1:]] for row in rows] == [[n, 11, 12, 13, 14, 15, 116, 17] for n in range(5)]
