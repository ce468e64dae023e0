"""How registers become numbers."""

import struct

import pytest

from daq.drivers.modbus_blocks import Wanted, merge_reads
from daq.drivers.modbus_registers import Register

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
        ({"scale": 0.1}, b"\x7f\xff"),
        ({"type": "uint16"}, b"\xff\xff"),
        ({"type": "uint32", "scale": 0.01}, b"\xff" * 4),
        ({"type": "int32", "order": "CDAB"}, b"\xff\xff\x7f\xff"),
        ({"type": "signmag16", "invalid": [-999]}, b"\x83\xe7"),
        ({"type": "float32"}, struct.pack(">f", -9999)),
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
    blocks = [(each.table, each.start, each.count) for each in merge_reads([Wanted(*each) for each in wanted], 125, 0)]
    assert blocks == [("holding", 2, 1), ("holding", 100, 124), ("holding", 224, 16), ("input", 0, 4), ("input", 9, 1)]


@pytest.mark.parametrize(
    ("keys", "words", "expected"),
    [
        ({"type": "bcd16", "scale": 0.1}, "0235", 23.5),
        ({"type": "bcd32", "order": "CDAB"}, "5678 1234", 12345678),
        ({"type": "signmag16", "scale": 0.1}, "8005", -0.5),
        ({"type": "signmag32"}, "8001 0000", -65536),
        ({"type": "int64"}, "FFFF FFFF FFFF FFFE", -2),
        ({"type": "uint64"}, "0000 0001 0000 0000", 2**32),
        ({"type": "uint16", "bit": 3}, "0108", 1),
        ({"type": "uint16", "bit": 2}, "0108", 0),
        ({"bit": 15}, "8000", 1),
        ({"type": "uint16", "bit": 0}, "FFFF", 1),
        ({"type": "uint32", "bit": 16, "bits": 8}, "12AB 0000", 0xAB),
        ({"invalid": []}, "7FFF", 32767),
        ({"type": "uint16"}, "7FFF", 32767),
        ({"type": "float32"}, "8000 0000", 0),
    ],
)
def test_each_type_gives_its_number(keys, words, expected):
    assert Register(**keys).decode(bytes.fromhex(words)) == (expected, 0)


@pytest.mark.parametrize(
    ("keys", "words", "hint"),
    [
        ({"type": "float32"}, "0000 41BC", 'order = "CDAB"'),  # 23.5: subnormal in the wrong order
        ({"type": "float32"}, "999A 41BD", 'order = "CDAB"'),  # 23.7: -1.6e-23
        ({"type": "float64"}, "0000 0000 8000 4037", 'order = "CDAB"'),
        ({"type": "bcd16"}, "02F5", "type"),
        ({}, "7FFF", "invalid = []"),
    ],
)
def test_words_that_no_device_would_mean_are_bad_with_a_hint(keys, words, hint):
    register, data = Register(**keys), bytes.fromhex(words)
    assert register.decode(data).quality.word == "invalid"
    assert hint in register.why_bad(data)


@pytest.mark.parametrize(
    "keys", [{"bit": 16}, {"type": "float32", "bit": 1}, {"bits": 2}, {"table": "coil", "type": "int16"}]
)
def test_keys_that_contradict_each_other_are_refused(keys):
    with pytest.raises(ValueError, match="bit"):
        Register(**keys)
