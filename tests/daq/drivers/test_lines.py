"""Boards and balances that print lines."""

import asyncio

import pytest

from daq.clock import SteppedClock
from daq.scanning.poller import Poller
from tests.daq.scripted import inputs, polling, read_once, rig_with, scan, scan_until, scripted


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


@pytest.mark.parametrize(
    ("keys", "request_", "reply", "wanted"),
    [
        ('request = "READ"', b"READ\r\n", b"22.0,61.5,40.2\r\n", (1, 0)),
        ('request = "r\\n"', b"r\n", b"r\nok\nb:22.0\na:61.5\n", ('"a"', '"b"')),
        ('request = "w"; request_end = ""', b"w", b"61.5 22\r\n", (0, 1)),
    ],
)
async def test_a_board_that_answers_only_when_asked(keys, request_, reply, wanted):
    device = f'driver = "lines"; timeout = "0.5 s"; {keys}'
    assert await read_once({request_: reply}, device, *inputs("degC", *wanted)) == [61.5, 22]


async def test_an_unanswered_request_holds_no_old_value_and_the_end_of_its_late_reply_is_no_reading():
    replies = [b"23.5\n", b"23", b".5\n24.5\n"]

    async def board(_, writer):
        writer.write(replies.pop(0) if replies else b"24.5\n")

    async with polling(board, 'driver = "lines"; request = "R"; timeout = "0.2 s"', "input = 0") as poller:
        assert [await scan(poller) for _ in range(3)] == [[23.5], ["timeout"], [24.5]]


@pytest.mark.parametrize(("line", "column"), [(b"21.5,22.5\n", 0), (b"T:21.5\nH:45\n", '"T"')])
async def test_a_sound_stream_with_more_than_the_rig_uses_causes_no_warning(line, column, caplog):
    async with polling({}, 'driver = "lines"', f"input = {column}") as poller:
        await say(poller.server, poller, b"\nLogger 1.0\n" + line * 20)
        assert await scan(poller) == [21.5]
    assert caplog.records == []


async def test_a_connection_that_has_gone_dead_is_made_again():
    clock = SteppedClock()
    async with polling({}, 'driver = "lines"; max_age = "3 s"', "input = 0", clock=clock) as poller:
        await say(poller.server, poller, b"\n1\n")
        clock.skip(5)
        assert (await scan(poller), len(poller.server.writers)) == (["stale"], 1)
        clock.skip(2)
        await scan_until(poller, lambda _: len(poller.server.writers) == 2, tries=100)
        poller.server.writers[1].write(b"\n2\n")
        await scan_until(poller, lambda readings: readings == [2])
