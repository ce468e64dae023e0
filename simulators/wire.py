"""Serves the instruments of one bus on a loopback port or a pseudo-terminal, with the faults of a wire."""

import asyncio
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from calc.errors import ThermorigError
from simulators.instruments.base import Instrument
from simulators.world import World

LOOPBACK = "127.0.0.1"
BOOT_TEXT = b"\xff\xfe\x00rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\nmode:DIO, clock div:2\r\n"
_FAULT_SHARE = 0.2
_DEAF_FOR, _BOOT_TIME, _BETWEEN_PIECES = 0.08, 1.8, 0.002  # s
_SLOW = 3.5  # timeouts
_FRAME_GAP = 0.1  # s of silence after which half a request is forgotten
_MAX_PENDING = 64 * 1024
Send = Callable[[bytes], None]


class Conversation:
    """One client's side of the bus."""

    def __init__(
        self, instruments: Sequence[Instrument], world: World, send: Send, hang_up: Callable[[], None] | None = None
    ) -> None:
        self._instruments, self._world, self._send, self._hang_up = instruments, world, send, hang_up
        self._loop = asyncio.get_running_loop()
        self._began = self._loop.time()
        self._buffer = self._newest_request = b""
        self._heard_at = 0.0
        self._busy_until: dict[str, float] = {}
        self._is_forgotten = False

    def follow_half_open(self) -> None:
        """A connection that the other end has forgotten stays dead, even when the fault is over."""
        if self._hang_up and any(self._world.hit("half-open", each.name) for each in self._instruments):
            self._is_forgotten = True

    def received(self, data: bytes) -> None:
        stale = self._loop.time() - self._heard_at > _FRAME_GAP
        self._buffer, self._heard_at = (b"" if stale else self._buffer[-_MAX_PENDING:]) + data, self._loop.time()
        self._world.advance()
        while lengths := [length for each in self._instruments if (length := each.request_length(self._buffer))]:
            # On a bus with two protocols, each instrument sees its own request in the same bytes.
            for instrument in self._instruments:
                if (length := instrument.request_length(self._buffer)) and self.serve(
                    instrument, self._buffer[:length]
                ):
                    lengths = [length]
                    break
            self._buffer = self._buffer[max(lengths) :]

    def _hit(self, kind: str, instrument: Instrument, share: float = 1.0) -> bool:
        return self._world.hit(kind, instrument.name) and self._world.rng.random() < share

    def _is_deaf(self, instrument: Instrument) -> bool:
        now = self._loop.time()
        return (
            self._is_forgotten
            or self._hit("silent", instrument)
            or (self._hit("deaf", instrument) and now < self._busy_until.get(instrument.name, 0.0) + _DEAF_FOR)
            or (self._hit("booting", instrument) and now < self._began + _BOOT_TIME)
        )

    def serve(self, instrument: Instrument, request: bytes) -> bool:
        """False if the instrument does not answer."""
        self._newest_request = request
        if self._is_deaf(instrument) or (reply := instrument.answer(request)) is None:
            return False
        if self._hit("flood", instrument):
            reply = b"7" * 3000
        if self._hit("corrupt", instrument, _FAULT_SHARE):
            reply = instrument.damaged(reply)
        if self._hit("echo", instrument):
            self._send(request)
        if self._hit("garbage", instrument):
            self._send(BOOT_TEXT)
        self._reply(instrument, reply)
        return True

    def _reply(self, instrument: Instrument, reply: bytes) -> None:
        now, timeout = self._loop.time(), instrument.device.timeout
        delay = max(self._busy_until.get(instrument.name, 0.0) - now, 0)
        if self._hit("slow", instrument):
            delay = _SLOW * timeout
        elif self._hit("late", instrument, _FAULT_SHARE) or self._hit("restamp", instrument, _FAULT_SHARE):
            delay += timeout * self._world.rng.uniform(1.05, 2.5)
        middle = len(reply) // 2 + 2
        pieces = [reply[:2], reply[2:middle], reply[middle:]] if self._hit("split", instrument) else [reply]
        for place, piece in enumerate(pieces):
            if delay:
                self._loop.call_later(delay, self._send_late, instrument, piece, place == 0)
            else:
                self._send(piece)
            if delay or len(pieces) > 1:
                delay += _BETWEEN_PIECES
        self._busy_until[instrument.name] = now + delay
        if self._hang_up and self._hit("hang-up", instrument):
            self._loop.call_later(delay, self._hang_up)

    def _send_late(self, instrument: Instrument, piece: bytes, is_first: bool) -> None:
        if is_first and self._hit("restamp", instrument) and instrument.device.url.scheme == "tcp":
            piece = self._newest_request[:2] + piece[2:]
        self._send(piece)


class Wire:
    """The port at which one bus is served, on the main thread's event loop. Subclasses plug and unplug it."""

    def __init__(self, instruments: Sequence[Instrument], world: World) -> None:
        self.instruments, self.world = instruments, world
        self.conversations: dict[object, Conversation] = {}
        self.is_plugged = False

    async def plug(self) -> None:
        self.is_plugged = True

    async def unplug(self) -> None:
        self.is_plugged = False
        self.conversations.clear()

    async def tick(self) -> None:
        """Follows the faults `unplug` and `half-open`."""
        for conversation in self.conversations.values():
            conversation.follow_half_open()
        if self.is_plugged == any(self.world.hit("unplug", each.name) for each in self.instruments):
            await (self.unplug() if self.is_plugged else self.plug())

    def speak(self) -> None:
        for instrument in [each for each in self.instruments if each.speaks_unasked]:
            self.world.advance()
            for conversation in self.conversations.values():
                conversation.serve(instrument, b"")


class SocketWire(Wire):
    """A listening TCP port."""

    def __init__(self, instruments: Sequence[Instrument], world: World, host: str = LOOPBACK, port: int = 0) -> None:
        super().__init__(instruments, world)
        self.host, self.port = host, port
        self._server: asyncio.Server | None = None

    async def plug(self) -> None:
        try:
            self._server = await asyncio.get_running_loop().create_server(lambda: _Client(self), self.host, self.port)
        except OSError as error:
            raise ThermorigError(
                f"the simulator cannot listen on {self.host}:{self.port}; is the port in use?"
            ) from error
        self.port = self._server.sockets[0].getsockname()[1]
        await super().plug()

    async def unplug(self) -> None:
        if self._server:
            self._server.close()
        for transport in list(self.conversations):
            assert isinstance(transport, asyncio.Transport)
            transport.abort()
        await super().unplug()
        await asyncio.sleep(0)


class _Client(asyncio.Protocol):
    """One connection to a socket wire."""

    def __init__(self, wire: SocketWire) -> None:
        self._wire = wire

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport
        self._conversation = self._wire.conversations[transport] = Conversation(
            self._wire.instruments, self._wire.world, self._send, transport.close
        )

    def _send(self, data: bytes) -> None:
        if not self._transport.is_closing() and self._transport.get_write_buffer_size() < _MAX_PENDING:
            self._transport.write(data)

    def data_received(self, data: bytes) -> None:
        self._conversation.received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._wire.conversations.pop(self._transport, None)


class PtyWire(Wire):
    """Behind a symbolic link, as a USB adapter is, so that it can come back under the same name."""

    def __init__(self, instruments: Sequence[Instrument], world: World, link: Path) -> None:
        super().__init__(instruments, world)
        self.link = link
        self._ends: tuple[int, ...] = ()

    async def plug(self) -> None:
        if sys.platform == "win32":
            raise ThermorigError("Windows has no pseudo-terminals")
        import tty

        # Holding the far end open too keeps the terminal alive between two clients.
        master, terminal = self._ends = os.openpty()
        tty.setraw(terminal)
        os.set_blocking(master, False)
        self.link.symlink_to(os.ttyname(terminal))

        def send(data: bytes) -> None:
            with suppress(OSError):
                if master in self.conversations:
                    os.write(master, data)

        def read() -> None:
            with suppress(OSError):
                self.conversations[master].received(os.read(master, 4096))

        self.conversations[master] = Conversation(self.instruments, self.world, send)
        asyncio.get_running_loop().add_reader(master, read)
        await super().plug()

    async def unplug(self) -> None:
        if self._ends:
            asyncio.get_running_loop().remove_reader(self._ends[0])
            self.link.unlink()
        for end in self._ends:
            os.close(end)
        self._ends = ()
        await super().unplug()
