"""ADAM-4000 and ICP DAS I-7000 modules in their ASCII protocol."""

from collections.abc import Hashable, Sequence
from typing import Annotated, Any

from pydantic import Field, StrictBool

from calc.errors import InputError
from calc.quantities.units import Unit, parse_unit
from calc.scans import Quality
from daq.buses.bus import ReplyInDoubt
from daq.buses.link import DeviceError
from daq.drivers.base import Driver, Reading
from daq.drivers.dcon_protocol import FORMATS, VALUES, Dialect, Format, decode_field, split_fields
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
        self._codes: dict[str, int | None] = {}  # of each channel's range; None where nothing tells it
        self._fields: dict[str, str] = {}
        self._tells_its_settings: bool | None = None
        self._has_ranges_by_channel = model.types_per_channel if (model := self.device.model) else None
        self._in_doubt = False
        if model and not model.measures_voltage and any(each.raw_unit.is_a("voltage") for each in self.inputs):
            self.notes[""] = f"the {model.name} has no voltage range: let it convert, and read a temperature"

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
            is_silent = error.quality is Quality.TIMEOUT and not self.bus.is_slow(self.device)
            if is_silent and not self.device.checksum and not isinstance(error, ReplyInDoubt):
                error.advice += "; a module with checksums on ignores requests without one"
            raise
        self._in_doubt = False
        return [readings.get(each.name) or await self._read_junction(each) for each in self.inputs]

    async def _read_analog(self) -> dict[str, Reading]:
        reply = await self._ask("#", "", VALUES)
        if self._format is None:
            await self._configure()
        assert self._format is not None
        fields = split_fields(reply, self._format, self.device.open_marker)
        expected = self._count or len(fields)
        if not self.device.channel_count:
            self._count = max(expected, len(fields))  # the first reply may have been cut short
        if len(fields) != expected:
            raise DeviceError(Quality.CORRUPT, f"the reply has {len(fields)} values, not {expected}")
        model = self.device.model
        masked = bool(model and model.fault_mask) if self.device.fault_mask is None else self.device.fault_mask
        mask = int(await self._status("B"), 16) if masked else 0
        return {each.name: self._decode(each, fields, mask) for each in self.inputs if each.name in self._analog}

    def _decode(self, channel: Input[DconInput], fields: list[str], mask: int) -> Reading:
        assert self._format is not None
        number, code = self._analog[channel.name], self._codes[channel.name]
        kind = None if code is None else INPUT_TYPES.get(code)
        maker = self.device.model.maker if self.device.model else None
        self.notes.pop(channel.name, None)
        if number >= len(fields):
            self.notes[channel.name] = f"the module has only channels 0 to {len(fields) - 1}"
            return Reading.bad(Quality.REFUSED)
        self._fields[channel.name] = fields[number]
        if cause := self._why_unknown(channel, code, kind, maker):
            self.notes[channel.name] = cause
            return Reading.bad(Quality.INVALID)
        reading = decode_field(fields[number], self._format, kind, maker, self.device.open_marker)
        if reading.quality is not Quality.GOOD:
            return reading
        if mask >> number & 1:
            return Reading.bad(Quality.OPEN)
        if self._format == "ohms":
            return self.in_raw_unit(reading.value, parse_unit("ohm"), channel)
        return self.in_raw_unit(reading.value, kind.unit, channel) if kind else reading

    def _why_unknown(
        self, channel: Input[DconInput], code: int | None, kind: InputType | None, maker: str | None
    ) -> str:
        """Why the channel's number cannot be understood; empty if it can."""
        if self._format in ("percent", "hex"):
            if kind is None:
                return f"the {self._format} format needs the module's range: set input_type"
            if kind.limits(maker) is None:
                return f"the limits of the range {kind.name} are not known: name the model, or use engineering units"
        elif self._format == "engineering" and code is not None and kind is None and not channel.raw_unit.is_unnamed:
            return f"the module's range has the code {code:02X}, which is not known: set input_type to one in its unit"
        return ""

    async def _read_junction(self, channel: Input[DconInput]) -> Reading:
        try:
            reply = self._fields[channel.name] = await self._ask("$", "3", VALUES)
            if len(split_fields(reply, "engineering", self.device.open_marker)) != 1:
                raise DeviceError(Quality.CORRUPT, f"the reply {reply[:80]!r} is not one temperature")
            reading = decode_field(reply, "engineering", None, None, self.device.open_marker)
        except DeviceError as error:
            if not self._analog:
                raise
            self.notes[channel.name] = str(error)
            return Reading.bad(error.quality)
        self.notes.pop(channel.name, None)
        return reading if reading.quality else self.in_raw_unit(reading.value, parse_unit("degC"), channel)

    async def _configure(self) -> None:
        """Percent looks just like engineering units on the wire, so the format is asked for, not assumed."""
        self._format = None
        is_trusted = self.device.format == "engineering" and not self.device.model
        settings = None if is_trusted else await self._module_settings()
        common = int(settings[:2], 16) if settings else None
        for channel in [each for each in self.inputs if each.name in self._analog]:
            stated = channel.settings.input_type or self.device.input_type
            self._codes[channel.name] = stated.code if stated else await self._code_of(channel, common)
        self._format = FORMATS[int(settings[4:], 16) & 3] if settings else self.device.format or "engineering"

    async def _code_of(self, channel: Input[DconInput], common: int | None) -> int | None:
        """Some modules have a range for each channel. One of unknown model is asked once whether it has."""
        is_unasked = self._has_ranges_by_channel is None and common is None
        if self._has_ranges_by_channel is False or is_unasked:
            return common
        asked = f"C{self._analog[channel.name]:X}"
        try:
            reply = await self._status(f"8{asked}")
        except DeviceError as error:
            is_no_answer = error.quality in (Quality.REFUSED, Quality.TIMEOUT) and not isinstance(error, ReplyInDoubt)
            if self._has_ranges_by_channel or not is_no_answer:
                raise
            self._has_ranges_by_channel = False
            return common
        if not reply.startswith(asked):
            raise DeviceError(Quality.CORRUPT, f"the module told the range of {reply[:2]}, not of {asked}")
        self._has_ranges_by_channel = True
        return int(reply[-2:], 16)

    async def _module_settings(self) -> str | None:
        for _ in range(2):
            try:
                settings = await self._status("2")
            except DeviceError as error:
                is_passing = isinstance(error, ReplyInDoubt) or error.quality in (Quality.OFFLINE, Quality.CORRUPT)
                if self._tells_its_settings or is_passing or self.bus.is_slow(self.device):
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
