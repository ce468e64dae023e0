"""Seeded random and damaged input for every parser."""

from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st

from daq.buses.link import DeviceError
from daq.drivers import dcon_protocol, lines, modbus_protocol, mqtt, mt_sics, scpi
from daq.drivers.input_types import INPUT_TYPES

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
