"""Wires a live run together: instruments or simulators, the station, and all that hangs on it."""

import asyncio
import gc
import logging
from collections.abc import Awaitable, Mapping
from contextlib import AsyncExitStack, ExitStack, suppress
from dataclasses import dataclass
from typing import Any

from calc.results.points import Point
from calc.steady.status import SteadyStatus
from daq.clock import Clock
from daq.rig.model import Rig
from daq.scanning.poller import Poller
from daq.scanning.scan_loop import ScanLoop
from daq.session import actions
from daq.session.station import Station
from daq.session.typed_values import typed_value
from dashboard.backend import Backend
from simulators.bench import serve
from simulators.faults import Fault
from simulators.operator import Operator
from simulators.world import World
from storage.database import Database
from storage.sqlite.recorder import Recorder
from thermorig.service import systemd
from thermorig.service.destinations import Outlets
from thermorig.service.life_cycle import Web, first_to_end, stopped
from thermorig.service.run_options import Plan

log = logging.getLogger(__name__)
_LAST_WORDS = 0.5  # s that the publisher gets at the end


@dataclass(frozen=True)
class Outcome:
    points: list[Point]
    truths: Mapping[str, Mapping[str, float]]  # a simulator's own values, by point
    endings: Mapping[str, SteadyStatus]  # by experiment


class Acquisition:
    def __init__(self, rig: Rig, plan: Plan, clock: Clock) -> None:
        self._rig, self._plan, self._clock = rig, plan, clock
        self._entries = [actions.Entry(channel=name, value=value) for name, value in plan.typed.items()]
        self._faults = [Fault.parse(text, rig) for text in plan.faults]
        for entry in self._entries:
            typed_value(rig, entry)

    async def run(self, stop: asyncio.Event) -> Outcome:
        plan, rig = self._plan, self._rig
        rig.prepare()
        async with AsyncExitStack() as stack:
            outer = stack.enter_context(ExitStack())
            outlets = Outlets(plan, outer)
            recorder = outer.enter_context(Recorder(plan.db))
            web = Web(outer, plan.listen, plan.allowed_hosts) if plan.listen else None
            bench = None
            if plan.simulate:
                bench = await stack.enter_async_context(serve(World(rig, self._clock, self._faults)))
            poller = await stack.enter_async_context(Poller(bench.rig if bench else rig, self._clock))
            station = Station(rig, recorder, name=plan.name, simulated=plan.simulate)
            loop, operator = self._scan_loop(station, poller), None
            backend = Backend(outer.enter_context(Database(plan.db)), station)
            if bench:
                operator = self._operate(bench.world, loop, backend, station)
            outlets.attach(station)
            for entry in self._entries:
                station.act(entry, wait=False)
            if web:
                web.serve(outer, backend)
            await self._record(station, loop, outlets, [stopped(stop), *([bench.run()] if bench else [])])
        endings = {name: tracker.steady_status() for name, tracker in station.pipeline.trackers.items()}
        return Outcome(station.pipeline.points, operator.truths if operator else {}, endings)

    def _scan_loop(self, station: Station, poller: Poller) -> ScanLoop:
        loop = ScanLoop(station, poller, self._clock)
        station.extras["devices"] = lambda: [unit.health() for unit in poller.units]
        station.extras["timing"] = loop.timing
        return loop

    def _operate(self, world: World, loop: ScanLoop, backend: Backend, station: Station) -> Operator:
        operator, plan = Operator(world, station, scripted=self._plan.scripted), self._plan
        backend.commands["simulator"], backend.fault_menu = operator.command, operator.fault_menu()
        loop.after_scan = lambda: operator.after_scan() and plan.scripted and not plan.listen
        return operator

    async def _record(self, station: Station, loop: ScanLoop, outlets: Outlets, others: list[Awaitable[Any]]) -> None:
        log.info(
            "Recording session %s%s into %s", station.session.id, " (simulated)" * self._plan.simulate, self._plan.db
        )
        gc.freeze()  # a full collection over all that was imported would stall a scan
        publishing = asyncio.ensure_future(outlets.publish())
        watchdog = asyncio.ensure_future(systemd.feed_watchdog(lambda: not station.is_hung))
        systemd.notify("READY=1")
        state = "interrupted"
        try:
            await first_to_end([loop.run(self._plan.duration), loop.watch(), *others])
            state = "finished"
        finally:
            systemd.notify("STOPPING=1")
            watchdog.cancel()
            station.finish(state)
            station.recorder.flush(1.0)
            outlets.stop_publishing()
            with suppress(TimeoutError):
                await asyncio.wait_for(publishing, _LAST_WORDS)
            gc.unfreeze()
