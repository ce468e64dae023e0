"""Reads all of a rig's devices for one scan. Each bus goes at its own pace, and none can hold up the scan."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from calc.scans import LAST_USABLE, Codes, Floats, Indices, Quality
from daq.buses.bus import Bus
from daq.buses.link import DeviceError, PortInUse
from daq.buses.tcp import TcpLink
from daq.clock import Clock
from daq.drivers import driver_class
from daq.drivers.base import Driver, Reading
from daq.rig.model import Input, Rig
from daq.tasks import cancel_all

log = logging.getLogger(__name__)

_FAILURES_BEFORE_BACK_OFF = 3
_LONGEST_BACK_OFF = {True: 5.0, False: 1.0}  # s, by whether others share the bus
_RECONNECT_EVERY = 4  # timeouts in a row, since a dead TCP peer looks like a silent device
_HUNG_DRIVER = 60  # timeouts


@dataclass(eq=False)
class PolledDevice:
    """One device and its health."""

    name: str
    driver: Driver[Any, Any]
    columns: Indices
    error: DeviceError | None = None
    errors: int = 0
    failures_in_a_row: int = 0
    scans_to_skip: int = 0
    round_trip: float | None = None
    noted: set[str] = field(default_factory=set)  # whose notes have been logged

    @property
    def is_down(self) -> bool:
        return self.failures_in_a_row >= _FAILURES_BEFORE_BACK_OFF

    def health(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "driver": self.driver.device.driver,
            "url": self.driver.device.url.url,
            "ok": self.error is None,
            "error": str(self.error) if self.error else None,
            "advice": self.error.advice if self.error else None,
            "errors": self.errors,
            "rejected": self.driver.rejected,
            "round_trip_s": self.round_trip,
            "notes": [f"{name}: {note}" if name else note for name, note in dict(self.driver.notes).items()],
        }


@dataclass(eq=False)
class Line:
    """One bus and the devices on it."""

    bus: Bus
    units: list[PolledDevice] = field(default_factory=list)
    task: asyncio.Task[None] | None = None
    healthy_done: asyncio.Future[None] | None = None


class Poller:
    def __init__(self, rig: Rig, clock: Clock) -> None:
        self._period = rig.period
        lines: dict[str, Line] = {}
        self.units: list[PolledDevice] = []
        for name, device in rig.devices.items():
            if channels := rig.channels_on(name):
                line = lines.get(device.url.key) or lines.setdefault(device.url.key, Line(Bus(device)))
                inputs = [Input(each.name, each.source, each.raw_unit) for each in channels if each.source]
                driver = driver_class(device.driver)(device, inputs, line.bus, clock)
                line.units.append(PolledDevice(name, driver, np.array([rig.column_of[each.name] for each in channels])))
                self.units.append(line.units[-1])
        self.lines = list(lines.values())
        self._unread = np.array(
            [Quality.BUSY if each.device else Quality.MISSING for each in rig.channels.values()], np.uint8
        )
        self._values, self._quality = self.blank()

    def blank(self) -> tuple[Floats, Codes]:
        return np.full(len(self._unread), np.nan), self._unread.copy()

    async def __aenter__(self) -> Self:
        """Refuses to start if another program has a port. An absent device is no obstacle."""
        wired = [line for line in self.lines if line.bus.address.scheme in ("serial", "socket", "rfc2217")]
        outcomes = await asyncio.gather(
            *(line.bus.connect(line.units[0].driver.device) for line in wired), return_exceptions=True
        )
        if taken := [f"{each}: {each.advice}" for each in outcomes if isinstance(each, PortInUse)]:
            await self.__aexit__()
            raise DeviceError(Quality.OFFLINE, "\n".join(taken))
        return self

    async def __aexit__(self, *_: object) -> None:
        await cancel_all(*(line.task for line in self.lines if line.task))
        await asyncio.gather(*(unit.driver.close() for unit in self.units), return_exceptions=True)
        await asyncio.gather(*(line.bus.close() for line in self.lines))

    async def scan(self, budget: float | None) -> tuple[Floats, Codes]:
        """What the devices have said within `budget` seconds; with None, however long they take."""
        loop = asyncio.get_running_loop()
        for line in self.lines:
            if line.task is None or line.task.done():
                if line.task:
                    line.task.result()
                line.healthy_done = loop.create_future()
                line.task = asyncio.create_task(self._poll(line, None if budget is None else loop.time() + budget))
        if pending := [each for line in self.lines if (each := line.task if budget is None else line.healthy_done)]:
            await asyncio.wait(pending, timeout=budget)
        values, quality = self._values, self._quality
        for unit in self.units:
            if unit.error and quality[unit.columns[0]] == Quality.BUSY:
                quality[unit.columns] = unit.error.quality
        self._values, self._quality = self.blank()
        return values, quality

    async def read_now(self, line: Line, unit: PolledDevice) -> tuple[Floats, Codes]:
        """One device's readings, outside any scan."""
        await self._read(line, unit)
        return self._values[unit.columns], self._quality[unit.columns]

    async def _poll(self, line: Line, deadline: float | None) -> None:
        """Devices that are down come last, one a scan, and only for the time that the others leave."""
        down = [unit for unit in line.units if unit.is_down]
        # A device that failed last time goes after the good ones too, but is still waited for.
        for unit in sorted((each for each in line.units if each not in down), key=lambda each: each.failures_in_a_row):
            await self._read(line, unit)
        assert line.healthy_done is not None
        line.healthy_done.set_result(None)
        for unit in down:
            unit.scans_to_skip -= 1
        if down and (unit := min(down, key=lambda each: each.scans_to_skip)).scans_to_skip < 0:
            was_only_slow = unit.driver.device.address in line.bus.heard_late
            if deadline and len(down) < len(line.units) and not was_only_slow:
                line.bus.patience = max(0.9 * (deadline - asyncio.get_running_loop().time()), 0.005)
            line.bus.heard_late.discard(unit.driver.device.address)
            await self._read(line, unit)
            line.bus.patience = None

    async def _read(self, line: Line, unit: PolledDevice) -> None:
        loop = asyncio.get_running_loop()
        started = loop.time()
        try:
            async with asyncio.timeout(
                _HUNG_DRIVER * unit.driver.device.timeout + len(unit.columns) * (unit.driver.device.pause + 1)
            ):
                self._deliver(unit, await unit.driver.read())
        except DeviceError as error:
            await self._fail(line, unit, error)
        except Exception as error:
            # A third party's driver must not be able to stop the recording.
            log.debug("The driver of %s failed", unit.name, exc_info=True)
            await self._fail(line, unit, DeviceError(Quality.CORRUPT, f"the driver failed: {error!r}"))
        else:
            for name in unit.driver.notes.keys() - unit.noted:
                log.warning("%s: %s", name or unit.name, unit.driver.notes[name])
                unit.noted.add(name)
            if unit.is_down:
                log.info("%s is back", unit.name)
            unit.error, unit.failures_in_a_row, unit.round_trip = None, 0, loop.time() - started

    def _deliver(self, unit: PolledDevice, readings: Sequence[Reading]) -> None:
        values, quality = np.array(readings, dtype=float).reshape(len(unit.columns), 2).T
        finite = np.isfinite(values)
        self._values[unit.columns] = np.where(finite, values, np.nan)
        self._quality[unit.columns] = np.where(finite | (quality > LAST_USABLE), quality, Quality.INVALID)

    async def _fail(self, line: Line, unit: PolledDevice, error: DeviceError) -> None:
        if unit.error is None or unit.error.quality != error.quality:
            log.warning("%s: %s%s", unit.name, error, f" ({error.advice})" if error.advice else "")
        unit.error, unit.errors, unit.failures_in_a_row = error, unit.errors + 1, unit.failures_in_a_row + 1
        self._values[unit.columns], self._quality[unit.columns] = np.nan, error.quality
        if unit.is_down and error.quality in (Quality.TIMEOUT, Quality.OFFLINE):
            longest = int(_LONGEST_BACK_OFF[len(line.units) > 1] / self._period)
            unit.scans_to_skip = min(2 ** min(unit.failures_in_a_row - _FAILURES_BEFORE_BACK_OFF, 20), longest)
        silent = error.quality is Quality.TIMEOUT and all(each.is_down for each in line.units)
        if silent and isinstance(line.bus.link, TcpLink) and unit.failures_in_a_row % _RECONNECT_EVERY == 0:
            await line.bus.link.close()
