import asyncio
import os
import random

import pytest

from calc.errors import ThermorigError
from daq.clock import Clock
from daq.loading import parse_rig
from daq.scanning.poller import Poller
from simulators.instruments.modbus import crc16
from tests.daq.scripted import all_good, rig_with, scan, scan_until, scripted, simulated


def two_alike(protocol, port, timeout):
    """Two reads whose replies have one shape, and a function that answers them with 1 and 2."""
    url = f"{'tcp' if protocol == 'tcp' else 'socket'}://127.0.0.1:{port}"
    if protocol == "dcon":
        device = f'driver = "dcon", format = "engineering", url = "{url}", timeout = "{timeout} s"'
        return parse_rig(
            f"devices.a = {{ {device}, address = 1 }}\ndevices.b = {{ {device}, address = 2 }}\n"
            'channels.a = { device = "a", input = 0 }\nchannels.b = { device = "b", input = 0 }'
        )
    return rig_with(
        f'driver = "modbus"; timeout = "{timeout} s"', "input = 1; register = {}", "input = 258; register = {}", url=url
    )


def replies_to(protocol, data):
    if protocol == "dcon":
        return [b">" + b"+0%c.000" % request[2] * 8 + b"\r" for request in data.split()]
    if protocol == "tcp":
        return [data[at : at + 4] + b"\0\x05\x01\x04\x02\0" + data[at + 9 : at + 10] for at in range(0, len(data), 12)]
    return [(body := b"\x01\x04\x02\0" + data[at + 3 : at + 4]) + crc16(body) for at in range(0, len(data), 8)]


def in_their_own_channels(readings):
    return all(isinstance(each, str) or each == own for each, own in zip(readings, (1, 2), strict=True))


@pytest.mark.parametrize("protocol", ["rtu", "tcp", "dcon"])
@pytest.mark.parametrize("answers_the_next", [True, False])
@pytest.mark.parametrize("late_request", [5, 6])
async def test_a_reply_held_back_until_the_next_request_is_not_taken_for_its_reply(
    protocol, answers_the_next, late_request
):
    count, held = 0, b""

    async def device(data, writer):
        nonlocal count, held
        for reply in replies_to(protocol, data):
            count += 1
            writer.write(b"" if count == late_request else held + reply * (answers_the_next or not held))
            held = reply if count == late_request else b""

    async with scripted(device) as server, Poller(two_alike(protocol, server.port, 0.1), Clock()) as poller:
        scans = [await scan(poller) for _ in range(8)]
        assert await scan_until(poller, all_good, tries=5) == [1, 2]
    assert "timeout" in scans[2]
    assert all(map(in_their_own_channels, scans))


async def test_a_very_late_reply_and_then_two_late_ones_stay_in_their_channels():
    timeout, delays, loop = 0.15, [0, 0, 0, 3.3, 2, 2.4], asyncio.get_running_loop()

    async def device(data, writer):
        for reply in replies_to("dcon", data):
            delay = timeout * delays.pop(0) if delays and reply.startswith(b">") else 0
            loop.call_later(delay, lambda late=reply: writer.is_closing() or writer.write(late))

    async with scripted(device) as server, Poller(two_alike("dcon", server.port, timeout), Clock()) as poller:
        scans = [await scan(poller) for _ in range(5)]
    assert not delays
    assert [each for each in scans if not in_their_own_channels(each)] == []


@pytest.mark.parametrize("protocol", ["rtu", "tcp", "dcon"])
async def test_random_late_replies_never_change_channels(protocol):
    timeout = 0.02

    async def poll_one_bus(seed):
        rng, loop = random.Random(seed), asyncio.get_running_loop()

        async def device(data, writer):
            for reply in replies_to(protocol, data):
                loop.call_later(
                    timeout * rng.uniform(1, 2.5) * (rng.random() < 0.08),
                    lambda late=reply: writer.is_closing() or writer.write(late),
                )

        async with scripted(device) as server, Poller(two_alike(protocol, server.port, timeout), Clock()) as poller:
            return [await scan(poller) for _ in range(200)]

    scans = [each for bus in await asyncio.gather(*map(poll_one_bus, range(10))) for each in bus]
    assert [each for each in scans if not in_their_own_channels(each)] == []
    assert 0 < sum(not all_good(each) for each in scans) < 1500


@pytest.mark.parametrize(("driver", "keys"), [("modbus", ", register = { scale = 0.01 }"), ("dcon", "")])
async def test_one_silent_unit_of_three_costs_only_its_own_channels(driver, keys):
    rig = parse_rig(
        "".join(
            f'devices.u{n} = {{driver = "{driver}", url = "socket://127.0.0.1:1", address = {n}, timeout = "0.2 s"}}\n'
            f'channels.c{n} = {{ device = "u{n}", input = 0, unit = "degC"{keys} }}\n'
            for n in (1, 2, 3)
        )
    )
    async with simulated(rig, "silent:u2") as (world, poller):
        scans = [await scan(poller) for _ in range(20)]
        assert all(all_good(each[::2]) and each[1] == "timeout" for each in scans)
        assert poller.devices[1].errors <= 8
        world.faults.switch("silent", "u2", on=False)
        await scan_until(poller, all_good, tries=7)


@pytest.mark.parametrize(("pause", "complete"), [("0 s", False), ("100 ms", True)])
async def test_a_pause_lets_a_deaf_device_answer(pause, complete):
    rig = rig_with(
        f'driver = "modbus"; timeout = "0.3 s"; pause = "{pause}"',
        "input = 0; register = {}",
        "input = 20; register = {}",
    )
    async with simulated(rig, "deaf") as (_, poller):
        assert all([all_good(await scan(poller)) for _ in range(3)]) == complete


async def test_a_slow_bus_holds_up_no_other():
    text = "".join(
        f'devices.{name} = {{ driver = "modbus", url = "tcp://127.0.0.1:{port}", timeout = "100 s" }}\n'
        f'channels.{name} = {{ device = "{name}", input = 0, register = {{}} }}\n'
        for name, port in (("slow", 1), ("quick", 2))
    )
    async with simulated(parse_rig(text), "silent:slow") as (_, poller):
        assert (await poller.scan(0.5))[1].tolist() == [3, 0]


@pytest.mark.parametrize("url", ["socket://127.0.0.1:1", *["/dev/ttyUSB0"] * hasattr(os, "openpty")])
async def test_a_second_copy_on_one_port_is_refused(url):
    async with simulated(rig_with('driver = "modbus"', "input = 0; register = {}", url=url)) as (_, poller):
        second = rig_with('driver = "modbus"', "input = 0; register = {}", url=poller.buses[0].bus.address.url)
        with pytest.raises(ThermorigError, match="in use by another program"):
            await Poller(second, Clock()).__aenter__()
        assert all_good(await scan(poller))


@pytest.mark.parametrize("url", ["tcp://127.0.0.1:1", "socket://127.0.0.1:1"])
async def test_a_device_that_hangs_up_after_each_reply_loses_nothing(url):
    rig = rig_with('driver = "modbus"', "input = 0; register = {}", "input = 20; register = {}", url=url)
    async with simulated(rig, "hang-up") as (_, poller):
        assert all([all_good(await scan(poller)) for _ in range(4)])


async def test_a_connection_that_was_forgotten_while_idle_loses_nothing():
    rig = rig_with('driver = "modbus"; timeout = "0.3 s"', "input = 0; register = {}", url="tcp://127.0.0.1:1")
    async with simulated(rig) as (world, poller):
        assert all_good(await scan(poller))
        world.faults.switch("half-open", "d", on=True)
        await asyncio.sleep(0.6)
        world.faults.switch("half-open", "d", on=False)
        assert all_good(await scan(poller))
