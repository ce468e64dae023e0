"""Names, units and time zones, wherever a header has them."""

from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from calc.errors import InputError
from calc.quantities.units import find_unit
from storage.importing.column_names import column_of
from storage.importing.zones import zone_in
from tests.kit import write
from tests.storage.importing.reading import BAD, START, read_log, stamp

HEADERS = [
    ("Oil [°F]", "Oil", "°F"),
    ("Oil, °F (LGR S/N: 77, SEN S/N: 78, LBL: tank)", "Oil", "°F"),
    ("Oil (°F) LGR S/N: 77, #77", "Oil", "°F"),
    ("Oil, (*F)", "Oil", "°F"),
    ("Oil Â°F", "Oil", "°F"),
    ("204 (Vdc)- Shunt", "Shunt", "Vdc"),
    ("Oil (F) inlet", "Oil inlet", "F"),
    ("Oil_degF_avg", "Oil avg", "degF"),
    ("Oil deg F avg", "Oil avg", "deg F"),
    ("[L/h] Flow", "Flow", "L/h"),
    ("°F Oil", "Oil", "°F"),
    ("Oil [°F] (min)", "Oil", "°F"),
    ("Oil °F min", "Oil min", "°F"),
    ("Oil (avg, °F)", "Oil", "°F"),
    ("TC (K) °F 2", "TC (K) 2", "°F"),
    ("Oil Fahrenheit", "Oil", "Fahrenheit"),
    ("temp_f", "temp_f", "F"),
    ("Flow at 20 °C (L/h)", "Flow at 20 °C", "L/h"),
    ("Density at 20 °C", "Density at 20 °C", None),
    ("Probe S/N 12", "Probe S/N 12", None),
    ("Temp(2)", "Temp(2)", None),
    ("T_in", "T_in", None),
    ("tank_A", "tank_A", None),
    ("Oil (spare)", "Oil", "spare"),
]


@pytest.mark.parametrize(("header", "name", "unit"), HEADERS)
def test_the_unit_is_found_wherever_it_stands(header, name, unit):
    column = column_of(0, header, "", "number")
    assert (column.name, column.unit) == (name, unit)


def test_a_letter_in_a_series_of_letters_is_no_unit(read_lines):
    assert set(read_lines("t,temp_A,temp_B,temp_C", "0,1,2,3").units.values()) == {None}


def test_a_column_answers_to_its_inputs_number_and_to_its_own_name(read_lines):
    columns = read_lines("t,204 (°C)- Shell,205 (°C)- Tube", "0,1,2").log.columns
    assert [columns.find(name).index for name in ("204", "tube", "205 (°C)- Tube", "#2")] == [1, 2, 2, 1]


def test_a_unit_in_the_preamble_holds_for_the_thermometers(read_lines):
    read = read_lines("Temperature Unit: °F", "", "time,Temp,Humidity", "0,70,40", "1,71,41")
    assert read.units == {"Temp": "°F", "Humidity": None}


@given(
    st.text("abdexyz_ 12", min_size=1, max_size=8).filter(lambda text: text[0].isalpha() and not find_unit(text)),
    st.sampled_from(["{n} [{u}]", "{n} ({u}) left", "{n}, {u} (S/N: 4)", "7 ({u})- {n}", "{n}_{u}_avg", "[{u}] {n}"]),
    st.sampled_from(["°F", "degF", "°C", "L/min", "kg/h", "mV", "kPa"]),
)
def test_any_name_in_any_form_keeps_its_unit(name, form, unit):
    assert column_of(0, form.format(n=name, u=unit), "", "number").unit == unit


@settings(max_examples=900)
@given(
    st.sampled_from(
        ["Oil [°F]", "Oil (degF)", "Oil, °F (LGR S/N: 1)", "101 (°F)- Oil", "Oil [°F] avg", "Oil (°F) c:1"]
    ),
    st.integers(0, 20),
    st.sampled_from(["", "\ufffd", "?", "#", "[", ")", " "]),
)
@example("Oil [°F]", 7, "")
def test_one_damaged_character_gives_the_true_unit_or_one_that_no_thermometer_takes(header, place, garble):
    """Without a unit the numbers would pass for °C. A lone F without any sign of a unit cannot be told."""
    damaged = header[:place] + garble + header[place + 1 :]
    written = column_of(0, damaged, "", "number").unit
    unit = find_unit(written or "")
    assert written, damaged
    assert unit is None or not unit.is_a("temperature") or unit.equals(find_unit("degF")), damaged


@given(st.text("[]()°,_ /FCT1#<>*'-", max_size=30), st.text("[]°C- ", max_size=5))
def test_any_header_gives_a_column_with_a_name(header, unit_cell):
    assert column_of(0, header, unit_cell, "number").name.strip()


DATA = [f"{stamp(n, '%Y/%m/%d %H:%M:%S')}\t1.5\t2.5\t3.5\t4.5" for n in range(3)]


@pytest.mark.parametrize(
    ("header", "units"),
    [
        (
            "Recorder|Ch\t0101\t0101\t0102\t0102|Tag\t\t\t\t|Unit\t°F\t°F\tmV\tmV|Type\tMeas\tMeas\tMeas\tMeas"
            "|Kind\tMin\tMax\tMin\tMax|Sampling Data",
            {"0101 Min": "°F", "0101 Max": "°F", "0102 Min": "mV", "0102 Max": "mV"},
        ),
        (
            "Ch\t1\t2\t3\t4|Tag\ta\tb\tc\td|Unit\t°F\t°F\tV\tV|Kind\tInst\tInst\tInst\tInst",
            {"a": "°F", "b": "°F", "c": "V", "d": "V"},
        ),
        (
            "\tHot\t\tCold\t|time\tT1\tT2\tT1\tT2|\t°C\t°C\t°F\t°F",
            {"Hot T1": "°C", "Hot T2": "°C", "Cold T1": "°F", "Cold T2": "°F"},
        ),
        ("time\tHot\t\tCold\t|\tin\tout\tin\tout", dict.fromkeys(["Hot in", "Hot out", "Cold in", "Cold out"])),
        ("time\ta\tb\tc\td|\t°F\t°F\tV\tV|\tAvg\tMax\tAvg\tSmp", {"a": "°F", "b": "°F", "c": "V", "d": "V"}),
        ("\t°F\t°F\tV\tV|time\ta\tb\tc\td", {"a": "°F", "b": "°F", "c": "V", "d": "V"}),
        ("\tTemperature (°F)\t\tVoltage (V)\t|time\ta\tb\tc\td", {"a": "°F", "b": "°F", "c": "V", "d": "V"}),
        ("Interval\t10\ts\tModel\tX|time\ta\tb\tc\td", dict.fromkeys("abcd")),
    ],
    ids=["recorder", "tags", "groups and units", "groups", "statistics", "units first", "units of groups", "preamble"],
)
def test_a_stacked_header_gives_each_column_its_own_name_and_unit(read_lines, header, units):
    read = read_lines(*header.split("|"), *DATA)
    assert read.units == units
    assert [values[0] for values in read.values.values()] == [1.5, 2.5, 3.5, 4.5]


@pytest.mark.parametrize(
    ("header", "hours_ahead"),
    [
        (['"Date Time, GMT-05:00",T'], -5),
        (["Time (UTC+5:30),T"], 5.5),
        (["time_utc,T"], 0),
        (["Date-Time (EDT),T"], -4),
        (["Date-Time (PST/PDT),T"], -7),
        (["Time [Asia/Tokyo],T"], 9),
        (["Time (+0100),T"], 1),
        (["time,T", "UTC-3,°C"], -3),
        (["Time zone: UTC+02:00", "", "time,T"], 2),
    ],
)
def test_a_zone_in_the_header_places_the_local_times(read_lines, header, hours_ahead):
    read = read_lines(*header, "2024-03-14 10:30:00,20.5", "2024-03-14 10:30:10,20.5")
    assert read.start == START.timestamp() - 3600 * hours_ahead


def test_the_users_zone_wins_and_an_unclear_one_is_mentioned(read_lines):
    assert read_lines("Time (GMT-5),T", "2024-03-14 11:30:00,1", timezone="UTC+1").start == START.timestamp()
    assert "'Time (CST)' is unclear" in read_lines("Time (CST),T", "2024-03-14 10:30:00,1").notes


@given(st.integers(9, 20), st.sampled_from(["\ufffd", "?", "x"]))
def test_a_garbled_zone_is_never_taken_for_another(place, garble):
    header = "Date Time, GMT-05:30"
    with suppress(InputError):
        zone = zone_in(header[:place] + garble + header[place + 1 :])
        assert zone is None or zone.utcoffset(None).total_seconds() == -5.5 * 3600


def test_counters_and_serial_numbers_are_no_channels(read_lines):
    read = read_lines("Time,Scan Number,Sample No.,Oil,Serial Number", f"{stamp(0)},1,1,5,0042", f"{stamp(1)},2,2,6")
    assert list(read.values) == ["Oil"]


@pytest.mark.parametrize(
    "rows",
    [
        ["Time,Unit,Value", "{0},F,212", "{1},C,0", "{2},V,5"],
        ["Place,Time,Value,Unit", "1,{0},212,DEGREE F", "2,{1},0,DEGREE C", "3,{2},5,V"],
        ["#,Time,Value", "1,{0},212 °F", "2,{1},0°C", "3,{2},5 V"],
    ],
)
def test_a_unit_that_each_row_repeats_is_used_and_a_change_of_it_is_converted_or_bad(read_lines, rows):
    read = read_lines(*(row.format(*map(stamp, range(3))) for row in rows))
    assert find_unit(read.units["Value"]).equals(find_unit("degF"))
    assert read.values["Value"] == [212, pytest.approx(32), BAD]


@pytest.mark.parametrize(("encoding", "name"), [("gbk", "温度"), ("cp949", "온도"), ("cp932", "温度")])
def test_an_east_asian_header_keeps_its_unit(tmp_path, encoding, name):
    assert read_log(write(tmp_path / "log.csv", f"t,{name}（℃）\n0,1\n", encoding)).units == {name: "℃"}


def test_a_damaged_first_row_is_not_taken_for_the_header(read_lines):
    assert read_lines("time,T", f"{stamp(0)},x1", *(f"{stamp(n)},{n}" for n in (1, 2))).values == {"T": [BAD, 1, 2]}
