import json
import logging
import subprocess

import aiomqtt
import pytest

from daq.clock import SteppedClock
from daq.scanning.poller import Poller
from tests.daq.scripted import rig_with, scan, scan_until
from tests.programs import find_program
from tests.servers import Mosquitto

CHANNELS = ('input = "a"; unit = "degC"', 'input = "b"; path = "MAX.Temperature"; unit = "degC"; availability = "LWT"')
FAHRENHEIT = '{"MAX": {"Temperature": 212}, "TempUnit": "F"}'


def poller_on(broker, keys=""):
    return Poller(rig_with(f'driver = "mqtt"; {keys}', *CHANNELS, url=broker.url), SteppedClock())


async def publish(broker, *messages, retain=False, **login):
    async with aiomqtt.Client("127.0.0.1", broker.port, **login) as client:
        for topic, payload in messages:
            await client.publish(topic, payload, retain=retain)
        await client.publish("done", qos=1)


async def hears(broker, poller, **login):
    """Publishes until the driver has subscribed."""
    for _ in range(500):
        await publish(broker, ("a", "21.5"), ("b", FAHRENHEIT), **login)
        if await scan(poller) == [21.5, pytest.approx(100)]:
            return True
    return False


async def test_the_broker_restarts(broker):
    async with poller_on(broker) as poller:
        assert await hears(broker, poller)
        broker.stop()
        await scan_until(poller, lambda readings: readings == ["stale"] * 2)
        broker.start()
        await scan_until(poller, lambda _: poller.devices[0].error is None)
        assert await hears(broker, poller)


async def test_retained_values_are_never_fresh_but_availability_counts(broker):
    await publish(broker, ("a", "21.5"), ("b", FAHRENHEIT), ("LWT", "Offline"), retain=True)
    async with poller_on(broker) as poller:
        await scan_until(
            poller, lambda readings: readings == ["stale", "offline"] and "c0" in poller.devices[0].driver.notes
        )
        await publish(broker, ("LWT", "Online"))
        await scan_until(poller, lambda readings: readings == ["stale"] * 2)


async def test_junk_is_counted_and_a_quiet_topic_loses_nothing(broker, caplog):
    caplog.set_level(logging.INFO)
    junk = [("b", payload) for payload in (b"", b"text", b"null", b'{"MAX":', b"\xff")] * 80
    async with poller_on(broker) as poller:
        assert await hears(broker, poller)
        for burst in range(1, 6):
            await publish(broker, *junk, ("a", str(burst)), *junk)
            await scan_until(poller, lambda readings, sent=burst: readings[0] == sent)
        await scan_until(poller, lambda _: poller.devices[0].driver.rejected == 4000)
    assert len(caplog.records) < 5


async def test_tls_and_a_login_from_the_environment(tmp_path, monkeypatch):
    key, certificate, passwords = (tmp_path / name for name in ("key", "certificate", "passwords"))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    request += " -subj /CN=lab -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [find_program("openssl"), *request.split(), "-keyout", key, "-out", certificate],
        check=True,
        capture_output=True,
    )
    subprocess.run([find_program("mosquitto_passwd"), "-b", "-c", passwords, "rig", "secret"], check=True)
    monkeypatch.setenv("THERMORIG_MQTT_USER", "rig")
    login = {"username": "rig", "password": "secret", "tls_params": aiomqtt.TLSParameters(ca_certs=str(certificate))}
    with Mosquitto(tmp_path, f"certfile {certificate}\nkeyfile {key}\npassword_file {passwords}") as broker:
        for password, keys, cause in (
            ("secret", "tls = true", "certificate"),
            ("wrong", f"tls = true; ca_file = '{certificate}'", "authori"),
        ):
            monkeypatch.setenv("THERMORIG_MQTT_PASSWORD", password)
            async with poller_on(broker, keys) as poller:
                await scan_until(poller, lambda readings: readings == ["offline"] * 2)
                assert cause in str(poller.devices[0].error)
        monkeypatch.setenv("THERMORIG_MQTT_PASSWORD", "secret")
        async with poller_on(broker, keys) as poller:
            assert await hears(broker, poller, **login)


async def test_a_payloads_own_time_decides_whether_it_is_used(broker):
    clock = SteppedClock(wall_start=10**9)
    rig = rig_with('driver = "mqtt"; max_age = "60 s"', 'input = "a"; path = "t"; time_path = "at"', url=broker.url)

    def message(value, age):
        return "a", json.dumps({"t": value, "at": 10**9 - age})

    await publish(broker, message(20, 50), retain=True)
    async with Poller(rig, clock) as poller:
        await scan_until(poller, lambda readings: readings == [20])
        await publish(broker, message(80, 7200), message(81, -7200), message(82, 55), ("a", '{"t": 83}'))
        await scan_until(poller, lambda readings: readings == ["held"] and poller.devices[0].driver.rejected == 4)
        clock.skip(11)
        assert await scan(poller) == ["stale"]


async def test_a_broker_that_wants_a_client_id_gets_one(tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous true\nallow_zero_length_clientid false") as broker:
        async with poller_on(broker) as poller:
            assert await hears(broker, poller, identifier="sender")
