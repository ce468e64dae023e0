"""Scans as bytes: rows of little-endian doubles (elapsed, wall, values), and quality codes only where one is set."""

import zlib
from collections.abc import Sequence

import numpy as np

from calc.scans import Scans

_DOUBLE = np.dtype("<f8")
_TIMES = 2


def row_bytes(channels: int) -> int:
    return (_TIMES + channels) * _DOUBLE.itemsize


def pack_numbers(scans: Scans) -> bytes:
    rows = np.empty((len(scans), _TIMES + scans.values.shape[1]), _DOUBLE)
    rows[:, 0], rows[:, 1], rows[:, _TIMES:] = scans.elapsed, scans.wall, scans.values
    return rows.tobytes()


def pack_quality(codes: bytes | bytearray) -> bytes | None:
    return zlib.compress(codes, 1, wbits=-15) if codes.count(0) < len(codes) else None


def unpack(chunks: Sequence[tuple[bytes, bytes | None]], channels: int) -> Scans:
    """Raises ValueError or zlib.error for bytes that are not whole scans."""
    rows = np.frombuffer(b"".join(numbers for numbers, _ in chunks), _DOUBLE).reshape(-1, _TIMES + channels)
    size = row_bytes(channels)
    codes = b"".join(
        zlib.decompress(quality, wbits=-15) if quality else bytes(len(numbers) // size * channels)
        for numbers, quality in chunks
    )
    return Scans(rows[:, 0], rows[:, 1], rows[:, _TIMES:], np.frombuffer(codes, np.uint8).reshape(len(rows), channels))
