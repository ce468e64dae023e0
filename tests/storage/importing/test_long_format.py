"""Files with a row for each reading."""

import pytest

from calc.errors import InputError
from tests.kit import write
from tests.storage.importing.reading import BAD, START, lines, read_log, stamp

OIL, AIR = [71.0, 71.5, 72.0, 72.5], [20.0, 20.25, 20.5, 20.75]
READINGS = [(10 * n, name, value) for name, values in (("oil", OIL), ("air", AIR)) for n, value in enumerate(values)]
HOME_ASSISTANT = "entity_id,state,last_changed"


@pytest.mark.parametrize("order", [READINGS, sorted(READINGS), READINGS[::-1]], ids=["blocks", "by time", "reversed"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        (HOME_ASSISTANT, "{name},{value},{time}"),
        ("time;Tag;Value;Quality", "{time};{name};{value};Good"),
        ("when,what,how much", "{time},{name},{value}"),
        (",result,table,_start,_stop,_time,_value,_field,_measurement", ",,0,{day},{day},{time},{value},{name},rig"),
        ("name,time,probe,value", "rig,{ns},{name},{value}"),
    ],
)
def test_each_sensor_becomes_a_channel(read_lines, header, row, order):
    rows = [
        row.format(time=stamp(at), ns=f"{START.timestamp() + at:.0f}000000000", day=stamp(-9), name=name, value=value)
        for at, name, value in order
    ]
    read = read_lines(header, *rows)
    assert (read.elapsed, read.start, read.values) == ([0, 10, 20, 30], START.timestamp(), {"oil": OIL, "air": AIR})


def test_influx_tables_may_have_columns_of_their_own(read_lines):
    read = read_lines(
        "#group,false,false,false,false,true,true",
        "#datatype,string,long,dateTime:RFC3339,string,string,string",
        "#default,_result,,,,,",
        ",result,table,_time,_value,_field,_measurement",
        f",,0,{stamp(0)},heating,mode,rig",
        "",
        "#default,_result,,,,,,",
        ",result,table,_value,_time,_field,_measurement,probe",
        *(f",,{probe},{probe}{n}.5,{stamp(n)},T,rig,{probe}" for probe in (1, 2) for n in (0, 1)),
    )
    assert read.values == {"T 1": [10.5, 11.5], "T 2": [20.5, 21.5]}
    assert "1 sensor(s) have no number" in read.notes


def test_a_pivoted_influx_export_keeps_its_field_names(read_lines):
    rows = (f",_result,0,{stamp(-5)},{stamp(n)},rig,7{n},2{n}" for n in range(2))
    read = read_lines(",result,table,_start,_time,_measurement,oil,air", *rows)
    assert (read.elapsed, read.values) == ([0, 1], {"oil": [70, 71], "air": [20, 21]})


def test_numbered_sensors_with_several_values_and_a_column_of_units(read_lines):
    rows = (f"{10 * n + probe},{probe},{probe * 30 + n / 10},{probe}" for n in range(4) for probe in (1, 2))
    assert read_lines("t,sensor_id,T [°F],p [bar]", *rows).units == {
        "1 T": "°F",
        "2 T": "°F",
        "1 p": "bar",
        "2 p": "bar",
    }
    rows = (f"{at},{name},{value},{'°F' if name == 'oil' else 'K'}" for at, name, value in READINGS)
    assert read_lines("t,channel,value,unit", *rows).units == {"oil": "°F", "air": "K"}


def test_two_columns_may_be_needed_to_name_a_sensor(read_lines):
    rows = (f"{n},{side},{end},{n}" for n in range(4) for side in ("hot", "cold") for end in ("in", "out"))
    assert list(read_lines("t,stream,sensor,value", *rows).values) == ["hot in", "hot out", "cold in", "cold out"]


def test_a_sensor_that_reports_only_changes_keeps_its_value_until_it_is_unavailable(read_lines):
    changes = [(0, 70), (10, 71), (20, 72), (70, "unavailable"), (80, 73)]
    read = read_lines(
        HOME_ASSISTANT,
        f"switch.pump,on,{stamp(0)}",
        f"switch.pump,off,{stamp(25)}",
        *(f"sensor.oil,{value},{stamp(at)}" for at, value in changes),
    )
    assert read.elapsed == [0, 10, 20, 25, 35, 45, 55, 70, 80]
    assert read.values == {
        "switch.pump": [1, 1, 1, 0, 0, 0, 0, 0, 0],
        "sensor.oil": [70, 71, 72, 72, 72, 72, 72, BAD, 73],
    }
    assert read.quality["sensor.oil"] == ["good"] * 7 + ["offline", "good"]
    assert read.log.columns.find("oil").name == "sensor.oil"


def test_hours_in_which_nothing_reports_are_not_made_into_a_plateau(read_lines):
    rows = (f"sensor.oil,{n},{stamp(at)}" for n, at in enumerate([0, 10, 20, 9000]))
    assert read_lines(HOME_ASSISTANT, *rows).elapsed == [0, 10, 20, 9000]


def test_a_regular_sensor_that_falls_silent_goes_stale_unless_the_user_holds_it(read_lines):
    rows = ["t,sensor,value", *(f"{n},oil,{n}" for n in range(7)), "0.01,air,5", "1.01,air,6"]
    assert read_lines(*rows).quality["air"] == ["good", "good", "held", "held", "held", "stale", "stale"]
    assert read_lines(*rows, hold=4.5).values["air"] == [5, 6, 6, 6, 6, 6, BAD]


def test_a_reading_that_its_source_calls_bad_is_bad(read_lines):
    rows = (f"{n},oil,{n},{'Bad' if n == 1 else 'Good'}" for n in range(3))
    assert read_lines("t,tag,value,quality", *rows).values == {"oil": [0, BAD, 2]}


def test_a_wrong_stamp_is_not_sorted_into_another_time(read_lines):
    rows = [HOME_ASSISTANT, *(f"a,{n},{stamp(-600 if n == 3 else 10 * n)}" for n in range(8))]
    with pytest.raises(InputError, match=r"line 5: its time does not fit.*--skip-bad-rows"):
        read_lines(*rows)
    assert read_lines(*rows, skip_bad_rows=True).values == {"a": [0, 1, 2, 4, 5, 6, 7]}


def test_a_second_sensor_far_down_is_found_or_the_refusal_names_its_column(read_lines):
    rows = [f"{n},{name},{value}" for name, value in (("oil", 70), ("air", 20)) for n in range(1600)]
    assert list(read_lines("t,sensor,T", *rows).values) == ["oil", "air"]
    with pytest.raises(InputError, match='give --name-column "where"'):
        read_lines("t,where,T", *rows, skip_bad_rows=True)
    assert read_lines("t,where,T", *rows, name_column="where").values["air"] == [20] * 1600


@pytest.mark.parametrize(
    "rows",
    [
        [f"{n},{'heating' if n < 6 else 'holding'},{n}" for n in range(12)],
        [f"{n},{'high' if n % 2 else 'low'},{n}" for n in range(12)],
        [f"{n // 4},{'heating' if n < 6 else 'holding'},{n}" for n in range(12)],
        [f"{n},{'heating' if n < 6 else 'holding'},{n}" for n in reversed(range(12))],
    ],
    ids=["phases", "a flickering relay", "coarse times", "newest first"],
)
def test_a_column_of_states_does_not_make_a_table_long(read_lines, rows):
    assert read_lines("t,mode,T", *rows).values == {"T": list(range(12))}


def test_exports_of_single_sensors_and_overlapping_days_are_merged(tmp_path):
    parts = [READINGS[:3], READINGS[1:4], READINGS[4:]]
    paths = [
        write(
            tmp_path / f"{n}.csv", lines(HOME_ASSISTANT, *(f"{name},{value},{stamp(at)}" for at, name, value in part))
        )
        for n, part in enumerate(parts)
    ]
    assert read_log(paths).values == {"oil": OIL, "air": AIR}


def test_sensors_under_one_name_are_refused_with_the_columns_that_tell_them_apart(read_lines):
    rows = ["t,sensor,depth,value", *(f"{n},soil,{depth},{depth + n}" for n in range(3) for depth in (10, 20))]
    with pytest.raises(InputError, match=r'--name-column "sensor\+depth"'):
        read_lines(*rows)
    assert read_lines(*rows, name_column="sensor+depth").values == {"10": [10, 11, 12], "20": [20, 21, 22]}


@pytest.mark.parametrize("name", ["feed_id", "port"])
def test_a_column_of_ids_is_known_by_its_name_or_by_how_the_readings_follow_it(read_lines, name):
    rows = (f"{n},{probe},{30 * probe + n / 10}" for n in range(4) for probe in (1, 2))
    assert read_lines(f"t,{name},T", *rows).values["2"] == [60, 60.1, 60.2, 60.3]


def test_a_column_that_counts_within_the_second_is_no_id(read_lines):
    assert list(read_lines("t,part,T", *(f"{n // 2},{n % 2},{n / 10}" for n in range(12))).values) == ["part", "T"]
