"""A log without a rig file: the channels, bands and window come from the file itself."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.kit import write
from tests.plateaus import noise

RANDOM = np.random.default_rng(5)
TIME = np.arange(1500.0)
WARMING = 70 - 30 * np.exp(-TIME / 100) + RANDOM.normal(0, 0.02, len(TIME))


def log_of(columns, time=TIME):
    rows = (",".join(f"{value:.10g}" for value in row) for row in zip(time, *columns.values(), strict=True))
    return write(Path("log.csv"), "\n".join([",".join(["time [s]", *columns]), *rows]) + "\n")


def accepted(cli, log, *flags):
    outcome = cli("replay", log, "--headless", "--db", "new.db", *flags)
    assert outcome.code == 0, outcome.err
    points = cli("export", "new.db", "points", "--format", "json").json["points"]
    return [each["inputs"] for each in points if each["status"] == "accepted"], outcome.out


SPARE = {
    "line": (TIME + 1, "a clock"),
    "stamp": (1.7e9 + TIME, "a clock"),
    "pulses": (np.cumsum(RANDOM.integers(3, 9, len(TIME))), "a counter"),
    "energy [Wh]": (TIME**1.2 / 7, "a running total"),
    "spare [V]": (RANDOM.normal(400, 380, len(TIME)), "only noise"),
    "T9 [degC]": (np.full(len(TIME), 9999), "open input"),
    "T8 [degC]": (np.where(TIME % 40 < 25, np.nan, 20), "open input"),
    "bypass [kg/h]": (noise(RANDOM, len(TIME), 0.002, 0.8), "idle meter"),
    "pump [L/min]": (np.zeros(len(TIME)), "idle meter"),
    "relay": (TIME % 500 < 200, "on or off"),
    "battery [V]": (12 - TIME / 300, "does not settle"),
}


@pytest.mark.parametrize("header", SPARE)
def test_a_spare_column_does_not_gate_and_the_user_is_told_why(cli, header):
    values, reason = SPARE[header]
    points, told = accepted(cli, log_of({"T [degC]": WARMING, header: values.astype(float)}))
    assert [each["T"]["value"] for each in points] == [pytest.approx(70, abs=0.5)]
    line = next(line for line in told.splitlines() if line.startswith(f"  {header.split()[0]}: "))
    assert reason in line
    assert "band" not in line


@pytest.mark.parametrize(
    "values",
    [20 + TIME / 100, 40 + 5 * np.sin(TIME / 60), 10 + 3 * np.log(TIME + 50)],
    ids=["ramp", "slow swing", "endless creep"],
)
def test_a_temperature_that_never_settles_gives_no_point_however_steady_the_rest_is(cli, values):
    points, told = accepted(cli, log_of({"T": values + RANDOM.normal(0, 0.02, len(TIME)), "power": 0 * TIME + 50}))
    assert points == []
    assert "held back:\n  T " in told


def test_the_window_holds_whole_cycles_of_a_thermostat(cli):
    time = np.arange(0, 30_000.0, 5)
    log = log_of({"T [degC]": 37 + 1.5 * np.sin(2 * np.pi * time / 640)}, time)
    points, told = accepted(cli, log)
    assert [each["T"]["value"] for each in points] == [pytest.approx(37, abs=0.03)]
    assert "window 1280 s: to hold whole cycles of T" in told


def test_a_noisy_meter_gets_a_band_that_lets_each_of_its_steps_through(cli):
    flow = np.repeat([2.0, 3, 4], 500) + noise(RANDOM, len(TIME), 0.1, 0.8)
    points, _ = accepted(cli, log_of({"flow [L/min]": flow, "T [degC]": 0 * TIME + 20}))
    assert [each["flow"]["value"] for each in points] == pytest.approx([2, 3, 4], abs=0.1)


def test_init_writes_the_same_choices_with_their_reasons(cli):
    log = log_of({"T [degC]": WARMING, "humidity [%]": 0 * TIME + 40, "pump [L/min]": 0 * TIME})
    outcome = cli("init", "--from", log, "rig.toml")
    channels = tomllib.loads(Path("rig.toml").read_text(encoding="utf-8"))["channels"]
    assert (channels["pump"]["steady"], "steady" in channels["T"]) == (False, False)
    assert "pump: averaged, but not waited for: it stays at zero" in outcome.err
    assert accepted(cli, log, "--rig", "rig.toml")[0] == accepted(cli, log)[0] != []


def test_what_the_user_gives_is_not_chosen(cli):
    log = log_of({"T [degC]": WARMING, "spare [V]": SPARE["spare [V]"][0]})
    _, told = accepted(cli, log, "--channel", "T", "--channel", "spare", "--window", "45", "--band", "0.07 K")
    assert "window 45 s: as given\n  T: band 0.07 K: as given\n  spare: " in told
    assert "held back:\n  spare " in told


@pytest.mark.parametrize("rows", [1, 2, 3, 7, 40])
@pytest.mark.parametrize("period", [0, 0.001, 1, 86400])
def test_a_very_short_log_still_replays(cli, rows, period):
    columns = {"T": WARMING[:rows], "none": np.full(rows, np.nan), "huge": 1e30 * TIME[:rows]}
    assert accepted(cli, log_of(columns, period * TIME[:rows]))[0] == []
