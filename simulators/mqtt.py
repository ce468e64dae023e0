"""A node that publishes to a real broker, as Tasmota and ESPHome do."""

import asyncio
import json
import os
import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt

from calc.errors import ThermorigError
from daq.rig.address import Address
from simulators.world import World

_JUNK = (b"", b"null", b"hello", b'{"broken":', b"\xff\xfe")
_RETRY = 0.3


async def listens(host: str, port: int) -> bool:
    try:
        _, writer = await asyncio.open_connection(host, port)
    except OSError:
        return False
    writer.close()
    return True


@asynccontextmanager
async def own_broker(port: int) -> AsyncIterator[None]:
    """Given only a port, mosquitto 2 takes connections from this computer alone."""
    program = shutil.which("mosquitto", path=os.pathsep.join((os.environ.get("PATH", ""), "/usr/sbin")))
    if program is None:
        raise ThermorigError("simulating an mqtt device needs the broker mosquitto, which is not installed")
    quiet = asyncio.subprocess.DEVNULL
    process = await asyncio.create_subprocess_exec(program, "-p", str(port), stdin=quiet, stdout=quiet, stderr=quiet)
    try:
        while not await listens("127.0.0.1", port):
            if process.returncode is not None:
                raise ThermorigError(f"mosquitto does not start on port {port}")
            await asyncio.sleep(0.02)
        yield
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
        await process.wait()


class MqttNode:
    """Publishes the channels of one device, as a task on the main thread's event loop."""

    def __init__(self, name: str, world: World, broker: Address) -> None:
        self._name, self._world, self._broker = name, world, broker
        self._device: Any = world.rig.devices[name]
        self._sources: list[tuple[Any, Any]] = [(each, each.source) for each in world.rig.channels_on(name)]

    async def run(self, interval: float) -> None:
        device = self._device
        topics = list(
            dict.fromkeys(filter(None, [device.availability, *(source.availability for _, source in self._sources)]))
        )
        while not _is_cancelled():
            with suppress(aiomqtt.MqttError):
                async with aiomqtt.Client(
                    self._broker.host,
                    self._broker.port,
                    username=os.environ.get(device.user_env),
                    password=os.environ.get(device.password_env),
                    will=aiomqtt.Will(topics[0], _word(topics[0], "offline"), retain=True) if topics else None,
                ) as client:
                    await self._publish(client, topics, interval)
            await asyncio.sleep(_RETRY)

    async def _publish(self, client: aiomqtt.Client, availability: list[str], interval: float) -> None:
        world, announced = self._world, None
        while not _is_cancelled():
            state = "offline" if world.hit("unplug", self._name) else "online"
            for topic in availability if state != announced else ():
                await client.publish(topic, _word(topic, state), retain=True)
            announced = state
            if state == "online" and not world.hit("silent", self._name):
                for topic, (payload, retain) in self._payloads().items():
                    for junk in _JUNK * (40 if world.hit("flood", self._name) else world.hit("garbage", self._name)):
                        await client.publish(topic, junk)
                    broken = world.hit("corrupt", self._name) and world.rng.random() < 0.2
                    await client.publish(topic, payload[:1] + "#" if broken else payload, retain=retain)
            await asyncio.sleep(interval)

    def _payloads(self) -> dict[str, tuple[str, bool]]:
        """ESPHome retains its bare numbers; Tasmota does not retain its JSON."""
        self._world.advance()
        bare: dict[str, tuple[str, bool]] = {}
        documents: dict[str, dict[str, Any]] = {}
        for channel, source in self._sources:
            raw = self._world.read(channel)
            if not source.path:
                bare[source.input] = ("nan" if raw is None else f"{raw:.4f}", True)
                continue
            holder = documents.setdefault(source.input, {"Time": "1970-01-01T00:00:00"})
            *parents, key = source.path.split(".")
            for parent in parents:
                holder = holder.setdefault(parent, {})
            holder[key] = None if raw is None else round(raw, 4)
            if key == "Temperature":
                holder["Error"] = int(raw is None)
        return bare | {topic: (json.dumps(document), False) for topic, document in documents.items()}


def _is_cancelled() -> bool:
    """The library can swallow a cancellation, which a task group sends only once."""
    task = asyncio.current_task()
    return bool(task and task.cancelling())


def _word(topic: str, state: str) -> str:
    return state.capitalize() if topic.endswith("LWT") else state
