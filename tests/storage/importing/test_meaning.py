"""What stands around a number can change what it means."""

import pytest

from calc.quantities.units import find_unit
from tests.storage.importing.reading import BAD, START, read_log, stamp

TAGS = {"TT1": 60, "TT2": 15}


@pytest.mark.parametrize("mark", ["N    ", "G#", "S S", "ST,GS,", ""])
def test_a_balances_sign_in_a_column_of_its_own_is_kept(read_lines, mark):
    read = read_lines(*(f"10:30:0{n} -> {mark} {sign}   7.25 g" for n, sign in enumerate("--++-")))
    assert list(read.values.values()) == [[-7.25, -7.25, 7.25, 7.25, -7.25]]


@pytest.mark.parametrize(("offset", "hours"), [("-0500", -5), ("+0530", 5.5), ("+01:00", 1)])
def test_an_offset_after_a_blank_belongs_to_the_time(read_lines, offset, hours):
    read = read_lines("created_at,hot,cold", *(f"2024-03-14 10:30:0{n} {offset},6{n}.5,1{n}.5" for n in range(3)))
    assert read.values == {"hot": [60.5, 61.5, 62.5], "cold": [10.5, 11.5, 12.5]}
    assert read.start == START.timestamp() - 3600 * hours


@pytest.mark.parametrize(
    ("label", "hours"), [("(UTC+01:00) Amsterdam, Berlin, Bern", 2), ("(UTC-05:00) Eastern Time (US & Canada)", -4)]
)
def test_a_zone_label_of_windows_follows_summer_time(read_lines, label, hours):
    read = read_lines(f"Time zone: {label}", "time,T", *(f"2024-07-14 10:30:0{n},6{n}.5" for n in range(3)))
    assert read.start == START.replace(month=7).timestamp() - 3600 * hours


@pytest.mark.parametrize(
    "header",
    [
        "p (x10 kPa)",
        "m (10^-3 kg/s)",
        "T (0.1 °C)",
        "T x10 [°C]",
        "T (°C*10)",
        "T in 0.1 °C",
        "p [10 kPa]",
        "T [1/10 °C]",
        "p [10⁵ Pa]",
    ],
)
def test_a_unit_with_a_factor_never_passes_for_the_bare_unit(read_lines, header):
    (unit,) = read_lines(f"time [s],{header}", "0,600", "1,601").units.values()
    assert unit and find_unit(unit) is None


@pytest.mark.parametrize("header", ["T_x10 [°C]", "T (10 cm) [°C]", "T10 [°C]", "Probe 10 °C", "Diffuser [°C]"])
def test_other_numbers_and_words_in_a_header_leave_its_unit_alone(read_lines, header):
    assert list(read_lines(f"time [s],{header}", "0,60", "1,61").units.values()) == ["°C"]


@pytest.mark.parametrize("name", ["dT", "ΔT1", "delta T", "Temperature difference"])
def test_a_difference_is_converted_without_its_zero(tmp_path, name):
    (tmp_path / "a.csv").write_text(f"time,{name} [K]\n{stamp(0)},5\n{stamp(1)},5\n", "utf-8")
    (tmp_path / "b.csv").write_text(f"time,{name} [°F]\n{stamp(2)},9\n{stamp(3)},18\n", "utf-8")
    assert read_log([tmp_path / "a.csv", tmp_path / "b.csv"]).values == {name: pytest.approx([5, 5, 5, 10])}


@pytest.mark.parametrize(
    "codes", [(192, 0, 216, 24), (0, 2147483648, 0, 1073741824), ("0x0", "0x80310000", 0, -(2**31))]
)
def test_the_bad_codes_of_opc_make_a_sample_bad(read_lines, codes):
    rows = [f"{tag},{stamp(10 * n)},{base + n},{code}" for n, code in enumerate(codes) for tag, base in TAGS.items()]
    assert read_lines("TagName,DateTime,Value,Quality", *rows).values["TT1"] == [60, BAD, 62, BAD]


@pytest.mark.parametrize("form", ["{0},{1},{2},{3}", "{0},{1},{3},{2}"])
def test_a_sensor_that_changes_its_unit_stays_one_channel(read_lines, form):
    readings = [(60, "°C"), (60, "°C"), (140, "°F"), (149, "°F")]
    rows = [form.format("sensor.hot", value, stamp(10 * n), unit) for n, (value, unit) in enumerate(readings)]
    read = read_lines(form.format("entity_id", "state", "last_changed", "unit"), *rows)
    assert (read.values, read.units) == ({"sensor.hot": pytest.approx([60, 60, 60, 65])}, {"sensor.hot": "°C"})


def test_a_display_that_changes_its_prefix_stays_one_channel(read_lines):
    rows = [f"2024-03-14 10:30:0{n},60.5 °C,{power}" for n, power in enumerate(["998 W", "1.05 kW", "999 W"])]
    assert read_lines('"Time","hot","power"', *rows).values == {"hot": [60.5] * 3, "power": [998, 1050, 999]}


@pytest.mark.parametrize("form", ["Temperature for device {0} is: {1}", "Temperature of sensor {0} (index {0}) is {1}"])
def test_a_sensors_number_within_its_label_tells_the_sensors_apart(read_lines, form):
    rows = [f"10:30:0{n} -> {form.format(device, base + n)}" for n in range(3) for device, base in enumerate((60, 15))]
    assert list(read_lines(*rows).values.values()) == [[60, 61, 62], [15, 16, 17]]


def test_a_usual_code_is_a_reading_only_among_others_like_it(read_lines):
    read = read_lines("time [s],water,nitrogen", "0,60.5,-196.5", "1,-127.00,-196.6", "2,-9999,-196.4")
    assert read.values == {"water": [60.5, BAD, BAD], "nitrogen": [-196.5, -196.6, -196.4]}
