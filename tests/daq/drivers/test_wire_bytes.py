"""Requests and replies as the makers' manuals print them."""

import struct
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.buses.link import DeviceError
from daq.drivers import dcon_protocol, lines, modbus_protocol, mqtt, mt_sics, scpi
from daq.drivers.input_types import INPUT_TYPES
from daq.drivers.modbus_registers import Register, merge_reads
from simulators.instruments.modbus import crc16
from tests.daq.scripted import read_once

approx = pytest.approx
DCON, MODBUS = 'driver = "dcon"; timeout = "2 s"', 'driver = "modbus"; timeout = "2 s"'


def inputs(unit, *numbers):
    return [f'input = {number}; unit = "{unit}"' for number in numbers]


def framed(text):
    return (data := bytes.fromhex(text)) + crc16(data)


def rtu(*pairs):
    return {framed(request): framed(reply) for request, reply in pairs}


async def test_dcon_all_channels_and_cold_junction():
    script = {
        b"#04\r": b">+05.123+04.153+07.234-02.356+10.000-05.133+02.345+08.234\r",
        b"$042\r": b"!04000600\r",
        b"$043\r": b">+0036.8\r",
    }
    assert await read_once(
        script, DCON + "; address = 4", *inputs("mV", 0, 3, 7), *inputs("degC", '"cold-junction"')
    ) == [5.123, -2.356, 8.234, 36.8]


@pytest.mark.parametrize(("reply", "reading"), [(b">+3.56719D\r", 3.5671), (b">+3.56729D\r", "corrupt")])
async def test_dcon_checksums(reply, reading):
    device = DCON + '; address = 5; checksum = true; format = "engineering"; channels = 1'
    assert await read_once({b"#0588\r": reply}, device, *inputs("V", 0)) == [reading]


@pytest.mark.parametrize(
    ("settings", "reply", "unit", "expected"),
    [
        (
            b"050602",
            b">4C53E0697FFF8000",
            "mV",
            [approx(2500 * 0x4C53 / 32767), approx(-617, abs=0.1), "over-range", "under-range"],
        ),
        (b"100601", b">+100.00-025.00+999.99-0000", "degC", [400, -100, "over-range", "under-range"]),
        (
            b"0F0602",
            b">0BADFFFF0000+9999",
            "degC",
            [approx(1370 * 0xBAD / 32767), "over-range", "under-range", "over-range"],
        ),
        (b"0F0600", b">+9999-0000-0000.0+999.99", "degC", ["over-range", "under-range", 0, 999.99]),
        (b"0F0600", b">+888888       +9999.9+0020.5", "degC", ["open", "invalid", "over-range", 20.5]),
        (b"0F0600", b">+0020.5+020.5+0020.5+0020.5", "degC", ["corrupt"] * 4),
        (b"0F0600", b">+0020.5+0020.5+0020.5+0020.5", "mV", ["invalid"] * 4),
        (b"0F0600", b"?01", "degC", ["refused"] * 4),
    ],
)
async def test_dcon_formats_and_markers(settings, reply, unit, expected):
    assert (
        await read_once(
            {b"#01\r": reply + b"\r", b"$012\r": b"!01" + settings + b"\r", b"$018C0\r": b"?01\r"},
            DCON,
            *inputs(unit, 0, 1, 2, 3),
        )
        == expected
    )


async def test_dcon_model_reads_each_range_and_the_open_wire_mask():
    script = {
        b"#02\r": b">" + b"+1.2500" * 8 + b"\r",
        b"$022\r": b"!02FF0600\r",
        b"$02B\r": b"!0220\r",
        b"$028C0\r": b"!02C0R05\r",
        b"$028C1\r": b"!02C1R0F\r",
        b"$028C5\r": b"!02C5R00\r",
    }
    assert await read_once(script, DCON + '; address = 2; model = "adam-4018+"', *inputs("mV", 0, 1, 5)) == [
        1250,
        "invalid",
        "open",
    ]


async def test_waveshare():
    script = {
        bytes.fromhex("01 04 00 00 00 08 F1 CC"): bytes.fromhex("01 04 10" + "00" * 16 + "55 2C"),
        bytes.fromhex("01 03 10 00 00 08 40 CC"): framed("01 03 10" + "0002" * 4 + "0000" * 4),
    }
    readings = await read_once(
        script, MODBUS + '; model = "Waveshare-AI8"', *inputs("mA", 0, 1, 2, 3), *inputs("V", 4, 5, 6, 7)
    )
    assert readings == ["open"] * 4 + [0] * 4


async def test_adam_4118_register_dump():
    script = rtu(
        ("01 03 0000 0004", "01 03 08 3F61 9070 FFFF 3F61"),
        ("01 01 00C8 0008", "01 01 01 08"),
        ("01 03 00DC 0001", "01 83 02"),
        ("01 03 00C8 0008", "01 03 10 0010 0000 0007 0010" + "0000" * 4),
    )
    channels = [*inputs("degC", 0), *inputs("mV", 1), *inputs("mA", 2), *inputs("degC", 3)]
    assert await read_once(script, MODBUS + '; model = "ADAM-4118"', *channels) == [
        approx(23.79, abs=0.005),
        approx(1.93, abs=0.005),
        "over-range",
        "open",
    ]


@pytest.mark.parametrize(("coil", "word", "expected"), [("00", "E6D0", -270), ("01", "F574", -270)])
async def test_icp_das_in_either_format(coil, word, expected):
    script = rtu(
        ("01 04 0000 0001", f"01 04 02 {word}"),
        ("01 04 0080 0001", "01 04 02 09EC"),
        ("01 01 010C 0001", f"01 01 01 {coil}"),
        ("01 03 01E9 0001", "01 03 02 00FF"),
        ("01 03 01E6 0001", "01 03 02 000F"),
    )
    assert await read_once(script, MODBUS + '; model = "M-7018"', *inputs("degC", 0, '"cold-junction"')) == [
        approx(expected, abs=0.05),
        25.4,
    ]


async def test_modbus_exception_and_tcp_frame():
    channel = 'input = 0; register = { type = "int16", scale = 0.1 }'
    assert await read_once({framed("01 04 0000 0001"): bytes.fromhex("01 84 02 C2 C1")}, MODBUS, channel) == ["refused"]
    script = {bytes.fromhex("0001 0000 0006 01 04 0000 0001"): bytes.fromhex("0001 0000 0005 01 04 02 FFFF")}
    assert await read_once(script, MODBUS, channel, scheme="tcp") == [-0.1]


@pytest.mark.parametrize(
    ("order", "words"), [("ABCD", "47F1 2000"), ("CDAB", "2000 47F1"), ("BADC", "F147 0020"), ("DCBA", "0020 F147")]
)
def test_byte_orders(order, words):
    register = Register(type="float32", order=order)
    assert register.decode(bytes.fromhex(words)).value == 123456
    assert f"{order} 123456" in Register(type="float32").explain(bytes.fromhex(words))


@pytest.mark.parametrize(
    ("keys", "data"),
    [
        ({"invalid": [0x8000], "scale": 0.1}, b"\x80\0"),
        ({"invalid": [-9999]}, struct.pack(">h", -9999)),
        ({}, b"\x80\0"),
        ({"type": "uint16", "invalid": [0xFFFF]}, b"\xff\xff"),
        ({"type": "float32"}, b"\x7f\xc0\0\0"),
        ({"type": "float32"}, struct.pack(">f", 9.9e37)),
        ({"type": "float32", "invalid": [-999.9]}, struct.pack(">f", -999.9)),
    ],
)
def test_no_value_codes_are_matched_before_scaling(keys, data):
    assert Register(**keys).decode(data).quality > 1


def test_neighbours_are_merged_up_to_the_limit():
    wanted = [
        ("input", 3, 1),
        ("holding", 2, 1),
        ("input", 0, 1),
        ("input", 1, 2),
        ("input", 9, 1),
        *(("holding", 100 + 2 * n, 2) for n in range(70)),
    ]
    blocks = [(each.table, each.start, each.count) for each in merge_reads(wanted, 125, 0)]
    assert blocks == [("holding", 2, 1), ("holding", 100, 124), ("holding", 224, 16), ("input", 0, 4), ("input", 9, 1)]


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"+4.27150000E-03,101,+1.32130000E-03,102\n", [approx(1.3213), approx(4.2715), 23.5212231]),
        (b"+4.27150000E-03,+9.90000000E+37\r\n", ["over-range", approx(4.2715), 23.5212231]),
        (b"+4.27150000E-03,101,+1.32130000E-03,103\n", ["corrupt"] * 3),
    ],
)
async def test_scpi_answers_in_ascending_order_and_in_volts(reply, expected):
    heard = []

    async def meter(data, writer):
        for line in data.decode().splitlines():
            heard.append(line)
            writer.write(
                {"READ?": reply, "SYST:ERR?": b'+0,"No error"\n', "TEMP:RJUN? (@101)": b"+2.35212231E+01\n"}.get(
                    line, b""
                )
            )

    assert (
        await read_once(
            meter, 'driver = "scpi"', *inputs("mV", 102, 101), *inputs("degC", '"cold-junction"'), scheme="tcp"
        )
        == expected
    )
    assert heard[:9] == [
        "ABOR",
        "*CLS",
        "CONF:VOLT:DC AUTO,(@101,102)",
        "ROUT:SCAN (@101,102)",
        "FORM:READ:CHAN ON",
        "TRIG:SOUR IMM",
        "TRIG:COUN 1",
        "SYST:ERR?",
        "READ?",
    ]


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"S S     100.00 g\r\n", 100),
        (b'I4 A "123"\r\nS D 1.234 kg\r\n', 1234),
        (b"S S    -  2.50 g\r\n", -2.5),
        (b"S +\r\n", "over-range"),
        (b"S -\r\n", "under-range"),
        (b"S I\r\n", "busy"),
        (b"ES\r\n", "refused"),
        (b"S S 12 pcs\r\n", "corrupt"),
    ],
)
async def test_balance(reply, expected):
    assert await read_once({b"SI\r\n": reply}, 'driver = "mt-sics"; timeout = "2 s"', 'unit = "g"') == [expected]


TASMOTA = b'{"MAX31855-0":{"Temperature":22.8,"ReferenceTemperature":23.6,"Error":0},"TempUnit":"C"}'


@pytest.mark.parametrize(
    ("payload", "path", "expected"),
    [
        (TASMOTA, "MAX31855-0.Temperature", 22.8),
        (TASMOTA, "MAX31855.Temperature", None),
        (b"23.4", None, 23.4),
        (b'{"a":[1,2]}', "a.1", 2),
        (b'{"MAX31855":{"Temperature":null,"Error":1}}', "MAX31855.Temperature", "open"),
        (b"nan", None, "invalid"),
        (b"None", None, "invalid"),
        (b'{"a":NaN}', "a", "invalid"),
        (b'{"a":true}', "a", None),
        (b"", None, None),
        (b"1_0", None, None),
        (b"[" * 60_000, "a", None),
    ],
)
def test_mqtt_payloads(payload, path, expected):
    parsed = mqtt.parse_payload(payload, path)
    assert (parsed and (parsed[0].quality.word if parsed[0].quality else parsed[0].value)) == expected


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("a:1.0,T1:2.5", "2.5"),
        ("T1: 23.5 °C", "23.5°C"),
        ("T1:77°F,T2:1", "77°F"),
        ("T1:5 T2: 6", "5"),
        ("T1=23,5;T2=1", "23.5"),
        ("T1:23,5", "23.5"),
        ("T11:4,XT1:5", None),
    ],
)
def test_labels(line, expected):
    found = lines.labelled(line, "T1", None)
    assert (found and "".join(found)) == expected


FRAMINGS = [
    (modbus_protocol.take_rtu_frame, [b"\x01\x04\x02"]),
    (modbus_protocol.take_tcp_frame, [1]),
    (scpi.take_frame, ["numbers"]),
    (mt_sics.take_frame, ["weight"]),
    *((dcon_protocol.Dialect(1, flag).take_frame, [dcon_protocol.ALL_VALUES]) for flag in (False, True)),
]
PIECES = [
    b"\x01\x04\x02",
    b"\x01\x84",
    b"\0\x01\0\0\0\x05",
    b">",
    b"!01",
    b"?01",
    b"+00.000",
    b"-",
    b".",
    b"7FFF",
    b" ",
    b"\r",
    b"\n",
    b"S D ",
    b'{"a":',
    b"1",
    b"}",
]
NOISE = st.lists(st.binary(max_size=6) | st.sampled_from(PIECES), max_size=20).map(b"".join)


@given(st.sampled_from(FRAMINGS), NOISE)
def test_no_bytes_crash_or_hang_a_framing(framing, data):
    buffer, left = bytearray(data), len(data)
    while framing[0](buffer, framing[1]):
        assert len(buffer) < left
        left = len(buffer)


@given(NOISE, st.sampled_from(dcon_protocol.FORMATS))
def test_no_bytes_crash_a_parser_or_give_a_good_nan(data, data_format):
    text = data.decode("latin-1")
    readings = [parsed[0] for path in (None, "a", "a.0") if (parsed := mqtt.parse_payload(data, path))]
    with suppress(DeviceError):
        readings += [
            dcon_protocol.decode_field(field, data_format, INPUT_TYPES[15], None, "+888888")
            for field in dcon_protocol.split_fields(text, data_format)
        ]
    with suppress(DeviceError):
        scpi.parse_numbers(text.split(","))
    lines.labelled(text, "a", None), lines.split_columns(text, None)
    assert all(each.quality or abs(each.value) < 1e38 for each in readings)
