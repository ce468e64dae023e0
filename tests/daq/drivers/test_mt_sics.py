"""A balance's replies as its manual prints them."""

import pytest

from tests.daq.scripted import read_once

approx = pytest.approx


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
async def test_a_weight_is_converted_and_any_other_reply_is_bad(reply, expected):
    assert await read_once({b"SI\r\n": reply}, 'driver = "mt-sics"; timeout = "2 s"', 'unit = "g"') == [expected]
