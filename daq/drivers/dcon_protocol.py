"""The DCON / ADAM ASCII protocol, free of I/O."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

from calc.scans import Quality
from daq.buses.bus import Frame
from daq.buses.lines import take_line
from daq.buses.link import DeviceError
from daq.drivers.base import Reading
from daq.drivers.input_types import ICP_DAS, InputType

Format = Literal["engineering", "percent", "hex"]
FORMATS: tuple[Format, ...] = ("engineering", "percent", "hex")
ONE_VALUE, ALL_VALUES = "one value", "all values"

_DECIMAL_FIELD = re.compile(r"[+-][\d.]+| {7}")
_HEX_FIELD = re.compile(r"\+9999|-0000|[0-9A-F]{4}| {4}")
_MARKERS = {
    "+9999": Quality.OVER_RANGE,
    "-0000": Quality.UNDER_RANGE,
    "+9999.9": Quality.OVER_RANGE,
    "-9999.9": Quality.UNDER_RANGE,
}
_PERCENT_MARKERS = {"+999.99": Quality.OVER_RANGE, "-999.99": Quality.UNDER_RANGE}
_STATUS_KINDS = {"2": r"[0-9A-F]{6}", "8": r"C\dR[0-9A-F]{2}", "B": r"[0-9A-F]{2}"}


def checksum(text: bytes) -> bytes:
    return b"%02X" % (sum(text) % 256)


@dataclass(frozen=True, slots=True)
class Dialect:
    """How one module is spoken to."""

    address: int
    checksums: bool

    def request(self, lead: str, command: str = "") -> bytes:
        text = f"{lead}{self.address:02X}{command}".encode()
        return text + (checksum(text) if self.checksums else b"") + b"\r"

    def status_shape(self, command: str) -> Hashable:
        return (self.address, command[0])

    def take_frame(self, buffer: bytearray, awaited: Sequence[Hashable]) -> Frame | None:
        while (line := take_line(buffer)) is not None:
            # A bus that turns round often puts a stray byte before the reply.
            if (start := re.search(rb"[>!?]", line)) and awaited:
                return self._frame(line[start.start() :], awaited)
        return None

    def _frame(self, line: bytes, awaited: Sequence[Hashable]) -> Frame:
        body = line[:-2] if self.checksums else line
        damage = "the reply's checksum is wrong" if self.checksums and line[-2:].upper() != checksum(body) else ""
        text = body.decode("latin-1")
        if text.startswith(">"):
            shape: Hashable = ONE_VALUE if len(text) <= len(">+00.000XX") else ALL_VALUES
        elif text.startswith("?"):
            shape = awaited[-1] if text[1:3] == f"{self.address:02X}" else "another's refusal"
        else:
            kinds = [kind for kind, pattern in _STATUS_KINDS.items() if re.fullmatch(f"![0-9A-F]{{2}}{pattern}", text)]
            shape = (int(text[1:3], 16), kinds[0]) if kinds else "unknown"
        return Frame(shape, body, damage)


def split_fields(reply: str, data_format: Format) -> list[str]:
    """By signs and blanks, not by offsets, since a fault marker is shorter than a value."""
    fields = (_HEX_FIELD if data_format == "hex" else _DECIMAL_FIELD).findall(reply)
    if not fields or "".join(fields) != reply:
        advice = "does the module have checksums on, or another data format?"
        raise DeviceError(Quality.CORRUPT, f"cannot read the reply {reply[:80]!r}", advice)
    return fields


def decode_field(
    field: str, data_format: Format, kind: InputType | None, maker: str | None, open_marker: str
) -> Reading:
    """In the unit of the module's range. Markers are compared as text: -0000 would pass for 0 °C."""
    markers = {**_MARKERS, **(_PERCENT_MARKERS if data_format == "percent" else {}), open_marker: Quality.OPEN}
    if field in markers or not field.strip():
        return Reading.bad(markers.get(field, Quality.INVALID))
    if data_format == "hex":
        assert kind is not None
        return _decode_hex(int(field, 16), kind, maker)
    if len(field) != len("+00.000") or field.count(".") != 1:
        raise DeviceError(
            Quality.CORRUPT, f"cannot read the value {field[:20]!r}", "does the module have checksums on?"
        )
    if data_format == "engineering":
        return Reading(float(field) + 0.0)
    assert kind is not None
    low, high = kind.limits(maker)
    return Reading(max(low, 0) + float(field) / 100 * (high - max(low, 0)))


def _decode_hex(word: int, kind: InputType, maker: str | None) -> Reading:
    unsigned = kind.adam[0] > 0
    limits = {} if unsigned else {0x7FFF: Quality.OVER_RANGE, 0x8000: Quality.UNDER_RANGE}
    if unsigned or (kind.is_thermocouple and maker != ICP_DAS):
        limits |= {0xFFFF: Quality.OVER_RANGE, 0x0000: Quality.UNDER_RANGE}
    return Reading.bad(limits[word]) if word in limits else Reading(kind.from_hex(word, maker))
