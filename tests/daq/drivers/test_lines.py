"""Boards and balances that print lines."""

import asyncio

import pytest

from daq.clock import SteppedClock
from daq.drivers import lines
from daq.scanning.poller import Poller
from tests.daq.scripted import rig_with, scan, scripted


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("a:1.0,T1:2.5", "2.5"),
        ("T1: 23.5 °C", "23.5°C"),
        ("T1:77°F,T2:1", "77°F"),
        ("T1:5 T2: 6", "5"),
        ("T1=23,5;T2=1", "23.5"),
        ("T1:23,5", "23.5"),
        ("T11:4,XT1:5", None),
    ],
)
def test_a_label_finds_its_own_number_and_unit(line, expected):
    found = lines.labelled(line, "T1", None)
    assert (found and "".join(found)) == expected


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


async def test_endless_bytes_and_boot_text_are_no_data():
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
