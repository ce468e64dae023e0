"""The rig file's say in when a point is taken: gating, settings, typed-in readings and patience."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from calc.errors import InputError
from daq.loading import parse_rig
from daq.session import actions
from tests.kit import ROOT, TEMPLATES, TWO_TEMPERATURES, levels, record, station_for, template, write
from tests.plateaus import as_scans


def with_t2(keys):
    return TWO_TEMPERATURES.replace('like = "T1"', f'like = "T1", {keys}')


def test_a_channel_that_does_not_gate_is_averaged_but_not_waited_for(tmp_path):
    values = levels((20, 25), each=400) + np.c_[np.zeros(400), np.arange(400) / 100]
    assert record(tmp_path / "a.db", values).pipeline.points == []
    (point,) = record(tmp_path / "b.db", values, with_t2("steady = false")).pipeline.points
    assert point.inputs["T2"].value == pytest.approx(values[int(point.start_s) : int(point.end_s), 1].mean())
    assert point.to_json()["unrest"]["T2"]["drift_per_min"] == pytest.approx(0.6, abs=0.03)


def test_an_experiment_needs_a_channel_that_gates():
    with pytest.raises(InputError, match=r"experiments\.bath\.inputs: all have steady = false"):
        parse_rig(TWO_TEMPERATURES.replace('"degC",', '"degC", steady = false,'))


@pytest.mark.parametrize(
    ("keys", "statuses"),
    [
        ("stuck = true", ["superseded", "accepted"]),
        ("setting = true", ["accepted", "accepted"]),
        ("setting = true, steady = false", ["accepted", "accepted"]),
    ],
)
def test_a_small_change_of_a_setting_is_a_new_point(tmp_path, keys, statuses):
    points = record(tmp_path / "a.db", levels((20, 25), (20, 25.125), each=400), with_t2(keys)).pipeline.points
    assert [each.status for each in points] == statuses
    assert [each.inputs["T2"].value for each in points] == pytest.approx([25, 25.125], abs=0.02)


def test_a_set_point_that_changes_within_its_band_is_a_new_point(tmp_path):
    values = np.c_[levels((20, 25), each=800)[:, 0], np.repeat([25, 25.02], 400)]
    points = record(tmp_path / "a.db", values, with_t2("setting = true")).pipeline.points
    assert [(each.inputs["T2"].value, each.status) for each in points] == [(25, "accepted"), (25.02, "accepted")]


class Typist:
    """Types into a station, and lets time pass."""

    def __init__(self, station, measured=()):
        self.station, self.measured, self.now = station, dict(measured), 0

    def type(self, **values):
        for name, value in values.items():
            self.station.act(actions.Entry(channel=name, value=value), wait=False)
        row = [self.measured.get(name, np.nan) for name in self.station.rig.channels]
        self.station.feed(as_scans(np.tile(row, (300, 1)), elapsed=self.now + np.arange(300.0)))
        self.now += 300
        return self.station.pipeline.points


def film(first, last, thickness):
    return {f"d{number}": thickness for number in range(first, last + 1)}


VELOCITIES = {f"w{number}": 0.3 for number in range(1, 6)}


def test_a_regime_gives_no_point_until_all_its_readings_are_renewed(tmp_path, cli):
    with station_for(tmp_path / "a.db", template("film-hydrodynamics")) as station:
        typist = Typist(station)
        assert len(typist.type(angle=90, re=50, water_temperature=10, **film(1, 24, 0.3), **VELOCITIES)) == 1
        assert len(typist.type(re=120)) == 1
        assert len(typist.type(**film(1, 22, 0.4), **VELOCITIES)) == 1
        status = station.status().to_json()["experiments"]["hydrodynamics"]
        assert status["reason"].startswith("Waiting for d23, d24 to be typed in anew")
        assert [each["name"] for each in status["channels"] if not each["steady"]] == ["d23", "d24"]
        points = typist.type(d23=0.4, d24=0.4)
    assert [each.results["thickness"].value for each in points] == pytest.approx([0.3e-3, 0.4e-3])
    assert "No result differs" in cli("replay", "a.db", "--headless").out


def test_a_point_forced_halfway_through_typing_says_so(tmp_path):
    with station_for(tmp_path / "a.db") as station:
        typist = Typist(station)
        typist.type(T1=20, T2=25)
        typist.type(T1=30)
        station.act(actions.Force(experiment="bath"))
    assert "not typed in anew for this point: T2" in station.pipeline.points[1].warnings


def test_a_few_typed_readings_beside_instruments_hold_nothing_back(tmp_path):
    rig = """[channels]
        T = { unit = "degC" }
        room = { unit = "degC" }
        power = { unit = "W" }
        [experiments.rod]
        kind = "custom"
        window = "30 s"
        inputs = ["T", "room", "power"]"""
    with station_for(tmp_path / "a.db", rig) as station:
        typist = Typist(station, {"T": 40})
        typist.type(room=21, power=100)
        typist.measured["T"] = 60
        first, second = typist.type(power=200)
    assert (first.warnings, second.warnings) == ((), ("not typed in anew for this point: room",))


BLOCKED = (TEMPLATES / "custom.toml").read_text().replace('band = "0.1 K"', 'band = "0.001 K"')


def test_a_blocked_run_raises_an_alarm_and_ends_by_saying_why(cli):
    run = (
        "run",
        write(Path("rig.toml"), BLOCKED),
        "--simulate",
        "--speed",
        "max",
        "--headless",
        "--duration",
        "35 min",
    )
    outcome = cli(*run)
    assert outcome.code == 0
    assert "Alarm: main: no point for " in outcome.err
    ending = outcome.out.partition("At the end, the next point was held back:\n")[2].splitlines()
    assert [(line.split()[0], line.endswith("would pass")) for line in ending] == [("T1", True), ("T2", True)]
    assert cli(*run[:-1], "10 s", "--require-point").code == 1


@pytest.mark.parametrize("block", [13, 1000])
def test_the_alarm_comes_after_the_experiments_patience_and_ends_with_the_point(tmp_path, block):
    scans = as_scans(levels((20, 25), each=900) + np.minimum(np.arange(900), 400)[:, None] / 100)
    events = []
    with station_for(tmp_path / "a.db", TWO_TEMPERATURES + 'patience = "5 min"') as station:
        station.on_event.append(lambda _, event: events.append(event))
        for start in range(0, len(scans), block):
            station.feed(scans[start : start + block])
    assert [each.kind for each in events] == ["alarm", "point", "alarm-cleared"]
    assert (events[0].elapsed, events[0].data["id"]) == (300, "bath:blocked")


@pytest.mark.parametrize("fault", ["wander", "cycling", "turbulent"])
def test_the_demo_takes_its_points_on_a_restless_rig(cli, fault):
    assert cli("demo", "--headless", "--speed", "max", "--fault", fault, "--db", "a.db").code == 0
    points = cli("export", "a.db", "points", "--format", "json").json["points"]
    flows = [
        each["inputs"]["cold_flow"]["value"]
        for each in points
        if each["status"] == "accepted" and "cold_flow" in each["inputs"]
    ]
    assert flows == pytest.approx([4.5, 6, 7.5, 9, 11], rel=0.01)


def test_points_of_database_format_1_stay_as_stored(cli, tmp_path):
    path = write(tmp_path / "old.db", (ROOT / "tests" / "fixtures" / "format-1.db").read_bytes())
    sessions = [each["id"] for each in cli("sessions", path, "--json").json["sessions"]]
    shown = [
        point
        for session in sessions
        for point in cli("export", path, "points", "--format", "json", "--session", session).json["points"]
    ]
    with closing(sqlite3.connect(path)) as connection:
        stored = [json.loads(body) for (body,) in connection.execute("SELECT body FROM points")]
    assert shown == stored != []
