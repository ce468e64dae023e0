"""The latest reading of a source that talks when it likes."""

import re
from collections import deque
from itertools import pairwise

from calc.scans import Quality
from daq.drivers.base import Reading

_FIRST_AGE = 60.0  # s; the limit until the source's own rhythm is known
_LEAST_AGE = 5.0
_MISSED_MESSAGES = 2.5
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_NO_VALUE = ("nan", "-nan", "none", "null", "inf", "-inf", "+inf", "ovf")


class Mailbox:
    """Keeps one channel's latest reading. A driver puts one in when it arrives, and takes it out at each scan."""

    def __init__(self, max_age: float | None) -> None:
        self.text = ""
        self._max_age = max_age
        self._reading: Reading | None = None
        self._arrived: deque[float] = deque(maxlen=6)
        self._fresh = False

    @property
    def is_empty(self) -> bool:
        return self._reading is None

    def put(self, reading: Reading, now: float, text: str) -> None:
        if self._fresh:
            self._arrived.pop()  # a burst between two scans says nothing about the rhythm
        self._reading, self._fresh, self.text = reading, True, text[:200]
        self._arrived.append(now)

    def clear(self) -> None:
        self._reading = None

    def take(self, now: float) -> Reading:
        """Good once, then held, then stale."""
        fresh, self._fresh = self._fresh, False
        if self._reading is None or now - self._arrived[-1] > self._age_limit():
            return Reading.bad(Quality.STALE)
        return self._reading if fresh or self._reading.quality else Reading(self._reading.value, Quality.HELD)

    def _age_limit(self) -> float:
        if self._max_age or len(self._arrived) < 2:
            return self._max_age or _FIRST_AGE
        intervals = sorted(later - earlier for earlier, later in pairwise(self._arrived))
        return max(_MISSED_MESSAGES * intervals[len(intervals) // 2], _LEAST_AGE)


def parse_number(text: str) -> Reading | None:
    """None if the text is neither a number nor a word for "no value"."""
    text = text.strip()
    if text.lower() in _NO_VALUE:
        return Reading.bad(Quality.INVALID)
    return Reading.of(float(text)) if len(text) < 64 and _NUMBER.fullmatch(text) else None
