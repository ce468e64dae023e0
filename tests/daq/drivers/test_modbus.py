"""Modbus requests and replies as the makers' manuals print them."""

import pytest

from simulators.instruments.modbus import crc16
from tests.daq.scripted import inputs, read_once

approx = pytest.approx
MODBUS = 'driver = "modbus"; timeout = "2 s"'


def framed(text):
    return (data := bytes.fromhex(text)) + crc16(data)


def rtu(*pairs):
    return {framed(request): framed(reply) for request, reply in pairs}


async def test_no_current_on_a_waveshare_is_an_open_loop():
    script = {
        bytes.fromhex("01 04 00 00 00 08 F1 CC"): bytes.fromhex("01 04 10" + "00" * 16 + "55 2C"),
        bytes.fromhex("01 03 10 00 00 08 40 CC"): framed("01 03 10" + "0002" * 4 + "0000" * 4),
    }
    readings = await read_once(
        script, MODBUS + '; model = "Waveshare-AI8"', *inputs("mA", 0, 1, 2, 3), *inputs("V", 4, 5, 6, 7)
    )
    assert readings == ["open"] * 4 + [0] * 4


async def test_an_adam_4118_register_dump_is_scaled_as_unsigned():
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
async def test_icp_das_is_read_in_either_format(coil, word, expected):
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


async def test_an_exception_is_refused_and_a_tcp_frame_is_read():
    channel = 'input = 0; register = { type = "int16", scale = 0.1 }'
    assert await read_once({framed("01 04 0000 0001"): bytes.fromhex("01 84 02 C2 C1")}, MODBUS, channel) == ["refused"]
    script = {bytes.fromhex("0001 0000 0006 01 04 0000 0001"): bytes.fromhex("0001 0000 0005 01 04 02 FFFF")}
    assert await read_once(script, MODBUS, channel, scheme="tcp") == [-0.1]
