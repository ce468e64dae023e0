"""Scans: what every channel read at one moment, with a quality code for each sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
OVERLOAD = 9e37  # from here on a number is SCPI's "no value", which gateways and loggers pass on as it is
# Others say it with these: a DS18B20 that has come off, in °C and °F; fill values; a register's ends in tenths.
USUAL_CODES = (-127.0, -196.6, -999.0, -999.9, -9999.0, 3276.7, -3276.8, 6553.5)


class Quality(IntEnum):
    """Why a sample can or cannot be used. The numbers are stored in databases: never change one."""

    GOOD = 0
    HELD = 1  # a slow source's latest reading, still within its age limit: usable, but not news
    MISSING = 2  # nothing typed in yet, or an empty cell
    BUSY = 3  # the bus had not finished when the scan closed
    TIMEOUT = 4
    OFFLINE = 5
    CORRUPT = 6  # wrong checksum, or a reply that cannot be parsed
    REFUSED = 7  # the device answered with an error
    OPEN = 8
    OVER_RANGE = 9
    UNDER_RANGE = 10
    INVALID = 11  # the device's own "no value" code, or a number that was not understood
    STALE = 12
    STUCK = 13
    NO_REFERENCE = 14  # a channel that the conversion needs, such as the cold junction, is bad
    FILLING = 15  # a weigher or a counter has too few readings for a rate

    @property
    def word(self) -> str:
        """The spelling in exports, the API and on screen."""
        return self.name.lower().replace("_", "-")


# A plain int, because NumPy compares an array with an enum member several times slower.
LAST_USABLE = int(Quality.HELD)
QUALITY_WORDS = tuple(quality.word for quality in Quality)


@dataclass(frozen=True, slots=True)
class Scans:
    """Consecutive scans: one row a scan, one column a channel.

    A raw value is NaN where the instrument gave no number. A converted value is NaN wherever
    its quality is not usable.
    """

    elapsed: Floats  # seconds since the session's first scan; never decreases
    wall: Floats  # Unix time, a label only; NaN where a log has no dates
    values: Floats
    quality: Codes

    def __len__(self) -> int:
        return len(self.elapsed)

    def __getitem__(self, rows: slice | Flags) -> Self:
        return type(self)(self.elapsed[rows], self.wall[rows], self.values[rows], self.quality[rows])

    @classmethod
    def join(cls, blocks: Sequence[Self]) -> Self:
        """One block from several, of which there must be at least one."""
        if len(blocks) == 1:
            return blocks[0]
        return cls(
            np.concatenate([block.elapsed for block in blocks]),
            np.concatenate([block.wall for block in blocks]),
            np.concatenate([block.values for block in blocks]),
            np.concatenate([block.quality for block in blocks]),
        )
