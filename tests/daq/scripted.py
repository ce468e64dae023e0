"""An instrument that says exactly what a test tells it to, and a way to read one."""

import asyncio
from contextlib import asynccontextmanager

from calc.scans import QUALITY_WORDS
from daq.clock import Clock, SteppedClock
from daq.loading import parse_rig
from daq.scanning.poller import Poller
from daq.tasks import cancel_all
from simulators.bench import serve
from simulators.faults import Fault
from simulators.world import World


@asynccontextmanager
async def scripted(answer):
    """`answer` maps a request to its reply, or is a coroutine function of the request and the writer."""
    writers, tasks = [], []

    async def talk(reader, writer):
        writers.append(writer)
        tasks.append(asyncio.current_task())
        while data := await reader.read(4096):
            if callable(answer):
                await answer(data, writer)
            else:
                for request in data.splitlines(keepends=True) if data.endswith(b"\n") else [data]:
                    writer.write(answer.get(request, b""))

    server = await asyncio.start_server(talk, "127.0.0.1", 0)
    server.port, server.writers = server.sockets[0].getsockname()[1], writers
    try:
        yield server
    finally:
        server.close()
        for writer in writers:
            writer.transport.abort()
        await asyncio.gather(*tasks, return_exceptions=True)


def rig_with(device, *channels, url="socket://127.0.0.1:1", period="1 s"):
    tables = "".join(f'[channels.c{number}]\ndevice = "d"\n{keys}\n' for number, keys in enumerate(channels))
    return parse_rig(f'[rig]\nperiod = "{period}"\n[devices.d]\nurl = "{url}"\n{device}\n{tables}'.replace("; ", "\n"))


def inputs(unit, *numbers):
    return [f'input = {number}; unit = "{unit}"' for number in numbers]


async def scan(poller):
    """Each channel's raw number, or its quality's word where that is not good."""
    values, quality = await poller.scan(None)
    return [QUALITY_WORDS[code] if code else value for value, code in zip(values.tolist(), quality, strict=True)]


async def scan_until(poller, wanted, tries=1500):
    for _ in range(tries):
        if wanted(readings := await scan(poller)):
            return readings
        await asyncio.sleep(0.01)
    raise AssertionError(f"gave up at {readings}")


def all_good(readings):
    return not any(isinstance(each, str) for each in readings)


@asynccontextmanager
async def polling(answer, device, *channels, scheme="socket", clock=None):
    """A poller on a scripted instrument, whose server is `poller.server`."""
    async with scripted(answer) as server:
        rig = rig_with(device, *channels, url=f"{scheme}://127.0.0.1:{server.port}")
        async with Poller(rig, clock or Clock()) as poller:
            poller.server = server
            yield poller


async def read_once(answer, device, *channels, scheme="socket"):
    async with polling(answer, device, *channels, scheme=scheme) as poller:
        return await scan(poller)


@asynccontextmanager
async def simulated(rig, *faults, clock=None):
    """The world and a poller on it. Time stands still unless the test moves the clock."""
    clock = clock or SteppedClock(speed=50)
    async with serve(World(rig, clock, [Fault.parse(each, rig) for each in faults])) as bench:
        talking = asyncio.create_task(bench.run())
        try:
            async with Poller(bench.rig, clock) as poller:
                yield bench.world, poller
        finally:
            await cancel_all(talking)
