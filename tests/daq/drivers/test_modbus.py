"""Modbus requests and replies as the makers' manuals print them."""

import struct

import pytest

from simulators.instruments.modbus import crc16
from tests.daq.scripted import inputs, polling, read_once, scan, scan_until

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


def device_with(words, *, silent=False, asked=None):
    """A Modbus TCP device that refuses, or ignores, a read of any other address."""

    async def answer(request, writer):
        function, start, count = struct.unpack(">BHH", request[7:12])
        if asked is not None:
            asked.append((start, count))
        if all(address in words for address in range(start, start + count)):
            reply = struct.pack(f">BB{count}H", function, 2 * count, *(words[start + n] for n in range(count)))
        elif silent:
            return
        else:
            reply = bytes([function | 0x80, 2])
        writer.write(request[:5] + bytes([len(reply) + 1]) + request[6:7] + reply)

    return answer


def registers(*addresses):
    return [f"input = {address}; register = {{}}" for address in addresses]


async def test_a_refused_register_costs_only_its_own_channel_and_is_merged_again_when_it_is_back():
    words, asked = {0: 10, 1: 11, 3: 13, 4: 14}, []
    async with polling(device_with(words, asked=asked), MODBUS, *registers(0, 1, 2, 3, 4), scheme="tcp") as poller:
        assert await scan(poller) == [10, 11, "refused", 13, 14]
        assert list(poller.devices[0].driver.notes) == ["c2"]
        words[2] = 12
        assert [await scan(poller) for _ in range(2)] == [[10, 11, 12, 13, 14]] * 2
    assert asked[-1] == (0, 5)


async def test_a_register_that_is_ignored_costs_only_its_own_channel():
    device, keys = device_with({0: 10, 1: 11}, silent=True), 'driver = "modbus"; timeout = "0.05 s"'
    async with polling(device, keys, *registers(0, 1, 2), scheme="tcp") as poller:
        await scan_until(poller, lambda readings: readings == [10, 11, "timeout"], tries=100)


async def test_with_one_register_a_read_a_wider_value_is_still_read_whole():
    asked, channels = [], [*registers(0, 1), 'input = 2; register = { type = "uint32" }']
    device = device_with({0: 5, 1: 6, 2: 1, 3: 0}, asked=asked)
    assert await read_once(device, MODBUS + "; max_registers = 1", *channels, scheme="tcp") == [5, 6, 65536]
    assert asked == [(0, 1), (1, 1), (2, 2)]


async def test_several_channels_read_bits_of_one_word():
    channels = [f"input = 4; register = {{ bit = {bit} }}" for bit in (3, 4, 8)] + registers(4)
    assert await read_once(device_with({4: 0x108}), MODBUS, *channels, scheme="tcp") == [1, 0, 1, 0x108]


async def test_coils_and_discrete_inputs_count_from_the_lowest_bit():
    script = rtu(("01 01 0013 000A", "01 01 02 CD 02"), ("01 02 00C4 0002", "01 02 01 02"))
    coils = [f'input = {address}; register = {{ table = "coil" }}' for address in (19, 20, 27, 28)]
    discrete = [f'input = {address}; register = {{ table = "discrete" }}' for address in (196, 197)]
    assert await read_once(script, MODBUS + "; max_gap = 8", *coils, *discrete) == [1, 0, 0, 1, 0, 1]


async def test_the_signed_code_is_no_temperature_in_an_unsigned_register():
    channels = [
        f'input = {address}; unit = "{unit}"; register = {{ type = "uint16", scale = {scale} }}'
        for address, (unit, scale) in enumerate([("degC", 0.1), ("K", 0.01), ("mV", 0.1)])
    ]
    device = device_with(dict.fromkeys(range(3), 0x7FFF))
    assert await read_once(device, MODBUS, *channels, scheme="tcp") == ["invalid", 327.67, 3276.7]


async def test_a_temperature_below_zero_in_an_unsigned_register_is_bad():
    channels = [
        f'input = {address}; unit = "{unit}"; register = {{ type = "uint16", scale = {scale} }}'
        for address, (unit, scale) in enumerate([("degC", 0.1), ("K", 0.01)])
    ]
    device = device_with(dict.fromkeys(range(2), 0xFF9C))
    assert await read_once(device, MODBUS, *channels, scheme="tcp") == ["invalid", 654.36]
