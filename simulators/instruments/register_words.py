"""Writes a channel's reading into registers, in the type and order that its `register` table describes."""

import math
import struct
from typing import Any

from calc.sensors.counter import Counter
from daq.rig.model import Channel
from simulators.world import World

_FLOATS = {"float32": ">f", "float64": ">d"}
_OTHER_WORD_ORDER = {"ABCD": "CDAB", "CDAB": "ABCD", "BADC": "DCBA", "DCBA": "BADC"}


def words_for(channel: Channel, world: World) -> bytes:
    source: Any = channel.source
    layout, raw = source.layout, world.read(channel)
    if raw is None and channel.raw_unit.is_a("current") and not layout.invalid:
        raw = world.loop_fault(channel)
    number = None if raw is None else (raw - layout.offset) / layout.scale
    if layout.type in _FLOATS:
        data = struct.pack(_FLOATS[layout.type], math.nan if number is None else number)
    else:
        bits = int(layout.type[-2:])
        word = _no_value(layout, bits) if number is None else _word(layout, round(number), bits, channel)
        data = (word % 2**bits).to_bytes(bits // 8)
    order = _OTHER_WORD_ORDER[layout.order] if world.hit("swapped", channel.name) else layout.order
    if order in ("CDAB", "BADC"):
        data = bytes(data[place ^ 1] for place in range(len(data)))
    return data[::-1] if order in ("CDAB", "DCBA") else data


def _no_value(layout: Any, bits: int) -> int:
    if layout.bit is not None:
        return 0
    if layout.invalid:
        return int(layout.invalid[0])
    return 1 << bits - 1 if layout.type.startswith("int") else -1


def _word(layout: Any, number: int, bits: int, channel: Channel) -> int:
    """A counter wraps round, and any other number stops at the end of its type's range."""
    half = 1 << bits - 1
    if layout.bit is not None:
        lowest, highest = 0, 2**layout.bits - 1
    else:
        ranges = {"int": (-half, half - 1), "uint": (0, 2 * half - 1), "signmag": (1 - half, half - 1)}
        lowest, highest = ranges.get(layout.type[:-2], (0, 10 ** (bits // 4) - 1))
    if isinstance(channel.sensor, Counter):
        number = lowest + (number - lowest) % (highest - lowest + 1)
    number = min(max(number, lowest), highest)
    if layout.type.startswith("bcd"):
        return int(str(number), 16)
    if layout.type.startswith("signmag") and number < 0:
        return half - number
    return number << int(layout.bit or 0)
