"""Derived channels and the barometer, from the scan to the export and the replay."""

import math
from pathlib import Path

import numpy as np
import pytest

from calc.errors import InputError
from calc.scans import Quality, Scans
from daq.loading import parse_rig
from daq.session import actions
from daq.session.conversion import Converter, live_columns
from tests.kit import record, station_for, write
from tests.plateaus import as_scans
from thermorig import open_database, reduce_table

RISE = """
[channels]
T1 = { unit = "degC", uncertainty = "0.1 K", steady = false }
T2 = { like = "T1" }
rise = { formula = "T2 - T1", unit = "K", alarm = { high = "8 K" } }
[experiments.e]
kind = "custom"
window = "30 s"
inputs = ["rise", "T1", "T2"]
results.nothing = { formula = "rise - (T2 - T1)", unit = "K" }
results.hot = { formula = "T1 + rise", unit = "degC" }
"""
HEATER = """
[constants]
share = { value = 0.9, uncertainty = "1 %" }
[channels]
useful = { formula = "share * power", unit = "kW" }
power = { formula = "V * I", unit = "W" }
V = { unit = "V", uncertainty = "1 %" }
I = { unit = "mA", uncertainty = "2 %" }
[experiments.e]
kind = "custom"
inputs = ["useful", "power", "I"]
results.voltage = { formula = "power / I", unit = "V" }
results.efficiency = { formula = "useful / power" }
"""
VESSEL = """
[rig]
barometer = "air"
[channels]
air = { unit = "hPa", uncertainty = "5 hPa" }
p = { unit = "barg" }
made_absolute = { raw_unit = "barg", unit = "bar" }
boiling = { formula = 'saturation_temperature("water", p)', unit = "degC" }
[experiments.e]
kind = "custom"
inputs = ["p", "boiling"]
results.absolute = { formula = "p", unit = "kPa" }
results.gauge = { formula = "p", unit = "kPa(g)" }
"""


def drifting(scans=400, rise=10):
    noise = np.random.default_rng(1).normal(0, 0.01, (scans, 3))
    return 20 + 0.05 * np.arange(scans)[:, None] + [0, rise, np.nan] + noise


def converted(text, values, quality=None):
    rig, values = parse_rig(text), np.array(values, dtype=float)
    quality = np.where(np.isnan(values), Quality.MISSING, 0) if quality is None else np.array(quality)
    times = np.arange(len(values), dtype=float)
    return Converter(rig, live_columns(rig)).convert(Scans(times, times, values, quality.astype(np.uint8)))


def test_a_steady_difference_gives_a_point_and_an_alarm_while_both_temperatures_drift(tmp_path, cli):
    record(tmp_path / "a.db", drifting(), RISE)
    with open_database(tmp_path / "a.db") as database:
        (point,), samples = database.results().points, database.samples()
        alarms = [each["text"] for each in database.events() if each["kind"] == "alarm"]
    assert (point.inputs["rise"].value, point.inputs["rise"].u) == pytest.approx((10, 0.1 * math.sqrt(2)), abs=0.005)
    assert samples["rise"] == pytest.approx(samples["T2"] - samples["T1"])
    assert len(alarms) == 1 and alarms[0].endswith("K, above 8 K")
    assert cli("export", "a.db", "samples").out.splitlines()[0].endswith("T2 [degC],rise [K]")
    assert cli("export", "a.db", "samples", "--raw").out.splitlines()[0].endswith("T2 [degC]")


def test_a_replay_works_a_derived_channel_out_again(tmp_path, cli):
    record(tmp_path / "a.db", drifting(), RISE)
    mended = RISE.replace('like = "T1"', 'like = "T1", correction = "1 K"')
    mended = mended.replace("[experiments", 'twice = { formula = "2 * rise", unit = "K" }\n[experiments')
    cli("replay", "a.db", "--rig", write(Path("mended.toml"), mended), "--db", "b.db", "--headless")
    with open_database("b.db") as database:
        assert database.results().points[0].inputs["rise"].value == pytest.approx(11, abs=0.01)
        assert database.samples()["twice"].mean() == pytest.approx(22, abs=0.01)


def test_errors_stay_correlated_with_their_sources_through_a_chain(tmp_path):
    table = write(tmp_path / "runs.csv", "V,I,power\n200,500,1\n")
    (point,) = reduce_table(parse_rig(HEATER), table).points
    assert (point.inputs["power"].value, point.inputs["power"].u) == pytest.approx((100, math.hypot(1, 2)))
    assert (point.inputs["useful"].value, point.inputs["useful"].u) == pytest.approx((0.09, 0.0009 * math.sqrt(6)))
    assert (point.results["voltage"].u, list(point.results["voltage"].budget)) == (pytest.approx(2, rel=1e-4), ["V"])
    assert point.results["efficiency"].budget == {"share": pytest.approx(1)}


def test_a_table_without_a_source_names_that_column(tmp_path):
    with pytest.raises(InputError, match="no column 'V'"):
        reduce_table(parse_rig(HEATER), write(tmp_path / "runs.csv", "I,power\n500,100\n"))


def test_a_derived_sample_says_why_it_has_no_value():
    text = 'channels = { a = { unit = "V" }, b = { unit = "V" }, c = { formula = "a / b", range = [0, 10] } }'
    good, held, missing = Quality.GOOD, Quality.HELD, Quality.MISSING
    sources = [(good, held), (held, held), (good, Quality.OPEN), (Quality.BUSY, good), (good, good), (good, good)]
    values = [[1, 2, np.nan]] * 4 + [[1, 0, np.nan], [50, 1, np.nan]]
    scans = converted(text, values, [[*each, missing] for each in sources])
    words = [Quality(code).word for code in scans.quality[:, 2]]
    assert words == ["good", "held", "no-reference", "busy", "invalid", "over-range"]
    assert scans.values[:, 2] == pytest.approx([0.5, 0.5, *[np.nan] * 4], nan_ok=True)


def test_a_barometer_channel_makes_gauge_pressures_absolute(tmp_path):
    scans = converted(VESSEL, [[900, 1.1, 1.1, np.nan], [np.nan, 1.1, 1.1, np.nan]])
    assert scans.values.ravel() == pytest.approx(
        [900, 1.1, 2, 120.21, np.nan, 1.1, np.nan, np.nan], abs=0.01, nan_ok=True
    )
    table = write(tmp_path / "runs.csv", "air,p\n900,1.1\n,1.1\n")
    known, unknown = reduce_table(parse_rig(VESSEL), table).points
    assert (known.results["absolute"].value, known.results["absolute"].u) == pytest.approx((200, 0.5))
    assert (known.results["gauge"].value, known.results["gauge"].u) == pytest.approx((110, 0), abs=1e-6)
    assert (known.inputs["p"].u, known.inputs["air"].value) == (0, 900)
    assert unknown.results["absolute"].value is None
    assert "the barometer air has no value" in " ".join(unknown.warnings)


@pytest.mark.parametrize(
    ("barometer", "header", "unit", "value", "note"),
    [
        ("", "bar(g)", "bar", 3.01325, "converted with 101.325 kPa"),
        ('barometer = "0.9 bar"', "bar(g)", "bar", 2.9, ""),
        ('barometer = "0.9 bar"', "bara", "barg", 1.1, ""),
        ('barometer = "0.9 bar"', "bar", "barg", 2, "taken as a gauge pressure"),
    ],
)
def test_a_column_and_its_channel_may_count_from_different_pressures(tmp_path, barometer, header, unit, value, note):
    rig = parse_rig(
        f'[rig]\n{barometer}\n[channels.p]\nunit = "{unit}"\n[experiments.e]\nkind = "custom"\ninputs = ["p"]'
    )
    results = reduce_table(rig, write(tmp_path / "runs.csv", f"run,p [{header}]\n1,2\n"))
    assert results.points[0].inputs["p"].value == pytest.approx(value)
    assert [note in each for each in results.notes] == [True] * bool(note)


def test_a_forced_point_takes_a_derived_channel_from_what_was_typed_last(tmp_path):
    with station_for(tmp_path / "a.db", HEATER) as station:
        for name, value in (("V", "100"), ("I", "500")):
            station.act(actions.Entry(channel=name, value=value))
        station.feed(as_scans(np.full((10, 4), np.nan)))
        station.act(actions.Entry(channel="V", value="200"))
        station.act(actions.Force(experiment="e"))
        assert station.pipeline.points[0].inputs["useful"].value == pytest.approx(0.09)
        with pytest.raises(InputError, match="no typed-in channel"):
            station.act(actions.Entry(channel="power", value="1"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('a = { formula = "b" }\nb = { formula = "a" }', "in a circle"),
        ('a = { formula = "T * 2", unit = "W", raw_unit = "W" }', "raw_unit: does not go with a formula"),
        ('a = { formula = "T - T", unit = "W" }', r"temperature \(K\).*power \(W\)"),
        ('a = { formula = "T - 100", unit = "K" }', "may be a temperature or a difference"),
        ('a = { formula = "T - T" }', "without a unit is a plain number"),
        ('a = { formula = "3" }', "uses no channel"),
        ('a = { formula = "t - T", unit = "K" }', "did you mean 'T'"),
        ('[rig]\nbarometer = "T"', "should be an absolute pressure"),
        ('[rig]\nbarometer = "1 barg"', "should be an absolute pressure"),
        ('[rig]\nbarometer = "985 kPa"', "check the unit"),
        ('[rig]\nbarometer = "baro"', "neither a pressure nor a channel"),
    ],
)
def test_mistakes_are_found_when_the_file_is_loaded(line, cause):
    with pytest.raises(InputError, match=cause):
        parse_rig(f'[channels]\nT = {{ unit = "degC" }}\n{line}')
