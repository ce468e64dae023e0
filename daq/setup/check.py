"""Reads every channel once, and names the likely cause of whatever is wrong."""

import asyncio
import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from calc.scans import LAST_USABLE, Quality, Scans
from calc.sensors.thermocouple import Thermocouple
from daq.clock import Clock
from daq.rig.model import Channel, Rig
from daq.scanning.poller import PolledBus, Poller
from daq.session.conversion import Converter, live_columns

_LISTEN_STEP = 0.1
_BUS_SHARE = 0.8  # of the period
_SUSPICIOUSLY_COLD = 15.0  # K below the cold junction
_CAUSES = {
    Quality.OPEN: "the sensor or its loop is open: check the terminals",
    Quality.INVALID: "the device sent its code for 'no value'",
    Quality.STALE: "nothing fresh has arrived: check the topic, label or column, or wait longer with --wait",
    Quality.OFFLINE: "the publisher says that it is offline",
    Quality.BUSY: "the device is busy",
}


@dataclass(frozen=True, slots=True)
class Findings:
    """As `check --json` prints them."""

    rig: str
    ok: bool
    devices: list[dict[str, Any]]
    channels: list[dict[str, Any]]
    warnings: list[str]


async def check_rig(rig: Rig, wait: float) -> Findings:
    async with Poller(rig, Clock()) as poller:
        await poller.scan(None)  # the first round also connects and asks for settings, so it is not the one timed
        raw, exchanges = await _timed_round(poller)
        deadline = asyncio.get_running_loop().time() + wait
        listeners = [polled for polled in poller.devices if polled.driver.listens]
        while asyncio.get_running_loop().time() < deadline and any(
            polled.error is None and (raw.quality[0, polled.columns] == Quality.STALE).any() for polled in listeners
        ):
            await asyncio.sleep(_LISTEN_STEP)
            for polled_bus in poller.buses:
                for polled in [each for each in polled_bus.devices if each in listeners]:
                    raw.values[0, polled.columns], raw.quality[0, polled.columns] = await poller.read_now(
                        polled_bus, polled
                    )
        devices = [asdict(polled.health()) | {"exchanges": exchanges.get(polled.name, [])} for polled in poller.devices]
        converted = Converter(rig, live_columns(rig)).convert(raw)
        channels = [_channel(rig, poller, channel, raw, converted) for channel in rig.channels.values()]
        return Findings(rig.name, all(each["ok"] for each in channels), devices, channels, _bus_warnings(rig, poller))


async def _timed_round(poller: Poller) -> tuple[Scans, dict[str, list[dict[str, str]]]]:
    values, quality = poller.blank()
    raw, exchanges = Scans(np.zeros(1), np.zeros(1), values[None], quality[None]), {}

    async def read_line(polled_bus: PolledBus) -> None:
        for polled in polled_bus.devices:
            polled_bus.bus.exchanges = []
            raw.values[0, polled.columns], raw.quality[0, polled.columns] = await poller.read_now(polled_bus, polled)
            exchanges[polled.name] = [
                {"request": _shown(request), "reply": _shown(reply)} for request, reply in polled_bus.bus.exchanges
            ]

    await asyncio.gather(*map(read_line, poller.buses))
    return raw, exchanges


def _shown(data: bytes) -> str:
    text = data.decode("latin-1").rstrip("\r\n")
    return text if text.isascii() and text.isprintable() else data.hex(" ").upper()


def _channel(rig: Rig, poller: Poller, channel: Channel, raw: Scans, converted: Scans) -> dict[str, Any]:
    column = rig.column_of[channel.name]
    reading, value = float(raw.values[0, column]), float(converted.values[0, column])
    quality, polled = (
        Quality(converted.quality[0, column]),
        next((each for each in poller.devices if each.name == channel.device), None),
    )
    waits_for_typing = quality is Quality.NO_REFERENCE and _reference(rig, channel).device is None
    if polled is None:
        hint = "typed in by the operator, or read from a file"
    elif polled.error:
        hint = f"{polled.error}: {polled.error.advice}".strip(": ")
    else:
        hint = polled.driver.notes.get(channel.name) or _hint(rig, channel, quality, converted)
    return {
        "name": channel.name,
        "label": channel.label,
        "device": channel.device,
        "raw": reading if math.isfinite(reading) else None,
        "raw_unit": channel.raw_unit.symbol,
        "value": value if math.isfinite(value) else None,
        "unit": channel.unit.symbol,
        "quality": "good" if quality is Quality.HELD else quality.word,
        "ok": polled is None or quality <= LAST_USABLE or quality is Quality.FILLING or waits_for_typing,
        "reply": polled.driver.details().get(channel.name) if polled and not polled.error else None,
        "hint": hint or None,
    }


def _reference(rig: Rig, channel: Channel) -> Channel:
    assert channel.sensor is not None and channel.sensor.reference is not None
    return rig.channels[channel.sensor.reference]


def _hint(rig: Rig, channel: Channel, quality: Quality, converted: Scans) -> str:
    sensor = channel.sensor
    if quality is Quality.NO_REFERENCE:
        return f"its reference channel {_reference(rig, channel).name} has no good reading"
    if quality is Quality.FILLING:
        return "the balance answers; a flow needs several seconds of readings"
    if quality in (Quality.OVER_RANGE, Quality.UNDER_RANGE):
        if isinstance(sensor, Thermocouple):
            return "an open thermocouple, or a wrong input range or raw_unit"
        broken_loop = quality is Quality.UNDER_RANGE and channel.raw_unit.is_a("current")
        return (
            "the current loop is broken, or has no supply"
            if broken_loop
            else "check the sensor, its range and the scaling"
        )
    if isinstance(sensor, Thermocouple) and quality <= LAST_USABLE:

        def celsius(each: Channel) -> float:
            return each.unit.to_si(float(converted.values[0, rig.column_of[each.name]]))

        junction = celsius(_reference(rig, channel)) if sensor.reference else float(sensor.cold_junction)
        if (below := junction - celsius(channel)) > _SUSPICIOUSLY_COLD:
            return f"{below:.0f} K colder than its cold junction: unless it really is, the thermocouple is reversed"
    return _CAUSES.get(quality, "")


def _bus_warnings(rig: Rig, poller: Poller) -> list[str]:
    found = []
    for polled_bus in poller.buses:
        needed = sum(polled.round_trip or 0 for polled in polled_bus.devices if not polled.driver.listens)
        if needed > _BUS_SHARE * rig.period:
            found.append(
                f"{polled_bus.bus.address.url} needs {needed:.3g} s for one scan, so it cannot keep the period of"
                f" {rig.period:g} s; lengthen the period, raise the baud rate or split the bus"
            )
    return found
