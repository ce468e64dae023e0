"""Scans on a schedule that cannot drift: scan n is due n periods after the first."""

import asyncio
import math
import queue
import threading
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np

from calc.errors import ThermorigError
from calc.scans import Scans
from daq.clock import Clock
from daq.scanning.poller import Poller
from daq.session.station import Station

LATENESS_EDGES = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, math.inf)
_BUDGET = 0.95  # of the period
_MAX_QUEUED_VALUES = 4_000_000
_ALIVE_CHECK = 0.25


class ScanLoop:
    """The pipeline runs on a thread of its own, so that neither a reduction nor a browser delays a scan."""

    def __init__(self, station: Station, poller: Poller, clock: Clock) -> None:
        self.lateness_counts = [0] * len(LATENESS_EDGES)
        self.lateness_sum = 0.0
        self.after_scan: Callable[[], bool] = lambda: False  # True ends the run
        self._station, self._poller, self._clock = station, poller, clock
        self._queue: queue.SimpleQueue[tuple[Scans, int] | None] = queue.SimpleQueue()
        self._failure: BaseException | None = None
        self._dropped = 0

    @property
    def queued(self) -> int:
        return self._queue.qsize()

    def timing(self) -> dict[str, Any]:
        return {
            "lateness_counts": self.lateness_counts.copy(),
            "lateness_sum_s": self.lateness_sum,
            "queued": self.queued,
        }

    async def run(self, duration: float | None = None) -> None:
        """Until the duration is up or the task is cancelled. Every scan that was made is passed on first."""
        worker = threading.Thread(target=self._work, name="pipeline", daemon=True)
        worker.start()
        try:
            await self._scan(duration)
        finally:
            self._queue.put(None)
            worker.join()
        self._raise_failure()

    async def _scan(self, duration: float | None) -> None:
        clock, period = self._clock, self._station.rig.period
        start, number = clock.now(), 0
        last = math.inf if duration is None else math.ceil(duration / period - 1e-9) - 1
        while number <= last:
            await clock.sleep_until(start + number * period)
            now, wall = clock.now(), clock.wall()
            start = start if number else now
            missed = int(min(max((now - start) / period - number + 1e-9, 0), last - number))
            number += missed
            self._count_lateness(now - start - number * period)
            budget = (
                None
                if clock.waits_for_devices
                else max(start + (number + _BUDGET) * period - now, period / 4) / clock.speed
            )
            values, quality = await self._poller.scan(budget)
            self._pass_on(
                Scans(np.array([round(now - start, 6)]), np.array([wall]), values[None], quality[None]), missed
            )
            number += 1
            if self.after_scan():
                return

    def _count_lateness(self, lateness: float) -> None:
        self.lateness_counts[bisect_left(LATENESS_EDGES, lateness)] += 1
        self.lateness_sum += max(lateness, 0)

    def _pass_on(self, scan: Scans, missed: int) -> None:
        self._raise_failure()
        if self._clock.waits_for_devices:
            self._station.feed(scan, missed)  # a script must see each scan's outcome before the next
        elif self.queued * (scan.values.size + 100) < _MAX_QUEUED_VALUES:
            self._queue.put((scan, missed + self._dropped))
            self._dropped = 0
        else:
            self._dropped += missed + 1

    def _work(self) -> None:
        try:
            while item := self._queue.get():
                self._station.feed(*item)
        except BaseException as error:
            self._failure = error

    def _raise_failure(self) -> None:
        if self._failure:
            raise ThermorigError(f"recording stopped: {self._failure!r}") from self._failure

    async def watch(self) -> None:
        """Fails as soon as the pipeline or the recorder has, however long the period is."""
        while True:
            self._raise_failure()
            await asyncio.to_thread(self._station.check_storage)
            await asyncio.sleep(_ALIVE_CHECK)
