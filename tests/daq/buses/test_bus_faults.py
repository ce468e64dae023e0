import asyncio
import os
import random

import pytest

from calc.errors import ThermorigError
from daq.clock import Clock, SteppedClock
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
async def test_a_reply_held_back_until_the_next_request(protocol, answers_the_next, late_request):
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


async def test_a_very_late_reply_and_then_two_late_ones():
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
async def test_two_thousand_polls_with_random_late_replies(protocol):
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
async def test_one_silent_unit_of_three(driver, keys):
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
async def test_pause(pause, complete):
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
async def test_a_second_copy_on_one_port(url):
    async with simulated(rig_with('driver = "modbus"', "input = 0; register = {}", url=url)) as (_, poller):
        second = rig_with('driver = "modbus"', "input = 0; register = {}", url=poller.buses[0].bus.address.url)
        with pytest.raises(ThermorigError, match="in use by another program"):
            await Poller(second, Clock()).__aenter__()
        assert all_good(await scan(poller))


async def say(server, poller, data):
    """Returns once the driver has it."""
    link = poller.buses[0].bus.link
    while not server.writers:
        await asyncio.sleep(0.001)
    for start in range(0, len(data), 250):
        link.heard = b""
        server.writers[0].write(data[start : start + 250])
        while link.heard != data[start : start + 250]:
            await asyncio.sleep(0)


async def test_a_line_in_two_parts_is_one_sample():
    clock = SteppedClock()
    async with (
        scripted({}) as server,
        Poller(
            rig_with('driver = "lines"; max_age = "3 s"', "input = 0", url=f"socket://127.0.0.1:{server.port}"), clock
        ) as poller,
    ):
        await say(server, poller, b"5\r\n23.")
        clock.skip(2)
        assert await scan(poller) == ["stale"]
        await say(server, poller, b"75\r\n")
        assert [await scan(poller) for _ in range(2)] == [[23.75], ["held"]]
        clock.skip(4)
        assert await scan(poller) == ["stale"]


async def test_endless_bytes_and_boot_text():
    async with (
        scripted({}) as server,
        Poller(
            rig_with('driver = "lines"', "input = 0", "input = 2", url=f"socket://127.0.0.1:{server.port}"),
            SteppedClock(),
        ) as poller,
    ):
        await say(server, poller, b"7" * 200_000)
        assert len(poller.buses[0].bus.link.buffer) <= 4096
        assert await scan(poller) == ["corrupt"] * 2
        await say(server, poller, b"7,7,7\n1,2,3\n1,,-127\r\n")
        assert await scan(poller) == [1, "invalid"]
        await say(server, poller, b"4,5,6\n\xff\xfe8,8,8\nmode:DIO, clock div:2,3\n9,9\n9,9,9,9\n")
        assert await scan(poller) == [4, 6]
        assert poller.devices[0].health().rejected > 4
