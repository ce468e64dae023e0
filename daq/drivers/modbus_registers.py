"""How registers become numbers, and how neighbouring ones are merged into one read."""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from calc.errors import InputError
from calc.quantities.fields import Section
from calc.scans import Quality
from daq.drivers.base import Reading

ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
_CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_MOST_NEGATIVE = {"int16": (0x8000,), "int32": (0x8000_0000,)}


class Register(Section):
    table: Literal["input", "holding"] = "input"
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] = "int16"
    order: Annotated[Literal["ABCD", "CDAB", "BADC", "DCBA"], BeforeValidator(lambda text: str(text).upper())] = "ABCD"
    scale: float = 1.0
    offset: float = 0.0
    invalid: tuple[int | float, ...] | None = None  # a signed type's most negative number counts too, unless this is []

    @model_validator(mode="after")
    def _scaled(self) -> Self:
        if not self.scale:
            raise InputError("scale cannot be zero")
        return self

    @cached_property
    def layout(self) -> struct.Struct:
        return struct.Struct(">" + _CODES[self.type])

    @property
    def words(self) -> int:
        return self.layout.size // 2

    @cached_property
    def _no_value(self) -> frozenset[bytes]:
        """A code may be written as the number or as its bit pattern: −32768 or 0x8000."""
        patterns = set()
        for code in () if self.invalid == () else (*_MOST_NEGATIVE.get(self.type, ()), *(self.invalid or ())):
            if self.type.startswith("float") and abs(code) < 3e38:
                patterns.add(self.layout.pack(code))
            if code == int(code) and (not self.type.startswith("float") or code > 0xFFFFFF):
                patterns.add((int(code) % 256**self.layout.size).to_bytes(self.layout.size))
        return frozenset(patterns)

    @cached_property
    def _divisor(self) -> int:
        """Dividing by 10 gives 0.3, where multiplying by 0.1 gives 0.30000000000000004."""
        inverse = 1 / self.scale
        return round(inverse) if 1 < abs(inverse) < 1e15 and math.isclose(inverse, round(inverse), rel_tol=1e-14) else 0

    def decode(self, data: bytes) -> Reading:
        if self.order != "ABCD":
            data = reordered(data, self.order)
        if data in self._no_value:
            return Reading.bad(Quality.INVALID)
        reading = Reading.of(self.layout.unpack(data)[0])
        if reading.quality:
            return reading
        return Reading((reading.value / self._divisor if self._divisor else reading.value * self.scale) + self.offset)

    def explain(self, data: bytes) -> str:
        """The raw words with each way to read them."""
        words = data.hex(" ", 2).upper()
        if self.words == 1:
            return f"{words}: int16 {int.from_bytes(data, signed=True)}, uint16 {int.from_bytes(data)}"
        return f"{words}: " + ", ".join(
            f"{order} {self.layout.unpack(reordered(data, order))[0]:.7g}" for order in ORDERS
        )


def reordered(data: bytes, order: str) -> bytes:
    """Most significant byte first."""
    words = [data[start : start + 2][:: -1 if order in ("BADC", "DCBA") else 1] for start in range(0, len(data), 2)]
    return b"".join(reversed(words) if order in ("CDAB", "DCBA") else words)


@dataclass(slots=True)
class Block:
    """One request. Each member is an input's place in the driver's list and its bytes in the reply."""

    table: str
    start: int
    count: int
    members: list[tuple[int, slice]]


def merge_reads(wanted: Iterable[tuple[str, int, int]], max_registers: int, max_gap: int) -> list[Block]:
    """`wanted` holds a table, an address and a number of words for each input."""
    blocks: list[Block] = []
    for place, (table, address, words) in sorted(enumerate(wanted), key=lambda item: item[1]):
        last = blocks[-1] if blocks else None
        if (
            not last
            or last.table != table
            or address - last.start - last.count > max_gap
            or address + words - last.start > max_registers
        ):
            blocks.append(last := Block(table, address, 0, []))
        last.count = address + words - last.start
        last.members.append((place, slice(2 * (address - last.start), 2 * last.count)))
    return blocks
