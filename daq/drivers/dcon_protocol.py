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
from daq.drivers.input_types import ICP_DAS, InputType, Limits

Format = Literal["engineering", "percent", "hex", "ohms"]
FORMATS: tuple[Format, ...] = ("engineering", "percent", "hex", "ohms")  # by the two lowest bits of the settings
VALUES = "values"  # the shape of every reply with data: none names its sender or its request

_DECIMAL_FIELD = re.compile(r"[+-][0-9.]+| {7}")
_WHOLE_NUMBER = re.compile(r"[+-](?=.{6}$)[0-9]*\.[0-9]*")
_HEX_FIELD = re.compile(r"\+9999|-0000|[0-9A-F]{4}| {4}")
_MARKERS = {
    "+9999": Quality.OVER_RANGE,
    "-0000": Quality.UNDER_RANGE,
    "+9999.9": Quality.OVER_RANGE,
    "-9999.9": Quality.UNDER_RANGE,
    "+999999": Quality.OVER_RANGE,
    "-999999": Quality.UNDER_RANGE,
    "-000000": Quality.UNDER_RANGE,
    "+888888": Quality.OPEN,
}
_PERCENT_MARKERS = {"+999.99": Quality.OVER_RANGE, "-999.99": Quality.UNDER_RANGE}
_STATUS_KINDS = {"2": r"[0-9A-F]{6}", "8": r"C[0-9A-F]R[0-9A-F]{2}", "B": r"[0-9A-F]{2}"}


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
            shape: Hashable = VALUES
        elif text.startswith("?"):
            shape = awaited[-1] if text[1:3] == f"{self.address:02X}" else "another's refusal"
        else:
            kinds = [kind for kind, pattern in _STATUS_KINDS.items() if re.fullmatch(f"![0-9A-F]{{2}}{pattern}", text)]
            shape = (int(text[1:3], 16), kinds[0]) if kinds else "unknown"
        return Frame(shape, body, damage, is_refusal=text.startswith("?"))


def split_fields(reply: str, data_format: Format, open_marker: str = "") -> list[str]:
    """By signs and blanks, not by offsets, since a fault marker may be shorter than a value.

    Every field must be whole, also one that no channel reads: a lost sign would shift the fields after it.
    """
    fields = (_HEX_FIELD if data_format == "hex" else _DECIMAL_FIELD).findall(reply)
    marks = (*_MARKERS, open_marker, " " * 7)
    are_whole = data_format == "hex" or all(field in marks or _WHOLE_NUMBER.match(field) for field in fields)
    if not fields or "".join(fields) != reply or not are_whole:
        advice = "does the module have checksums on, or another data format?"
        raise DeviceError(Quality.CORRUPT, f"cannot read the reply {reply[:80]!r}", advice)
    return fields


def decode_field(
    field: str, data_format: Format, kind: InputType | None, maker: str | None, open_marker: str
) -> Reading:
    """In the unit of the module's range, or in ohms. Markers are compared as text: -0000 would pass for 0 °C."""
    markers = {**_MARKERS, **(_PERCENT_MARKERS if data_format == "percent" else {}), open_marker: Quality.OPEN}
    if field in markers or not field.strip():
        return Reading.bad(markers.get(field, Quality.INVALID))
    if data_format in ("engineering", "ohms"):
        value = float(field) + 0.0  # -00.000 is a plain zero
        return kind.reading(value) if kind else Reading(value)
    assert kind is not None
    limits = kind.limits(maker)
    assert limits is not None
    if data_format == "hex":
        return _decode_hex(int(field, 16), kind, limits, maker)
    zero = limits.low if kind.is_loop else 0
    return kind.reading(zero + float(field) / 100 * (limits.high - zero))


def _decode_hex(word: int, kind: InputType, limits: Limits, maker: str | None) -> Reading:
    marks = {} if kind.is_loop else {0x7FFF: Quality.OVER_RANGE, 0x8000: Quality.UNDER_RANGE}
    if kind.is_loop or (kind.is_thermocouple and maker != ICP_DAS):
        marks |= {0xFFFF: Quality.OVER_RANGE, 0x0000: Quality.UNDER_RANGE}
    return Reading.bad(marks[word]) if word in marks else Reading(kind.from_hex(word, limits))
