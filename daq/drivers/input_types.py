"""The input ranges of ADAM and ICP DAS modules, by their type codes."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pydantic import PlainValidator

from calc.errors import InputError, suggest
from calc.quantities.units import Unit, parse_unit
from calc.scans import Quality
from daq.drivers.base import Reading
from daq.rig.plausible import LOOP_HIGH_FAULT, LOOP_LOW_FAULT

ADAM, ICP_DAS = "Advantech", "ICP DAS"
_LOOP_CODE = 0x07


class Limits(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class InputType:
    """One range that a module's input can be set to. The two makers give some codes different limits."""

    name: str
    code: int
    symbol: str
    adam: Limits | None = None  # None where they depend on the model
    icp_das: Limits | None = None
    counts_per_unit: int = 0  # of the ICP DAS "engineering" integer

    @property
    def unit(self) -> Unit:
        return parse_unit(self.symbol)

    @property
    def is_thermocouple(self) -> bool:
        return self.symbol == "degC"

    @property
    def is_loop(self) -> bool:
        return self.code == _LOOP_CODE

    def limits(self, maker: str | None) -> Limits | None:
        """Without a maker, only where the two agree on the full scale."""
        if maker is None and not (self.adam and self.icp_das and abs(self.adam.high / self.icp_das.high - 1) < 0.002):
            return None
        return self.icp_das if maker == ICP_DAS else self.adam

    def from_hex(self, word: int, limits: Limits) -> float:
        """Two's complement of the positive full scale; a current loop is unsigned over its span."""
        if self.is_loop:
            return limits.low + word / 0xFFFF * (limits.high - limits.low)
        return (word - 0x10000) / 0x8000 * limits.high if word & 0x8000 else word / 0x7FFF * limits.high

    def reading(self, value: float) -> Reading:
        return loop_reading(value) if self.is_loop else Reading(value)


def loop_reading(milliamperes: float) -> Reading:
    """On an input that is set to 4–20 mA."""
    if milliamperes <= LOOP_LOW_FAULT:
        return Reading.bad(Quality.UNDER_RANGE)
    return Reading.bad(Quality.OVER_RANGE) if milliamperes >= LOOP_HIGH_FAULT else Reading(milliamperes)


def _bipolar(code: int, full_scale: float, symbol: str, counts: int) -> InputType:
    limits = Limits(-full_scale, full_scale)
    return InputType(f"{full_scale:g} {symbol}", code, symbol, limits, limits, counts)


def _thermocouple(code: int, letter: str, adam: Limits | None, icp_das: Limits) -> InputType:
    return InputType(letter, code, "degC", adam, icp_das, 10)


INPUT_TYPES = {
    each.code: each
    for each in (
        _bipolar(0x00, 15, "mV", 1000),
        _bipolar(0x01, 50, "mV", 100),
        _bipolar(0x02, 100, "mV", 100),
        _bipolar(0x03, 500, "mV", 10),
        _bipolar(0x04, 1, "V", 10_000),
        _bipolar(0x05, 2.5, "V", 10_000),
        _bipolar(0x06, 20, "mA", 1000),
        InputType("4-20 mA", _LOOP_CODE, "mA", Limits(4, 20), Limits(4, 20), 1000),
        _bipolar(0x08, 10, "V", 1000),
        _bipolar(0x09, 5, "V", 1000),
        _bipolar(0x0A, 1, "V", 10_000),
        _bipolar(0x0B, 500, "mV", 10),
        _bipolar(0x0C, 150, "mV", 100),
        _bipolar(0x0D, 20, "mA", 1000),
        _thermocouple(0x0E, "J", Limits(0, 760), Limits(-210, 760)),
        _thermocouple(0x0F, "K", Limits(0, 1370), Limits(-270, 1372)),
        _thermocouple(0x10, "T", Limits(-100, 400), Limits(-270, 400)),
        _thermocouple(0x11, "E", Limits(0, 1000), Limits(-270, 1000)),
        _thermocouple(0x12, "R", Limits(500, 1750), Limits(0, 1768)),
        _thermocouple(0x13, "S", Limits(500, 1750), Limits(0, 1768)),
        _thermocouple(0x14, "B", Limits(500, 1800), Limits(0, 1820)),
        *(InputType("Pt100", code, "degC") for code in range(0x20, 0x2A)),
        InputType("Pt1000", 0x2A, "degC"),
    )
}


def _by_name(text: object) -> InputType:
    """Where two codes have one name, the lower one."""
    names = {each.name.replace(" ", "").lower(): each for each in reversed(INPUT_TYPES.values())}
    if found := names.get(str(text).replace(" ", "").replace("–", "-").lstrip("±").lower()):
        return found
    raise InputError(f"no input type '{text}'; {suggest(str(text), (each.name for each in names.values()))}")


NamedInputType = Annotated[InputType, PlainValidator(_by_name)]
