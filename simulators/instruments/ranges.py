"""The input ranges of the simulated modules."""

from dataclasses import dataclass
from typing import Any

from calc.quantities.units import parse_unit
from calc.sensors.thermocouple import Thermocouple
from daq.rig.model import Channel


@dataclass(frozen=True, slots=True)
class Range:
    """One input range, by its type code."""

    code: int
    unit: str
    bottom: float
    top: float
    counts_per_unit: int
    icp_top: float | None = None

    @property
    def is_loop(self) -> bool:
        return self.unit == "mA" and self.bottom > 0

    def of(self, raw: float, channel: Channel) -> float:
        return channel.raw_unit.convert(raw, parse_unit(self.unit))

    def signed_word(self, value: float, icp_das: bool) -> int:
        top = self.icp_top if icp_das and self.icp_top else self.top
        if self.is_loop:
            return min(max(round((value - self.bottom) / (top - self.bottom) * 65535), 0), 65535)
        return min(max(round(value / top * (32767 if value > 0 else 32768)), -32768), 32767) & 0xFFFF


UNKNOWN_CODE = 0x7E
RANGES = {
    each.code: each
    for each in (
        Range(0x00, "mV", -15, 15, 1000),
        Range(0x01, "mV", -50, 50, 100),
        Range(0x02, "mV", -100, 100, 100),
        Range(0x03, "mV", -500, 500, 10),
        Range(0x04, "V", -1, 1, 10_000),
        Range(0x05, "V", -2.5, 2.5, 10_000),
        Range(0x06, "mA", -20, 20, 1000),
        Range(0x07, "mA", 4, 20, 1000),
        Range(0x08, "V", -10, 10, 1000),
        Range(0x09, "V", -5, 5, 1000),
        Range(0x0C, "mV", -150, 150, 100),
        Range(0x0E, "degC", 0, 760, 10),
        Range(0x0F, "degC", 0, 1370, 10, 1372),
        Range(0x10, "degC", -100, 400, 10),
        Range(0x11, "degC", 0, 1000, 10),
        Range(0x12, "degC", 500, 1750, 10, 1768),
        Range(0x13, "degC", 500, 1750, 10, 1768),
        Range(0x14, "degC", 500, 1800, 10, 1820),
        Range(0x20, "degC", -50, 150, 100),
        Range(0x2A, "degC", -40, 160, 100),
    )
}


def range_for(channel: Channel, device: Any) -> Range | None:
    """The one that the rig file states, or else the one that a user would have set."""
    if stated := getattr(channel.source, "input_type", None) or device.input_type:
        return RANGES[stated.code]
    if channel.raw_unit.is_a("voltage"):
        if channel.raw_unit.factor >= 1:
            return RANGES[0x05]
        return RANGES[0x00 if isinstance(channel.sensor, Thermocouple) else 0x01]
    return RANGES.get({"current": 0x06, "temperature": 0x10, "resistance": 0x20}.get(channel.raw_unit.kind, -1))
