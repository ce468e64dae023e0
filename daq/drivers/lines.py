"""Arduino-style streams: one line of columns, or of label:value pairs, at a time."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, StrictInt

from calc.errors import InputError
from calc.quantities.fields import Count, Duration
from calc.quantities.units import Unit, find_unit
from calc.scans import Quality
from daq.buses.lines import take_line
from daq.buses.link import DeviceError
from daq.drivers.base import Driver, Reading
from daq.drivers.mailbox import Mailbox, parse_number
from daq.rig.model import DeviceSettings, Input, InputSettings

MAX_LINE = 4096


class LinesSettings(DeviceSettings):
    columns: Count | None = None  # by default, the number that the first good lines have
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    invalid: tuple[float, ...] = (-127.0,)  # a DS18B20 that has come off
    max_age: Duration | None = None


class LinesInput(InputSettings):
    input: StrictInt | str
    max_age: Duration | None = None

    def check(self, device: LinesSettings, raw_unit: Unit) -> None:
        if self.input == "" or (isinstance(self.input, int) and not 0 <= self.input < (device.columns or MAX_LINE)):
            raise InputError("should be a label, or one of the columns, counted from 0")


def split_columns(line: str, separator: str | None) -> list[str]:
    """Empty fields are kept, so that columns cannot shift. Beside ; or a tab, a comma marks decimals."""
    separator = separator or next((each for each in ";\t," if each in line), " ")
    fields = line.split(None if separator == " " else separator)
    return fields if separator == "," else [field.replace(",", ".") for field in fields]


def labelled(line: str, label: str, separator: str | None) -> tuple[str, str] | None:
    """The number after "label:" or "label=", and the word after that unless it is the next label."""
    # Where commas separate, only digits that end the pair can be decimals.
    commas = separator == "," or (separator is None and ";" not in line and "\t" not in line)
    decimals = r"\d+,\d+(?=$|[ °]|,\D)" if commas else r"\d+,\d+"
    value = rf"([+-]?(?:{decimals}|[\d.]+(?:[eE][+-]?\d+)?|[a-zA-Z]+)|)"
    found = re.search(
        rf"(?:^|[\s,;]){re.escape(label)} *[:=] *{value}(?: ?([^\s\d,;:=.][^\s,;:=]*+)(?! *[:=]))?(?=$|[\s,;])", line
    )
    return (found[1].replace(",", "."), found[2] or "") if found else None


class LinesDriver(Driver[LinesSettings, LinesInput]):
    settings_model = LinesSettings
    input_model = LinesInput
    listens = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._boxes = [Mailbox(each.settings.max_age or self.device.max_age) for each in self.inputs]
        numbers = [each.settings.input for each in self.inputs if isinstance(each.settings.input, int)]
        self._least_columns = max(numbers, default=-1) + 1
        self._columns = self.device.columns
        self._last_count = 0
        self._generation = 0
        self._mid_line = self._overflowed = False
        self.bus.link.listener = self._take_lines

    async def read(self) -> Sequence[Reading]:
        if not self.bus.link.is_open:
            for box in self._boxes:
                box.clear()
            await self.bus.connect(self.device)
        readings = [box.take(self.clock.now()) for box in self._boxes]
        overflowed, self._overflowed = self._overflowed, False
        if overflowed and all(reading.quality for reading in readings):
            raise DeviceError(Quality.CORRUPT, f"over {MAX_LINE} bytes came with no line end", "check the baud rate")
        return readings

    def _take_lines(self) -> None:
        link = self.bus.link
        if self._generation != link.generation:
            self._generation, self._mid_line = link.generation, True  # the port may have opened within a line
        if self._mid_line and (end := re.search(rb"[\r\n]", link.buffer)):
            del link.buffer[: end.end()]
            self._mid_line = False
        while (line := take_line(link.buffer)) is not None:
            if not self._use(line):
                self._reject(
                    f"the last line that could not be used: {line[:60]!r}; check the baud rate and the columns"
                )
        if len(link.buffer) > MAX_LINE:
            link.buffer.clear()
            self._mid_line = self._overflowed = True
            self._reject(f"over {MAX_LINE} bytes came with no line end")

    def _reject(self, note: str) -> None:
        self.rejected += 1
        self.notes[""] = note

    def _use(self, data: bytes) -> bool:
        line = data.decode(errors="replace").strip(" ")
        if len(data) > MAX_LINE or "\ufffd" in line or not line.replace("\t", " ").isprintable():
            return False
        fields = self._fields(line)
        used = False
        for each, box in zip(self.inputs, self._boxes, strict=True):
            key = each.settings.input
            found = (
                labelled(line, key, self.device.separator)
                if isinstance(key, str)
                else (fields[key], "")
                if fields
                else None
            )
            if found and (reading := self._reading(each, *found)):
                box.put(reading, self.clock.now(), line)
                used = True
        return used

    def _reading(self, channel: Input[LinesInput], text: str, symbol: str) -> Reading | None:
        reading = parse_number(text) if text.strip() else Reading.bad(Quality.INVALID)
        if reading is None or reading.quality:
            return reading
        if reading.value in self.device.invalid:
            return Reading.bad(Quality.INVALID)
        unit = find_unit(symbol) if symbol and channel.raw_unit.symbol not in ("", "div") else None
        return self.in_raw_unit(reading.value, unit, channel) if unit else reading

    def _fields(self, line: str) -> list[str] | None:
        """The line's columns, if it has the right number and ours hold numbers."""
        fields = split_columns(line, self.device.separator)
        if not 0 < self._least_columns <= len(fields):
            return None
        ours = [fields[each.settings.input] for each in self.inputs if isinstance(each.settings.input, int)]
        if not all(parse_number(field) for field in ours if field.strip()) or not "".join(ours).strip():
            return None
        if self._columns is None and len(fields) == self._last_count:
            self._columns = len(fields)
        self._last_count = len(fields)
        return fields if len(fields) == (self._columns or self._least_columns) else None

    def details(self) -> dict[str, str]:
        return {each.name: box.text for each, box in zip(self.inputs, self._boxes, strict=True)}
