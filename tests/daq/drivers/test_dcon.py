"""DCON requests and replies as the makers' manuals print them."""

import pytest

from tests.daq.scripted import inputs, read_once

approx = pytest.approx
DCON = 'driver = "dcon"; timeout = "2 s"'


async def test_all_channels_and_the_cold_junction_are_read():
    script = {
        b"#04\r": b">+05.123+04.153+07.234-02.356+10.000-05.133+02.345+08.234\r",
        b"$042\r": b"!04000600\r",
        b"$048C0\r": b"?04\r",
        b"$043\r": b">+0036.8\r",
    }
    assert await read_once(
        script, DCON + "; address = 4", *inputs("mV", 0, 3, 7), *inputs("degC", '"cold-junction"')
    ) == [5.123, -2.356, 8.234, 36.8]


@pytest.mark.parametrize(("reply", "reading"), [(b">+3.56719D\r", 3.5671), (b">+3.56729D\r", "corrupt")])
async def test_a_wrong_checksum_gives_no_value(reply, reading):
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
        (b"0F0600", b">+0025.1+999999-999999-000000", "degC", [25.1, "over-range", "under-range", "under-range"]),
        (b"080600", b">+02.500-10.000+00.001+00.000", "mV", [2500, -10000, 1, 0]),
        (b"110600", b">" + b"+0025.1" * 4, "degC", [25.1] * 4),
        (b"110600", b">" + b"+0025.1" * 4, "mV", ["invalid"] * 4),
        (b"7E0600", b">" + b"+02.500" * 4, "mV", ["invalid"] * 4),
        (b"120601", b">" + b"+050.00" * 4, "degC", ["invalid"] * 4),  # the makers' full scales differ
        (b"200600", b">" + b"+025.10" * 4, "degC", [25.1] * 4),
        (b"200603", b">+138.50+100.00+999999+109.73", "ohm", [138.5, 100, "over-range", 109.73]),
        (b"200603", b">" + b"+138.50" * 4, "degC", ["invalid"] * 4),
        (b"070600", b">+03.600+03.800+20.500+21.000", "mA", ["under-range", 3.8, 20.5, "over-range"]),
        (b"0F0600", b"?01", "degC", ["refused"] * 4),
    ],
)
async def test_each_format_is_decoded_and_its_marks_are_bad_samples(settings, reply, unit, expected):
    assert (
        await read_once(
            {b"#01\r": reply + b"\r", b"$012\r": b"!01" + settings + b"\r", b"$018C0\r": b"?01\r"},
            DCON,
            *inputs(unit, 0, 1, 2, 3),
        )
        == expected
    )


async def test_a_model_is_asked_for_each_range_and_the_open_wire_mask():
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


async def test_a_module_with_one_channel_is_read():
    script = {b"#01\r": b">+5.8222\r", b"$012\r": b"!01090600\r", b"$018C0\r": b"?01\r"}
    assert await read_once(script, DCON, *inputs("V", 0)) == [5.8222]


async def test_a_module_of_unknown_model_is_asked_for_each_range():
    script = {b"#01\r": b">+1.2500+1.2500\r", b"$012\r": b"!01000600\r"}
    script |= {b"$018C0\r": b"!01C0R00\r", b"$018C1\r": b"!01C1R05\r"}
    assert await read_once(script, DCON, *inputs("mV", 0, 1)) == [1.25, 1250]


async def test_an_i_7018_has_one_range_with_its_makers_limits():
    script = {b"#01\r": b">" + b"+100.00" * 8 + b"\r", b"$012\r": b"!010F0601\r"}
    assert await read_once(script, DCON + '; model = "I-7018"', *inputs("degC", 3)) == [1372]
