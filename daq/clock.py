"""The only source of time in acquisition. Elapsed time is monotonic; wall time is a label."""

import asyncio
import math
import sys
import time

from calc.errors import InputError


def parse_speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text.rstrip("x×"))
    except ValueError:
        speed = 0
    if not speed >= 0.001:
        raise InputError(f"a speed is a number above zero, or max, not '{text[:40]}'")
    return speed


class Clock:
    """Real time. The scan loop and the drivers are given one, so that tests and simulations can give another."""

    waits_for_devices = False
    speed = 1.0

    def now(self) -> float:
        """It runs on while the computer is suspended, so that a suspend is a gap."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        elif sys.platform == "darwin":  # noqa: RET505
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        else:
            return time.perf_counter()  # on Windows before Python 3.13, time.monotonic ticks only every 16 ms

    def wall(self) -> float:
        return time.time()

    async def sleep_until(self, moment: float) -> None:
        await asyncio.sleep(max(moment - self.now(), 0))
        while (early := moment - self.now()) > 0:
            await asyncio.sleep(early)


class FastClock(Clock):
    """Real time, sped up."""

    def __init__(self, speed: float) -> None:
        self.speed = speed

    def now(self) -> float:
        return super().now() * self.speed

    async def sleep_until(self, moment: float) -> None:
        await asyncio.sleep(max(moment - self.now(), 0) / self.speed)


class SteppedClock(Clock):
    """Time stands still during a scan and jumps to the next, so a simulated session is the same at any speed."""

    waits_for_devices = True

    def __init__(self, speed: float = float("inf"), wall_start: float | None = None) -> None:
        self.speed = speed
        self.wall_offset = time.time() if wall_start is None else wall_start
        self._now = 0.0
        self._due = time.perf_counter()

    def now(self) -> float:
        return self._now

    def wall(self) -> float:
        return self.wall_offset + self._now

    def skip(self, seconds: float) -> None:
        self._now += seconds

    async def sleep_until(self, moment: float) -> None:
        self._due = max(self._due + (moment - self._now) / self.speed, time.perf_counter() - 0.1)
        await asyncio.sleep(max(self._due - time.perf_counter(), 0))
        self._now = max(moment, self._now)
