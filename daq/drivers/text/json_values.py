"""Values in a JSON document, as Tasmota, Shelly and home-made boards send them."""

import json
import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from calc.errors import InputError
from calc.quantities.units import Unit
from calc.scans import Quality
from daq.drivers.base import Reading
from daq.drivers.text.printed import FAULT_WORD, Printed, parse_value, printed_unit

Where = Mapping[str, bool | int | float | str]

_TASMOTA_UNITS = {"temperature": "TempUnit", "pressure": "PressureUnit", "velocity": "SpeedUnit"}
_UNIT_KEYS = ("unit", "units", "Unit", "unit_of_measurement")
_ERROR_KEYS = ("error", "err", "fault")
_NO_ERROR = ("0", "ok", "none", "null", "false", "no", "no error", "-")
_BARE_NO_VALUE = re.compile(r"(?<=[:,\[]) *-?(?:nan|inf|ovf|None) *(?=[,}\]])")  # as C and Python print them
_MAX_KEYS_IN_PATH = 32


def _flattened(table: object, prefix: str = "") -> dict[str, object]:
    """TOML reads `sensor.id = 1` as a table within the table."""
    if not isinstance(table, dict):
        raise InputError("should be a table such as { id = 1 }")
    flat: dict[str, object] = {}
    for key, value in table.items():
        if not isinstance(value, dict | bool | int | float | str):
            raise InputError(f"{key} should be one number or text")
        flat |= _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


WhereTable = Annotated[dict[str, bool | int | float | str], BeforeValidator(_flattened)]


def claim_of(where: Where) -> tuple[str, ...]:
    """Two channels may read the same place if this differs."""
    return tuple(sorted(f"{path}={value}" for path, value in where.items()))


class Found(NamedTuple):
    """What stands at a path."""

    value: object
    holder: Mapping[str, Any]  # the object that it stands in; empty for a list


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of two different values under one key, neither can be trusted."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        found[key] = value if found.get(key, value) == value else None
    return found


def load_document(text: str) -> dict[str, Any] | list[Any] | None:
    """None unless the whole text is one object or list. A dictionary as Python prints it counts."""
    if '"' not in text:
        text = re.sub(r"\b(?:True|False)\b", lambda word: word[0].lower(), text.replace("'", '"'))
    try:
        document = json.loads(_BARE_NO_VALUE.sub("null", text), object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict | list) else None


def follow(document: object, path: str) -> Found | None:
    """The value at a dotted path. A key may itself have dots in it."""
    keys = path.split(".", _MAX_KEYS_IN_PATH)
    for count in range(1, len(keys) + 1):
        key = ".".join(keys[:count])
        if isinstance(document, dict) and key in document:
            here = Found(document[key], document)
        elif isinstance(document, list) and key.isdecimal() and int(key) < len(document):
            here = Found(document[int(key)], {})
        else:
            continue
        found = here if count == len(keys) else follow(here.value, ".".join(keys[count:]))
        if found:
            return found
    return None


def is_same(sent: object, wanted: object) -> bool:
    """1 equals "1" and 1.0, but not true."""
    if isinstance(sent, bool) or isinstance(wanted, bool):
        return str(sent).lower() == str(wanted).lower()
    return sent == wanted or str(sent) == str(wanted)


def fits(document: object, where: Where) -> bool:
    return all((found := follow(document, path)) and is_same(found.value, wanted) for path, wanted in where.items())


def value_at(document: object, path: str, raw_unit: Unit) -> Printed | None:
    """With the unit that the document gives it. None if there is no number, nor a word for "no value"."""
    found = follow(document, path)
    if found is None:
        return None
    if "Reference" not in path and (fault := _stated_fault(found)):
        return fault
    if type(found.value) is float:
        printed: Printed | None = Printed(Reading.of(found.value))
    elif found.value is None or type(found.value) in (int, str):
        printed = parse_value(str(found.value))
    else:
        return None
    if printed is None or printed.unit:
        return printed
    return printed._replace(unit=_stated_unit(document, found.holder, raw_unit))


def _stated_fault(found: Found) -> Printed | None:
    """An error that the document states beside the value, as in {"t": 0, "error": "open circuit"}."""
    bits = found.holder.get("Error", 0)
    if type(bits) in (int, float) and bits:  # Tasmota's thermocouple chips: bit 0 is an open wire
        return Printed.bad(quality=Quality.OPEN if bits % 2 == 1 else Quality.INVALID)
    complaint = _complaint(found)
    return Printed.bad(f"the device reports {complaint[:60]!r}") if complaint else None


def _complaint(found: Found) -> str:
    for key, said in found.holder.items():
        # A number called "error" is as often a controller's distance from its set-point.
        is_control_error = key.lower() == "error" and type(said) in (int, float)
        is_raised = bool(said) and str(said).lower() not in _NO_ERROR and not is_control_error
        if key.lower() in _ERROR_KEYS and is_raised and said is not found.value:
            return f"{key}: {said}"
        if key.lower() == "status" and isinstance(said, str) and FAULT_WORD.search(said):
            return said
    return ""


def _stated_unit(document: object, holder: Mapping[str, Any], raw_unit: Unit) -> str:
    for symbol in (holder[key] for key in _UNIT_KEYS if isinstance(holder.get(key), str)):
        # Beside several numbers, a unit of another kind belongs to one of the others.
        unit = printed_unit(symbol)
        is_only_number = sum(type(each) in (int, float) for each in holder.values()) <= 1 or "value" in holder
        if is_only_number or (unit and unit.dimension == raw_unit.dimension):
            return str(symbol)
    key = _TASMOTA_UNITS.get(raw_unit.kind)
    return str(document.get(key, "")) if key and isinstance(document, dict) else ""
