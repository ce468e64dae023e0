"""A session opens even where its rig file would now be refused."""

from dataclasses import replace
from pathlib import Path

import pytest

from daq.loading import parse_rig
from tests.kit import TWO_TEMPERATURES, levels, record

CORRECTED = TWO_TEMPERATURES.replace('like = "T1"', 'like = "T1", correction = "1 K"')


def recorded_with(old, new):
    """As if an earlier release had accepted the changed text."""
    assert old in CORRECTED
    record(Path("a.db"), levels((20, 25)), replace(parse_rig(CORRECTED), text=CORRECTED.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('uncertainty = "0.1 K"', 'uncertainty = "0.1 furlongs", retired_key = 1'),
        ('formula = "T2 - T1"', 'formula = "T2 -- retired(T1)"'),
        ('kind = "custom"', 'kind = "retired"'),
        ("[channels]", 'devices.d = { driver = "modbus", url = "" }\n[channels]'),
    ],
)
def test_readings_and_points_are_whole(cli, caplog, old, new):
    recorded_with(old, new)
    (point,) = cli("export", "a.db", "points", "--format", "json").json["points"]
    assert point["results"]["rise"]["value"] == pytest.approx(6, abs=0.02)
    assert cli("export", "a.db", "samples", "--format", "json").json["samples"][0]["T2 [degC]"] == pytest.approx(
        26, abs=0.1
    )
    assert cli("report", "a.db", "-o", "report.html").code == 0
    assert "rise" in Path("report.html").read_text(encoding="utf-8").partition("<pre")[0]
    assert "would now be refused" in caplog.text


@pytest.mark.parametrize(("old", "new"), [('"1 K"', '"1 furlong"'), ("[channels]", "[channels")])
def test_a_channel_that_cannot_be_converted_has_only_raw_readings(cli, old, new):
    recorded_with(old, new)
    assert cli("export", "a.db", "samples", "--format", "json").json["samples"][0]["T2 [degC]"] is None
    raw = cli("export", "a.db", "samples", "--raw", "--format", "json").json["samples"][0]
    assert list(raw.values())[-1] == levels((20, 25))[0, 1]


def test_a_replay_needs_a_rig_file_that_is_accepted(cli):
    recorded_with('kind = "custom"', 'kind = "retired"')
    refused = cli("replay", "a.db", "--headless")
    assert (refused.code, "--rig" in refused.err) == (2, True)
    Path("rig.toml").write_text(CORRECTED)
    assert "No result differs" in cli("replay", "a.db", "--headless", "--rig", "rig.toml").out
