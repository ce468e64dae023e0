import asyncio
import json

import numpy as np
import pytest

from calc.errors import InputError, ThermorigError
from calc.experiments.custom import Custom
from calc.scans import Quality, Scans
from daq.clock import SteppedClock
from daq.history.chart_data import trend
from daq.loading import parse_rig
from daq.scanning.poller import Poller
from daq.scanning.scan_loop import ScanLoop
from daq.session import actions
from daq.session.conversion import Converter, live_columns
from tests.kit import TWO_TEMPERATURES, levels, record, recorded, station_for, template
from tests.plateaus import as_scans


def converted(rig, values):
    scans = Converter(rig, live_columns(rig)).convert(as_scans([values]))
    return {
        name: Quality(code).word if code else value
        for name, value, code in zip(rig.channels, scans.values[0], scans.quality[0], strict=True)
    }


def test_conversion_keeps_each_cause_apart():
    rig = template("double-pipe")
    # NIST type K: 1.000 mV at 25 °C and 4.096 mV at 100 °C.
    found = converted(rig, [25, 3.096, 99, np.nan, 0, 0, 0, 2.1, 24, 10, 2])
    assert [found[name] for name in ("T1", "T2", "T4", "flux_insulated", "hot_flow", "cold_flow")] == [
        pytest.approx(100, abs=0.01),
        "over-range",
        "timeout",
        pytest.approx(46.2),
        pytest.approx(4.15),
        "under-range",
    ]
    assert converted(rig, [np.nan, 3.096, *[5] * 9])["T1"] == "no-reference"


def test_corrections_units_and_ranges():
    rig = parse_rig("""[channels]
        CJ = { unit = "degC", raw_unit = "degF", correction = "5 K" }
        T = { unit = "K", raw_unit = "mV", sensor = { kind = "thermocouple", type = "K", cold_junction = "CJ" } }
        curve = { unit = "degC", correction = [[0, 1], [100, 3]] }
        ranged = { unit = "bar", range = [0, 10] }""")
    assert converted(rig, [68, 3.096, 50, 10.5]) == {
        "CJ": pytest.approx(25),
        "T": pytest.approx(373.15, abs=0.01),
        "curve": 52,
        "ranged": "over-range",
    }


def alarm_log(tmp_path, keys, values, block):
    rig = 'devices.d = { driver = "dcon", url = "COM3" }\n'
    rig += f'channels.T = {{ device = "d", input = 0, unit = "degC", alarm = {{ {keys} }} }}'
    scans = values if isinstance(values, Scans) else as_scans(values)
    with station_for(path := tmp_path / f"{block}.db", rig) as station:
        for start in range(0, len(scans), block):
            station.feed(scans[start : start + block])
    with recorded(path) as session:
        return [
            (each.elapsed, each.data["kind"], each.data["active"]) for each in session.database.events(session.session)
        ]


@pytest.mark.parametrize("block", [1, 7, 100])
@pytest.mark.parametrize(
    ("keys", "values", "expected"),
    [
        (
            'high = "85 degC", hysteresis = "1 K", delay = "2 s"',
            [80, 86, 86, 80, 86, 86, 86, 84.5, 86, 83.9],
            [(6, "high", True), (9, "high", False)],
        ),
        ('low = "5 degC"', [6, 4, np.nan, 4, 6], [(1, "low", True), (4, "low", False)]),
        (
            'rate = "30 K/min", rate_span = "2 s"',
            [0, 0, 0, 0.9, 1.8, 1.8, 1.8],
            [(4, "rate", True), (6, "rate", False)],
        ),
        ("", [1, *[np.nan] * 20, 1], [(6, "lost", True), (21, "lost", False)]),
        (
            'bad_after = "3 s"',
            as_scans([1, *[np.nan] * 6, 1], quality=Quality.STALE),
            [(4, "bad", True), (7, "bad", False)],
        ),
    ],
)
def test_alarms(tmp_path, keys, values, expected, block):
    assert alarm_log(tmp_path, keys, values, block) == expected


def test_an_alarm_stays_listed_until_over_and_acknowledged(tmp_path):
    with station_for(tmp_path / "a.db", 'channels.T = { unit = "degC", alarm = { high = "9 degC" } }') as station:
        station.feed(as_scans([10, 5]))
        assert [(each["active"], each["acknowledged"]) for each in station.status().to_json()["alarms"]] == [
            (False, False)
        ]
        station.act(actions.Acknowledge(alarm="T:high"))
        assert station.status().to_json()["alarms"] == []


def test_a_point_is_the_mean_of_its_window_however_scans_are_split(tmp_path):
    values = levels((20, 25), (30, 38))
    whole = record(tmp_path / "a.db", values).pipeline.points
    with station_for(tmp_path / "b.db") as station:
        for row in range(len(values)):
            station.feed(as_scans(values)[row : row + 1])
    assert [(each.results, each.end_s, each.time) for each in station.pipeline.points] == [
        (each.results, each.end_s, each.time) for each in whole
    ]
    assert [each.results["rise"].value for each in whole] == pytest.approx(
        [np.diff(values[int(each.start_s) : int(each.end_s)]).mean() for each in whole]
    )
    assert len(whole) == 2


def test_a_frozen_channel_cannot_be_steady(tmp_path):
    values = levels((20, 25), each=400)
    values[50:, 1] = values[50, 1]
    station = record(tmp_path / "a.db", values)
    assert station.pipeline.points == []
    assert station.status().to_json()["experiments"]["bath"]["reason"] == "T2 has no good reading (stuck)"


def test_operator_actions(tmp_path):
    with station_for(tmp_path / "a.db") as station:
        with pytest.raises(InputError, match="no scan yet"):
            station.act(actions.Force(experiment="bath"))
        station.act(actions.Entry(channel="T1", value="68 degF"))
        station.feed(as_scans(np.full((10, 2), [np.nan, 30])))
        station.act(actions.Entry(channel="T1", value="21,5"))
        station.act(actions.Force(experiment="bath"))
        (point,) = station.pipeline.points
        assert (point.forced, point.results["rise"].value) == (True, 8.5)
        station.act(actions.Exclude(point=point.id))
        with recorded(tmp_path / "a.db") as session:
            assert session.points[0].status == "excluded"
        station.act(actions.NewSession(name="second"))
        station.feed(as_scans([[np.nan, 30]], elapsed=[500]))
        status = station.status().to_json()
        assert (status["elapsed_s"], status["channels"]["T1"]["value"], status["session"]["name"]) == (
            0,
            21.5,
            "second",
        )


def test_a_bug_in_a_reduction_stops_no_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(Custom, "reduce", lambda *_, **__: [][0])
    station = record(tmp_path / "a.db", levels((20, 25), (30, 38)))
    assert ["IndexError" in each.results["rise"].reason for each in station.pipeline.points] == [True, True]
    assert station.status().to_json()["committed_scans"] == 400


class UnrulyClock(SteppedClock):
    """Wakes a little late each time and once very late, and its wall time steps back an hour."""

    async def sleep_until(self, moment):
        await super().sleep_until(moment + (3.2 if round(moment) == 20 else 0.01 if moment else 0))
        self.wall_offset -= 3600 * (round(moment) == 40)


async def test_no_drift_a_counted_gap_and_a_clock_that_steps_back(tmp_path):
    clock = UnrulyClock()
    with station_for(tmp_path / "a.db") as station:
        await ScanLoop(station, Poller(station.rig, clock), clock).run(100)
    with recorded(tmp_path / "a.db") as session:
        scans = Scans.join(list(session.raw()))
        assert [each.data for each in session.database.events(session.session)] == [{"scans": 3}]
    assert scans.elapsed.round().tolist() == [*range(20), *range(23, 100)]
    assert scans.elapsed[-1] == pytest.approx(99.01)
    assert np.diff(scans.wall).min() == pytest.approx(-3599)


async def test_the_run_fails_when_the_pipeline_dies(tmp_path, monkeypatch):
    clock = SteppedClock(speed=1000)
    clock.waits_for_devices = False
    with station_for(tmp_path / "a.db") as station:
        monkeypatch.setattr(station.pipeline, "feed", lambda _: 1 / 0)
        with pytest.raises(ThermorigError, match="recording stopped"):
            await asyncio.wait_for(ScanLoop(station, Poller(station.rig, clock), clock).run(), 60)


def test_a_week_is_bounded_and_keeps_a_spike_and_a_gap(tmp_path, monkeypatch):
    values = np.full((604_800, 2), 20.0)
    values[123_457, 0], values[604_790, 0], values[300_000:310_000, 1] = 99, -5, np.nan
    rig = TWO_TEMPERATURES.partition("[experiments")[0]
    with station_for(tmp_path / "a.db", rig) as station:
        scans = as_scans(values)
        station.pipeline.writer.add_scans(scans, scans)
        station.recorder.flush(None)
        with recorded(tmp_path / "a.db") as session:
            rows, fetch = [], session.database.fetch
            monkeypatch.setattr(session.database, "fetch", lambda query: rows.extend(found := fetch(query)) or found)
            week = trend(session, 0, 604_800, ["T1", "T2"])
            assert len(rows) < 2500
            for start, end in ((100_000, 140_000), (123_000, 124_500), (123_450, 123_460)):
                assert max((part := trend(session, start, end, ["T1"]))["channels"]["T1"]) == 99
                assert len(part["time"]) <= 1100
    assert (max(week["channels"]["T1"]), min(week["channels"]["T1"])) == (99, -5)
    assert None in week["channels"]["T2"]
    assert week["time"] == sorted(week["time"])
    assert len(json.dumps(week, allow_nan=False)) < 50_000


def test_a_hole_in_time_breaks_the_line(tmp_path):
    record(tmp_path / "a.db", levels((20, 25), each=6), elapsed=[0, 1, 2, 50, 51, 52])
    with recorded(tmp_path / "a.db") as session:
        assert [each is None for each in trend(session, 0, 52, ["T1"])["channels"]["T1"]] == [False] * 3 + [True] + [
            False
        ] * 3
