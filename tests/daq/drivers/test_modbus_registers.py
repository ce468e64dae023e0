"""How registers become numbers."""

import struct

import pytest

from daq.drivers.modbus_registers import Register, merge_reads

approx = pytest.approx


@pytest.mark.parametrize(
    ("order", "words"), [("ABCD", "47F1 2000"), ("CDAB", "2000 47F1"), ("BADC", "F147 0020"), ("DCBA", "0020 F147")]
)
def test_each_byte_order_is_decoded_and_shown(order, words):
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
