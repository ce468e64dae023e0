"""Publishes scans, states, points and alarms. The database is the queue for the last two."""

import asyncio
import json
import logging
import re
from collections import deque
from contextlib import suppress
from itertools import islice
from typing import Any

import aiomqtt

from calc.results.formatting import iso_time
from calc.scans import Scans
from daq.buses.broker import RECONNECT_DELAY, Broker
from daq.buses.link import DeviceError
from daq.session.station import Station
from daq.session.status import channel_values, channels_as_json
from storage.database import Database
from storage.records import Event, Session

log = logging.getLogger(__name__)

_TICK = 0.1
_MAX_WAITING_SCANS = 500
_EVENTS_AT_ONCE = 200
_ALARM_KINDS = ("alarm", "alarm-cleared", "acknowledge")
Message = tuple[str, dict[str, Any]]


def default_prefix(rig: str) -> str:
    return "thermorig/" + (re.sub(r"\W+", "-", rig.lower()).strip("-") or "rig")


class MqttPublisher:
    """A live run awaits `run` on the main thread's event loop. It reads the database and the status on worker threads.

    The station's listeners only queue, so a slow broker holds nothing up.
    """

    def __init__(self, station: Station, broker: Broker, prefix: str) -> None:
        self.error: str | None = None
        self._station, self._broker, self._prefix = station, broker, prefix
        self._target = f"{broker.address.key}/{prefix}"
        self._scans: deque[tuple[Session, int, Scans]] = deque(maxlen=_MAX_WAITING_SCANS)
        self._sent: dict[str, int] = {}  # by session: how many of its events are dealt with
        self._state: object = None
        self._looked_at = -1
        self._stopping = asyncio.Event()
        self._enrol(station.session)
        station.on_scans.append(
            lambda scans: self._scans.append((station.session, station.pipeline.writer.scans, scans))
        )
        station.on_event.append(lambda session, _: self._enrol(session))

    def _enrol(self, session: Session) -> None:
        if session.id not in self._sent:
            self._mark(session.id, 0)

    def _mark(self, session: str, events: int) -> None:
        self._sent[session] = events
        self._station.recorder.mark_delivered(session, self._target, events)

    def stop(self) -> None:
        self._stopping.set()

    async def run(self) -> None:
        will = aiomqtt.Will(f"{self._prefix}/status", "offline", qos=1, retain=True)
        with Database(self._station.recorder.path) as database:
            self._sent = await asyncio.to_thread(database.delivered, self._target) | self._sent
            while not self._stopping.is_set():
                try:
                    async with self._broker.connect(will=will) as client:
                        await self._publish(client, database)
                except DeviceError as error:
                    if not self.error:
                        log.warning("Publishing fails, and will be tried again: %s (%s)", error, error.advice)
                    self.error = str(error)
                    await self._pause(RECONNECT_DELAY)

    async def _pause(self, seconds: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stopping.wait(), seconds)

    async def _publish(self, client: aiomqtt.Client, database: Database) -> None:
        await client.publish(f"{self._prefix}/status", "online", qos=1, retain=True)
        if self.error:
            self._scans.clear()  # old scans would pass for news
        self.error, self._state, seen, last_round = None, None, None, False
        while not last_round:
            last_round = self._stopping.is_set()
            while self._scans:
                await self._send(client, "scan", self._scan_message(*self._scans.popleft()), qos=0)
            writer = self._station.pipeline.writer
            if seen != (progress := (writer, writer.committed_events)):
                while await self._send_events(client, database):
                    continue
                seen = progress
            await self._send_state(client)
            await self._pause(_TICK)
        await client.publish(f"{self._prefix}/status", "offline", qos=1, retain=True)

    async def _send(self, client: aiomqtt.Client, topic: str, message: dict[str, Any], **options: Any) -> None:
        await client.publish(f"{self._prefix}/{topic}", json.dumps(message, allow_nan=False), **options)

    def _scan_message(self, session: Session, count: int, scans: Scans) -> dict[str, Any]:
        times = {"time": iso_time(float(scans.wall[-1])), "elapsed_s": float(scans.elapsed[-1])}
        return {
            "id": f"{session.id}-s{count - 1}",
            **session.about(),
            **times,
            "channels": channels_as_json(channel_values(self._station.rig, scans)),
        }

    async def _send_state(self, client: aiomqtt.Client) -> None:
        if self._station.version == self._looked_at and self._state is not None:
            return
        self._looked_at = self._station.version
        status = await asyncio.to_thread(self._station.status)
        keys = ("state", "reason", "channel", "seconds_left")
        state = {
            name: {key: getattr(each.steadiness, key) for key in keys} for name, each in status.experiments.items()
        }
        if state != self._state:
            await self._send(
                client,
                "state",
                {**self._station.session.about(), "time": status.time, "experiments": state},
                qos=1,
                retain=True,
            )
            self._state = state

    async def _send_events(self, client: aiomqtt.Client, database: Database) -> bool:
        """One batch; False when nothing is left."""
        session, batch = await asyncio.to_thread(self._next_batch, database)
        for number, messages in batch:
            for topic, message in messages:
                await self._send(client, topic, message, qos=1)
            self._mark(session, number + 1)
        return bool(batch)

    def _next_batch(self, database: Database) -> tuple[str, list[tuple[int, list[Message]]]]:
        for session in database.sessions():
            if self._sent.get(session.id, session.events) < session.events:
                events = islice(database.events(session, self._sent[session.id]), _EVENTS_AT_ONCE)
                return session.id, [(event.number, _messages(database, session, event)) for event in events]
        return "", []


def _messages(database: Database, session: Session, event: Event) -> list[Message]:
    told = event.to_json(session.id)
    if event.kind in _ALARM_KINDS:
        return [("alarm", told | session.about())]
    points = (database.point(session, number) for number in event.data.get("points", ()))
    return [
        ("point", {"id": f"{told['id']}-{place}", **session.about(), "point": point.to_json()})
        for place, point in enumerate(points)
        if point
    ]
