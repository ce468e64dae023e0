"""Sensors that publish over MQTT: bare numbers as ESPHome sends them, or JSON as Tasmota does."""

import asyncio
import json
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Annotated, Any

import aiomqtt
from pydantic import AfterValidator, StrictBool

from calc.errors import InputError
from calc.quantities.fields import Duration
from calc.quantities.units import find_unit
from calc.scans import Quality
from daq.buses.broker import PASSWORD_VARIABLE, RECONNECT_DELAY, USER_VARIABLE, Broker
from daq.buses.link import DeviceError
from daq.drivers.base import Driver, Reading
from daq.drivers.mailbox import Mailbox, parse_number
from daq.rig.model import DeviceSettings, Input, InputSettings
from daq.tasks import cancel_all

MAX_PAYLOAD = 64 * 1024
_ABSENT = object()


def plain_topic(topic: str) -> str:
    if not topic or len(topic) > 1000 or set(topic) & set("#+") or not topic.isprintable():
        raise InputError("should be one topic, without the wildcards # and +")
    return topic


Topic = Annotated[str, AfterValidator(plain_topic)]


class MqttSettings(DeviceSettings):
    schemes = ("mqtt", "mqtts")

    availability: Topic | None = None
    max_age: Duration | None = None
    invalid: tuple[float, ...] = (-127.0,)  # a DS18B20 that has come off
    tls: StrictBool = False
    ca_file: str | None = None
    user_env: str = USER_VARIABLE
    password_env: str = PASSWORD_VARIABLE

    @property
    def broker(self) -> Broker:
        return Broker(self.url, self.tls, self.ca_file, self.user_env, self.password_env)


class MqttInput(InputSettings):
    input: Topic
    path: str | None = None
    availability: Topic | None = None
    max_age: Duration | None = None

    def claims(self) -> Iterable[Hashable]:
        return ((self.input, self.path or None),)


def _follow(document: object, path: str) -> tuple[object, object]:
    """The value at a dotted path, and the object that holds it."""
    holder = None
    for key in path.split("."):
        holder = document
        if isinstance(holder, list) and key.isdecimal() and int(key) < len(holder):
            document = holder[int(key)]
        else:
            document = holder.get(key, _ABSENT) if isinstance(holder, dict) else _ABSENT
    return document, holder


def parse_payload(payload: bytes, path: str | None) -> tuple[Reading, str] | None:
    """The reading and Tasmota's temperature unit, if it names one. None if the payload is of no use."""
    if len(payload) > MAX_PAYLOAD:
        return None
    if not path:
        reading = parse_number(payload.decode(errors="replace"))
        return (reading, "") if reading else None
    try:
        document = json.loads(payload, parse_int=float)
    except (ValueError, RecursionError):
        return None
    value, holder = _follow(document, path)
    fault = holder.get("Error") if isinstance(holder, dict) and "Reference" not in path else None
    if value is not _ABSENT and isinstance(fault, float) and fault:
        return Reading.bad(Quality.OPEN if fault % 2 == 1 else Quality.INVALID), ""
    reading = parse_number(str(value)) if value is None or isinstance(value, float | str) else None
    return (reading, str(document.get("TempUnit", "")) if isinstance(document, dict) else "") if reading else None


class MqttDriver(Driver[MqttSettings, MqttInput]):
    settings_model = MqttSettings
    input_model = MqttInput
    shares_bus = True
    listens = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._boxes = {each.name: Mailbox(each.settings.max_age or self.device.max_age) for each in self.inputs}
        self._by_topic: dict[str, list[Input[MqttInput]]] = {}
        self._by_availability: dict[str, list[str]] = {}
        for each in self.inputs:
            self._by_topic.setdefault(each.settings.input, []).append(each)
            if topic := each.settings.availability or self.device.availability:
                self._by_availability.setdefault(topic, []).append(each.name)
        self._offline: set[str] = set()
        self._failure: DeviceError | None = None
        self._was_connected = False
        self._task: asyncio.Task[None] | None = None

    async def read(self) -> Sequence[Reading]:
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._listen())
        if failure := self._failure:
            raise DeviceError(Quality.STALE if self._was_connected else Quality.OFFLINE, str(failure), failure.advice)
        now = self.clock.now()
        return [
            Reading.bad(Quality.OFFLINE) if name in self._offline else box.take(now)
            for name, box in self._boxes.items()
        ]

    async def close(self) -> None:
        if self._task:
            await cancel_all(self._task)

    async def _listen(self) -> None:
        receive = self._receive

        class Unqueued(asyncio.Queue[aiomqtt.Message]):
            """Messages are used as they arrive, so a flood on one topic cannot crowd out another."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                receive(item)

        while True:
            try:
                async with self.device.broker.connect(queue_type=Unqueued) as client:
                    self._offline.clear()
                    await client.subscribe([(topic, 0) for topic in {*self._by_topic, *self._by_availability}])
                    self._failure, self._was_connected = None, True
                    with suppress(StopAsyncIteration):
                        await anext(client.messages)  # only ends with the connection
            except DeviceError as error:
                self._failure = error
            for box in self._boxes.values():
                box.clear()
            await asyncio.sleep(RECONNECT_DELAY)

    def _receive(self, message: aiomqtt.Message) -> None:
        topic, payload = message.topic.value, bytes(message.payload)
        for name in self._by_availability.get(topic, ()):
            if payload.strip().lower() == b"offline":
                self._offline.add(name)
                self._boxes[name].clear()
            elif payload.strip().lower() == b"online":
                self._offline.discard(name)
        for channel in self._by_topic.get(topic, ()):
            if not message.retain:
                self._use(channel, payload)
            elif self._boxes[channel.name].is_empty:
                self.notes[channel.name] = "the broker has only a retained value of unknown age, which is never used"

    def _use(self, channel: Input[MqttInput], payload: bytes) -> None:
        text = payload[:200].decode(errors="replace")
        if (parsed := parse_payload(payload, channel.settings.path)) is None:
            self.rejected += 1
            self.notes[channel.name] = f"no number at {channel.settings.path or 'the top'} of {text[:80]!r}"
            return
        reading, symbol = parsed
        if reading.value in self.device.invalid:
            reading = Reading.bad(Quality.INVALID)
        if symbol and not reading.quality and channel.raw_unit.is_a("temperature"):
            unit = find_unit(symbol)
            reading = self.in_raw_unit(reading.value, unit, channel) if unit else Reading.bad(Quality.INVALID)
        self.notes.pop(channel.name, None)
        self._boxes[channel.name].put(reading, self.clock.now(), text)

    def details(self) -> dict[str, str]:
        return {name: box.text for name, box in self._boxes.items()}
