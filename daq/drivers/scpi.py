"""Keysight 34970A, 34972A and DAQ970A scanning meters. Only the volatile scan set-up is touched."""

import re
from collections.abc import Hashable, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool

from calc.errors import InputError
from calc.quantities.fields import POSITIVE, Duration, quantity
from calc.quantities.units import Unit, parse_unit
from calc.scans import Quality
from daq.buses.bus import Frame
from daq.buses.lines import take_line
from daq.buses.link import DeviceError
from daq.drivers.base import Driver, Reading
from daq.rig.model import COLD_JUNCTION, DeviceSettings, Input, InputSettings, NumberOrJunction

_NUMBER = re.compile(r"[+-]?\d\.\d+E[+-]\d\d")
_FUNCTIONS = {
    "voltage": ("VOLT:DC", "V"),
    "current": ("CURR:DC", "A"),
    "resistance": ("RES", "ohm"),
    "temperature": ("TEMP", "degC"),
}


class ScpiSettings(DeviceSettings):
    """The keys of a scanning meter."""

    timeout: Annotated[Duration, Field(le=120)] = 5.0
    baud: Annotated[int, Field(ge=50, le=20_000_000)] = 57600
    flow_control: Literal["none", "xonxoff", "rtscts"] = "xonxoff"
    junction_channel: int | None = None  # where the reference junction is read; by default the first channel


class ScpiInput(InputSettings):
    """The keys of a channel on a scanning meter."""

    input: NumberOrJunction
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None  # the meter converts it
    meter_range: Annotated[float, POSITIVE, quantity("voltage")] | None = None
    four_wire: StrictBool = False

    def knows_its_unit(self, device: ScpiSettings) -> bool:
        return True

    def check(self, device: ScpiSettings, raw_unit: Unit) -> None:
        if raw_unit.kind not in _FUNCTIONS:
            raise InputError(f"the meter measures {', '.join(_FUNCTIONS)}; set such a raw_unit")
        if isinstance(self.input, str):
            return
        if not 101 <= self.input <= 399 or self.input % 100 == 0:
            raise InputError("a channel is its slot's hundred plus its number, such as 101")
        if raw_unit.is_a("temperature") != bool(self.thermocouple):
            raise InputError('thermocouple = "K" lets the meter convert, and goes with a temperature as the raw unit')

    def configuration(self, raw_unit: Unit) -> str:
        """The CONF command, up to its channel list."""
        if self.thermocouple:
            return f"CONF:TEMP TC,{self.thermocouple},"
        if raw_unit.is_a("voltage") and self.meter_range:
            return f"CONF:VOLT:DC {self.meter_range:g},"
        return f"CONF:{'FRES' if self.four_wire else _FUNCTIONS[raw_unit.kind][0]} AUTO,"


def take_frame(buffer: bytearray, awaited: Sequence[Hashable]) -> Frame | None:
    """Every reply that is asked for starts with a number; other lines are passed over."""
    while (line := take_line(buffer)) is not None:
        if re.match(rb"[+-]?\d", line):
            return Frame("error" if re.match(rb'[+-]?\d+, ?"', line) else "numbers", line)
    return None


def parse_numbers(fields: Sequence[str]) -> list[float]:
    """The meter's form is fixed, so a number that lost a digit on the line can be told."""
    if not all(_NUMBER.fullmatch(field.strip()) for field in fields):
        raise DeviceError(
            Quality.CORRUPT, f"cannot read the reply {','.join(fields)[:80]!r}", "check baud rate and flow control"
        )
    return [float(field) for field in fields]


def _listed(channels: Sequence[int]) -> str:
    return f"(@{','.join(map(str, channels))})"


class ScpiDriver(Driver[ScpiSettings, ScpiInput]):
    """Sets the meter's scan list up, and then asks for one sweep each scan."""

    settings_model = ScpiSettings
    input_model = ScpiInput

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        # The meter always answers in ascending order, whatever order it was given.
        numbered = {each.settings.input: each for each in self.inputs if isinstance(each.settings.input, int)}
        self._scanned: dict[int, Input[ScpiInput]] = dict(sorted(numbered.items()))
        self._configured_on = 0
        self._tagged: bool | None = None
        self._fields: dict[str, str] = {}

    async def _query(self, command: str, shape: str = "numbers") -> str:
        return (await self.bus.ask(self.device, command.encode() + b"\n", shape, take_frame)).decode("latin-1")

    async def read(self) -> Sequence[Reading]:
        await self.bus.connect(self.device)
        try:
            if self._configured_on != self.bus.link.generation:
                await self._configure()
            self._fields = await self._sweep() if self._scanned else {}
            for each in self.inputs:
                if each.settings.input == COLD_JUNCTION:
                    junction = self.device.junction_channel or next(iter(self._scanned), 101)
                    self._fields[each.name] = await self._query(f"TEMP:RJUN? (@{junction})")
            values = parse_numbers([self._fields[each.name] for each in self.inputs])
        except DeviceError:
            self._configured_on = 0  # it may have been restarted, or used by hand
            raise
        return [self._reading(each, value) for each, value in zip(self.inputs, values, strict=True)]

    def _reading(self, channel: Input[ScpiInput], value: float) -> Reading:
        reading = self.in_raw_unit(value, parse_unit(_FUNCTIONS[channel.raw_unit.kind][1]), channel)
        is_open = channel.settings.thermocouple and reading.quality is Quality.OVER_RANGE
        return Reading.bad(Quality.OPEN) if is_open else reading

    async def _configure(self) -> None:
        groups: dict[str, list[int]] = {}
        for number, each in self._scanned.items():
            groups.setdefault(each.settings.configuration(each.raw_unit), []).append(number)
        commands = ["ABOR", "*CLS", *(command + _listed(numbers) for command, numbers in groups.items())]
        if couples := [number for number, each in self._scanned.items() if each.settings.thermocouple]:
            commands.append(f"TEMP:TRAN:TC:CHEC ON,{_listed(couples)}")
        if self._scanned:
            # Each CONF replaces the scan list and turns the channel tags off, so these come last.
            commands += [
                f"ROUT:SCAN {_listed(list(self._scanned))}",
                "FORM:READ:CHAN ON",
                "TRIG:SOUR IMM",
                "TRIG:COUN 1",
            ]
        for command in commands:
            await self.bus.send(self.device, command.encode() + b"\n")
        error = await self._query("SYST:ERR?", "error")
        if error.split(",")[0].strip("+-0"):
            raise DeviceError(
                Quality.REFUSED, f"the meter reports {error[:80]}", "is there a card with these channels?"
            )
        self._configured_on, self._tagged = self.bus.link.generation, None

    async def _sweep(self) -> dict[str, str]:
        fields = (await self._query("READ?")).split(",")
        tagged = [field.strip(" +") for field in fields[1::2]] == list(map(str, self._scanned))
        values = fields[::2] if tagged else fields
        if len(values) != len(self._scanned) or self._tagged not in (None, tagged):
            raise DeviceError(
                Quality.CORRUPT, "the meter scanned other channels than were asked for", "was it used by hand?"
            )
        self._tagged = tagged
        return {each.name: value for each, value in zip(self._scanned.values(), values, strict=True)}

    def details(self) -> dict[str, str]:
        return self._fields
