"""The instrument's end of a protocol. It is written from the manuals, and shares no code with the drivers."""

from abc import ABC, abstractmethod
from typing import Any

from simulators.world import World


class Instrument(ABC):
    """One simulated device. Its wire calls `answer` for each request, on the main thread's event loop."""

    def __init__(self, name: str, world: World) -> None:
        self.name, self.world = name, world
        self.device: Any = world.rig.devices[name]
        self.channels = world.rig.channels_on(name)
        self.sources: dict[str, Any] = {each.name: each.source for each in self.channels}

    @property
    def speaks_unasked(self) -> bool:
        return False

    def has_fault(self, kind: str) -> bool:
        return self.world.hit(kind, self.name)

    def request_length(self, buffer: bytes) -> int | None:
        """How long the request at the start of the buffer is; None until it is whole."""
        ends = [place for end in b"\r\n" if (place := buffer.find(end)) >= 0]
        return min(ends) + 1 if ends else None

    @abstractmethod
    def answer(self, request: bytes) -> bytes | None:
        """None for a request that is not its own, or that has no reply."""

    def damaged(self, reply: bytes) -> bytes:
        """With a byte in the middle spoilt."""
        middle = len(reply) // 2
        return reply[:middle] + bytes([reply[middle] ^ 0xC0]) + reply[middle + 1 :]
