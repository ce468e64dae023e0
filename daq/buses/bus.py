"""One request at a time on a link, with no reply ever taken for another request's.

Serial protocols do not number their requests, so a reply that misses its timeout looks just like the
next one of the same shape. The bus therefore remembers each unanswered request as a debt. While one is
open, a request whose reply could be confused with it first waits for the straggler, and then listens on
after its own reply. Where doubt remains the reading is dropped.
"""

import asyncio
import hashlib
import tempfile
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import filelock

from calc.scans import Quality
from daq.buses.link import DeviceError, Link, PortInUse
from daq.buses.serial_port import SerialLink
from daq.buses.tcp import TcpLink
from daq.rig.model import DeviceSettings

_SLOW_OR_DEAF = "a device that is slow needs a longer timeout, and one that misses quick requests a pause"
_HOLD_OFF = 2  # further timeouts for which a straggler is awaited
_DEBT_LIFE = 20  # timeouts
_MAX_DEBTS = 32
_SHORT_LISTEN = 0.02  # s; USB adapters deliver in bursts about 16 ms apart
_ALIVE_WITHIN = 3  # requests; after so many unanswered ones a device is silent, not late
_LEAST_CONNECT_TIME = 1.0


@dataclass(frozen=True, slots=True)
class Frame:
    """One whole reply, as a protocol's framing cut it from the stream."""

    shape: Hashable  # equal for replies that cannot be told apart
    payload: bytes
    damage: str = ""


# Cuts the next frame off the buffer, given the shapes that are awaited, oldest first. It drops what
# comes before that frame, and leaves an incomplete one in place.
Framing = Callable[[bytearray, Sequence[Hashable]], Frame | None]


@dataclass(slots=True)
class _Debt:
    """A request whose reply has not come, and still may."""

    shape: Hashable
    request: bytes
    address: int
    expires: float
    hold_until: float  # zero once a late reply has become unlikely


class Bus:
    """One port or connection, shared by the devices that have its URL.

    Drivers call `ask` and `send` on the main thread's event loop, and the poller lets only one do so at a time.
    """

    def __init__(self, settings: DeviceSettings) -> None:
        self.address = settings.url
        self.link: Link = TcpLink(settings.url) if settings.url.scheme in ("tcp", "socket") else SerialLink(settings)
        self.patience: float | None = None  # a shorter timeout, for retrying a silent device
        self.heard_late: set[int] = set()
        self.exchanges: list[tuple[bytes, bytes]] | None = None  # set to a list to have them kept
        self._transaction = 0
        self._debts: list[_Debt] = []
        self._unanswered: dict[int, int] = {}
        self._quiet_since = float("-inf")
        self._lock: filelock.BaseFileLock | None = None

    async def connect(self, device: DeviceSettings) -> None:
        if not self.link.is_open:
            self._claim_serial_server()
            await self.link.open(max(device.timeout, _LEAST_CONNECT_TIME))

    def _claim_serial_server(self) -> None:
        """It accepts a second client gladly, and then mixes up their replies."""
        if self.address.scheme in ("socket", "rfc2217") and self._lock is None:
            name = hashlib.sha256(self.address.key.encode()).hexdigest()[:16]
            lock = filelock.FileLock(Path(tempfile.gettempdir()) / f"thermorig-{name}.lock", thread_local=False)
            try:
                with suppress(PermissionError):  # another user's file
                    lock.acquire(blocking=False)
            except filelock.Timeout:
                raise PortInUse(self.address.url) from None
            self._lock = lock

    async def close(self) -> None:
        await self.link.close()
        if self._lock:
            self._lock.release()
            self._lock = None

    def next_transaction(self) -> int:
        """A 16-bit number for protocols that have one, counted across all devices of the bus."""
        self._transaction = self._transaction % 0xFFFF + 1
        return self._transaction

    async def send(self, device: DeviceSettings, request: bytes, silence: float = 0.0) -> None:
        """A request that has no reply."""
        await self.connect(device)
        await self._keep_quiet(max(device.pause, silence))
        self.link.write(request)
        self._quiet_since = _now()

    async def ask(
        self, device: DeviceSettings, request: bytes, shape: Hashable, framing: Framing, silence: float = 0.0
    ) -> bytes:
        """Send the request and return the payload of its reply. Raises DeviceError."""
        await self.connect(device)
        await self._await_stragglers(request, shape, framing)
        await self._keep_quiet(max(device.pause, silence))
        await self._next_frame(None, b"", framing, 0)
        self.link.buffer.clear()
        self.link.heard = b""
        self.link.write(request)
        sent = _now()
        try:
            frame = await self._next_frame(
                shape, request, framing, sent + min(device.timeout, self.patience or device.timeout)
            )
            if frame is None:
                raise self._no_reply(device, request, shape)
            self._unanswered[device.address] = 0
            frame = await self._confirm(device, frame, request, framing, _now() - sent)
        finally:
            self._quiet_since = _now()
        if self.exchanges is not None:
            self.exchanges.append((request, frame.payload))
        if frame.damage:
            self._owe(device, request, shape, late=False)
            raise DeviceError(
                Quality.CORRUPT, frame.damage, "check the baud rate, the parity, the wiring and its termination"
            )
        return frame.payload

    async def _keep_quiet(self, seconds: float) -> None:
        if (wait := self._quiet_since + seconds - _now()) > 0:
            await asyncio.sleep(wait)

    async def _await_stragglers(self, request: bytes, shape: Hashable, framing: Framing) -> None:
        if self._debts:
            await self._next_frame(None, b"", framing, 0)
            self._debts = [debt for debt in self._debts if debt.expires > _now()]
        while until := max((debt.hold_until for debt in self._rivals(request, shape)), default=0):
            if not await self._next_frame(shape, b"", framing, until):
                return
            self._settle(shape)
            self._quiet_since = _now()

    def _rivals(self, request: bytes, shape: Hashable) -> list[_Debt]:
        return [debt for debt in self._debts if debt.shape == shape and debt.request != request]

    async def _next_frame(self, shape: Hashable, echo: bytes, framing: Framing, deadline: float) -> Frame | None:
        """The next frame of that shape. Others that come by settle their debts."""
        buffer = self.link.buffer
        while True:
            if echo and buffer.startswith(echo):
                del buffer[: len(echo)]
            while buffer and not echo.startswith(buffer) and (frame := framing(buffer, self._awaited(shape))):
                if frame.shape == shape and shape is not None:
                    return frame
                self._settle(frame.shape)
            if not deadline or not await self.link.more(deadline):
                return None

    def _awaited(self, shape: Hashable) -> list[Hashable]:
        return [*(debt.shape for debt in self._debts), *([] if shape is None else [shape])]

    def _settle(self, shape: Hashable) -> None:
        owed = [debt for debt in self._debts if debt.shape == shape]
        if owed:
            # Which of several was paid cannot be told, so the more urgent ones stay open.
            paid = min(owed, key=lambda debt: debt.hold_until)
            self._debts.remove(paid)
            self.heard_late.add(paid.address)
            if len({debt.request for debt in owed}) > 1:
                for debt in owed:
                    debt.request = b""

    async def _confirm(
        self, device: DeviceSettings, frame: Frame, request: bytes, framing: Framing, took: float
    ) -> Frame:
        """With a debt of the same shape open, the first reply may be the late one."""
        owed = [debt for debt in self._debts if debt.shape == frame.shape]
        if not owed:
            return frame
        contested, urgent = bool(self._rivals(request, frame.shape)), any(debt.hold_until for debt in owed)
        listen = device.timeout if urgent else min(3 * took + _SHORT_LISTEN, device.timeout)
        if doubtful := contested and urgent:
            # If that was the straggler, this request's own reply is still due, and may be late too.
            listen = max(listen, (1 + _HOLD_OFF) * device.timeout - took)
        for _ in owed:
            if (another := await self._next_frame(frame.shape, request, framing, _now() + listen)) is None:
                break
            self._settle(frame.shape)
            frame, doubtful = another, contested
        for debt in owed:
            debt.hold_until = 0
        if doubtful:
            raise DeviceError(Quality.TIMEOUT, "a reply could not be told from a late one", _SLOW_OR_DEAF)
        return frame

    def _owe(self, device: DeviceSettings, request: bytes, shape: Hashable, *, late: bool) -> None:
        hold_until = _now() + _HOLD_OFF * device.timeout if late else 0
        debt = _Debt(shape, request, device.address, _now() + _DEBT_LIFE * device.timeout, hold_until)
        self._debts = [*self._debts[-_MAX_DEBTS:], debt]

    def _no_reply(self, device: DeviceSettings, request: bytes, shape: Hashable) -> DeviceError:
        missed = self._unanswered[device.address] = self._unanswered.get(device.address, _ALIVE_WITHIN) + 1
        self._owe(device, request, shape, late=missed <= _ALIVE_WITHIN or len(self._unanswered) == 1)
        heard = self.link.heard.removeprefix(request)
        if self.exchanges is not None:
            self.exchanges.append((request, heard))
        if heard:
            advice = "check the baud rate, the parity and the protocol, and that A and B are not swapped"
            return DeviceError(Quality.TIMEOUT, f"got {len(heard)} bytes that are no reply to the request", advice)
        line = "" if self.address.scheme == "tcp" else f", the baud rate ({device.baud}), the parity and the wiring"
        advice = _SLOW_OR_DEAF if missed <= _ALIVE_WITHIN else f"check the device's address or port{line}"
        return DeviceError(Quality.TIMEOUT, f"no reply within {device.timeout:g} s", advice)


def _now() -> float:
    return asyncio.get_running_loop().time()
