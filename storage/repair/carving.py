"""Finds rows in a SQLite file page by page, without its trees, after sqlite.org/fileformat2.html.

One lost page of a tree hides every row beneath it from SQL. What is found here may be stale or wrong, so the caller
keeps only rows whose checksum holds.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO

from storage.sqlite.sqlite_file import PAGE_SIZE

_TABLE_LEAF = 0x0D
_LEAF_HEADER = 8
_MOST_LOCAL, _LEAST_LOCAL = PAGE_SIZE - 35, (PAGE_SIZE - 12) * 32 // 255 - 23
_LARGEST_ROW = 2**25
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_UNPARSED = (ValueError, IndexError, struct.error)


@dataclass(frozen=True, slots=True)
class CarvedRow:
    row_id: int
    values: list[object]  # the first is null, since it is the row's id


def carve(file: BinaryIO) -> Iterator[CarvedRow]:
    number = 2  # the first page holds only the names of the tables
    while page := _page(file, number):
        if page[0] == _TABLE_LEAF:
            count = min(int.from_bytes(page[3:5]), (len(page) - _LEAF_HEADER) // 2)
            for offset in struct.unpack_from(f">{max(count, 0)}H", page.ljust(PAGE_SIZE), _LEAF_HEADER):
                with suppress(*_UNPARSED):
                    yield _row(file, page, offset)
        number += 1


def _page(file: BinaryIO, number: int) -> bytes:
    file.seek((number - 1) * PAGE_SIZE)
    return file.read(PAGE_SIZE)


def _row(file: BinaryIO, page: bytes, offset: int) -> CarvedRow:
    size, place = _varint(page, offset)
    row_id, place = _varint(page, place)
    if size > _LARGEST_ROW:
        raise ValueError("no row is that large")
    local = size if size <= _MOST_LOCAL else _LEAST_LOCAL + (size - _LEAST_LOCAL) % (PAGE_SIZE - 4)
    local = local if local <= _MOST_LOCAL else _LEAST_LOCAL
    payload, following = bytearray(page[place : place + local]), page[place + local : place + local + 4]
    while len(payload) < size:
        overflow = _page(file, int.from_bytes(following)) if any(following) else b""
        if len(overflow) <= 4:
            raise ValueError("the row is cut off")
        payload += overflow[4:]
        following = overflow[:4]
    return CarvedRow(row_id, _values(bytes(payload[:size])))


def _values(record: bytes) -> list[object]:
    body, place = _varint(record, 0)
    header_end = body
    values: list[object] = []
    while place < header_end:
        kind, place = _varint(record, place)
        size = (kind - 12) // 2 if kind >= 12 else 8 if kind == 7 else _INTEGER_BYTES.get(kind, 0)
        values.append(_value(kind, record[body : body + size]))
        body += size
    return values


def _value(kind: int, data: bytes) -> object:
    if kind >= 12:
        return data.decode(errors="replace") if kind % 2 else data
    if kind == 7:
        return struct.unpack(">d", data)[0]
    if kind in _INTEGER_BYTES:
        return int.from_bytes(data, signed=True)
    return {8: 0, 9: 1}.get(kind)


def _varint(data: bytes, place: int) -> tuple[int, int]:
    """The number, and the place after it."""
    number = 0
    for end, byte in enumerate(data[place : place + 8], place + 1):
        number = number << 7 | byte & 0x7F
        if byte < 0x80:
            return number, end
    return number << 8 | data[place + 8], place + 9
