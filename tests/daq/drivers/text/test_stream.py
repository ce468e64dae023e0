"""Lines as boards print them, and as the balances' manuals and their open drivers show them."""

import pytest

from calc.quantities.units import parse_unit
from daq.drivers.text.stream import LineChannel, LineFormat, LineStream


def readings(lines, key, unit, where=None, **line_format):
    """For each line: its number, the word for its bad quality, or None if it is no data."""
    stream, found = LineStream([LineChannel(key, parse_unit(unit), where or {})], LineFormat(**line_format)), []
    for line in lines:
        value = stream.read(line if isinstance(line, bytes) else line.encode()).values.get(0)
        found.append(value and (value.reading.quality.word if value.reading.quality else round(value.reading.value, 6)))
    return found


def settled(line, key, unit, **line_format):
    return readings([line] * 3, key, unit, **line_format)[-1]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("a:1.0,T1:2.5", 2.5),
        ("T1: 23.5 °C", 23.5),
        ("T1:77°F,T2:1", 25),
        ("T1:5 T2: 6", 5),
        ("T1=23,5;T2=1", 23.5),
        ("T1:23,5", 23.5),
        ("T11:4,XT1:5", None),
        ("T1:23,5C m=0,75kg", 23.5),
        ("T1:23,5,H:40", 23.5),
        ("T1:23,2:24", 23),
        ("T1: - 7.25", -7.25),
        ("T1: −7.25", -7.25),
        ("T1:2.35e1", 23.5),
        ("T1: 77 deg F H: 4", 25),
        ("T1: 77 *F\tH: 4 %", 25),
        ("T1 [F]: 77", 25),
        ("T1: 23.5 OK", 23.5),
        (b"T1: 23.5\xb0C", 23.5),
        (b"\x1b[0;32mI (812) app: T1=23.5\x1b[0m", 23.5),
        ("[ 1234][I][main.cpp:12] loop(): T1=23.5", 23.5),
        ("2024-05-01T12:00:01Z T1:23.5", 23.5),
        ("time:12:00:01,state:ON,T1:23.5", 23.5),
        ("Humidity: 45.00%  T1: 23.50°C 74.30°F  Heat index: 23.1°C 73.6°F", 23.5),
        ("T1: 23.5 Heat index: 24", 23.5),
        ("a: 1 | T1: 23.5 | b: 2", 23.5),
        ("max T1: 80, T1: 23.5", 23.5),
        ('{"T1":23.5,"u":24.0}', 23.5),
        ("{'T1': 23.5, 'ok': True, 'u': None}", 23.5),
        ('I (9) app: {"u":nan,"T1":"77 F"}', 25),
        ("{T1:23.5}", 23.5),
        ('{"T1":23.5,"u":2', None),
        ('{"T1":null}', "invalid"),
        ("T1:,T2:4", "invalid"),
        ("T1: nan", "invalid"),
        ("T1:-127.00", "invalid"),
        ("T1: 23.5 kg", "invalid"),
        ("T1: 23.5 Ré", "invalid"),
        ("T1: 85.0 C ERROR", "invalid"),
        ("T1:1,234", "invalid"),
        ("T1:1,234.5", "invalid"),
        ("T1: 1 234", "invalid"),
        ("T1:1.013,25", "invalid"),
        ("T1:1,2,3", "invalid"),
        ("T1:0x1F", "invalid"),
        ("T1:23.5.1", "invalid"),
        ("T1:20-25", "invalid"),
        ("T1:23.5T1:23.6", None),
        ("air T1: 20, water T1: 60", "invalid"),
    ],
)
def test_a_label_gives_its_whole_value_or_none(line, expected):
    assert settled(line, "T1", "degC") == expected


@pytest.mark.parametrize(
    ("line", "column", "expected"),
    [
        ("(23.5, 24.0)", 1, 24),
        ("[23.5, 24.0]", 0, 23.5),
        ("23,5;24,0", 1, 24),
        ("23,5 24,0", 0, 23.5),
        ("23,5, 24,0", 0, 23.5),
        ("23,5C,45,2%", 0, 23.5),
        ("23,5 °C", 0, 23.5),
        ("23,5", 1, 5),
        ("77F,45%", 0, 25),
        ("77 F 45 %", 0, 25),
        ("77 F 45 %", 2, "invalid"),
        ("T 21.5 H 45", 1, 21.5),
        ("Temp 77 deg F", 1, 25),
        ("12:00:01,21.5,ON", 1, 21.5),
        ('"21.5","22.5"', 1, 22.5),
        ("-  7.25", 0, -7.25),
        ("+ 1.5 - 7.25", 3, -7.25),
        ("1.5 - 7.25", 2, "invalid"),
        ("21.5 H:45", 0, 21.5),
        ("1,,3", 1, "invalid"),
        ("1,ERR,3", 2, 3),
        ("Error 54", 1, "invalid"),
        ("21.5", 2, None),
    ],
)
def test_a_column_gives_its_whole_value_or_none(line, column, expected):
    assert settled(line, column, "degC") == expected


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("-    7.250 g  ", -7.25),  # Sartorius
        ("     0.000 g  ", 0),
        ("-    7.250    ", -7.25),
        ("+    1,250 kg ", 1250),
        ("N     -    7.250 g  ", -7.25),
        ("+  123.5[6]g  ", 123.56),
        ("+     62.5 ct ", 12.5),
        ("+      235 pcs", "invalid"),
        ("T1    +   50.000 g  ", None),
        ("   Err 054    ", "invalid"),
        ("Stat     Err 054    ", "invalid"),
        ("Stat       High     ", "over-range"),
        ("      Low     ", "under-range"),
        ("M-     7.25 g ", -7.25),  # Kern
        ("- 123.45 G U", -123.45),
        ("+200.00/5 G S", 200.005),
        ("+ 123.45 G E", "invalid"),
        ("S D     -12.50 g", -12.5),
        (" =Overload= ", "over-range"),
        ("      14.00 g    ?", 14),  # Ohaus
        ("      -1.00    lb ?  N", -453.59237),
        ("   5 lb  3.2 oz", "invalid"),
        ("      14.00 g     NET", 14),
        ("      50.00 g      PT", None),
        ("ST,+00023.50  g", 23.5),  # A&D
        ("US,NT,-0001.250kg", -1250),
        ("ST,+001234,5   g", 1234.5),
        ("ST,+00023.50,  g", 23.5),
        ("WT     -23.50  g", -23.5),
        ("QT,+00000012 PC", "invalid"),
        ("PT,+000.0000  g", None),
        ("OL,+9999999E+19", "over-range"),
        ("OL,-9999999E+19", "under-range"),
        ("EC,E11", "invalid"),
    ],
)
def test_a_balances_line_gives_its_weight_or_says_why_not(line, expected, column):
    assert readings(["+   12.500 g  "] * 2 + [line], column, "g")[-1] == expected


def test_a_moving_weight_keeps_the_unit_that_was_last_printed():
    assert readings(["+    1.250 kg ", "+    1.300    "], 1, "g") == [1250, 1300]


def test_of_gross_net_and_tare_in_turn_the_net_weight_is_read():
    block = ["  62.50 g  G", "  12.50 g  N", "  50.00 g  T"]
    assert readings(block * 2 + block[:1] * 2, 0, "g") == [None, 12.5, None] * 2 + [None, 62.5]


@pytest.mark.parametrize(
    ("usual", "other", "key"),
    [
        ("1 21.5", "Err 054", 1),
        ("1 21.5", "Battery 3.7", 1),
        ("T 21.5", "Battery 3.7", 1),
        ("T,21.5", "H,45", 1),
        ("21.5,22.5", "22.5", 0),
        ("21.5,22.5", "1,22.5,3", 0),
        ("21.5", "3 retries", 0),
        ("21.5", "3,4", 0),
        ("21.5 C", "21", 0),
        ("T:21.5 C", "T:2", "T"),
        ("T:21.5", "T:2.1 5", "T"),
        ("T:21.5", "Setpoint T:60", "T"),
        ("A=1 T=21.5", "Offsets: A=0 T=0.5", "T"),
        ("I (1) app: T=21.5", "W (2) limits: T=60", "T"),
        ("T: 21.5 C", "T: 80 C is the limit", "T"),
    ],
)
def test_a_line_of_another_shape_is_no_data_however_often_it_comes(usual, other, key):
    found = readings([usual] * 12 + [other] * 30 + [usual], key, "degC")
    assert set(found[12:-1]) <= {None, "invalid"}
    assert found[-1] == 21.5


@pytest.mark.parametrize(
    ("lines", "column"),
    [(["20 C 30 C", "20 C 30 C", "nan C 21.5 C"], 2), (["ST,1.0,30", "ST,1.0,30", "US,2.0,21.5"], 2)],
)
def test_a_missing_neighbour_or_a_change_of_state_does_not_change_the_shape(lines, column):
    assert readings(lines, column, "degC")[-1] == 21.5


def test_a_greeting_gives_way_to_the_data():
    assert readings(["probe 0 found", "probe 1 found"] + ["7 21.5"] * 3, 1, "degC")[-2:] == [21.5, 21.5]


@pytest.mark.parametrize(
    ("lines", "key", "line_format", "expected"),
    [
        (["p:1,013"], "p", {"decimal": ","}, 1.013),
        (["p:1,013"], "p", {"decimal": "."}, 1013),
        (["23,5"], 0, {"decimal": ","}, 23.5),
        (["T:21.5 HEAT"], "T", {"ignore": ["HEAT"]}, 21.5),
        (["HEAT,20", "HEAT,20", "COOL,21.5"], 1, {"columns": 2}, 21.5),
        (["Sensor 1: T=21.5"] * 2, "Sensor 1: T", {}, 21.5),
        (["Sensor 2: T=60"] * 2, "Sensor 1: T", {}, None),
        (["id:1,T:21.5"], "T", {"where": {"id": 1}}, 21.5),
        (['{"id":2,"T":60}'], "T", {"where": {"id": 1}}, None),
    ],
)
def test_the_rig_file_settles_what_a_line_leaves_open(lines, key, line_format, expected):
    assert readings(lines, key, "degC", **line_format)[-1] == expected


def test_a_channel_without_a_unit_takes_the_number_until_its_unit_changes():
    assert readings(["m: 500 lux", "m: 501 lux", "m: 2 klux"], "m", "") == [500, 501, "invalid"]
