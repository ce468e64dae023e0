"""What one MQTT message means for one channel. No I/O."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from calc.quantities.units import Unit
from calc.scans import USUAL_CODES
from daq.drivers.text import json_values
from daq.drivers.text.printed import Printed, in_raw_unit, parse_value

MAX_PAYLOAD = 64 * 1024
_ONLINE = {"online": True, "true": True, "1": True, "offline": False, "false": False, "0": False}
_LATEST_EPOCH = 1e11  # s; a larger number counts in thousandths, or finer


@dataclass(frozen=True)
class Message:
    """It is parsed once, however many channels read it."""

    payload: bytes

    @cached_property
    def text(self) -> str:
        return self.payload.decode(errors="replace") if len(self.payload) <= MAX_PAYLOAD else ""

    @cached_property
    def document(self) -> object:
        return json_values.load_document(self.text)

    @property
    def says_online(self) -> bool | None:
        """On an availability topic. Shelly says true and false, and Zigbee2MQTT wraps its word in JSON."""
        state = json_values.follow(self.document, "state")
        return _ONLINE.get(str(state.value if state else self.text).strip().lower())


class Sample(NamedTuple):
    """What one message gives one channel."""

    value: Printed  # in the raw unit
    stamp: float | None  # Unix time, from the payload


class UnusableMessage(Exception):
    """The message was meant for the channel, but gives it nothing."""


class MessageReader:
    """Takes one channel's value out of each message on its topic."""

    def __init__(
        self,
        path: str | None,
        raw_unit: Unit,
        *,
        where: json_values.Where | None = None,
        time_path: str | None = None,
        probe_id: str | None = None,
        invalid: Collection[float] = USUAL_CODES,
    ) -> None:
        self._path, self._raw_unit, self._invalid = path, raw_unit, invalid
        self._where, self._time_path, self._named_probe = where or {}, time_path, probe_id
        self._first_probe: object = None

    def read(self, message: Message) -> Sample | None:
        """None for a message about something else. Raises UnusableMessage."""
        if self._where and message.document is not None and not json_values.fits(message.document, self._where):
            return None
        value = self._in_document(message.document, self._path) if self._path else parse_value(message.text)
        if value is None:
            raise UnusableMessage(f"no number at {self._path or 'the top'} of {message.text[:80]!r}")
        stamp = self._stamp(message) if self._time_path else None
        return Sample(in_raw_unit(value, self._raw_unit, self._invalid), stamp)

    def _in_document(self, document: object, path: str) -> Printed | None:
        """Tasmota numbers its probes afresh when one drops out. Only the Id beside the value tells them apart."""
        if self._named_probe and isinstance(document, dict):
            return self._of_named_probe(document, path)
        found = json_values.follow(document, path)
        probe = found.holder.get("Id") if found and found.holder is not document else None
        if self._first_probe is None:
            self._first_probe = probe
        if probe is not None and probe != self._first_probe:
            was, now = str(self._first_probe)[:40], str(probe)[:40]
            return Printed.bad(f'{path} is now the probe {now}, not {was}; probe_id = "{was}" would follow that one')
        return json_values.value_at(document, path, self._raw_unit)

    def _of_named_probe(self, document: dict[str, object], path: str) -> Printed | None:
        probes = {key: each["Id"] for key, each in document.items() if isinstance(each, dict) and "Id" in each}
        for key, probe in probes.items():
            if str(probe).upper() == str(self._named_probe).upper():
                return json_values.value_at(document, f"{key}.{path.rpartition('.')[2]}", self._raw_unit)
        return Printed.bad(f"the probe {self._named_probe} is not in the message")

    def _stamp(self, message: Message) -> float:
        found = json_values.follow(message.document, self._time_path or "")
        stamp = unix_time(found.value) if found else None
        if stamp is None:
            raise UnusableMessage(f"no time at {self._time_path} of {message.text[:80]!r}")
        return stamp


def unix_time(written: object) -> float | None:
    """From ISO 8601, which is this computer's local time if it has no zone, or from s, ms, µs or ns since 1970."""
    try:
        seconds = float(str(written))
    except ValueError:
        try:
            return datetime.fromisoformat(str(written)).timestamp()
        except (ValueError, OverflowError, OSError):
            return None
    if not math.isfinite(seconds):
        return None
    while seconds > _LATEST_EPOCH:
        seconds /= 1000
    return seconds
