"""The latest reading of a source that talks when it likes."""

from collections import deque
from itertools import pairwise

from calc.scans import Quality
from daq.drivers.base import Reading

_FIRST_AGE = 60.0  # s; the limit until the source's own rhythm is known
_LEAST_AGE = 5.0
_MISSED_MESSAGES = 2.5


class Mailbox:
    """Keeps one channel's latest reading. A driver puts one in when it arrives, and takes it out at each scan."""

    def __init__(self, max_age: float | None) -> None:
        self.text = ""
        self._max_age = max_age
        self._reading: Reading | None = None
        self._measured = 0.0
        self._arrived: deque[float] = deque(maxlen=6)
        self._fresh = False

    @property
    def is_empty(self) -> bool:
        return self._reading is None

    @property
    def age_limit(self) -> float:
        if self._max_age or len(self._arrived) < 2:
            return self._max_age or _FIRST_AGE
        intervals = sorted(later - earlier for earlier, later in pairwise(self._arrived))
        return max(_MISSED_MESSAGES * intervals[len(intervals) // 2], _LEAST_AGE)

    def put(self, reading: Reading, now: float, text: str, age: float = 0.0) -> None:
        """`age` is how old the reading already was when it arrived."""
        if self._fresh:
            self._arrived.pop()  # a burst between two scans says nothing about the rhythm
        self._reading, self._fresh, self.text, self._measured = reading, True, text[:200], now - age
        self._arrived.append(now)

    def clear(self) -> None:
        self._reading = None

    def take(self, now: float) -> Reading:
        """Good once, then held, then stale."""
        fresh, self._fresh = self._fresh, False
        if self._reading is None or now - self._measured > self.age_limit:
            return Reading.bad(Quality.STALE)
        return self._reading if fresh or self._reading.quality else Reading(self._reading.value, Quality.HELD)
