import asyncio
import json
import threading
from contextlib import asynccontextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import aiomqtt
import pytest

from daq.buses.broker import Broker
from daq.publishing.mqtt import MqttPublisher
from daq.publishing.webhook import Webhook
from daq.rig.address import Address
from daq.session import actions
from tests.kit import TEMPLATES, TWO_TEMPERATURES, levels, started, station_for
from tests.plateaus import as_scans
from tests.programs import wait_until

RIG = TWO_TEMPERATURES.replace('T2 = { like = "T1" }', 'T2 = { like = "T1", alarm = { high = "30 degC" } }')


@asynccontextmanager
async def publishing(station, broker):
    publisher = MqttPublisher(station, Broker(Address.parse(broker.url)), "lab/a")
    task = asyncio.create_task(publisher.run())
    yield publisher
    publisher.stop()
    await task


@asynccontextmanager
async def listening(broker):
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.subscribe("lab/a/#", qos=1)

        async def next_on(topic):
            async for message in client.messages:
                if message.topic.value == f"lab/a/{topic}":
                    return message.payload.decode() if topic == "status" else json.loads(message.payload)
            return None

        yield next_on


async def test_scans_states_and_points(tmp_path, broker):
    with station_for(tmp_path / "a.db", RIG) as station:
        async with listening(broker) as next_on:
            async with publishing(station, broker):
                assert await next_on("status") == "online"
                station.feed(as_scans([[20, float("nan")]], elapsed=[0]))
                assert (await next_on("scan"))["channels"]["T2"] == {
                    "value": None,
                    "unit": "degC",
                    "quality": "timeout",
                }
                station.feed(as_scans(levels((20, 25)))[1:])
                first = await next_on("point")
                station.act(actions.Exclude(point=first["point"]["id"]))
                second = await next_on("point")
                assert (second["point"]["status"], second["id"] != first["id"]) == ("excluded", True)
            assert await next_on("status") == "offline"
        async with listening(broker) as next_on:
            assert (await next_on("state"))["experiments"]["bath"]["state"] == "steady"


async def test_what_happened_while_the_broker_was_away_is_sent_after_a_restart(tmp_path, broker):
    broker.stop()
    with station_for(tmp_path / "a.db", RIG) as station:
        async with publishing(station, broker):
            station.feed(as_scans(levels((20, 35))))
    broker.start()
    with station_for(tmp_path / "a.db", RIG) as later:
        async with listening(broker) as next_on, publishing(later, broker):
            alarm, point = await next_on("alarm"), await next_on("point")
    assert (alarm["id"], point["point"]["id"]) == (f"{station.session.id}-e0", station.pipeline.points[0].id)


async def test_the_last_will(tmp_path, broker):
    async with listening(broker) as next_on:
        with started(
            "run",
            TEMPLATES / "custom.toml",
            "--simulate",
            "--headless",
            "--db",
            tmp_path / "a.db",
            "--publish",
            broker.url,
            "--topic",
            "lab/a",
        ):
            assert await next_on("status") == "online"
        assert await next_on("status") == "offline"


@pytest.mark.parametrize("hangs", [False, True])
def test_a_webhook_gets_alarms_and_cannot_hold_up_a_scan(tmp_path, hangs):
    received, release = [], threading.Event()

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            release.wait(60 * hangs)
            self.send_response_only(204)
            self.end_headers()

    with (
        HTTPServer(("127.0.0.1", 0), Receiver) as server,
        Webhook(f"http://127.0.0.1:{server.server_port}/secret") as webhook,
    ):
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        with station_for(tmp_path / "a.db", RIG) as station:
            station.on_event.append(webhook.tell)
            station.feed(as_scans([[20, 35], [20, 25]] * 3))
        wait_until(lambda: len(received) == (1 if hangs else 6))
        assert (station.status().to_json()["committed_scans"], received[0]["text"]) == (6, "T2 is 35 °C, above 30 °C")
        release.set()
        wait_until(lambda: len(received) == 6)
        server.shutdown()
