"""What serial monitors save."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.storage.importing.reading import BAD

OIL, AIR = [71.5, 71.75, 72.0, 72.25], [-3.5, -3.25, -3.0, -2.75]


def captured(form):
    return [form.format(t=f"10:30:0{2 * n}", s=2 * n, a=a, b=b) for n, (a, b) in enumerate(zip(OIL, AIR, strict=True))]


@pytest.mark.parametrize(
    "sent", ["{a},{b}", "{a}\t{b}", "{a} {b}", "{a}; {b};", "Oil:{a},Air:{b}", "T1 = {a} C | T2 = {b} C"]
)
@pytest.mark.parametrize(
    "stamp",
    ["{t}.250 -> ", "{t}:250 -> ", "{t}.250 > ", "[2024-03-14 {t}.250] ", "[{t}]", "{t}.250\t", "{t} ", "[{s}.0] "],
)
def test_any_monitors_stamp_before_any_boards_line(read_lines, stamp, sent):
    read = read_lines(*captured(stamp + sent))
    assert (list(read.values.values()), read.elapsed) == ([OIL, AIR], [0, 2, 4, 6])


@pytest.mark.parametrize(
    ("sent", "units"),
    [
        ("Oil: {a} *F  Air temp: {b}°C", {"Oil": "°F", "Air temp": "°C"}),
        ('{{"oil": {a}, "air": {b}}}', {"oil": None, "air": None}),
        ("Sensor 1: {a} deg F, Sensor 2: {b} m3/h", {"Sensor 1": "deg F", "Sensor 2": "m3/h"}),
        ("Oil: {a} °F\n{t} -> Air: {b} °C\n{t} -> -----", {"Oil": "°F", "Air": "°C"}),
        ("Oil {a} Air {b}", {"Oil": None, "Air": None}),
    ],
)
def test_labels_name_the_channels_and_give_their_units(read_lines, sent, units):
    read = read_lines(*captured("{t} -> " + sent))
    assert (read.units, list(read.values.values())) == (units, [OIL, AIR])


def test_chatter_and_lines_of_another_shape_are_not_data(read_lines):
    rows = captured("{t} -> {a},{b}")
    chatter = ["ets Jun  8 2016 00:22:57", "10:29:58 -> Found 2 sensors", "10:29:59 -> oil [°F],air"]
    read = read_lines(*chatter, *rows[:2], "10:30:03 -> 5.25", "10:30:03 -> Error 54", "10:30:03 -> nan,1", *rows[2:])
    assert (read.values["oil"], read.units["oil"]) == ([*OIL[:2], BAD, *OIL[2:]], "°F")
    assert "line 6 is unlike the others" in read.notes


def test_labelled_lines_and_a_balances_lines_need_no_stamp(read_lines):
    assert read_lines(*captured("Oil={a} Air={b}"), period=1).values == {"Oil": OIL, "Air": AIR}
    read = read_lines("+   1.50 g", "-   7.25 g", "Err 054", "+   2.00 g", period=1)
    assert (list(read.values.values()), list(read.units.values())) == ([[1.5, -7.25, 2]], ["g"])


@settings(max_examples=200)
@given(st.integers(0, 40), st.sampled_from(["\ufffd", "?", "x", "@"]))
def test_a_garbled_character_in_a_labelled_line_gives_the_true_values_or_none(read_lines, place, garble):
    rows = captured("{t} -> Oil: {a} F, Air: {b} C")
    rows[2] = rows[2][:place] + garble + rows[2][place + 1 :]
    read = read_lines(*rows, skip_bad_rows=True)
    assert list(read.values) == ["Oil", "Air"]
    for elapsed, oil, air in zip(read.elapsed, *read.values.values(), strict=True):
        assert (oil, air) == (OIL[round(elapsed / 2)], AIR[round(elapsed / 2)])


def test_a_table_whose_cells_carry_their_units_keeps_its_header(read_lines):
    read = read_lines('"Time","Oil","Air"', *captured("2024-03-14 {t},{a} °F,{b} °C"))
    assert (read.values, read.units) == ({"Oil": OIL, "Air": AIR}, {"Oil": "°F", "Air": "°C"})


@pytest.mark.parametrize("row", ["{t},{a},mode=1", "{t}\t{a}\tmode: 1"])
def test_a_table_with_a_remark_like_a_label_stays_a_table(read_lines, row):
    assert read_lines("time,Oil,remark".replace(",", row[3]), *captured(row)).values == {"Oil": OIL}
