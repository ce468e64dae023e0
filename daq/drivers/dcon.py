"""ADAM-4000 and ICP DAS I-7000 modules in their ASCII protocol."""

from collections.abc import Hashable, Sequence
from typing import Annotated, Any

from pydantic import Field, StrictBool

from calc.errors import InputError
from calc.quantities.units import Unit, parse_unit
from calc.scans import Quality
from daq.buses.link import DeviceError
from daq.drivers.base import Driver, Reading
from daq.drivers.dcon_protocol import ALL_VALUES, FORMATS, ONE_VALUE, Dialect, Format, decode_field, split_fields
from daq.drivers.input_types import INPUT_TYPES, InputType, NamedInputType
from daq.drivers.profiles import NamedProfile
from daq.rig.model import COLD_JUNCTION, DeviceSettings, Input, InputSettings, NumberOrJunction


class DconSettings(DeviceSettings):
    """The keys of a DCON device."""

    model: NamedProfile | None = None
    checksum: StrictBool = False
    format: Format | None = None  # by default the module is asked
    input_type: NamedInputType | None = None
    channels: Annotated[int, Field(ge=1, le=32)] | None = None
    fault_mask: StrictBool | None = None
    open_marker: str = "+888888"

    @property
    def channel_count(self) -> int | None:
        return self.channels or (self.model.channels if self.model else None)


class DconInput(InputSettings):
    """The keys of a channel on a DCON module."""

    input: NumberOrJunction
    input_type: NamedInputType | None = None

    def knows_its_unit(self, device: DconSettings) -> bool:
        stated = self.input_type or device.input_type or device.model
        return self.input == COLD_JUNCTION or device.format != "engineering" or bool(stated)

    def check(self, device: DconSettings, raw_unit: Unit) -> None:
        if device.model and not device.model.speaks_dcon:
            raise InputError(f"the {device.model.name} speaks only Modbus")
        if isinstance(self.input, int) and self.input >= (count := device.channel_count or 32):
            raise InputError(f"the module's channels are 0 to {count - 1}")
        if self.input == COLD_JUNCTION and not raw_unit.is_a("temperature"):
            raise InputError("the cold junction is a temperature")


class DconDriver(Driver[DconSettings, DconInput]):
    """Asks one module for all its channels each scan, and at the start for its format and ranges."""

    settings_model = DconSettings
    input_model = DconInput
    shares_bus = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._dialect = Dialect(self.device.address, self.device.checksum)
        self._analog = {each.name: each.settings.input for each in self.inputs if isinstance(each.settings.input, int)}
        self._count = self.device.channel_count
        self._format: Format | None = None
        self._types: dict[str, InputType | None] = {}
        self._fields: dict[str, str] = {}
        self._tells_its_settings: bool | None = None
        self._in_doubt = self._has_one_range = False

    async def _ask(self, lead: str, command: str, shape: Hashable) -> str:
        request = self._dialect.request(lead, command)
        reply = (await self.bus.ask(self.device, request, shape, self._dialect.take_frame)).decode("latin-1")
        if reply.startswith("?"):
            raise DeviceError(Quality.REFUSED, f"the module refuses {request.decode().strip()}", "is the model right?")
        return reply[3:] if reply.startswith("!") else reply[1:]

    async def _status(self, command: str) -> str:
        return await self._ask("$", command, self._dialect.status_shape(command))

    async def read(self) -> Sequence[Reading]:
        try:
            if self._in_doubt and self._tells_its_settings:
                # This reply names its sender, so retrying with it can never confuse the other modules.
                await self._configure()
            self._in_doubt = True
            readings = await self._read_analog() if self._analog else {}
        except DeviceError as error:
            if error.quality is Quality.TIMEOUT and not self.device.checksum:
                error.advice += "; a module with checksums on ignores requests without one"
            raise
        self._in_doubt = False
        return [readings.get(each.name) or await self._read_junction(each) for each in self.inputs]

    async def _read_analog(self) -> dict[str, Reading]:
        reply = await self._ask("#", "", ONE_VALUE if self._count == 1 else ALL_VALUES)
        if self._format is None:
            await self._configure()
        assert self._format is not None
        fields = split_fields(reply, self._format)
        if len(fields) != (self._count or len(fields)):
            raise DeviceError(Quality.CORRUPT, f"the reply has {len(fields)} values, not {self._count}")
        model = self.device.model
        masked = bool(model and model.fault_mask) if self.device.fault_mask is None else self.device.fault_mask
        mask = int(await self._status("B"), 16) if masked else 0
        readings = {each.name: self._decode(each, fields, mask) for each in self.inputs if each.name in self._analog}
        self._count = len(fields)
        return readings

    def _decode(self, channel: Input[DconInput], fields: list[str], mask: int) -> Reading:
        assert self._format is not None
        number, kind, model = self._analog[channel.name], self._types[channel.name], self.device.model
        if number >= len(fields):
            self.notes[channel.name] = f"the module has only channels 0 to {len(fields) - 1}"
            return Reading.bad(Quality.REFUSED)
        self._fields[channel.name] = fields[number]
        if kind is None and self._format != "engineering":
            self.notes[channel.name] = f"the {self._format} format needs the module's range: set input_type"
            return Reading.bad(Quality.INVALID)
        reading = decode_field(
            fields[number], self._format, kind, model.maker if model else None, self.device.open_marker
        )
        if reading.quality is not Quality.GOOD:
            return reading
        if mask >> number & 1:
            return Reading.bad(Quality.OPEN)
        return self.in_raw_unit(reading.value, kind.unit, channel) if kind else reading

    async def _read_junction(self, channel: Input[DconInput]) -> Reading:
        try:
            field = self._fields[channel.name] = split_fields(await self._ask("$", "3", ONE_VALUE), "engineering")[0]
            reading = decode_field(field, "engineering", None, None, self.device.open_marker)
        except DeviceError as error:
            if not self._analog:
                raise
            self.notes[channel.name] = str(error)
            return Reading.bad(error.quality)
        self.notes.pop(channel.name, None)
        return (
            self.in_raw_unit(reading.value, parse_unit("degC"), channel) if reading.quality is Quality.GOOD else reading
        )

    async def _configure(self) -> None:
        """Percent looks just like engineering units on the wire, so the format is asked for, not assumed."""
        stated = {each.name: each.settings.input_type or self.device.input_type for each in self.inputs}
        settings = (
            None if self.device.format == "engineering" and not self.device.model else await self._module_settings()
        )
        data_format = FORMATS[min(int(settings[4:], 16) & 3, 2)] if settings else self.device.format or "engineering"
        common = INPUT_TYPES.get(int(settings[:2], 16)) if settings else None
        for channel in [each for each in self.inputs if each.name in self._analog and not stated[each.name]]:
            stated[channel.name] = await self._type_of(channel, common)
        self._types, self._format = stated, data_format

    async def _type_of(self, channel: Input[DconInput], common: InputType | None) -> InputType | None:
        """Some modules have a range for each channel. An unknown one is asked only if its common range looks wrong."""
        model = self.device.model
        looks_wrong = common and not common.unit.equals(channel.raw_unit) and not self._has_one_range
        if model.types_per_channel if model else looks_wrong:
            try:
                return INPUT_TYPES.get(int((await self._status(f"8C{self._analog[channel.name]}"))[-2:], 16))
            except DeviceError:
                if model:
                    raise
                self._has_one_range = True
        return common

    async def _module_settings(self) -> str | None:
        for _ in range(2):
            try:
                settings = await self._status("2")
            except DeviceError:
                if self._tells_its_settings:
                    raise
            else:
                self._tells_its_settings = True
                return settings
        self._tells_its_settings = False
        if self.device.format is None:
            self.notes[""] = "the module does not tell its data format, so engineering units are assumed"
        return None

    def details(self) -> dict[str, str]:
        return self._fields
