"""Turns a known module's register into a value. Each maker scales differently."""

from calc.quantities.units import Unit, parse_unit
from calc.scans import Quality
from daq.drivers.base import Reading
from daq.drivers.input_types import ADAM, ICP_DAS, INPUT_TYPES, InputType, Limits
from daq.drivers.profiles import WAVESHARE, Profile
from daq.rig.plausible import LOOP_HIGH_FAULT

_SATURATED_UNSIGNED = {0x0000: Quality.UNDER_RANGE, 0xFFFF: Quality.OVER_RANGE}
_SATURATED_SIGNED = {0x8000: Quality.UNDER_RANGE, 0x7FFF: Quality.OVER_RANGE}
_WAVESHARE_UNITS = {0: "mV", 1: "mV", 2: "uA", 3: "uA", 4: "counts"}
_WAVESHARE_LOOP = 3
_CURRENT_CODE = 0x06


def module_unit(model: Profile, code: int) -> Unit | None:
    """None for a type code whose scale is not known here."""
    if model.maker == WAVESHARE:
        return parse_unit(_WAVESHARE_UNITS[code]) if code in _WAVESHARE_UNITS else None
    kind = INPUT_TYPES.get(code)
    return kind.unit if kind and kind.limits(model.maker) else None


def module_reading(model: Profile, code: int, word: int, *, engineering: bool, loop_minimum: float) -> Reading:
    """In `module_unit`. `loop_minimum` is in amperes."""
    if model.maker == WAVESHARE:
        return _waveshare(code, word, loop_minimum)
    kind = INPUT_TYPES[code]
    limits = kind.limits(model.maker)
    assert limits is not None
    if model.maker == ICP_DAS:
        return _icp_das(kind, limits, word, engineering)
    assert model.maker == ADAM
    if word in _SATURATED_UNSIGNED:
        return Reading.bad(_SATURATED_UNSIGNED[word])
    low = 0 if code == _CURRENT_CODE and model.current_from_zero else limits.low
    return Reading(low + word / 0xFFFF * (limits.high - low))


def _waveshare(code: int, word: int, loop_minimum: float) -> Reading:
    if _WAVESHARE_UNITS[code] == "uA" and loop_minimum and word <= round(loop_minimum * 1e6):
        return Reading.bad(Quality.OPEN)
    if code == _WAVESHARE_LOOP and word >= 1000 * LOOP_HIGH_FAULT:
        return Reading.bad(Quality.OVER_RANGE)
    return Reading(float(word))


def _icp_das(kind: InputType, limits: Limits, word: int, engineering: bool) -> Reading:
    saturated = _SATURATED_UNSIGNED if kind.is_loop and not engineering else _SATURATED_SIGNED
    if word in saturated:
        return Reading.bad(saturated[word])
    if engineering:
        return kind.reading((word - 0x10000 if word & 0x8000 else word) / kind.counts_per_unit)
    return Reading(kind.from_hex(word, limits))
