"""Devices that are late in every way, on a loop whose time jumps, so that hours of polling take a moment."""

import asyncio
import random
import re
import selectors
from collections import Counter

import pytest

from daq.buses.link import Link
from daq.clock import Clock
from daq.scanning.poller import Poller
from simulators.instruments.modbus import crc16
from tests.daq.scripted import parse_rig

TIMEOUT = 0.3
PROTOCOLS = ["rtu", "gateway", "gateway of three units", "dcon"]


class JumpingLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self.now = 0.0
        loop = self

        class Selector(selectors.SelectSelector):
            def select(self, timeout=None):
                loop.now += (timeout or 0) + 1e-6
                return []

        super().__init__(Selector())

    def time(self):
        return self.now


class Wire(Link):
    """Channel n always reads n. `delay_of(n, count)` gives the seconds until the reply, or None for none."""

    def __init__(self, protocol, delay_of, when_busy):
        super().__init__()
        self.protocol, self.delay_of, self.when_busy = protocol, delay_of, when_busy
        self.count, self.busy_until, self.newest = 0, 0.0, b""

    async def open(self, timeout):
        self.opened()

    async def close(self):
        self.lost("closed")

    def write(self, request):
        loop, self.newest = asyncio.get_running_loop(), request
        if self.when_busy == "misses" and loop.time() < self.busy_until:
            return
        number = {"dcon": request[2] - 48, "rtu": request[3] // 10}.get(self.protocol) or request[9] // 10
        self.count += 1
        if (delay := self.delay_of(number, self.count)) is not None:
            self.busy_until = max(self.busy_until * (self.when_busy == "queues"), loop.time()) + delay
            loop.call_at(self.busy_until, self.reply, number)

    def reply(self, number):
        body = bytes([4, 2, 0, number])
        replies = {"dcon": b">+0%d.000\r" % number, "rtu": b"\1" + body + crc16(b"\1" + body)}
        if self.is_open:  # a gateway puts the newest id and unit on whatever it hears
            self.received(replies.get(self.protocol, self.newest[:5] + b"\5" + self.newest[6:7] + body))


def rig_for(protocol, period):
    url = f"{'tcp' if 'gateway' in protocol else 'socket'}://127.0.0.1:1"
    keys = 'driver = "dcon", format = "engineering"' if protocol == "dcon" else 'driver = "modbus"'
    text = f'rig.period = "{period} s"\n'
    for n in (1, 2, 3):
        unit = n if protocol in ("dcon", "gateway of three units") else 1
        if unit == n:
            text += f'devices.d{n} = {{ {keys}, url = "{url}", address = {n}, timeout = "{TIMEOUT} s" }}\n'
        place = "input = 0" if protocol == "dcon" else f"input = {10 * n}, register = {{}}"
        text += f'channels.c{n} = {{ device = "d{unit}", {place} }}\n'
    return parse_rig(text)


def poll(protocol, delay_of, when_busy="overtakes", period=0.5, seconds=60):
    """How often each channel was good, the values that were in a wrong channel, and the devices' last errors."""

    async def main():
        poller, loop = Poller(rig_for(protocol, period), Clock()), asyncio.get_running_loop()
        bus = poller.buses[0].bus
        bus.link, bus._claim_serial_server = Wire(protocol, delay_of, when_busy), lambda: None
        good, wrong = Counter(), []
        async with poller:
            for scan in range(int(seconds / period)):
                await asyncio.sleep(scan * period - loop.time())
                for number, (value, quality) in enumerate(zip(*await poller.scan(0.95 * period), strict=True), 1):
                    good[number] += not quality
                    wrong += [(round(loop.time(), 2), number, value)] * bool(not quality and value != number)
        return good, wrong, [each.error for each in poller.devices]

    with asyncio.Runner(loop_factory=JumpingLoop) as runner:
        return runner.run(main())


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("when_busy", ["overtakes", "queues", "misses"])
@pytest.mark.parametrize("from_request", [0, 20])
def test_a_device_that_is_always_late_gives_no_value_to_another_channel(protocol, when_busy, from_request):
    for timeouts in (1.05, 2, 3.02, 3.5, 6.7, 25):

        def delay_of(_, count, late=timeouts * TIMEOUT):
            return late if count > from_request else 0.02

        assert poll(protocol, delay_of, when_busy, seconds=30)[1] == [], timeouts


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("when_busy", ["overtakes", "queues", "misses"])
@pytest.mark.parametrize(("share", "latest"), [(0.05, 2.5), (0.3, 2.5), (0.1, 8)])
def test_replies_that_are_late_or_lost_at_random_stay_in_their_channels(protocol, when_busy, share, latest):
    rng = random.Random(1)

    def delay_of(*_):
        if rng.random() < 0.02:
            return None
        return TIMEOUT * rng.uniform(1, latest) if rng.random() < share else 0.02

    good, wrong, _ = poll(protocol, delay_of, when_busy, seconds=120)
    assert wrong == []
    assert min(good.values()) > 5


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("late", [0.45, 1.05, 2.0])
def test_the_advice_names_a_timeout_that_would_do(protocol, late):
    good, _, errors = poll(protocol, lambda *_: late, seconds=30)
    advised = float(re.search(r'timeout = "([\d.]+) s"', errors[0].advice)[1])
    assert late < advised <= 5 * late
    assert not any(good.values())


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_one_lost_reply_costs_a_few_scans(protocol):
    good, wrong, _ = poll(protocol, lambda _, count: None if count == 20 else 0.02, seconds=30)
    assert wrong == []
    assert min(good.values()) >= 60 - 6


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("ignored", [1, 3])
@pytest.mark.parametrize("from_request", [0, 20])
def test_a_register_or_unit_that_is_never_answered_leaves_the_others_most_scans(protocol, ignored, from_request):
    good, wrong, _ = poll(protocol, lambda n, count: None if n == ignored and count > from_request else 0.02)
    assert wrong == []
    assert good[2] >= 0.8 * 120
