"""Turns a known module's register into a value. Each maker scales differently."""

from calc.quantities.units import Unit, parse_unit
from calc.scans import Quality
from daq.drivers.base import Reading
from daq.drivers.input_types import ADAM, ICP_DAS, INPUT_TYPES, InputType

_SATURATED_UNSIGNED = {0x0000: Quality.UNDER_RANGE, 0xFFFF: Quality.OVER_RANGE}
_SATURATED_SIGNED = {0x8000: Quality.UNDER_RANGE, 0x7FFF: Quality.OVER_RANGE}
_WAVESHARE_UNITS = {0: "mV", 1: "mV", 2: "uA", 3: "uA", 4: "counts"}


def module_unit(maker: str, code: int) -> Unit | None:
    """None for a type code that is not known here."""
    if maker in (ADAM, ICP_DAS):
        return INPUT_TYPES[code].unit if code in INPUT_TYPES else None
    return parse_unit(_WAVESHARE_UNITS[code]) if code in _WAVESHARE_UNITS else None


def module_reading(maker: str, code: int, word: int, *, engineering: bool, loop_minimum: float) -> Reading:
    """In `module_unit`. `loop_minimum` is in amperes."""
    if maker == ADAM:
        low, high = INPUT_TYPES[code].adam
        return (
            Reading.bad(_SATURATED_UNSIGNED[word])
            if word in _SATURATED_UNSIGNED
            else Reading(low + word / 0xFFFF * (high - low))
        )
    if maker == ICP_DAS:
        return _icp_das(INPUT_TYPES[code], word, engineering)
    broken = _WAVESHARE_UNITS[code] == "uA" and word * 1e-6 < loop_minimum
    return Reading.bad(Quality.OPEN) if broken else Reading(float(word))


def _icp_das(kind: InputType, word: int, engineering: bool) -> Reading:
    saturated = _SATURATED_UNSIGNED if kind.icp_das[0] > 0 and not engineering else _SATURATED_SIGNED
    if word in saturated:
        return Reading.bad(saturated[word])
    if engineering:
        return Reading((word - 0x10000 if word & 0x8000 else word) / kind.counts_per_unit)
    return Reading(kind.from_hex(word, ICP_DAS))
